"""Multipliers as users hold them, and the way between those and the checker's."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cicore.arrays import Array, Shape
from cicore.reference.program import Multipliers, Program, Weights

_FIELDS = ("lam", "mu", "nu", "xi", "eta")


@dataclass(frozen=True, init=False)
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

    Any values give a valid bound, since the checker repairs them first, and only their direction matters to it.
    Those from `solve` are at their true size, so they also say what each target and limit costs: see
    docs/certificates.md.
    """

    lam: Array
    mu: Array
    nu: Array | None = None
    xi: Array | None = None
    eta: Array | None = None

    def __init__(
        self, lam: Array, mu: Array, nu: Array | None = None, xi: Array | None = None, eta: Array | None = None
    ) -> None:
        vars(self).update(lam=lam, mu=mu, nu=nu, xi=xi, eta=eta)

    def parts(self) -> dict[str, Array]:
        """The arrays by name: `Dual(**dual.parts())` is the same dual."""
        return {name: part for name in _FIELDS if (part := getattr(self, name)) is not None}

    def of_batch(self, batch: Shape) -> Dual:
        """The same arrays, knowing which of their leading axes are a batch. Otherwise only the first is taken to be."""
        new = Dual(**self.parts())
        vars(new)["_batch"] = batch
        return new

    def _batch_shape(self) -> Shape:
        if not (batch := vars(self).get("_batch", np.shape(self.lam)[:-2])):
            raise TypeError("this Dual has no batch axes")
        return tuple(batch)

    def __len__(self) -> int:
        return self._batch_shape()[0]

    def __bool__(self) -> bool:
        return True

    def __getitem__(self, index: Any) -> Dual:
        batch = self._batch_shape()
        members = np.arange(math.prod(batch)).reshape(batch)[index]
        flat = {name: np.reshape(a, (math.prod(batch), *np.shape(a)[len(batch) :])) for name, a in self.parts().items()}
        return Dual(**{name: part[members] for name, part in flat.items()}).of_batch(np.shape(members))


class Layout(NamedTuple):
    """How one kind of problem keeps its multipliers in a `Dual`."""

    fields: dict[str, tuple[Shape, type]]
    """The shape and type of each array, for one member of a batch."""
    homes: dict[str, dict[str, str]]
    """For each group of the program, the field that holds its "lam", "u" or "nu". What has no home is 0."""

    def zeros(self, size: int) -> Dual:
        return Dual(**{name: np.zeros((size, *shape), kind) for name, (shape, kind) in self.fields.items()})

    def unpack(self, program: Program, dual: Dual) -> Multipliers:
        """The checker's multipliers, from a dual with the program's batch axes."""
        found: dict[str, dict[str, Array]] = {group.name: {} for group in program.groups}
        for group, part, entries, shape in self._places(program, dual):
            found[group][part] = (entries if part == "u" else entries.real).reshape(program.batch + shape)
        return {group: Weights(**parts) for group, parts in found.items()}

    def pack(self, program: Program, multipliers: Multipliers) -> Dual:
        """The reverse."""
        dual = self.zeros(program.batch[0])
        for group, part, entries, shape in self._places(program, dual):
            given = getattr(multipliers.get(group, Weights()), part)
            entries[...] = np.broadcast_to(given, program.batch + shape).reshape(entries.shape)
        return dual

    def _places(self, program: Program, dual: Dual) -> Iterator[tuple[str, str, Array, Shape]]:
        """Each part of each group takes the next entries of its field."""
        used = dict.fromkeys(self.fields, 0)
        for group in program.groups:
            for part, name in self.homes[group.name].items():
                shape = (*group.shape, program.columns) if part == "u" else group.shape[:1]
                length = math.prod(self.fields[name][0][program.block :])
                start, used[name] = used[name], used[name] + math.prod(shape)
                flat = getattr(dual, name).reshape(*program.batch, length)
                yield group.name, part, flat[..., start : used[name]], shape
