"""From the flags of `cicore solve` to a problem."""

import argparse
import inspect
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

import cicore
from cicore.arrays import Array, integer
from cicore.cli import console
from cicore.cli.solve_flags import LEVELS, PROBLEMS
from cicore.errors import InputError
from cicore.exchange import channels
from cicore.exchange.files.limits import MAX_BYTES, size_text
from cicore.link import MAX_K, MAX_M, MAX_N

DEFAULTS: dict[str, Any] = {"order": 4, "sinr": 100.0, "user_noise": 1.0, "radar_noise": 1.0, "radar_power": 1.0}
SCENARIOS: dict[str, dict[str, Any]] = {
    "power": {"inr": 1.0},
    "interference": {"sinr": 10**1.8, "budget": 10**2.4},
    "robust": {"inr": 10**2.5, "errors": cicore.ErrorBounds(*[2e-4**0.5] * 3)},
}
"""What differs without a file: the settings of the paper's Figs. 3, 7 and 11."""
FRAME = 40
_SIZES = {"antennas": (8, 1, MAX_N), "users": (4, 1, MAX_K), "radar_antennas": (4, 0, MAX_M), "draws": (1, 1, math.inf)}


@dataclass(frozen=True)
class Setup:
    """Everything that the six problems are built from. A frame is the last batch axis, and only `symbols` has it."""

    link: cicore.Link
    symbols: Array
    """(..., L, K), with L = 1 unless `framed`."""
    framed: bool
    settings: dict[str, Any]
    origins: dict[str, str]

    def problem(self, name: str) -> cicore.Problem:
        kind = PROBLEMS[name]
        given = {key: value for key, value in self.settings.items() if key in _parameters(name)}
        if not kind.symbol_level:
            return kind(**given | {"link": self.link})
        if not self.framed:
            return kind(**given | {"link": self.link, "symbols": self.symbols[..., 0, :]})
        link = self.link[..., None] if self.link.batch_shape else self.link
        for key, core in (("sinr", 1), ("inr", 1), ("budget", 0)):
            if np.ndim(given.get(key, 0)) > core:
                given[key] = np.expand_dims(given[key], -1 - core)
        return kind(**given | {"link": link, "symbols": self.symbols})


def _parameters(name: str) -> set[str]:
    return set(inspect.signature(PROBLEMS[name]).parameters)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _once(flag: str, pairs: list[tuple[str, str]]) -> dict[str, str]:
    names = [name for name, _ in pairs]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{flag}: got {twice[0]} twice, expected each name once")
    return dict(pairs)


def _settings(args: argparse.Namespace) -> dict[str, Any]:
    """The settings that flags gave, linear."""
    given: dict[str, Any] = {name: getattr(args, name) for name in ("order", "bound")}
    for name, (unit, _) in LEVELS.items():
        linear, decibels = getattr(args, name), getattr(args, f"{name}_{unit}")
        if linear is not None and (linear < 0).any():
            raise InputError(f"{_flag(name)}: got {linear}, but it is linear; for decibels use {_flag(name)}-{unit}")
        with np.errstate(over="ignore"):
            given[name] = linear if decibels is None else 10 ** (decibels / 10)
        if np.ndim(given[name]) and not channels.SETTINGS[name]:
            raise InputError(f"{_flag(name)}: got {given[name].size} numbers, expected one, with a decimal point")
    radii = [args.error if radius is None else radius for radius in (args.error_h, args.error_g, args.error_f)]
    if any(radius is not None for radius in radii):
        given["errors"] = cicore.ErrorBounds(*(0.0 if radius is None else radius for radius in radii))
    return {name: value for name, value in given.items() if value is not None}


def _check_memory(problems: int, entries: int) -> None:
    if 16 * problems * entries > MAX_BYTES:
        raise InputError(f"{problems:,} problems of this size would take more than the limit of {size_text(MAX_BYTES)}")


