"""Bad input to the radar's functions is refused by name, and rounding is not mistaken for it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cicore
from cicore import InputError, radar
from verification.oracles.radar import gaussian

LINK = cicore.rayleigh(3, 2, 2, seed=0)
FRAME = np.ones((8, 3))
GOOD = {
    radar.detection_probability: {"J": np.eye(2), "snr": 1, "theta": 0.1, "pfa": 0.1, "noise": 1, "positions": None},
    radar.noncentrality: {"J": np.eye(2), "snr": 1, "theta": 0.1, "noise": 1, "positions": None},
    radar.crb: {"J": np.eye(2), "snr": 1, "theta": 0.1, "noise": 1, "positions": None},
    radar.fisher_information: {"J": np.eye(2), "alpha": 1, "theta": 0.1, "noise": 1, "energy": 1, "positions": None},
    radar.detection_threshold: {"pfa": 0.1, "model": "exact"},
    radar.false_alarm_probability: {"threshold": 3, "model": "exact"},
    radar.search_threshold: {"J": np.eye(2), "pfa": 0.1, "noise": 1, "sector": (0, 1), "positions": None},
    radar.search_false_alarm_probability: {"J": np.eye(2), "threshold": 3, "sector": (0, 1)},
    radar.glrt: {"Y": np.eye(2), "J": np.eye(2), "sector": None, "energy": 1, "noise": 1, "positions": None},
    radar.interference_covariance: {"link": LINK, "x": FRAME},
    radar.matched_filter: {"y": np.ones((2, 8)), "waveform": radar.orthogonal_waveform(2, 8)},
    radar.simulate: {"link": LINK, "x": FRAME, "order": 4, "snr": 1, "theta": 0.1, "pfa": 0.1, "trials": 2, "seed": 0}
    | {"search": True, "frames": "shuffle", "confidence": 0.9, "offset": 0}
    | dict.fromkeys(["J", "sector", "waveform", "positions"]),
}
BAD = {
    "J": [[[1, 1j], [1j, 1]], [[1, 2], [2, 1]], np.diag([1e6, -1]), np.ones((2, 3)), 0.0, [[1, 0], [0, np.nan]], "J"],
    "snr": [-1, np.nan, 1j, [1, -3]],
    "theta": [36, np.nan, np.inf, "north"],
    "pfa": [0, 1, -0.1, 2, np.nan],
    "noise": [0, -1, np.inf],
    "energy": [0, np.nan],
    "threshold": [-1, np.nan],
    "model": ["Exact", None],
    "positions": [2, [0, 1, 2], np.ones((2, 3)), [0, np.nan]],
    "sector": [(1, 0), (0, 0), (-60, 60), (-4, 4), 1.0, (0, 1, 2)],
    "Y": [np.ones((2, 8))],
    "y": [np.ones((8, 2))],
    "link": [LINK.G, cicore.Link(LINK.H)],
    "x": [np.ones(3), FRAME.T, FRAME * np.nan, np.ones((0, 3))],
    "waveform": [radar.orthogonal_waveform(2, 8).T, radar.orthogonal_waveform(2, 8) / np.sqrt(8)],
    "order": [None, 1, 2.5],
    "trials": [0, 1.5, 10**11],
    "seed": [None, -1],
    "search": [(0, 1), "yes"],
    "frames": ["fresh"],
    "confidence": [95, 0, [0.9, 0.95]],
    "offset": [45, [0, 1]],
}


@pytest.mark.parametrize("function", GOOD, ids=lambda function: function.__name__)
def test_every_bad_argument_is_refused_by_name(function):
    good = GOOD[function]
    function(**good)
    for name in good:
        for value in BAD.get(name, []):
            with pytest.raises(InputError, match=rf"^{name}\b.*expected"):
                function(**(good | {name: value}))


@pytest.mark.parametrize(
    ("function", "changes", "message"),
    [
        (radar.detection_probability, {"threshold": 3}, "got both"),
        (radar.detection_probability, {"pfa": None}, "got neither"),
        (radar.detection_probability, {"pfa": None, "threshold": 701}, "limit of 700"),
        (radar.detection_probability, {"snr": [1, 2], "pfa": [0.1] * 3}, "batch axes"),
        (radar.crb, {"J": np.zeros((5, 2, 2)), "snr": [1, 2]}, r"J \(5,\), snr \(2,\)"),
        (radar.crb, {"J": np.ones((2, 2)), "noise": 1e-15}, "rounding then hides the noise"),
        (radar.crb, {"noise": 1e-300}, "same units"),
        (radar.glrt, {"theta": 0, "sector": (0, 1)}, "got both"),
        (radar.search_threshold, {"positions": [0, 600]}, "limit of 256"),
        (radar.interference_covariance, {"x": None}, "got neither"),
        (radar.interference_covariance, {"beamformers": np.ones((3, 2))}, "got both"),
        (radar.interference_covariance, {"x": None, "beamformers": np.ones((2, 3))}, "N = 3, K = 2"),
        (radar.interference_covariance, {"x": FRAME * np.nan}, "without a solution"),
        (radar.interference_covariance, {"link": cicore.rayleigh(3, 2, 2, 8, seed=0)}, "same throughout a frame"),
        (radar.simulate, {"x": FRAME[:1]}, "resample"),
        (radar.simulate, {"x": np.ones((20_000, 3))}, "x: .*limit of 16384.*resample"),
        (radar.simulate, {"waveform": radar.orthogonal_waveform(2, 9)}, "the frame's 8"),
        (radar.simulate, {"search": False, "sector": (0, 1)}, "search=True"),
        (radar.simulate, {"J": np.eye(3)}, "M = 2"),
        (radar.simulate, {"snr": 1e31}, "limit"),
    ],
)
def test_arguments_that_do_not_fit_together_are_refused_with_the_reason(function, changes, message):
    with pytest.raises(InputError, match=message):
        function(**(GOOD[function] | changes))


@pytest.mark.parametrize("waveform", [radar.orthogonal_waveform, radar.m_sequence_waveform])
def test_a_waveform_needs_a_slot_for_each_antenna(waveform):
    with pytest.raises(InputError, match="L: got 3"):
        waveform(4, 3)


def test_a_singular_covariance_in_single_precision_is_accepted():
    root = gaussian(np.random.default_rng(0), 50, 4, 2)
    J = root @ root.conj().mT
    assert_allclose(radar.crb(J.astype(np.complex64), snr=1, theta=0), radar.crb(J, snr=1, theta=0), rtol=1e-5)


def test_the_rounding_that_a_null_space_precoder_leaves_counts_as_no_interference():
    link = cicore.rayleigh(8, 4, 4, seed=0)
    T = cicore.zero_forcing(link, sinr=100.0, null_radar=True)
    J = link.G.T @ (T @ T.conj().T) @ link.G.conj()
    assert_allclose(radar.noncentrality(J, snr=1, theta=0.3), 16)


def test_interference_of_full_rank_may_dwarf_the_noise():
    assert_allclose(radar.noncentrality(np.eye(2), snr=1e30, theta=0.3, noise=1e-30), 4)
