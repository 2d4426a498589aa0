"""The peers in `benchmarks/peers` solve the very problems that cicore does, and are scored fairly."""

import numpy as np
import pytest

import cicore
from verification.plugins.extras import needs

for _package in ("daqp", "ecos", "qoco"):
    needs(_package)

from benchmarks.peers import generated, roster, scenarios, table  # noqa: E402

# No two sizes, targets or noise levels are equal, so that a model which swaps two of them shows.
LINK = cicore.rayleigh(6, 3, 2, 3, seed=0, radar_power=0.7, user_noise=[0.5, 1.0, 2.0], radar_noise=1.5)
SYMBOLS = cicore.random_symbols(8, (3, 3), seed=1, offset=0.2)
SINR, INR = [4.0, 6.0, 9.0], [0.5, 2.0]
CI = {"order": 8, "sinr": SINR}
ERRORS = cicore.ErrorBounds(h=[0.01, 0.02, 0.03], g=[0.002, 0.004], f=0.05)


def tight_budget(unlimited):
    """A tenth above the least power: feasible, but too little to avoid the radar."""
    return 1.1 * cicore.solve(unlimited).power


PROBLEMS = {
    "P3": lambda: cicore.CIPowerMin(LINK, SYMBOLS, **CI, inr=INR),
    "frame": lambda: cicore.CIPowerMin(LINK[0], SYMBOLS, **CI, inr=INR),
    "P8": lambda: cicore.CIPowerMin(LINK, SYMBOLS, **CI),
    "P4": lambda: cicore.CIInterferenceMin(LINK, SYMBOLS, **CI, budget=tight_budget(PROBLEMS["P8"]())),
    "P13-exact": lambda: cicore.CIRobustPowerMin(LINK, SYMBOLS, **CI, inr=INR, errors=ERRORS),
    "P13-paper": lambda: cicore.CIRobustPowerMin(LINK, SYMBOLS, **CI, inr=[3.0, 5.0], errors=ERRORS, bound="paper"),
    "P0": lambda: cicore.SDRPowerMin(LINK, sinr=SINR, inr=INR),
    "P1": lambda: cicore.SDRInterferenceMin(LINK, sinr=SINR, budget=tight_budget(cicore.SDRPowerMin(LINK, sinr=SINR))),
}
QAM = cicore.random_symbols(cicore.qam(16), (3, 3), seed=2)
BEYOND = {
    "max-min": lambda: cicore.CISinrMax(LINK, SYMBOLS, **CI, budget=5.0),
    "max-min-limits": lambda: cicore.CISinrMax(LINK, SYMBOLS, **CI, budget=5.0, inr=INR, peak=1.2),
    "16QAM": lambda: cicore.CIPowerMin(LINK, QAM, constellation=cicore.qam(16), sinr=SINR, inr=INR),
    "peak": lambda: PROBLEMS["P3"]().replace(peak=0.9 * (abs(cicore.solve(PROBLEMS["P3"]()).x) ** 2).max(1)[:, None]),
    "robust-P4": lambda: cicore.CIRobustInterferenceMin(
        LINK, SYMBOLS, **CI, budget=1.2 * PROBLEMS["P4"]().budget, errors=ERRORS
    ),
    "P4-peak": lambda: PROBLEMS["P4"]().replace(peak=(abs(cicore.solve(PROBLEMS["P8"]()).x) ** 2).max(1)[:, None]),
    "ball": lambda: PROBLEMS["P3"]().replace(
        subject_to=[cicore.Ball(0.3, 1.2 * cicore.solve(PROBLEMS["P3"]().replace(inr=0.0)).x)]
    ),
    "least-squares": lambda: cicore.CILeastSquares(LINK, SYMBOLS, **CI, inr=INR, target=np.exp(1j * np.arange(6))),
    "P0-peak": lambda: PROBLEMS["P0"]().replace(
        peak=0.9 * (abs(cicore.solve(PROBLEMS["P0"]()).answer) ** 2).sum(2).max(1)[:, None]
    ),
    "strict": lambda: PROBLEMS["P3"]().replace(strict=True),
    "block": lambda: cicore.CISinrMax(LINK[:2, None], SYMBOLS, **CI, budget=5.0, inr=INR, block=True),
}


