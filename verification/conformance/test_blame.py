"""A diagnosis is a claim: nothing is blamed that the answers do not bear out, and what they are right for is said."""

import numpy as np
import pytest

import cicore
from cicore.conformance import score
from cicore.conformance.diagnosis.mistakes import MISTAKES
from cicore.conformance.diagnosis.nearness import rounding_of
from verification.conformance import radar_free
from verification.conformance.answering import named
from verification.conformance.batches import RADAR, answers, changes, exact, setting
from verification.conformance.gallery import GALLERY
from verification.conformance.wrong import KNOWN

SETTINGS = [(6, 4, 10.0, 0), (5, 8, 1000.0, 1), (8, 8, 100.0, 2)]
"""Antennas for four users, the PSK order, the target and the seed."""


def borne_out(diagnosis, problem, x):
    """The two descriptions that can be true of a precoder without its making a mistake."""
    zero_forcing = answers(GALLERY["zero_forcing"], problem)
    forced = np.abs(np.vecdot(x, zero_forcing)) / np.linalg.norm(x, axis=1) / np.linalg.norm(zero_forcing, axis=1)
    return diagnosis["mistakes"] == ["zero-forcing"] and all(forced[list(map(int, diagnosis["explains"]))] > 1 - 1e-8)


@pytest.mark.parametrize("name", GALLERY)
def test_no_precoder_of_the_gallery_is_accused_of_a_mistake_that_it_does_not_make(name):
    for place, given in enumerate(SETTINGS):
        problem = setting(*given)
        x = answers(GALLERY[name], problem)
        judged = [(problem, x)]
        if place == len(name) % len(SETTINGS):
            largest = cicore.CISinrMax(problem.link, problem.symbols, order=problem.order, budget=1.0)
            judged.append((largest, x / np.linalg.norm(x, axis=1, keepdims=True)))
        for result in (score(*pair) for pair in judged):
            assert all(borne_out(diagnosis, problem, x) for diagnosis in result.diagnoses), result
            assert result.passed or result.diagnoses or "optimal for" in str(result) or result.as_dict()["unexplained"]


@pytest.mark.parametrize("regularisation", [0.0, 0.4, 1e9])
def test_no_linear_beamformer_is_accused_of_a_mistake_that_it_does_not_make(regularisation):
    """From zero forcing to the matched filter, each with the powers that just meet the targets."""
    link = cicore.rayleigh(12, 2, batch=12, seed=3)
    beams = link.H.conj() @ np.linalg.inv(link.H.mT @ link.H.conj() + regularisation * np.eye(2))
    gains = np.abs(link.H.mT @ beams) ** 2
    powers = np.linalg.solve(gains * np.where(np.eye(2), 1 / 2.0, -1.0), np.ones((12, 2, 1)))
    result = score(cicore.SDRPowerMin(link, sinr=2.0), beams * np.sqrt(powers.mT))
    assert result.as_dict()["feasible"] == 12
    assert named(result.diagnoses) == [("zero-forcing",)] * (regularisation == 0)
    assert ("No known mistake fits" in str(result)) == (regularisation > 0)


@pytest.mark.parametrize("seed", range(3))
def test_an_iteration_that_is_stopped_early_is_named(seed):
    problem = setting(6, 8, 16.0, seed, 40)
    assert named(score(problem, answers(radar_free.impatient, problem)).diagnoses) == [("stopped-early",)]


def relinked(problem, **given):
    link = problem.link
    return problem.replace(link=cicore.Link(**{"H": link.H, "G": link.G, "F": link.F} | given))


ROBUST = cicore.CIRobustPowerMin(**RADAR.arguments, errors=cicore.ErrorBounds(0.02, 0.0, 0.1))
BEAMS = cicore.SDRPowerMin(RADAR.link, sinr=20.0)
LARGEST = cicore.CISinrMax(RADAR.link, RADAR.symbols, order=8, budget=50.0)
NEIGHBOURS = {
    "sinr=7,": (RADAR, RADAR.replace(sinr=7.0)),
    "sinr=cicore.from_db(12),": (ROBUST, ROBUST.replace(sinr=10**1.2)),
    "sinr=[5, 10, 20],": (BEAMS, BEAMS.replace(sinr=[5.0, 10.0, 20.0])),
    "user_noise=0.25,": (RADAR, relinked(RADAR, user_noise=0.25)),
    "radar_power=3,": (RADAR, relinked(RADAR, radar_power=3.0)),
    "F=None,": (RADAR, relinked(RADAR, F=None)),
    "F=None, sinr=7,": (RADAR, relinked(RADAR, F=None).replace(sinr=7.0)),
    "sinr=30, inr=2,": (RADAR, RADAR.replace(sinr=30.0, inr=2.0)),
    "budget=8,": (LARGEST, LARGEST.replace(budget=8.0)),
    "CISinrMax(budget=50),": (RADAR, LARGEST),
    "CIPowerMin(sinr=20),": (LARGEST, RADAR),
}


@pytest.mark.parametrize("words", NEIGHBOURS)
def test_answers_to_a_neighbouring_problem_are_told_first_under_which_arguments_they_pass(words):
    judged, solved = NEIGHBOURS[words]
    result = score(judged, exact(solved))
    before, found, _ = str(result).partition(f"With {words} the answers pass.")
    assert (result.passed, bool(found), "iagnosis" in before) == (False, True, False), result


