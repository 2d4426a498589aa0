"""Multipliers: the half of a proof that bounds the optimum from below."""

from dataclasses import dataclass

from cicore.arrays import Array, Shape
from cicore.problems import CIRobustPowerMin, Problem, SDRRobustPowerMin


@dataclass(frozen=True, slots=True)
class Dual:
    """Multipliers for the users (`lam`) and the radar's antennas (`mu`, `nu`), after any batch axes.

    | Problem    | lam                            | mu                  | nu                             |
    |------------|--------------------------------|---------------------|--------------------------------|
    | P3, P4     | (K, 2) real: λ₊ and λ₋         | (M,) complex        | None                           |
    | P13        | (K, 2) real                    | (M,) complex        | (M,) real, for bound="paper"   |
    | P0, P1     | (K, K) complex                 | (M, K) complex      | None                           |
    | P11        | (K, N + 1, N + 1) Hermitian    | (M,) real           | None                           |

    Any values give a valid bound, since the checker repairs them first. Only their direction matters.
    """

    lam: Array
    mu: Array
    nu: Array | None = None

    def parts(self) -> dict[str, Array]:
        """The arrays by name: `Dual(**dual.parts())` is the same dual."""
        return {"lam": self.lam, "mu": self.mu} | ({} if self.nu is None else {"nu": self.nu})


def layout(kind: type[Problem], N: int, K: int, M: int) -> dict[str, tuple[Shape, type]]:
    """The shape and type of each array in one member's `Dual`."""
    if issubclass(kind, SDRRobustPowerMin):
        return {"lam": ((K, N + 1, N + 1), complex), "mu": ((M,), float)}
    if not kind.symbol_level:
        return {"lam": ((K, K), complex), "mu": ((M, K), complex)}
    parts: dict[str, tuple[Shape, type]] = {"lam": ((K, 2), float), "mu": ((M,), complex)}
    return parts | {"nu": ((M,), float)} if issubclass(kind, CIRobustPowerMin) else parts