@pytest.mark.parametrize("name", PROBLEMS | BEYOND)
def test_every_formulation_of_every_peer_reaches_the_certified_optimum(name):
    problem, tried = (PROBLEMS | BEYOND)[name](), set()
    dual = cicore.solve(problem, "conic" if name in BEYOND else "auto").dual
    for peer in roster.PEERS.values():
        for formulation in peer.formulations(problem):
            points, _ = roster.answers(problem, peer.prepare(problem, *formulation)())
            certificate = cicore.certify(problem, points, dual, tol=1e-5)
            assert certificate.optimal.all(), (peer.name, formulation, certificate.violation, certificate.gap)
            tried.add((peer.name, formulation.in_span))
    modelled = {"CVXPY-parameters", "CVXPY-rebuilt"} if name in BEYOND else set()
    peers = set(roster.PEERS) - modelled - (set() if name in ("P8", "max-min") else {"DAQP"})
    assert tried == {(peer, in_span) for peer in peers for in_span in (False, "peak" not in problem.arguments)}


@pytest.mark.parametrize("name", ["P3", "frame", "P13-exact", "P13-paper", "P0"])
def test_the_radar_limits_of_those_problems_bind(name):
    problem = PROBLEMS[name]()
    assert (cicore.solve(problem).power > 1.01 * cicore.solve(problem.replace(inr=np.inf)).power).any()


@pytest.mark.parametrize("peer", ["Clarabel", "ECOS", "CVXPY-parameters", "CVXPY-rebuilt"])
def test_a_verdict_of_infeasible_counts_exactly_where_it_is_true(peer):
    problem = PROBLEMS["P4"]()
    problem = problem.replace(budget=problem.budget * [1.0, 0.5, 1.0])
    peer = roster.PEERS[peer]
    points, infeasible = roster.answers(problem, peer.prepare(problem, *peer.formulations(problem)[-1])())
    assert infeasible.tolist() == [False, True, False]
    assert roster.certified(problem, points, infeasible, 1e-4) == 1
    assert roster.certified(problem, points, np.zeros(3, bool), 1e-4) == 2 / 3  # giving up is no verdict
    assert roster.certified(problem, points * np.nan, np.ones(3, bool), 1e-4) == 1 / 3
    assert roster.certified(problem, points * 0.99, infeasible, 1e-4) == 1 / 3


def test_the_p8_that_peers_get_for_the_squared_error_has_its_optimum():
    ours, theirs = (scenarios.SCENARIOS[f"{name}-8x4x4"] for name in ("mse", "P8-of-mse"))
    problem, twin = (scenario.problem(*scenario.inputs())[:3] for scenario in (ours, theirs))
    u = cicore.solve(twin, "conic").x[:, : problem.link.N]
    x = u * np.sqrt(problem.budget) / np.linalg.norm(u, axis=1, keepdims=True)
    assert cicore.certify(problem, x, tol=1e-5).optimal.all()


def test_the_speedup_is_against_the_fastest_peer_even_if_it_certifies_nothing():
    common = {"scenario": "independent-8x4x4", "how": "", "problems": 1, "infeasible": 0.0}
    measured = [("cicore", 1e-5, 0.9999), ("ECOS", 3e-4, 1.0), ("QOCO", 2e-4, 0.0)]
    rows = [common | {"solver": name, "seconds": time, "certified": share} for name, time, share in measured]
    (row,) = table.report(rows, "", "")["tables"]["The paper's problems, in batches"]
    assert table.cells(row) == ["P3 (8, 4, 4)", "10.0 (99.9%)", "QOCO", "200 (0%)", "20×", ""]


def test_a_loss_is_shown_as_one_and_each_solvers_best_turn_counts():
    measured = [("DAQP", 1e-4), ("DAQP", 9e-4), ("loop", 9e-4), ("loop", 1.4e-4)]
    rows = [{"scenario": "unlimited-8x4x4", "solver": name, "seconds": time} for name, time in measured]
    (row,) = table.report(rows, "", "")["tables"]["One problem a call"]
    assert table.cells(row)[4] == "1.40× slower"


def test_generated_code_reaches_the_certified_optimum_of_every_member(monkeypatch, tmp_path):
    if reason := generated.obstacle():
        pytest.skip(reason)
    monkeypatch.setattr(generated, "CACHE", tmp_path)
    monkeypatch.setattr(generated, "COMPILER", ("cc", "-fPIC"))
    link, symbols = cicore.rayleigh(3, 2, 1, 4, seed=0), cicore.random_symbols(4, (4, 2), seed=1)
    problem = cicore.CIPowerMin(link, symbols, order=4, sinr=[4.0, 9.0], inr=np.array([[0.1], [0.2], [0.3], [0.4]]))
    points, _ = roster.answers(problem, roster.QOCOGEN.prepare(problem, "quadratic", "update")())
    assert cicore.certify(problem, points, tol=1e-5).optimal.all()
