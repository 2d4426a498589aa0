"""For beamformers, `duality` takes a peak limit as a radar antenna whose channel is a unit vector."""

import numpy as np
import pytest

import cicore
from verification.support.nominal import CLOSE

LINK = cicore.rayleigh(6, 3, 2, 8, seed=3, radar_noise=1.7)
SHARES = np.array([0.2, 0.3, np.inf, 0.25, 0.15, 0.3])
PROBLEMS = {
    "power": cicore.SDRPowerMin(LINK, sinr=[4.0, 6.0, 9.0], inr=[0.0, 3.0], peak=25 * SHARES),
    "power, no radar": cicore.SDRPowerMin(LINK, sinr=6.0, peak=3.5),
    "sinr": cicore.SDRSinrMax(LINK, budget=30.0, inr=3.0, peak=30 * SHARES),
    "sinr, no budget": cicore.SDRSinrMax(LINK, budget=np.inf, peak=5.0),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_it_agrees_with_the_cone_solver_and_the_reference_checker_where_the_limits_bind(name):
    problem = PROBLEMS[name]
    expected, solution = cicore.solve(problem, "conic"), cicore.solve(problem, "duality")
    assert solution.status.tolist() == expected.status.tolist()
    np.testing.assert_allclose(solution.value, expected.value, rtol=CLOSE)
    assert ((np.abs(solution.answer) ** 2).sum(-1) > 0.9999 * problem.peak).any(-1).sum() >= 2
    defined = cicore.certify(problem, solution.answer, solution.dual)
    assert defined.optimal.tolist() == solution.optimal.tolist()
    assert defined.infeasible.tolist() == solution.infeasible.tolist()
    np.testing.assert_allclose(defined.gap, solution.certificate.gap, atol=1e-9)


def test_one_user_with_a_peak_limit_alone_gets_equal_gain_transmission():
    h = np.array([3.0, 4j, -1 + 1j])
    solution = cicore.solve(cicore.SDRSinrMax(cicore.Link(h[:, None]), budget=np.inf, peak=2.0), "duality")
    assert solution.value == pytest.approx(2.0 * np.abs(h).sum() ** 2, rel=CLOSE)


def test_too_many_limits_are_refused_by_number():
    problem = cicore.SDRPowerMin(cicore.rayleigh(513, 1, seed=0), sinr=1.0, peak=1.0)
    with pytest.raises(cicore.InputError, match="513 peak limits; expected at most the limit of 512"):
        cicore.solve(problem, "duality")
