"""Theorem. The mean squared error of x is the least ‖β Hᵀx − s‖² + β²σ² over β ≥ 0, and over s in the regions.

In u = βx its minimum is a convex program. With a budget P alone, that minimum is σ²/P times the least power of P3, at
thresholds of 1, on H with √(σ²/P)·I stacked under it. Without regions it is dᴴ(I + (P/σ²) Hᵀ conj(H))⁻¹ d.

Claim. For `CIMseMin`, and for `CILeastSquares` without regions, every answer keeps within its limits, has the value
that is reported, and is optimal by an independent solver. Any other answer gets its true value, and any multipliers a
true bound.
"""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cicore
from verification import oracles
from verification.oracles import constructive
from verification.oracles import squared_error as oracle
from verification.oracles.constellations import constellations
from verification.plugins.claims import holds
from verification.plugins.coverage import count
from verification.plugins.extras import needs
from verification.strategies import gaussian, generators

TOL = 1e-6
few = settings(max_examples=settings().max_examples // 2)
"""Each example takes a CVXPY model."""


@st.composite
def signals(draw, rng, K):
    if draw(st.booleans()):
        points = draw(constellations())
        return {"symbols": rng.choice(points, K), "constellation": points}
    order = draw(st.sampled_from([4, 2, 8, 3, 64]))
    return {"symbols": np.exp(2j * math.pi * (rng.integers(order, size=K) / order + rng.random())), "order": order}


@st.composite
def limits(draw, rng, link, power):
    """Limits that admit x = 0, and bind often."""
    N, side = link.N, math.sqrt(power / link.N)
    choices = [{"budget": power}, {"peak": side**2 * rng.uniform(0.3, 3, N)}, {"budget": power, "peak": 2 * side**2}]
    found = dict(draw(st.sampled_from(choices)))
    if draw(st.booleans()):
        found["inr"] = rng.choice([0.0, 0.01, 0.3, math.inf], link.M) * power
    center = side * gaussian(rng, N)
    added = [
        cicore.HalfSpace(gaussian(rng, N), -0.2 * side),
        cicore.Ball(1.1 * np.linalg.norm(center), center),
        cicore.Ball(0.3 * side, A=gaussian(rng, 2, N)),
        cicore.Equal(gaussian(rng, N), 0.0),
    ]
    return found | {"subject_to": draw(st.lists(st.sampled_from(added), max_size=2, unique=True))}


@st.composite
def mse_problems(draw, budget_alone=False, regions=None):
    rng = draw(generators)
    N, K, M = draw(st.integers(1, 6)), draw(st.integers(1, 4)), draw(st.integers(1, 3))
    link = cicore.rayleigh(N, K, M, seed=rng, user_noise=rng.uniform(0.5, 2, K), radar_power=rng.random())
    power = 10.0 ** draw(st.integers(-2, 4))
    given = {"budget": power} if budget_alone else draw(limits(rng, link, power))
    regions = draw(st.booleans()) if regions is None else regions
    return cicore.CIMseMin(link, **draw(signals(rng, K)), **given, regions=regions)


@st.composite
def waveform_problems(draw):
    """The trade-off between what the users hear and a radar's waveform."""
    rng = draw(generators)
    N, K = draw(st.integers(1, 6)), draw(st.integers(1, 4))
    link, share = cicore.rayleigh(N, K, 2, seed=rng), draw(st.sampled_from([0.5, 0.05, 1.0, None]))
    signal = draw(signals(rng, K))
    objective = {"target": gaussian(rng, N)}
    if share is not None:
        weights = np.repeat([math.sqrt(share), math.sqrt(1 - share)], [K, N])
        rows, wanted = np.vstack([link.H.T, np.eye(N)]), np.concatenate([gaussian(rng, K), objective["target"]])
        objective = {"A": weights[:, None] * rows, "target": weights * wanted}
    given = draw(limits(rng, link, 10.0 ** draw(st.integers(-2, 2))))
    return cicore.CILeastSquares(link, **signal, **objective, **given, regions=False)


def unit(problem, value):
    """What a difference of values is a share of. It has a floor, since the optimum may be 0."""
    return max(value, 1e-6 if problem.objective == "mse" else 1e-6 * oracles.power(problem.target))


def violation(problem, x):
    """Of the limits, and of the added constraints as a share of the size that x gives their sides."""
    size, found = np.linalg.norm(x), [oracle.excess(problem, x)]
    for added in problem.subject_to:
        if isinstance(added, cicore.HalfSpace):
            found.append((added.b - (added.a @ x).real) / max(np.linalg.norm(added.a) * size, abs(added.b)))
        elif isinstance(added, cicore.Equal):
            found.append(np.abs(added.A @ x).max() / max(np.linalg.norm(added.A) * size, 1e-300))
        else:
            found.append(np.linalg.norm((x if added.A is None else added.A @ x) - added.center) / added.radius - 1)
    return max(found)


@pytest.mark.duality_gap
@pytest.mark.parametrize("problems", [mse_problems(), waveform_problems()], ids=["mse", "least squares"])
@pytest.mark.covers("radar", "peak", "subject_to", "constellation")
@few
@given(data=st.data())
def test_every_method_finds_the_optimum_that_an_independent_solver_does(problems, data):
    needs("ecos")
    problem = data.draw(problems)
    count(radar=np.any(problem.inr < math.inf), **{k: k in problem.arguments for k in ("peak", "subject_to")})
    count(constellation=problem.order is None)
    best = oracle.optimum(problem)
    for method in ("auto", "conic"):
        solution = cicore.solve(problem, method)
        assert solution.status == "optimal"
        size = unit(problem, best)
        holds(
            "duality_gap",
            problem,
            violation=(violation(problem, solution.x), 1.01 * TOL),
            reported=(abs(solution.value - oracle.value(problem, solution.x)) / size, TOL / 10),
            optimum=(abs(solution.value - best) / size, 10 * TOL),
            bound=((solution.certificate.lower_bound - best) / size, 10 * TOL),
        )
        assert cicore.certify(problem, solution.x, solution.dual).optimal


@pytest.mark.ci_feasibility
@pytest.mark.covers("no gain", "some gain", "over the limits", "within them")
@given(mse_problems(), generators, st.sampled_from([0.03, 0.3, 3.0]))
def test_any_answer_gets_its_true_value_and_violation_and_any_multipliers_a_true_bound(problem, rng, size):
    problem = problem.replace(subject_to=())
    x = size * math.sqrt(min(problem.budget, np.sum(problem.peak))) * gaussian(rng, problem.link.N)
    shapes = cicore.solve(problem).dual.parts()
    dual = cicore.Dual(**{name: part * (1 + 0.1 * rng.normal(size=part.shape)) for name, part in shapes.items()})
    certificate, (beta, value) = cicore.certify(problem, x, dual), oracle.gain_and_value(problem, x)
    count(**{"no gain": beta == 0, "some gain": beta > 0})
    count(**{"over the limits": not certificate.feasible, "within them": certificate.feasible})
    holds(
        "ci_feasibility",
        problem,
        value=(abs(certificate.value - value), 1e-9 * value + 1e-15),
        violation=(
            abs(certificate.violation - max(oracle.excess(problem, x), 0.0)),
            1e-9 * (1 + certificate.violation),
        ),
    )
    assert problem.gain(x) == pytest.approx(beta, rel=1e-4, abs=1e-6)
    assert certificate.lower_bound <= oracle.value(problem, cicore.solve(problem).x) * (1 + 10 * TOL) + 1e-15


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
