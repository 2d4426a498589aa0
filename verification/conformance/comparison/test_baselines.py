"""The baselines serve every problem, and each is the precoder that its name says."""

import numpy as np
import pytest

import cicore
from cicore.conformance import baselines, compare
from cicore.model.problems import PROBLEMS

N, K, B = 6, 3, 4
LINK = cicore.rayleigh(N, K, 2, batch=B, seed=0, user_noise=[0.5, 1.0, 2.0])
FAINT = cicore.Link(1e-6 * LINK.H, 1e-7 * LINK.G, user_noise=1e-13, radar_noise=1e-14)
SYMBOLS = cicore.random_symbols(4, (B, K), seed=1)
QPSK = {"link": LINK, "symbols": SYMBOLS, "order": 4}
QAM = {"link": FAINT, "symbols": cicore.qam(16)[np.arange(B * K).reshape(B, K)], "constellation": cicore.qam(16)}
FRAMES = {"link": LINK[:, None], "symbols": cicore.random_symbols(4, (B, 3, K), seed=2), "order": 4, "block": True}
ERRORS = cicore.ErrorBounds(0.02, 0.02, 0.02)

ZF, NULL, RZF = "zero forcing", "null-space zero forcing", "regularised zero forcing"
CASES = {
    "P8": (cicore.CIPowerMin(**QPSK, sinr=10.0), [ZF]),
    "P3": (cicore.CIPowerMin(**QPSK, sinr=10.0, inr=1.0), [ZF, NULL]),
    "one problem": (cicore.CIPowerMin(**QPSK, sinr=10.0, strict=True)[0], [ZF]),
    "one channel": (cicore.CIPowerMin(**QPSK | {"link": LINK[0]}, sinr=10.0, inr=[0.0, np.inf]), [ZF, NULL]),
    "QAM": (cicore.CIPowerMin(**QAM, sinr=10.0, peak=[0.2, 0.2, 0.2, np.inf, 0.2, 0.2]), [ZF]),
    "P4": (cicore.CIInterferenceMin(**QPSK, sinr=10.0, budget=25.0), [ZF, NULL]),
    "P13": (cicore.CIRobustPowerMin(**QPSK, sinr=10.0, inr=2.0, errors=ERRORS), [ZF, NULL]),
    "P13 as printed": (cicore.CIRobustPowerMin(**QPSK, sinr=3.0, inr=5.0, errors=ERRORS, bound="paper"), [ZF, NULL]),
    "robust frames": (cicore.CIRobustInterferenceMin(**FRAMES, sinr=10.0, budget=30.0, errors=ERRORS), [ZF, NULL]),
    "max-min": (cicore.CISinrMax(**QPSK, budget=4.0, inr=1.0, peak=1.0), [ZF, NULL, RZF]),
    "max-min QAM": (cicore.CISinrMax(**QAM, peak=1.0), [ZF, RZF]),
    "max-min frames": (cicore.CISinrMax(**FRAMES, budget=4.0, peak=1.5, inr=1.0), [ZF, NULL, RZF]),
    "max-min in a ball": (cicore.CISinrMax(**QPSK, subject_to=[cicore.Ball(radius=2.0, center=0.1)]), []),
    "least squares": (cicore.CILeastSquares(**QPSK, sinr=3.0, target=np.ones(N), budget=40.0), [ZF]),
    "no regions": (cicore.CILeastSquares(**QPSK, regions=False, target=np.ones(N), budget=2.0), []),
    "MSE": (cicore.CIMseMin(**QPSK, budget=4.0, inr=1.0), [ZF, NULL, RZF]),
    "MSE to the symbols": (cicore.CIMseMin(**QAM, budget=4.0, regions=False), [ZF, RZF]),
    "P0": (cicore.SDRPowerMin(LINK, sinr=5.0, inr=1.0, peak=8.0), [ZF, NULL]),
    "P1": (cicore.SDRInterferenceMin(LINK, sinr=5.0, budget=20.0), [ZF, NULL]),
    "conventional max-min": (cicore.SDRSinrMax(LINK, budget=4.0, inr=1.0, peak=1.0), [ZF, NULL, RZF]),
    "P11": (cicore.SDRRobustPowerMin(LINK[0], sinr=2.0, errors=ERRORS), [ZF]),
    "a program": (cicore.CIInterferenceMin(**QPSK, sinr=10.0, budget=25.0).program(), []),
}
NOT_ONE_PROGRAM = ("conventional max-min", "P11")


