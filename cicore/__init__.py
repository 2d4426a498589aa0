"""Certified constructive-interference precoding beside a MIMO radar."""

from cicore.errors import InputError, MissingExtraError, SolveWarning
from cicore.link import Link, rayleigh
from cicore.problems import (
    CIInterferenceMin,
    CIPowerMin,
    CIRobustPowerMin,
    ErrorBounds,
    Problem,
    SDRInterferenceMin,
    SDRPowerMin,
    SDRRobustPowerMin,
)
from cicore.psk import constellation, decode, random_symbols
from cicore.units import from_db, from_dbm, to_db, to_dbm

__version__ = "0.1.0"
