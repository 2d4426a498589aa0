"""Whatever a user passes as answers, as one array in the problem's shape."""

import math
from numbers import Number
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cicore.arrays import Array, Shape, as_array, numeric
from cicore.conformance.grading.points import answer_axes, in_beams, in_frames
from cicore.errors import InputError
from cicore.exchange.cases import formulation
from cicore.model.solution import Solution
from cicore.model.solvable import Solvable


class ShapedAnswers(NamedTuple):
    points: Array
    """Any further leading axes, then the problem's batch, and then one answer. NaN where there is none."""
    declared: Array
    """Where the answer was None or empty, which says that the problem is infeasible."""


def shaped(problem: Solvable, answers: Any) -> ShapedAnswers:
    """Axes of length 1 may be added or dropped, so a row is as good as a column."""
    batch, core = problem.batch_shape, problem.answer_shape
    if isinstance(answers, Solution):
        part = "beamformers" if in_beams(answers.problem) else "x"
        raise InputError(f"answers: got a Solution, expected an array; pass solution.{part}")
    given, absent = _joined([None] if answers is None and not batch else answers)
    points, absent = numeric("answers", given, complex), np.broadcast_to(absent, given.shape)
    if _squeezed(points.shape) == _squeezed(batch) and np.isnan(points).all():  # no member shows an answer's shape
        return ShapedAnswers(np.full(batch + core, np.nan, complex), absent.reshape(batch))
    shape = _leading_axes(problem, points.shape, real=given.dtype.kind != "c") + batch + core
    return ShapedAnswers(points.reshape(shape), np.asarray(absent.reshape(shape).all(answer_axes(problem))))


def stated(problem: Solvable, values: ArrayLike, shape: Shape) -> Array:
    """The value that is claimed for each answer."""
    if not problem.maximised:
        raise InputError(f"values: {formulation(problem)} is judged by its answers alone, so leave them out")
    claims = numeric("values", _joined(values)[0], float)
    if _squeezed(claims.shape) != _squeezed(shape):
        raise InputError(f"values: got shape {claims.shape}, expected {shape}, which is one γ for each problem")
    return claims.reshape(shape)


def _squeezed(shape: Shape) -> Shape:
    return tuple(n for n in shape if n != 1)


def _leading_axes(problem: Solvable, shape: Shape, *, real: bool) -> Shape:
    """The axes that the answers have before the problem's own, such as one of iterates."""
    batch, core = problem.batch_shape, problem.answer_shape
    wanted = batch + core
    if _squeezed(shape) == _squeezed(wanted):
        return ()
    size, in_parts = math.prod(shape), real and math.prod(shape) == 2 * math.prod(wanted)
    if size and not in_parts and shape[-len(wanted) :] == wanted:
        return shape[: -len(wanted)]

    what = "a frame x (..., L, N)" if in_frames(problem) else "x (..., N)"
    what = "beamformers (..., N, K)" if in_beams(problem) else what
    message = f"answers: got shape {shape}, expected {wanted}, which is {what} for each problem"
    if sorted(_squeezed(shape)) == sorted(_squeezed(wanted)):
        message += "; they look transposed, since the batch axes come first"
    elif in_parts:
        message += "; if these are real and imaginary parts, join them into complex numbers"
        message += ", and if they are two sets of answers, give them a complex type" * (shape[1:] == wanted)
    elif shape[-len(core) :] == core:
        message += f"; there are {size // math.prod(core):,} answers to {math.prod(batch):,} problems"
    raise InputError(message)


def _joined(given: Any) -> tuple[Array, Array]:
    """Nested lists as one array, and where a member was None or empty. That, or one NaN, fills its place with NaN."""
    if isinstance(given, np.ndarray) and given.dtype == object and given.ndim:
        given = list(given)
    if not isinstance(given, list | tuple) or all(isinstance(item, Number) for item in given):
        return as_array("answers", given), np.zeros((), bool)
    members = [_joined([] if item is None else item) for item in given]
    members = [(array, absent) if array.size else (np.array(np.nan), np.ones((), bool)) for array, absent in members]
    shapes = [array.shape for array, _ in members if not _blank(array)]
    shape = shapes[0] if shapes else max((array.shape for array, _ in members), key=math.prod)
    whole = as_array("answers", [np.full(shape, np.nan) if _blank(array) else array for array, _ in members])
    return whole, np.array(
        [np.broadcast_to(absent.all() if _blank(array) else absent, shape) for array, absent in members]
    )


def _blank(array: Array) -> bool:
    return array.dtype.kind in "fc" and bool(np.isnan(array).all())
