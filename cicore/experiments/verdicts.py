"""How a claim is judged: it is read as a range that a measured quantity must lie in.

A case holds if the quantity's whole interval is in the range, does not hold if none of it is, and is otherwise
undecided. A reading may span several cases, such as the points of a figure, whose intervals then hold jointly. It holds
in part if it holds in some of them and does not in others.

A claim's first reading is the nearest to the paper's own experiment, and gives its verdict. The others show how much
that verdict owes to the reading.
"""

import math
import statistics
from collections.abc import Container, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import NamedTuple, Protocol

from cicore.experiments import intervals
from cicore.experiments.measures import Measured
from cicore.experiments.study import Data
from cicore.radar import Estimate

HOLDS, FAILS, IN_PART, UNDECIDED = "holds", "does not hold", "holds in part", "undecided"


@dataclass(frozen=True)
class Finding:
    """One reading of a claim, measured and judged."""

    figure: str
    reading: str
    """What was measured."""
    value: float
    low: float
    high: float
    unit: str
    draws: int
    """How many of the figure's draws it rests on; of several cases, the most. The rest are infeasible, or ties."""
    verdict: str
    """"holds", "does not hold", "holds in part" or "undecided"."""


@dataclass(frozen=True)
class Claim(Finding):
    """One of the paper's claims, judged on its first reading."""

    statement: str
    needs: str
    """The range in which the claim holds."""
    others: tuple[Finding, ...]
    """Other readings, judged against the same range. They have no part in the claim's verdict."""


class Measure(Protocol):
    def __call__(self, data: Data, *, confidence: float) -> Measured: ...


class ClaimCase(NamedTuple):
    part: str
    """The figure, or the further part of it that the case needs."""
    measure: Measure

    @property
    def figure(self) -> str:
        return self.part.partition("-")[0]


class ClaimReading(NamedTuple):
    text: str
    cases: Sequence[ClaimCase]


class Rule:
    def __init__(
        self, statement: str, *readings: ClaimReading, unit: str = "", least: float = -math.inf, most: float = math.inf
    ) -> None:
        self.statement, self.readings, self.unit, self.least, self.most = statement, readings, unit, least, most

    @property
    def needs(self) -> str:
        if self.least == -math.inf:
            return with_unit(f"under {self.most:g}", self.unit)
        span = f"over {self.least:g}" if self.most == math.inf else f"{self.least:g} to {self.most:g}"
        return with_unit(span, self.unit)


def with_unit(text: str, unit: str) -> str:
    return text + (unit if unit in ("", "%") else f" {unit}")


def verdict(estimate: Estimate, least: float, most: float) -> str:
    """Whether an interval lies strictly inside (least, most), wholly outside it, or neither."""
    if estimate.low >= most or estimate.high <= least:
        return FAILS
    inside = (least == -math.inf or estimate.low > least) and (most == math.inf or estimate.high < most)
    return HOLDS if inside and not math.isnan(estimate.value) else UNDECIDED


def _overall(verdicts: Sequence[str]) -> str:
    if HOLDS in verdicts and FAILS in verdicts:
        return IN_PART
    return verdicts[0] if len(set(verdicts)) == 1 else UNDECIDED


def _span(estimates: Sequence[Estimate]) -> Estimate:
    """The mean of the cases that have a value, and the interval that holds them all."""
    known = [each for each in estimates if not math.isnan(each.value)]
    if not known:
        return intervals.UNKNOWN
    mean = statistics.fmean(each.value for each in known)
    return Estimate(mean, intervals.smallest(known).low, intervals.largest(known).high)


def _finding(rule: Rule, reading: ClaimReading, results: Mapping[str, Data]) -> Finding:
    confidence = intervals.jointly(len(reading.cases))
    found = [case.measure(results[case.figure], confidence=confidence) for case in reading.cases]
    verdicts = [verdict(each.estimate, rule.least, rule.most) for each in found]
    remark = found[0].remark
    if len(found) > 1:
        remark = f"of {len(found)} cases, it holds in {verdicts.count(HOLDS)} and fails in {verdicts.count(FAILS)}"
    span = _span([each.estimate for each in found])
    return Finding(
        figure=reading.cases[0].figure,
        reading=f"{reading.text} ({remark})" if remark else reading.text,
        value=float(span.value),
        low=float(span.low),
        high=float(span.high),
        unit=rule.unit,
        draws=max(each.draws for each in found),
        verdict=_overall(verdicts),
    )


def judge(rules: Sequence[Rule], results: Mapping[str, Data], missing: Container[str] = ()) -> tuple[Claim, ...]:
    """The claims whose very first case is at hand. Cases in other figures, or in `missing` parts, are left out."""

    def at_hand(case: ClaimCase) -> bool:
        return case.figure in results and case.part not in missing

    claims = []
    for rule in rules:
        if at_hand(rule.readings[0].cases[0]):
            readings = [ClaimReading(text, list(filter(at_hand, cases))) for text, cases in rule.readings]
            first, *others = (_finding(rule, reading, results) for reading in readings if reading.cases)
            claims.append(Claim(**asdict(first), statement=rule.statement, needs=rule.needs, others=tuple(others)))
    return tuple(claims)
