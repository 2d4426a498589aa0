"""Both routes pass a right solver, fail every wrong one, and name a mistake only when it is the one made."""

import functools

import pytest

from cicore.conformance.cases.scenarios import Scenario
from cicore.conformance.cases.suite import RELEASED, standard_cases
from cicore.conformance.diagnosis.mistakes import ABSOLUTE_TOLERANCE, MISSED_INFEASIBILITY, MISTAKES
from cicore.conformance.grading.accuracy import Accuracy
from cicore.conformance.grading.results import judge
from cicore.conformance.reports.scorecard import card_of
from cicore.exchange import files
from cicore.exchange.cases import RADAR_FORMULAS, RadarProblem, formulation
from cicore.exchange.vectors import to_tree
from verification.conformance.answering import PRECODERS, by_problem, every_case, named, record, right, save, scorecard
from verification.conformance.wrong import KNOWN, OPT_IN_MISTAKES, RADAR, UNKNOWN, WRONG
from verification.implementation.adapters import Implementation
from verification.implementation.search import case_for, on_vectors, search
from verification.oracles import independent


@functools.cache
def remembered(key):
    """Each wrong implementation solves a problem once, whichever route asks."""
    return functools.cache(WRONG[key])


@pytest.fixture
def check(monkeypatch, tmp_path):
    """`cicore check` on real answer files. Reading the vectors back is tested once, with the right solver."""
    monkeypatch.setattr("cicore.cli.check.read_vectors", lambda path: every_case())

    def check(function, names):
        records = [record(case, function) for name in names for case in standard_cases(name)]
        return scorecard("vectors", save(tmp_path / "answers.json", records), "--problems", ",".join(names))

    return check


def test_the_file_route_passes_an_independent_solver(tmp_path):
    files.write(tmp_path / "vectors.json", to_tree(every_case()))
    answers = save(tmp_path / "answers.json", [record(case, right) for case in every_case()])
    card = scorecard(tmp_path / "vectors.json", answers)
    assert [case for case in card["cases"] if case["outcome"] != "passed"] == []
    assert by_problem(card, "verdict") == dict.fromkeys(RELEASED, "passed")
    assert by_problem(card, "diagnoses") == {name: [] for name in RELEASED}


@pytest.mark.parametrize("name", PRECODERS)
def test_the_python_route_passes_an_independent_solver(name):
    implementation, slow = Implementation(right), name == "SDRRobustPowerMin"
    assert [(r.case.id, r.message) for r in on_vectors(implementation, name, Accuracy()) if not r.passed] == []
    for family in ("roomy", "crowded", "infeasible"):
        found = search(implementation, name, family, Accuracy(), shrink=False, effort=0.5 + slow / 2)
        assert found.failure is None, found.failure.message
        assert found.answered >= 10


@pytest.mark.parametrize("key", WRONG)
def test_both_routes_fail_a_wrong_implementation_and_name_only_its_own_mistake(key, check):
    wrong, function = WRONG[key], remembered(key)
    expected = [wrong.diagnosis] if wrong.diagnosis else [(wrong.pattern,)] if wrong.pattern else []
    card = check(function, wrong.formulations)
    assert by_problem(card, "verdict") == dict.fromkeys(wrong.formulations, "failed")
    assert {name: named(found) for name, found in by_problem(card, "diagnoses").items()} == dict.fromkeys(
        wrong.formulations, expected
    )
    assert not any(by_problem(card, "only_extreme_failed").values())
    first = card_of(on_vectors(Implementation(function), wrong.formulations[0], Accuracy()), Accuracy()).as_dict()
    assert (first["verdict"], named(first["diagnoses"])) == ("failed", [] if wrong.needs_every_case else expected)


@pytest.mark.parametrize(
    ("key", "name", "family"),
    [
        *(("a_thousandth_too_much_power", name, "roomy") for name in PRECODERS),
        ("sign_only_for_8psk", "CIPowerMin", "roomy"),
        ("only_the_last_antenna", "SDRPowerMin", "roomy"),
        ("only_unequal_noise", "CIRobustPowerMin", "roomy"),
        ("infeasible_when_overloaded", "CIPowerMin", "crowded"),
        ("never_infeasible", "SDRInterferenceMin", "infeasible"),
    ],
)
def test_the_search_finds_a_subtle_mistake_without_the_vectors(key, name, family):
    assert search(Implementation(UNKNOWN[key]), name, family, Accuracy(), shrink=False).failure is not None


