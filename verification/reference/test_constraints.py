"""The checker measures every constraint and objective as the paper writes it."""

import math

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

import cicore
from verification import oracles
from verification.reference.cases import NAMES, K, check, measured, multipliers, scalar, uneven, useful
from verification.strategies import gaussian


def point(problem, seed=2):
    return 2 * gaussian(np.random.default_rng(seed), *problem.batch_shape, *problem.answer_shape)


@pytest.mark.parametrize("order", [2, 3, 4, 8, 64])
@pytest.mark.parametrize("name", ["P3", "P4", "P0", "P1"])
def test_every_nominal_constraint_and_objective_is_the_papers(name, order):
    problem = uneven(name, order=order)
    answer = point(problem)
    value, power, violations = measured(problem, answer)
    assert value == approx(oracles.objective(problem, answer), rel=1e-12)
    assert power == approx(oracles.power(answer), rel=1e-12)
    assert violations[:K] == approx(-oracles.user_margins(problem, answer), rel=1e-12)
    rest = [power / problem.budget - 1] if name in ("P4", "P1") else oracles.radar_excess(problem, answer)
    assert violations[K:] == approx(rest, rel=1e-12)


@pytest.mark.parametrize("name", ["P13 exact", "P13 paper", "P11"])
def test_a_robust_radar_constraint_adds_the_term_of_its_bound(name):
    problem = uneven(name)
    answer = point(problem)
    leak, size = oracles.leaks(problem.link, answer), np.linalg.norm(answer)
    delta, g, rho = problem.errors.g, np.linalg.norm(problem.link.G, axis=0), oracles.limits(problem)
    worst = {
        "P13 exact": leak + delta * size,
        "P13 paper": np.sqrt(leak**2 + (2 * delta**2 + 4 * delta * g) * size**2),  # (64)
        "P11": np.sqrt(leak**2 + (2 * delta * g + delta**2) * size**2),  # (57)
    }[name]
    unit = np.maximum(rho, math.sqrt(problem.link.radar_noise))
    assert measured(problem, answer)[2][K:] == approx((worst - rho) / unit, rel=1e-12)


@pytest.mark.parametrize("name", ["P13 exact", "P13 paper"])
def test_a_robust_ci_user_loses_the_radius_times_the_norm_from_each_edge(name):
    problem = uneven(name)
    x = point(problem)
    loss = problem.errors.h * np.linalg.norm(x) / (oracles.thresholds(problem) * math.sin(math.pi / 8))
    assert measured(problem, x)[2][:K] == approx(loss - oracles.user_margins(problem, x), rel=1e-12)


def test_a_robust_sdr_user_alone_hears_its_channel_shortened_by_the_radius():
    problem = scalar("P11", h=3j, errors=(1.0,), noise=(4.0, 1.0), sinr=25.0)
    assert check(problem, 2.0).violation == approx(1 - (3 - 1) * 2 / 10)


@pytest.mark.parametrize(
    ("order", "z", "violation"),
    [(2, 1 + 50j, 0.5), (4, 2 + 0.5j, 0.25), (4, 2 - 0.5j, 0.25), (6, 2 + 1j, 3**0.5 / 2), (4, -2, 2), (4, 5 + 1j, 0)],
)
def test_a_users_violation_is_the_share_of_its_threshold_that_it_misses(order, z, violation):
    assert violation <= check(scalar("P3", order=order, sinr=4.0), z).violation <= violation + 1e-15 * 2 * abs(z)


@pytest.mark.parametrize("name", ["P3", "P0"])
@pytest.mark.parametrize(("inr", "excess"), [(0.0, 5.0), (0.25, 4.5), (4.0, 1.5), (100.0, -0.5), (math.inf, -1.0)])
def test_an_antennas_excess_is_relative_to_the_larger_of_its_limit_and_the_noise(name, inr, excess):
    problem = scalar(name, g=3 + 4j, noise=(1.0, 4.0), inr=inr)
    assert measured(problem, np.full(problem.answer_shape, 2.0))[2][1] == approx(excess)


def test_the_worst_constraint_is_named():
    link = cicore.Link(np.eye(2), [[1, 0], [0, 1]])
    problem = cicore.CIPowerMin(link, [1, 1], order=2, sinr=1.0, inr=9.0)
    answers = {"user 0": [0.5, 2], "user 1": [2, 1.1], "antenna 0": [4, 0.9], "antenna 1": [2, 2.9], "no answer": None}
    assert [check(problem, x).worst for x in answers.values()] == list(answers)
    assert check(scalar("P4", budget=4.0), 3.0).worst == "budget"


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("size", [2, 4])
def test_a_batch_is_judged_as_its_members_are(name, size):
    problem = uneven(name, batch=(size,))
    answers = point(problem)
    duals = [multipliers(problem, **useful(problem, seed)) for seed in range(size)]
    stacked = cicore.Dual(**{part: np.stack([dual.parts()[part] for dual in duals]) for part in duals[0].parts()})
    together = cicore.certify(problem, answers, stacked)
    assert together.lower_bound.max() > 0
    for b in range(size):
        alone = cicore.certify(problem[b], answers[b], duals[b])
        assert together.worst[b] == alone.worst
        for field in ("value", "violation", "lower_bound", "gap"):
            assert getattr(together, field)[b] == approx(getattr(alone, field), rel=1e-10)


@pytest.mark.parametrize("name", NAMES)
def test_several_answers_to_one_problem_are_each_judged_alone(name):
    problem = uneven(name)
    answers, dual = np.stack([point(problem, seed) for seed in range(4)]), multipliers(problem, **useful(problem))
    together = cicore.certify(problem, answers, dual)
    alone = [cicore.certify(problem, answer, dual) for answer in answers]
    assert together.violation == approx([each.violation for each in alone], rel=1e-10)
    assert together.gap == approx([each.gap for each in alone], rel=1e-10)


def test_the_sinr_is_the_wanted_power_over_the_others_and_the_noise():
    beams = np.array([[3, 1j], [2, -4]])
    assert cicore.achieved_sinr(cicore.Link(np.eye(2), user_noise=[2, 4]), beams) == approx([3, 2])


def test_the_allowance_for_rounding_grows_as_the_sector_narrows():
    # x meets the threshold exactly, and has a huge part that the user does not hear.
    problem = cicore.CIPowerMin(cicore.Link([[1], [0]]), [1], order=64, sinr=1.0)
    assert check(problem, [1, 1e10]).violation == approx(10 * 2.0**-53 * 1e10 / np.sin(np.pi / 64), rel=1e-6)


def test_the_allowance_for_rounding_adds_to_what_a_user_hears_of_other_beams():
    problem = cicore.SDRPowerMin(cicore.Link([[1, 0], [0, 1], [0, 0]], user_noise=1e-30), sinr=1.0)
    blur = 11 * 2.0**-53 * 1e10
    heard = blur / 4096  # what stands inside a norm is computed more precisely
    assert check(problem, [[1, 1], [0, 1], [1e10, 0]]).violation == approx((blur + heard) / (1 + heard), rel=1e-6)
