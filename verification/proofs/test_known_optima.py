"""Optima that are known as exact fractions lie inside their enclosures, which are narrow."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cicore
from cicore.conformance import all_cases
from verification.plugins.extras import needs
from verification.proofs.variants import PROVABLE

needs("flint")

whole = st.integers(1, 9)
gaussian_integers = st.builds(complex, st.integers(-5, 5), st.integers(-5, 5)).filter(bool)


def squared(entries):
    return sum(Fraction(z.real) ** 2 + Fraction(z.imag) ** 2 for z in map(complex, np.ravel(entries)))


def assert_encloses(problem, optimum):
    proof = cicore.prove(problem)
    assert proof.width <= 1e-8, proof
    assert Fraction(proof.lower) <= optimum <= Fraction(proof.upper), proof
    assert not proof.infeasible


@given(st.lists(gaussian_integers, min_size=1, max_size=4), gaussian_integers, whole, whole, st.integers(2, 16))
def test_one_user_needs_its_threshold_over_its_gain(h, f, sinr, noise, order):
    link = cicore.Link(np.array(h)[:, None], F=[[f]], radar_power=2, user_noise=noise)
    optimum = sinr * (noise + 2 * squared(f)) / squared(h)
    assert_encloses(cicore.CIPowerMin(link, cicore.constellation(order)[-1:], order=order, sinr=sinr), optimum)
    assert_encloses(cicore.SDRPowerMin(link, sinr=sinr), optimum)


def test_a_null_costs_the_part_of_the_channel_that_points_at_the_radar():
    # h = (1, 2j, 2) keeps (0, 2j, 2) once g = (1, 0, 0) is nulled. The other antennas repeat g exactly, or are deaf.
    link = cicore.Link([[1], [2j], [2]], np.outer([1, 0, 0], [1, 3j, 0, -0.1]))
    assert_encloses(cicore.CIPowerMin(link, [1j], order=4, sinr=3, inr=0), Fraction(3, 8))
    assert_encloses(cicore.SDRPowerMin(link, sinr=3, inr=0), Fraction(3, 8))


def test_an_active_limit_or_budget_gives_the_optimum_that_is_worked_by_hand():
    # The user hears x₀ + x₁ and needs 3, and the radar hears x₀. Both optima are at x = (1, 2).
    link = cicore.Link([[1], [1]], [[1], [0]])
    assert_encloses(cicore.CIPowerMin(link, [1], order=8, sinr=9, inr=1), 5)
    assert_encloses(cicore.SDRPowerMin(link, sinr=9, inr=1), 5)
    assert_encloses(cicore.CIInterferenceMin(link, [1], order=8, sinr=9, budget=5), 1)
    assert_encloses(cicore.SDRInterferenceMin(link, sinr=9, budget=5), 1)


def test_a_budget_that_affords_a_null_gives_no_interference():
    link = cicore.Link([[1], [1]], [[1], [0]])
    assert_encloses(cicore.CIInterferenceMin(link, [1], order=8, sinr=9, budget=50), 0)
    assert_encloses(cicore.SDRInterferenceMin(link, sinr=9, budget=50), 0)


def test_two_users_on_one_antenna_interfere_as_worked_by_hand():
    # Each beam needs p = (p + 1)/4.
    assert_encloses(cicore.SDRPowerMin(cicore.Link([[1, 1j]]), sinr=0.25), Fraction(2, 3))


def test_errors_take_their_radius_from_the_gain_and_add_it_to_the_radars_signal():
    # With sin ψ = 1/2, a radius of 1 takes 2 from ‖h‖ = 5, and σ² = 1 + (2 + 1)².
    link, errors = cicore.Link([[3], [4j]], F=[[2]]), cicore.ErrorBounds(h=1, f=1)
    assert_encloses(cicore.CIRobustPowerMin(link, [1], order=6, sinr=1, errors=errors), Fraction(10, 9))


@pytest.mark.parametrize("G", [None, [[0]]])
@pytest.mark.parametrize("peak", [math.inf, 5])
def test_an_absent_channel_is_certain_whatever_its_radius(G, peak):
    errors = cicore.ErrorBounds(g=1, f=1)
    given = {"symbols": [1], "order": 4, "sinr": 4, "errors": errors, "peak": peak}
    link = cicore.Link([[1]], G)
    assert_encloses(cicore.CIRobustPowerMin(link, **given), 4)
    assert_encloses(cicore.CIRobustInterferenceMin(link, budget=6, **given), 0 if G is None else 4)


def test_a_channel_that_is_given_as_zero_is_still_uncertain():
    link, errors = cicore.Link([[1]], F=[[0]]), cicore.ErrorBounds(f=1)
    assert_encloses(cicore.CIRobustPowerMin(link, [1], order=4, sinr=4, errors=errors), 8)


@pytest.mark.parametrize(("bound", "inr"), [("exact", 4.25**2), ("paper", 9 + 25 * (2 / 16 + 1))])
def test_either_bound_on_an_uncertain_radar_channel_gives_the_optimum_that_is_worked_by_hand(bound, inr):
    # The user hears x₀ + x₁ and needs 7. The limit is what x = (3, 4) leaks, which makes that the optimum.
    link, errors = cicore.Link([[1], [1]], [[1], [0]]), cicore.ErrorBounds(g=0.25)
    assert_encloses(cicore.CIRobustPowerMin(link, [1], order=2, sinr=49, inr=inr, errors=errors, bound=bound), 25)


def test_a_peak_limit_moves_the_rest_of_the_signal_to_the_weaker_antenna():
    # The user hears 2x₀ + x₁ and needs 5, which the limit moves from (2, 1) to (1, 3). The radar hears x₁.
    link, given = cicore.Link([[2], [1]], [[0], [1]]), {"symbols": [1j], "order": 4, "peak": [1, math.inf]}
    assert_encloses(cicore.CIPowerMin(link, sinr=25, **given), 10)
    assert_encloses(cicore.CIInterferenceMin(link, sinr=25, budget=50, **given), 9)
    assert_encloses(cicore.CISinrMax(link, budget=10, **given), 25)
    assert_encloses(cicore.CISinrMax(link, budget=10, inr=4, sinr=3, **given), Fraction(16, 3))
    assert_encloses(cicore.CISinrMax(link, [1], order=8, peak=4), 36)


def test_the_worst_interference_counts_the_error_even_where_the_estimate_is_nulled():
    # The user hears x₁ and needs 3, with ‖x‖/4 to spare. The radar's two antennas hear x₀, each within its radius.
    link, errors = cicore.Link([[0], [1]], [[1, 2], [0, 0]]), cicore.ErrorBounds(h=0.25, g=[0.5, 0.25])
    assert_encloses(cicore.CIRobustInterferenceMin(link, [1], order=2, sinr=9, budget=20, errors=errors), 5)


@given(st.lists(st.tuples(st.integers(0, 15), gaussian_integers, whole), min_size=1, max_size=3), st.booleans())
def test_qam_users_on_antennas_of_their_own_each_need_their_symbols_power(users, turned):
    places, gains, targets = map(list, zip(*users, strict=True))
    link, points = cicore.Link(np.diag(gains)), cicore.qam(16)
    given = {"symbols": points[places] * 1j**turned, "constellation": points, "sinr": targets}
    problem = cicore.CIPowerMin(link, **given)
    least = sum(sinr * squared(d) / squared(h) for sinr, d, h in zip(targets, problem.symbols, gains, strict=True))
    assert_encloses(problem, least)
    assert_encloses(cicore.CISinrMax(link, budget=7, **given), 7 / least)


def test_each_added_constraint_moves_the_optimum_as_worked_by_hand():
    # The user hears x₀ + x₁ and needs 3. Each constraint moves the optimum to x = (1, 2).
    link = cicore.Link([[1], [1]])
    for added in (
        cicore.Ball(1, A=[[1, 0]]),
        cicore.Ball(1, center=[0, 2]),
        cicore.HalfSpace([0, 2], 4),
        cicore.Equal([[1j, 0], [2, 0]], [1j, 2]),
    ):
        assert_encloses(cicore.CIPowerMin(link, [1], order=8, sinr=9, subject_to=[added]), 5)
    assert_encloses(cicore.SDRPowerMin(link, sinr=9, subject_to=[cicore.Ball(1, A=[[1, 0]])]), 5)
    assert_encloses(cicore.SDRPowerMin(link, sinr=9, peak=[1, 9]), 5)
    assert_encloses(cicore.SDRSinrMax(link, budget=5, peak=[1, 9]), 9)


def test_a_strict_phase_shuts_out_what_a_user_hears_for_free():
    # The first user's x₀ = 2 reaches the second as 2 + 2j, which BPSK accepts. A strict phase needs x₁ = −2j.
    link, given = cicore.Link([[1, 1 + 1j], [0, 1]]), {"symbols": [1, 1], "sinr": [4, 1]}
    assert_encloses(cicore.CIPowerMin(link, order=[4, 2], **given), 4)
    assert_encloses(cicore.CIPowerMin(link, order=2, strict=True, **given), 8)


@pytest.mark.parametrize(("A", "optimum"), [(None, 8), ([[2, 0], [0, 2j], [0, 0]], 32)])
def test_the_least_distance_from_a_target_is_that_to_its_region(A, optimum):
    # The user hears x₀ + x₁ and needs 3, where the target gives it −1.
    target = np.array([1, -2]) if A is None else np.array(A) @ [1, -2]
    assert_encloses(cicore.CILeastSquares(cicore.Link([[1], [1]]), [1], order=4, sinr=9, target=target, A=A), optimum)


def test_a_frame_spends_its_budget_where_it_is_needed():
    link, given = cicore.Link([[[1], [1]], [[2], [2]]], [[1], [0]]), {"symbols": [1], "order": 8, "block": True}
    assert_encloses(cicore.CISinrMax(link, budget=5, **given), 16)  # γ costs γ/2 and γ/8
    # The users need x₀ + x₁ = 3, and the radar hears x₀. The budget is that of x = (1, 2), sent twice.
    assert_encloses(cicore.CIInterferenceMin(link, sinr=[[9], [36]], budget=5, **given), 1)
    assert cicore.prove(cicore.CIInterferenceMin(link, sinr=[[9], [36]], budget=4.4, **given)).infeasible


def test_max_min_beamformers_on_one_antenna_share_the_budget_equally():
    # Each beam has a power of 1, and hears the other over a noise of 1.
    assert_encloses(cicore.SDRSinrMax(cicore.Link([[1, 1j]]), budget=2), Fraction(1, 2))


def test_a_radar_that_hears_every_direction_limits_the_power():
    # The radar allows each antenna an amplitude of 1, and the user needs x₀ + x₁ = 3.
    link = cicore.Link([[1], [1]], np.eye(2))
    assert cicore.prove(cicore.CILeastSquares(link, [1], order=4, sinr=9, inr=1, target=0)).infeasible
    assert_encloses(cicore.CISinrMax(link, [1], order=4, inr=1), 4)


def test_constraints_that_contradict_each_other_leave_no_sinr_at_all():
    apart = [cicore.Ball(1, center=2), cicore.HalfSpace([-1], 0)]
    proof = cicore.prove(cicore.CISinrMax(cicore.Link([[1]]), [1], order=4, budget=100, subject_to=apart))
    assert proof.infeasible
    assert proof.lower == proof.upper == -math.inf


def test_users_that_cannot_both_be_served_share_an_sinr_of_zero():
    link, points = cicore.Link([[1, 1], [2j, 2j]]), cicore.qam(16)
    assert_encloses(cicore.CISinrMax(link, [1, -1], order=4, budget=1), 0)
    assert_encloses(cicore.CISinrMax(link, points[[5, 6]], constellation=points, budget=1), 0)


def test_an_infeasible_problem_is_proved_to_pass_its_ceiling_or_its_budget():
    link = cicore.Link([[1, 1], [2j, 2j]], [[1], [0]])
    opposed = cicore.prove(cicore.CIPowerMin(link, [1, -1], order=4, sinr=5))
    assert opposed.infeasible
    assert opposed.lower > 1e16
    short = cicore.prove(cicore.CIInterferenceMin(link, [1, 1], order=4, sinr=5, budget=0.999))
    assert short.infeasible
    assert short.lower == short.upper == math.inf


def test_a_channel_of_low_rank_only_to_within_rounding_is_taken_as_it_is():
    """Exactly, this G has full rank. Nulling it all leaves x in the one direction that 50 digits find."""
    mpmath = needs("mpmath")
    G = np.outer(np.exp(-0.9j * np.arange(3)), np.exp(1.5j * np.arange(1, 3)))
    link = cicore.Link(cicore.rayleigh(3, 1, seed=1).H, G)
    with mpmath.workdps(50):
        a, b, h = ([mpmath.mpc(z) for z in column.tolist()] for column in (*link.G.T, link.H[:, 0]))
        null = [a[(n + 1) % 3] * b[(n + 2) % 3] - a[(n + 2) % 3] * b[(n + 1) % 3] for n in range(3)]
        optimum = (mpmath.norm(null) / abs(mpmath.fdot(h, null))) ** 2
    proof = cicore.prove(cicore.CIPowerMin(link, [1], order=4, sinr=1, inr=0))
    assert proof.lower < optimum <= proof.upper < math.inf
    assert cicore.prove(proof.problem.replace(inr=1e-12)).width <= 1e-8


def test_every_test_vector_is_enclosed_to_eight_digits_or_proved_infeasible():
    cases = [case for case in all_cases() if isinstance(case.problem, PROVABLE)]
    assert {type(case.problem) for case in cases} == set(PROVABLE)
    assert any("constellation" in case.problem.arguments for case in cases)
    assert any("peak" in case.problem.arguments for case in cases)
    for case in cases:
        proof = cicore.prove(case.problem)
        assert proof.infeasible == case.infeasible, case.id
        assert case.infeasible or proof.width <= 1e-8, case.id
