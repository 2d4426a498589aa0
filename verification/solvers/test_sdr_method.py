"""The "sdr" method at the edges of its range. Any warning that escapes it is an error here."""

import math
from concurrent.futures import ThreadPoolExecutor

import cvxpy as cp
import numpy as np
import pytest

import cicore
from cicore.model.solvable import Run
from cicore.solvers import sdr
from cicore.solvers.proposal import Options
from cicore.solvers.sdr import robust
from cicore.solvers.sdr.reduction import reduce
from verification import oracles
from verification.support.robust import P11

pytestmark = pytest.mark.filterwarnings("error")

ERRORS = cicore.ErrorBounds(0.02, 0.01, 0.02)


def three_kinds(link, sinr=10.0, inr=8.0, budget=100.0, errors=ERRORS):
    inr = math.inf if link.G is None else inr
    return (
        cicore.SDRPowerMin(link, sinr=sinr, inr=inr),
        cicore.SDRInterferenceMin(link, sinr=sinr, budget=budget),
        P11(link, sinr=sinr, inr=inr, errors=errors),
    )


@pytest.mark.parametrize("scale", [1e-6, 1e-40, 1e40])
def test_units_do_not_matter(scale):
    link, level = cicore.rayleigh(4, 2, 2, seed=0), 0.1 * scale**2
    scaled = cicore.Link(scale * link.H, scale * link.G, scale * link.F, 0.1, level, level)
    errors = cicore.ErrorBounds(*(scale * radius for radius in vars(ERRORS).values()))
    for plain, other in zip(three_kinds(link), three_kinds(scaled, budget=10.0, errors=errors), strict=True):
        first, second = cicore.solve(plain, "sdr"), cicore.solve(other, "sdr")
        assert first.status == second.status == "optimal"
        assert second.power == pytest.approx(0.1 * first.power, rel=1e-5)


def test_an_answer_does_not_depend_on_what_was_solved_before():
    link = cicore.rayleigh(4, 2, 2, 2, seed=1)
    for problem, hopeless in zip(three_kinds(link), three_kinds(link, sinr=1e9, inr=1e-3), strict=True):
        before = cicore.solve(problem[1], "sdr")
        cicore.solve(hopeless, "sdr")
        np.testing.assert_array_equal(cicore.solve(problem, "sdr").beamformers[1], before.beamformers)


@pytest.mark.parametrize("silent", [[0], [0, 1]])
def test_a_user_with_no_channel_is_certified_infeasible(silent):
    link = cicore.rayleigh(4, 2, 2, seed=2)
    H = link.H.copy()
    H[:, silent] = 0
    for problem in three_kinds(cicore.Link(H, link.G)):
        assert cicore.solve(problem, "sdr").infeasible


def test_a_radar_with_no_channel_or_no_limit_is_as_good_as_none():
    link, errors = cicore.rayleigh(3, 2, 2, seed=3), cicore.ErrorBounds(h=0.02)
    alone = [cicore.solve(problem, "sdr").power for problem in three_kinds(cicore.Link(link.H), errors=errors)]
    for inr in (0.0, 1.0):
        deaf = three_kinds(cicore.Link(link.H, 0 * link.G), inr=inr, errors=errors)
        assert [cicore.solve(problem, "sdr").power for problem in deaf] == pytest.approx(alone, rel=1e-6)
    unlimited = P11(cicore.Link(link.H, link.G), sinr=10.0, errors=cicore.ErrorBounds(0.02, 5.0))
    assert cicore.solve(unlimited).power == pytest.approx(alone[2], rel=1e-6)


def test_a_limit_of_zero_is_the_problem_in_the_null_space_and_is_infeasible_if_the_radar_is_uncertain():
    link, errors = cicore.rayleigh(5, 2, 2, seed=4), cicore.ErrorBounds(h=0.05)
    null = np.linalg.svd(link.G.T)[2][2:].conj().T
    problem = P11(cicore.Link(link.H, link.G), sinr=10.0, inr=0.0, errors=errors)
    solution, within = cicore.solve(problem), cicore.solve(P11(cicore.Link(null.T @ link.H), sinr=10.0, errors=errors))
    assert solution.optimal
    assert solution.value == pytest.approx(within.value, rel=1e-5)
    assert cicore.solve(problem.replace(errors=cicore.ErrorBounds(g=1e-9))).infeasible


