"""The compiled method for any `Program` settles what users state for themselves, and agrees with the cone solver."""

import tracemalloc

import numpy as np
import pytest

import cicore
from verification.support.nominal import CLOSE, attempt

N, K, M = 6, 3, 2
USUAL = 100.0 * (1 + M) * K / (N - K)
CHIRP = np.exp(1j * np.pi * np.arange(N) ** 2 / N) * np.sqrt(USUAL / N)
WIDE, TALL = (cicore.rayleigh(rows, N, seed=5).H for rows in (2, N + 2))
ERRORS = cicore.ErrorBounds(0.014, 0.014, 0.014)
QAM = {"order": None, "constellation": cicore.qam(16)}
CASES = {
    "ball": (cicore.CIPowerMin, {"inr": 300.0, "subject_to": [cicore.Ball(1.5 * USUAL**0.5, CHIRP)]}),
    "each kind": (
        cicore.CIPowerMin,
        {"subject_to": [cicore.Ball(10.0, A=WIDE), cicore.HalfSpace(TALL[0], 3.0), cicore.Equal(TALL[1], 2.0)]},
    ),
    "strict": (cicore.CIPowerMin, {"strict": True, "inr": 0.0, "subject_to": [cicore.Ball(3 * USUAL**0.5, CHIRP)]}),
    "paper's bound": (cicore.CIRobustPowerMin, {"inr": 300.0, "errors": ERRORS, "bound": "paper", "peak": USUAL}),
    "least squares": (cicore.CILeastSquares, {"target": CHIRP, **QAM}),
    "all limits": (cicore.CILeastSquares, {"target": CHIRP, "budget": 2 * USUAL, "peak": USUAL / 2, "inr": 1e3}),
    "wide": (cicore.CILeastSquares, {"target": 30.0, "A": WIDE, "budget": 2 * USUAL}),
    "tall": (cicore.CILeastSquares, {"target": 30.0, "A": TALL}),
    "sinr in a ball": (cicore.CISinrMax, {"inr": 3.0, "subject_to": [cicore.Ball(1.2 * USUAL**0.5, CHIRP)]}),
    "frame sinr": (cicore.CISinrMax, {"budget": USUAL, "inr": 3.0, "peak": USUAL / 2, "block": True}),
    "frame interference": (cicore.CIInterferenceMin, {"budget": 1.5 * USUAL, "block": True}),
    "frame robust": (cicore.CIRobustInterferenceMin, {"budget": 1.5 * USUAL, "errors": ERRORS, "block": True}),
    "frame squares": (cicore.CILeastSquares, {"target": CHIRP, "budget": 1.5 * USUAL, "block": True}),
    "beams peak": (cicore.SDRPowerMin, {"peak": USUAL / 3}),
    "beams ball": (cicore.SDRInterferenceMin, {"budget": 2 * USUAL, "subject_to": [cicore.Ball(30.0, A=WIDE)]}),
    "beams sinr": (cicore.SDRSinrMax, {"budget": USUAL, "inr": 3.0}),
}
each_case = pytest.mark.parametrize("case", CASES)


def drawn(case, count, gain=1.0):
    """The channels, and the noise with them, are multiplied by `gain`. A frame's 11 symbols leave lanes idle."""
    kind, given = CASES[case]
    given, frame = {"sinr": 100.0} | given, (11,) * ("block" in given)
    link = cicore.rayleigh(N, K, M, (count, *(1,) * len(frame)), seed=1)
    link = cicore.Link(gain * link.H, gain * link.G, gain * link.F, user_noise=gain**2, radar_noise=gain**2)
    if "errors" in given:
        given["errors"] = cicore.ErrorBounds(*(gain * radius for radius in vars(ERRORS).values()))
    if not kind.symbol_level:
        return kind(link, **given)
    symbols = cicore.random_symbols(given.get("constellation", 4), (count, *frame, K), seed=2)
    return kind(link, symbols, **{"order": 4} | given)


@pytest.fixture(autouse=True)
def _without_projection(monkeypatch):
    from cicore.fast import projection

    monkeypatch.setattr(projection, "task", lambda program: None)


def compiled(problem):
    return attempt(problem, "newton" if "newton" in cicore.methods(problem) else "duality")


@each_case
def test_it_alone_settles_98_in_100_rayleigh_draws(case):
    solution = compiled(drawn(case, 100))
    assert set(solution.method) < {"newton", "duality"}
    assert np.mean(solution.optimal | solution.infeasible) >= 0.98
    assert solution.optimal.mean() > 0.2


