"""What all problems share: fitting their arguments together, reading them back, and handing them to a formulation."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from cicore.arrays import Array, Real, Shape, brief, common_batch, pick
from cicore.errors import ArgumentError, InputError, caution
from cicore.model import constraints
from cicore.model.constraints import Constraint
from cicore.model.dual import Layout
from cicore.model.link import ErrorBounds, Link, checked_link
from cicore.model.multipliers import layout
from cicore.model.program import Program, unbounded
from cicore.model.regions import RegionTable
from cicore.model.settings import NUMBERS, ProblemSettings
from cicore.model.solvable import MAX_BATCH, Rows, Solvable, solvable
from cicore.model.structure import Structure, Users
from cicore.model.symbols import Signal, checked_signal
from cicore.reference import program as plain
from cicore.reference.formulations import Letters

OPTIONS = ("peak", "constellation", "strict", "block", "subject_to", "A", "regions")

_TRAILING_AXES = {name: len(number.axis) for name, number in NUMBERS.items()} | {"symbols": 1, "target": 1, "A": 2}
"""How many axes each array argument has after its batch axes."""


class Problem(Solvable):
    """What all problems share. They are immutable, and each argument reads back under its own name.

    `sinr`, `inr` and `budget` are linear, not in decibels. Leading axes of the arguments broadcast to
    `batch_shape`, and `problem[index]` selects members of that batch. With `block`, a member is a whole frame.

    >>> import cicore
    >>> problem = cicore.SDRPowerMin(cicore.rayleigh(4, 2, batch=10, seed=0), sinr=10.0)
    >>> problem[3].replace(sinr=2.0)
    SDRPowerMin(Link(N=4, K=2, M=0), sinr=2, inr=inf)
    """

    objective: Literal["power", "interference", "distance", "sinr", "mse"] = "power"
    formulation: ClassVar[Callable[[Letters], plain.StandardForm]]
    aliases: ClassVar[tuple[str, ...]] = ()
    """The paper's names for it."""
    fields: ClassVar[tuple[str, ...]] = ()
    """The names of the constructor's arguments after `link`."""
    options: ClassVar[tuple[str, ...]] = ()
    """Those of `fields` that are left out of `arguments` unless they are in use."""
    symbol_level: ClassVar[bool] = False
    """True if the answer is a transmitted vector x, False if it is beamformers."""
    _convex: ClassVar[bool] = True
    _keywords: ClassVar[frozenset[str] | None] = None
    """What the constructor takes. None in a user's subclass, which may take anything."""

    link: Link
    settings: ProblemSettings
    _signal: Signal | None

    def __init_subclass__(cls) -> None:
        """The first class to name a formulation has its `fields` read off its constructor."""
        cls._keywords = None
        if hasattr(cls, "formulation") and not cls.fields:
            cls.fields = tuple(inspect.signature(cls.__init__).parameters)[2:]
            cls.options = tuple(name for name in OPTIONS if name in cls.fields)
            cls._keywords = frozenset(("link", *cls.fields))

    def __new__(cls, *_: Any, **named: Any) -> Self:
        if cls._keywords is not None and not cls._keywords.issuperset(named):
            unknown = next(name for name in named if name not in cls._keywords)
            takes = ", ".join(cls.fields)
            raise ArgumentError(f"{unknown}: {cls.__name__} does not support it, and takes only {takes}")
        return object.__new__(cls)

    def __init__(self, link: Link, settings: ProblemSettings, signal: Signal | None = None) -> None:
        self._assemble(checked_link(link), settings, signal)
        if signal is None:
            constraints.refuse_for_beamformers(settings.subject_to)
        if self.objective != "power":
            self._refuse_unbounded()
        if link.G is None and np.any(settings.inr < math.inf):
            caution("inr: it has no effect, since the link has no G. Pass the radar's channel, as in Link(H, G)")

    def _assemble(self, link: Link, settings: ProblemSettings, signal: Signal | None) -> None:
        """Fill the fields, once the three parts are known to fit together."""
        batches = {"link": link.batch_shape} | settings.batches(link)
        if signal is not None:
            batches["symbols"] = signal.symbols.shape[:-1]
            if settings.errors is not None:
                signal.refuse_fragile(settings.errors.h)
            if self.objective == "sinr":
                signal.refuse_idle(settings.block)
        batch = common_batch(**batches) if any(batches.values()) else ()
        if math.prod(batch) > MAX_BATCH:
            raise InputError(f"batch axes: got {batch}, expected at most the limit of {MAX_BATCH:,} problems")
        if settings.block:
            _check_frames(batch, settings.budget)
            object.__setattr__(self, "_frame", batch[-1:])
            batch = batch[:-1]
        object.__setattr__(self, "link", link)
        object.__setattr__(self, "settings", settings)
        object.__setattr__(self, "_signal", signal)
        object.__setattr__(self, "batch_shape", batch)
        object.__setattr__(self, "structure", self._structure_with(settings, signal))

    def _structure_with(self, settings: ProblemSettings, signal: Signal | None) -> Structure:
        users: Users
        if signal is None:
            users = "beams"
        elif not settings.regions:
            users = "none"
        else:
            users = "sectors" if signal.in_sectors else "regions"
        robust = settings.errors is not None
        peaks = settings.peak is not None
        return Structure(self.objective, users, self._convex, robust, peaks, settings.block, bool(settings.subject_to))

    @classmethod
    def simplest_structure(cls) -> Structure:
        """The `structure` of this kind of problem, with no option in use."""
        users: Users = "sectors" if cls.symbol_level else "beams"
        return Structure(cls.objective, users, cls._convex, robust=issubclass(cls, WithErrors))

    @property
    def _has_power_limit(self) -> bool:
        """Whether every member has a budget, or else every antenna of every member has a peak."""
        return bool((self.settings.budget < math.inf).all() or (self.peak < math.inf).all())

    def _refuse_unbounded(self) -> None:
        if self._has_power_limit:
            return
        with np.errstate(all="ignore"):
            if unbounded(self._whole()).any():
                singular = ", since A has dependent columns" if self.objective == "distance" else ""
                raise InputError(
                    "budget: got inf, expected a finite number above 0, or else a finite peak at every antenna or a "
                    f"Ball around x, to limit the power{singular}"
                )

    @property
    def sinr(self) -> Real:
        """Each user's target, or its weight where the SINR is maximised. It is 1 in a problem that has neither."""
        return self.settings.sinr

    @property
    def peak(self) -> Real:
        return np.float64(math.inf) if self.settings.peak is None else self.settings.peak  # type: ignore[return-value]

    @property
    def strict(self) -> bool:
        return self._signal is not None and self._signal.strict

    @property
    def block(self) -> bool:
        return self.settings.block

    @property
    def subject_to(self) -> tuple[Constraint, ...]:
        return self.settings.subject_to

    @property
    def arguments(self) -> dict[str, Any]:
        """The constructor's arguments by name, but for options not in use. `type(p)(**p.arguments)` is p again."""
        in_use = {
            "sinr": self.settings.regions,
            "peak": self.settings.peak is not None,
            "strict": self.strict,
            "block": self.block,
            "subject_to": bool(self.subject_to),
            "regions": not self.settings.regions,
        }
        given = {name: getattr(self, name) for name in (*self.fields, "link") if in_use.get(name, True)}
        return {name: value for name, value in given.items() if value is not None}

    @property
    def answer_shape(self) -> Shape:
        return (*self._frame, self.link.N) if self.symbol_level else (self.link.N, self.link.K)

    def replace(self, **changes: Any) -> Self:
        """The same problem with some arguments changed."""
        return type(self)(**(self._kept(changes) | changes))

    def _kept(self, changes: dict[str, Any]) -> dict[str, Any]:
        """The arguments that a problem with these changes starts from."""
        return self.arguments

    def _select(self, index: Any, batch: Shape) -> Self:
        def rows(value: Any, core: int) -> Array:
            return pick(value, batch, core + self.block, index)

        given = self._kept({})
        given |= {name: rows(given[name], core) for name, core in _TRAILING_AXES.items() if name in given}
        given["link"] = self.link._picked(rows)
        if self.settings.errors is not None:
            given["errors"] = self.settings.errors._picked(rows)
        if self.subject_to:
            given["subject_to"] = [constraint._picked(rows) for constraint in self.subject_to]
        return type(self)(**given)

    def program(self) -> Program:
        """The problem in the standard form, with the same batch, the same answers and the same `Dual`.

        Raises:
            InputError: for `SDRRobustPowerMin`, which has no such form.
        """
        if self.semidefinite:
            raise InputError(f"problem: got {type(self).__name__} (P11), which is not convex, and so has no Program")
        return Program._of(self._whole(), self._layout)

    def limits(self) -> Program:
        """A program whose constraints are those on the answer. It is `program()`, for all but `CIMseMin`."""
        return self.program()

    def _whole(self) -> plain.StandardForm:
        return self._program(every_member, self.batch_shape + self._frame)

    def _program(self, rows: Rows, batch: Shape) -> plain.StandardForm:
        with np.errstate(all="ignore"):
            return type(self).formulation(self._letters(rows, batch))

    def _letters(self, rows: Rows, batch: Shape) -> Letters:
        regions = None if self._signal is None else self._signal.regions
        return self.settings.letters(self.link, regions, rows, batch)

    def _entries(self) -> int:
        link, settings = self.link, self.settings
        rows = link.K + link.M + constraints.row_count(settings.subject_to, link.N)
        if settings.A is not None:
            rows += settings.A.shape[-2]
        channels_are_shared = not link.batch_shape and not settings.subject_to and settings.A is None
        if self.symbol_level and channels_are_shared:
            return (link.N + rows) * math.prod(self._frame)
        multipliers = link.K**2 * (link.N if self.semidefinite else 1)
        return (link.N * rows + multipliers) * math.prod(self._frame)

    @cached_property
    def _layout(self) -> Layout:
        return layout(self.structure, self.link, self.settings, self._frame)

    def __repr__(self) -> str:
        rest = ", ".join(f"{name}={brief(value)}" for name, value in self.arguments.items() if name != "link")
        return f"{type(self).__name__}({self.link!r}, {rest})"


