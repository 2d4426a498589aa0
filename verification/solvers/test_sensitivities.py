"""The multipliers that `solve` returns are prices: they give the slope of the optimum in each target and limit.

Each expected slope is a central difference of optima, and each formula is the one in docs/certificates.md.
"""

import math

import numpy as np
import pytest
from numpy.linalg import norm

import cicore
from verification.plugins.extras import needs

STEP, K, M, N = 1e-3, 3, 2, 6
DRAWN = cicore.rayleigh(N, K, M, seed=0)
LINK = DRAWN.replace(radar_power=0.3, user_noise=[2.0, 3.0, 5.0], radar_noise=7.0)
CI = {"symbols": np.exp(0.25j * np.pi * np.array([0, 3, 5])), "order": 8}
FRAME = {"symbols": cicore.random_symbols(8, (3, K), seed=1), "order": 8, "block": True}
SINR, INR, PEAK, ERRORS = (
    np.array([9.0, 6.0, 4.0]),
    np.array([0.6, 0.9]),
    np.full(N, 1.0),
    cicore.ErrorBounds(0.02, 0.01),
)
PROBLEMS = {
    "P3": cicore.CIPowerMin(LINK, **CI, sinr=SINR, inr=INR),
    "P3 peak": cicore.CIPowerMin(LINK, **CI, sinr=SINR, peak=24 * PEAK),
    "P13": cicore.CIRobustPowerMin(LINK, **CI, sinr=SINR, inr=INR, errors=ERRORS),
    "P4": cicore.CIInterferenceMin(LINK, **CI, sinr=SINR, budget=68.0),
    "P4 robust": cicore.CIRobustInterferenceMin(LINK, **CI, sinr=SINR, budget=83.0, errors=ERRORS),
    "max-min": cicore.CISinrMax(LINK, **CI, sinr=SINR, budget=150.0, inr=INR),
    "max-min peak": cicore.CISinrMax(LINK, **CI, sinr=SINR, budget=150.0, inr=INR, peak=58 * PEAK),
    "max-min frame": cicore.CISinrMax(LINK, **FRAME, sinr=SINR, budget=150.0, inr=INR),
    "least squares": cicore.CILeastSquares(LINK, **CI, sinr=SINR, target=3.0, inr=INR),
    "P0": cicore.SDRPowerMin(LINK, sinr=SINR, inr=INR),
    "P1": cicore.SDRInterferenceMin(LINK, sinr=SINR, budget=50.0),
    "conventional max-min": cicore.SDRSinrMax(LINK, sinr=SINR, budget=150.0),
    "conventional max-min inr": cicore.SDRSinrMax(LINK, sinr=SINR, budget=150.0, inr=INR, peak=45 * PEAK),
    "P11": cicore.SDRRobustPowerMin(LINK, sinr=SINR, inr=3 * INR, errors=ERRORS),
}


def optimum(problem):
    solution = cicore.solve(problem, "sdr" if problem.semidefinite else "conic", tol=1e-8)
    assert solution.optimal
    return solution.value


def slopes(problem, name):
    """The optimum's slope in the logarithm of each entry of an argument."""
    value = getattr(problem, name)
    steps = np.exp(STEP * np.eye(value.size)).reshape(-1, *value.shape)
    ends = [[optimum(problem.replace(**{name: value * step**sign})) for sign in (1, -1)] for step in steps]
    return np.reshape([(up - down) / (2 * STEP) for up, down in ends], value.shape)


def predicted(solution):
    problem, dual, value = solution.problem, solution.dual, solution.value
    sign, t = (-1, math.sqrt(value)) if problem.maximised else (1, 1.0)
    rho, found = np.sqrt(getattr(problem, "inr", 0.0) * LINK.radar_noise), {}
    if problem.semidefinite:
        return {"inr": -dual.mu * rho**2}

    def size(part):
        return np.abs(part).reshape(-1, part.shape[-1]).mean(0) if problem.symbol_level else norm(part, axis=-1)

    if problem.symbol_level:
        tau = np.sqrt(problem.sinr * LINK.effective_noise)
        found["sinr"] = sign * t * tau * math.sin(math.pi / 8) * size(dual.lam.sum(-1)) / 2
    else:
        wanted = np.abs((LINK.H * solution.beamformers).sum(0)) / np.sqrt(problem.sinr)
        found["sinr"] = sign * wanted * (dual.nu if problem.maximised else size(dual.lam)) / 2
    if np.isfinite(rho).all() and np.all(rho):
        found["inr"] = -sign * rho * size(dual.mu) / 2
    if "peak" in problem.arguments:
        found["peak"] = -sign * np.sqrt(problem.peak) * size(dual.xi) / 2
    if problem.symbol_level and problem.objective in ("sinr", "interference"):
        found["budget"] = value - sum(found[name].sum() for name in found if name != "sinr" or not problem.maximised)
    return found


@pytest.mark.parametrize("name", PROBLEMS)
def test_every_methods_multipliers_give_the_slope_of_the_optimum(name):
    problem, expected = PROBLEMS[name], {}
    for method in reversed(cicore.methods(problem)):
        if method in ("newton", "duality"):
            needs("numba")
        solution = cicore.solve(problem, method)
        for argument, slope in predicted(solution).items():
            if argument not in expected:
                expected[argument] = slopes(problem, argument)
                assert np.abs(expected[argument]).max() > 5e-3 * solution.value, f"{argument} does not bind"
            assert slope == pytest.approx(expected[argument], rel=2e-3, abs=1e-3 * solution.value), (method, argument)


def test_eta_prices_a_balls_radius_and_a_half_spaces_bound():
    def restated(radius=8.89, b=1.0):
        added = [cicore.Ball(radius, center=1.0), cicore.HalfSpace(np.eye(N)[0], b)]
        return cicore.CIPowerMin(LINK, **CI, sinr=SINR, subject_to=added)

    eta = cicore.solve(restated()).dual.eta
    by_radius = (optimum(restated(radius=8.89 + STEP)) - optimum(restated(radius=8.89 - STEP))) / (2 * STEP)
    by_b = (optimum(restated(b=1 + STEP)) - optimum(restated(b=1 - STEP))) / (2 * STEP)
    assert min(-by_radius, by_b) > 0.1
    assert (by_radius, by_b) == pytest.approx((-norm(eta[:N]), eta[N].real), rel=1e-3)
