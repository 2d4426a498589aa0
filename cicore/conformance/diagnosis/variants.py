"""A mistake, as the problem that is solved in place of the one that was set, and what is then done to the answer."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from cicore.arrays import Array
from cicore.exchange.cases import RADAR_FORMULAS, Question, formulation
from cicore.model.problems import PROBLEMS, Problem

# The arguments differ from one formulation to the next, and each mistake lists those that it applies to.
Misread: TypeAlias = Callable[[Any], Any]


@dataclass(frozen=True)
class Variant:
    """One form of a mistake."""

    says: str
    misread: Misread = lambda problem: problem
    turn: Callable[[Any], Any] = lambda problem: 1.0
    """A factor of modulus 1 on the answer."""
    conjugate: bool = False
    power: float = 1.0
    """A power to which a radar's number is raised."""
    zero_forcing: bool | None = None
    """If not None the answer is zero forcing, and this says whether it also nulls the radar."""
    claim: Callable[[Any, Any], Any] | None = None
    """What is reported for γ, given the problem and γ itself, beside an answer that is right."""
    only: tuple[str, ...] = (*PROBLEMS, *RADAR_FORMULAS)
    radar: bool = False
    """Whether it goes beyond a simpler variant only in how it treats the radar."""
    channels: tuple[str, ...] = ()
    """What must be done to the channels for the answers to be right, such as "conjugate H"."""

    def apply(self, problem: Any, point: Array) -> Array:
        """What is returned, given the right answer to the misread problem."""
        return np.asarray((point.conj() if self.conjugate else point) ** self.power * self.turn(problem))

    def stated(self, problem: Any, gamma: Any) -> Any:
        with np.errstate(all="ignore"):
            return gamma if self.claim is None else self.claim(problem, gamma)

    def undo(self, problem: Any, point: Array) -> Array:
        with np.errstate(all="ignore"):
            right = (point / self.turn(problem)) ** (1 / self.power)
        return np.asarray(right.conj() if self.conjugate else right)


@dataclass(frozen=True)
class Mistake:
    """A case's tag is the name of a mistake whose first variant it catches."""

    name: str
    formulations: tuple[str, ...]
    fix: str
    forms: tuple[Variant, ...]
    needs_square: bool = False
    """Whether it stops the solver with an error unless N = K."""
    needs_target: bool = True
    """Whether it concerns a precoder only if the users have an SINR target."""
    needs: str = ""
    """An argument, such as "peak", without which it cannot be made."""

    def variants(self, formulation: str) -> list[Variant]:
        return [form for form in self.forms if formulation in self.formulations and formulation in form.only]

    def concerns(self, problem: Question) -> bool:
        given = getattr(problem, "arguments", {})
        if self.needs == "order" and "strict" in given:  # a ray has no angle to get wrong
            return False
        if self.needs_target and isinstance(problem, Problem) and "sinr" not in given:
            return False
        return formulation(problem) in self.formulations and (not self.needs or self.needs in given)
