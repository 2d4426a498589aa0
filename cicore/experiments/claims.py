"""The paper's claims, each read as a range that a measured quantity must lie in.

A claim holds if the quantity's whole interval is in the range, does not hold if none of it is, and is
otherwise undecided. Its first reading is the nearest to the paper's own experiment, and gives its verdict.
The others show how much that verdict owes to the reading. A claim that spans several cases holds in part if it
holds in some of them and does not in others.
"""

import math
from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from cicore.experiments import measures
from cicore.experiments.figures import algorithm
from cicore.experiments.figures.robust import PRINTED, WIDER_GRID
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
    """How many of the figure's draws it rests on. The rest are infeasible, or ties."""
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


class Reading(NamedTuple):
    part: str
    """The figure, or the further part of it that the reading needs."""
    text: str
    measure: Callable[[Data], Measured]

    @property
    def figure(self) -> str:
        return self.part.partition("-")[0]


def _reading(part: int | str, text: str, measure: Callable[..., Measured], **options: object) -> Reading:
    return Reading(str(part), text, partial(measure, **options))


def _gap(text: str, simulated: str, formula: str) -> Reading:
    return _reading(7, text, measures.detection_gap, simulated=simulated, formula=formula)


def _bound(text: str, design: str, channel: str, delta_squared: float) -> Reading:
    part = "10-wider" if delta_squared in WIDER_GRID else "10"
    options = {"design": design, "channel": channel, "delta_squared": delta_squared}
    return _reading(part, f"{text}, at δ² = {delta_squared:g}", measures.ci_loses_less, **options)


