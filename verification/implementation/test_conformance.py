"""What every right implementation does, whatever its method. Without --implementation the subject is cicore.

An answer is judged by its constraints and against a certified bound, never by closeness to cicore's vector.
"""

import pytest

from cicore.conformance.reports.paragraphs import findings
from cicore.conformance.reports.scorecard import card_of
from verification.implementation.adapters import CICORE
from verification.implementation.combining import packed
from verification.implementation.failures import describe
from verification.implementation.search import declines, on_vectors, search


@pytest.fixture
def conclude(request, name, implementation, accuracy):
    def conclude(results, smallest, *, vectors):
        if not results:
            pytest.skip(f"no such problem of {name} is well posed within the choices")
        card = card_of(results, accuracy)
        request.node.user_properties.append(("card", packed(card, results, standard=vectors == "standard")))
        if smallest:
            ids = f": {', '.join(r.case.id for r in results if r.failed)}" if vectors else "."
            count = f"{card.failed} of {len(results)} cases fail{ids}"
            failure = describe(smallest, implementation, accuracy)
            # Only the summary can name a tolerance that the failures of every test would pass.
            causes = [] if card.findings.near else findings([card])
            pytest.fail("\n".join([failure, count, *causes]), pytrace=False)
        if not card.right:
            pytest.skip(f"the implementation does not cover these problems of {name}")

    return conclude


@pytest.fixture(autouse=True)
def _unless_declined(request, implementation, name, accuracy, choices):
    if implementation is not CICORE and (results := declines(implementation, name, accuracy, choices)):
        request.node.user_properties.append(("card", packed(card_of(results, accuracy), results)))
        pytest.skip(f"the implementation declines {name}")


@pytest.fixture
def holds_on(implementation, name, accuracy, choices, conclude):
    def holds_on(family):
        found = search(implementation, name, family, accuracy, choices=choices)
        conclude(found.results, found.failure, vectors="")

    return holds_on


@pytest.fixture
def answers(implementation, name, accuracy, choices, conclude):
    def answers(*, extreme):
        results = on_vectors(implementation, name, accuracy, extreme=extreme, choices=choices)
        failed = [result for result in results if result.failed]
        smallest = min(failed, key=lambda result: result.case.problem.link.H.size, default=None)
        conclude(results, smallest, vectors="extreme" if extreme else "standard")

    return answers


def test_every_test_vector_is_answered_rightly(answers):
    answers(extreme=False)


def test_with_antennas_to_spare_the_answer_is_feasible_and_optimal(holds_on):
    holds_on("roomy")


@pytest.mark.family("crowded")
def test_with_too_few_antennas_the_answer_is_optimal_or_rightly_infeasible(holds_on):
    holds_on("crowded")


@pytest.mark.family("infeasible")
def test_an_infeasible_problem_is_called_infeasible(holds_on):
    holds_on("infeasible")


@pytest.mark.extreme
@pytest.mark.family("link budget")
def test_the_vectors_at_link_budget_scale_are_answered_rightly(answers):
    answers(extreme=True)


@pytest.mark.extreme
def test_units_do_not_matter(holds_on):
    holds_on("scaled")


@pytest.mark.extreme
def test_nearly_parallel_users_are_served_optimally(holds_on):
    holds_on("correlated")
