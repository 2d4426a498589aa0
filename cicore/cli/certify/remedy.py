"""Finding the flags under which wrong answers are right: another reading of the files, or a neighbouring problem.

Nothing is inferred. The files are read again as each set of flags would have them, and the answers scored again.
"""

import argparse
import contextlib
import itertools
import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from cicore.cli.certify.restating import Build, Posed, changed, difference, phrase
from cicore.cli.shared.modulation import SymbolError, parse
from cicore.cli.shared.reading import reread, resolved, restated
from cicore.cli.shared.setup import Setup
from cicore.conformance import Score
from cicore.conformance.diagnosis.findings import Changes
from cicore.conformance.diagnosis.neighbours import neighbours
from cicore.conformance.grading.batch import Grader
from cicore.conformance.grading.points import answer_axes
from cicore.conformance.reports.batch import scored
from cicore.errors import InputError
from cicore.exchange.files.axes import long
from cicore.exchange.inputs.resolver import AmbiguityError
from cicore.exchange.inputs.roles import IN_DECIBELS
from cicore.exchange.results import measured

MOST_VARIABLES = 20
"""So many of a workspace's arrays are tried as the targets."""

_CONJUGATES = (("H",), ("H", "G"))
"""What is conjugated by someone who writes hᴴx for hᵀx."""
_DEFAULTS = {
    "sinr": "SINR target",
    "user_noise": "noise power",
    "radar_power": "radar power",
    "order": "constellation",
}


class Remedy(NamedTuple):
    add: list[str]
    remove: list[str]
    score: Score

    def as_dict(self) -> dict[str, Any]:
        feasible, optimal = _counts(self.score)
        return {
            "add": self.add,
            "remove": self.remove,
            "passed": self.score.passed,
            "feasible": feasible,
            "optimal": optimal,
        }

    def __str__(self) -> str:
        feasible, optimal = _counts(self.score)
        change = f"With {phrase(self.add, self.remove)}" if self.add else f"Without {' '.join(self.remove)}"
        if self.score.passed:
            return f"{change}, the answers pass."
        return f"{change}, {feasible:,} of {self.score.cases:,} are feasible and {optimal:,} optimal."


def _counts(score: Score) -> tuple[int, int]:
    """How many answers are feasible, and how many optimal."""
    return score.within_tolerance, int(score.optimal.sum())


def resolved_or_advised(args: argparse.Namespace, build: Build) -> tuple[argparse.Namespace, Posed]:
    """As `resolved`. A refusal of the layout or of the symbols also says under which flags the answers pass."""
    try:
        return resolved(args, build)
    except AmbiguityError as error:
        refusal: InputError = error
        possible = [reread(args, reading.axes, reading.conjugate) for reading in error.readings]
        conjugated = (reread(flags, (), names) for flags in possible for names in _CONJUGATES)
        best = best_of(args, itertools.chain(possible, conjugated), build)
    except SymbolError as error:
        refusal, possible = error, []
        for order in error.orders:
            with contextlib.suppress(InputError):
                possible.append(resolved(restated(args, order=parse(order)), build)[0])
        best = best_of(args, possible, build, guess=True)
    raise InputError(f"{refusal}\n{best or ''}".rstrip())


def review(args: argparse.Namespace, build: Build, posed: Posed, score: Score) -> tuple[Score, Remedy | None, str]:
    """A failure's score as the command line can vouch for it, the remedy, and what to say before all else.

    The solver is not blamed for a setting that cicore assumed.
    """
    setup = posed.setup
    tried = [(one, _tried(args, changed(args, one.changes), build)) for one in score.findings.neighbours]
    kept = [(one, remedy) for one, remedy in tried if remedy and _mends(score, remedy)]
    kept.sort(key=lambda pair: not _holders(setup, pair[0].changes))
    score = score.but(neighbours=tuple(one for one, _ in kept))
    named = {name for one, _ in kept for name in one.changes} & setup.defaulted
    if "sinr" in setup.defaulted and posed.problem.objective != "sinr":  # the noise would only say the same again
        named = {"sinr", *(kept[0][0].changes if kept else ())}
    said = [
        f"No {what} was given, so it is cicore's default of {_default(setup, name)}."
        for name, what in _DEFAULTS.items()
        if name in named & setup.defaulted
    ]
    if kept:
        changes = kept[0][0].changes
        said += _holders(setup, changes)
        ours = setup.defaulted | {"F"} if "F" in setup.inputs.assumed and setup.link.G is None else setup.defaulted
        return score.but(diagnoses=()) if ours & changes.keys() else score, kept[0][1], " ".join(said)
    best = best_of(args, itertools.chain(slips(args, setup), _targets_held(args, setup)), build)
    if best is None or not _mends(score, best):
        return (
            score.but(unexplained=not score.findings.diagnoses and score.findings.uncaught is not None),
            None,
            " ".join(said),
        )
    guessed = any(word.startswith(("--sinr", "--var sinr")) for word in best.add)
    score = score.but(unexplained=False, trial=None, diagnoses=() if guessed else score.findings.diagnoses)
    return score, best, " ".join([*said, str(best)])


