"""Cases made to order are what was asked for, are well posed, and expose the mistakes that they claim to."""

from dataclasses import replace

import numpy as np
import pytest

from cicore.conformance.cases.choices import Choices, cases_for
from cicore.conformance.grading.accuracy import Accuracy
from cicore.conformance.grading.results import judge
from cicore.conformance.reports.report import verdict
from cicore.exchange.vectors import inputs
from verification.conformance.answering import run
from verification.conformance.wrong import KNOWN
from verification.implementation.adapters import Implementation
from verification.oracles import independent

SETTING = Choices(radar=False, orders=(8,), N=6, K=4, count=9, seed=1)


def test_the_cases_have_the_setting_that_was_asked_for_and_no_radar():
    cases = cases_for("CIPowerMin", SETTING)
    assert len(cases) == 9
    for problem in (case.problem for case in cases):
        assert (problem.order, problem.link.H.shape) == (8, (6, 4))
        assert np.isinf(problem.inr).all()
        assert np.array_equal(problem.link.effective_noise, problem.link.user_noise)


def test_the_cases_are_well_posed_by_an_independent_solver():
    cases = cases_for("CIPowerMin", Choices(radar=False, orders=(8,), count=18))
    assert {bool(case.infeasible) for case in cases} == {True, False}
    for case in cases:
        nearby = case.problem.replace(sinr=case.problem.sinr * (0.8 if case.infeasible else 1.1))
        assert (independent.solve(nearby) is None) == case.infeasible


def test_the_cases_catch_the_mistakes_that_they_are_tagged_with():
    mistaken = {wrong.diagnosis[0]: Implementation(wrong) for wrong in KNOWN.values()}
    pairs = [(case, tag) for case in cases_for("CIPowerMin", SETTING) for tag in case.tags]
    assert {"tan-omitted", "sector-angle", "zero-forcing", "conjugate-channel"} <= {tag for _, tag in pairs}
    for case, tag in pairs:
        assert judge(case, mistaken[tag].answer(case.problem), Accuracy(1e-2)).failed, (case.id, tag)


def test_a_larger_count_only_adds_cases_and_another_seed_shares_no_id():
    few, many = cases_for("CIPowerMin", replace(SETTING, count=2)), cases_for("CIPowerMin", SETTING)
    np.testing.assert_equal([(c.id, inputs(c.problem)) for c in few], [(c.id, inputs(c.problem)) for c in many[:2]])
    (other,) = cases_for("CIPowerMin", replace(SETTING, count=1, seed=2))
    assert other.id not in {case.id for case in many}
    assert not np.array_equal(other.problem.link.H, many[0].problem.link.H)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--no-radar -M 2", "leave one of them out"),
        ("--count 0", "--count"),
        ("--seed -1", "--seed"),
        ("-N 257", "limit of 256"),
        ("-N 256 -K 64 --count 100", "the limit is 1,000,000"),
        ("--order 15qam", "square QAM"),
        ("--problems SDRPowerMin --order 8", "has no symbols"),
        ("--problems SDRRobustPowerMin --peak", "has no peak limit"),
        ("--problems CIPowerMin --block", "has no budget"),
        ("--strict --order 16qam", "it is for PSK"),
        ("--problems CIInterferenceMin --no-radar", "no cases with --no-radar"),
        ("--problems crb --seed 1", "only its fixed cases"),
    ],
)
def test_choices_that_cannot_be_met_are_refused_with_the_cause(flags, message, tmp_path):
    status, _, err = run("vectors", tmp_path / "v.json", *flags.split())
    assert (status, list(tmp_path.iterdir())) == (2, [])
    assert message in err


@pytest.mark.parametrize(
    ("passed", "failed", "cases", "word"),
    [
        (9, 0, 19, "inconclusive"),
        (9, 0, 18, "passed"),
        (10, 0, 1000, "passed"),
        (1, 1, 36, "failed"),
        (0, 0, 36, "not covered"),
    ],
)
def test_a_pass_needs_ten_cases_or_half_of_them(passed, failed, cases, word):
    assert verdict(passed, failed, cases) == word
