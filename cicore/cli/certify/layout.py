"""Settling how a file is read, where its shapes or its symbols leave a doubt that the answers can resolve."""

import argparse
import itertools
from collections.abc import Iterator

from cicore.cli.certify.remedy import best_of, slips
from cicore.cli.certify.restating import Build, difference, reread, restated
from cicore.cli.shared.modulation import USUAL, SymbolError, parse
from cicore.errors import InputError
from cicore.exchange.layouts import LayoutError


def settle(args: argparse.Namespace, build: Build) -> argparse.Namespace:
    """As `settle_layout`. If the symbols are refused, the refusal says under which order the answers pass."""
    try:
        return settle_layout(args, build)
    except SymbolError as refusal:
        for name in USUAL:
            try:
                other = settle_layout(restated(args, order=parse(name)), build)
            except InputError:
                continue
            if (best := best_of(args, [other], build, guess=True)) and best.score.passed:
                raise SymbolError(f"{refusal}\n{best}") from None
            break
        raise


def settle_layout(args: argparse.Namespace, build: Build) -> argparse.Namespace:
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
            for other in (reread(flags, {array: layout}, ()) for layout in layouts):
                try:
                    build(other)
                except LayoutError as further:
                    yield from readings(other, further.choices)
                except InputError as misfit:
                    misfits[" ".join(difference(args, other)[0])] = misfit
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
    conjugated = (other for flags in possible for other in slips(flags, build(flags).setup, transpose=False))
    best = best_of(args, itertools.chain(possible, conjugated), build)
    raise InputError(f"{doubt}" if best is None else f"{doubt}\n{best}")
