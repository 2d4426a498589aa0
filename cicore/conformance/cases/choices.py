"""Cases made to order, for a solver that is written for one setting."""

import functools
import itertools
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from cicore.arrays import integer
from cicore.conformance.cases.modulations import Modulation, modulation_of
from cicore.conformance.cases.scenarios import Scenario, draws
from cicore.conformance.cases.suite import RELEASED, TRIES, best_draw, prefix, rows_of, standard_cases
from cicore.conformance.diagnosis.evidence import minds_the_radar
from cicore.conformance.grading.results import Result
from cicore.errors import InputError
from cicore.exchange.cases import FORMULATIONS, Case, formulation, maximised
from cicore.exchange.vectors import MAX_CASES
from cicore.model.problems import PROBLEMS, Problem

COUNT = 40
LIMITS = {"N": 256, "K": 64, "M": 64, "count": MAX_CASES}
MOST_ENTRIES = 10**6
"""The most that `count` times the entries of H and G may come to."""
ORDERS = (8, 4, 16, 2)
FRAME = 3

_UNEQUAL: dict[str, Any] = {"unequal_targets": True, "noise": "unequal"}
_ROWS: list[tuple[dict[str, Any], str]] = [
    (_UNEQUAL | {"offset": 1, "sinr": 20.0}, "zero-forcing sector-angle tan-omitted one-target unit-noise w-for-x"),
    ({"offset": 1}, "sign conjugate-channel conjugate-symbols conjugate-answer inr-ignored budget-ignored"),
    ({"limit": "slack", "sinr": 100.0, "offset": 1}, "zero-forcing sector-angle db-as-linear amplitude-for-power"),
    ({"noise": "scaled", "N": 4, "K": 2}, "unit-noise radar-interference-omitted error-radii"),
    ({"N": 4, "K": 4, "offset": 1, "limit": "slack"}, "zero-forcing sector-angle transposed-channel"),
    ({"unequal_targets": True, "sinr": 20.0, "limit": "mixed"}, "one-target db-as-linear"),
    ({"N": 8, "K": 4, "sinr": 10.0, "offset": 1}, "zero-forcing tan-omitted"),
    ({"N": 2, "K": 4, "limit": "harsh", "feasible": False}, ""),
    (_UNEQUAL | {"offset": 0.3, "sinr": 2.0, "bound": "paper"}, "amplitude-for-power conjugate-symbols w-for-x"),
]
"""The settings that cases take in turn, each with the mistakes that it is meant to expose. Their number is odd, so
that each meets every order."""
_OPTIONAL_AIMS = "inner-point-free peak-ignored peak-as-amplitude nominal-objective margin-for-sinr constellation-scale"
"""The mistakes at which every case aims, if its problem allows them."""
_ELUSIVE = {"zero-forcing", "sector-angle", "inner-point-free", "peak-ignored", "nominal-objective"}
"""The mistakes that are worth drawing again for. Nearly any draw exposes the others, if one can."""


def chosen(names: str | None) -> tuple[str, ...]:
    """The formulations in a comma-separated list, or every one for None or "all"."""
    if names is None or names.strip().lower() == "all":
        return FORMULATIONS
    known = {name.lower(): name for name in FORMULATIONS}
    given = names.replace(",", " ").split() or [names]
    for name in given:
        if name.lower() not in known:
            raise InputError(f"--problems: got {name!r}, expected all, or some of {', '.join(FORMULATIONS)}")
    return tuple(name for name in FORMULATIONS if name.lower() in map(str.lower, given))


