"""What all problems share: validating, reading back, replacing and indexing their arguments."""

from __future__ import annotations

import inspect
import math
from typing import Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from cicore.arrays import Array, Real, Shape, common_batch, leading_axes, pick, positive, remembered
from cicore.constraints.family import Argument, Family
from cicore.errors import InputError
from cicore.model.link import ErrorBounds, Frozen, Link
from cicore.model.regions import NO_REGIONS, Regions
from cicore.objectives import OBJECTIVES

MAX_BATCH = 10**8
_EITHER = ("order", "constellation")


class Problem(Frozen):
    """What all problems share. They are immutable, and each argument reads back under its own name.

    `sinr`, `inr` and `budget` are linear, not in decibels. Leading axes of the arguments broadcast to
    `batch_shape`, and `problem[index]` selects members of that batch.

    >>> import cicore
    >>> problem = cicore.SDRPowerMin(cicore.rayleigh(4, 2, batch=10, seed=0), sinr=10.0)
    >>> problem[3].replace(sinr=2.0)
    SDRPowerMin(Link(N=4, K=2, M=0), sinr=2, inr=inf)
    """

    objective: ClassVar[Literal["power", "interference", "sinr"]] = "power"
    families: ClassVar[tuple[Family, ...]] = ()
    """The constraints, with the users' first."""
    aliases: ClassVar[tuple[str, ...]] = ()
    """The paper's names for it."""
    fields: ClassVar[tuple[str, ...]] = ()
    """The names of the constructor's arguments after `link`."""
    options: ClassVar[tuple[str, ...]] = ()
    """Those of `fields` that are left out of `arguments` unless they are in use."""
    symbol_level: ClassVar[bool] = False
    """True if the answer is one transmitted vector x (..., N), False if it is beamformers (..., N, K)."""
    semidefinite: ClassVar[bool] = False
    """True if it is not convex, and is bounded through its semidefinite relaxation."""
    default_tol: ClassVar[float] = 1e-6

    link: Link
    sinr: Real
    batch_shape: Shape
    _radar_bound: ClassVar[str] = "exact"
    _numbers: ClassVar[tuple[Argument, ...]] = ()
    _families: tuple[Family, ...]
    _given: tuple[str, ...]
    _regions: Regions = NO_REGIONS

    def __init_subclass__(cls) -> None:
        if "families" in vars(cls):
            cls.fields = tuple(inspect.signature(cls.__init__).parameters)[2:]
            cls._numbers = tuple(argument for family in cls.families for argument in family.arguments)
            cls.options = tuple(argument.name for argument in cls._numbers if argument.optional)
            cls.options += ("constellation",) * cls.symbol_level

    @classmethod
    @remembered
    def families_for(cls, given: tuple[str, ...]) -> tuple[Family, ...]:
        """The families that are in use when these arguments are."""
        return tuple(f for f in cls.families if all(a.name in given for a in f.arguments if a.optional))

    def _store(self, arguments: dict[str, Any]) -> None:
        """Validate and keep a constructor's `locals()`."""
        link = arguments["link"]
        if not isinstance(link, Link):
            raise InputError(f"link: got {type(link).__name__}, expected a cicore.Link(H, G, F)")
        given, batches = self.__dict__, {"link": link.batch_shape}
        for name in self.fields:
            if arguments[name] is not None or name not in _EITHER:
                given[name] = arguments[name]
        for name, axis, zero, infinite, optional in self._numbers:
            value = given[name] = positive(name, given[name], zero=zero, infinite=infinite)
            if not isinstance(value, float):
                batches[name] = leading_axes(name, value, axis, getattr(link, axis)) if axis else value.shape
            elif optional and math.isinf(value):
                del given[name]
        if "errors" in given:
            if not isinstance(given["errors"], ErrorBounds):
                raise InputError(f"errors: got {given['errors']!r}, expected a cicore.ErrorBounds(h, g, f)")
            batches |= given["errors"].batches(link)
        names = tuple(name for name in self.fields if name in given)
        families = self.families_for(names)
        for family in families:
            batches |= family.validate(link, given)
        batch = common_batch(**batches) if any(batches.values()) else ()
        if batch and math.prod(batch) > MAX_BATCH:
            raise InputError(f"batch axes: got {batch}, expected at most the limit of {MAX_BATCH:,} problems")
        given["link"], given["batch_shape"], given["_families"], given["_given"] = link, batch, families, names
        OBJECTIVES[self.objective].check(self)

    @property
    def arguments(self) -> dict[str, Any]:
        """The constructor's arguments by name, but for options not in use. `type(p)(**p.arguments)` is p again."""
        return {name: vars(self)[name] for name in (*self._given, "link")}

    @property
    def answer_shape(self) -> Shape:
        """The shape of one member's answer: (N,) for x, (N, K) for beamformers."""
        return (self.link.N,) if self.symbol_level else (self.link.N, self.link.K)

    def replace(self, **changes: Any) -> Self:
        """The same problem with some arguments changed."""
        given = self._restated()
        if not changes.keys().isdisjoint(_EITHER) and self.symbol_level:
            given = self.arguments | dict.fromkeys(_EITHER)
        return type(self)(**(given | changes))

    def _restated(self) -> dict[str, Any]:
        """`arguments`, with a constellation that remembers the scale at which it was given."""
        own = vars(self).get("_constellation")
        return self.arguments | ({"constellation": own, "symbols": own.given[self._regions.index]} if own else {})

    def __getitem__(self, index: Any) -> Self:
        batch = self.batch_shape
        if not batch:
            raise TypeError(f"this {type(self).__name__} has no batch axes to index")
        given = self._restated()
        for argument in (*self._numbers, Argument("symbols", "K")):
            if argument.name in given:
                given[argument.name] = pick(given[argument.name], batch, len(argument.axis), index)
        if "errors" in given:
            given["errors"] = ErrorBounds(*(pick(r, batch, 1, index) for r in vars(given["errors"]).values()))
        return type(self)(**(given | {"link": self.link.select(index, batch)}))

    def __repr__(self) -> str:
        def brief(value: object) -> str:
            if isinstance(value, np.ndarray):
                return f"<array {value.shape}>"
            return f"{value:g}" if isinstance(value, float) else repr(value)

        rest = ", ".join(f"{name}={brief(value)}" for name, value in self.arguments.items() if name != "link")
        return f"{type(self).__name__}({self.link!r}, {rest})"


def checked(problem: object) -> Problem:
    """The argument, if it is a problem."""
    if not isinstance(problem, Problem):
        came = f"the class {problem.__name__}" if isinstance(problem, type) else type(problem).__name__
        raise InputError(f"problem: got {came}, expected a problem such as cicore.CIPowerMin(...)")
    return problem


class CIProblem(Problem):
    """A problem whose answer is the vector x that carries one symbol to each user."""

    symbol_level = True
    symbols: Array
    order: int | None = None
    constellation: Array | None = None
    peak: Real = np.float64(math.inf)  # type: ignore[assignment]

    def _sending(self, symbols: ArrayLike) -> Self | None:
        """`replace(symbols=symbols)` without checking the rest again. None if the symbols have batch axes."""
        new, own = object.__new__(type(self)), self.__dict__
        given = new.__dict__
        given.update(own)
        given["symbols"] = symbols
        if "_constellation" in own:
            given["constellation"] = own["_constellation"]
        if self.families[0].validate(self.link, given)["symbols"]:
            return None
        OBJECTIVES[self.objective].check(new)
        return new
