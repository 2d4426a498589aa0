"""Finding the flags under which wrong answers are right: an array that is conjugated, or square and transposed.

Nothing is inferred. The files are read again as each set of flags would have them, and the answers scored again.
"""

import argparse
import itertools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from cicore.cli.modulation import SymbolError
from cicore.cli.solve_setup import Setup
from cicore.conformance import Score, score
from cicore.conformance.scoring import Accuracy
from cicore.errors import InputError
from cicore.exchange.layouts import LayoutError
from cicore.exchange.results import measured

Build = Callable[[argparse.Namespace], Setup]


class Remedy(NamedTuple):
    add: list[str]
    remove: list[str]
    score: Score

    def as_dict(self) -> dict[str, Any]:
        card = self.score.as_dict()
        return {"add": self.add, "remove": self.remove} | {key: card[key] for key in ("passed", "feasible", "optimal")}

    def __str__(self) -> str:
        add, remove, card = " ".join(self.add), " ".join(self.remove), self.score.as_dict()
        change = f"With {add}" + (f" in place of {remove}" if remove else "") if add else f"Without {remove}"
        if self.score.passed:
            return f"{change}, the answers pass."
        return f"{change}, {card['feasible']:,} of {card['cases']:,} are feasible and {card['optimal']:,} optimal."


def find_remedy(
    args: argparse.Namespace, build: Build, name: str, accuracy: Accuracy, setup: Setup, found: Score
) -> Remedy | None:
    """The simplest change of flags that makes the answers pass, or failing that, one that mends most of them."""
    best = _best(args, _slips(args, setup), build, name, accuracy)
    if best is None or best.score.passed:
        return best
    before, after = found.as_dict(), best.score.as_dict()
    mended = any(2 * (after[key] - before[key]) > after["cases"] - before[key] for key in ("feasible", "optimal"))
    return best if mended else None


def settle_layout(args: argparse.Namespace, build: Build, name: str, accuracy: Accuracy) -> argparse.Namespace:
    """The flags for the only reading that the shapes allow, the answers' included.

    If there are several, the refusal says which of them makes the answers pass, if any does.
    """
    try:
        build(args)
    except LayoutError as error:
        doubt = error
    else:
        return args
    misfits: dict[str, InputError] = {}

    def readings(flags: argparse.Namespace, choices: dict[str, list[str]]) -> Iterator[argparse.Namespace]:
        for array, layouts in choices.items():
            for other in (_changed(flags, {array: layout}, ()) for layout in layouts):
                try:
                    build(other)
                except LayoutError as further:
                    yield from readings(other, further.choices)
                except InputError as misfit:
                    misfits[" ".join(sorted(_words(other) - _words(args)))] = misfit
                else:
                    yield other

    possible = list(readings(args, doubt.choices))
    if len(possible) == 1:
        return possible[0]
    if not possible:
        if wrong_symbols := [misfit for misfit in misfits.values() if isinstance(misfit, SymbolError)]:
            raise wrong_symbols[0]  # the shapes were in order, so the layout is not what is wrong
        if len(misfits) > 1 == len(faults := set(map(str, misfits.values()))):  # the same fault in each reading
            raise InputError(faults.pop())
        raise InputError("\n".join([str(doubt), *(f"With {flags}: {misfit}" for flags, misfit in misfits.items())]))
    conjugated = (other for flags in possible for other in _slips(flags, build(flags), transpose=False))
    best = _best(args, itertools.chain(possible, conjugated), build, name, accuracy)
    raise InputError(f"{doubt}" if best is None else f"{doubt}\n{best}")


def _changed(args: argparse.Namespace, axes: dict[str, str], toggled: tuple[str, ...]) -> argparse.Namespace:
    changes = {"axes": list((dict(args.axes) | axes).items()), "conjugate": sorted(set(args.conjugate) ^ set(toggled))}
    return argparse.Namespace(**vars(args) | changes)


def _words(args: argparse.Namespace) -> set[str]:
    return {f"--axes {name}={layout}" for name, layout in args.axes} | {f"--conjugate {n}" for n in args.conjugate}


def _slips(args: argparse.Namespace, setup: Setup, *, transpose: bool = True) -> Iterator[argparse.Namespace]:
    """The other flags under which the same shapes can be read, the likeliest first."""
    link, answer = setup.link, "x" if "x" in setup.layouts else "beamformers"
    lengths = {"N": link.N, "K": link.K, "M": link.M, "L": setup.symbols.shape[-2]}
    lengths["B"] = link.batch_shape[0] if len(link.batch_shape) == 1 else 0
    swaps: list[dict[str, str]] = [{}]
    for array, layout in setup.layouts.items() if transpose else ():
        for a, b in itertools.combinations(layout.replace("C", ""), 2):
            if lengths[a] == lengths[b] > 1:
                swaps.append({array: layout.translate(str.maketrans(a + b, b + a))})
    swaps += [one | other for one, other in itertools.combinations(swaps[1:], 2) if one.keys() != other.keys()]
    conjugates = [tuple(args.conjugate), ("H",), ("H", "G"), ("G",), (answer,), ("symbols",)]
    usable = [names for names in dict.fromkeys([(), *conjugates]) if set(names) <= setup.layouts.keys()]
    return (_changed(args, swap, names) for swap in swaps for names in usable if swap or names)


def _best(
    args: argparse.Namespace, candidates: Iterator[argparse.Namespace], build: Build, name: str, accuracy: Accuracy
) -> Remedy | None:
    """The first candidate that passes, or else the best of those under which most answers are feasible."""
    found = []
    for other in candidates:
        try:
            setup = build(other)
            problem = setup.problem(name)
        except InputError:
            continue
        # Feasibility needs no solver and no multipliers, and rules out nearly every candidate.
        assert setup.answers is not None
        certificate = measured(problem, setup.answers, accuracy.tol(problem))
        given = np.isfinite(setup.answers).reshape(*problem.batch_shape, -1).all(-1)
        if 2 * np.count_nonzero(certificate.feasible) <= np.count_nonzero(given):
            continue
        result = score(problem, setup.answers, accuracy.tolerance, accuracy.gap_db)
        found.append(Remedy(sorted(_words(other) - _words(args)), sorted(_words(args) - _words(other)), result))
        if result.passed:
            return found[-1]
    return max(found, key=lambda remedy: [remedy.as_dict()[key] for key in ("optimal", "feasible")], default=None)
