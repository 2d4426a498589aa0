"""One scorecard for each formulation, from those of its tests. They reach the summary as plain data, as xdist needs."""

from dataclasses import asdict, dataclass, fields, replace
from typing import NamedTuple

import numpy as np

from cicore.conformance.diagnosis.findings import Diagnosis, Findings, NearMisses, Uncaught
from cicore.conformance.diagnosis.mistakes import MISTAKES
from cicore.conformance.diagnosis.nearness import LOOSEST, passing
from cicore.conformance.reports.report import verdict
from cicore.conformance.reports.scorecard import Scorecard

ARRAYS = ("outcome", "gap_db", "violation")


class Finished(NamedTuple):
    """What one test found."""

    card: Scorecard
    standard: bool
    """Whether its cases were the standard test vectors."""
    misses: list[float]
    """The tolerance that each of its failures needs."""


def packed(card, results, *, standard=False):
    card = card.but(diagnoses=tuple(replace(diagnosis, fits=None) for diagnosis in card.findings.diagnoses))
    misses = [float(result.grades.miss) if result.grades else np.inf for result in results if result.failed]
    return asdict(card) | {name: getattr(card, name).tolist() for name in ARRAYS}, standard, misses


def unpacked(plain):
    card, standard, misses = plain
    found = card["findings"]
    findings = Findings(
        diagnoses=tuple(Diagnosis(**diagnosis) for diagnosis in found["diagnoses"]),
        near=found["near"] and NearMisses(**found["near"]),
        unexplained=found["unexplained"],
        uncaught=Uncaught(**found["uncaught"]),
    )
    arrays = {name: np.array(card[name]) for name in ARRAYS}
    return Finished(Scorecard(**card | arrays | {"findings": findings}), standard, misses)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Combined(Scorecard):
    """The card of the test that says most, with the verdict of them all."""

    word: str
    answered: int
    declined: int

    @property
    def verdict(self):
        return self.word


def combined(tests):
    """The vectors lead, so that a verdict is as `cicore check` gives it."""
    tests = sorted(tests, key=lambda test: not test.standard)
    cards = [test.card for test in tests]
    right, failed, cases = (sum(getattr(card, name) for card in cards) for name in ("right", "failed", "cases"))
    word, lead = verdict(right, failed, cases), cards[0]
    if failed:
        failures = [card for card in cards if card.failed]
        lead = next((card for card in failures if card.findings.diagnoses), failures[0])
        lead = lead.but(near=_near_for_all(lead.findings.near, [miss for test in tests for miss in test.misses], right))
    else:
        if not tests[0].standard:
            lead = replace(lead, **{name: np.concatenate([getattr(card, name) for card in cards]) for name in ARRAYS})
        elif word == "passed" and lead.verdict != "passed":
            word = "inconclusive"
        lead = lead.but(uncaught=_left_open([card for card in cards if card.right] or [lead]))
    own = {field.name: getattr(lead, field.name) for field in fields(lead)}
    own["suggestion"] = next((card.suggestion for card in cards if card.suggestion), None)
    return Combined(**own, word=word, answered=right + failed, declined=cases - right - failed)


def _near_for_all(near, misses, right):
    """One test's tolerance may be too tight for the failures of another."""
    if near is None:
        return None
    small = [miss for miss in misses if miss < LOOSEST]
    if max(small) > near.worst:
        near = replace(near, worst=max(small), worst_db=None, tolerance=passing(max(small)))
    return replace(near, passed=right + len(small), failed=len(misses) - len(small))


def _left_open(cards):
    """What none of the cards could have caught. A mistake that is open as a whole is open in each of its forms."""
    each = [card.findings.uncaught for card in cards]

    def forms(uncaught):
        whole = [MISTAKES[name].variants(cards[0].problem) for name in uncaught.mistakes if name in MISTAKES]
        return [*uncaught.forms, *(form.says for variants in whole for form in variants if not form.radar)]

    names = tuple(name for name in each[0].mistakes if all(name in uncaught.mistakes for uncaught in each))
    told = forms(Uncaught(names))
    rest = (form for form in forms(each[0]) if form not in told and all(form in forms(uncaught) for uncaught in each))
    return Uncaught(names, tuple(rest))
