"""From the flags of `cicore solve` or `cicore certify` to a problem."""

import argparse
import math
import re
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

import cicore
from cicore.arrays import Array, integer
from cicore.cli.shared import constraints, modulation, reading, settings
from cicore.cli.shared.constraints import Stated
from cicore.cli.shared.modulation import Modulation
from cicore.cli.shared.problem_names import PROBLEMS
from cicore.errors import InputError, InputWarning
from cicore.exchange import files
from cicore.exchange.files.limits import MAX_BYTES, size_text
from cicore.exchange.inputs.forms import REAL_MODEL
from cicore.exchange.inputs.loading import Inputs
from cicore.exchange.inputs.roles import LINK
from cicore.exchange.inputs.sources import Reader
from cicore.model.link import MAX_K, MAX_M, MAX_N

FRAME = 40
"""How many symbol vectors are drawn for a channel, where a frame is needed and --frame is not given."""
SIZES = {"antennas": (8, 1, MAX_N), "users": (4, 1, MAX_K), "radar_antennas": (4, 0, MAX_M), "draws": (1, 1, math.inf)}
"""The default, the least and the most of each size of random channels."""


@dataclass(frozen=True)
class Setup:
    """Everything that the problems are built from. A frame is the last batch axis, and only `symbols` has it."""

    link: cicore.Link
    symbols: Array
    """(..., L, K), with L = 1 unless `framed`."""
    framed: bool
    modulation: Modulation
    settings: dict[str, Any]
    """The arguments that flags, variables and our defaults give, by the library's names."""
    defaulted: frozenset[str]
    """The settings that are our defaults, since neither a flag nor a variable gave them."""
    objective: Stated
    """The arrays of least squares, if they come from a file."""
    inputs: Inputs
    answers: Array
    """The user's own, if they were read. They broadcast to the problem's shape."""

    def constraints(self, *, framed: bool) -> list[tuple[str, Any]]:
        """Each of `subject_to`, after the flag that states it."""
        return [
            (one.flag, each)
            for one in self.settings.get("subject_to", ())
            for each in one.constraints(self.inputs, framed)
        ]

    def problem(self, name: str, implied: dict[str, Any] | None = None) -> cicore.Problem:
        """`implied` is a limit on the power, for a problem that needs one and was given none."""
        kind, more = PROBLEMS[name], {}
        if kind.objective in ("sinr", "mse") and not self.settings.keys() & {"budget", "peak", "subject_to"}:
            more = implied or {}
            if not any(more.values()):
                raise InputError(
                    f"--problem {name} needs --budget-dbm or --budget, or else --peak-dbm, --peak or --ball"
                )
        framed = self.framed and kind.symbol_level
        flagged = self.constraints(framed=framed) if "subject_to" in kind.fields else []
        given = settings.with_levels(self.settings, self.inputs, framed=framed) | self.modulation.arguments() | more
        given |= {
            "subject_to": [each for _, each in flagged],
            "symbols": self.symbols if framed else self.symbols[..., 0, :],
        }
        given |= self.objective.arrays(self.inputs, framed)
        link = self.link[..., None] if framed and self.link.batch_shape else self.link
        try:
            return kind(link=link, **{key: value for key, value in given.items() if key in kind.fields})
        except InputError as error:
            raise InputError(re.sub(r"subject_to\[(\d+)\]", lambda at: flagged[int(at[1])][0], str(error))) from None


def check_paths(args: argparse.Namespace) -> None:
    """Let --file H stand for FILE, and refuse an output that cannot be written, before the work is done."""
    args.path = dict(args.file).get("H") if args.path is None else args.path
    inputs = [path for path in (args.path, *(path for _, path in args.file)) if path]
    if args.out is not None:
        files.check_output(args.out, inputs=inputs)
    if args.plot is not None:
        from cicore.experiments import regions  # the experiments are loaded only for a plot

        files.check_output(args.plot, regions.SUFFIXES, inputs)
        regions.check_available()


