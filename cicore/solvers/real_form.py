"""The paper's real form of P3, equations (16) to (34), in its own letters and units."""

import numpy as np

from cicore.arrays import Array
from cicore.model.dual import Dual
from cicore.model.psk import sector


def real_channels(H: Array, G: Array, symbols: Array) -> tuple[Array, Array, Array]:
    """h̄ and b (..., 2N, K), and β (..., 2N, 2M), by (18) and (19), for h̃_i = h_i d_1 conj(d_i) and g̃_m = g_m d_1."""
    first = symbols[..., None, :1]
    h, g = H * first * symbols[..., None, :].conj(), G * first
    top, bottom = np.stack([g.real, g.imag], -1), np.stack([g.imag, -g.real], -1)
    beta = np.concatenate([top, bottom], -3).reshape(*g.shape[:-2], 2 * g.shape[-2], 2 * g.shape[-1])
    return np.concatenate([h.real, h.imag], -2), np.concatenate([h.imag, -h.real], -2), beta


def edge_matrix(h_bar: Array, b: Array, order: int) -> tuple[Array, float]:
    """A of (22), and tan ψ. For BPSK both are divided by tan ψ, which leaves [h̄, h̄] and 1."""
    sin, cos = sector(order)
    tan, b = (sin / cos, b) if cos else (1.0, np.zeros_like(b))
    return np.concatenate([h_bar * tan - b, h_bar * tan + b], -1), tan


def pair_power(pairs: Array) -> Array:
    """‖β_mᵀw₂‖² (..., M) from βᵀw₂ (..., 2M)."""
    power: Array = pairs[..., 0::2] ** 2 + pairs[..., 1::2] ** 2
    return power


def minimiser(a: Array, beta: Array, c: Array) -> tuple[Array, Array]:
    """M a/2 for columns a (..., 2N, C), and the z (..., 2M, C) with M a = a − β z. Any c_m may be inf.

    z minimises ‖a − β z‖² + Σ ‖z_m‖²/c_m. Solving for it so, and not by inverting I + β diag(c̃) βᵀ,
    keeps its accuracy as c grows.
    """
    norm = np.linalg.norm(beta, axis=-2)
    norm = np.where(norm > 0, norm, 1.0)
    with np.errstate(divide="ignore", over="ignore"):
        root = np.sqrt(np.repeat(c, 2, -1)) * norm
        sin, cos = 1 / np.hypot(1, 1 / root), 1 / np.hypot(1, root)
    upper = beta * (sin / norm)[..., None, :]
    system = np.concatenate([upper, cos[..., None] * np.eye(beta.shape[-1])], -2)
    z = (sin / norm)[..., None] * (np.linalg.pinv(system, rtol=1e-13)[..., : beta.shape[-2]] @ a)
    return (a - beta @ z) / 2, z


def to_x(w2: Array, symbols: Array) -> Array:
    real, minus_imag = np.split(w2, 2, axis=-1)
    x: Array = (real - 1j * minus_imag) * symbols[..., :1]
    return x


def to_dual(lam: Array, z: Array, order: int) -> Dual:
    """The certificate's multipliers from the paper's λ (..., 2K) and `minimiser`'s z (..., 2M)."""
    return Dual(np.stack(np.split(lam, 2, axis=-1), -1) / (sector(order)[1] or 1.0), z[..., 0::2] - 1j * z[..., 1::2])
