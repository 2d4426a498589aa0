"""Reading the files that the flags name, and resolving a layout that only the whole problem can."""

import argparse
import copy
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from cicore.cli import console
from cicore.cli.shared.constraints import Stated
from cicore.cli.shared.modulation import SymbolError
from cicore.cli.shared.problem_names import PROBLEMS, taking
from cicore.errors import InputError
from cicore.exchange.files import contents
from cicore.exchange.inputs.loading import Inputs, load
from cicore.exchange.inputs.resolver import AmbiguityError
from cicore.exchange.inputs.roles import DECIBELS, LINK, NAMES, RADII, answer_role
from cicore.exchange.inputs.sources import Directions, Reader

Built = TypeVar("Built")


def _once(flag: str, pairs: list[tuple[str, str]], known: Iterable[str], problem: str) -> dict[str, str]:
    """A flag's values by name. A name that nothing reads is a mistake."""
    names = [name for name, _ in pairs]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"{flag}: got {name} twice, expected each name once")
        if name in ("target", "A") and name not in known and "target" not in PROBLEMS[problem].fields:
            raise InputError(f"{flag} {name} does not apply to {problem}; it is for --problem {taking('target')}")
        if name not in (*known, "A"):
            raise InputError(f"{flag}: got {name!r}, expected a NAME, NAME being {', '.join(known)}")
    return dict(pairs)


def loaded(
    args: argparse.Namespace,
    names: list[str],
    given: dict[str, Any],
    stated: list[Stated],
    answer: str | None,
    frame: int,
    reader: Reader,
) -> Inputs:
    """The arrays of the named problems, and with `answer` the user's answers. `given` are the settings of the flags."""
    kind = PROBLEMS[names[0]]
    wanted = [(answer, answer_role(answer, symbol_level=kind.symbol_level))] if answer else []
    wanted += [variable for one in stated for variable in one.variables().values()]
    known = dict.fromkeys((*NAMES, *(name for name, _ in wanted)))
    variables, paths, axes = (_once(f"--{key}", getattr(args, key), known, names[0]) for key in ("var", "file", "axes"))
    directions = Directions(args.path, variables, paths, axes, args.conjugate)
    asked = {DECIBELS.get(name, name) for name in NAMES if directions.asks_for(name)}
    if twice := sorted(given.keys() & asked):
        raise InputError(f"{twice[0]}: got both a flag and a variable, expected one of them")
    if "alphabet" in asked and not answer:
        raise InputError("an alphabet is for cicore certify: solve covers only convex constraints on x")
    asked |= given.keys()
    needed = {
        "G": asked & {"inr", "error_g"} or kind.objective == "interference" or len(names) > 1,
        "F": asked & {"radar_power", "error_f"},
        "symbols": kind.symbol_level or len(names) > 1,
    }
    inputs = load(
        directions, wanted, optional=[name for name in needed if not needed[name]], frame=frame, reader=reader
    )

    tree, link = reader(args.path), inputs.among(LINK)
    if answer and kind.symbol_level and "symbols" not in link:
        otherwise = ", or judge ordinary beamformers with --problem sdr-power" * (answer != "x")
        raise InputError(
            f"{args.path}: has no variable symbols, which a CI problem needs. Choose them with --var symbols=NAME or "
            f"--file symbols=FILE{otherwise}. It holds:\n{contents(tree)}"
        )
    if "target" in kind.fields and "A" not in (*known, *variables) and isinstance(tree, dict) and "A" in tree:
        inputs.notes.append("the file's A is not used; --var A=A would minimise ||A x - target||^2")
    namesakes = {path.removeprefix("settings.").lower(): path for path in inputs.unused}  # a result has settings
    idle = (*LINK, *asked, *RADII * ("errors" not in kind.fields))
    if unused := [name for name in NAMES if name in namesakes and DECIBELS.get(name, name) not in idle]:
        flags = " ".join(f"--var {name}={namesakes[name]}" for name in unused)
        verb, them = ("is", "it") if len(unused) == 1 else ("are", "them")
        inputs.notes.append(f"the file's {', '.join(unused)} {verb} not used; {flags} would use {them}")
    if "G" not in link and ("inr" in asked or kind.objective == "interference"):
        inputs.notes.append("there is no G, so the radar hears nothing; see --var G=NAME and --file G=FILE")
    return inputs


def restated(args: argparse.Namespace, **changes: Any) -> argparse.Namespace:
    other = copy.copy(args)
    for name, value in changes.items():
        setattr(other, name, value)
    return other


def reread(args: argparse.Namespace, axes: Iterable[tuple[str, str]], toggled: Iterable[str]) -> argparse.Namespace:
    """The flags with other layouts, and with the conjugation of some arrays turned on or off."""
    return restated(
        args, axes=list(dict([*args.axes, *axes]).items()), conjugate=sorted({*args.conjugate} ^ {*toggled})
    )


def resolved(
    args: argparse.Namespace, build: Callable[[argparse.Namespace], Built]
) -> tuple[argparse.Namespace, Built]:
    """The flags of the one reading, and what they build.

    If the shapes allow several readings, those that state no problem are dropped, so that each choice offered works.
    """
    try:
        return args, build(args)
    except AmbiguityError as error:
        doubt = error
    built, left, refusals = [], [], []
    for reading in doubt.readings:
        other = reread(args, reading.axes, reading.conjugate)
        try:
            built.append((other, build(other)))
        except AmbiguityError:
            pass
        except InputError as error:
            refusals.append((reading.flags, error))
            continue
        left.append(reading)
    if len(built) == len(left) == 1:
        console.notes([f"of the layouts that fit the shapes, only {left[0].flags} states a problem"])
        return built[0]
    if left:
        raise AmbiguityError(left, doubt.ending)
    # Symbols are looked at last, so where they are refused, the layout is not what is wrong.
    said = {str(refusal): f"With {flags}: {refusal}" for flags, refusal in refusals}
    for _, refusal in refusals:
        if isinstance(refusal, SymbolError) or len(said) == 1:
            raise refusal
    raise InputError("\n".join(["several layouts fit the shapes, but none states a problem.", *said.values()]))