@dataclass(frozen=True)
class Choices:
    """What was asked for. With no choice made, the cases are the fixed ones."""

    radar: bool = True
    orders: tuple[Modulation, ...] = ()
    N: int | None = None
    K: int | None = None
    M: int | None = None
    count: int | None = None
    seed: int | None = None
    peak: bool = False
    strict: bool = False
    block: bool = False
    infeasible: bool = True
    """Whether the infeasible cases are kept. Leaving them out changes no other."""

    def __post_init__(self) -> None:
        for name, most in LIMITS.items():
            if (value := getattr(self, name)) is not None:
                integer(f"-{name}" if len(name) == 1 else f"--{name}", value, 1, most)
        integer("--seed", self.seed or 0, 0)
        if not self.radar and self.M is not None:
            raise InputError("-M: there are no radar antennas to count with --no-radar; leave one of them out")
        if self.strict and (others := [order for order in self.orders if isinstance(order, str)]):
            raise InputError(f"--strict: it is for PSK, and --order has {others[0]}")
        columns = (self.K or 4) + (self.M or 2)
        if (entries := (self.count or COUNT) * (self.N or columns + 2) * columns) > MOST_ENTRIES:
            raise InputError(f"--count: that makes {entries:,} channel entries, and the limit is {MOST_ENTRIES:,}")

    @property
    def made(self) -> bool:
        return self != Choices(infeasible=self.infeasible)

    @property
    def sized(self) -> bool:
        return (self.N, self.K) != (None, None)

    def formulations(self, names: str | None) -> tuple[str, ...]:
        """Those that are named. The default, like "all", keeps to what the choices allow."""
        if names is None or names.strip().lower() == "all":
            return tuple(
                name for name in FORMULATIONS if (names or self._by_default(name)) and not self._objection(name)
            )
        for name in chosen(names):
            if objection := self._objection(name):
                raise InputError(f"--problems: {name} {objection}")
        return chosen(names)

    def _by_default(self, name: str) -> bool:
        """A command of an earlier release sets nothing that a solver written for that release does not know."""
        return self.strict or self.block or (name in RELEASED and not (self.peak and name.startswith("SDR")))

    def _objection(self, name: str) -> str:
        if name not in PROBLEMS:
            return "has only its fixed cases, so ask for it in a file of its own" if self.made else ""
        if PROBLEMS[name].objective == "interference" and not self.radar:
            return "minimises what the radar hears, so it has no cases with --no-radar"
        if self.orders and not PROBLEMS[name].symbol_level:
            return "has no symbols, so --order does not apply to it"
        for option, what in (("peak", "peak limit"), ("strict", "symbols"), ("block", "budget for a frame to share")):
            if getattr(self, option) and option not in PROBLEMS[name].fields:
                return f"has no {what}, so --{option} does not apply to it"
        return ""

    def allows(self, family: str) -> bool:
        """Whether problems that are "crowded", "infeasible" by their limits or at "link budget" scale can be had."""
        free = self.infeasible and self.radar and not self.sized and self.M is None
        return {"crowded": not self.sized, "infeasible": free, "link budget": not self.made}[family]

    def applied(self, scenario: Scenario) -> Scenario:
        """The scenario with the sizes that were asked for, and without a radar if none was."""
        M = (self.M or scenario.M) if self.radar else 1
        K = self.K or min(scenario.K, self.N or scenario.K)
        N = self.N or scenario.N + (K - scenario.K) + (M - scenario.M if self.M else 0)
        if self.sized and not self.N:
            N = max(N, K)
        return self.with_options(replace(scenario, N=max(N, 1), K=K, M=M, radar=self.radar))

    def with_options(self, scenario: Scenario) -> Scenario:
        """A frame is never as long as the array, so that a transposed answer shows."""
        frame = (FRAME + (scenario.N == FRAME)) * self.block
        return replace(scenario, peak=self.peak, strict=self.strict, frame=frame)


@functools.cache
def cases_for(name: str, choices: Choices) -> tuple[Case, ...]:
    """One formulation's cases. An id fixes its inputs, and a larger count only adds cases."""
    if not choices.infeasible:
        return tuple(case for case in cases_for(name, replace(choices, infeasible=True)) if not case.infeasible)
    if not choices.made:
        return standard_cases(name)
    asked = (choices.radar, choices.orders, choices.N, choices.K, choices.M, choices.seed or 0, choices.peak)
    key = repr(asked) + "strict" * choices.strict + "block" * choices.block
    stem, hopeless = f"{prefix(name)}_{zlib.crc32(key.encode()):08x}", set[Any]()
    return tuple(_case(f"{stem}_{place}", *row, hopeless) for place, row in enumerate(_ordered(name, choices)))


