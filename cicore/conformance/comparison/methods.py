"""Methods that are not a function of a batch: a function of one problem, and answers that were saved."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cicore.arrays import Array, as_array, positive
from cicore.conformance.grading.answers import shaped
from cicore.errors import InputError
from cicore.exchange import files
from cicore.exchange.inputs.loading import answers_to
from cicore.model.problems import checked
from cicore.model.solution import Solution
from cicore.model.solvable import Solvable


def answers_of(problem: Solvable, returned: Any) -> Array:
    """What a method returned, as one answer for each member. NaN stands for none."""
    points = shaped(problem, returned.answer if isinstance(returned, Solution) else returned).points
    wanted = problem.batch_shape + problem.answer_shape
    if points.shape != wanted:
        raise InputError(f"answers: got shape {points.shape}, expected {wanted}, which is one answer for each problem")
    return points


def arrived(returned: Any) -> Any:
    """An array from a GPU or from JAX may not be computed yet. This waits for it, and so belongs inside the clock."""
    return as_array("answers", returned) if hasattr(returned, "__array__") else returned


def member(problem: Solvable, number: int) -> Solvable:
    """One member of a batch, counting through all of its axes."""
    return problem[np.unravel_index(number, problem.batch_shape)] if problem.batch_shape else problem


@dataclass(frozen=True)
class OneAtATime:
    """A method for `compare`, from a function that answers one problem, or returns None if it finds no answer.

    `compare` takes each problem out of its batch before it starts the clock.

    >>> import cicore
    >>> problem = cicore.CIPowerMin(cicore.Link([[2.0]]), [[1], [-1]], order=4, sinr=16.0)
    >>> print(OneAtATime(lambda one: 2 * one.symbols)(problem).real.ravel())
    [ 2. -2.]
    """

    function: Callable[[Any], Any]

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError(f"function: got {type(self.function).__name__}, expected a function of one problem")

    def __call__(self, problem: Solvable) -> Array:
        members = (member(problem, number) for number in range(math.prod(problem.batch_shape)))
        answers = [answers_of(one, self.function(one)) for one in members]
        return np.reshape(answers, problem.batch_shape + problem.answer_shape)


class Saved:
    """A method for `compare`, from the answers to one case that were found and timed elsewhere, as in MATLAB.

    Args:
        answers: an array as `score` takes it, or a file as `cicore certify` reads it.
        seconds: the time for one problem, or a time for each. For a file, it may be the name of a variable, and is by
            default the variable `seconds`, if there is one.
        variable, axes: the answers' name and layout in the file, such as "X" and "NB", where those are in doubt.

    Raises:
        InputError: if the file or the times cannot be read.

    >>> Saved([[1.0], [2.0]], seconds=[0.25, 0.75]).seconds.mean().item()
    0.5
    """

    def __init__(
        self,
        answers: ArrayLike | os.PathLike[str],
        seconds: ArrayLike | None = None,
        *,
        variable: str | None = None,
        axes: str | None = None,
    ) -> None:
        self._path = os.fspath(answers) if isinstance(answers, str | os.PathLike) else None
        self._answers, self._variable, self._axes = answers, variable, axes
        if self._path is not None:
            seconds = _times_in(self._path, seconds)
        elif variable is not None or axes is not None:
            raise InputError("variable and axes: they are for a file, so leave them out, and put the batch axes first")
        self.seconds: Array = np.ravel(
            [] if seconds is None else positive("seconds", seconds, zero=True, decibels=False)
        )
        """Empty if no time is known."""

    def answers(self, problem: Solvable) -> Array:
        """In the problem's shape."""
        count = math.prod(problem.batch_shape)
        if self.seconds.size not in (0, 1, count):
            raise InputError(
                f"seconds: got {self.seconds.size:,} times, expected one, or one for each of {count:,} problems"
            )
        if self._path is None:
            return answers_of(problem, self._answers)
        return answers_of(problem, answers_to(checked(problem), self._path, self._variable, self._axes))


def _times_in(path: str, seconds: ArrayLike | None) -> ArrayLike | None:
    tree = files.read(path)
    if seconds is None and isinstance(tree, dict) and "seconds" in tree:
        seconds = "seconds"
    return files.numbers(seconds, files.member(tree, seconds)) if isinstance(seconds, str) else seconds
