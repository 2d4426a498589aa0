"""A problem's settings on the command line: those that flags give, our defaults, and which problem takes which."""

import argparse
from typing import Any

import numpy as np

import cicore
from cicore.arrays import Array
from cicore.cli.shared.problem_names import PROBLEMS, robust, taking
from cicore.errors import InputError
from cicore.exchange.inputs.loading import Inputs
from cicore.exchange.inputs.roles import IN_DECIBELS, LEVELS, RADII

DEFAULTS: dict[str, Any] = {"user_noise": 1.0, "radar_noise": 1.0, "radar_power": 1.0}
SINR = 100.0
"""The target of a problem that has no default of its own."""
POWER = 10**2.4
SCENARIOS: dict[str, dict[str, Any]] = {
    "power": {"inr": 1.0},
    "interference": {"sinr": 10**1.8, "budget": POWER},
    "sinr": {"inr": 1.0, "budget": POWER},
    "distance": {"inr": 1.0},
    "mse": {"inr": 1.0, "budget": POWER},
}
"""What differs without a file, for each objective: the settings of the paper's Figs. 3 and 7."""
ROBUST_SCENARIO = {"inr": 10**2.5, "errors": cicore.ErrorBounds(*[2e-4**0.5] * 3)}
"""What a robust problem adds to that: the settings of Fig. 11."""


def flag_for(name: str) -> str:
    return "--" + name.replace("_", "-")


def from_flags(args: argparse.Namespace) -> dict[str, Any]:
    """The settings that flags gave, linear."""
    given: dict[str, Any] = {name: getattr(args, name) for name in ("order", "bound", "regions", *RADII)}
    given |= {name: getattr(args, name) or None for name in ("strict", "block", "subject_to")}
    for name, logarithmic in IN_DECIBELS.items():
        linear, decibels = getattr(args, name), getattr(args, logarithmic)
        if linear is not None and (linear < 0).any():
            raise InputError(
                f"{flag_for(name)}: got {linear}, but it is linear; for decibels use {flag_for(logarithmic)}"
            )
        with np.errstate(over="ignore"):
            given[name] = linear if decibels is None else 10 ** (decibels / 10)
        if np.ndim(given[name]) and not LEVELS[name].core:
            raise InputError(f"{flag_for(name)}: got {given[name].size} numbers, expected one, with a decimal point")
    return {name: value for name, value in given.items() if value is not None}


def with_levels(given: dict[str, Any], inputs: Inputs, *, framed: bool) -> dict[str, Any]:
    """The settings with the levels that a file gave, and with the error radii as one argument."""
    given = given | {name: fit.array(framed=framed) for name, fit in inputs.among(LEVELS).items()}
    if given.keys() & set(RADII):
        given["errors"] = cicore.ErrorBounds(*(given.get(name, given.get("error", 0.0)) for name in RADII[1:]))
    return given


def with_defaults(name: str, given: dict[str, Any], *, scenario: bool) -> dict[str, Any]:
    """The settings that were given, and ours for the rest. `scenario` says that there is no file."""
    kind = PROBLEMS[name]
    ours = SCENARIOS[kind.objective] | (ROBUST_SCENARIO if robust(kind) else {}) if scenario else {}
    aims_at_sinr = "sinr" in kind.fields and kind.objective != "sinr" and given.get("regions", True)
    return DEFAULTS | ({"sinr": SINR} if aims_at_sinr else {}) | ours | given


def chirp(N: int, slots: int) -> Array:
    """The target of least squares without a file, (slots, N): a chirp at each antenna, each at its own frequency."""
    n, time = np.arange(N), np.arange(slots)[:, None]
    return np.asarray(np.sqrt(POWER / N) * np.exp(1j * np.pi * (2 * n * time + time**2) / slots))


def check(names: list[str], given: dict[str, Any], settings: dict[str, Any], link: cicore.Link) -> None:
    """A flag that would have no effect is a mistake, and so is a missing one."""
    taken = {field for name in names for field in PROBLEMS[name].fields}
    for name in ("sinr", "inr", "budget", "peak", "errors", "bound", "strict", "block", "regions", "subject_to"):
        if name in given and name not in taken:
            spellings = {"errors": "--error", "regions": "--no-regions"}
            flag = given[name][0].flag.split()[0] if name == "subject_to" else spellings.get(name, flag_for(name))
            raise InputError(f"{flag} does not apply to {names[0]}; it is for --problem {taking(name)}")
    kind = PROBLEMS[names[0]]
    if kind.objective == "interference" and "budget" not in settings:
        raise InputError(f"--problem {names[0]} needs --budget-dbm or --budget")
    if robust(kind) and "errors" not in settings:
        raise InputError(f"--problem {names[0]} needs --error, or --error-h, -g or -f")
    if "strict" in given and "constellation" in settings:
        raise InputError("--strict is for PSK symbols, whose --order is a number such as 4 or 8")
    counts = dict.fromkeys(("sinr", "order"), (link.K, "user"))
    for name, (count, what) in (counts | {"inr": (link.M, "radar antenna"), "peak": (link.N, "antenna")}).items():
        if (came := np.shape(settings.get(name, 0))[-1:]) not in ((), (1,), (count,)):
            raise InputError(f"{name}: got {came[0]} values, expected 1, or {count}: one for each {what}")
