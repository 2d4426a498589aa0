"""The two checkers never contradict each other, and no forgery moves an enclosure off the optimum."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cicore
from verification.options import each_problem_and_option, varied
from verification.plugins.coverage import count
from verification.plugins.extras import needs
from verification.proofs.variants import CONSTELLATIONS, PROVABLE, provable
from verification.strategies import WELL_POSED, a_handful, gaussian, generators
from verification.support.forgeries import one_entry_at_a_time

flint = needs("flint")
pytestmark = pytest.mark.filterwarnings("ignore:inr")

from cicore.proofs.balls import stretch  # noqa: E402
from cicore.proofs.enclosure import BITS, enclose  # noqa: E402


def from_solution(solution, answer=None, dual=None):
    answer = solution.answer if answer is None else answer
    return enclose(solution.problem, answer, np.asarray(solution.value), dual or solution.dual.parts())


@pytest.mark.filterwarnings("ignore::cicore.SolveWarning")
@pytest.mark.covers("enclosed", "infeasible, or with no SINR to be had")
@pytest.mark.parametrize("kind", PROVABLE)
@given(data=st.data())
def test_the_floating_point_bound_never_passes_the_proved_one(kind, data):
    solution = cicore.solve(data.draw(provable(kind)))
    proof = from_solution(solution)
    count(enclosed=proof.width <= 1e-7)
    count(
        **{"infeasible, or with no SINR to be had": proof.infeasible or (kind.objective == "sinr" and proof.lower == 0)}
    )
    assert proof.lower <= proof.upper
    if kind.objective == "sinr":
        assert solution.certificate.upper_bound >= proof.lower
    else:
        assert solution.certificate.lower_bound <= proof.upper
    assert proof.infeasible or not solution.infeasible


def scaled(old, factor):
    """An argument with each radius, limit or right side multiplied."""
    if isinstance(old, tuple):
        return [scaled(each, factor) for each in old]
    if isinstance(old, cicore.ErrorBounds | cicore.Ball | cicore.HalfSpace | cicore.Equal):
        return type(old)(
            **{name: part if name in ("A", "a", "center") else factor * part for name, part in vars(old).items()}
        )
    return factor * old


@pytest.mark.filterwarnings("ignore::cicore.SolveWarning")
@pytest.mark.covers("below the optimum", "above the optimum")
@pytest.mark.parametrize("name", ["sinr", "inr", "budget", "peak", "errors", "subject_to"])
@given(data=st.data(), factor=st.sampled_from([0.7, 1.5, 1 - 1e-5, 1 + 1e-5, 0.1, 10.0]))
def test_the_solution_of_an_easier_or_a_harder_problem_still_encloses_this_ones_optimum(name, data, factor):
    problem = data.draw(provable(tuple(kind for kind in PROVABLE if name in kind.fields), WELL_POSED, name))
    new = scaled(getattr(problem, name), factor)
    true, other = from_solution(cicore.solve(problem)), cicore.solve(problem.replace(**{name: new}))
    false = enclose(problem, other.answer, np.asarray(other.value), other.dual.parts())
    count(**{"below the optimum": other.value < true.lower, "above the optimum": other.value > true.upper})
    assert false.lower <= true.upper
    assert false.upper >= true.lower


@pytest.mark.covers("point accepted", "point refused", "bound above 0")
@given(provable(PROVABLE, WELL_POSED), generators, st.sampled_from([1e-12, 1e-7, 1e-3, 0.3, 30.0]))
def test_forged_points_and_multipliers_still_enclose_the_optimum(problem, rng, size):
    def forged(part):
        noise = gaussian(rng, *part.shape)
        return part + size * np.abs(part).max(initial=1e-3) * (noise if np.iscomplexobj(part) else noise.real)

    solution = cicore.solve(problem)
    true = from_solution(solution)
    answer = forged(np.nan_to_num(solution.answer, nan=1.0)) * (1 - size)
    false = from_solution(solution, answer, {name: forged(part) for name, part in solution.dual.parts().items()})
    count(**{"point accepted": false.upper < math.inf, "point refused": false.upper == math.inf})
    count(**{"bound above 0": false.lower > 0})
    assert false.lower <= true.upper
    assert false.upper >= true.lower


@each_problem_and_option()
@a_handful
@given(data=st.data(), rng=generators)
def test_no_change_to_one_multiplier_proves_a_bound_that_passes_the_optimum(kinds, using, data, rng):
    problem = data.draw(varied(kinds, WELL_POSED, using=using, radar=True))
    solution = cicore.solve(problem)
    true, forgeries = from_solution(solution), one_entry_at_a_time(solution.dual, rng)
    no_point = np.full_like(solution.answer, math.nan)
    for parts in zip(*forgeries.values(), strict=True):
        false = from_solution(solution, no_point, dict(zip(forgeries, parts, strict=True)))
        assert false.lower <= true.upper
        assert false.upper >= true.lower
        assert not (false.infeasible and solution.optimal)


PAPERS = cicore.CIPowerMin(cicore.rayleigh(8, 4, 4, seed=0), [1, 1j, -1, 1j], order=4, sinr=100.0, inr=[1, 0, 1, 9])


@pytest.mark.parametrize("junk", [0.0, math.nan, math.inf, -1.0, 1e300, 1e-320])
def test_worthless_candidates_prove_nothing_false(junk):
    solution = cicore.solve(PAPERS)
    parts = {name: np.full_like(part, junk) for name, part in solution.dual.parts().items()}
    proof = from_solution(solution, np.full_like(solution.answer, junk), parts)
    assert proof.lower <= solution.value <= proof.upper
    assert not proof.infeasible


def test_a_point_that_is_not_repaired_into_the_feasible_set_gives_no_upper_bound(monkeypatch):
    solution = cicore.solve(PAPERS)
    monkeypatch.setattr("cicore.proofs.repair._step", lambda *_: (solution.x[:, None] * (1 - 1e-8), 1.0))
    assert from_solution(solution, solution.x * (1 - 1e-8)).upper == math.inf


def test_a_negative_multiplier_cannot_count_a_slack_user():
    # One antenna serves both users with x = 2. Weighing the slack one negatively would suggest that more is needed.
    problem = cicore.CIPowerMin(cicore.Link([[1, 1]]), [1, 1], order=2, sinr=[4, 1])
    forged = {"lam": np.array([[1, 1], [-0.9, -0.9]]), "mu": np.zeros(0)}
    assert enclose(problem, np.array([2.0]), np.array(4.0), forged).lower <= 4


def test_a_negative_multiplier_cannot_turn_a_half_space_around():
    # x = 1 is optimal, and x ≤ 5 is slack. Read the other way, that would ask for a power of 25.
    problem = cicore.CIPowerMin(cicore.Link([[1]]), [1], order=2, sinr=1, subject_to=[cicore.HalfSpace([-1], -5)])
    forged = {"lam": np.zeros((1, 2)), "mu": np.zeros(0), "eta": np.array([-1.0 + 0j])}
    assert enclose(problem, np.ones(1), np.array(1.0), forged).lower <= 1


def test_nulls_that_leave_only_silence_are_proved_infeasible_whatever_other_limits_allow():
    link = cicore.Link([[1], [1]], [[1, 1], [1, -1]])
    loose = cicore.Ball(1e3, A=[[1, 2]])
    problem = cicore.CILeastSquares(link, [1], order=2, sinr=1, target=1, budget=1e9, inr=0, subject_to=[loose])
    users_alone = {"lam": np.ones((1, 2)), "mu": np.zeros(2), "eta": np.zeros(3)}
    assert cicore.certify(problem, None, cicore.Dual(**users_alone)).infeasible
    assert enclose(problem, np.full(2, math.nan), np.array(math.nan), users_alone).infeasible


def test_a_multiplier_cannot_count_an_antenna_that_has_no_limit():
    # x = (1, 1) is optimal. The multiplier asks for a null at the radar, which would double the power.
    problem = cicore.CIPowerMin(cicore.Link([[1], [1]], [[1], [0]]), [1], order=2, sinr=4)
    assert enclose(problem, np.ones(2), np.array(2.0), {"lam": np.array([[1, 0]]), "mu": np.ones(1)}).lower <= 2


@pytest.mark.parametrize(("peak", "infeasible"), [(math.inf, True), (1e30, False), (1e17, True)])
def test_a_cap_on_the_power_is_the_ceiling_however_high_it_is(peak, infeasible):
    # Opposite symbols on nearly the same channel need x = (1, −2e9). Only multipliers are offered.
    problem = cicore.CIPowerMin(cicore.Link([[1, 1], [0, 1e-9]]), [1, -1], order=2, sinr=1, peak=peak)
    multipliers = {"lam": np.ones((2, 2)), "mu": np.zeros(0), "xi": np.zeros(2)}
    proof = enclose(problem, np.full(2, np.nan), np.array(np.nan), multipliers)
    assert proof.lower > 3.9e18
    assert proof.infeasible == infeasible


def test_a_point_that_meets_only_some_of_the_equalities_or_only_the_estimated_null_gives_no_upper_bound():
    points, link = cicore.qam(16), cicore.Link([[1, 1], [1, 1]], [[1], [0]])
    unequal = cicore.CIPowerMin(link, points[[5, 5]], constellation=points, sinr=[1, 4])
    uncertain = cicore.CIRobustPowerMin(link, [1, 1], order=4, sinr=1, inr=0, errors=cicore.ErrorBounds(g=0.1))
    for problem, x in ((unequal, [0, points[5]]), (uncertain, [0, 2])):
        nothing = {"lam": np.zeros((2, 2)), "mu": np.zeros(1)}
        assert enclose(problem, np.array(x, complex), np.array(1.0), nothing).upper == math.inf


@pytest.mark.parametrize("kind", PROVABLE)
def test_rayleigh_draws_of_the_papers_size_are_enclosed_to_eight_digits(kind):
    psk = {"symbols": cicore.random_symbols(4, (20, 4), seed=1), "order": 4, "errors": cicore.ErrorBounds(*[0.01] * 3)}
    others = [
        {"symbols": cicore.random_symbols(points, (6, 4), seed=2), "constellation": points, "peak": 20.0}
        | {"errors": cicore.ErrorBounds(g=0.01)}
        for points in CONSTELLATIONS * kind.symbol_level
    ]
    limits = {"inr": 10.0} | ({"target": 1.0} if "target" in kind.fields else {"budget": 60.0})
    for offered in (psk, *others):
        given = {name: value for name, value in (offered | limits).items() if name in kind.fields}
        draws = len(offered["symbols"])
        proof = cicore.prove(kind(cicore.rayleigh(8, 4, 4, draws, seed=0), sinr=10.0, **given))
        assert np.count_nonzero(proof.infeasible) <= draws / 2
        assert proof.width[~proof.infeasible].max() <= 1e-8


@pytest.mark.parametrize(("budget", "accepted"), [(2.49, False), (2.51, True)])
def test_points_that_serve_a_frame_give_an_upper_bound_only_within_its_budget(budget, accepted):
    # The symbols need powers of 1 and 4.
    given = {"order": 2, "sinr": [[1], [4]], "budget": budget, "block": True}
    problem = cicore.CIInterferenceMin(cicore.Link([[1]], [[1]]), [1], **given)
    nothing = {"lam": np.zeros((2, 1, 2)), "mu": np.zeros((2, 1))}
    assert (enclose(problem, np.array([[1.0], [2.0]]), np.array(2.5), nothing).upper < math.inf) == accepted


def test_no_claimed_factor_takes_a_frame_past_its_budget():
    # An inner point of 16QAM has a power of 0.2, so the optimum is 4.
    points = cicore.qam(16)
    problem = cicore.CISinrMax(cicore.Link([[1]]), points[[[5], [5]]], constellation=points, budget=0.8, block=True)
    nothing = {"lam": np.zeros((2, 1, 2)), "mu": np.zeros((2, 0))}
    for claimed in (3.9, 4.1, 400.0):
        assert enclose(problem, points[[[5], [5]]] * [[1], [claimed]], np.array(claimed), nothing).lower <= 4 + 1e-14


@pytest.mark.parametrize("kind", [cicore.CISinrMax, cicore.CIInterferenceMin, cicore.CILeastSquares])
def test_frames_that_spend_their_whole_budget_are_enclosed_to_seven_digits(kind):
    link, frames = cicore.rayleigh(6, 3, 3, (3, 1), seed=0), cicore.random_symbols(4, (3, 12, 3), seed=1)
    least = cicore.solve(cicore.CIPowerMin(link, frames, order=4, sinr=10.0)).power.mean(-1, keepdims=True)
    target = {"target": 5.0} if "target" in kind.fields else {}
    problem = kind(link, frames, order=4, sinr=10.0, budget=1.2 * least, block=True, **target)
    assert cicore.solve(problem).power == pytest.approx(1.2 * least[:, 0], rel=1e-5)
    assert cicore.prove(problem).width.max() <= 1e-7


@pytest.mark.filterwarnings("ignore::cicore.SolveWarning")
@pytest.mark.parametrize("index", [0, slice(2)])
def test_a_loose_first_solve_is_followed_by_a_tighter_one(index):
    problem = PAPERS.replace(sinr=[[100.0], [50.0]])[index]
    loose = cicore.solve(problem, "gradient-projection", tol=0.1, max_iterations=3)
    assert np.all(from_solution(loose).width > 1e-8)
    proof = cicore.proofs.prove_from(loose)
    assert np.all(proof.width <= 1e-8)
    assert proof.upper == pytest.approx(cicore.solve(problem).value, rel=1e-6)


def test_multipliers_whose_sum_has_a_negative_gain_say_nothing_of_the_largest_sinr():
    # Both users hear x. The first pins it at 10t(1 + j)/√10, which is deep inside the region of the second.
    symbols = np.array([1 + 1j, 3 + 3j]) / math.sqrt(10)
    problem = cicore.CISinrMax(cicore.Link([[1, 1]]), symbols, constellation=cicore.qam(16), sinr=[100, 1], budget=20)
    forged = {"lam": np.array([[-1, -1], [1, 1]]), "mu": np.zeros(0)}
    assert enclose(problem, np.full(1, math.nan), np.array(math.nan), forged).upper >= 1


@pytest.mark.parametrize("gain", [1e-6, 1.0, 1e6])
@pytest.mark.parametrize(("apart", "infeasible"), [(1e-7, False), (1e-9, True)])
def test_the_ceiling_is_1e16_times_what_one_user_needs_in_any_units(gain, apart, infeasible):
    # Opposite symbols on channels this near each other take 4/apart² times the power of either.
    problem = cicore.CIPowerMin(cicore.Link(gain * np.array([[1, 1], [0, apart]])), [1, -1], order=2, sinr=1)
    multipliers = {"lam": np.ones((2, 2)), "mu": np.zeros(0)}
    assert enclose(problem, np.full(2, math.nan), np.array(math.nan), multipliers).infeasible == infeasible


@given(generators, st.integers(1, 4), st.integers(0, 2), st.sampled_from([1e-6, 1.0, 1e6]))
def test_the_stretch_of_a_matrix_is_just_above_the_inverse_of_its_least_singular_value(rng, N, extra, size):
    A = size * gaussian(rng, N + extra, N)
    with flint.ctx.workprec(BITS):
        found = float(stretch(flint.acb_mat(A.tolist()).tolist()))
    assert 1 - 1e-9 <= found * np.linalg.svd(A, compute_uv=False)[-1] <= N ** (1 / 32) + 1e-9
