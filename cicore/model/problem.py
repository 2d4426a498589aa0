"""What all problems share: validating their arguments, reading them back, and handing them to a formulation."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from cicore.arrays import Array, Real, Shape, brief, common_batch, finite_complex, flag, leading_axes, pick, positive
from cicore.errors import InputError, UnknownArgumentError, caution
from cicore.model import constraints, symbols
from cicore.model.constraints import Constraint, HalfSpace
from cicore.model.dual import Layout
from cicore.model.link import ErrorBounds, Link
from cicore.model.program import Program, unbounded
from cicore.model.regions import Regions
from cicore.model.solvable import MAX_BATCH, Rows, Solvable, solvable
from cicore.reference import program as plain
from cicore.reference.formulations import Letters


class Number(NamedTuple):
    """A positive argument: a scalar, or an array with batch axes."""

    axis: str
    """"N", "K" or "M" if it may have an entry for each antenna or user."""
    zero: bool
    infinite: bool


NUMBERS = {
    "sinr": Number("K", zero=False, infinite=False),
    "budget": Number("", zero=False, infinite=True),
    "inr": Number("M", zero=True, infinite=True),
    "peak": Number("N", zero=False, infinite=True),
}
OPTIONS = ("peak", "constellation", "strict", "block", "subject_to", "A")
_CORES = {name: len(number.axis) for name, number in NUMBERS.items()} | {"symbols": 1, "target": 1, "A": 2}
_EITHER = ("order", "constellation")
_NO_ERRORS = ErrorBounds()


class Problem(Solvable):
    """What all problems share. They are immutable, and each argument reads back under its own name.

    `sinr`, `inr` and `budget` are linear, not in decibels. Leading axes of the arguments broadcast to
    `batch_shape`, and `problem[index]` selects members of that batch. With `block`, a member is a whole frame.

    >>> import cicore
    >>> problem = cicore.SDRPowerMin(cicore.rayleigh(4, 2, batch=10, seed=0), sinr=10.0)
    >>> problem[3].replace(sinr=2.0)
    SDRPowerMin(Link(N=4, K=2, M=0), sinr=2, inr=inf)
    """

    objective: Literal["power", "interference", "distance", "sinr"] = "power"
    formulation: ClassVar[Callable[[Letters], plain.Program]]
    aliases: ClassVar[tuple[str, ...]] = ()
    """The paper's names for it."""
    fields: ClassVar[tuple[str, ...]] = ()
    """The names of the constructor's arguments after `link`."""
    options: ClassVar[tuple[str, ...]] = ()
    """Those of `fields` that are left out of `arguments` unless they are in use."""
    symbol_level: ClassVar[bool] = False
    """True if the answer is a transmitted vector x, False if it is beamformers."""

    link: Link
    sinr: Real
    peak: Real = np.float64(math.inf)  # type: ignore[assignment]
    strict: bool = False
    block: bool = False
    subject_to: tuple[Constraint, ...] = ()
    _regions: Regions

    def __init_subclass__(cls) -> None:
        if "formulation" in vars(cls):
            cls.fields = tuple(inspect.signature(cls.__init__).parameters)[2:]
            cls.options = tuple(name for name in OPTIONS if name in cls.fields)

    def __new__(cls, *_: Any, **named: Any) -> Self:
        for name in named:
            if name not in cls.fields and name != "link" and "formulation" in vars(cls):
                takes = ", ".join(cls.fields)
                raise UnknownArgumentError(f"{name}: {cls.__name__} does not support it, and takes only {takes}")
        return object.__new__(cls)

    def _store(self, arguments: dict[str, Any]) -> None:
        """Validate and keep a constructor's `locals()`."""
        link, given = arguments["link"], vars(self)
        if not isinstance(link, Link):
            raise InputError(f"link: got {type(link).__name__}, expected a cicore.Link(H, G, F)")
        batches = {"link": link.batch_shape}
        for name in self.fields:
            if (value := _validated(name, arguments[name], self, link, batches)) is not None or name == "symbols":
                given[name] = value
        given["link"], given["_given"] = link, tuple(name for name in self.fields if name in given)
        if "target" in given:
            batches |= constraints.fitted("A", given.get("A"), "target", given["target"], link.N)
        if self.symbol_level:
            batches["symbols"] = symbols.validate(link, given)
        batch = common_batch(**batches) if any(batches.values()) else ()
        if batch and math.prod(batch) > MAX_BATCH:
            raise InputError(f"batch axes: got {batch}, expected at most the limit of {MAX_BATCH:,} problems")
        given["batch_shape"], given["_frame"] = _framed(batch, given["budget"]) if self.block else (batch, ())
        if self.objective != "power":
            self._refuse_unbounded()
        if link.G is None and "inr" in given and np.any(given["inr"] < math.inf):
            caution("inr: it has no effect, since the link has no G. Pass the radar's channel, as in Link(H, G)")

    def _refuse_unbounded(self) -> None:
        given = vars(self)
        if self.objective == "sinr":
            symbols.refuse_idle(given)
        if np.all(given["budget"] < math.inf) or np.all(self.peak < math.inf):
            return
        with np.errstate(all="ignore"):
            if unbounded(self._whole()).any():
                singular = ", since A has dependent columns" * (self.objective == "distance")
                raise InputError(
                    "budget: got inf, expected a finite number above 0, or else a finite peak at every antenna or a "
                    f"Ball around x, to limit the power{singular}"
                )

    @property
    def arguments(self) -> dict[str, Any]:
        """The constructor's arguments by name, but for options not in use. `type(p)(**p.arguments)` is p again."""
        return {name: vars(self)[name] for name in (*self._given, "link")}

    @property
    def answer_shape(self) -> Shape:
        return (*self._frame, self.link.N) if self.symbol_level else (self.link.N, self.link.K)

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

    def _select(self, index: Any, batch: Shape) -> Self:
        def rows(value: Any, core: int) -> Array:
            return pick(value, batch, core + self.block, index)

        given = self._restated()
        given |= {name: rows(given[name], core) for name, core in _CORES.items() if name in given}
        if "errors" in given:
            given["errors"] = ErrorBounds(*(rows(radius, 1) for radius in vars(given["errors"]).values()))
        if "subject_to" in given:
            given["subject_to"] = [constraint._picked(rows) for constraint in self.subject_to]
        return type(self)(**(given | {"link": self.link._picked(rows)}))

    def program(self) -> Program:
        """The problem in the standard form, with the same batch, the same answers and the same `Dual`.

        Raises:
            InputError: for `SDRRobustPowerMin`, which has no such form.
        """
        if self.semidefinite:
            raise InputError(f"problem: got {type(self).__name__} (P11), which is not convex, and so has no Program")
        return Program(**vars(self._whole()))._with_layout(self._layout)

    def _whole(self) -> plain.Program:
        return self._program(lambda value, core: np.array(value, ndmin=core, copy=None), self.batch_shape + self._frame)

    def _program(self, rows: Rows, batch: Shape) -> plain.Program:
        with np.errstate(all="ignore"):
            return type(self).formulation(self._letters(rows, batch))

    def _letters(self, rows: Rows, batch: Shape) -> Letters:
        link, given = self.link, vars(self)
        N, K, M, errors = link.N, link.K, link.M, given.get("errors", _NO_ERRORS)

        def each(value: Any, length: int) -> Array:
            return rows(value, 1) + np.zeros(length)

        regions = None
        if self.symbol_level:
            regions = Regions(rows(self._regions.phase, 1), rows(self._regions.index, 1), self._regions.table).rows()
        p = Letters(
            H=rows(link.H, 2),
            G=rows(np.empty((0, N), complex) if link.G is None else link.G.mT, 2).mT,  # each g_m lies in one piece
            F=rows(np.empty((0, K), complex) if link.F is None else link.F, 2),
            radar_power=rows(0.0 if link.F is None else link.radar_power, 0)[..., None],
            user_noise=each(link.user_noise, K),
            radar_noise=rows(link.radar_noise, 0)[..., None],
            sinr=each(self.sinr, K),
            inr=each(given.get("inr", math.inf), M),
            budget=rows(given.get("budget", math.inf), 0)[..., None],
            peak=each(self.peak, N) if "peak" in given else None,
            delta_h=each(errors.h, K),
            delta_g=each(errors.g, M),
            delta_f=each(0.0 if link.F is None else errors.f, K),
            printed=given.get("bound") == "paper" or self.semidefinite,
            regions=regions,
            batch=batch,
            block=self.block,
        )
        if "target" in given:
            p = replace(
                p, distance=constraints.ball(p, rows, "distance", given.get("A"), given["target"], np.zeros(()))
            )
        added = tuple(each._stated(p, rows, name) for name, each in self._added().items())
        return replace(p, subject_to=added) if added else p

    def _added(self) -> dict[str, Constraint]:
        return {f"{constraint.word} {i}": constraint for i, constraint in enumerate(self.subject_to)}

    def _entries(self) -> int:
        link, given = self.link, vars(self)
        rows = link.K + link.M + sum(constraint._count(link.N) for constraint in self.subject_to)
        rows += given["A"].shape[-2] if "A" in given else 0
        if self.symbol_level and not (link.batch_shape or self.subject_to or "A" in given):
            return (link.N + rows) * math.prod(self._frame)  # all the members share their channels
        return (link.N * rows + link.K**2 * (link.N if self.semidefinite else 1)) * math.prod(self._frame)

    @cached_property
    def _layout(self) -> Layout:
        """As `Dual` documents it."""
        N, K, M, given = self.link.N, self.link.K, self.link.M, vars(self)
        if self.semidefinite:
            return Layout({"lam": ((K, N + 1, N + 1), complex), "mu": ((M,), float)}, {})
        beams: Shape = () if self.symbol_level else (K,)
        fields: dict[str, tuple[Shape, type]] = {"lam": ((K, K), complex) if beams else ((K, 2), float)}
        fields["mu"] = (M, *beams), complex
        homes = {"regions": {"lam": "lam"}, "user": {"u": "lam"}, "antenna": {"u": "mu"}, "budget": {}}
        if "errors" in given:
            fields["nu"] = (M,), float
            if self.objective == "interference" or given.get("bound") == "paper":
                homes["antenna"]["lam" if self.objective == "interference" else "nu"] = "nu"
        elif beams and self.maximised:
            fields["nu"], homes["user"]["lam"] = ((K,), float), "nu"
        if "peak" in given:
            fields["xi"], homes["peak"] = ((N, *beams), complex), {"u": "xi"}
        homes |= {name: {"lam" if isinstance(each, HalfSpace) else "u": "eta"} for name, each in self._added().items()}
        count = sum(constraint._count(N) for constraint in self.subject_to) * math.prod(beams)
        if "target" in given:
            homes["distance"], count = {"u": "eta"}, count + (given["A"].shape[-2] if "A" in given else N)
        if count:
            fields["eta"] = (count,), complex
        return Layout({name: (self._frame + shape, kind) for name, (shape, kind) in fields.items()}, homes)

    def __repr__(self) -> str:
        rest = ", ".join(f"{name}={brief(value)}" for name, value in self.arguments.items() if name != "link")
        return f"{type(self).__name__}({self.link!r}, {rest})"


