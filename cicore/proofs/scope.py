"""What `Statement` reads. Anything else is refused, since a proof that overlooked it would be of another problem."""

import math

from cicore.errors import InputError, require
from cicore.model.constraints import Ball, Equal, HalfSpace
from cicore.model.problems import PROBLEMS, Problem
from cicore.model.solvable import Solvable, solvable

MAX_ANTENNAS, MAX_CHANNELS, MAX_BATCH = 512, 128, 10**6
MAX_ROWS, MAX_FRAME = 1024, 4096

STATED = (
    *("CIPowerMin", "CIInterferenceMin", "CIRobustPowerMin", "CIRobustInterferenceMin", "CISinrMax"),
    *("CILeastSquares", "SDRPowerMin", "SDRInterferenceMin", "SDRSinrMax"),
)
READ = (
    *("link", "symbols", "order", "constellation", "sinr", "inr", "peak", "budget", "errors", "bound"),
    *("strict", "block", "subject_to", "target", "A"),
)
REASONS = {
    "SDRRobustPowerMin": "SDRRobustPowerMin (P11), which prove does not cover, since its bound is semidefinite",
    "regions": "regions=False, which prove does not cover",
    "Program": "a Program, which prove does not cover, since it states each problem anew from its arguments",
}


def check_provable(problem: Problem) -> None:
    """Raise what `prove` would, before any work is done."""
    if name := next(iter(_unknown(solvable(problem))), None):
        what = REASONS.get(name, f"{name}, which prove does not cover")
        raise InputError(f"problem: got {what}; solve still certifies it in floating point")
    link, frame = problem.link, problem.answer_shape[0] if problem.block else 1
    members = math.prod(problem.batch_shape) * frame
    if link.N > MAX_ANTENNAS or link.K + link.M > MAX_CHANNELS or members > MAX_BATCH:
        raise InputError(
            f"problem: got N = {link.N}, K + M = {link.K + link.M} and a batch of {members:,}, expected at most "
            f"prove's limits of {MAX_ANTENNAS}, {MAX_CHANNELS} and {MAX_BATCH:,}"
        )
    matrices = [getattr(owner, "A", None) for owner in (problem, *problem.subject_to)]
    rows = len(problem.subject_to) + sum(A.shape[-2] for A in matrices if A is not None)
    if rows > MAX_ROWS or frame > MAX_FRAME:
        raise InputError(
            f"problem: got {rows:,} constraints and rows of A, and a frame of {frame:,}, expected at most "
            f"prove's limits of {MAX_ROWS:,} and {MAX_FRAME:,}"
        )
    require("flint", extra="prove", feature="prove")


def _unknown(problem: Solvable) -> list[str]:
    """The names of whatever `Statement` would overlook. A subclass may state anything, so it is unknown too."""
    if not isinstance(problem, Problem) or type(problem) not in map(PROBLEMS.get, STATED):
        return [type(problem).__name__]
    added = [type(each).__name__ for each in problem.subject_to if type(each) not in (Ball, HalfSpace, Equal)]
    return added + [name for name in problem.arguments if name not in READ]
