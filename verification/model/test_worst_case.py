"""`cicore.worst_case` is exact for any design: its errors lie in the balls, attain its figures, and none does worse."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

import cicore
from verification import oracles
from verification.oracles import balls
from verification.plugins.coverage import count, record
from verification.strategies import ORDINARY, WELL_POSED, error_bounds, gaussian, generators, plenty
from verification.support.ci import general
from verification.support.nominal import STABLE, TOL, settled
from verification.support.robust import P11, P13, robust


@st.composite
def designs(draw, kind, **fixed):
    """A problem with errors up to the channels' own size, and an answer of any quality.

    Zero forcing makes the hard case of the trust-region subproblem, since a user then hears no other beam.
    """
    problem, rng = draw(robust(kind, **fixed)), draw(generators)
    problem = problem.replace(errors=draw(error_bounds(problem.link, (0.1, 0.0, 1e-3, 0.5, 1.2))))
    T = oracles.zero_forcing(problem) if np.linalg.norm(problem.link.H, axis=0).all() else 0 * problem.link.H
    size = math.sqrt(oracles.power_scale(problem)) or 1.0
    T = T + draw(st.sampled_from([0.0, 1e-9, 0.1, 10.0])) * size * gaussian(rng, *T.shape)
    return problem, T @ problem.symbols if problem.symbol_level else T


@pytest.mark.parametrize("kind", [P13, P11])
def test_the_worst_errors_lie_in_the_balls_and_attain_figures_that_no_sample_passes(kind):
    @plenty
    @given(designs(kind), generators)
    def check(design, rng):
        problem, answer = design
        worst = cicore.worst_case(problem, answer)
        errors = balls.constructed(problem, worst)
        assert balls.are_within(problem, errors)
        # Rounding in h_iᵀx is relative to ‖h_i‖‖x‖, which may be far above what the user is to receive.
        size = np.linalg.norm(answer)
        quietest = np.sqrt(problem.sinr * problem.link.user_noise)
        slack = 1e-9 + 1e-12 * size * np.linalg.norm(problem.link.H, axis=0) / quietest
        faint = 1e-12 * size * np.linalg.norm(oracles.radar_channel(problem.link), axis=0)
        loudest = np.sqrt(worst.inr * problem.link.radar_noise)
        margins, leaks = balls.effects(problem, answer, errors)
        assert np.all(np.abs(margins[0] - worst.margin) <= slack)
        assert np.all(np.abs(leaks[0] - loudest) <= faint)
        np.testing.assert_allclose(np.sqrt(worst.sinr / problem.sinr), np.maximum(worst.margin + 1, 0), atol=1e-12)
        for others in (balls.sampled(problem, rng), balls.worst(problem, answer)):
            margins, leaks = balls.effects(problem, answer, others)
            assert np.all(margins >= worst.margin - slack)
            assert np.all(leaks <= loudest + faint)
        # The oracle's own worst errors do as much harm, to each user who is served at all.
        served = worst.margin > -0.99
        np.testing.assert_allclose(margins.min(0)[served] + 1, worst.margin[served] + 1, rtol=1e-5)
        np.testing.assert_allclose(leaks[0], loudest, rtol=1e-7, atol=faint.max(initial=0.0))

    check()


@pytest.mark.covers("feasible")
@given(general((P13, cicore.CIRobustInterferenceMin), (*WELL_POSED, *STABLE), radar=True))
def test_for_any_constellation_the_worst_case_of_a_robust_vector_serves_its_users_and_has_the_worst_leaks(problem):
    if record(solution := settled(problem)):
        worst, noise = cicore.worst_case(problem, solution.x), problem.link.radar_noise
        errors = balls.constructed(problem, worst)
        assert balls.are_within(problem, errors)
        assert worst.margin.min() >= -1.01 * TOL
        for G_error in (errors.G[0], balls.worst(problem, solution.x).G[0]):
            heard = np.abs(solution.x @ (problem.link.G + G_error)) ** 2
            assert worst.inr * noise == pytest.approx(heard, abs=1e-8 * max(heard.sum(), noise))


@pytest.mark.covers("inside its sector", "outside its sector")
@plenty
@given(designs(P13, families=ORDINARY))
def test_the_worst_case_of_a_ci_vector_has_the_closed_form_of_cauchy_schwarz(design):
    problem, x = design
    link, radii, size = problem.link, balls.radii(problem), np.linalg.norm(x)
    worst = cicore.worst_case(problem, x)
    reach = ((oracles.edges(problem) @ x).real.min(1) - radii.H * size) / math.sin(math.pi / problem.order)
    radar = np.linalg.norm(balls.channels(link).F, axis=0)
    heard = np.maximum(radar + np.sign(reach) * radii.F, 0.0) if link.F is not None else 0.0
    tau = np.sqrt(problem.sinr * (link.user_noise + link.radar_power * heard**2))
    count(**{"inside its sector": (reach > 0).any(), "outside its sector": (reach < 0).any() and link.F is not None})
    np.testing.assert_allclose(worst.margin, reach / tau - 1, rtol=1e-9, atol=1e-9)
    expected = (oracles.leaks(link, x) + radii.G * size) ** 2 / link.radar_noise
    np.testing.assert_allclose(worst.inr, expected, rtol=1e-9, atol=1e-18)


@pytest.mark.covers("served", "cut off")
@plenty
@given(designs(P11, families=(*ORDINARY, "badly-scaled")))
def test_the_s_lemma_proves_that_no_error_does_worse_to_beamformers(design):
    problem, T = design
    worst, G = cicore.worst_case(problem, T), oracles.radar_channel(problem.link)
    served = worst.sinr > 1e-6 * problem.sinr
    count(**{"served": served.any(), "cut off": not served.all()})
    for user in np.flatnonzero(served):
        assert balls.sinr_is_at_least(problem, T, user, worst.sinr[user] * (1 - 1e-5))
        assert not balls.sinr_is_at_least(problem, T, user, worst.sinr[user] * (1 + 1e-5))
    for g, radius, inr in zip(G.T, balls.radii(problem).G, worst.inr, strict=True):
        most = -balls.least_form(-T @ T.conj().T, g.conj(), radius)
        assert inr * problem.link.radar_noise == pytest.approx(
            most, rel=1e-7, abs=1e-14 * oracles.power(g[:, None] * T)
        )


@given(st.integers(1, 3), st.integers(1, 3), st.sampled_from([0.05, 0.3]), st.booleans(), generators)
def test_a_general_optimiser_finds_the_same_least_sinr(N, K, share, forced, rng):
    H = gaussian(rng, N, K)
    T, radius = np.linalg.pinv(H.T) if forced else H.conj(), share * np.linalg.norm(H[:, 0])
    problem = P11(cicore.Link(H, user_noise=0.1), sinr=1.0, errors=cicore.ErrorBounds(h=radius))

    def sinr(e):
        power = np.abs((H[:, 0] + radius * e.view(complex)) @ T) ** 2
        return power[0] / (power[1:].sum() + 0.1)

    def search(start):
        ball, unit = {"type": "ineq", "fun": lambda e: 1 - e @ e, "jac": lambda e: -2 * e}, share * sinr(0 * start)
        return sinr(minimize(lambda e: sinr(e) / unit, start, method="SLSQP", constraints=ball, tol=1e-12).x)

    found = min(search(start / np.linalg.norm(start)) for start in rng.normal(size=(4, 2 * N)))
    assert cicore.worst_case(problem, T).sinr[0] == pytest.approx(found, rel=1e-5, abs=1e-9)


@pytest.mark.parametrize("K", [2, 4])
@pytest.mark.parametrize("tilt", [0.0, 1e-15, 1e-9])
@pytest.mark.parametrize("radius", [0.01, 0.1, 0.6, 0.99])
def test_orthogonal_beams_meet_the_hard_case_and_its_known_answer(K, tilt, radius):
    """With H = I and T = √P I, an error takes a from the wanted gain and spends the rest of its length on others."""
    power, a = 100.0, np.linspace(0, radius, 200_001)
    expected = np.min(power * (1 - a) ** 2 / (power * (radius**2 - a**2) + 1))
    problem = P11(cicore.Link(np.eye(K) + tilt), sinr=1.0, errors=cicore.ErrorBounds(h=radius))
    np.testing.assert_allclose(cicore.worst_case(problem, math.sqrt(power) * np.eye(K)).sinr, expected, rtol=1e-6)


def test_a_radar_in_the_null_space_hears_the_strongest_beam_through_its_error():
    link = cicore.Link(np.eye(3, 2), np.eye(3)[:, 2:], radar_noise=0.5)
    worst = cicore.worst_case(P11(link, sinr=1.0, errors=cicore.ErrorBounds(g=0.1)), np.eye(3, 2) * [2.0, 3.0])
    assert worst.inr == pytest.approx([(0.1 * 3) ** 2 / 0.5])


@pytest.mark.parametrize("kind", [P13, P11])
def test_each_member_of_a_batch_has_its_own_worst_case_and_a_missing_answer_has_none(kind):
    rng, link = np.random.default_rng(0), cicore.rayleigh(4, 2, 3, (3,), seed=0)
    extra = {"symbols": [1, 1j], "order": 4} if kind is P13 else {}
    errors = cicore.ErrorBounds(*(0.2 * rng.random((2, 1, width)) for width in (2, 3, 2)))
    problem = kind(link, sinr=2.0, errors=errors, **extra)
    answers = gaussian(rng, 2, 3, *problem.answer_shape)
    answers[1, 2] = np.nan
    together = cicore.worst_case(problem, answers)
    assert np.isnan(together.margin[1, 2]).all()
    assert np.isnan(together.inr[1, 2]).all()
    for index in list(np.ndindex(2, 3))[:-1]:
        alone = cicore.worst_case(problem[index], answers[index])
        np.testing.assert_allclose(together.margin[index], alone.margin, atol=1e-10)
        np.testing.assert_allclose(together.inr[index], alone.inr, rtol=1e-10)
