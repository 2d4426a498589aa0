"""The two checkers never contradict each other, and no forgery moves an enclosure off the optimum."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cicore
from verification.coverage import count
from verification.extras import needs
from verification.strategies import NOMINAL, gaussian, generators, problems

needs("flint")

from cicore.proofs.enclosure import enclose  # noqa: E402

PROVABLE = (*NOMINAL, cicore.CIRobustPowerMin)


def from_solution(solution, answer=None, dual=None):
    answer = solution.answer if answer is None else answer
    return enclose(solution.problem, answer, np.asarray(solution.value), dual or solution.dual.parts())


@pytest.mark.filterwarnings("ignore::cicore.SolveWarning")
@pytest.mark.covers("enclosed", "infeasible")
@pytest.mark.parametrize("kind", PROVABLE)
@given(data=st.data())
def test_the_floating_point_bound_never_passes_the_proved_one(kind, data):
    solution = cicore.solve(data.draw(problems(kind)))
    proof = from_solution(solution)
    count(enclosed=proof.width <= 1e-8, infeasible=proof.infeasible)
    assert proof.lower <= proof.upper
    assert solution.certificate.lower_bound <= proof.upper
    assert proof.infeasible or not solution.infeasible


@pytest.mark.covers("point accepted", "point refused", "bound above 0")
@given(problems(PROVABLE, ("well-posed",)), generators, st.sampled_from([1e-12, 1e-7, 1e-3, 0.3, 30.0]))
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


@pytest.mark.parametrize("kind", PROVABLE)
def test_rayleigh_draws_of_the_papers_size_are_enclosed_to_eight_digits(kind):
    offered = {
        "symbols": cicore.random_symbols(4, (30, 4), seed=1),
        "order": 4,
        "inr": 10.0,
        "budget": 60.0,
        "errors": cicore.ErrorBounds(0.01, 0.01, 0.01),
    }
    arguments = {name: value for name, value in offered.items() if name in kind.__init__.__code__.co_varnames}
    proof = cicore.prove(kind(cicore.rayleigh(8, 4, 4, 30, seed=0), sinr=10.0, **arguments))
    assert np.count_nonzero(proof.infeasible) < 15
    assert proof.width[~proof.infeasible].max() <= 1e-8
