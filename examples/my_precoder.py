"""A CI precoder in CVXPY, and the adapter that lets the conformance suite call it.

pytest verification --implementation examples/my_precoder.py:adapter
"""

import cvxpy as cp
import numpy as np

import cicore


def precode(H, G, symbols, order, threshold, limit):
    """Put your own solver here. This one returns the x of least power, or None if there is none."""
    x = cp.Variable(len(H), complex=True)
    z = cp.multiply(symbols.conj(), H.T @ x)
    psi = np.pi / order
    constraints = [cp.abs(cp.imag(z)) * np.cos(psi) <= (cp.real(z) - threshold) * np.sin(psi)]
    constraints += [cp.abs(g @ x) <= rho for g, rho in zip(G.T, limit, strict=True) if rho < np.inf]
    model = cp.Problem(cp.Minimize(cp.norm(x)), constraints)
    try:
        model.solve(cp.CLARABEL)
    except cp.SolverError:  # it stalls on a few infeasible problems
        model.solve(cp.SCS, eps=1e-8)
    return x.value


def adapter(problem):
    if type(problem) is not cicore.CIPowerMin:
        raise NotImplementedError
    link = problem.link
    G = np.empty((link.N, 0)) if link.G is None else link.G
    interference = 0.0 if link.F is None else link.radar_power * np.sum(abs(link.F) ** 2, axis=0)
    threshold = np.sqrt(problem.sinr * (link.user_noise + interference))
    limit = np.sqrt(problem.inr * link.radar_noise) * np.ones(link.M)
    return precode(link.H, G, problem.symbols, problem.order, threshold, limit)
