"""The methods that every paper compares with. A slow baseline flatters its rivals, so each is written for speed."""

from collections.abc import Callable
from functools import partial

import numpy as np

from cicore.api import solve
from cicore.arrays import Array, Real, squared_norm
from cicore.model import linear
from cicore.model.problems import CIProblem, Problem, checked
from cicore.model.solvable import Solvable, solvable

SPENDING = ("sinr", "mse")
"""The objectives that have no targets to meet, and gain from all the power that the limits allow."""


def baselines(problem: Solvable) -> dict[str, Callable[[Solvable], Array]]:
    """The usual rivals for problems of this kind, by name, as `compare` takes them. They serve any size.

    Args:
        problem: any problem or `Program`.

    Returns:
        Those that apply of these functions, each from a batch of problems to its answers.

        zero forcing                meets the users' targets exactly. If there are none, it is scaled to the limits.
        null-space zero forcing     also puts the radar in a null, where the problem protects one.
        regularised zero forcing    is the Wiener filter, scaled to the limits, where there are no targets.
        CVXPY                       is a model with parameters, compiled once and solved by Clarabel. There is none for
                                    `SDRSinrMax` and `SDRRobustPowerMin`, which are not one convex program.
        optimum                     is `solve`. Its time includes the certificate.

    >>> import cicore
    >>> list(baselines(cicore.SDRPowerMin(cicore.rayleigh(4, 2, seed=0), sinr=10.0)))
    ['zero forcing', 'CVXPY', 'optimum']
    """
    found: dict[str, Callable[[Solvable], Array]] = {}
    if isinstance(solvable(problem), Problem):
        found |= _linear_baselines(checked(problem))
    if not (problem.semidefinite or (problem.maximised and problem.structure.users == "beams")):
        found["CVXPY"] = _cvxpy
    return found | {"optimum": _optimum}


def _linear_baselines(problem: Problem) -> dict[str, Callable[[Solvable], Array]]:
    spends = problem.objective in SPENDING
    if spends and not np.isfinite(_most_power(problem)).all():
        return {}  # only the user's own constraints limit the power
    if not spends and not problem.settings.regions:
        return {}  # there are no users to serve
    found: dict[str, Callable[[Solvable], Array]] = {"zero forcing": _zero_forcing}
    if problem.link.M and (problem.objective == "interference" or np.isfinite(problem.settings.inr).any()):
        found["null-space zero forcing"] = partial(_zero_forcing, null_radar=True)
    if spends:
        found["regularised zero forcing"] = _regularised_zero_forcing
    return found


def _optimum(problem: Solvable) -> Array:
    return solve(problem).answer


def _cvxpy(problem: Solvable) -> Array:
    from cicore.conformance.comparison import cvxpy_baseline

    return cvxpy_baseline.answers(problem)


def _zero_forcing(given: Solvable, null_radar: bool = False) -> Array:
    problem = checked(given)
    link = problem.link
    nulls = link.M if null_radar else 0
    if link.K + nulls > link.N:
        raise NotImplementedError(f"it needs {link.K + nulls} antennas, and has {link.N}")
    if isinstance(problem, CIProblem):
        heard = problem.symbols
        if problem.objective != "mse":  # whose users all apply one gain, whatever their noise
            heard = heard * np.sqrt(problem.settings.sinr * link.effective_noise)
        answer = _precoded(linear.users_and_radar(link) if nulls else link.H, heard)
    else:
        answer = linear.zero_forcing(link, sinr=problem.settings.sinr, null_radar=null_radar)
    return _finished(problem, answer, radar_hears=not nulls)


def _regularised_zero_forcing(given: Solvable) -> Array:
    problem = checked(given)
    H, alpha = problem.link.H, problem.link.effective_noise.sum(-1) / _most_power(problem)
    answer = _precoded(H, problem.symbols, alpha) if isinstance(problem, CIProblem) else linear.wiener_beams(H, alpha)
    return _finished(problem, answer, radar_hears=True)


def _precoded(B: Array, heard: Array, alpha: Real | None = None) -> Array:
    """x = B*(BᵀB* + αI)⁻¹y, where y is `heard` and then zeros. The grader, not this, checks its accuracy."""
    conjugate, K = B.conj(), heard.shape[-1]
    gram = linear.gram_matrix(B, conjugate, alpha)
    shared = heard.ndim > 1 and gram.shape[-3:-2] in ((), (1,))  # many vectors of symbols have one channel
    try:
        if shared:
            beams = conjugate @ np.linalg.inv(gram)[..., :K]
            return np.asarray(heard @ beams.reshape(*beams.shape[:-3], -1, K).mT)
        wanted = np.concatenate([heard, np.zeros((*heard.shape[:-1], B.shape[-1] - K))], -1)
        return np.asarray(np.matvec(conjugate, np.linalg.solve(gram, wanted[..., None])[..., 0]))
    except np.linalg.LinAlgError:  # one singular member must not cost the others their answers
        return np.asarray(np.matvec(conjugate @ np.linalg.pinv(gram, hermitian=True)[..., :K], heard))


def _finished(problem: Problem, answer: Array, *, radar_hears: bool) -> Array:
    """The answer in the batch's shape, and at the limits if the objective gains by that."""
    if problem.objective in SPENDING:
        with np.errstate(all="ignore"):
            factor = 1 / np.sqrt(_share_of_limits(problem, answer, radar_hears))
            answer = answer * (factor[..., None] if problem.symbol_level else factor[..., None, None])
    return np.broadcast_to(answer, problem.batch_shape + problem.answer_shape)


def _share_of_limits(problem: Problem, answer: Array, radar_hears: bool) -> Array:
    """The largest share of the budget, a peak or a radar limit that an answer takes. A frame has one share."""
    link, T = problem.link, answer[..., None] if problem.symbol_level else answer
    peak, inr = problem.settings.peak, problem.settings.inr
    power = squared_norm(T.reshape(*T.shape[:-2], -1))
    share = (power.mean(-1, keepdims=True) if problem.block else power) / problem.settings.budget
    if peak is not None:
        share = np.maximum(share, (squared_norm(T) / peak).max(-1))
    if radar_hears and link.G is not None and np.isfinite(inr).any():
        share = np.fmax(share, np.fmax.reduce(squared_norm(link.G.mT @ T) / inr, -1) / link.radar_noise)
    return np.asarray(share.max(-1, keepdims=True) if problem.block else share)


def _most_power(problem: Problem) -> Real:
    """What the budget and the peak limits allow."""
    budget, peak = problem.settings.budget, problem.settings.peak
    return budget if peak is None else np.minimum(budget, (peak + np.zeros(problem.link.N)).sum(-1))