def prepare(args: argparse.Namespace, names: list[str], reader: Reader, answer: str | None = None) -> Setup:
    """Read or draw the channels and symbols for the named problems. Channels are drawn first, from one generator.

    With `answer`, which is "x" or "beamformers", the user's answers to the first problem are read too.
    """
    rng = np.random.default_rng(integer("--seed", args.seed, 0, 2**53))
    given, kind = settings.from_flags(args), PROBLEMS[names[0]]
    framed = args.frame is not None or args.path is None or len(names) > 1 or args.block or bool(answer and args.plot)
    slots = integer("--frame", args.frame, 1) if args.frame is not None else FRAME if framed else 1
    objective = constraints.least_squares(args, names[0])
    if args.path is None:
        inputs, channels = Inputs(), _drawn(args, rng)
    else:
        if sized := [name for name in SIZES if getattr(args, name) is not None]:
            raise InputError(f"{settings.flag_for(sized[0])} is for random channels; a file's shapes give the sizes")
        inputs = reading.loaded(args, names, given, [objective, *args.subject_to], answer, slots, reader)
        channels = {name: fit.array() for name, fit in inputs.among(LINK).items() if name != "symbols"}
    given = settings.with_levels(given | inputs.points, inputs, framed=False)
    chosen = settings.with_defaults(names[0], given, scenario=args.path is None)
    points = modulation.chosen(chosen.pop("order", None), chosen.pop("constellation", None))
    link = _link(channels, chosen, inputs.notes, denoise=args.denoise)
    settings.check(names, given, chosen | points.arguments(), link)

    if in_file := inputs.among(LINK).get("symbols"):
        if args.frame is not None:
            raise InputError("--frame draws symbols, but the file has its own; add --var symbols=none to draw them")
        framed, slots = "L" in in_file.layout, in_file.sizes.lengths["L"]
    _check_memory(math.prod(link.batch_shape) * slots, link.N + 3 * link.K + 2 * link.M)
    named = bool(given.keys() & {"order", "constellation"})
    if in_file:
        symbols = stored = np.atleast_2d(in_file.array(framed=True))
        if kind.symbol_level or len(names) > 1 or args.plot:
            symbols = modulation.checked(stored, points, inputs.notes, named=named)
    else:
        shape = (*link.batch_shape, slots, link.K)
        symbols = stored = cicore.random_symbols(shape=shape, seed=rng, **points.arguments())
    if args.block and not framed:
        if not (batch := np.broadcast_shapes(link.batch_shape, symbols.shape[:-2])) or len(names) > 1:
            raise InputError("--block needs a frame, which is several symbol vectors for a channel, and there is one")
        inputs.notes.append(f"each channel has one symbol vector, so --block takes {batch[-1]:,} channels for a frame")
    if args.path is None and "target" in kind.fields:
        chosen["target"] = settings.chirp(link.N, slots)

    answers = inputs.answer().array(framed=framed and kind.symbol_level) if answer else np.empty(0)
    if answer and kind.symbol_level:
        if symbols.imag.any() and not (link.H.imag.any() or np.nan_to_num(answers).imag.any()):
            inputs.notes.append(
                f"H and {answer} are real, and the symbols are not. If the two stack real and imaginary parts, "
                f"save them as complex arrays, or H in {REAL_MODEL}"
            )
        if answer == "beamformers":  # many CI codes return a matrix W, and send x = W d with d at its stored scale
            sent = symbols * (np.linalg.norm(stored) / np.linalg.norm(symbols))
            with np.errstate(all="ignore"):
                answers = (answers * (sent[..., None, :] if framed else sent)).sum(-1)
    defaulted = frozenset({*chosen.keys() & {"sinr"}, *settings.DEFAULTS, *["order"] * (not named)} - given.keys())
    return Setup(link, symbols, framed, points, chosen, defaulted, objective, inputs, answers)


def _check_memory(problems: int, entries: int) -> None:
    if 16 * problems * entries > MAX_BYTES:
        raise InputError(f"{problems:,} problems of this size would take more than the limit of {size_text(MAX_BYTES)}")


def _drawn(args: argparse.Namespace, rng: np.random.Generator) -> dict[str, Array]:
    for flag in ("var", "file", "axes", "conjugate"):
        if getattr(args, flag):
            raise InputError(f"--{flag} describes a file, and none was given: cicore solve FILE --{flag} ...")
    if wanted := [name for one in args.subject_to for name, _ in one.variables().values()]:
        raise InputError(f"a constraint names the variable {wanted[0]}, and no file was given: cicore solve FILE ...")
    N, K, M, draws = (
        integer(settings.flag_for(name), default if getattr(args, name) is None else getattr(args, name), low, high)
        for name, (default, low, high) in SIZES.items()
    )
    _check_memory(draws, N * K + N * M + M * K)
    link = cicore.rayleigh(N, K, M, () if args.draws is None else draws, seed=rng)
    return {name: getattr(link, name) for name in "HGF"}


def _link(channels: dict[str, Array], chosen: dict[str, Any], notes: list[str], *, denoise: bool) -> cicore.Link:
    """Its warnings become notes."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        link = cicore.Link(**channels, **{name: chosen[name] for name in settings.DEFAULTS}, denoise=denoise)
    notes += [str(warning.message).replace("denoise=False", "--no-denoise") for warning in caught]
    return link
