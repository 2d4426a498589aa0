"""Batches of problems whose answers are known without cicore, for the tests of `score`."""

import functools

import numpy as np

import cicore
from verification.oracles import independent


def orthogonal(batch=(12,), **given):
    """With H = I and unit noise the optimum is x = √Γ·d, which is returned with the problem."""
    symbols = cicore.random_symbols(4, (*batch, 3), seed=0)
    link = cicore.Link(np.eye(3), np.eye(3)[:, :1])
    return cicore.CIPowerMin(link, symbols, order=4, sinr=4.0, **given), 2 * symbols


@functools.cache
def setting(N, order, sinr, seed, draws=16):
    link, symbols = cicore.rayleigh(N, 4, batch=draws, seed=seed), cicore.random_symbols(order, (draws, 4), seed=seed)
    return cicore.CIPowerMin(link, symbols, order=order, sinr=sinr)


def answers(precoder, problem):
    pairs = zip(problem.link.H, problem.symbols, strict=True)
    return np.array([precoder(*pair, problem.order, np.full(4, problem.sinr**0.5)) for pair in pairs])


def exact(problem):
    return np.array([independent.solve(problem[place]) for place in range(problem.batch_shape[0])])


def changes(result):
    return [one["changes"] for one in result.as_dict()["neighbours"]]


RADAR = cicore.CIPowerMin(
    cicore.rayleigh(6, 3, 2, batch=8, seed=4), cicore.random_symbols(8, (8, 3), seed=5), order=8, sinr=20.0
)
