"""Multipliers as users hold them, and the way between those and the checker's."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from cicore.arrays import Array, Shape
from cicore.reference.program import Multipliers, StandardForm, Weights


@dataclass(frozen=True)
class Dual:
    """Multipliers for the users (`lam`), the radar (`mu`, `nu`), peak limits (`xi`) and all the rest (`eta`).

    After any batch axes, and a frame's axis if `block` is set, their shapes are these:

    | Problem    | lam                            | mu                  | nu                             |
    |------------|--------------------------------|---------------------|--------------------------------|
    | P3, P4     | (K, 2) real: λ₊ and λ₋         | (M,) complex        | None                           |
    | P13        | (K, 2) real                    | (M,) complex        | (M,) real, for bound="paper"   |
    | P0, P1     | (K, K) complex                 | (M, K) complex      | None                           |
    | SDRSinrMax | (K, K) complex                 | (M, K) complex      | (K,) real, for the users       |
    | P11        | (K, N + 1, N + 1) Hermitian    | (M,) real           | None                           |

    The other CI problems are as P3, or as P13 if they are robust. With a peak limit there is also `xi`, complex and in
    the answer's shape. `eta` is one complex vector. It has an entry for each row of a least-squares objective, and then
    for each row of `subject_to` in order, or K for each with beamformers. A `Program` that you build has only `eta`,
    which holds λ, u and ν for each of its groups in turn.
    `CIMseMin` is as P3, with `eta` for the rest of its `program()`.

    Any values give a valid bound, since the checker repairs them first, and only their direction matters to it.
    Those from `solve` are at their true size, so they also say what each target and limit costs: see
    docs/certificates.md.
    """

    lam: Array
    mu: Array
    nu: Array | None = None
    xi: Array | None = None
    eta: Array | None = None
    _batch: ClassVar[Shape | None] = None
    """Which leading axes are a batch, once `of_batch` has said. Until then they are all but the last two of `lam`."""

    def parts(self) -> dict[str, Array]:
        """The arrays by name: `Dual(**dual.parts())` is the same dual."""
        parts = {"lam": self.lam, "mu": self.mu, "nu": self.nu, "xi": self.xi, "eta": self.eta}
        return {name: part for name, part in parts.items() if part is not None}

    def of_batch(self, batch: Shape) -> Dual:
        """The same arrays, knowing which of their leading axes are a batch."""
        dual = Dual(self.lam, self.mu, self.nu, self.xi, self.eta)
        object.__setattr__(dual, "_batch", batch)
        return dual

    def mapped(self, change: Callable[[Array], Array]) -> Dual:
        """The dual with each array changed."""
        nu, xi, eta = (None if part is None else change(part) for part in (self.nu, self.xi, self.eta))
        return Dual(change(self.lam), change(self.mu), nu, xi, eta)

    def _batch_shape(self) -> Shape:
        batch = np.shape(self.lam)[:-2] if self._batch is None else self._batch
        if not batch:
            raise TypeError("this Dual has no batch axes")
        return tuple(batch)

    def __len__(self) -> int:
        return self._batch_shape()[0]

    def __bool__(self) -> bool:
        return True

    def __getitem__(self, index: Any) -> Dual:
        batch = self._batch_shape()
        count = math.prod(batch)
        members = np.arange(count).reshape(batch)[index]

        def chosen(part: Array) -> Array:
            flat = np.reshape(part, (count, *np.shape(part)[len(batch) :]))
            return np.asarray(flat[members])

        return self.mapped(chosen).of_batch(np.shape(members))


def dual_of(parts: dict[str, Array]) -> Dual:
    """The dual whose arrays are among these."""
    return Dual(parts["lam"], parts["mu"], parts.get("nu"), parts.get("xi"), parts.get("eta"))


class Layout(NamedTuple):
    """How one kind of problem keeps its multipliers in a `Dual`."""

    fields: dict[str, tuple[Shape, type]]
    """The shape and type of each array, for one member of a batch."""
    homes: dict[str, dict[str, str]]
    """For each group of the program, the field that holds its "lam", "u" or "nu". What has no home is 0."""

    def zeros(self, size: int) -> Dual:
        return dual_of({name: np.zeros((size, *shape), kind) for name, (shape, kind) in self.fields.items()})

    def unpack(self, program: StandardForm, dual: Dual) -> Multipliers:
        """The checker's multipliers, from a dual with the program's batch axes."""
        found: dict[str, dict[str, Array]] = {group.name: {} for group in program.groups}
        for group, part, entries, shape in self._places(program, dual):
            found[group][part] = (entries if part == "u" else entries.real).reshape(program.batch + shape)
        return {group: Weights(**parts) for group, parts in found.items()}

    def pack(self, program: StandardForm, multipliers: Multipliers) -> Dual:
        """The reverse."""
        dual = self.zeros(program.batch[0])
        for group, part, entries, shape in self._places(program, dual):
            given = getattr(multipliers.get(group, Weights()), part)
            entries[...] = np.broadcast_to(given, program.batch + shape).reshape(entries.shape)
        return dual

    def _places(self, program: StandardForm, dual: Dual) -> Iterator[tuple[str, str, Array, Shape]]:
        """Each part of each group takes the next entries of its field."""
        used = dict.fromkeys(self.fields, 0)
        for group in program.groups:
            for part, name in self.homes[group.name].items():
                shape = (*group.shape, program.columns) if part == "u" else group.shape[:1]
                length = math.prod(self.fields[name][0][program.block :])
                start = used[name]
                used[name] += math.prod(shape)
                flat = getattr(dual, name).reshape(*program.batch, length)
                yield group.name, part, flat[..., start : used[name]], shape
