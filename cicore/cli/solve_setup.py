"""From the flags of `cicore solve` or `cicore certify` to a problem."""

import argparse
import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import cicore
from cicore.arrays import Array, finite_complex, integer
from cicore.cli.modulation import Modulation, SymbolError, advice, first_fit, scale_text
from cicore.cli.problem_names import PROBLEMS, robust, taking
from cicore.cli.solve_flags import LEVELS
from cicore.errors import InputError
from cicore.exchange import channels, files, real_model
from cicore.exchange.answer_layouts import ANSWERS, arrange_answers, habit
from cicore.exchange.files.limits import MAX_BYTES, size_text
from cicore.exchange.settings import DECIBELS, SETTINGS
from cicore.model.link import MAX_K, MAX_M, MAX_N

DEFAULTS: dict[str, Any] = {"user_noise": 1.0, "radar_noise": 1.0, "radar_power": 1.0}
SINR = 100.0
"""The target of a problem that has no default of its own."""
SCENARIOS: dict[str, dict[str, Any]] = {
    "power": {"inr": 1.0},
    "interference": {"sinr": 10**1.8, "budget": 10**2.4},
    "sinr": {"inr": 1.0, "budget": 10**2.4},
}
"""What differs without a file, for each objective: the settings of the paper's Figs. 3 and 7."""
ROBUST_SCENARIO = {"inr": 10**2.5, "errors": cicore.ErrorBounds(*[2e-4**0.5] * 3)}
"""What a robust problem adds to that: the settings of Fig. 11."""
FRAME = 40
SIZES = {"antennas": (8, 1, MAX_N), "users": (4, 1, MAX_K), "radar_antennas": (4, 0, MAX_M), "draws": (1, 1, math.inf)}


@dataclass(frozen=True)
class Setup:
    """Everything that the problems are built from. A frame is the last batch axis, and only `symbols` has it."""

    link: cicore.Link
    symbols: Array
    """(..., L, K), with L = 1 unless `framed`."""
    framed: bool
    modulation: Modulation
    settings: dict[str, Any]
    origins: dict[str, str]
    layouts: dict[str, str]
    notes: list[str]
    defaulted: frozenset[str]
    """The settings that are our defaults, since neither a flag nor a variable gave them."""
    unused: dict[str, Array]
    """The file's real variables that nothing read, by path."""
    assumed: tuple[str, ...]
    """Those of G and F that were taken for the radar's by their names alone."""
    answers: Array | None = None
    """The user's own, in the problem's shape."""

    def problem(self, name: str) -> cicore.Problem:
        kind = PROBLEMS[name]
        given = {key: value for key, value in self.settings.items() if key in kind.fields}
        if not kind.symbol_level:
            return kind(**given | {"link": self.link})
        if not self.framed:
            return kind(**given | {"link": self.link, "symbols": self.symbols[..., 0, :]})
        link = self.link[..., None] if self.link.batch_shape else self.link
        for key in given.keys() & LEVELS.keys():
            if np.ndim(given[key]) > (core := len(SETTINGS[key])):
                given[key] = np.expand_dims(given[key], -1 - core)
        return kind(**given | {"link": link, "symbols": self.symbols})


def _required(name: str) -> set[str]:
    parameters = inspect.signature(PROBLEMS[name]).parameters
    return {key for key, parameter in parameters.items() if parameter.default is parameter.empty}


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
        if np.ndim(given[name]) and not SETTINGS[name]:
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
        for name, (default, low, high) in SIZES.items()
    )
    _check_memory(draws, N * K + N * M + M * K)
    link = cicore.rayleigh(N, K, M, () if args.draws is None else draws, seed=rng)
    return channels.Inputs({name: matrix for name in "HGF" if (matrix := getattr(link, name)) is not None})


def _optional(args: argparse.Namespace, names: list[str], given: dict[str, Any]) -> list[str]:
    """The arrays that no flag calls for, so that a variable which only shares the name must not spoil the file."""
    kind = PROBLEMS[names[0]]
    asked = {*given, *(DECIBELS.get(name, name) for name, _ in (*args.var, *args.file))}
    needed = {
        "G": "inr" in asked or kind.objective == "interference" or len(names) > 1 or args.error_g is not None,
        "F": "radar_power" in asked or args.error_f is not None,
        "symbols": kind.symbol_level or len(names) > 1,
    }
    return [name for name in needed if not needed[name]]


def _loaded(
    args: argparse.Namespace,
    names: list[str],
    given: dict[str, Any],
    answer: str | None,
    reader: Callable[..., files.Tree],
) -> channels.Inputs:
    for name in SIZES:
        if getattr(args, name) is not None:
            raise InputError(f"{_flag(name)} is for random channels; a file's own shapes give the sizes")
    variables, paths, axes = (_once(f"--{flag}", getattr(args, flag)) for flag in ("var", "file", "axes"))
    inputs = channels.load(
        args.path,
        variables=variables,
        files=paths,
        axes=axes,
        conjugate=args.conjugate,
        answer=answer,
        optional=_optional(args, names, given),
        reader=reader,
    )
    if twice := sorted(given.keys() & inputs.arrays.keys()):
        raise InputError(f"{twice[0]}: got both a flag and a variable, expected one of them")
    return inputs


