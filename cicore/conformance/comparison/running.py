"""`compare`: every method on every case, timed in turns, and then graded by the one grader."""

import contextlib
import dataclasses
import math
import os
from collections.abc import Iterator, Mapping
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from cicore.arrays import Array, brief, integer
from cicore.conformance.comparison.methods import Saved
from cicore.conformance.comparison.progress import ProgressLine
from cicore.conformance.comparison.result import Comparison
from cicore.conformance.comparison.rows import ComparisonRow, Conditions, label_of
from cicore.conformance.comparison.tables import printable
from cicore.conformance.comparison.timing import TimedMethod
from cicore.conformance.grading.batch import Grader
from cicore.conformance.grading.rules import Rules
from cicore.conformance.grading.statistics import percentile
from cicore.conformance.reports.batch import scored
from cicore.errors import InputError
from cicore.model.solvable import Solvable, solvable


def compare(
    methods: Mapping[str, Any],
    cases: Mapping[Any, Solvable] | Solvable,
    *,
    limit: float | None = None,
    passes: int = 5,
    progress: bool | None = None,
    **options: Any,
) -> Comparison:
    """Run every method on the same problems, time it, and grade its answers against the certified optimum.

    A method that raises, declines with `NotImplementedError` or returns no usable answers gets a row that says so.
    Ctrl-C ends the comparison early, and returns what is finished.

    Args:
        methods: by name, each a function from a batch of problems to its answers, a `OneAtATime` or a `Saved`.
            In place of one method there may be a dict, with one for each case's label.
        cases: batches of problems or programs by label, such as the number of antennas. Or one batch.
        limit: the seconds of timed work that each method may spend on each case, after its warm-up. A function then
            first gets its batch in growing pieces, and is stopped between them. No call is cut short.
        passes: how often each method is timed on each case. A slow one gets fewer: as many as fit into the limit, or
            without one into 5 seconds, but at least one.
        progress: whether to show progress on standard error. By default a run does once it has taken two seconds.
        **options: those of `score`, such as `project=0.05`. Each may also be a dict by label.

    Returns:
        A `Comparison`, which prints as a table.

    Raises:
        InputError: for a bad argument, before any method runs.

    >>> import cicore
    >>> problem = cicore.CIPowerMin(cicore.Link([[1.0], [1.0]]), [1.0], order=4, sinr=4.0)
    >>> print(compare({"one antenna": lambda problem: [2.0, 0.0]}, problem).table()["median_gap_db"].round(2))
    [3.01]
    """
    if not isinstance(methods, Mapping) or not methods:
        came = "none" if isinstance(methods, Mapping) else type(methods).__name__
        raise InputError(f'methods: got {came}, expected a dict by name, such as {{"mine": f, **baselines(problem)}}')
    batches = _by_label(cases)
    _check_methods(methods, batches)
    if limit is not None and not (isinstance(limit, Real) and limit > 0):
        raise InputError(f"limit: got {limit!r}, expected a number of seconds above 0")
    passes = integer("passes", passes, 1)
    graders = {key: Grader(problem, _rules(options, key)) for key, problem in batches.items()}

    # Each row says that it was interrupted, until its method has been graded.
    rows = {
        (key, name): ComparisonRow(name, label_of(key), "interrupted", math.prod(problem.batch_shape))
        for key, problem in batches.items()
        for name in methods
    }
    line = ProgressLine(progress)
    with contextlib.suppress(KeyboardInterrupt), line:
        for number, (key, problem) in enumerate(batches.items(), 1):
            place = f"case {number} of {len(batches)}"
            trials = {
                name: TimedMethod(
                    _for_case(method, key), problem, limit, partial(_report, line, place, rows[key, name])
                )
                for name, method in methods.items()
            }
            with _waiting_for_the_compiler():
                finished = _take_turns(list(trials.values()), passes)
            line.doing = f"{place}: grading"
            grader = graders.pop(key)  # which frees its reference after this case
            for name, trial in trials.items():
                rows[key, name] = _graded(_timed(rows[key, name], trial), trial, grader)
            if not finished:
                break
    return Comparison(tuple(rows.values()), _conditions(batches, options))


def _report(line: ProgressLine, place: str, row: ComparisonRow, done: int) -> None:
    line.doing = f"{place}: {printable(row.method)[:30]}, at problem {done + 1:,} of {row.problems:,}"


def _take_turns(trials: list[TimedMethod], passes: int) -> bool:
    """In turns, a slow spell of the machine falls on all the methods. Returns False after Ctrl-C."""
    try:
        for trial in trials:
            trial.begin()
        for _ in range(passes):
            for trial in trials:
                trial.repeat(passes)
    except KeyboardInterrupt:
        return False
    return True