class Rule:
    def __init__(
        self, statement: str, *readings: Reading, unit: str = "", least: float = -math.inf, most: float = math.inf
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


_MEANS, _F_LEAST, _LOSES = measures.mean_power_ratio, measures.f_costs_least, measures.ci_loses_less
_SAVED, _FALL, _AS_PRINTED = measures.time_saved, measures.fall_in_detection, ("SDR", PRINTED)
_SPAN, _LIKE = measures.ci_loses_less_throughout, "Like for like: CI's budget is on the frame's mean power"
RULES = (
    Rule(
        "QPSK CI needs under half of SDR's power",
        _reading(3, "Ratio of mean powers over 100 channels, at Γ = 20 dB", _MEANS, sinr_db=20, channels=100),
        _reading(3, "Over 1,000 channels", _MEANS, sinr_db=20, channels=1000),
        _reading(3, "At Γ = 10 dB", _MEANS, sinr_db=10, channels=100),
        _reading(3, "At Γ = 30 dB", _MEANS, sinr_db=30, channels=100),
        _reading(3, "On the median channel, at Γ = 20 dB", measures.median_power_ratio, sinr_db=20),
        most=0.5,
    ),
    Rule(
        "Power falls as the INR limit rises",
        _reading(4, "Median power ratio of R = 30 dB to −5 dB, on the flattest curve", measures.fall_in_power),
        most=1,
    ),
    Rule(
        "Algorithm 1 is within 0.05 mW of the conic solver",
        _reading(5, "Mean absolute difference, at the K nearest 6", measures.power_difference, users=6),
        _reading(5, "At the worst K", measures.power_difference, users=None),
        unit="mW",
        most=0.05,
    ),
    Rule(
        "Algorithm 1 saves about 90% of SDR's time",
        _reading(6, "CPU time saved against P0 in CVXPY, summed over K", _SAVED, base=algorithm.MODELLED),
        _reading(6, "At the smallest K", _SAVED, base=algorithm.MODELLED, among=slice(1)),
        _reading(6, "At the largest K", _SAVED, base=algorithm.MODELLED, among=slice(-1, None)),
        _reading(6, "Against P0 by sdr", _SAVED, base=algorithm.SDR),
        _reading(6, "Against P0 by duality", _SAVED, base=algorithm.DUALITY),
        unit="%",
        least=85,
    ),
    Rule(
        "SDR needs 4 dB more radar SNR at P_D = 0.9",
        _reading(7, "Distance between the simulated curves, on whole frames", measures.extra_snr, kind="simulated"),
        _reading("7-shared", _LIKE, measures.extra_snr, kind="shared"),
        _reading(7, "By the exact formula, CI's infeasible symbols left out", measures.extra_snr, kind="lax"),
        _reading(7, "By the exact formula, one CI vector held for the frame", measures.extra_snr, kind="held"),
        unit="dB",
        least=3,
        most=5,
    ),
    Rule(
        "Simulated and asymptotic P_D agree",
        _gap("Largest gap of the mean curves to (46): angle searched, m-sequences, η = 22.4", "searched", "printed"),
        _gap("The same at η = 13.5", "searched at 13.5", "printed at 13.5"),
        _gap("Known angle, η = 22.4", "simulated at eta", "printed"),
        _gap("Known angle, at the false-alarm probability that (46) assumes", "simulated", "printed"),
        _gap("The same, to the exact formula", "simulated", "exact"),
        most=0.05,
    ),
    Rule(
        "P_D falls as the SINR target rises",
        _reading(8, "Mean P_D at a draw's highest feasible Γ over that at 6 dB, on the flatter curve", _FALL),
        most=1,
    ),
    Rule(
        "CI trades SINR for P_D better",
        _reading(8, "CI's mean simulated P_D over SDR's, pooled over Γ", measures.detection_ratio, kind="simulated"),
        _reading("8-shared", _LIKE, measures.detection_ratio, kind="shared"),
        _reading(8, "By (46) as printed", measures.detection_ratio, kind="printed"),
        least=1,
    ),
    Rule(
        "CI gives the lower RMSE",
        _reading(9, "CI's mean RMSE over SDR's, pooled over Γ and P", measures.rmse_ratio, kind="RMSE"),
        _reading("9-shared", _LIKE, measures.rmse_ratio, kind="shared"),
        _reading(9, "CI's infeasible symbols left out", measures.rmse_ratio, kind="lax"),
        _reading(9, "One CI symbol vector held for the frame", measures.rmse_ratio, kind="held"),
        most=1,
    ),
    Rule(
        "CI tolerates channel errors better",
        _reading(10, "Untied draws on which CI loses fewer dB: mean and span over every δ², in H and in G", _SPAN),
        *(_bound("Errors in H", "CI", "H", squared) for squared in (2e-4, 4e-4, 1e-3, 4e-3)),
        *(_bound("Errors in G", PRINTED, "G", squared) for squared in (2e-4, 4e-3)),
        *(_bound("Errors in G, exact bound for (64)", "CI", "G", squared) for squared in (2e-4, 4e-3)),
        _reading(11, "Errors in H, at Γ = 10 dB", _LOSES, design="CI", channel="H", sinr_db=10),
        _reading(11, "Errors in H, at Γ = 30 dB", _LOSES, design="CI", channel="H", sinr_db=30),
        unit="%",
        least=50,
    ),
    Rule(
        "Errors in F cost least",
        _reading(
            10,
            "Untied draws on which F costs least at δ² = 0.0002, for the worse of SDR and CI",
            _F_LEAST,
            designs=_AS_PRINTED,
        ),
        _reading("10-wider", "At δ² = 0.004", _F_LEAST, designs=_AS_PRINTED, delta_squared=4e-3),
        _reading(10, "CI with the exact bound for (64)", _F_LEAST, designs=("CI",)),
        _reading(11, "At Γ = 10 dB", _F_LEAST, designs=_AS_PRINTED, sinr_db=10),
        _reading(11, "At Γ = 30 dB", _F_LEAST, designs=_AS_PRINTED, sinr_db=30),
        unit="%",
        least=50,
    ),
)


def verdict(estimate: Estimate, least: float, most: float) -> str:
    """Whether an interval lies strictly inside (least, most), wholly outside it, or neither."""
    if estimate.low >= most or estimate.high <= least:
        return FAILS
    inside = (least == -math.inf or estimate.low > least) and (most == math.inf or estimate.high < most)
    return HOLDS if inside and not math.isnan(estimate.value) else UNDECIDED


def _finding(rule: Rule, reading: Reading, data: Data) -> Finding:
    found, draws, cases = reading.measure(data)
    mixed = {verdict(case, rule.least, rule.most) for case in cases} >= {HOLDS, FAILS}
    outcome = IN_PART if mixed else verdict(found, rule.least, rule.most)
    numbers = float(found.value), float(found.low), float(found.high)
    return Finding(reading.figure, reading.text, *numbers, rule.unit, draws, outcome)


def judge(results: Mapping[str, Data], missing: Container[str] = ()) -> tuple[Claim, ...]:
    """The claims whose first reading rests on the figures at hand, without readings of their `missing` parts."""
    claims = []
    for rule in RULES:
        if rule.readings[0].figure in results:
            readings = [each for each in rule.readings if each.figure in results and each.part not in missing]
            first, *others = (_finding(rule, each, results[each.figure]) for each in readings)
            claims.append(Claim(**vars(first), statement=rule.statement, needs=rule.needs, others=tuple(others)))
    return tuple(claims)
