"""From the flags of `cicore solve` or `cicore certify` to a problem."""

import argparse
import functools
import math
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

import cicore
from cicore.arrays import Array, integer
from cicore.cli.shared import constraints, modulation
from cicore.cli.shared import settings as solve_settings
from cicore.cli.shared.constraints import LEAST_SQUARES, Operands
from cicore.cli.shared.flags import LEVELS
from cicore.cli.shared.modulation import Modulation
from cicore.cli.shared.problem_names import PROBLEMS, taking
from cicore.cli.shared.settings import DEFAULTS, flag_for
from cicore.errors import InputError, InputWarning
from cicore.exchange import channels, files, real_model
from cicore.exchange.answer_layouts import ANSWERS, arrange_answers, habit
from cicore.exchange.files.limits import MAX_BYTES, size_text
from cicore.exchange.layouts import CORES
from cicore.exchange.operands import Surroundings
from cicore.exchange.settings import DECIBELS, SETTINGS
from cicore.exchange.sources import NAMES
from cicore.model.link import MAX_K, MAX_M, MAX_N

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
    data: dict[str, dict[str, Any]] = field(default_factory=dict)
    """For each problem, the arguments that hold further arrays: `subject_to`, `target` and `A`."""
    constraints: tuple[str, ...] = ()
    """The flag that stated each of `subject_to`."""

    def problem(self, name: str) -> cicore.Problem:
        try:
            return PROBLEMS[name](**self._arguments(name))
        except InputError as error:
            raise InputError(
                re.sub(r"subject_to\[(\d+)\]", lambda at: self.constraints[int(at[1])], str(error))
            ) from None

    def _arguments(self, name: str) -> dict[str, Any]:
        kind = PROBLEMS[name]
        given = {key: value for key, value in self.settings.items() if key in kind.fields} | self.data.get(name, {})
        if not kind.symbol_level:
            return given | {"link": self.link}
        if not self.framed:
            return given | {"link": self.link, "symbols": self.symbols[..., 0, :]}
        link = self.link[..., None] if self.link.batch_shape else self.link
        for key in given.keys() & LEVELS.keys():
            if np.ndim(given[key]) > (core := len(SETTINGS[key])):
                given[key] = np.expand_dims(given[key], -1 - core)
        return given | {"link": link, "symbols": self.symbols}


def _once(flag: str, pairs: list[tuple[str, str]]) -> dict[str, str]:
    names = [name for name, _ in pairs]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{flag}: got {twice[0]} twice, expected each name once")
    return dict(pairs)


def _check_memory(problems: int, entries: int) -> None:
    if 16 * problems * entries > MAX_BYTES:
        raise InputError(f"{problems:,} problems of this size would take more than the limit of {size_text(MAX_BYTES)}")


