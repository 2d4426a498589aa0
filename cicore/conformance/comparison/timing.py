"""One method at work on one case: its answers, its times, and how it ended.

A pass goes through the case's problems in pieces, one call for each. Only the calls are timed, and each pass gets a
copy of the problems, so that a method which writes into them harms nobody else.
"""

import copy
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter, process_time
from traceback import extract_tb
from typing import Any

import numpy as np

from cicore.conformance.comparison.methods import OneAtATime, Saved, answers_of, arrived, member
from cicore.conformance.comparison.rows import Ending
from cicore.errors import InputError
from cicore.model.solvable import Solvable

WARM_UP = 0.2
"""The seconds for which a method that works in pieces runs untimed, after its first call."""

PATIENCE = 5.0
"""Without a limit, a pass is repeated only while all of a method's passes fit into this many seconds."""

MEASURABLE = 0.1
"""Fewer seconds than this do not show how many cores were busy, since processor time may come in steps of 16 ms."""

LONGEST_MESSAGE = 300


@dataclass
class Pass:
    done: int = 0
    seconds: float = 0.0
    processor_seconds: float = 0.0
    cut_up: bool = False
    """Whether a function of a batch got it in several pieces, and so paid for several calls."""


class MethodError(Exception):
    """A method gave no answers."""

    def __init__(self, status: Ending, message: str) -> None:
        self.status = status
        super().__init__(message if len(message) <= LONGEST_MESSAGE else f"{message[:LONGEST_MESSAGE]}...")


class TimedMethod:
    """Call `begin` once, and then `repeat` in turns with the other methods."""

    def __init__(self, method: Any, problem: Solvable, limit: float | None, report: Callable[[int], None]) -> None:
        """`report` hears how many problems the pass has done, before each call."""
        self.method, self.problem, self.limit, self.report = method, problem, limit, report
        self.size = math.prod(problem.batch_shape)
        self.answers = np.full((self.size, *problem.answer_shape), np.nan, complex)
        self.passes: list[Pass] = []
        """The timed ones. The answers are those of the first."""
        self.status: Ending = "interrupted"
        self.note = ""

    def begin(self) -> None:
        """Warm up, and take the first pass."""
        try:
            if self.method is None:
                raise MethodError("declined", "was not given for this case")
            if isinstance(self.method, Saved):
                return self._take_saved(self.method)
            # The first call may compile. If it was of a few problems only, so may the next, which are of more.
            if self._work(Pass(), allowed=0.0).done < self.size:
                self._work(Pass(), allowed=min(WARM_UP, self.limit or math.inf))
            self.passes.append(Pass())
            self._work(self.passes[0], allowed=self.limit or math.inf, keep=True)
        except MethodError as error:
            return self._fail(error)
        if self.done == self.size:
            self.status, self.note = "done", ""
        else:
            self.status, self.note = "stopped", f"was stopped at the limit of {self.limit:g} s"

    def repeat(self, wanted: int) -> None:
        """Time another pass, if there are fewer whole ones than `wanted` and there is time for it."""
        if self.status != "done" or isinstance(self.method, Saved):
            return
        if sum(not each.cut_up for each in self.passes) >= wanted:
            return
        left = (self.limit or PATIENCE) - sum(each.seconds for each in self.passes)
        if self.passes[-1].seconds > left:
            return
        try:
            again = self._work(Pass(), allowed=left if self.limit else math.inf, whole=True)
        except MethodError as error:
            return self._fail(error)
        self.passes.append(again)

    @property
    def done(self) -> int:
        return self.passes[0].done if self.passes else 0

    @property
    def times(self) -> list[float]:
        """Each pass's time for one problem. One that was cut up counts only if there is no other."""
        complete = [each for each in self.passes if each.done == self.done > 0 and not math.isnan(each.seconds)]
        whole = [each for each in complete if not each.cut_up]
        return [each.seconds / each.done for each in whole or complete]

    @property
    def cores(self) -> float:
        seconds = sum(each.seconds for each in self.passes)
        return sum(each.processor_seconds for each in self.passes) / seconds if seconds > MEASURABLE else math.nan

    def _fail(self, error: MethodError) -> None:
        """Figures from the problems before the fault would flatter the method, so it gets none."""
        self.status, self.note, self.passes = error.status, str(error), []

    def _take_saved(self, saved: Saved) -> None:
        try:
            self.answers[:] = saved.answers(self.problem).reshape(self.answers.shape)
        except InputError as error:
            raise MethodError("unusable", f"cannot be used: {error}") from None
        timed = bool(saved.seconds.size)
        seconds = float(saved.seconds.mean()) * self.size if timed else math.nan
        self.passes = [Pass(self.size, seconds, math.nan)]
        self.status, self.note = "done", "was timed elsewhere" if timed else "came without times"

    def _work(self, progress: Pass, allowed: float, *, keep: bool = False, whole: bool = False) -> Pass:
        """Call the method on one piece after another, until the problems or the `allowed` seconds run out."""
        function = self.method.function if isinstance(self.method, OneAtATime) else self.method
        for piece in self._pieces(progress, allowed, whole):
            self.report(progress.done)
            try:
                processor, start = process_time(), perf_counter()
                returned = arrived(function(piece))
                seconds, processor = perf_counter() - start, process_time() - processor
            except NotImplementedError as error:
                raise MethodError("declined", f"declined: {error}".removesuffix(": ")) from None
            except (Exception, SystemExit) as error:
                which = f" on problem {progress.done}" * isinstance(self.method, OneAtATime)
                raise MethodError("raised", f"raised {type(error).__name__}{which}{_place(error)}: {error}") from None
            try:
                answers = answers_of(piece, returned).reshape(-1, *piece.answer_shape)
            except InputError as error:
                in_pieces = ". It is given its problems in pieces" * (piece.batch_shape != self.problem.batch_shape)
                raise MethodError("unusable", f"returned unusable {error}{in_pieces}") from None
            if keep:
                self.answers[progress.done : progress.done + len(answers)] = answers
            progress.seconds += seconds
            progress.processor_seconds += processor
            progress.cut_up = progress.done > 0 and not isinstance(self.method, OneAtATime)
            progress.done += len(answers)
            if progress.seconds >= allowed:
                break
        return progress

    def _pieces(self, progress: Pass, allowed: float, whole: bool) -> Iterator[Solvable]:
        """Single problems, or the whole batch, or under a limit as many as are done so far, if the time allows."""
        problem = copy.deepcopy(self.problem)
        if isinstance(self.method, OneAtATime):
            yield from (member(problem, number) for number in range(self.size))
        elif whole or self.limit is None or not problem.batch_shape:
            yield problem
        else:
            start = 0
            while start < len(problem):
                affordable = start * (allowed / progress.seconds - 1) if progress.seconds else start
                stop = start + max(1, int(min(start, affordable)))
                yield problem[start:stop]
                start = stop


def _place(error: BaseException) -> str:
    """The last line that ran in the method's own file."""
    frames = extract_tb(error.__traceback__)[1:]
    in_users_file = [frame for frame in frames if frame.filename == frames[0].filename]
    return f" at line {in_users_file[-1].lineno} of {Path(in_users_file[-1].filename).name}" if in_users_file else ""
