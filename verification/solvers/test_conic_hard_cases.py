"""Problems at the edge of what the conic method and Algorithm 1 can settle. Every warning is an error here."""

import subprocess
import sys
import warnings

import numpy as np
import pytest
from scipy.io import loadmat

import cicore
from cicore import (
    CIInterferenceMin,
    CIPowerMin,
    CIRobustPowerMin,
    ErrorBounds,
    Link,
    SDRInterferenceMin,
    SDRPowerMin,
)
from cicore.model.solvable import Run
from cicore.solvers import gradient_projection
from cicore.solvers.proposal import Options
from verification.support.public_data import public_data

pytestmark = pytest.mark.filterwarnings("error")

LEVELS = pytest.mark.parametrize("level", ["symbol", "block"])
METHODS = pytest.mark.parametrize("method", ["conic", "gradient-projection"])


def conic(problem):
    return cicore.solve(problem, "conic")


def is_settled_or_called_ill_conditioned(problem):
    """For problems that are infeasible by less than the tolerance. Rounding may hide their rays."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        solution = conic(problem)
    beaten = solution.certificate.gap < -1e-3
    assert ["ill-conditioned" in str(warning.message) for warning in caught] == [True] * int(beaten.any())
    return np.where(beaten, solution.status == "feasible", solution.optimal | solution.infeasible).all()


def qpsk(link):
    return cicore.random_symbols(4, (*link.batch_shape, link.K), seed=7)


def power_min(level, link, **given):
    return CIPowerMin(link, qpsk(link), order=4, **given) if level == "symbol" else SDRPowerMin(link, **given)


def interference_min(level, link, **given):
    if level == "symbol":
        return CIInterferenceMin(link, qpsk(link), order=4, **given)
    return SDRInterferenceMin(link, **given)


@LEVELS
@pytest.mark.parametrize("scale", [1e-60, 1e-6, 1e60])
def test_power_does_not_depend_on_the_unit_of_amplitude(level, scale):
    link = cicore.rayleigh(8, 4, 4, 5, seed=1)
    scaled = Link(link.H * scale, link.G * scale, link.F * scale, 1.0, scale**2, scale**2)
    plain, other = (conic(power_min(level, one, sinr=100, inr=[0, 1, 10, np.inf])) for one in (link, scaled))
    assert other.optimal.all()
    np.testing.assert_allclose(other.value, plain.value, rtol=1e-7)


@LEVELS
def test_an_answer_does_not_depend_on_what_was_solved_before(level):
    problem = power_min(level, cicore.rayleigh(7, 3, 2, 6, seed=2), sinr=10, inr=0.5)
    forwards = conic(problem)
    conic(problem.replace(sinr=1e4, inr=0))
    backwards = conic(problem[::-1])
    assert np.array_equal(forwards.answer, backwards.answer[::-1])
    assert np.array_equal(forwards.dual.lam, backwards.dual.lam[::-1])


@LEVELS
def test_a_user_far_stronger_than_its_neighbours_does_not_stall_the_solver(level):
    link = cicore.rayleigh(6, 3, 2, 12, seed=3)
    link = Link(link.H * [1, 1e-5, 1e-6], link.G, user_noise=1e-3)
    assert conic(power_min(level, link, sinr=[1e3, 1, 100], inr=[0, 1e3])).optimal.all()


@LEVELS
@pytest.mark.parametrize("inr", [1e-10, 1e-14, 1e-18, 1e-22])
def test_a_limit_close_to_zero_costs_what_a_null_does(level, inr):
    problem = power_min(level, cicore.rayleigh(8, 3, 3, 4, seed=16), sinr=1e3, inr=inr)
    solution = conic(problem)
    assert solution.optimal.all()
    np.testing.assert_allclose(solution.value, conic(problem.replace(inr=0)).value, rtol=1e-6)


@LEVELS
def test_the_worst_conditioned_ray_traced_channels_are_solved(level):
    channels = loadmat(public_data("raytraced_K3_N16.mat"))["H_mu_test"].mT
    H = channels[np.argsort(np.linalg.cond(channels))[-12:]]
    link = Link(H, channels[:12])
    least = conic(power_min(level, link, sinr=[8, 125, 0.7]))
    assert least.optimal.all()
    assert conic(power_min(level, link, sinr=[8, 125, 0.7], inr=1)).optimal.all()
    assert conic(interference_min(level, link, sinr=[8, 125, 0.7], budget=1.5 * least.value)).optimal.all()
    assert conic(interference_min(level, link, sinr=[8, 125, 0.7], budget=0.999 * least.value)).infeasible.all()


@LEVELS
@pytest.mark.parametrize("excess", [-1e-9, 0.0, 1e-9, 1e-6])
def test_a_budget_equal_to_the_least_power_is_enough(level, excess):
    link = cicore.rayleigh(8, 4, 4, 5, seed=4)
    least = conic(power_min(level, link, sinr=100)).value
    assert conic(interference_min(level, link, sinr=100, budget=least * (1 + excess))).optimal.all()


@LEVELS
@pytest.mark.parametrize("budget", [1.1 * 13, 1e3, 1e14])
def test_among_minimisers_that_the_radar_hears_the_least_power_one_is_returned(level, budget):
    # The radar shares user 0's channel, so it must hear Γ_0 = 4. User 1 is orthogonal and needs 9 more.
    rotation = np.linalg.qr(cicore.rayleigh(3, 3, seed=5).H)[0]
    link = Link(rotation[:, :2], rotation[:, :1])
    solution = conic(interference_min(level, link, sinr=[4, 9], budget=budget))
    assert solution.optimal
    assert solution.value == pytest.approx(4, rel=1e-7)
    assert solution.power == pytest.approx(13, rel=1e-7)


@LEVELS
def test_a_budget_that_is_not_needed_changes_nothing(level):
    link = cicore.rayleigh(5, 4, 3, 6, seed=6)
    ample, vast = (conic(interference_min(level, link, sinr=10, budget=budget)) for budget in (1e7, 1e15))
    assert vast.optimal.all()
    np.testing.assert_allclose(vast.value, ample.value, rtol=1e-6, atol=1e-9)
    np.testing.assert_allclose(vast.power, ample.power, rtol=1e-4)


@LEVELS
@pytest.mark.parametrize("margin", [1e-2, 1e-4, 1e-5, 1e-6, 1e-7, 1e-9, 0.0])
def test_problems_beside_the_boundary_are_settled_unless_barely_infeasible_and_called_ill_conditioned(level, margin):
    # The radar hears twice user 0's amplitude, so the least INR is 4 Γ_0 = 40.
    H = cicore.rayleigh(4, 3, 0, 3, seed=8).H
    link = Link(H, 2j * H[..., :1])
    assert conic(power_min(level, link, sinr=10, inr=40 * (1 + margin))).optimal.all()
    beyond = power_min(level, link, sinr=10, inr=40 * (1 - margin))
    assert conic(beyond).infeasible.all() if margin >= 1e-5 else is_settled_or_called_ill_conditioned(beyond)


def test_a_narrow_sector_that_misses_a_limit_by_exactly_the_tolerance_is_settled_or_called_ill_conditioned():
    H = cicore.rayleigh(7, 4, batch=12, seed=0).H
    symbols = cicore.random_symbols(64, (12, 4), seed=1)
    problem = CIPowerMin(Link(H, H[..., :1]), symbols, order=64, sinr=[500, 4, 1, 1], inr=500 * (1 - 1e-6) ** 2)
    assert is_settled_or_called_ill_conditioned(problem)


@LEVELS
def test_a_user_with_no_channel_makes_only_its_own_problem_infeasible(level):
    link = cicore.rayleigh(6, 2, 2, 3, seed=9)
    H = link.H.copy()
    H[1, :, 0] = 0
    link = Link(H, link.G * [0, 1])
    for problem in (power_min(level, link, sinr=10, inr=0), interference_min(level, link, sinr=10, budget=1e4)):
        assert list(conic(problem).status) == ["optimal", "infeasible", "optimal"]


@pytest.mark.parametrize("bound", ["exact", "paper"])
def test_an_uncertain_antenna_cannot_be_nulled(bound):
    link = cicore.rayleigh(6, 2, 2, seed=10)
    problem = CIRobustPowerMin(link, qpsk(link), order=4, sinr=1, inr=0, errors=ErrorBounds(h=0.01), bound=bound)
    assert conic(problem).optimal
    assert conic(problem.replace(errors=ErrorBounds(h=0.01, g=[0, 0.01]))).infeasible


@METHODS
@pytest.mark.parametrize("order", [2, 4, 64])
def test_users_with_one_channel_and_opposite_symbols_are_certified_infeasible(method, order):
    H = cicore.rayleigh(4, 3, 0, 4, seed=11).H[..., [0, 1, 0]] * [1, 1, 1e-3]
    assert cicore.solve(CIPowerMin(Link(H), [1, 1, -1], order=order, sinr=10), method).infeasible.all()


@METHODS
def test_a_user_inside_the_span_of_nulled_antennas_is_certified_infeasible(method):
    link = cicore.rayleigh(6, 2, 2, 4, seed=12)
    G = np.concatenate([link.G, link.G[..., :1] * 2, link.H[..., :1] - link.G[..., 1:]], -1)
    assert cicore.solve(power_min("symbol", Link(link.H, G), sinr=10, inr=0), method).infeasible.all()


@pytest.mark.parametrize("step", ["armijo", "barzilai-borwein"])
def test_algorithm_1_takes_the_same_steps_in_any_units(step):
    link = cicore.rayleigh(10, 3, 3, 4, seed=13)
    gains = 2.0 ** np.array([-20, -30, -10])  # powers of two scale without rounding
    scaled = Link(link.H * gains, link.G * 2.0**-25, user_noise=gains**2, radar_noise=2.0**-50)
    plain, other = (
        cicore.solve(power_min("symbol", one, sinr=100, inr=[0, 1, np.inf]), "gradient-projection", step=step)
        for one in (Link(link.H, link.G), scaled)
    )
    assert other.optimal.all()
    assert np.array_equal(other.iterations, plain.iterations)
    np.testing.assert_allclose(other.x, plain.x, rtol=1e-12)


def test_algorithm_1_stopped_early_still_serves_every_user():
    link = cicore.rayleigh(12, 3, 0, 8, seed=14)
    solution = cicore.solve(power_min("symbol", link, sinr=10), "gradient-projection", max_iterations=2)
    assert (solution.iterations == 2).all()
    assert (solution.status == "feasible").all()


def test_a_model_too_large_for_the_conic_method_is_refused_at_once():
    with pytest.raises(cicore.InputError, match="K = 128"):
        conic(SDRPowerMin(cicore.rayleigh(128, 128, seed=15), sinr=1))


@pytest.mark.parametrize("radar_noise", [2e-10, 2e-12])
def test_a_very_quiet_radar_in_a_users_direction_is_nulled_at_millions_of_times_the_power(radar_noise):
    link = cicore.rayleigh(8, 4, 4, 20, seed=1)
    G = np.concatenate([link.H[..., :1] + 1e-3 * link.G[..., :1], link.G[..., 1:]], -1)
    link = Link(link.H, G, link.F, radar_noise=radar_noise)
    for method in ("conic", "auto"):
        assert cicore.solve(CIPowerMin(link, qpsk(link), order=4, sinr=10.0, inr=1.0), method).optimal.all()


def test_a_robust_user_alone_hears_its_channel_shortened_by_the_radius_over_the_sine():
    radii = np.linspace(0.001, 0.1, 10)
    errors = ErrorBounds(radii[:, None], 0.017)
    solution = conic(CIRobustPowerMin(Link([[1 - 2j], [0]], [[1 - 1j], [1]]), [1], order=4, sinr=1.0, errors=errors))
    assert solution.optimal.all()
    np.testing.assert_allclose(solution.value, (5**0.5 - 2**0.5 * radii) ** -2, rtol=1e-8)


def test_algorithm_1_stops_early_as_a_fallback_and_not_when_it_is_asked_for():
    link = cicore.rayleigh(8, 4, 4, seed=1)
    run = Run.whole(CIPowerMin(link, qpsk(link), order=4, sinr=100.0, inr=0.01))
    asked = Options(tol=1e-12, step="armijo")
    assert gradient_projection.solve(run, asked._replace(fallback=True)).iterations[0] == 128
    assert gradient_projection.solve(run, asked).iterations[0] > 128


def test_a_thread_that_outlives_the_main_one_can_still_solve_a_large_model():
    script = """
import threading, cicore
def late():
    threading.main_thread().join()
    print(cicore.solve(cicore.SDRPowerMin(cicore.rayleigh(24, 20, seed=0), sinr=1.0), "conic").status)
threading.Thread(target=late).start()
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert (done.stdout.strip(), done.stderr) == ("optimal", "")


def test_an_infeasible_problem_is_certified_up_to_a_vast_budget():
    link = cicore.rayleigh(2, 4, 1, 4, seed=5)
    problem = CIInterferenceMin(link, cicore.random_symbols(8, (4, 4), seed=1), order=8, sinr=10, budget=1e20)
    assert conic(problem).infeasible.all()