def _drawn(args: argparse.Namespace, rng: np.random.Generator) -> channels.Inputs:
    for flag in ("var", "file", "axes", "conjugate"):
        if getattr(args, flag):
            raise InputError(f"--{flag} describes a file, and none was given: cicore solve FILE --{flag} ...")
    if wanted := constraints.variables(args.subject_to):
        raise InputError(f"a constraint names the variable {wanted[0]}, and no file was given: cicore solve FILE ...")
    N, K, M, draws = (
        integer(flag_for(name), default if getattr(args, name) is None else getattr(args, name), low, high)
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


def _with_matrix(args: argparse.Namespace) -> bool:
    """Whether least squares has an A. A variable of that name is too common to be taken unasked."""
    return str(dict(args.var).get("A", "A" if "A" in dict(args.file) else "none")).lower() != "none"


def _operands(args: argparse.Namespace, name: str, answer: str | None) -> list[str]:
    """The variables that the objective and the constraints need. Any other name in a flag is a mistake."""
    operands = constraints.variables(args.subject_to)
    if "target" in PROBLEMS[name].fields:
        operands += LEAST_SQUARES[: 1 + _with_matrix(args)]
    own = (*filter(None, [answer]), *operands)
    for flag in ("var", "file", "axes", "conjugate"):
        known = dict.fromkeys((*(CORES if flag == "conjugate" else NAMES), *own))
        for key in args.conjugate if flag == "conjugate" else dict(getattr(args, flag)):
            if key in LEAST_SQUARES and "target" not in PROBLEMS[name].fields and key not in known:
                raise InputError(f"--{flag} {key} does not apply to {name}; it is for --problem {taking('target')}")
            if key == "alphabet" and answer is None:
                raise InputError("an alphabet is for cicore certify: solve covers only convex constraints on x")
            if key not in known and key != "A":
                raise InputError(f"--{flag}: got {key!r}, expected a NAME, NAME being {', '.join(known)}")
    return list(dict.fromkeys(operands))


def _loaded(
    args: argparse.Namespace,
    names: list[str],
    given: dict[str, Any],
    answer: str | None,
    reader: Callable[..., files.Tree],
) -> channels.Inputs:
    for name in SIZES:
        if getattr(args, name) is not None:
            raise InputError(f"{flag_for(name)} is for random channels; a file's own shapes give the sizes")
    variables, paths, axes = (_once(f"--{flag}", getattr(args, flag)) for flag in ("var", "file", "axes"))
    inputs = channels.load(
        args.path,
        variables=variables,
        files=paths,
        axes=axes,
        conjugate=args.conjugate,
        answer=answer,
        operands=_operands(args, names[0], answer),
        optional=_optional(args, names, given),
        reader=reader,
    )
    if twice := sorted(given.keys() & inputs.arrays.keys()):
        raise InputError(f"{twice[0]}: got both a flag and a variable, expected one of them")
    unasked = "target" in PROBLEMS[names[0]].fields and "A" not in (*variables, *inputs.operands)
    if unasked and isinstance(tree := reader(args.path), dict) and "A" in tree:
        inputs.notes.append("the file's A is not used; --var A=A would minimise ||A x - target||^2")
    return inputs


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


def _link(arrays: dict[str, Array], settings: dict[str, Any], notes: list[str], *, denoise: bool) -> cicore.Link:
    """The link's levels are taken out of `settings`, and its warnings become notes."""
    levels = {name: settings.pop(name) for name in DEFAULTS}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        link = cicore.Link(arrays["H"], arrays.get("G"), arrays.get("F"), **levels, denoise=denoise)
    notes += [str(warning.message).replace("denoise=False", "--no-denoise") for warning in caught]
    return link


def _symbols(
    args: argparse.Namespace,
    names: list[str],
    answer: str | None,
    inputs: channels.Inputs,
    link: cicore.Link,
    draw: Callable[..., Array],
) -> tuple[Array, bool]:
    """The file's symbols or drawn ones, (..., L, K), and whether L is the axis of a frame."""
    symbols, framed = inputs.arrays.get("symbols"), inputs.framed
    if symbols is not None and args.frame is not None:
        raise InputError("--frame draws symbols, but the file has its own; add --var symbols=none to draw them")
    if symbols is None:
        framed = (
            args.frame is not None or args.path is None or len(names) > 1 or args.block or bool(answer and args.plot)
        )
        length = integer("--frame", args.frame, 1) if args.frame is not None else FRAME if framed else 1
    else:
        length = symbols.shape[-2]
    _check_memory(math.prod(link.batch_shape) * length, link.N + 3 * link.K + 2 * link.M)
    if symbols is None:
        symbols = draw(shape=(*link.batch_shape, length, link.K))
    if args.block and not framed:
        if not (batch := np.broadcast_shapes(link.batch_shape, symbols.shape[:-2])) or len(names) > 1:
            raise InputError("--block needs a frame, which is several symbol vectors for a channel, and there is one")
        inputs.notes.append(f"each channel has one symbol vector, so --block takes {batch[-1]:,} channels for a frame")
    return symbols, framed


def _with_data(setup: Setup, names: list[str], inputs: channels.Inputs, args: argparse.Namespace) -> Setup:
    """The set-up with each problem's constraints, and its target."""
    link, slots = setup.link, setup.symbols.shape[-2]
    like = habit("x", setup.layouts, listed=False) + "C" * ("C" in setup.layouts.get("H", ""))
    data: dict[str, dict[str, Any]] = {name: {} for name in names}
    for name in reversed(names):  # the first problem's reading is the one to report
        kind = PROBLEMS[name]
        batch = np.broadcast_shapes(link.batch_shape, setup.symbols.shape[:-2] if kind.symbol_level else ())
        around = Surroundings(batch, slots if setup.framed and kind.symbol_level else None, like)
        operands = Operands(inputs, dict(args.axes), link.N, around)
        if "target" in kind.fields and args.path is None:
            data[name]["target"] = solve_settings.chirp(link.N, slots)
        elif "target" in kind.fields:
            data[name] |= operands.least_squares(with_matrix=_with_matrix(args))
        stated = [(one.flag, constraint) for one in args.subject_to for constraint in operands.constraints(one)]
        if stated and "subject_to" in kind.fields:
            data[name]["subject_to"] = [constraint for _, constraint in stated]
    setup.notes.extend(dict.fromkeys(operands.notes))
    flags = tuple(flag for flag, _ in stated)
    return replace(setup, data=data, constraints=flags, origins=setup.origins | operands.origins)


def prepare(
    args: argparse.Namespace,
    names: list[str],
    answer: str | None = None,
    reader: Callable[..., files.Tree] | None = None,
) -> Setup:
    """Read or draw the channels and symbols for the named problems. Channels are drawn first, from one generator.

    With `answer`, which is "x" or "beamformers", the user's answers to the first problem are read too.
    """
    rng, reader = np.random.default_rng(integer("--seed", args.seed, 0, 2**53)), reader or functools.cache(files.read)
    given, kind = solve_settings.from_flags(args), PROBLEMS[names[0]]
    inputs = _drawn(args, rng) if args.path is None else _loaded(args, names, given, answer, reader)
    arrays = inputs.arrays
    given |= {name: arrays[name] for name in SETTINGS if name in arrays}
    settings = solve_settings.with_defaults(names[0], given, scenario=args.path is None)
    chosen = modulation.chosen(settings.pop("order", None), settings.pop("constellation", None))
    settings |= chosen.arguments()
    link = _link(arrays, settings, inputs.notes, denoise=args.denoise)
    solve_settings.check(names, given, settings, link)
    if "symbols" not in arrays and answer and kind.symbol_level:
        otherwise = ", or judge ordinary beamformers with --problem sdr-power" * (answer != "x")
        raise InputError(
            f"{args.path}: has no variable symbols, which a CI problem needs. Choose them with --var symbols=NAME or "
            f"--file symbols=FILE{otherwise}. It holds:\n{files.contents(reader(args.path))}"
        )
    draw = functools.partial(cicore.random_symbols, seed=rng, **chosen.arguments())
    symbols, framed = _symbols(args, names, answer, inputs, link, draw)

    notes, named = _notes(kind, given, inputs), bool(given.keys() & {"order", "constellation"})
    defaulted = frozenset({"sinr", *DEFAULTS, *["order"] * (not named)} - given.keys())
    read = (inputs.origins, inputs.layouts, notes, defaulted, inputs.unused, tuple(inputs.assumed))
    setup = Setup(link, symbols, framed, chosen, settings, *read)
    if answer is not None:
        setup = _with_answers(setup, names[0], answer, inputs, args)
    setup = _with_data(setup, names, inputs, args)
    if "symbols" in arrays and (kind.symbol_level or len(names) > 1 or args.plot):
        setup = replace(setup, symbols=modulation.checked(symbols, chosen, notes, named=named))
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
