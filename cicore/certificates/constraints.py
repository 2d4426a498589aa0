"""The objective and the relative violation of every constraint at a proposed point.

A computed hᵀx can be wrong by a few units in the last place of ‖h‖‖x‖, which is all of it when a huge x
nearly cancels. That blur is counted against the point, so no point is feasible by rounding or overflow.
"""

import numpy as np

from cicore.arrays import Array, column_power, squared_norm
from cicore.certificates.worst_case import worst_sinr
from cicore.problems import SDRRobustPowerMin
from cicore.psk import sector
from cicore.stack import Stack

Norms = tuple[Array, Array]

UNDERFLOW = 1e-150
"""A norm below this may have lost its square to underflow."""


def channel_norms(stack: Stack) -> Norms:
    """‖h_i‖ (B, K) and ‖g_m‖ (B, M)."""
    return np.sqrt(column_power(stack.H)), np.sqrt(column_power(stack.G))


def blur_share(N: int) -> float:
    """The most that rounding moves a received symbol, as a share of ‖h‖‖x‖: N terms, and a few steps after."""
    return (N + 8) * 2.0**-53


def through(channel: Array, x: Array) -> Array:
    """channelᵀx for each member: (B, N, C) and (B, N) give (B, C)."""
    heard: Array = x.dot(channel[0]) if len(channel) == 1 else (x[:, None, :] @ channel)[:, 0]
    return heard


def reach(z: Array, order: int) -> Array:
    """The largest threshold τ whose constructive region holds z = conj(d) hᵀx: Re z − |Im z| cot ψ."""
    sin, cos = sector(order)
    largest: Array = z.real - np.abs(z.imag) * (cos / sin)
    return largest


def _wanted_and_others(gains: Array) -> tuple[Array, Array]:
    """The amplitude of each user's own beam, and the power of the rest, from gains[..., i, k] = h_iᵀt_k."""
    others = squared_norm(np.where(np.eye(gains.shape[-1], dtype=bool), 0.0, gains))
    return np.abs(gains.diagonal(0, -2, -1)), others


def sinr(gains: Array, noise: Array) -> Array:
    """(2), from gains[..., i, k] = h_iᵀt_k."""
    wanted, others = _wanted_and_others(gains)
    achieved: Array = wanted**2 / (others + noise)
    return achieved


def spread(stack: Stack) -> Array:
    """ζ_m, for the constraints of the form |g_mᵀx|² + ζ_m‖x‖² ≤ ρ_m²: (64) for CI, and (57) for SDR."""
    zeta: Array = stack.delta_g * (stack.delta_g + 2 * np.sqrt(column_power(stack.G)))
    return 2 * zeta if stack.kind.symbol_level else zeta


def _symbol_level(stack: Stack, x: Array, norms: Norms) -> tuple[Array, Array, Array]:
    """Power, each user's amplitude as a share of its target, and the amplitude at each radar antenna."""
    power, sin, share = squared_norm(x), sector(stack.order)[0], blur_share(x.shape[1])
    norm = np.sqrt(power)[:, None] + UNDERFLOW
    # Blur acts as a channel error does, so it joins the radius.
    radius = share / sin * norms[0]
    leak = np.abs(through(stack.G, x)) + share * norms[1] * norm
    if stack.bound:
        radius = radius + stack.delta_h / sin
        exact = stack.bound == "exact"
        leak = leak + stack.delta_g * norm if exact else np.hypot(leak, np.sqrt(spread(stack)) * norm)
    reached = reach(through(stack.H, x) * stack.symbols.conj(), stack.order) - radius * norm
    return power, reached / stack.threshold, leak


def _block_level(stack: Stack, T: Array, norms: Norms) -> tuple[Array, Array, Array]:
    """The same three for beamformers, whose leak is the root mean square over symbols."""
    power, share = squared_norm(T).sum(-1), blur_share(T.shape[1])
    norm = np.sqrt(power)[:, None] + UNDERFLOW
    blur = share * norm
    leak = np.sqrt(squared_norm(stack.G.mT @ T)) + blur * norms[1]
    if issubclass(stack.kind, SDRRobustPowerMin):
        achieved = worst_sinr(stack.H, T, stack.noise, stack.delta_h + share * norms[0])[0]
        return power, np.sqrt(achieved / stack.sinr), np.hypot(leak, np.sqrt(spread(stack)) * norm)
    wanted, others = _wanted_and_others(stack.H.mT @ T)
    blur = blur * norms[0]
    return power, (wanted - blur) / np.sqrt(stack.sinr * ((np.sqrt(others) + blur) ** 2 + stack.noise)), leak


def measure(stack: Stack, point: Array, norms: Norms | None = None) -> tuple[Array, Array, Array]:
    """The objective (B,), the power (B,) and each constraint's violation, which is negative where it is slack.

    The violations are K users, relative to τ_i, and then either M antennas, relative to max(ρ_m, σ_R),
    or the budget, relative to itself.
    """
    family = _symbol_level if stack.kind.symbol_level else _block_level
    power, share, leak = family(stack, point, norms or channel_norms(stack))
    if stack.kind.objective == "interference":
        value, excess = squared_norm(leak), (power / stack.budget - 1.0)[:, None]
    else:
        unit = np.maximum(stack.limit, np.sqrt(stack.radar_noise)[:, None])
        # (leak − ρ)/unit, arranged so that ρ = inf gives −1.
        value, excess = power, leak / unit - np.fmin(stack.limit / unit, 1.0)
    return value, power, np.concatenate((1.0 - share, excess), axis=1)