def _validated(name: str, value: Any, problem: Problem, link: Link, batches: dict[str, Shape]) -> Any:
    """One argument as it is kept, or None for an option that is not in use. Its batch axes are added to `batches`."""
    if name in NUMBERS:
        axis, zero, infinite = NUMBERS[name]
        value = positive(name, value, zero=zero, infinite=infinite)
        if not isinstance(value, float):
            batches[name] = leading_axes(name, value, axis, getattr(link, axis)) if axis else value.shape
        elif name in OPTIONS and value == math.inf:
            return None
    elif name in ("strict", "block"):
        return flag(name, value) or None
    elif name == "subject_to" and value is not None:
        value, own = constraints.validated(value, link.N, not problem.symbol_level)
        batches |= own
        return value or None
    elif name == "errors":
        if not isinstance(value, ErrorBounds):
            raise InputError(f"errors: got {value!r}, expected a cicore.ErrorBounds(h, g, f)")
        batches |= value.batches(link)
    elif name == "bound" and (not isinstance(value, str) or value not in ("exact", "paper")):
        raise InputError(f'bound: got {value!r}, expected "exact" or "paper"')
    elif name == "target":
        return finite_complex(name, value)
    elif name == "A" and value is not None:
        return constraints.matrix(name, value)
    return value


