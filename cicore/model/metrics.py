"""What any design achieves on a link.

A design is either `x` (..., N), one transmitted vector, or `beamformers` (..., N, K), for which power and
interference are averages over independent symbols. A NaN design, as from an infeasible member, gives NaN.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from cicore.arrays import Array, Real, column_power, common_batch, numeric, squared_norm
from cicore.errors import InputError
from cicore.model.link import Link
from cicore.model.problems import CIPowerMin


def design_columns(link: Link, x: ArrayLike | None, beamformers: ArrayLike | None) -> Array:
    """A validated design as columns: (..., N, 1) for x, and (..., N, K) for beamformers."""
    if not isinstance(link, Link):
        raise InputError(f"link: got {type(link).__name__}, expected a cicore.Link(H, G, F)")
    name, given, core = ("beamformers", beamformers, (link.N, link.K)) if x is None else ("x", x, (link.N,))
    if given is None or (x is not None and beamformers is not None):
        raise InputError(f"x and beamformers: got {'neither' if x is None else 'both'}, expected one of them")
    design = numeric(name, given, complex)
    if design.shape[-len(core) :] != core:
        raise InputError(f"{name}: got shape {design.shape}, expected a shape ending in {core}")
    common_batch(**{"link": link.batch_shape, name: design.shape[: -len(core)]})
    return design if x is None else design[..., None]


def radar_channel(link: Link) -> Array:
    """G, with M = 0 if the link has none."""
    return np.empty((link.N, 0), complex) if link.G is None else link.G


def transmit_power(link: Link, *, x: ArrayLike | None = None, beamformers: ArrayLike | None = None) -> Real:
    """‖x‖² by (10), or Σ‖t_k‖² by (3).

    Args:
        link: the channels.
        x, beamformers: the design, as one of (..., N) and (..., N, K).

    Returns:
        The power (...).

    >>> import cicore
    >>> print(cicore.transmit_power(cicore.Link([[1], [1]]), x=[3, 4j]))
    25.0
    """
    power: Real = column_power(design_columns(link, x, beamformers)).sum(-1)
    return power


def achieved_inr(link: Link, *, x: ArrayLike | None = None, beamformers: ArrayLike | None = None) -> Array:
    """|g_mᵀx|²/σ_R² by (7), or its average Σ_k |g_mᵀt_k|²/σ_R².

    Args:
        link: the channels.
        x, beamformers: the design, as one of (..., N) and (..., N, K).

    Returns:
        Each radar antenna's interference-to-noise ratio (..., M).

    >>> import cicore
    >>> print(cicore.achieved_inr(cicore.Link([[1]], G=[[1, 2]]), x=[3]))
    [ 9. 36.]
    """
    design = design_columns(link, x, beamformers)
    inr: Array = squared_norm(radar_channel(link).mT @ design) / link.radar_noise[..., None]
    return inr


def interference(link: Link, *, x: ArrayLike | None = None, beamformers: ArrayLike | None = None) -> Real:
    """The power that all the radar's antennas hear together: the objective of P4 or P1.

    Args:
        link: the channels.
        x, beamformers: the design, as one of (..., N) and (..., N, K).

    Returns:
        That power (...).

    >>> import cicore
    >>> print(cicore.interference(cicore.Link([[1]], G=[[1, 2]]), x=[3]))
    45.0
    """
    heard: Real = achieved_inr(link, x=x, beamformers=beamformers).sum(-1) * link.radar_noise
    return heard


def achieved_sinr(link: Link, beamformers: ArrayLike) -> Array:
    """Each user's SINR by (2), which counts the other users' signals as harmful.

    Args:
        link: the channels.
        beamformers: (..., N, K).

    Returns:
        The linear ratios (..., K).

    >>> import cicore
    >>> print(cicore.achieved_sinr(cicore.Link([[1, 0], [0, 1]]), [[4, 1], [0, 3]]))
    [8. 9.]
    """
    design = design_columns(link, None, beamformers)
    gains = link.H.mT @ design
    others = squared_norm(np.where(np.eye(link.K, dtype=bool), 0.0, gains))
    return np.asarray(np.abs(gains.diagonal(0, -2, -1)) ** 2 / (others + link.effective_noise))


def received(link: Link, x: ArrayLike) -> Array:
    """h_iᵀx: what each user hears without noise or radar.

    Args:
        link: the channels.
        x: the transmitted vector (..., N).

    Returns:
        The complex symbols (..., K).

    >>> import cicore
    >>> print(cicore.received(cicore.Link([[1j], [2]]), [1, 3]))
    [6.+1.j]
    """
    design = design_columns(link, x, None)
    heard: Array = (link.H.mT @ design)[..., 0]
    return heard


def ci_margin(
    link: Link,
    symbols: ArrayLike,
    x: ArrayLike,
    *,
    order: int | None = None,
    constellation: ArrayLike | None = None,
    sinr: ArrayLike,
) -> Array:
    """How far each received symbol is inside its constructive region: 0 on the edge, and negative outside.

    For PSK this is (Re z_i − |Im z_i| cot ψ)/τ_i − 1. In general the unit is τ_i times half the distance to the
    nearest other point. A region that is a ray or a single point has no inside, so its margin is at most 0.

    Args:
        link, symbols, order, constellation, sinr: as for `CIPowerMin`.
        x: the transmitted vector (..., N).

    Returns:
        The margins (..., K).

    >>> import cicore
    >>> print(cicore.ci_margin(cicore.Link([[2.0]]), [1], [3.0], order=4, sinr=16.0).round(9))
    [0.5]
    """
    problem, heard = CIPowerMin(link, symbols, order=order, constellation=constellation, sinr=sinr), received(link, x)
    common_batch(problem=problem.batch_shape, x=heard.shape[:-1])
    return np.asarray(problem._regions.margins(heard, np.sqrt(problem.sinr * link.effective_noise)).min(-1))
