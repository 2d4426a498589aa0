"""The newer problems and arguments are set only when asked for, and are then judged and diagnosed like the rest."""

import functools
import json
from pathlib import Path

import numpy as np
import pytest

import cicore
from cicore.conformance import score
from cicore.conformance.cases.choices import Choices, cases_for
from cicore.conformance.grading.accuracy import Accuracy
from cicore.conformance.grading.references import read_vectors
from cicore.conformance.grading.results import judge
from cicore.conformance.reports.scorecard import card_of
from cicore.exchange import files
from cicore.exchange.cases import formulation
from cicore.exchange.vectors import inputs, to_tree
from verification.conformance.answering import (
    assert_same_inputs,
    by_problem,
    named,
    outcomes,
    record,
    run,
    save,
    schema,
    scorecard,
    solve_model,
)
from verification.conformance.wrong import EVERY_CI, MAX, OPT_IN, OPT_IN_MISTAKES, WITH_PEAK, WITH_QAM, WORST
from verification.implementation.adapters import CICORE, Implementation
from verification.implementation.failures import snippet
from verification.implementation.search import on_vectors, search
from verification.oracles import independent
from verification.plugins.extras import needs

FIXED, QAM, PEAK = Choices(), Choices(orders=("16qam",), count=4), Choices(peak=True, count=4)
OTHERS = Choices(orders=("4pam", "16apsk"), count=4, peak=True)
SETS = [(name, FIXED) for name in MAX + WORST] + [(name, choices) for choices in (QAM, PEAK) for name in EVERY_CI]
SETS += [("CIPowerMin", OTHERS)]


def right(problem):
    x = solve_model(independent.model_of(problem))
    return (x, independent.gamma(independent.model_of(problem), x)) if formulation(problem) in MAX else x


@functools.cache
def cases():
    return [case for name, choices in SETS for case in cases_for(name, choices)]


@pytest.mark.parametrize("suffix", files.SUFFIXES)
def test_the_opt_in_cases_read_back_and_an_independent_solver_passes_them(suffix, tmp_path):
    some = cases() if suffix == ".json" else cases()[::5]
    files.write(vectors := tmp_path / f"vectors{suffix}", to_tree(some))
    for case, original in zip(read_vectors(vectors), some, strict=True):
        assert_same_inputs(case, original)
    card = scorecard(vectors, save(tmp_path / f"answers{suffix}", [record(case, right) for case in some]))
    assert [case for case in card["cases"] if case["outcome"] != "passed"] == []
    assert by_problem(card, "verdict") == dict.fromkeys(EVERY_CI, "passed")
    if suffix == ".json":
        assert not any(set(OPT_IN_MISTAKES) & set(names) for names in by_problem(card, "uncaught").values())
        schema("vectors").validate(json.loads(vectors.read_text()))
        schema("answers").validate(json.loads((tmp_path / "answers.json").read_text()))
        schema("scorecard").validate(card)


@pytest.mark.parametrize(
    ("wrong", "choices"),
    [
        pytest.param(wrong, choices, id=key)
        for group, choices in ((OPT_IN, FIXED), (WITH_QAM, QAM), (WITH_PEAK, PEAK))
        for key, wrong in group.items()
    ],
)
def test_a_wrong_solver_fails_and_only_its_own_mistake_is_named(wrong, choices):
    expected = [wrong.diagnosis] if wrong.diagnosis else [(wrong.pattern,)] if wrong.pattern else []
    for name in wrong.formulations:
        card = card_of(on_vectors(Implementation(wrong), name, Accuracy(), choices=choices), Accuracy()).as_dict()
        assert (name, card["verdict"], named(card["diagnoses"])) == (name, "failed", expected)


@pytest.mark.parametrize("tag", OPT_IN_MISTAKES)
def test_every_case_with_an_opt_in_tag_catches_that_mistake(tag):
    wrong = Implementation(OPT_IN_MISTAKES[tag])
    tagged = [c for c in cases() if tag in c.tags and formulation(c.problem) in wrong.function.formulations]
    assert {formulation(case.problem) for case in tagged} == set(wrong.function.formulations)
    for case in tagged:
        result = judge(case, wrong.answer(case.problem), Accuracy(1e-2))
        assert (result.failed, result.answer.kind in ("point", "infeasible")) == (True, True), case.id


@pytest.mark.parametrize("name", EVERY_CI)
def test_cicore_conforms_on_random_problems_with_any_constellation_and_peak_limits(name):
    choices = Choices(orders=("16qam", "4pam", "16apsk", 8), peak=True)
    found = search(CICORE, name, "roomy", Accuracy(), shrink=False, choices=choices)
    assert found.failure is None, found.failure.message
    assert found.answered >= 20


@pytest.mark.parametrize("choices", [FIXED, Choices(radar=False, count=1), Choices(orders=(8,), N=6, count=1)])
def test_nothing_that_the_release_did_not_know_is_set_unless_it_is_asked_for(choices):
    released = files.read(Path(__file__).parents[1] / "release/c3bf73c/vectors.json")["cases"]
    known = {case["problem"]: set(case["inputs"]) for case in released}
    for name in choices.formulations(None):
        assert {key for case in cases_for(name, choices) for key in inputs(case.problem)} == known[name]


def test_a_pass_without_a_stated_gamma_says_that_the_margin_went_unchecked():
    card = card_of(on_vectors(Implementation(independent.solve), "CISinrMax", Accuracy()), Accuracy()).as_dict()
    assert (card["verdict"], "margin-for-sinr" in card["uncaught"]) == ("passed", True)
    assert not {"peak-ignored", "inner-point-free", "infeasibility-missed"} & set(card["uncaught"])