def _check_settings(names: list[str], given: dict[str, Any], settings: dict[str, Any], link: cicore.Link) -> None:
    """A flag that would have no effect is a mistake, and so is a missing one."""
    taken = {field for name in names for field in PROBLEMS[name].fields}
    for name in ("inr", "budget", "peak", "errors", "bound"):
        if name in given and name not in taken:
            flag = _flag(name).removesuffix("s")
            raise InputError(f"{flag} does not apply to {names[0]}; it is for --problem {taking(name)}")
    for name, flags in (("budget", "--budget-dbm or --budget"), ("errors", "--error, or --error-h, -g or -f")):
        if name in _required(names[0]) and name not in settings:
            raise InputError(f"--problem {names[0]} needs {flags}")
    if "budget" in taken and not settings.keys() & {"budget", "peak"}:
        raise InputError(f"--problem {names[0]} needs --budget-dbm or --budget, or else --peak-dbm or --peak")
    for name, count, what in (("sinr", link.K, "user"), ("inr", link.M, "radar antenna"), ("peak", link.N, "antenna")):
        if np.shape(given.get(name, 0))[-1:] not in ((), (1,), (count,)):
            raise InputError(f"{name}: got {given[name].shape[-1]} values, expected 1, or {count}: one for each {what}")


def check_outputs(args: argparse.Namespace) -> None:
    """Refuse an output that cannot be written, before the work is done."""
    inputs = [path for path in (args.path, *(path for _, path in args.file)) if path]
    if args.out is not None:
        files.check_output(args.out, inputs=inputs)
    if args.plot is not None:
        from cicore.experiments import regions  # the experiments are loaded only for a plot

        files.check_output(args.plot, regions.SUFFIXES, inputs)
        regions.check_available()


def _notes(kind: type[cicore.Problem], given: dict[str, Any], inputs: channels.Inputs) -> list[str]:
    notes = list(inputs.notes)
    namesakes = {path.removeprefix("settings.").lower(): path for path in inputs.unused}  # a result has settings
    wanted = [name for name in (*SETTINGS, *DECIBELS) if DECIBELS.get(name, name) not in given]
    if unused := {name: namesakes[name] for name in wanted if name in namesakes}:
        flags = " ".join(f"--var {name}={path}" for name, path in unused.items())
        verb, them = ("is", "it") if len(unused) == 1 else ("are", "them")
        notes.append(f"the file's {', '.join(unused)} {verb} not used; {flags} would use {them}")
    if "G" not in inputs.arrays and ("inr" in given or kind.objective == "interference"):
        notes.append("there is no G, so the radar hears nothing; see --var G=NAME and --file G=FILE")
    return notes


def _modulation(order: Modulation | Array | None, points: Array | None) -> Modulation:
    if points is not None and order is not None:
        raise InputError("order and constellation: got both, expected one of them")
    if points is not None:
        return Modulation.of(points)
    return order if isinstance(order, Modulation) else Modulation.psk(4 if order is None else order)


def _exact(symbols: Array, modulation: Modulation, notes: list[str], *, named: bool) -> Array:
    """A file's symbols as points of the constellation."""
    symbols = finite_complex("symbols", symbols)
    if not named and not symbols.imag.any() and np.allclose(abs(symbols), 0.5**0.5, atol=0.01):
        raise SymbolError(
            f"the symbols are all ±0.707, as QPSK's real and imaginary parts are in {real_model.FORM}. Save complex "
            "arrays, or give an axis of parts the letter C in --axes. If they are whole, pass --order bpsk"
        )
    try:
        exact = modulation.unscaled(symbols)
    except InputError as error:
        default = "" if named else ", which is the default"
        raise SymbolError(f"the symbols are not {modulation.name}{default}. {advice(symbols)}.\n{error}") from None
    if not np.allclose(exact, symbols, atol=0.01):
        scale = float(np.linalg.norm(symbols) / np.linalg.norm(exact))
        notes.append(
            f"the symbols are {modulation.name} scaled by {scale_text(scale)}, so the constellation's mean power is "
            f"{20 * math.log10(scale):.2f} dB; the targets apply to it at 0 dB"
        )
    if not named and symbols.size >= 16 and first_fit(symbols) == "bpsk":
        notes.append("the symbols are taken for QPSK, though they all fit --order bpsk")
    return exact


