"""Random programs, each drawn around a point that is then known to be feasible."""

import math

import numpy as np
from numpy.linalg import norm

from cicore import Constraints, Program
from verification.strategies import gaussian


def left_sides(x, A=None, b=None, kappa=0.0, delta=0.0):
    """(L, C), for x (L, N)."""
    size = norm(x, axis=-1, keepdims=True)
    inside = (
        0.0
        if b is None
        else norm(b + (x.reshape(b.shape) if A is None else (A @ x[:, None, :, None])[..., 0]), axis=-1)
    )
    return np.hypot(inside, kappa * size) + delta * size


def some_norm(rng, L, N):
    """The arguments of a left side: none, the identity whole or by rows, or any matrices."""
    C, R = [(2, 0), (1, N), (N, 1), (2, rng.integers(1, N + 2))][shape := rng.integers(4)]
    given = {"b": gaussian(rng, L, C, R) * rng.integers(2)} if R else {}
    given |= {"A": gaussian(rng, L, C, R, N)} if shape == 3 else {}
    return given | {"delta": rng.choice([0.0, 0.0, 0.3], (L, C))}


def planted(rng, objective, L):
    """A program for a frame of L symbols, and the objective of a point around which its constraints were drawn."""
    N, t = rng.integers(1, 4), float(objective == "t")
    x = gaussian(rng, L, N) * rng.choice([1.0, 0.05], (L, 1))
    power = np.mean(norm(x, axis=1) ** 2)
    groups = [
        Constraints("budget", delta=1.0, d=math.sqrt(power * rng.choice([1.01, 4.0])), mean_power=True),
        Constraints("users", c=x.conj()[:, None], **{"e" if t else "d": norm(x, axis=1)[:, None] ** 2 * (t - 0.5)}),
    ]
    for name in "abc"[: rng.integers(1, 4)]:
        given = some_norm(rng, L, N)
        C = given["delta"].shape[1]
        given["kappa"] = rng.choice([0.0, 0.0, 0.5], (L, C))
        equality = (left := left_sides(x, **given)) == 0
        if rng.random() < 0.5:
            given |= {"c": gaussian(rng, L, C, N), "e": t * rng.choice([0.0, 1.0, -1.0], (L, C))}
            left = left + given["e"] - (given["c"] @ x[..., None])[..., 0].real
        equality &= rng.random((L, C)) < 0.3
        slack = np.where(equality, 0.0, rng.choice([0.01, 0.3, math.inf], (L, C)))
        groups.append(Constraints(name, **given, d=left + slack, equality=equality))
    terms = some_norm(rng, L, N) if objective == "squares" else None
    reached = np.mean(norm(left_sides(x, **terms), axis=1) ** 2) if terms else t or power
    terms = terms and Constraints("terms", **terms)
    return Program(N, groups, objective, terms, floor=1e-3, block=True), reached
