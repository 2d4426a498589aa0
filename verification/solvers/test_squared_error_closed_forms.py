"""With a budget P alone, the least mean squared error is known by other means.

It is σ²/P times the least power of P3, at thresholds of 1, on H with √(σ²/P)·I stacked under it. Without regions it is
dᴴ(I + (P/σ²) Hᵀ conj(H))⁻¹ d.
"""

import math

import numpy as np
import pytest
from hypothesis import given

import cicore
from verification import oracles
from verification.oracles import constructive
from verification.oracles import squared_error as oracle
from verification.support.ci import few
from verification.support.nominal import TOL
from verification.support.squared_errors import mse_problems


@pytest.mark.parametrize("method", ["auto", "conic"])
@few
@given(mse_problems(budget_alone=True, regions=True))
def test_with_a_budget_alone_the_least_error_is_that_of_p3_on_a_stacked_channel(method, problem):
    ratio = oracles.noise(problem).sum() / problem.budget
    link = cicore.Link(np.vstack([problem.link.H, math.sqrt(ratio) * np.eye(problem.link.K)]))
    signal = {name: problem.arguments.get(name) for name in ("symbols", "order", "constellation")}
    p3 = cicore.CIPowerMin(link, **signal, sinr=1.0)
    x = cicore.solve(p3, "conic").x
    assert constructive.violation(p3, x) <= TOL
    assert cicore.solve(problem, method).value == pytest.approx(ratio * oracles.power(x), rel=10 * TOL, abs=1e-12)


@pytest.mark.parametrize("method", ["auto", "conic"])
@few
@given(mse_problems(budget_alone=True, regions=False))
def test_with_a_budget_alone_and_no_regions_it_is_that_of_the_wiener_filter(method, problem):
    assert cicore.solve(problem, method).value == pytest.approx(oracle.wiener(problem), rel=TOL, abs=1e-12)


def test_silence_has_no_error_for_a_symbol_whose_region_is_a_line_through_the_origin():
    real = [0.22890896777342845, 0.9689094302549754, -0.5110914947081187]
    points = real - 1j * np.array([0.7400004624815472, 0.5110914947081187, 0.9689094302549754])
    problem = cicore.CIMseMin(cicore.Link([[1.0]]), points[:1], constellation=points, budget=1.0)
    assert cicore.solve(problem).value <= 1e-15
    assert oracle.value(problem, np.zeros(1)) <= 1e-15