def test_no_neighbour_is_offered_that_only_some_answers_pass():
    x = np.where(np.arange(8)[:, None] < 6, exact(RADAR.replace(sinr=7.0)), 2j * exact(RADAR))
    assert changes(score(RADAR, x)) == []


def rounded(x, spec):
    return np.vectorize(lambda part: float(format(part, spec)))(x.view(float)).view(complex)


@pytest.mark.parametrize(
    ("spoil", "says"),
    [
        (lambda x: rounded(x, ".4g"), "four significant digits"),
        (lambda x: rounded(x, ".2f"), "two decimals"),
        (lambda x: rounded(x, ".1f"), "one decimal"),
        (lambda x: x.view(float).astype("f2").astype(float).view(complex), "half precision"),
    ],
)
def test_rounded_answers_are_told_their_digits_and_a_tolerance_that_passes_them(spoil, says):
    problem = setting(*SETTINGS[2])
    x = spoil(answers(radar_free.right, problem))
    result = score(problem, x)
    tolerance = result.as_dict()["near"]["changes"]["tolerance"]
    assert (result.passed, result.diagnoses, says in " ".join(str(result).split())) == (False, [], True)
    assert f"With tolerance={tolerance:g}, all 16 pass" in str(result)
    assert [score(problem, x, tolerance=tolerance / tighter).passed for tighter in (1, 2.01)] == [True, False]


def test_single_precision_on_near_far_channels_is_named():
    problem = setting(*SETTINGS[0])
    problem = problem.replace(link=cicore.Link(problem.link.H * np.logspace(0, -4.5, 4)))
    near = score(problem, cicore.solve(problem, "conic").x.astype("c8")).as_dict()["near"]
    assert ("single precision" in near["finding"], near["passed"]) == (True, 16)


def test_a_loose_solver_is_told_how_near_it_is_and_no_digits_are_blamed():
    problem = setting(*SETTINGS[0])
    result = score(problem, answers(GALLERY["loose_solver"], problem))
    assert (result.as_dict()["near"]["rounded"], result.diagnoses, changes(result)) == (False, [], [])
    assert rounding_of(problem.link.H) is None


def test_rounding_is_not_blamed_for_more_than_it_can_cause():
    problem = setting(*SETTINGS[0])
    result = score(problem, rounded(answers(GALLERY["learned"], problem), ".6g"))
    assert (result.as_dict()["near"], "digits" in str(result)) == (None, False)


@pytest.mark.parametrize("draws", [1, 6])
@pytest.mark.parametrize("spoil", [lambda x: rounded(x, ".3g"), lambda x: x * np.linspace(0.7, 0.9, len(x))[:, None]])
def test_a_null_on_the_radar_is_not_evidence_of_every_mistake_that_lowers_the_target(spoil, draws):
    problem = cicore.CIInterferenceMin(RADAR.link, RADAR.symbols, order=8, sinr=20.0, budget=1e4)[:draws]
    x = spoil(cicore.solve(problem, "conic").x)
    result = score(problem, x)
    assert (result.passed, set(named(result.diagnoses)) - {("wrong-scale",)}) == (False, set())


def test_rounded_answers_for_another_target_are_told_both():
    problem = setting(*SETTINGS[2])
    (found,) = changes(score(problem.replace(sinr=3.0), rounded(answers(radar_free.right, problem), ".4g")))
    assert (found["sinr"], 1e-4 < found["tolerance"] < 1e-2) == (100, True)


@pytest.mark.parametrize("inr", [1.0, np.inf])
def test_a_mistake_that_could_not_have_been_caught_passes_and_the_others_do_not(inr):
    problem = cicore.CIPowerMin(cicore.rayleigh(8, 4, 4, batch=6, seed=0), [1, 1j, -1, 1], order=4, sinr=100.0, inr=inr)
    card = score(problem, exact(problem)).as_dict()
    assert ("amplitude-for-power" in card["uncaught"], "inr-ignored" in card["uncaught"]) == (False, inr > 1)
    for wrong in (wrong for wrong in KNOWN.values() if "CIPowerMin" in wrong.formulations):
        x = [wrong(problem[place]) for place in range(6)]
        passes = all(one is not None for one in x) and cicore.certify(problem, x, tol=1e-4).optimal.all()
        form = MISTAKES[wrong.diagnosis[0]].variants("CIPowerMin")[0].says
        assert passes == (wrong.diagnosis[0] in card["uncaught"] or form in card["uncaught_forms"]), wrong.diagnosis


@pytest.mark.parametrize(("limit", "caught"), [(4.0, False), (3.99, True), (0.0, True)])
def test_one_member_of_a_large_batch_is_enough_to_catch_a_mistake(limit, caught):
    """Without the limit x is (2, 2). With it the second entry falls, and at 0 the peak leaves no answer."""
    inr = np.where(np.arange(300) == 77, limit, 9.0)[:, None]
    problem = cicore.CIPowerMin(cicore.Link([[1], [1]], [[0], [1]]), [1], order=4, sinr=16.0, inr=inr, peak=9.0)
    second = np.minimum(np.sqrt(inr), 2.0)
    result = score(problem, np.where(second > 0, np.hstack([4 - second, second]), np.nan), tolerance=1e-5)
    assert (result.passed, "inr-ignored" not in result.as_dict()["uncaught"]) == (True, caught)
