"""The exact worst case of any design over the error balls (53), and the errors that attain it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cicore.arrays import Array, column_power, common_batch
from cicore.model.link import Link
from cicore.model.metrics import achieved_inr, achieved_sinr, design_columns, radar_channel, received
from cicore.model.problems import CIProblem, ErrorBounds, Problem, checked
from cicore.model.settings import checked_errors
from cicore.reference.beamforming.worst_error import ball_minimiser, worst_sinr


@dataclass(frozen=True, eq=False)
class WorstCase:
    """Every user and antenna at its worst. Each has a ball of its own, so one set of errors attains them all."""

    margin: Array
    """(..., K): each user's amplitude over its target, less 1. Negative where the target is missed."""
    sinr: Array
    """(..., K): (2) for beamformers; for x, the largest Γ_i whose constructive region it reaches, or 0."""
    inr: Array
    """(..., M): by (7) for x, and its average over symbols for beamformers."""
    H_error: Array
    G_error: Array | None
    F_error: Array | None
    link: Link
    """The link with those errors added."""

    @property
    def interference(self) -> Array:
        """(...): the power that all the radar's antennas hear together, which `CIRobustInterferenceMin` minimises."""
        return np.asarray(self.inr.sum(-1) * self.link.radar_noise)[()]


def worst_case(problem: Problem, answer: ArrayLike, errors: ErrorBounds | None = None) -> WorstCase:
    """The least margin and SINR, and the highest INR, that errors within the bounds can cause.

    Args:
        problem: gives the link, the targets and, for CI, the symbols. It need not be a robust one.
        answer: x (..., N) for a CI problem, or beamformers (..., N, K). A NaN member's measures are NaN.
        errors: the radii; by default the problem's own.

    Returns:
        A `WorstCase`.

    >>> import cicore
    >>> problem = cicore.CIPowerMin(cicore.Link([[2.0]]), [1], order=2, sinr=16.0)
    >>> print(cicore.worst_case(problem, [2.0], cicore.ErrorBounds(h=0.5)).margin)
    [-0.25]
    """
    link = checked(problem).link
    errors = checked_errors(problem.settings.errors if errors is None else errors)
    x, beamformers = (answer, None) if problem.symbol_level else (None, answer)
    given = design_columns(link, x, beamformers)
    common_batch(problem=problem.batch_shape + problem._frame, answer=given.shape[:-2], **errors.batches(link))
    design = np.where(np.isfinite(given).all((-2, -1), keepdims=True), given, 0.0)

    F_error = None if link.F is None else _unit_columns(link.F) * np.atleast_1d(errors.f)[..., None, :]
    G_error = None if link.G is None else _loudest(radar_channel(link), design, np.atleast_1d(errors.g))
    levels = (link.radar_power, link.user_noise, link.radar_noise)
    noisy = Link(link.H, _plus(link.G, G_error), _plus(link.F, F_error), *levels)
    radius = np.atleast_1d(errors.h)
    if isinstance(problem, CIProblem):
        loudest = F_error
        quietest = None if link.F is None else _quietest(link.F, errors.f)
        quiet = Link(link.H, None, _plus(link.F, quietest), *levels)
        H_error, worse_when_quiet = _out_of_the_region(problem, design, radius, noisy, quiet)
        if loudest is not None and quietest is not None:
            F_error = np.where(worse_when_quiet[..., None, :], quietest, loudest)
    else:
        batch = np.broadcast_shapes(design.shape[:-2], noisy.batch_shape, radius.shape[:-1])
        design = np.broadcast_to(design, batch + design.shape[-2:])
        H_error = worst_sinr(link.H, design, noisy.effective_noise, radius)[1]
    worst = Link(link.H + H_error, _plus(link.G, G_error), _plus(link.F, F_error), *levels)

    if isinstance(problem, CIProblem):
        threshold = np.sqrt(problem.sinr * worst.effective_noise)
        heard = received(worst, answer)
        margin = problem._regions.margins(heard, threshold).min(-1)
        sinr = problem.sinr * problem._regions.largest_scale(heard, threshold) ** 2
    else:
        sinr = achieved_sinr(worst, answer)
        margin = np.sqrt(sinr / problem.sinr) - 1.0
    inr = achieved_inr(worst, x=x, beamformers=beamformers)
    return WorstCase(margin, sinr, inr, H_error, G_error, F_error, worst)


def _plus(channel: Array | None, error: Array | None) -> Array | None:
    return None if channel is None or error is None else channel + error


def _unit_columns(matrix: Array) -> Array:
    """Each column at length 1. A zero column becomes the first basis vector."""
    norm = np.sqrt(column_power(matrix))[..., None, :]
    return np.where(norm > 0, matrix / np.where(norm > 0, norm, 1.0), np.eye(matrix.shape[-2], 1))


def _quietest(F: Array, radius: Array) -> Array:
    """The errors that shorten each column the most."""
    return np.asarray(-_unit_columns(F) * np.minimum(radius, np.sqrt(column_power(F)))[..., None, :])


def _out_of_the_region(problem: CIProblem, x: Array, radius: Array, noisy: Link, quiet: Link) -> tuple[Array, Array]:
    """The errors that move each received symbol by δ‖x‖ across its nearer edge, and where less noise is the worse.

    That is so for a symbol pushed out of its sector, which reaches a negative threshold.
    """
    regions = problem._regions
    inward, offset, equality, _ = regions.rows()
    directions = np.concatenate([-inward, inward], -1)
    distance = (radius * np.sqrt(column_power(x)))[..., None]
    heard = received(problem.link, x[..., 0])
    moved = np.moveaxis(heard[..., None] + directions * distance, -1, 0)

    def margins(link: Link) -> list[Array]:
        threshold = np.sqrt(problem.sinr * link.effective_noise)
        return [regions.margins(symbol, threshold).min(-1) for symbol in moved]

    # A receiver that must know τ_i keeps the τ_i of the design, however quiet the radar turns out to be.
    scale_free = ~equality.any(-1) & (offset >= 0).all(-1)
    when_quiet = [np.where(scale_free, margin, np.inf) for margin in margins(quiet)]
    worst = np.stack(np.broadcast_arrays(*margins(noisy), *when_quiet), -1).argmin(-1)
    is_quiet, direction = np.divmod(worst, len(moved))
    outward = (directions * (np.arange(len(moved)) == direction[..., None])).sum(-1)
    return _unit_columns(x).conj() * (radius * outward)[..., None, :], is_quiet == 1


def _loudest(G: Array, design: Array, radius: Array) -> Array:
    """The errors (..., N, M) that maximise each ‖(g_m + e_m)ᵀ design‖."""
    if design.shape[-1] == 1:
        phase = np.exp(1j * np.angle((G.mT @ design)[..., 0]))
        return np.asarray(_unit_columns(design).conj() * (radius * phase)[..., None, :])
    basis, beams = np.linalg.qr(design)
    centre = G.mT.conj() @ basis.conj()
    Q = -(beams @ beams.conj().mT)[..., None, :, :]
    return np.asarray((basis @ ball_minimiser(Q, centre, radius).mT).conj())
