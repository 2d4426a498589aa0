"""What `Statement` reads. Anything else is refused, since a proof that overlooked it would be of another problem."""

import math

from cicore.errors import InputError, require
from cicore.model.problems import PROBLEMS, Problem, checked

MAX_ANTENNAS, MAX_CHANNELS, MAX_BATCH = 512, 128, 10**6

STATED = (
    *("CIPowerMin", "CIInterferenceMin", "CIRobustPowerMin", "CIRobustInterferenceMin", "CISinrMax"),
    *("SDRPowerMin", "SDRInterferenceMin"),
)
READ = ("link", "symbols", "order", "constellation", "sinr", "inr", "peak", "budget", "errors", "bound")
REASONS = {"SDRRobustPowerMin": "SDRRobustPowerMin (P11), which prove does not cover, since its bound is semidefinite"}


def check_provable(problem: Problem) -> None:
    """Raise what `prove` would, before any work is done."""
    if name := next(iter(_unknown(checked(problem))), None):
        what = REASONS.get(name, f"{name}, which prove does not cover")
        raise InputError(f"problem: got {what}; solve still certifies it in floating point")
    link, members = problem.link, math.prod(problem.batch_shape)
    if link.N > MAX_ANTENNAS or link.K + link.M > MAX_CHANNELS or members > MAX_BATCH:
        raise InputError(
            f"problem: got N = {link.N}, K + M = {link.K + link.M} and a batch of {members:,}, expected at most "
            f"prove's limits of {MAX_ANTENNAS}, {MAX_CHANNELS} and {MAX_BATCH:,}"
        )
    require("flint", extra="prove", feature="prove")


def _unknown(problem: Problem) -> list[str]:
    """The names of whatever `Statement` would overlook. A subclass may state anything, so it is unknown too."""
    if type(problem) not in map(PROBLEMS.get, STATED):
        return [type(problem).__name__]
    return [name for name in problem.arguments if name not in READ]
