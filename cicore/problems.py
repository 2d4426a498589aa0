"""The problems. Each is an objective from `objectives` and a list of families from `constraints`.

`PROBLEMS` is the one table of them. The CI problems limit every symbol's INR, and the SDR problems only its average.
"""

from __future__ import annotations

import inspect
import math
from typing import Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from cicore.arrays import Array, Real, Shape, common_batch, leading_axes, pick, positive, remembered
from cicore.constraints.budget import Budget
from cicore.constraints.constructive import Constructive
from cicore.constraints.family import Argument, Family
from cicore.constraints.inr import Inr
from cicore.constraints.peak import Peak
from cicore.constraints.robust_sinr import RobustSinr
from cicore.constraints.sinr import Sinr
from cicore.errors import InputError
from cicore.link import ErrorBounds as ErrorBounds
from cicore.link import Frozen, Link
from cicore.objectives import OBJECTIVES
from cicore.regions import NO_REGIONS, Regions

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


class CIPowerMin(CIProblem):
    """P2, P3 and P5: minimise ‖x‖², with each symbol in its constructive region and each INR within its limit.

    Args:
        link: the channels and noise levels.
        symbols: (..., K), one for each user. Three decimals are enough.
        order: the number of PSK points, at any phase offset. Give this or `constellation`.
        constellation: any distinct points, at any scale, among which the symbols are.
            Both are scaled to a mean power of 1.
        sinr: each user's target Γ, a scalar or (..., K).
        inr: each radar antenna's limit R, a scalar or (..., M). inf is P8, and 0 confines x to the radar's null space.
        peak: the most power |x_n|² at each transmit antenna, a scalar or (..., N).

    Raises:
        InputError: for a bad argument.

    >>> import cicore
    >>> problem = cicore.CIPowerMin(cicore.Link([[2.0]]), [1j], order=4, sinr=16.0)
    >>> print(f"{cicore.solve(problem).value:.3f}")
    4.000
    """

    objective, families, aliases = "power", (Constructive(), Inr(), Peak()), ("P3", "P2", "P5")
    inr: Real

    def __init__(
        self,
        link: Link,
        symbols: ArrayLike,
        *,
        order: int | None = None,
        constellation: ArrayLike | None = None,
        sinr: ArrayLike,
        inr: ArrayLike = math.inf,
        peak: ArrayLike = math.inf,
    ) -> None:
        self._store(locals())


class CIInterferenceMin(CIProblem):
    """P4: minimise ‖Gᵀx‖², with each symbol in its constructive region and ‖x‖² ≤ budget.

    Among several minimisers, `solve` returns the one of least power.

    Args:
        link, symbols, order, constellation, sinr, peak: as for `CIPowerMin`.
        budget: the most power P, a scalar or (...). It may be inf if every antenna has a finite `peak`.

    >>> import cicore
    >>> link = cicore.Link([[2.0]], G=[[3.0]])
    >>> problem = cicore.CIInterferenceMin(link, [1j], order=4, sinr=16.0, budget=5.0)
    >>> print(f"{cicore.solve(problem).value:.3f}")
    36.000
    """

    objective, families, aliases = "interference", (Constructive(), Budget(), Peak()), ("P4",)
    budget: Real

    def __init__(
        self,
        link: Link,
        symbols: ArrayLike,
        *,
        order: int | None = None,
        constellation: ArrayLike | None = None,
        sinr: ArrayLike,
        budget: ArrayLike,
        peak: ArrayLike = math.inf,
    ) -> None:
        self._store(locals())


class CIRobustPowerMin(CIProblem):
    """P12 and P13: `CIPowerMin` for every channel within `errors` of the link's.

    Args:
        link, symbols, order, constellation, sinr, inr, peak: as for `CIPowerMin`.
        errors: the radii. Where `errors.h` is above 0, the symbol must be a corner of its constellation.
        bound: "exact" holds the radar to its true worst case, and "paper" to (64), which is safe but loose.

    >>> import cicore
    >>> errors = cicore.ErrorBounds(h=1.0)
    >>> problem = cicore.CIRobustPowerMin(cicore.Link([[2.0]]), [1], order=2, sinr=16.0, errors=errors)
    >>> print(f"{cicore.solve(problem).value:.3f}")
    16.000
    """

    objective, families, aliases = "power", (Constructive(), Inr(), Peak()), ("P13", "P12")
    inr: Real
    errors: ErrorBounds
    bound: str

    def __init__(
        self,
        link: Link,
        symbols: ArrayLike,
        *,
        order: int | None = None,
        constellation: ArrayLike | None = None,
        sinr: ArrayLike,
        inr: ArrayLike = math.inf,
        errors: ErrorBounds,
        bound: str = "exact",
        peak: ArrayLike = math.inf,
    ) -> None:
        self._store(locals())


