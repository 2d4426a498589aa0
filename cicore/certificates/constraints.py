"""The objective and the relative violation of every constraint at a proposed point."""

import numpy as np

from cicore.arrays import Array, column_power, squared_norm
from cicore.certificates.worst_case import worst_sinr
from cicore.problems import SDRRobustPowerMin
from cicore.psk import sector
from cicore.stack import Stack


def through(channel: Array, x: Array) -> Array:
    """channelᵀx for each member: (B, N, C) and (B, N) give (B, C)."""
    heard: Array = x @ channel[0] if len(channel) == 1 else (x[:, None, :] @ channel)[:, 0]
    return heard


def reach(z: Array, order: int) -> Array:
    """The largest threshold τ whose constructive region holds z = conj(d) hᵀx: Re z − |Im z| cot ψ."""
    sin, cos = sector(order)
    largest: Array = z.real - np.abs(z.imag) * (cos / sin)
    return largest


def sinr(gains: Array, noise: Array) -> Array:
    """(2), from gains[..., i, k] = h_iᵀt_k."""
    power = np.abs(gains) ** 2
    others = np.where(np.eye(power.shape[-1], dtype=bool), 0.0, power).sum(-1)
    achieved: Array = np.diagonal(power, axis1=-2, axis2=-1) / (others + noise)
    return achieved


def spread(stack: Stack) -> Array:
    """ζ_m, for the constraints of the form |g_mᵀx|² + ζ_m‖x‖² ≤ ρ_m²: (64) for CI, and (57) for SDR."""
    zeta: Array = stack.delta_g * (stack.delta_g + 2 * np.sqrt(column_power(stack.G)))
    return 2 * zeta if stack.kind.symbol_level else zeta


def _symbol_level(stack: Stack, x: Array) -> tuple[Array, Array, Array]:
    """Power, each user's amplitude as a share of its target, and the amplitude at each radar antenna."""
    power = squared_norm(x)
    reached = reach(through(stack.H, x) * stack.symbols.conj(), stack.order)
    leak = np.abs(through(stack.G, x))
    if stack.bound:
        norm = np.sqrt(power)[:, None]
        reached = reached - stack.delta_h * norm / sector(stack.order)[0]
        exact = stack.bound == "exact"
        leak = leak + stack.delta_g * norm if exact else np.hypot(leak, np.sqrt(spread(stack)) * norm)
    return power, reached / stack.threshold, leak


def _block_level(stack: Stack, T: Array) -> tuple[Array, Array, Array]:
    """The same three for beamformers, whose leak is the root mean square over symbols."""
    power = squared_norm(T).sum(-1)
    leak = squared_norm(stack.G.mT @ T)
    if issubclass(stack.kind, SDRRobustPowerMin):
        achieved = worst_sinr(stack.H, T, stack.noise, stack.delta_h)[0]
        leak = leak + spread(stack) * power[:, None]
    else:
        achieved = sinr(stack.H.mT @ T, stack.noise)
    return power, np.sqrt(achieved / stack.sinr), np.sqrt(leak)


def measure(stack: Stack, point: Array) -> tuple[Array, Array, Array]:
    """The objective (B,), the power (B,) and each constraint's violation, which is negative where it is slack.

    The violations are K users, relative to τ_i, and then either M antennas, relative to max(ρ_m, σ_R),
    or the budget, relative to itself.
    """
    power, share, leak = (_symbol_level if stack.kind.symbol_level else _block_level)(stack, point)
    if stack.kind.objective == "interference":
        value, excess = squared_norm(leak), (power / stack.budget - 1.0)[:, None]
    else:
        unit = np.maximum(stack.limit, np.sqrt(stack.radar_noise)[:, None])
        # (leak − ρ)/unit, arranged so that ρ = inf gives −1.
        value, excess = power, leak / unit - np.fmin(stack.limit / unit, 1.0)
    return value, power, np.concatenate((1.0 - share, excess), axis=1)