def _timed(row: ComparisonRow, trial: TimedMethod) -> ComparisonRow:
    times = trial.times
    row = dataclasses.replace(row, status=trial.status, note=trial.note, done=trial.done, passes=len(times))
    if not times:
        return row
    median = float(np.median(times))
    return dataclasses.replace(
        row, seconds=median, least_seconds=min(times), most_seconds=max(times), cores=trial.cores
    )


def _graded(row: ComparisonRow, trial: TimedMethod, grader: Grader) -> ComparisonRow:
    if not trial.done:
        return row
    problem = grader.problem
    score = scored(grader, trial.answers.reshape(problem.batch_shape + problem.answer_shape), explain=False)
    counted = (np.arange(trial.size) < trial.done) & ~np.ravel(grader.case.infeasible)
    row = dataclasses.replace(row, infeasible=trial.done - int(counted.sum()))
    if not counted.any():
        return row
    gaps = np.ravel(score.gaps)[counted]
    distances = np.empty(0) if score.distance is None else np.ravel(score.distance)[counted]
    asks_accuracy = grader.rules.tolerance is not None or grader.rules.gap_db is not None
    return dataclasses.replace(
        row,
        feasible=float(np.ravel(score.feasible)[counted].mean()),
        accepted=float((np.ravel(score.outcome)[counted] == "passed").mean()) if asks_accuracy else math.nan,
        median_gap_db=_percentile(gaps, 50),
        p90_gap_db=_percentile(gaps, 90),
        worst_gap_db=_percentile(gaps, 100),
        median_distance=_percentile(distances, 50),
        worst_distance=_percentile(distances, 100),
    )


def _percentile(values: Array, share: float) -> float:
    known = values[~np.isnan(values)]
    return float(percentile(known, share)) if known.size else math.nan


def _by_label(cases: Mapping[Any, Solvable] | Solvable) -> dict[Any, Solvable]:
    """A lone batch has an empty label."""
    if isinstance(cases, list | tuple):
        raise InputError("cases: got a list, expected one batch of problems, or a dict of them by label")
    batches = {key: solvable(case) for key, case in (cases if isinstance(cases, Mapping) else {"": cases}).items()}
    if not batches or len({label_of(key) for key in batches}) < len(batches):
        raise InputError(f"cases: got the labels {list(batches)}, expected at least one, and no two that read alike")
    return batches


def _for_case(value: Any, key: Any) -> Any:
    return value.get(key) if isinstance(value, Mapping) else value


def _check_methods(methods: Mapping[str, Any], batches: dict[Any, Solvable]) -> None:
    for name, given in methods.items():
        if not isinstance(name, str):
            raise InputError(f"methods: got the name {name!r}, expected text")
        if isinstance(given, Mapping) and not given.keys() & batches.keys():
            raise InputError(f"methods[{name!r}]: got the labels {list(given)}, expected some of {list(batches)}")
        if isinstance(given, Saved) and len(batches) > 1:
            raise InputError(f"methods[{name!r}]: got one Saved for several cases, expected a dict of them by label")
        for method in given.values() if isinstance(given, Mapping) else [given]:
            if not callable(method) and not isinstance(method, Saved):
                raise InputError(
                    f"methods[{name!r}]: got {type(method).__name__}, expected a function from a batch of problems to "
                    "its answers; for answers that you already have, pass Saved(answers, seconds)"
                )


def _rules(options: dict[str, Any], key: Any) -> Rules:
    known = [field.name for field in dataclasses.fields(Rules)]
    for name, value in options.items():
        if name not in known:
            raise InputError(f"{name}: compare takes only limit, passes, progress, {', '.join(known)}")
        if isinstance(value, Mapping) and key not in value:
            raise InputError(f"{name}: got the labels {list(value)}, expected {key!r} among them")
    return Rules(**{name: _for_case(value, key) for name, value in options.items()})


def _conditions(batches: dict[Any, Solvable], options: dict[str, Any]) -> Conditions:
    kinds = dict.fromkeys(type(problem).__name__ for problem in batches.values())
    written = [
        f"{name}={'(by case)' if isinstance(value, Mapping) else brief(value)}" for name, value in options.items()
    ]
    relaxed = any(_rules(options, key).relaxed for key in batches)
    return Conditions.here(", ".join(kinds), ", ".join(written), relaxed=relaxed)


@contextlib.contextmanager
def _waiting_for_the_compiler() -> Iterator[None]:
    """Otherwise `solve` would be timed on a plain method, and its rivals beside a compiler in the background."""
    before = os.environ.get("CICORE_WAIT")
    os.environ["CICORE_WAIT"] = "1"
    try:
        yield
    finally:
        if before is None:
            del os.environ["CICORE_WAIT"]
        else:
            os.environ["CICORE_WAIT"] = before