@each_case
def test_it_agrees_with_the_cone_solver_at_the_scale_of_a_link_budget(case):
    problem, gain = drawn(case, 3), 1e-7
    expected, solution = cicore.solve(problem, "conic"), compiled(drawn(case, 3, gain))
    assert solution.status.tolist() == expected.status.tolist()
    value = solution.value / (gain**2 if problem.objective == "interference" else 1.0)
    np.testing.assert_allclose(value, expected.value, rtol=CLOSE, atol=CLOSE)
    if not problem.maximised:  # of several minimisers, both give the one of least power
        np.testing.assert_allclose(solution.power, expected.power, rtol=2e-3)


def test_a_program_is_solved_as_the_problem_that_it_came_from():
    problem = cicore.CIPowerMin(cicore.rayleigh(N, K, M, 40, seed=0), [1, 1j, -1], order=4, sinr=100.0, inr=3.0)
    own, general = cicore.solve(problem, "newton"), cicore.solve(problem.program(), "newton")
    assert (own.certificate.checker[0], general.certificate.checker[0]) == ("compiled", "reference")
    np.testing.assert_allclose(general.value, own.value, rtol=CLOSE)
    np.testing.assert_allclose(general.dual.lam, own.dual.lam, atol=2e-3 * own.dual.lam.max())


def test_members_whose_constraints_are_absent_or_are_equations_get_what_they_would_alone():
    radius, inr = np.array([np.inf, 0.0, 5.0, np.inf, 5.0]), np.array([[0.0], [np.inf], [3.0], [3.0], [0.0]])
    link, ball = cicore.rayleigh(N, K, M, seed=0), cicore.Ball(radius, 1.0, TALL[0])
    problem = cicore.CIPowerMin(link, [1, 1j, -1], order=4, sinr=100.0, inr=inr, subject_to=[ball])
    together = cicore.solve(problem, "newton")
    assert together.optimal.all()
    np.testing.assert_allclose(together.value, cicore.solve(problem, "conic").value, rtol=CLOSE)
    assert together.value.tolist() == [cicore.solve(problem[i], "newton").value for i in range(5)]


def test_a_program_that_is_too_large_for_it_is_left_before_its_rows_are_built():
    problem = cicore.SDRPowerMin(cicore.rayleigh(256, 128, seed=0), sinr=1.0, peak=1.0)
    tracemalloc.start()
    try:
        with pytest.raises(cicore.InputError, match="coefficients"):
            compiled(problem)
        assert tracemalloc.get_traced_memory()[1] < 1e8
    finally:
        tracemalloc.stop()


def test_no_compiled_method_offers_itself_for_what_it_would_ignore():
    link = cicore.rayleigh(N, K, M, seed=0)
    assert cicore.methods(cicore.SDRSinrMax(link, budget=1.0, subject_to=[cicore.Ball(1.0)])) == ("conic",)
    assert cicore.methods(cicore.SDRSinrMax(link, budget=1.0).program()) == ("conic",)
    assert cicore.methods(cicore.SDRPowerMin(link, sinr=1.0, peak=0.2)) == ("duality", "newton", "conic")


CAP, IDLE = cicore.Constraints("cap", delta=1, d=1), cicore.Constraints("idle", c=[[1, 2]], d=1)
AT_ZERO = {
    "power": cicore.Program(2, [CAP, IDLE]),
    "on an edge": cicore.Program(2, [cicore.Constraints("edge", c=[[1, 2]], delta=0.5, unit=1.0)]),
    "squares": cicore.Program(2, [CAP, IDLE], "squares", cicore.Constraints("leak", A=[[[1, 1j]]])),
    "a frame": cicore.Program(2, [CAP, IDLE], batch=3, block=True),
}


@pytest.mark.parametrize("name", AT_ZERO)
def test_an_optimum_at_the_origin_is_reached_exactly(name):
    solution = cicore.solve(AT_ZERO[name], "newton")
    assert solution.optimal
    assert not solution.x.any()


def test_a_member_whose_optimum_is_the_origin_leaves_its_neighbours_alone():
    solution = cicore.solve(cicore.Program(2, [cicore.Constraints("side", c=[[3, 4]], d=[[1.0], [-10.0]])]), "newton")
    assert solution.optimal.all()
    np.testing.assert_allclose(solution.value, [0.0, 4.0], rtol=CLOSE)
