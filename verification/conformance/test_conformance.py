"""What every right implementation does, whatever its method. Without --implementation the subject is cicore.

An answer is judged by its constraints and against a proved lower bound, never by closeness to cicore's vector.
"""

import pytest

from cicore.conformance.scorecard import card_of
from cicore.exchange.cases import PRECODERS
from verification.conformance.report import describe
from verification.conformance.search import on_vectors, search


@pytest.fixture(params=PRECODERS)
def name(request):
    request.node.user_properties.append(("formulation", request.param))
    return request.param


@pytest.fixture
def conclude(request, name):
    def conclude(failure, **found):
        request.node.user_properties += found.items()
        if failure:
            pytest.fail(failure, pytrace=False)
        if not found["answered"]:
            pytest.skip(f"the implementation does not cover these problems of {name}")

    return conclude


@pytest.fixture
def holds_on(implementation, name, accuracy, conclude):
    def holds_on(family):
        found = search(implementation, name, family, accuracy)
        failure = found.failure and describe(found.failure, implementation, accuracy)
        conclude(failure, answered=found.answered, declined=found.declined)

    return holds_on


@pytest.fixture
def answers(implementation, name, accuracy, conclude):
    def answers(*, extreme):
        results = on_vectors(implementation, name, accuracy, extreme=extreme)
        card, failure = card_of(results, accuracy), None
        if failed := [result for result in results if result.failed]:
            smallest = min(failed, key=lambda result: result.case.problem.link.H.size)
            failure = describe(smallest, implementation, accuracy)
            failure += f"\n{len(failed)} of {len(results)} cases fail: {', '.join(r.case.id for r in failed)}"
        found = {"answered": len(results) - card["not_covered"], "declined": card["not_covered"]}
        conclude(failure, **found, **({} if extreme else {"card": card}))

    return answers


def test_every_test_vector_is_answered_rightly(answers):
    answers(extreme=False)


def test_with_antennas_to_spare_the_answer_is_feasible_and_optimal(holds_on):
    holds_on("roomy")


def test_with_too_few_antennas_the_answer_is_optimal_or_rightly_infeasible(holds_on):
    holds_on("crowded")


def test_an_infeasible_problem_is_called_infeasible(holds_on):
    holds_on("infeasible")


@pytest.mark.extreme
def test_the_vectors_at_link_budget_scale_are_answered_rightly(answers):
    answers(extreme=True)


@pytest.mark.extreme
def test_units_do_not_matter(holds_on):
    holds_on("scaled")


@pytest.mark.extreme
def test_nearly_parallel_users_are_served_optimally(holds_on):
    holds_on("correlated")
