"""Certified constructive-interference precoding beside a MIMO radar.

Build a `Link`, state a problem on it, and `solve` it; `certify` judges anybody's answer.
"""

import importlib
import sys
from typing import TYPE_CHECKING

from cicore.api import certify, methods, prepare, solve
from cicore.errors import InputError, InputWarning, MissingExtraError, SolveWarning
from cicore.model.constellations import qam
from cicore.model.constraints import Ball, Equal, HalfSpace
from cicore.model.dual import Dual
from cicore.model.link import Link, rayleigh
from cicore.model.problems import (
    CIInterferenceMin,
    CILeastSquares,
    CIMseMin,
    CIPowerMin,
    CIRobustInterferenceMin,
    CIRobustPowerMin,
    CISinrMax,
    ErrorBounds,
    Problem,
    SDRInterferenceMin,
    SDRPowerMin,
    SDRRobustPowerMin,
    SDRSinrMax,
)
from cicore.model.program import Program
from cicore.model.psk import constellation
from cicore.model.solution import Certificate, Solution
from cicore.reference.program import Constraints
from cicore.version import __version__ as __version__

if TYPE_CHECKING:
    from cicore import conformance as conformance
    from cicore import radar
    from cicore.api.modelling import to_cvxpy
    from cicore.api.real_form import RealForm
    from cicore.model.error_rates import bit_error_rate, symbol_error_rate
    from cicore.model.linear import regularised_zero_forcing, zero_forcing
    from cicore.model.metrics import (
        achieved_inr,
        achieved_sinr,
        ci_margin,
        interference,
        received,
        transmit_power,
    )
    from cicore.model.robustness import WorstCase, worst_case
    from cicore.model.signalling import decode, random_symbols
    from cicore.model.units import from_db, from_dbm, to_db, to_dbm
    from cicore.proofs import Proof, prove
else:
    # What `solve` and `certify` do not need is loaded at its first use.
    _LATER = {
        "api.modelling": "to_cvxpy",
        "api.real_form": "RealForm",
        "model.error_rates": "bit_error_rate symbol_error_rate",
        "model.linear": "regularised_zero_forcing zero_forcing",
        "model.metrics": "achieved_inr achieved_sinr ci_margin interference received transmit_power",
        "model.robustness": "WorstCase worst_case",
        "model.signalling": "decode random_symbols",
        "model.units": "from_db from_dbm to_db to_dbm",
        "proofs": "Proof prove",
    }

    def __getattr__(name: str) -> object:
        if name in ("conformance", "radar"):
            return importlib.import_module(f"cicore.{name}")
        for module, names in _LATER.items():
            if name in names.split():
                return globals().setdefault(name, getattr(importlib.import_module(f"cicore.{module}"), name))
        raise AttributeError(f"module 'cicore' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "conformance", "__version__"]


# These three modules were released at the top of the package, and still import from there.
for _name in ("link", "problems", "solution"):
    sys.modules[f"cicore.{_name}"] = globals()[_name] = sys.modules[f"cicore.model.{_name}"]

__all__ = [
    "Ball",
    "CIInterferenceMin",
    "CILeastSquares",
    "CIMseMin",
    "CIPowerMin",
    "CIRobustInterferenceMin",
    "CIRobustPowerMin",
    "CISinrMax",
    "Certificate",
    "Constraints",
    "Dual",
    "Equal",
    "ErrorBounds",
    "HalfSpace",
    "InputError",
    "InputWarning",
    "Link",
    "MissingExtraError",
    "Problem",
    "Program",
    "Proof",
    "RealForm",
    "SDRInterferenceMin",
    "SDRPowerMin",
    "SDRRobustPowerMin",
    "SDRSinrMax",
    "Solution",
    "SolveWarning",
    "WorstCase",
    "achieved_inr",
    "achieved_sinr",
    "bit_error_rate",
    "certify",
    "ci_margin",
    "constellation",
    "decode",
    "from_db",
    "from_dbm",
    "interference",
    "methods",
    "prepare",
    "prove",
    "qam",
    "radar",
    "random_symbols",
    "rayleigh",
    "received",
    "regularised_zero_forcing",
    "solve",
    "symbol_error_rate",
    "to_cvxpy",
    "to_db",
    "to_dbm",
    "transmit_power",
    "worst_case",
    "zero_forcing",
]