@pytest.mark.parametrize(
    ("value", "outcome"),
    [(np.nan, "not-finite"), (1j, "not-finite"), (np.ones(2), "misshapen"), ("high", "unreadable"), (0, "wrong-value")],
)
def test_a_gamma_that_is_not_the_right_number_never_passes(value, outcome, tmp_path):
    case = cases_for("CISinrMax", FIXED)[1]
    files.write(tmp_path / "vectors.json", to_tree([case]))
    answers = save(tmp_path / "answers.mat", [{"id": case.id, "x": case.point, "value": value}])
    assert outcomes(scorecard(tmp_path / "vectors.json", answers)) == {case.id: outcome}
    assert (
        judge(case, Implementation(lambda p: (case.point, value)).answer(case.problem), Accuracy()).outcome == outcome
    )


@pytest.mark.parametrize(("power", "outcome"), [(1.0, "passed"), (0.5, "wrong-value")])
@pytest.mark.parametrize("layout", ["id,value,{names}\n{id},{value},{x}", "id,{names},Value\n{id},{x},{value}"])
def test_a_tables_column_of_values_is_checked_too(layout, power, outcome, tmp_path):
    case = cases_for("CISinrMax", QAM)[0]
    files.write(tmp_path / "vectors.json", to_tree([case]))
    names, x = ",".join(f"x{n}" for n in range(len(case.point))), ",".join(f"{z:.9f}" for z in case.point)
    (tmp_path / "answers.csv").write_text(layout.format(names=names, id=case.id, value=case.value**power, x=x))
    assert outcomes(scorecard(tmp_path / "vectors.json", tmp_path / "answers.csv")) == {case.id: outcome}


def test_a_maximisation_is_scored_by_its_shortfall():
    """With H = I, unit noise and a budget of 12, each of three users reaches γ = 4 at x = 2d."""
    symbols = cicore.random_symbols(4, (12, 3), seed=0)
    problem = cicore.CISinrMax(cicore.Link(np.eye(3)), symbols, order=4, budget=12.0)
    assert score(problem, 2 * symbols, values=np.full(12, 4.0)).passed
    short = score(problem, symbols)
    assert short.gap_db == pytest.approx(np.full(12, 20 * np.log10(2)), abs=1e-5)
    assert "6.02 dB too little power" in short.diagnoses[0]["finding"]
    assert [score(problem, symbols, gap_db=gap).passed for gap in (6.0, 6.1)] == [False, True]
    assert "over the budget by 300% (6.02 dB)" in str(score(problem, 4 * symbols))
    assert set(score(problem, 0 * symbols).outcome) == {"suboptimal"}
    margins = score(problem, 2 * symbols, values=np.full(12, 2.0))
    assert (margins.passed, named(margins.diagnoses)) == (False, [("margin-for-sinr",)])
    with pytest.raises(cicore.InputError, match="one γ for each problem"):
        score(problem, symbols, values=[4.0])


def test_where_the_largest_sinr_is_zero_sending_nothing_passes():
    problem = cicore.CISinrMax(cicore.Link([[1.0, 1.0]]), [1, -1], order=4, budget=1.0)
    assert score(problem, [0.0], values=0.0).passed


def test_a_broken_peak_and_a_missed_point_are_given_in_decibels():
    link, points = cicore.Link(np.eye(2)), np.array([-3, -1, 1, 3]) / 5**0.5
    problem = cicore.CIPowerMin(link, points[[2, 3]], constellation=points, sinr=5.0, peak=18.0)
    assert "antenna 1 is over its peak power by 3.01 dB" in score(problem, [1, 6]).as_dict()["worst_constraint"]
    missed = score(problem, [1.5, 3]).as_dict()["worst_constraint"]
    assert "user 0 misses its region by 50% of the distance to a decision boundary (-6.02 dB)" in missed


@pytest.mark.parametrize(("name", "choices", "returned"), [(*MAX, QAM, "(x, 1.0)"), (*WORST, PEAK, "x")])
def test_a_snippet_rebuilds_an_opt_in_problem(name, choices, returned, capsys):
    case = cases_for(name, choices)[0]
    scope = {"x": case.point}
    exec(snippet(case.problem, Implementation(None, setup=f"implementation = lambda _: {returned}"), 1e-4), scope)
    np.testing.assert_equal(inputs(scope["problem"]), inputs(case.problem))
    assert "Certificate(optimal" in capsys.readouterr().out


def test_proved_bounds_enclose_each_reference_and_change_nothing_else(tmp_path):
    needs("flint")
    flags = ("--problems", "CIPowerMin,SDRRobustPowerMin,crb")
    assert run("vectors", tmp_path / "plain.json", *flags)[0] == 0
    assert run("vectors", tmp_path / "proved.json", *flags, "--prove")[0] == 0
    schema("vectors").validate(json.loads((tmp_path / "proved.json").read_text()))
    tree = files.read(tmp_path / "proved.json")
    for case in (case for case in tree["cases"] if case["problem"] == "CIPowerMin"):
        value, lower, upper = (float(case["reference"][name]) for name in ("value", "lower", "upper"))
        if case["reference"]["status"] == "solved":
            assert lower <= upper <= lower * (1 + 1e-8)
            assert lower == pytest.approx(value, rel=1e-6)
        else:
            assert (lower > 1e10, upper) == (True, np.inf)
        del case["reference"]["lower"], case["reference"]["upper"]
    assert files.to_json(tree) == files.to_json(files.read(tmp_path / "plain.json"))