def _framed(batch: Shape, budget: Array) -> tuple[Shape, Shape]:
    """The axes of a batch of frames, and of one frame."""
    if not batch or not batch[-1]:
        raise InputError(f"block: got batch axes {batch}, expected a last one for the frame, as symbols (L, K) give")
    if budget.ndim and (budget != budget[..., :1]).any():
        raise InputError(
            f"budget: got shape {budget.shape}, which changes along the frame; expected one value a frame, "
            "such as budget[..., None]"
        )
    return batch[:-1], batch[-1:]


def checked(problem: object) -> Problem:
    """The argument, if it is a problem with a link."""
    if not isinstance(found := solvable(problem), Problem):
        raise InputError("problem: got a Program, which has no link; expected a problem such as cicore.CIPowerMin(...)")
    return found


class CIProblem(Problem):
    """A problem whose answer is the vector x that carries one symbol to each user."""

    symbol_level = True
    symbols: Array
    order: Any = None
    """An int, an array (K,) if the users' orders differ, or None with a constellation."""
    constellation: Array | None = None

    def _sending(self, sent: ArrayLike) -> Self | None:
        """`replace(symbols=sent)` without checking the rest again. None if anything has batch axes."""
        if self.batch_shape or self.block:
            return None
        new, own = object.__new__(type(self)), vars(self)
        given = vars(new)
        given.update(own, symbols=sent)
        if "_constellation" in own:
            given["constellation"] = own["_constellation"]
        if symbols.validate(self.link, given):
            return None
        if self.objective == "sinr":
            symbols.refuse_idle(given)
        return new
