"""A covariance's rank and semidefiniteness are judged at the precision in which it came."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cicore
from cicore import InputError, radar

SCENE = {"snr": 0.5, "theta": -0.4}
USES = {
    "detection_probability": lambda J: radar.detection_probability(J, **SCENE, pfa=1e-3),
    "noncentrality": lambda J: radar.noncentrality(J, **SCENE),
    "crb": lambda J: radar.crb(J, **SCENE),
    "rmse": lambda J: radar.rmse(J, **SCENE),
    "fisher_information": lambda J: radar.fisher_information(J, alpha=1, theta=-0.4)[0, 0],
    "search_threshold": lambda J: radar.search_threshold(J, pfa=1e-3),
    "search_false_alarm_probability": lambda J: radar.search_false_alarm_probability(J, threshold=9),
    "glrt": lambda J: radar.glrt(np.eye(4), J, theta=-0.4).statistic,
    "simulate": lambda J: (
        radar.simulate(
            cicore.rayleigh(2, 1, 4, seed=0), J=J, **SCENE, pfa=1e-3, search=True, trials=1, seed=0
        ).threshold
    ),
}


def line_of_sight(power, angle=0.3, dtype=complex):
    a = np.exp(-1j * np.pi * np.arange(4) * np.sin(angle)).astype(dtype)
    return power * np.outer(a, a.conj())


@pytest.mark.parametrize("use", USES)
def test_rounding_to_single_precision_is_not_taken_for_interference(use):
    J = line_of_sight(5e5)
    for rounded in (J.astype(np.complex64), J.astype(">c8"), line_of_sight(5e5, dtype=np.complex64)):
        assert_allclose(USES[use](rounded), USES[use](J), rtol=1e-5)


@pytest.mark.parametrize("use", USES)
def test_rounding_that_hides_the_noise_is_refused_with_its_precision(use):
    with pytest.raises(InputError, match=r"single precision.*compute J in double"):
        USES[use](line_of_sight(1e9).astype(np.complex64))
    with pytest.raises(InputError, match="half precision"):
        USES[use](np.full((4, 4), 3e3, np.float16))


def test_a_strong_interferer_in_double_precision_is_nulled():
    assert USES["detection_probability"](line_of_sight(1e9)) == pytest.approx(0.610, abs=5e-4)


@pytest.mark.parametrize(
    "J",
    [np.diag([1e9, 50.0, 0.5, 0.0]), line_of_sight(1e9) + 1e6 * np.eye(4), line_of_sight(1e4) + line_of_sight(1, -0.5)],
    ids=["diagonal", "full rank", "two interferers"],
)
def test_weak_interference_that_single_precision_resolves_is_kept(J):
    assert_allclose(USES["noncentrality"](J.astype(np.complex64)), USES["noncentrality"](J), rtol=1e-3)


def test_a_matrix_is_semidefinite_to_within_its_own_precision():
    J = np.diag([1.0, 1.0, 1.0, -1e-6])
    assert USES["noncentrality"](J.astype(np.float32)) == pytest.approx(0.5 * 4 * (3 / 2 + 1))
    with pytest.raises(InputError, match="semidefinite"):
        USES["noncentrality"](J)
