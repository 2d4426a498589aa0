"""Precoders that make no mistake: each is right for another problem, or honestly approximate.

Each takes H (N × K), the symbols, the order and the users' threshold τ at a noise of 1, and returns x. None imports
cicore's solvers.
"""

import math

import numpy as np
from scipy.optimize import nnls

from verification.conformance.radar_free import half_planes, joined, right, shortest


def zero_forcing(H, symbols, order, tau):
    return np.linalg.pinv(H.T) @ (tau * symbols)


def regularised(H, symbols, order, tau):
    return H.conj() @ np.linalg.solve(H.T @ H.conj() + np.diag(len(tau) / tau**2), tau * symbols)


def matched_filter(H, symbols, order, tau):
    return H.conj() @ (tau * symbols / np.linalg.norm(H, axis=0) ** 2)


def ci_mmse(H, symbols, order, tau):
    """The least ‖Hᵀx − s‖² + α‖x‖² over x, and over s in the constructive regions."""
    psi, K = math.pi / order, len(tau)
    edges = np.hstack([np.diag(symbols * np.exp(1j * side * psi)) for side in (1, -1)])
    gram = H.T @ H.conj() + np.diag(K / tau**2)
    root = np.linalg.inv(np.linalg.cholesky(gram))
    A, b = root @ edges, -root @ (tau * symbols)
    steps = nnls(np.vstack([A.real, A.imag]), np.concatenate([b.real, b.imag]))[0]
    return H.conj() @ np.linalg.solve(gram, tau * symbols + edges @ steps)


def strict_phase(H, symbols, order, tau):
    """Each symbol may only grow along its own ray."""
    beams = np.linalg.pinv(H.T) * symbols
    A = np.vstack([beams.real, beams.imag])
    return beams @ (tau + nnls(A, -A @ tau)[0])


def narrower_sectors(H, symbols, order, tau):
    """A tenth of each sector is given up, as a guard against phase noise."""
    return shortest(*half_planes(H, symbols, 0.9 * math.pi / order, tau))


def decision_regions(H, symbols, order, tau):
    """Exact for sectors that are a fifth wider."""
    return shortest(*half_planes(H, symbols, min(1.2 / order, 0.5) * math.pi, tau))


def one_step(H, symbols, order, tau):
    """A closed form: zero forcing, with each symbol then moved along an edge if that alone saves power."""
    beams = np.linalg.pinv(H.T)
    x = beams @ (tau * symbols)
    for edge in np.hstack([beams * symbols * np.exp(1j * side * math.pi / order) for side in (1, -1)]).T:
        x = x + max(0.0, -np.vdot(edge, x).real / np.vdot(edge, edge).real) * edge
    return x


def antenna_selection(H, symbols, order, tau):
    """Exact without the weakest antenna."""
    weakest = np.argmin(np.linalg.norm(H, axis=1))
    return np.insert(right(np.delete(H, weakest, 0), symbols, order, tau), weakest, 0)


def estimated_channel(H, symbols, order, tau):
    """Exact for a channel that is known to about 3%."""
    return right(H * (1 + 0.03 * np.exp(1e3j * H.real)), symbols, order, tau)


def learned(H, symbols, order, tau):
    """The optimum with smooth errors of a few percent, as a network gives it."""
    x = right(H, symbols, order, tau)
    return x * (1 + 0.03 * np.exp(1e3j * x.real))


def six_bits(H, symbols, order, tau):
    x = right(H, symbols, order, tau)
    step = np.abs(x).max() / 31
    return step * np.round(x / step)


def barrier(H, symbols, order, tau):
    """An interior point: the optimum for constraints that are each backed off by up to 2%."""
    A, b = half_planes(H, symbols, math.pi / order, tau)
    return shortest(A, b * (1.01 + 0.01 * np.cos(1e3 * A[:, 0])))


def loose_solver(H, symbols, order, tau):
    """SCS, asked for three digits."""
    import scs
    from scipy import sparse

    A, b = half_planes(H, symbols, math.pi / order, tau)
    data = {"P": sparse.identity(A.shape[1], format="csc"), "c": 0 * A[0], "A": sparse.csc_matrix(-A), "b": -b}
    return joined(scs.solve(data, {"l": len(b)}, eps_abs=1e-3, eps_rel=1e-3, verbose=False)["x"])


def half_precision(H, symbols, order, tau):
    return right(H, symbols, order, tau).view(float).astype(np.float16).astype(float).view(complex)


def feasible(precoder):
    """The precoder, scaled until it just serves every user. If no scale does, it is left alone."""

    def scaled(H, symbols, order, tau):
        x = precoder(H, symbols, order, tau)
        A, b = half_planes(H, symbols, math.pi / order, tau)
        share = np.min(A @ np.concatenate([x.real, x.imag]) / b)
        return x / share if share > 0 else x

    return scaled


_PLAIN = (
    zero_forcing,
    regularised,
    matched_filter,
    ci_mmse,
    strict_phase,
    narrower_sectors,
    decision_regions,
    one_step,
    antenna_selection,
    estimated_channel,
    learned,
    six_bits,
    barrier,
    loose_solver,
    half_precision,
)
GALLERY = {precoder.__name__: precoder for precoder in _PLAIN}
GALLERY |= {f"feasible_{one.__name__}": feasible(one) for one in (regularised, matched_filter, ci_mmse, learned)}
