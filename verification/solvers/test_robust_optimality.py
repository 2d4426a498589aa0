"""P13 and P11: feasibility, the KKT conditions and the gap, from their multipliers and the paper's formulas."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cicore
from verification import oracles
from verification.oracles import balls
from verification.plugins.claims import holds
from verification.plugins.coverage import count, record
from verification.plugins.extras import needs
from verification.solvers.robust_cases import P11, P13, robust, uncertain
from verification.strategies import ORDINARY, WELL_POSED, gaussian, generators, plenty


def finite_limits(problem):
    rho = oracles.limits(problem)
    return np.where(rho < math.inf, rho, 0.0)


def assert_spares_the_radar(problem, answer):
    rho = oracles.limits(problem)
    allowed = rho + problem.default_tol * np.maximum(rho, math.sqrt(problem.link.radar_noise))
    assert np.all(balls.guarded_leaks(problem, answer) <= allowed)


@pytest.mark.parametrize("method", ["newton", "conic"])
@pytest.mark.kkt
@pytest.mark.duality_gap
@pytest.mark.covers("feasible", "active")
def test_p13_is_feasible_stationary_and_complementary_with_no_gap(method):
    @plenty
    @given(robust(P13, (*WELL_POSED, *ORDINARY, "badly-scaled")))
    def check(problem):
        solution = cicore.solve(problem, method)
        assert solution.status in ("optimal", "infeasible")
        if not record(solution):
            return
        x, size, radii, dual = solution.x, np.linalg.norm(solution.x), balls.radii(problem), solution.dual
        needed = oracles.thresholds(problem)[:, None] * math.sin(math.pi / problem.order)
        slack = (oracles.edges(problem) @ x).real - radii.H[:, None] * size - needed
        assert np.all(slack >= -1e-6 * needed)
        assert_spares_the_radar(problem, x)

        # Every feasible x has Re(vᵀx) − price·‖x‖ ≥ β.
        assert np.all(dual.lam >= 0)
        v, price = oracles.ci_dual(problem, dual.lam, dual.mu)[0], dual.lam.sum(1) @ radii.H
        if problem.bound == "exact":
            antennas, price = np.abs(dual.mu), price + np.abs(dual.mu) @ radii.G
        else:
            antennas, price = np.hypot(np.abs(dual.mu), dual.nu), price + dual.nu @ np.sqrt(2 * balls.zeta(problem))
        beta = np.sum(dual.lam * needed) - antennas @ finite_limits(problem)
        holds("duality_gap", problem, gap=(abs((beta / (np.linalg.norm(v) - price) / size) ** 2 - 1), 1e-5))
        holds(
            "kkt",
            problem,
            stationarity=(np.linalg.norm(v.conj() / np.linalg.norm(v) - x / size), 2e-3),  # the root of the gap
            users_slackness=(np.sum(dual.lam * slack) / abs(beta), 1e-5),
            radar_slackness=(antennas @ (finite_limits(problem) - balls.guarded_leaks(problem, x)) / abs(beta), 1e-5),
        )
        assert beta > 0

    check()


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


@pytest.mark.kkt
@pytest.mark.duality_gap
@pytest.mark.covers("feasible", "active")
@plenty
@given(robust(P11, (*WELL_POSED, "generic")).filter(lambda problem: np.all(oracles.limits(problem) > 0)))
def test_p11_is_feasible_stationary_and_complementary_with_no_gap(problem):
    """A limit of 0 is left out because it has no finite multiplier. The relaxation's own tests cover it."""
    solution, link = cicore.solve(problem), problem.link
    assert solution.status in ("optimal", "infeasible")
    if not record(solution):
        return
    T, Z, mu, targets = solution.beamformers, solution.dual.lam, solution.dual.mu, oracles.each(problem.sinr, link.K)
    assert all(balls.sinr_is_at_least(problem, T, i, targets[i] * (1 - 1e-7)) for i in range(link.K))
    assert_spares_the_radar(problem, T)

    z = Z[:, 0, 0].real
    assert np.all(mu >= 0)
    assert np.all(np.linalg.eigvalsh(Z)[:, 0] >= -1e-9 * z)
    assert np.all(np.einsum("inn->i", Z[:, 1:, 1:]).real <= (balls.radii(problem).H ** 2 * z) * (1 + 1e-4))
    frames = [np.column_stack([h.conj(), np.eye(link.N)]) for h in link.H.T]
    R, G = np.array([B @ Zi @ B.conj().T for B, Zi in zip(frames, Z, strict=True)]), oracles.radar_channel(link)
    radar = (G.conj() * mu) @ G.T + mu @ balls.zeta(problem) * np.eye(link.N)
    C = [R[k] / targets[k] - (R.sum(0) - R[k]) - radar for k in range(link.K)]
    largest, surplus = np.linalg.eigvalsh(C).max(), z @ oracles.noise(problem) - mu @ finite_limits(problem) ** 2
    assert surplus > 0
    holds("duality_gap", problem, gap=(abs(surplus / largest / oracles.power(T) - 1), 1e-4))
    # Each beam is an eigenvector of its C_k for that eigenvalue, to the root of the gap.
    units = surplus * (largest - np.linalg.eigvalsh(C)[:, 0] + 1e-8 * largest)
    holds(
        "kkt",
        problem,
        stationarity=(max(oracles.power(C[k] @ t - largest * t) / units[k] for k, t in enumerate(T.T)), 1e-4),
        radar_slackness=(mu @ (finite_limits(problem) ** 2 - balls.guarded_leaks(problem, T) ** 2) / surplus, 1e-4),
    )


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