def test_the_cases_hold_every_class_of_problem():
    assert {type(problem) for problem, _ in CASES.values()} == {*PROBLEMS.values(), cicore.Program}


@pytest.mark.parametrize("name", CASES)
def test_every_baseline_answers_and_the_exact_ones_are_certified_optimal(name):
    problem, linear = CASES[name]
    exact = ["optimum"] if name in NOT_ONE_PROGRAM else ["CVXPY", "optimum"]
    rows = compare(baselines(problem), problem, passes=1).rows
    assert [(row.method, row.status) for row in rows] == [(method, "done") for method in linear + exact]
    for row in rows[len(linear) :]:
        assert row.feasible == 1
        assert row.worst_gap_db < 1e-3


@pytest.mark.parametrize("name", ["P3", "one channel"])
def test_zero_forcing_is_the_least_x_that_delivers_each_symbol_at_its_threshold(name):
    problem = CASES[name][0]
    plain, nulled = (baselines(problem)[method](problem) for method in (ZF, NULL))
    for i, one in enumerate(problem):
        link = one.link
        heard = np.sqrt(10 * (link.user_noise + (abs(link.F) ** 2).sum(0))) * one.symbols
        assert plain[i] == pytest.approx(np.linalg.lstsq(link.H.T, heard)[0])
        assert nulled[i] == pytest.approx(np.linalg.lstsq(np.vstack([link.H.T, link.G.T]), [*heard, 0, 0])[0])


@pytest.mark.parametrize("name", ["max-min", "max-min frames", "MSE", "conventional max-min"])
def test_without_targets_a_linear_baseline_is_scaled_until_it_meets_a_limit(name):
    problem, linear = CASES[name]
    for method in linear:
        answer = baselines(problem)[method](problem)
        vectors = answer.reshape(B, -1, N) if problem.symbol_level else answer.mT
        each, heard = abs(vectors) ** 2, abs(vectors @ LINK.G) ** 2
        if not problem.symbol_level:
            each, heard = each.sum(1, keepdims=True), heard.sum(1, keepdims=True)
        shares = [each.sum(2).mean(1) / problem.budget, each.max((1, 2)) / problem.peak, heard.max((1, 2))]
        assert np.max(shares, axis=0) == pytest.approx(1)


def test_regularised_zero_forcing_is_the_wiener_filter_which_has_the_least_error_to_the_symbols():
    problem = CASES["MSE to the symbols"][0]
    assert cicore.certify(problem, baselines(problem)[RZF](problem)).optimal.all()


def test_a_member_without_a_zero_forcer_costs_the_others_nothing():
    problem = cicore.CIPowerMin(cicore.Link([np.eye(2), np.ones((2, 2)), np.eye(2)]), [1, -1], order=2, sinr=4.0)
    assert baselines(problem)[ZF](problem)[[0, 2]] == pytest.approx(np.array([[2, -2], [2, -2]]))


def test_the_baselines_of_one_size_serve_another_or_decline_it():
    cases = {N: cicore.SDRPowerMin(cicore.rayleigh(N, 2, 2, seed=0), sinr=1.0, inr=9.0) for N in (3, 4)}
    rows = compare(baselines(cases[4]), cases, passes=1).rows
    assert [(row.method, row.case, row.note) for row in rows if row.status != "done"] == [
        (NULL, 3, "declined: it needs 4 antennas, and has 3")
    ]
