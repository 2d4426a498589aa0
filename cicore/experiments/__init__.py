"""The paper's figures, redrawn from the public API, and its claims judged on their numbers.

    result = reproduce([3, 4], out="figures", settings=Settings(draws=500), executor=pool)

docs/reproduction.md states each choice that the paper leaves open.
"""

from cicore.experiments.execution import WorkerLostError, local_pool
from cicore.experiments.figures import FIGURES
from cicore.experiments.run import Reproduction, reproduce
from cicore.experiments.settings import Settings
from cicore.experiments.verdicts import Claim, Finding

__all__ = ["FIGURES", "Claim", "Finding", "Reproduction", "Settings", "WorkerLostError", "local_pool", "reproduce"]
