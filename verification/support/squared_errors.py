"""Strategies for `CIMseMin`, and for `CILeastSquares` without regions, which `options.varied` does not draw.

Their users have no constraints, so they have an oracle of their own.
"""

import math

import numpy as np
import pytest
from hypothesis import strategies as st

import cicore
from verification import oracles
from verification.oracles import squared_error as oracle
from verification.oracles.constellations import constellations
from verification.strategies import gaussian, generators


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


each_squared_error = pytest.mark.parametrize(
    "squared_errors", [mse_problems(), waveform_problems()], ids=["CIMseMin", "CILeastSquares"]
)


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