def _mends(before: Score, remedy: Remedy) -> bool:
    """Whether the answers pass, or most of those that were amiss are no longer so."""
    counts = zip(_counts(before), _counts(remedy.score), strict=True)
    return remedy.score.passed or any(2 * (now - was) > remedy.score.cases - was for was, now in counts)


def _default(setup: Setup, name: str) -> str:
    if name == "order":
        return setup.modulation.name
    value = setup.settings.get(name, 1.0)
    return f"{10 * math.log10(value):g} dB" if name == "sinr" else f"{value:g}"


def _holders(setup: Setup, changes: Changes) -> list[str]:
    """A sentence for each level that an unused variable of the file holds, linear or in decibels."""
    said = []
    for name in sorted(changes.keys() & IN_DECIBELS.keys()):
        with np.errstate(all="ignore"):
            value = np.asarray(changes[name])
            fitting = {path: held for path, held in setup.inputs.unused.items() if held.shape in ((), value.shape)}
            paths = [
                path
                for path, held in fitting.items()
                if any(np.allclose(linear, value, rtol=1e-3, atol=0) for linear in (held, 10 ** (held / 10)))
            ]
            decibels = ", ".join(f"{db:.4g}" for db in np.ravel(10 * np.log10(value)))
        if paths:
            holds = f"{' and '.join(paths[:3])} hold{'s' * (len(paths) == 1)}"
            said.append(f"The answers fit {decibels} dB for {name}, which the file's {holds}.")
    return said


def _targets_held(args: argparse.Namespace, setup: Setup) -> Iterator[argparse.Namespace]:
    """The flags that read each draw's target from the file, if no target was given."""
    arrays = [path for path, held in setup.inputs.unused.items() if held.ndim and "sinr" in setup.defaulted]
    for path, name in itertools.product(arrays[:MOST_VARIABLES], ("sinr", "sinr_db")):
        yield restated(args, var=[*args.var, (name, path)])


def slips(args: argparse.Namespace, setup: Setup) -> Iterator[argparse.Namespace]:
    """The other flags under which the same shapes can be read, the likeliest first. Every array has its turn."""
    fits = setup.inputs.fits.values()
    transposed = []
    for fit in fits:
        lengths = dict(zip(fit.axes, long(fit.form.array.shape), strict=True))
        for a, b in itertools.combinations(lengths, 2):
            if lengths[a] == lengths[b]:
                transposed.append((fit.stored.name, fit.axes.translate(str.maketrans(a + b, b + a))))
    swaps = (some for count in range(3) for some in itertools.combinations(transposed, count))
    alone = ((fit.stored.name,) for fit in fits if fit.stored.role.kind != "level")
    conjugates = dict.fromkeys([(), tuple(args.conjugate), *_CONJUGATES, *alone])
    return (reread(args, swap, names) for swap in swaps for names in conjugates if swap or names)


def best_of(
    args: argparse.Namespace, candidates: Iterable[argparse.Namespace], build: Build, *, guess: bool = False
) -> Remedy | None:
    """The first candidate that passes, or else the best of those under which most answers are feasible.

    Where no target was given, or with `guess`, each candidate's neighbours are tried too.
    """
    found: list[Remedy] = []
    for other in candidates:
        try:
            setup, problem, answers, rules = build(other)
        except InputError:
            continue
        # Feasibility needs no solver and no multipliers, and rules out nearly every candidate.
        certificate = measured(problem, answers, rules.accuracy.tol(problem))
        given = np.count_nonzero(np.isfinite(answers).all(answer_axes(problem)))
        likely = rules.moves or 2 * np.count_nonzero(certificate.feasible) > given
        found += filter(None, [_tried(args, other, build)] if likely else [])
        if (guess or "sinr" in setup.defaulted) and not (found and found[-1].score.passed):
            misses = np.full(problem.batch_shape, np.inf)
            nearby = neighbours(problem, answers, misses, rules.accuracy.strict(problem))[:1]
            found += filter(None, (_tried(args, changed(other, one.changes), build) for one in nearby))
        if found and found[-1].score.passed:
            return found[-1]
    return max(found, key=lambda remedy: _counts(remedy.score)[::-1], default=None)


def _tried(args: argparse.Namespace, other: argparse.Namespace, build: Build) -> Remedy | None:
    try:
        _, problem, answers, rules = build(other)
        return Remedy(*difference(args, other), scored(Grader(problem, rules), answers, explain=False))
    except InputError:
        return None