class CIProblem(Problem):
    """A problem whose answer is the vector x that carries one symbol to each user."""

    symbol_level = True
    _signal: Signal

    def __init__(
        self,
        link: Link,
        settings: ProblemSettings,
        symbols: ArrayLike,
        order: ArrayLike | None,
        constellation: ArrayLike | None,
        strict: bool = False,
    ) -> None:
        super().__init__(link, settings, checked_signal(checked_link(link), symbols, order, constellation, strict))

    @property
    def symbols(self) -> Array:
        return self._signal.symbols

    @property
    def order(self) -> Any:
        """An int, an array (K,) if the users' orders differ, or None with a constellation."""
        return self._signal.order

    @property
    def constellation(self) -> Array | None:
        return None if self._signal.constellation is None else self._signal.constellation.points

    @property
    def _regions(self) -> RegionTable:
        return self._signal.regions

    def _kept(self, changes: dict[str, Any]) -> dict[str, Any]:
        """A new order or constellation displaces the old. One that stays remembers the scale at which it came."""
        kept = self.arguments
        if "order" in changes or "constellation" in changes:
            kept |= {"order": None, "constellation": None}
        elif self._signal.constellation is not None:
            kept |= {"constellation": self._signal.constellation, "symbols": self._signal.as_given}
        return kept

    def _sending(self, symbols: ArrayLike) -> Self:
        """`replace(symbols=symbols)`, without checking the settings again."""
        old = self._signal
        signal = checked_signal(self.link, symbols, old.order, old.constellation, old.strict)
        problem = object.__new__(type(self))
        problem._assemble(self.link, self.settings, signal)
        return problem


class WithInr(Problem):
    """A problem that limits the radar's INR."""

    @property
    def inr(self) -> Real:
        return self.settings.inr


class WithBudget(Problem):
    """A problem that limits the power."""

    @property
    def budget(self) -> Real:
        return self.settings.budget


class WithErrors(Problem):
    """A problem that is robust to errors in the channels."""

    @property
    def errors(self) -> ErrorBounds:
        return self.settings.radii


def every_member(value: Any, core: int) -> Array:
    """The `Rows` that keep all of a batch, under its own axes."""
    return np.array(value, ndmin=core, copy=None)


def checked(problem: object) -> Problem:
    """The argument, if it is a problem with a link."""
    found = solvable(problem)
    if not isinstance(found, Problem):
        raise InputError("problem: got a Program, which has no link; expected a problem such as cicore.CIPowerMin(...)")
    return found


def _check_frames(batch: Shape, budget: Array) -> None:
    if not batch or not batch[-1]:
        raise InputError(f"block: got batch axes {batch}, expected a last one for the frame, as symbols (L, K) give")
    if budget.ndim and (budget != budget[..., :1]).any():
        raise InputError(
            f"budget: got shape {budget.shape}, which changes along the frame; expected one value a frame, "
            "such as budget[..., None]"
        )
