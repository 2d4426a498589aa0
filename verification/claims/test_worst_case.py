"""Theorem. Let each true channel lie in a ball around its estimate, as in (53). A design that meets the constraints of
P13 or P11 then serves every user, and keeps every radar antenna within its limit, on all channels in those balls.

Claim. cicore's robust designs do so. In the other direction, a design is refused once the balls have grown so far that
the worst error breaks a constraint by just over the tolerance.

Each design meets the worst error, and 200 random ones on and inside the balls. The oracle builds the worst error for
itself: by Cauchy–Schwarz for a CI vector, and by a trust-region subproblem for beamformers. The paper's margins for the
radar, (57) and (64), are wider than any error needs, so they are also checked as they stand. A margin matters only
where its limit binds, so each property requires that of a third of its examples.
"""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cicore
from verification import oracles
from verification.oracles import balls, constructive
from verification.plugins.claims import holds
from verification.plugins.coverage import count, record
from verification.strategies import FAMILIES, WELL_POSED, generators
from verification.support.arguments import JUST, crossing
from verification.support.ci import few, general, peak_binds
from verification.support.nominal import RARELY_UNSETTLED, STABLE, TOL, attempt, settled, settled_or_excused
from verification.support.robust import P11, P13, many, pinched, radar_binds, robust, uncertain

pytestmark = pytest.mark.worst_case
HALF_WELL_POSED = (*WELL_POSED * 5, *FAMILIES)


def assert_survives(solution, rng):
    problem, answer, tol = solution.problem, solution.answer, solution.problem.default_tol
    errors = balls.worst(problem, answer), balls.sampled(problem, rng)
    assert all(balls.are_within(problem, some) for some in errors)
    worst, sampled = (balls.violations(problem, answer, some).max(0) for some in errors)
    assert np.all(sampled <= worst + 1e-9 + oracles.blur(problem, answer))
    margin = balls.guard_violation(problem, answer)
    holds("worst_case", problem, worst=(worst.max(), tol), sampled=(sampled.max(), tol), margin=(margin, tol))


@pytest.mark.parametrize("bound", ["exact", "paper"])
@pytest.mark.covers("feasible", radar_binds=1 / 3)
@RARELY_UNSETTLED
@many
@given(data=st.data(), rng=generators)
def test_a_robust_ci_vector_survives_the_worst_error_and_errors_on_and_inside_the_balls(bound, data, rng):
    solution = settled_or_excused(data.draw(pinched(robust(P13, HALF_WELL_POSED, bound=bound))))
    if record(solution, radar_binds=radar_binds(solution)):
        assert_survives(solution, rng)


@pytest.mark.covers("feasible", radar_binds=1 / 3)
@pytest.mark.tolerates(unsettled=0.05)  # the relaxation need not be tight
@many
@given(pinched(robust(P11, HALF_WELL_POSED)), generators)
def test_robust_beamformers_survive_the_worst_error_and_errors_on_and_inside_the_balls(problem, rng):
    solution = attempt(problem)
    if record(solution, radar_binds=radar_binds(solution)):
        assert_survives(solution, rng)


@pytest.mark.covers("feasible", "peak_binds", radar_binds=1 / 3)
@many
@given(pinched(general(P13, (*WELL_POSED * 4, *STABLE), radar=True)), generators)
def test_a_robust_vector_of_any_constellation_survives_them_too(problem, rng):
    solution = settled(problem)
    if record(solution, peak_binds=peak_binds(solution), radar_binds=radar_binds(solution)):
        x, rho = solution.x, np.minimum(oracles.limits(problem), 1e150)
        for errors in (balls.worst(problem, x), balls.sampled(problem, rng)):
            users, leaks = on_true_channels(problem, x, errors)
            radar = (leaks - rho) / np.maximum(rho, np.sqrt(problem.link.radar_noise))
            holds("worst_case", problem, users=(users.max(), 1.01 * TOL), radar=(radar.max(), 1.01 * TOL))


@pytest.mark.covers("feasible", "peak_binds")
@given(general(cicore.CIRobustInterferenceMin, (*WELL_POSED, *STABLE), radar=True), generators)
def test_the_least_robust_interference_is_attained_by_the_worst_error_and_passed_by_none(problem, rng):
    solution = settled(problem)
    if record(solution, peak_binds=peak_binds(solution)):
        x, scale = solution.x, max(solution.value, problem.link.radar_noise)
        users, leaks = on_true_channels(problem, x, balls.worst(problem, x))
        other_users, other_leaks = on_true_channels(problem, x, balls.sampled(problem, rng))
        holds(
            "worst_case",
            problem,
            users=(max(users.max(), other_users.max()), 1.01 * TOL),
            attained=(abs(oracles.power(leaks[0]) - solution.value) / scale, 1e-8),
            passed=((np.sum(other_leaks**2, axis=1).max() - solution.value) / scale, 1e-8),
        )


@pytest.mark.parametrize("kind", [P13, P11], ids=["P13", "P11"])
@pytest.mark.covers("h", "g")
@pytest.mark.tolerates(unsettled=0.1)  # the relaxation need not be tight
@few
@given(data=st.data(), channel=st.sampled_from("hg"))
def test_a_design_is_feasible_until_the_worst_error_takes_it_just_outside_the_tolerance(kind, data, channel):
    """The radar's limits are judged with the paper's margins where the problem has them."""
    problem = data.draw(uncertain(kind))
    if not record(solution := attempt(problem)):
        return
    answer, radii = solution.answer, {name: getattr(problem.errors, name) for name in "hgf"}

    def grown(step):
        return problem.replace(errors=cicore.ErrorBounds(**radii | {channel: radii[channel] * np.exp(step)}))

    def users(problem):
        return -balls.effects(problem, answer, balls.worst(problem, answer))[0].min()

    def antennas(problem):
        return balls.guard_violation(problem, answer)

    measure, farthest = (users, 0.5) if channel == "h" else (antennas, 6.0)
    step = crossing(lambda step: measure(grown(step)), problem.default_tol, farthest)
    count(**{channel: step is not None})
    if step is not None:
        violation = max(users(grown(step)), antennas(grown(step)))
        inside, outside = (cicore.certify(grown(step), answer, solution.dual, violation * each) for each in JUST)
        assert (inside.feasible, outside.feasible) == (True, False)
        holds("worst_case", problem, measured=(abs(inside.violation - violation), 0.01 * problem.default_tol))


def on_true_channels(problem, x, errors):
    """For each sample, the users' violations of their regions, and the amplitude at each radar antenna.

    An inner point of a constellation pins the user's gain, so the regions keep the scale τ of the loudest radar.
    """
    assert balls.are_within(problem, errors)
    link, (normals, equal, half), tau = problem.link, constructive.rows(problem), oracles.thresholds(problem)
    H, G, F = (channel + error for channel, error in zip(balls.channels(link), errors, strict=True))
    noise = link.user_noise + link.radar_power * np.sum(np.abs(F) ** 2, axis=1)
    assert np.all(np.sqrt(problem.sinr * noise) <= tau * (1 + 1e-12))
    slack = (normals.conj() * (x @ H / tau - problem.symbols)[..., None]).real / half
    return np.where(equal, np.abs(slack), -slack), np.abs(x @ G)
