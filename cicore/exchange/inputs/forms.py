"""What a stored array may stand for: itself, the complex array of which it is the real model, or beams.

The real model of y = Hx is [Re y; Im y] = [Re H, −Im H; Im H, Re H] [Re x; Im x]. Taken as it stands it would be a link
of twice the size, which solves and certifies like any other.
"""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from cicore.arrays import Array
from cicore.exchange.files.names import from_parts
from cicore.exchange.files.tree import Labelled, Tree
from cicore.exchange.inputs.roles import Role

REAL_MODEL = "the real model [Re -Im; Im Re]"
RANK_ONE = 1e-4
"""The largest share of a covariance that may lie outside its beam, as a solver's or a file's rounding does."""


class ArrayForm(NamedTuple):
    array: Array
    labels: dict[int, str]
    """The letters that an axis may have, the likeliest first, for the axes of which something is known."""
    how: str = ""
    """What was done to the stored array, in words."""
    unusual: bool = False
    transposed: bool = False
    """Whether it multiplies from the right, and so may be a conjugate transpose. That of a real model always is, but
    the blocks of a transposed matrix look the same."""
    fault: str = ""
    """Why it cannot be used, if it turns out to be what the file holds."""


def labels_of(value: Tree, role: Role) -> dict[int, str]:
    """What a table's labels say of its axes. A label that cannot be meant for this role says nothing."""
    antennas = "N" if role.core == "RN" else "NMR"
    meanings = {"K": "K", "N": antennas, "B": "BL", "L": "LB"}  # a draw may have a slot to itself, and a slot a channel
    labels = {}
    for at, axis in enumerate(value.axes if isinstance(value, Labelled) else ""):
        letters = "".join(letter for letter in meanings.get(axis, "") if letter in role.outer + role.core)
        if letters and value.shape[at] > 1:
            labels[at] = letters
    return labels


def _parts(array: Array, axis: int, by_turns: bool) -> list[Array]:
    """The two halves of an axis, or its even and odd entries."""
    return (
        [array.take(range(start, array.shape[axis], 2), axis) for start in (0, 1)]
        if by_turns
        else np.split(array, 2, axis)
    )


def _even_axes(array: Array) -> list[int]:
    return [at for at, n in enumerate(array.shape) if n % 2 == 0 and array.dtype.kind != "c"]


def matrices(array: Array, role: Role, by_turns: bool) -> Iterator[ArrayForm]:
    """The complex matrices whose real models lie on two axes of the array, with the input along either."""
    # A channel's core is (input, output). Beamformers and a matrix A are (output, input), as they are written.
    output, source = list(role.core[::-1] if role.kind == "link" else role.core)
    for rows, columns in combinations(_even_axes(array), 2):
        halves = _parts(array, rows, by_turns)
        (real, minus), (imaginary, again) = (_parts(half, columns, by_turns) for half in halves)
        if (real == again).all() and (imaginary == -minus).all():
            whole = from_parts(real, imaginary)
            yield ArrayForm(whole, {rows: output, columns: source}, "in the real model")
            yield ArrayForm(
                whole, {rows: source, columns: output}, "in the real model", transposed=bool(imaginary.any())
            )


def in_real_model(plain: ArrayForm, role: Role, by_turns: bool) -> list[ArrayForm]:
    """The forms of an array beside an H in the real model: matrices as H is, or else vectors [Re; Im], or itself."""
    found = list(matrices(plain.array, role, by_turns)) if len(role.core) == 2 else []
    if not found and role.kind not in ("matrix", "level"):
        letter = "N" if "N" in role.core else role.core[-1]
        for axis in _even_axes(plain.array):
            whole = from_parts(*_parts(plain.array, axis, by_turns))
            # In the real model aᵀx is Re(aᴴx), so a half-space's a may be meant either way.
            found.append(ArrayForm(whole, {axis: letter}, "in the real model", transposed=role.kind == "normals"))
    return [*found, plain._replace(unusual=bool(found))]


def beams(array: Array, role: Role) -> Iterator[ArrayForm]:
    """Beamformers that were saved as a semidefinite relaxation returns them: a covariance W = w wᴴ for each user."""
    known = np.nan_to_num(array, posinf=0.0, neginf=0.0)
    for axes in combinations(range(array.ndim), 2):
        square = array.shape[axes[0]] == array.shape[axes[1]] > 1
        if not square or abs(known - known.swapaxes(*axes).conj()).max() > RANK_ONE * abs(known).max():
            continue
        W = np.moveaxis(array, axes, (-2, -1)).astype(complex)
        given = np.isfinite(W).all((-2, -1))
        values, vectors = np.linalg.eigh(np.where(given[..., None, None], W, 0.0))
        rest, top = abs(values[..., :-1]).max(-1), values[..., -1].clip(0.0)
        fault = "got covariances, which lack the phases that a CI problem needs; try --problem sdr-power"
        fault *= "L" in role.outer
        if (wide := rest > RANK_ONE * top).any():
            fault = (
                f"got covariances, of which {wide.sum():,} of {wide.size:,} are not of rank one: the first has the "
                f"eigenvalues {top[wide][0]:.3g} and {rest[wide][0]:.3g} in size. Only beams can be judged, so save "
                "those that you draw from the covariances"
            )
        w = np.where(given[..., None], np.sqrt(top)[..., None] * vectors[..., -1], np.nan)
        yield ArrayForm(np.moveaxis(w, -1, axes[0]), {axes[0]: "N"}, "covariances as beams", unusual=True, fault=fault)