@pytest.mark.parametrize("tag", RADAR)
def test_a_wrong_radar_formula_is_failed_and_named(tag, check):
    names = [name for name in RADAR_FORMULAS if name in MISTAKES[tag].formulations]
    card = check(lambda problem: RADAR[tag](**vars(problem)), names)
    assert by_problem(card, "verdict") == dict.fromkeys(names, "failed")
    assert [named(found) for found in by_problem(card, "diagnoses").values()] == [[(tag,)]] * len(names)


def test_a_radar_formula_that_is_off_by_a_thousandth_is_failed_and_nothing_is_named(check):
    card = check(lambda problem: 1.001 * right(problem), RADAR_FORMULAS)
    assert [(p["passed"], p["diagnoses"]) for p in card["problems"]] == [(0, [])] * 2


TAGGED = [name for name, mistake in MISTAKES.items() if not mistake.needs_square and name not in OPT_IN_MISTAKES]
"""A transposed H needs no tag: it stops a solver on every case that is not square."""


@pytest.mark.parametrize("tag", TAGGED)
def test_every_case_with_a_tag_catches_that_mistake(tag):
    tagged = [case for case in every_case() if tag in case.tags]
    assert {formulation(case.problem) for case in tagged} == set(MISTAKES[tag].formulations) & set(RELEASED)

    def mistaken(problem):
        if isinstance(problem, RadarProblem):
            return RADAR[tag](**vars(problem))
        return remembered(next(key for key, wrong in KNOWN.items() if wrong.diagnosis == (tag,)))(problem)

    for case in tagged:
        result = judge(case, Implementation(mistaken).answer(case.problem), Accuracy(1e-2))
        assert result.failed, case.id
        assert result.answer.kind in ("point", "infeasible"), result.message


def test_every_case_has_a_tag_and_every_tag_is_tested():
    assert all(case.tags for case in every_case())
    assert {tag for case in every_case() for tag in case.tags} == {*TAGGED, MISSED_INFEASIBILITY, ABSOLUTE_TOLERANCE}


def test_the_infeasible_cases_and_no_others_catch_a_solver_that_always_returns_a_point(check):
    failed = [case for case in check(remembered("never_infeasible"), PRECODERS)["cases"] if case["outcome"] != "passed"]
    assert {case["id"]: case["outcome"] for case in failed} == {
        case.id: "missed-infeasible" for case in every_case() if MISSED_INFEASIBILITY in case.tags
    }


def test_the_cases_at_link_budget_scale_and_no_others_catch_an_absolute_tolerance(check):
    def accepts_a_ten_thousandth(problem):
        """Sending nothing meets every constraint to within 1e-4 when the thresholds are smaller than that."""
        answer = right(problem)
        return 0 * answer if independent.model_of(problem).tau.max() < 1e-4 else answer

    card = check(accepts_a_ten_thousandth, PRECODERS)
    failed = {case["id"] for case in card["cases"] if case["outcome"] != "passed"}
    assert failed == {case.id for case in every_case() if ABSOLUTE_TOLERANCE in case.tags}
    assert all(p["only_extreme_failed"] and not p["diagnoses"] for p in card["problems"])


def test_a_second_weakness_on_special_cases_hides_no_mistake_and_is_not_put_down_to_it(check):
    def negated_and_lost_on_bpsk(problem):
        return None if problem.order == 2 else remembered("sign")(problem)

    card = check(negated_and_lost_on_bpsk, ["CIPowerMin"])
    (diagnosis,) = card["problems"][0]["diagnoses"]
    assert diagnosis["mistakes"] == ["sign"]
    expected = [case.id for case in standard_cases("CIPowerMin") if case.problem.order > 2 and not case.infeasible]
    assert sorted(diagnosis["explains"]) == sorted(expected)


def test_a_tolerance_that_is_too_tight_blames_no_mistake():
    def rounded(problem):
        answer = right(problem)
        return None if answer is None else answer.astype("c8")

    card = card_of(on_vectors(Implementation(rounded), "CIPowerMin", Accuracy(1e-10)), Accuracy(1e-10)).as_dict()
    assert (card["verdict"], card["diagnoses"]) == ("failed", [])


def test_a_scenario_that_is_never_well_posed_gives_no_problem_and_blames_nobody():
    edge = Scenario("SDRPowerMin", N=1, K=2, M=1, sinr=1.0, limit="none", feasible=None)
    assert case_for(edge, 0) is None
