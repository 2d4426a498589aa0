"""What robustness costs in power."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import cicore
from verification.plugins.coverage import count, record
from verification.strategies import ORDINARY, plenty
from verification.support.robust import P11, P13, assert_no_dearer, nominal, robust, uncertain

SCALED = (*ORDINARY, "badly-scaled")


@pytest.mark.covers("feasible", "active", "exact is dearer", "paper is dearer")
@plenty
@given(robust(P13, SCALED, bound="exact"))
def test_ci_power_is_ordered_nominal_then_exact_then_paper(problem):
    plain, exact, paper = map(cicore.solve, (nominal(problem), problem, problem.replace(bound="paper")))
    record(exact)
    count(
        **{"exact is dearer": exact.value > 1.001 * plain.value, "paper is dearer": paper.value > 1.001 * exact.value}
    )
    assert_no_dearer(plain, exact)
    assert_no_dearer(exact, paper)


@pytest.mark.covers("feasible", "active")
@given(robust(P11, SCALED))
def test_robust_beamformers_never_cost_less_than_nominal_ones(problem):
    solution = cicore.solve(problem)
    record(solution)
    assert_no_dearer(cicore.solve(nominal(problem)), solution)


@pytest.mark.parametrize("kind", [P13, P11])
@pytest.mark.parametrize("radius", ["h", "g", "f"])
@pytest.mark.covers("feasible", "dearer")
def test_power_grows_with_each_radius(kind, radius):
    @given(uncertain(kind), st.sampled_from([2.0, 1.1, 5.0]))
    def check(problem, factor):
        radii = vars(problem.errors)
        wider = problem.replace(errors=cicore.ErrorBounds(**radii | {radius: factor * radii[radius]}))
        before, after = cicore.solve(problem), cicore.solve(wider)
        if record(before, dearer=after.value > before.value * (1 + 2 * problem.default_tol)) and radius == "h":
            assert after.value > before.value
        assert_no_dearer(before, after)

    check()


@pytest.mark.parametrize("kind", [P13, P11])
@pytest.mark.covers("feasible", "active", "infeasible")
def test_a_radius_of_zero_gives_the_nominal_design(kind):
    @given(robust(kind, SCALED, errors=cicore.ErrorBounds()))
    def check(problem):
        solution, plain = cicore.solve(problem), cicore.solve(nominal(problem))
        assert solution.status == plain.status
        if record(solution):
            assert solution.value == pytest.approx(plain.value, rel=2 * problem.default_tol, abs=0)
            assert cicore.certify(plain.problem, solution.answer, plain.dual, problem.default_tol).optimal

    check()


@pytest.mark.parametrize("kind", [P13, P11])
@pytest.mark.parametrize("radius", [0.0, 0.5, 4.0, 4.99])
def test_one_user_pays_for_a_channel_shortened_by_the_radius(kind, radius):
    """‖h‖ = 5, and ‖f‖ + δ_f = 3. BPSK has one edge, which the error pushes against squarely."""
    link = cicore.Link([[3], [4j]], F=[[2]], radar_power=2.0, user_noise=0.5)
    extra = {"symbols": [-1], "order": 2} if kind is P13 else {}
    solution = cicore.solve(kind(link, sinr=7.0, errors=cicore.ErrorBounds(h=radius, f=1.0), **extra))
    assert solution.optimal
    assert solution.value == pytest.approx(7 * (0.5 + 2 * 3**2) / (5 - radius) ** 2, rel=1e-6)