class CIRobustInterferenceMin(CIProblem):
    """`CIInterferenceMin` for every channel within `errors` of the link's.

    It minimises the exact worst case of the interference, Σ (|g_mᵀx| + δ_g‖x‖)².

    Args:
        link, symbols, order, constellation, sinr, budget, peak: as for `CIInterferenceMin`.
        errors: as for `CIRobustPowerMin`.

    >>> import cicore
    >>> link, errors = cicore.Link([[2.0]], G=[[3.0]]), cicore.ErrorBounds(g=1.0)
    >>> problem = cicore.CIRobustInterferenceMin(link, [1j], order=4, sinr=16.0, budget=5.0, errors=errors)
    >>> print(f"{cicore.solve(problem).value:.3f}")
    64.000
    """

    objective, families = "interference", (Constructive(), Budget(), Peak())
    budget: Real
    errors: ErrorBounds

    def __init__(
        self,
        link: Link,
        symbols: ArrayLike,
        *,
        order: int | None = None,
        constellation: ArrayLike | None = None,
        sinr: ArrayLike,
        budget: ArrayLike,
        errors: ErrorBounds,
        peak: ArrayLike = math.inf,
    ) -> None:
        self._store(locals())


class CISinrMax(CIProblem):
    """Maximise γ such that the targets γ·`sinr` are met within the budget, and any INR and peak limits.

    With the default `sinr` this is the max-min problem, and γ is the worst user's SINR. It is never infeasible,
    since x = 0 gives γ = 0.

    Args:
        link, symbols, order, constellation, inr, peak: as for `CIPowerMin`.
        budget: the most power P, a scalar or (...). It may be left out if every antenna has a finite `peak`.
        sinr: the users' weights, a scalar or (..., K).

    >>> import cicore
    >>> problem = cicore.CISinrMax(cicore.Link([[2.0]]), [1j], order=4, budget=4.0)
    >>> print(f"{cicore.solve(problem).value:.3f}")
    16.000
    """

    objective, families = "sinr", (Constructive(), Budget(), Inr(), Peak())
    budget: Real
    inr: Real

    def __init__(
        self,
        link: Link,
        symbols: ArrayLike,
        *,
        order: int | None = None,
        constellation: ArrayLike | None = None,
        budget: ArrayLike = math.inf,
        sinr: ArrayLike = 1.0,
        inr: ArrayLike = math.inf,
        peak: ArrayLike = math.inf,
    ) -> None:
        self._store(locals())


class SDRPowerMin(Problem):
    """P0: minimise Σ‖t_k‖² under the users' SINR targets and the radar's average INR limits.

    Args:
        link, sinr, inr: as for `CIPowerMin`.

    >>> import cicore
    >>> print(f"{cicore.solve(cicore.SDRPowerMin(cicore.Link([[2.0]]), sinr=16.0)).value:.3f}")
    4.000
    """

    objective, families, aliases = "power", (Sinr(), Inr()), ("P0",)
    inr: Real

    def __init__(self, link: Link, *, sinr: ArrayLike, inr: ArrayLike = math.inf) -> None:
        self._store(locals())


class SDRInterferenceMin(Problem):
    """P1: minimise Σ‖Gᵀt_k‖² under the users' SINR targets and Σ‖t_k‖² ≤ budget.

    Among several minimisers, `solve` returns the one of least power.

    Args:
        link, sinr: as for `CIPowerMin`.
        budget: the most power P, a finite scalar or (...).

    >>> import cicore
    >>> problem = cicore.SDRInterferenceMin(cicore.Link([[2.0]], G=[[3.0]]), sinr=16.0, budget=5.0)
    >>> print(f"{cicore.solve(problem).value:.3f}")
    36.000
    """

    objective, families, aliases = "interference", (Sinr(), Budget()), ("P1",)
    budget: Real

    def __init__(self, link: Link, *, sinr: ArrayLike, budget: ArrayLike) -> None:
        self._store(locals())


class SDRRobustPowerMin(Problem):
    """P10 and P11: `SDRPowerMin` for every channel within `errors` of the link's.

    Each SINR target holds in the exact worst case. The radar's constraint is the safe bound (57).

    Args:
        link, sinr, inr: as for `CIPowerMin`.
        errors: the radii.

    >>> import cicore
    >>> problem = cicore.SDRRobustPowerMin(cicore.Link([[2.0]]), sinr=16.0, errors=cicore.ErrorBounds(h=1.0))
    >>> print(f"{cicore.solve(problem).value:.2f}")
    16.00
    """

    objective, families, aliases = "power", (RobustSinr(), Inr()), ("P11", "P10")
    semidefinite, default_tol, _radar_bound = True, 1e-4, "paper"
    inr: Real
    errors: ErrorBounds

    def __init__(self, link: Link, *, sinr: ArrayLike, inr: ArrayLike = math.inf, errors: ErrorBounds) -> None:
        self._store(locals())


PROBLEMS: dict[str, type[Problem]] = {
    kind.__name__: kind
    for kind in (
        CIPowerMin,
        CIInterferenceMin,
        CIRobustPowerMin,
        SDRPowerMin,
        SDRInterferenceMin,
        SDRRobustPowerMin,
        CISinrMax,
        CIRobustInterferenceMin,
    )
}
