"""Multipliers: the half of a certificate that bounds the optimum."""

from dataclasses import dataclass

from cicore.arrays import Array, remembered
from cicore.constraints.family import Family, Layout
from cicore.model.problems import Problem
from cicore.objectives import OBJECTIVES


@dataclass(frozen=True, init=False)
class Dual:
    """Multipliers for the users (`lam`), the radar (`mu`, `nu`) and peak limits (`xi`), after any batch axes.

    | Problem    | lam                            | mu                  | nu                             |
    |------------|--------------------------------|---------------------|--------------------------------|
    | P3, P4     | (K, 2) real: λ₊ and λ₋         | (M,) complex        | None                           |
    | P13        | (K, 2) real                    | (M,) complex        | (M,) real, for bound="paper"   |
    | P0, P1     | (K, K) complex                 | (M, K) complex      | None                           |
    | P11        | (K, N + 1, N + 1) Hermitian    | (M,) real           | None                           |

    The other CI problems are as P3, or as P13 if they are robust. With a peak limit there is also `xi`, (N,) complex.

    Any values give a valid bound, since the checker repairs them first. Only their direction matters.
    """

    lam: Array
    mu: Array
    nu: Array | None = None
    xi: Array | None = None

    def __init__(self, lam: Array, mu: Array, nu: Array | None = None, xi: Array | None = None) -> None:
        own = self.__dict__  # a frozen dataclass's own way costs a loop of single problems several times as much
        own["lam"], own["mu"], own["nu"], own["xi"] = lam, mu, nu, xi

    def parts(self) -> dict[str, Array]:
        """The arrays by name: `Dual(**dual.parts())` is the same dual."""
        return {name: part for name, part in vars(self).items() if part is not None}


@remembered
def layout(kind: type[Problem], families: tuple[Family, ...], N: int, K: int, M: int) -> Layout:
    """The shape and type of each array in one member's `Dual`."""
    owners = (*families, OBJECTIVES[kind.objective])
    return {name: part for owner in owners for name, part in owner.multipliers(kind, N, K, M).items()}


def layout_of(problem: Problem) -> Layout:
    return layout(type(problem), problem._families, problem.link.N, problem.link.K, problem.link.M)