def _drawn(args: argparse.Namespace, rng: np.random.Generator) -> channels.Inputs:
    for flag in ("var", "file", "axes", "conjugate"):
        if getattr(args, flag):
            raise InputError(f"--{flag} describes a file, and none was given: cicore solve FILE --{flag} ...")
    N, K, M, draws = (
        integer(_flag(name), default if getattr(args, name) is None else getattr(args, name), low, high)
        for name, (default, low, high) in _SIZES.items()
    )
    _check_memory(draws, N * K + N * M + M * K)
    link = cicore.rayleigh(N, K, M, () if args.draws is None else draws, seed=rng)
    return channels.Inputs({name: matrix for name in "HGF" if (matrix := getattr(link, name)) is not None})


def _loaded(args: argparse.Namespace, given: dict[str, Any]) -> channels.Inputs:
    for name in _SIZES:
        if getattr(args, name) is not None:
            raise InputError(f"{_flag(name)} is for random channels; a file's own shapes give the sizes")
    variables, files, axes = (_once(f"--{flag}", getattr(args, flag)) for flag in ("var", "file", "axes"))
    inputs = channels.load(args.path, variables=variables, files=files, axes=axes, conjugate=args.conjugate)
    if twice := sorted(given.keys() & inputs.arrays.keys()):
        raise InputError(f"{twice[0]}: got both a flag and a variable, expected one of them")
    for note in inputs.notes:
        console.note(f"cicore: note: {note}")
    for name in inputs.unused:
        if name not in given:
            console.note(f"cicore: note: the file's {name} is not used; --var {name}={name} would use it")
    return inputs


def _check_settings(names: list[str], given: dict[str, Any], settings: dict[str, Any], link: cicore.Link) -> None:
    """A flag that would have no effect is a mistake, and so is a missing one."""
    taken = set().union(*map(_parameters, names))
    for name, flag in (("inr", "--inr"), ("budget", "--budget"), ("errors", "--error"), ("bound", "--bound")):
        if name in given and name not in taken:
            users = " or ".join(problem for problem in PROBLEMS if name in _parameters(problem))
            raise InputError(f"{flag} does not apply to {names[0]}; it is for --problem {users}")
    for name, flags in (("budget", "--budget-dbm or --budget"), ("errors", "--error, or --error-h, -g or -f")):
        if name in taken and name not in settings:
            raise InputError(f"--problem {names[0]} needs {flags}")
    if link.G is None and ("inr" in given or "budget" in taken):
        console.note("cicore: note: there is no G, so the radar hears nothing; see --var G=NAME and --file G=FILE")
    for name, count, what in (("sinr", link.K, "user"), ("inr", link.M, "radar antenna")):
        if np.shape(given.get(name, 0))[-1:] not in ((), (1,), (count,)):
            raise InputError(f"{name}: got {given[name].shape[-1]} values, expected 1, or {count}: one for each {what}")


def prepare(args: argparse.Namespace, names: list[str]) -> Setup:
    """Read or draw the channels and symbols for the named problems. Channels are drawn first, from one generator."""
    rng = np.random.default_rng(integer("--seed", args.seed, 0, 2**53))
    given = _settings(args)
    inputs = _drawn(args, rng) if args.path is None else _loaded(args, given)
    arrays = inputs.arrays
    given |= {name: arrays[name] for name in channels.SETTINGS if name in arrays}
    settings = DEFAULTS | (SCENARIOS[names[0].partition("-")[2]] if args.path is None else {}) | given
    levels = (settings.pop(name) for name in ("radar_power", "user_noise", "radar_noise"))
    link = cicore.Link(arrays["H"], arrays.get("G"), arrays.get("F"), *levels)
    _check_settings(names, given, settings, link)

    symbols, framed = arrays.get("symbols"), inputs.framed
    if symbols is not None and args.frame is not None:
        raise InputError("--frame draws symbols, but the file has its own; add --var symbols=none to draw them")
    if symbols is None:
        framed = args.frame is not None or args.path is None or len(names) > 1
        length = integer("--frame", args.frame, 1) if args.frame is not None else FRAME if framed else 1
    else:
        length = symbols.shape[-2]
    _check_memory(math.prod(link.batch_shape) * length, link.N + 3 * link.K + 2 * link.M)
    if symbols is None:
        symbols = cicore.random_symbols(settings["order"], (*link.batch_shape, length, link.K), seed=rng)
    return Setup(link, symbols, framed, settings, inputs.origins)