def _with_answers(setup: Setup, name: str, answer: str, inputs: channels.Inputs, args: argparse.Namespace) -> Setup:
    """The set-up with the user's answers, as x (..., N) or beamformers (..., N, K)."""
    link, symbol_level = setup.link, PROBLEMS[name].symbol_level
    batch = np.broadcast_shapes(link.batch_shape, setup.symbols.shape[:-2] if symbol_level else ())
    frame = setup.symbols.shape[-2:-1] if setup.framed and symbol_level else ()
    letters = "B" * len(batch) + "L" * len(frame) + ANSWERS[answer].removeprefix("L")
    shape = (*batch, *frame, link.N) + (() if answer == "x" else (link.K,))
    given, like = dict(args.axes).get(answer), habit(answer, setup.layouts, listed=inputs.listed)
    answers, layout, how = arrange_answers(answer, inputs.answers, letters, shape, given, like)
    if symbol_level and "covariances" in how:
        raise InputError(f"{answer}: got covariances, which lack the phases that {name} needs; try --problem sdr-power")
    how += ", times the symbols" * (symbol_level and answer != "x")
    origins = setup.origins | {answer: f"{setup.origins[answer]}, {how}" + ", conjugated" * (answer in args.conjugate)}
    return replace(setup, answers=answers, origins=origins, layouts=setup.layouts | {answer: layout})


def prepare(
    args: argparse.Namespace,
    names: list[str],
    answer: str | None = None,
    reader: Callable[..., files.Tree] = files.read,
) -> Setup:
    """Read or draw the channels and symbols for the named problems. Channels are drawn first, from one generator.

    With `answer`, which is "x" or "beamformers", the user's answers to the first problem are read too.
    """
    rng = np.random.default_rng(integer("--seed", args.seed, 0, 2**53))
    given, kind = _settings(args), PROBLEMS[names[0]]
    inputs = _drawn(args, rng) if args.path is None else _loaded(args, names, given, answer, reader)
    arrays = inputs.arrays
    given |= {name: arrays[name] for name in SETTINGS if name in arrays}
    scenario = SCENARIOS[kind.objective] | (ROBUST_SCENARIO if robust(kind) else {})
    settings: dict[str, Any] = DEFAULTS | (scenario if args.path is None else {}) | given
    if "sinr" in _required(names[0]):
        settings.setdefault("sinr", SINR)
    modulation = _modulation(settings.pop("order", None), settings.pop("constellation", None))
    settings |= modulation.arguments()
    levels = (settings.pop(name) for name in ("radar_power", "user_noise", "radar_noise"))
    link = cicore.Link(arrays["H"], arrays.get("G"), arrays.get("F"), *levels)
    _check_settings(names, given, settings, link)

    symbols, framed = arrays.get("symbols"), inputs.framed
    if symbols is not None and args.frame is not None:
        raise InputError("--frame draws symbols, but the file has its own; add --var symbols=none to draw them")
    if symbols is None and answer and kind.symbol_level:
        otherwise = ", or judge ordinary beamformers with --problem sdr-power" * (answer != "x")
        raise InputError(
            f"{args.path}: has no variable symbols, which a CI problem needs. Choose them with --var symbols=NAME or "
            f"--file symbols=FILE{otherwise}. It holds:\n{files.contents(reader(args.path))}"
        )
    if symbols is None:
        framed = args.frame is not None or args.path is None or len(names) > 1 or bool(answer and args.plot)
        length = integer("--frame", args.frame, 1) if args.frame is not None else FRAME if framed else 1
    else:
        length = symbols.shape[-2]
    _check_memory(math.prod(link.batch_shape) * length, link.N + 3 * link.K + 2 * link.M)
    notes = _notes(kind, given, inputs)
    if symbols is None:
        symbols = cicore.random_symbols(shape=(*link.batch_shape, length, link.K), seed=rng, **modulation.arguments())
    named = bool(given.keys() & {"order", "constellation"})
    defaulted = frozenset({"sinr", *DEFAULTS, *["order"] * (not named)} - given.keys())
    read = (inputs.origins, inputs.layouts, notes, defaulted, inputs.unused, tuple(inputs.assumed))
    setup = Setup(link, symbols, framed, modulation, settings, *read)
    if answer is not None:
        setup = _with_answers(setup, names[0], answer, inputs, args)
    if "symbols" in arrays and (kind.symbol_level or len(names) > 1 or args.plot):
        setup = replace(setup, symbols=_exact(symbols, modulation, notes, named=named))
    real = setup.answers is not None and not (link.H.imag.any() or np.nan_to_num(setup.answers).imag.any())
    if real and kind.symbol_level and symbols.imag.any():
        notes.append(
            f"H and {answer} are real, and the symbols are not. If the two stack real and imaginary parts, "
            f"save them as complex arrays, or H in {real_model.FORM}"
        )
    if answer == "beamformers" and kind.symbol_level:  # many CI codes return a matrix W, and send x = W d
        sent = setup.symbols * (np.linalg.norm(symbols) / np.linalg.norm(setup.symbols))
        with np.errstate(all="ignore"):
            setup = replace(setup, answers=(setup.answers @ (sent if framed else sent[..., 0, :])[..., None])[..., 0])
    return setup
