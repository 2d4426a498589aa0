"""From the families' cones, in the user's units, to a well-scaled program, and back.

Each channel is divided by what it should hear, such as h_i by τ_i and g_m by ρ_m. Let these rows be U Σ Vᴴ, and let
r be a guess at the answer's norm. The program's unknown is Y = √(Σ² + 1/r²) Vᴴx. Then neither the constraints nor
the objective has a coefficient above 1, however ill-conditioned the channels are, and there are no more
unknowns in a column than there are channels, however large N is.
"""

from typing import NamedTuple

import numpy as np

from cicore.arrays import Array
from cicore.constraints.family import Cones, Guess
from cicore.objectives import OBJECTIVES
from cicore.solvers.conic.program import DROPPED, NONNEGATIVE, SECOND_ORDER, ZERO, Program
from cicore.solvers.polish import RANK, norms
from cicore.solvers.proposal import Proposal, blank
from cicore.stack import Stack


class Anchor(NamedTuple):
    """A point (1, N, columns) that the radar, and the `frozen` (1, K) users, must go on hearing unchanged."""

    point: Array
    frozen: Array


def _span(channels: Array) -> Array:
    """Orthonormal or zero columns (B, N, C) that span the directions x which some row of (B, C, N) hears."""
    vectors, values, _ = np.linalg.svd(channels.mT.conj() / norms(channels.mT)[:, None], full_matrices=False)
    return np.asarray(vectors * (values > RANK)[:, None])


def _outside(basis: Array, rows: Array) -> Array:
    """The rows as they act on the complement of `basis`. Projecting twice removes the first rounding."""
    for _ in range(2 if basis.size else 0):
        rows = rows - (rows @ basis) @ basis.conj().mT
    return rows


def attempt(
    stack: Stack, guess: Guess, accuracy: float, equilibrate: bool = False, anchor: Anchor | None = None
) -> Proposal:
    """Pose and solve each member once."""
    B, (N, K, _), objective = stack.size, stack.sizes, OBJECTIVES[stack.kind.objective]
    owners = {owner: cones for owner in (*stack.families, objective) if (cones := owner.cones(stack, guess))}
    blocks = list(owners.values())
    if anchor is not None:
        blocks[0] = blocks[0]._replace(silent=anchor.frozen)
    channels = [np.broadcast_to(cones.channels, (B, *cones.channels.shape[1:])) for cones in blocks]
    scales = [np.broadcast_to(np.where(c.silent, 0.0, 1 / c.unit), (B, c.channels.shape[1])) for c in blocks]

    quiet = [h * np.asarray(c.silent)[..., None] for h, c in zip(channels, blocks, strict=True) if np.any(c.silent)]
    quiet += [] if anchor is None else [stack.G.mT]
    silent = _span(np.concatenate(quiet, 1)) if quiet else np.empty((B, N, 0))
    scaled = np.concatenate(channels, 1) * np.hstack(scales)[..., None]
    usable = np.isfinite(scaled * guess.norm[:, None, None]).all((1, 2))
    rows = _outside(silent, np.where(usable[:, None, None], scaled, 0.0))
    _, values, right = np.linalg.svd(rows, full_matrices=False)
    stretch = np.where(usable[:, None], 1 / np.hypot(values, 1 / guess.norm[:, None]), np.nan)
    basis = _outside(silent, right).conj().mT * stretch[:, None]
    columns = 1 if stack.kind.symbol_level else K
    fixed = np.zeros((B, N, columns)) if anchor is None else silent @ (silent.conj().mT @ anchor.point)

    model = _Model(stack, guess, blocks, np.tile(stretch / guess.norm[:, None], 2), fixed)
    ends = np.cumsum([scale.shape[1] for scale in scales])[:-1]
    parts = zip(blocks, scales, np.split(rows @ basis, ends, 1), np.split(scaled @ fixed, ends, 1), strict=True)
    places = [model.add(*part) for part in parts]
    unknowns, z, iterations = model.solve(accuracy, equilibrate)

    real, imag = np.split(unknowns[:, model.Y].mT, 2, 1)
    proposal = blank(stack)
    proposal.point[:] = (fixed + basis @ (real + 1j * imag)).reshape(proposal.point.shape)
    proposal.iterations[:] = iterations
    for owner, place, scale in zip(owners, places, scales, strict=True):
        multipliers = np.nan_to_num(z[:, place] * (scale * guess.root[:, None] ** 2)[..., None], posinf=0, neginf=0)
        for name, part in owner.from_cones(stack, multipliers).items():
            getattr(proposal.dual, name)[:] = part
    return proposal


class _Model(Program):
    """The unknowns are Y, real parts before imaginary ones, and where needed ‖x‖ and t, each over its guess."""

    def __init__(self, stack: Stack, guess: Guess, blocks: list[Cones], weight: Array, fixed: Array) -> None:
        super().__init__(stack.size)
        self.guess, self.Y = guess, self.add_unknowns(fixed.shape[2], weight.shape[1])
        self.norm = self.add_unknowns(1) if any(np.any(cones.per_norm) for cones in blocks) else None
        self.t = self.add_unknowns(1) if OBJECTIVES[stack.kind.objective].sense < 0 else None
        if self.norm is not None:
            constant = np.zeros((self.size, self.Y.size + 2))
            constant[:, -1] = np.linalg.norm(fixed, axis=(1, 2)) / guess.norm
            rows = self.add_cones(constant, np.full(self.size, SECOND_ORDER))
            self.add_entries(rows[:1], self.norm, 1.0)
            self.add_entries(rows[1:-1].reshape(self.Y.shape), self.Y, weight[:, None])
        if self.t is not None:
            self.add_cost(self.t, linear=-1.0)
        elif any(np.any(cones.squared) for cones in blocks):
            pass
        elif self.norm is None:
            self.add_cost(self.Y, weight[:, None] ** 2)
        else:  # on the square of a cone's head, Clarabel stalls
            self.add_cost(self.norm, linear=2.0)

    def add(self, cones: Cones, scale: Array, channels: Array, offset: Array) -> Array:
        """Add one family's cones, whose channels are (B, C, n) in Y. Returns the indices (C, D) of their rows."""
        shape = (*scale.shape, np.shape(cones.weight)[-1])
        column, scale = np.broadcast_to(cones.column, shape[1:]), scale[..., None]
        per_t = cones.per_t * scale * self.guess.t[:, None, None]
        constant = cones.constant * scale + (cones.weight * np.take_along_axis(offset, column[None], 2)).real
        kinds = np.broadcast_to(np.where(cones.equality, ZERO, NONNEGATIVE), shape)
        kinds = np.where(scale == 0, DROPPED, SECOND_ORDER if cones.second_order else kinds)
        rows = self.add_cones(constant + per_t if self.t is None else constant, kinds)
        heard = cones.weight[..., None] * channels[:, :, None]
        self.add_entries(rows[..., None], self.Y[column], np.concatenate([heard.real, -heard.imag], -1))
        if self.norm is not None:
            self.add_entries(rows, self.norm, cones.per_norm * scale * self.guess.norm[:, None, None])
        if self.t is not None:
            self.add_entries(rows, self.t, per_t)
        if (squared := rows[:, np.broadcast_to(cones.squared, shape[2])]).size:
            self.add_entries(squared, own := self.add_unknowns(*squared.shape), 1.0)
            self.add_cost(own, 1.0)
        return rows
