"""The active-set method finds the nearest point among half-spaces, discs and one ball, with no help from the others."""

import numpy as np
import pytest

import cicore
from cicore import Ball, Constraints, Equal, HalfSpace, Program
from verification.support.nominal import CLOSE, attempt

N, K, M = 8, 3, 2
CHIRP = 4 * np.exp(1j * np.pi * np.arange(N) ** 2 / N)
CASES = {
    "ball": (cicore.CIPowerMin, {"subject_to": [Ball(14.0, CHIRP)]}),
    "each kind": (
        cicore.CIPowerMin,
        {"subject_to": [HalfSpace(CHIRP, 9.0), Equal(np.eye(N)[0], 2j), Ball(1.0, 3 - 2j, np.eye(N)[1])]},
    ),
    "least squares": (cicore.CILeastSquares, {"target": CHIRP, "order": None, "constellation": cicore.qam(16)}),
    "within a budget": (cicore.CILeastSquares, {"target": 2 * CHIRP, "budget": 120.0}),
    "within a ball": (cicore.CILeastSquares, {"target": 2 * CHIRP, "subject_to": [Ball(13.0, 1j)], "strict": True}),
}


def drawn(case, count, gain=1.0):
    kind, given = CASES[case]
    link = cicore.rayleigh(N, K, M, count, seed=1)
    link = cicore.Link(gain * link.H, gain * link.G, gain * link.F, user_noise=gain**2, radar_noise=gain**2)
    symbols = cicore.random_symbols(given.get("constellation", 4), (count, K), seed=2)
    return kind(link, symbols, **{"order": 4, "sinr": 40.0, "inr": [0.0, 3.0]} | given)


@pytest.fixture(autouse=True)
def _without_the_general_method(monkeypatch):
    from cicore.fast import route

    monkeypatch.setattr(route, "_by_general", route.blank)


@pytest.mark.parametrize("case", CASES)
def test_it_settles_97_in_100_rayleigh_draws_and_a_ball_makes_some_infeasible(case):
    solution = attempt(drawn(case, 200), "newton")
    assert np.mean(solution.optimal | solution.infeasible) >= 0.97
    assert solution.optimal.mean() > 0.2
    assert solution.infeasible.any() or case in ("each kind", "least squares")


@pytest.mark.parametrize("case", CASES)
def test_its_values_and_multipliers_are_the_cone_solvers_at_the_scale_of_a_link_budget(case):
    problem = drawn(case, 6, gain=1e-7)
    expected, solution = cicore.solve(problem, "conic"), cicore.solve(problem, "newton")
    assert solution.status.tolist() == expected.status.tolist()
    np.testing.assert_allclose(solution.value, expected.value, rtol=CLOSE)
    for name, part in expected.dual[expected.optimal].parts().items():
        found = getattr(solution.dual[expected.optimal], name)
        np.testing.assert_allclose(found, part, atol=5e-3 * np.abs(part).max(), err_msg=name)


def test_a_member_gets_what_it_would_alone():
    problem = drawn("ball", 11)
    alone = [cicore.solve(problem[i], "newton").value for i in range(11)]
    assert cicore.solve(problem, "newton").value.tolist() == alone


def test_a_cap_on_the_norm_is_a_ball_about_the_origin():
    distance = Constraints("distance", b=[[-3, -4j]])
    cap = Constraints("cap", delta=2, d=4)
    solution = cicore.solve(Program(2, [cap], "squares", distance), "newton")
    assert solution.optimal
    np.testing.assert_allclose(solution.x, [1.2, 1.6j])


def test_an_aim_that_is_feasible_is_the_answer_exactly():
    solution = cicore.solve(Program(2, [Constraints("cap", delta=1, d=1), Constraints("h", c=[[1, 2]], d=1)]), "newton")
    assert solution.optimal
    assert not solution.x.any()