@pytest.mark.parametrize("radius", [0.0, 0.017])
@pytest.mark.parametrize(("gains", "sinr"), [([1, 2j], 1.0), ([1, 2j, -3], 0.5), ([1, 2j], [0.1, 10.0])])
def test_p11_on_the_very_edge_of_what_one_antenna_can_serve_is_certified_infeasible(gains, sinr, radius):
    """Σ Γ/(1 + Γ) = 1, which only infinite power reaches."""
    assert cicore.solve(P11(cicore.Link([gains]), sinr=sinr, errors=cicore.ErrorBounds(h=radius))).infeasible


def relaxed_by_clarabel(problem):
    """The matrices T_k of (57) and (58). Each is read off a free real matrix, on which Clarabel does not stall."""
    link, errors, N = problem.link, problem.errors, problem.link.N
    free = [cp.Variable((2 * N, 2 * N), PSD=True) for _ in range(link.K)]
    T = [X[:N, :N] + X[N:, N:] + 1j * (X[N:, :N] - X[:N, N:]) for X in free]
    power, s = cp.real(cp.trace(sum(T))), cp.Variable(link.K, nonneg=True)
    constraints = [
        cp.real(g @ sum(T) @ g.conj()) + errors.g * (errors.g + 2 * np.linalg.norm(g)) * power <= problem.inr
        for g in link.G.T
    ]
    for i, noise in enumerate(oracles.noise(problem)):
        Q, u = T[i] * (1 + 1 / problem.sinr) - sum(T), link.H[:, i].conj()
        Q = cp.bmat([[cp.real(Q), -cp.imag(Q)], [cp.imag(Q), cp.real(Q)]])
        B = np.column_stack([np.concatenate([u.real, u.imag]), errors.h * np.eye(2 * N)])
        constraints += [B.T @ Q @ B + s[i] * np.diag([-1] + [1] * 2 * N) >> np.diag([noise] + [0] * 2 * N)]
    cp.Problem(cp.Minimize(power), constraints).solve(cp.CLARABEL, equilibrate_enable=False)
    return np.array([matrix.value for matrix in T])


@pytest.mark.parametrize("seed", range(3))
def test_the_relaxation_has_the_solution_that_clarabel_finds(seed):
    problem = three_kinds(cicore.rayleigh(4, 2, 2, seed=seed), inr=20.0)[2]
    reduced, clarabel = reduce(Run.whole(problem).letters), relaxed_by_clarabel(problem)
    ours = reduced.unit * reduced.basis @ next(robust.relax(reduced, 1e-6)).covariances @ reduced.basis.conj().T
    assert np.einsum("knn->", ours) == pytest.approx(np.einsum("knn->", clarabel))
    np.testing.assert_allclose(ours, clarabel, atol=1e-3 * np.abs(ours).max())


def test_threads_that_solve_at_once_get_the_answers_of_one_thread():
    runs = [Run.whole(problem) for seed in range(3) for problem in three_kinds(cicore.rayleigh(4, 2, 2, seed=seed))]

    def point(run):
        return sdr.solve(run, Options(1e-6)).point

    with ThreadPoolExecutor(3) as pool:
        np.testing.assert_array_equal(list(pool.map(point, runs)), list(map(point, runs)))


def test_p11_is_certified_infeasible_when_two_users_with_high_targets_and_unlike_noise_share_a_channel():
    """The users with the most noise must weigh most in the ray, or its own rounding hides what it shows."""
    link = cicore.rayleigh(6, 2, 3, seed=0)
    link = cicore.Link(link.H[:, [0, 1, 1]], link.G, user_noise=[2.0, 0.1, 1.0])
    assert cicore.solve(P11(link, sinr=1e4, inr=85.0, errors=cicore.ErrorBounds(h=[0.0, 0.0073, 0.073]))).infeasible


def test_many_antennas_cost_nothing_since_only_the_span_of_the_channels_counts():
    for problem in three_kinds(cicore.rayleigh(96, 2, 1, seed=5), inr=0.5):
        assert cicore.solve(problem, "sdr").optimal


def test_a_size_that_would_exhaust_memory_is_refused_with_the_limit():
    for sizes in ((64, 32, 16), (64, 1, 40), (20, 20, 0)):
        for problem in three_kinds(cicore.rayleigh(*sizes, seed=6)):
            with pytest.raises(cicore.InputError, match=r"limit of 24 for n and [\d,]+ for K n²"):
                cicore.solve(problem, "sdr")
    with pytest.raises(cicore.InputError, match="limit of 2,097,152"):
        cicore.solve(P11(cicore.rayleigh(4096, 2, seed=6), sinr=1.0, inr=math.inf, errors=ERRORS))