def _ordered(name: str, choices: Choices) -> Iterator[tuple[Scenario, list[str]]]:
    """The scenario of each case that is made to order, and the mistakes at which it aims."""
    orders = choices.orders or ORDERS
    for place in range(choices.count or COUNT):
        settings, aims = _ROWS[place % len(_ROWS)]
        if maximised(PROBLEMS[name]) and not settings.get("feasible", True):
            settings = {"N": 3, "K": 4, "limit": "slack"}
        # Without the last term, a number of orders that divides the rows' would give a row just one of them.
        order = orders[(place + place // len(_ROWS) * (len(orders) % 3 == 0)) % len(orders)]
        yield choices.applied(Scenario(name, order=order, **settings)), f"{aims} {_OPTIONAL_AIMS}".split()


def scenarios_for(name: str, choices: Choices) -> list[Scenario]:
    """Those from which `cases_for` draws a precoder's cases."""
    if choices.made:
        return [scenario for scenario, _ in _ordered(name, choices)]
    return [Scenario(name, **settings) for _, settings, _ in rows_of(name)]


def _easier(scenario: Scenario) -> Iterator[Scenario]:
    """The scenario, and then what to fall back on where the sizes asked for leave no such problem."""
    yield scenario
    slack = replace(scenario, limit="slack", feasible=True)
    yield slack
    yield replace(slack, sinr=0.3)
    yield replace(slack, feasible=None)


def _case(key: str, wanted: Scenario, aims: list[str], hopeless: set[Any]) -> Case:
    """The draw that catches the most of the mistakes aimed at. What no draw achieves is not tried for again."""
    seed, name = zlib.crc32(key.encode()), wanted.formulation
    for scenario in (scenario for scenario in _easier(wanted) if scenario not in hopeless):
        sought = {aim for aim in aims if aim in _ELUSIVE and (scenario, aim) not in hopeless}
        # Zero forcing is optimal for most independent users, and for few whose channels are alike.
        alike = replace(scenario, correlation=0.8)
        candidates = itertools.chain(
            itertools.islice(draws(scenario, seed, attempts=40), TRIES // 3),
            draws(alike, seed, attempts=TRIES),
        )
        if (best := best_draw(candidates, aims, sought)) is not None:
            hopeless.update((scenario, aim) for aim in sought - set(best.tags))
            return replace(best, id=key)
        hopeless.add(scenario)
    raise InputError(
        f"found no well-posed {name} with N = {wanted.N}, K = {wanted.K} and M = {wanted.M}; "
        "ask for more antennas or fewer users"
    )


def all_cases() -> list[Case]:
    """The fixed test vectors of every formulation, and for those with symbols, some with QAM and with peak limits.

    Each has an `id`, a `problem` and its optimal `value`.
    """
    optional = (Choices(orders=("16qam", "4pam", "16apsk"), count=len(_ROWS)), Choices(peak=True, count=len(_ROWS)))
    with_symbols = [name for name in FORMULATIONS if name in PROBLEMS and PROBLEMS[name].symbol_level]
    sets = [(name, Choices()) for name in FORMULATIONS]
    sets += [(name, choices) for choices in optional for name in with_symbols]
    return [case for name, choices in sets for case in cases_for(name, choices)]


def _has(option: str, problem: Problem) -> bool:
    return option in problem.arguments


def covering(results: Sequence[Result]) -> str | None:
    """The flags that make cases like those that were answered, and unlike those that were declined."""
    answered: list[Any] = [r.case.problem for r in results if r.outcome != "not-covered"]
    declined: list[Any] = [r.case.problem for r in results if r.outcome == "not-covered"]
    if not answered or not isinstance(answered[0], Problem):
        return None
    traits: dict[str, Callable[[Any], bool]] = {}
    if not any(map(minds_the_radar, answered)):
        traits["--no-radar"] = lambda problem: not minds_the_radar(problem)
    if answered[0].symbol_level and None not in (orders := set(map(modulation_of, answered))):
        listed = ",".join(sorted(map(str, orders), key=lambda word: (len(word), word)))
        traits[f"--order {listed}"] = lambda problem: modulation_of(problem) in orders
    for option in ("peak", "strict", "block"):
        if all(option in problem.arguments for problem in answered):
            traits[f"--{option}"] = functools.partial(_has, option)
    letters = "NK" if "--no-radar" in traits else "NKM"
    sizes = {n: getattr(answered[0].link, n) for n in letters if len({getattr(p.link, n) for p in answered}) == 1}
    if sizes:
        flags = " ".join(f"-{letter} {size}" for letter, size in sizes.items())
        traits[flags] = lambda problem: all(getattr(problem.link, n) == size for n, size in sizes.items())

    def unexplained(flags: Sequence[str]) -> int:
        return sum(all(traits[flag](problem) for flag in flags) for problem in declined)

    subsets = (subset for size in range(len(traits) + 1) for subset in itertools.combinations(traits, size))
    needed = min(subsets, key=unexplained)
    # A trait that every case has was asked for already, and is kept.
    kept = [flag for flag in traits if flag in needed or unexplained([flag]) == len(declined)]
    more = ["--count 200"] if unexplained(needed) else []
    return " ".join([f"--problems {formulation(answered[0])}", *kept, *more])
