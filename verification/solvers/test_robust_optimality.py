"""P13 and P11: the methods agree, and no forged multipliers earn a false status."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cicore
from verification.plugins.coverage import count, record
from verification.plugins.extras import needs
from verification.strategies import ORDINARY, gaussian, generators, plenty
from verification.support.robust import P11, P13, robust, uncertain


@pytest.mark.covers("feasible", "active", "infeasible")
@plenty
@given(robust(P13, (*ORDINARY, "rank-deficient", "badly-scaled")))
def test_the_methods_agree_on_p13_and_each_certifies_the_other_right(problem):
    needs("numba")
    newton, conic = cicore.solve(problem, "newton"), cicore.solve(problem, "conic")
    assert newton.status == conic.status != "failed"
    if record(newton):
        assert newton.value == pytest.approx(conic.value, rel=1e-5, abs=0)
        assert cicore.certify(problem, newton.x, conic.dual, 1e-5).optimal
        assert cicore.certify(problem, conic.x, newton.dual, 1e-5).optimal


def disturbed(dual, rng, count):
    """Multipliers from barely off the true ones to unrelated, of any sign and of any size."""
    amount, scale = 10.0 ** rng.uniform(-9, 2, count), 10.0 ** rng.choice([0, 0, -200, -20, 20, 200], count)

    def disturb(part):
        noise = gaussian(rng, count, *part.shape) if np.iscomplexobj(part) else rng.normal(size=(count, *part.shape))
        size = np.abs(part) + rng.choice([0, 1], (count,) + (1,) * part.ndim) * np.abs(dual.lam).max()
        return ((part + (amount * (noise * size).T).T).T * scale).T

    return cicore.Dual(**{name: disturb(part) for name, part in dual.parts().items()})


@pytest.mark.parametrize("kind", [P13, P11])
@pytest.mark.covers("feasible", "active", "nearly tight")
def test_no_multipliers_at_all_bound_above_a_feasible_point_or_make_a_dearer_one_optimal(kind):
    @given(uncertain(kind), generators)
    def check(problem, rng):
        solution = cicore.solve(problem)
        if record(solution):
            duals = disturbed(solution.dual, rng, 100)
            alone = cicore.certify(problem, None, duals)
            count(**{"nearly tight": alone.lower_bound.max() > 0.999 * solution.value})
            assert not alone.infeasible.any()
            assert np.all(alone.lower_bound <= solution.value * (1 + 10 * problem.default_tol))
            assert not cicore.certify(problem, 1.01 * solution.answer, duals).optimal.any()

    check()


@pytest.mark.parametrize("kind", [P13, P11])
@pytest.mark.covers("feasible", "harder")
def test_the_multipliers_of_wider_balls_are_a_forgery_for_narrower_ones(kind):
    @given(uncertain(kind), st.sampled_from([3.0, 30.0]))
    def check(problem, factor):
        solution = cicore.solve(problem)
        if record(solution):
            wider = cicore.ErrorBounds(*(factor * radius for radius in vars(problem.errors).values()))
            forger = cicore.solve(problem.replace(errors=wider))
            count(harder=forger.value > 1.01 * solution.value)
            verdict = cicore.certify(problem, forger.answer, forger.dual)
            assert verdict.lower_bound <= solution.value * (1 + 10 * problem.default_tol)
            assert not verdict.infeasible
            assert not (verdict.optimal and forger.value > 1.01 * solution.value)

    check()


def test_the_rounding_of_a_huge_free_multiplier_does_not_certify_p11_infeasible():
    """A limit of 0 makes μ free. One user and one null in two dimensions can always be served."""
    problem = P11(cicore.rayleigh(2, 1, 1, 60_000, seed=3), sinr=1.0, inr=0.0, errors=cicore.ErrorBounds())
    assert not cicore.certify(problem, None, cicore.Dual(np.diag([1.0, 0, 0])[None], [1e30])).infeasible.any()


def test_multipliers_near_underflow_do_not_bound_p11_above_its_optimum():
    """One user with ‖h‖² = 2 needs a power of 1/2, and every entry of C is smaller than its eigenvalue."""
    problem = P11(cicore.Link(np.full((8, 1), 0.5)), sinr=1.0, errors=cicore.ErrorBounds())
    Z = np.geomspace(1e-170, 1e-130, 400)[:, None, None, None] * np.diag(np.eye(9)[0])
    assert cicore.certify(problem, None, cicore.Dual(Z, np.zeros(0))).lower_bound.max() == pytest.approx(0.5)
