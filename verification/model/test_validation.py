"""Bad input is refused with its cause, and good input is never changed."""

import copy
import math
import pickle

import numpy as np
import pytest

import cicore
from cicore import CIInterferenceMin, CIPowerMin, CIRobustPowerMin, Dual, ErrorBounds, Link, SDRPowerMin
from verification.reference.cases import NAMES, uneven

LINK = cicore.rayleigh(5, 3, 2, seed=0)
H, G, F, D = LINK.H, LINK.G, LINK.F, np.array([1, 1j, -1])
X = np.ones(5)


def ci(kind=CIPowerMin, **changes):
    return kind(**{"link": LINK, "symbols": D, "order": 4, "sinr": 10.0} | changes)


def spoiled(array, value):
    array = array.copy()
    array[1, 0] = value
    return array


REFUSALS = {
    r"H: got \(nan.* at index \(1, 0\), expected finite": lambda: Link(spoiled(H, math.nan)),
    r"G: got \(inf.* at index \(1, 0\), expected finite": lambda: Link(H, spoiled(G, math.inf)),
    r"F: got \(1e\+200.*below 1e140": lambda: Link(H, G, spoiled(F, 1e200)),
    r"H: got shape \(5,\), expected \(\.\.\., N, K\).*axis of length 1": lambda: Link(X),
    r"H: got None": lambda: Link(None),
    r"H: got an array of <U1, expected numbers": lambda: Link([["a"]]),
    r"H: expected a rectangular array": lambda: Link([[1, 2], [3]]),
    r"H: got masked entries": lambda: Link(np.ma.masked_equal(np.eye(2), 0)),
    r"H: got shape \(5, 0\), so K = 0": lambda: Link(H[:, :0]),
    r"H: .* N = 4097.*limit of 4096": lambda: Link(np.ones((4097, 1))),
    r"H: .* K = 257.*limit of 256": lambda: Link(np.ones((1, 257))),
    r"G: .* M = 257.*limit of 256": lambda: Link([[1]], np.ones((1, 257))),
    r"G: got shape \(2, 5\), expected .* N = 5; it looks transposed": lambda: Link(H, G.T),
    r"F: got shape \(3, 2\).*transposed": lambda: Link(H, G, F.T),
    r"H and G: .*H looks transposed": lambda: Link(H.T, G),
    r"batch axes: got H \(2,\), G \(3,\)": lambda: Link([H, H], [G, G, G]),
    r"user_noise: got 0.0, expected a finite number above 0": lambda: Link(H, user_noise=0),
    r"user_noise: got shape \(2,\), expected .* K = 3": lambda: Link(H, user_noise=[1, 2]),
    r"radar_noise: got inf": lambda: Link(H, radar_noise=math.inf),
    r"radar_power: got -1.0, expected .* 0 or more": lambda: Link(H, radar_power=-1),
    r"link: got ndarray, expected a cicore.Link": lambda: ci(link=H),
    r"sinr: got -10.0, .*from_db": lambda: ci(sinr=-10),
    r"sinr: got 0.0 at index 1": lambda: ci(sinr=[1, 0, 1]),
    r"sinr: got nan": lambda: ci(sinr=math.nan),
    r"sinr: got inf": lambda: ci(sinr=math.inf),
    r"sinr: got 1j, expected real numbers": lambda: ci(sinr=1j),
    r"sinr: got shape \(7,\).*sinr\[\.\.\., None\]": lambda: ci(sinr=np.ones(7)),
    r"inr: got -3.0.*0 or more": lambda: ci(inr=-3),
    r"inr: got nan at index 1": lambda: ci(inr=[1, math.nan]),
    r"inr: got shape \(3,\).* M = 2": lambda: ci(inr=np.ones(3)),
    r"budget: got 0.0": lambda: ci(CIInterferenceMin, budget=0),
    r"budget: got inf": lambda: ci(CIInterferenceMin, budget=math.inf),
    r"order: got 1, expected a whole number from 2": lambda: ci(order=1),
    r"order: got 4.5": lambda: ci(order=4.5),
    r"order: got 'qpsk'": lambda: ci(order="qpsk"),
    r"symbols: got \(1\+1j\) at index 0.*modulus 1": lambda: ci(symbols=[1 + 1j, 1, 1]),
    r"symbols: got 1j at index 1, expected 2-PSK": lambda: ci(order=2),
    r"symbols: .* at index 2, expected 4-PSK": lambda: ci(symbols=[1, 1, np.exp(0.25j * np.pi)]),
    r"symbols: got \(nan": lambda: ci(symbols=[1, 1, math.nan]),
    r"symbols: got shape \(3, 7\).*a frame is \(L, K\)": lambda: ci(symbols=np.ones((3, 7))),
    r"symbols: got shape \(3,\).*H may be transposed": lambda: ci(link=Link(H.T)),
    r"batch axes: .*limit of 100,000,000": lambda: ci(sinr=np.ones((10**5, 1, 1)), inr=np.ones((10**4, 1))),
    r"errors: got 0.1, expected a cicore.ErrorBounds": lambda: ci(CIRobustPowerMin, errors=0.1),
    r"errors.h: got -0.1": lambda: ErrorBounds(h=-0.1),
    r"errors.g: got shape \(3,\).* M = 2": lambda: ci(CIRobustPowerMin, errors=ErrorBounds(g=[1, 1, 1])),
    r"bound: got 'loose'": lambda: ci(CIRobustPowerMin, errors=ErrorBounds(), bound="loose"),
    r"problem: got Link, expected a problem": lambda: cicore.solve(LINK),
    r"problem: got the class CIPowerMin": lambda: cicore.solve(CIPowerMin),
    r"method: got 'sdr', expected one of auto, newton": lambda: cicore.solve(ci(), "sdr"),
    r"tol: got 0, expected one number between 0 and 1": lambda: cicore.solve(ci(), tol=0),
    r"tol: got nan": lambda: cicore.certify(ci(), X, tol=math.nan),
    r"threads: got 0": lambda: cicore.solve(ci(), threads=0),
    r"step: got 'exact'": lambda: cicore.solve(ci(), step="exact"),
    r"max_iterations: got 0": lambda: cicore.solve(ci(), max_iterations=0),
    r"seed: got -1": lambda: cicore.solve(ci(), seed=-1),
    r"seed: got None": lambda: cicore.rayleigh(2, 2, seed=None),
    r"answer: got shape \(5, 3\), expected x": lambda: cicore.certify(ci(), H),
    r"answer: got shape \(5,\), expected beamformers": lambda: cicore.certify(SDRPowerMin(LINK, sinr=1), X),
    r"batch axes: got problem \(2,\), answer \(3,\)": lambda: cicore.certify(ci(symbols=[D, D]), [X, X, X]),
    r"dual: got tuple, expected a cicore.Dual": lambda: cicore.certify(ci(), X, (1, 2)),
    r"dual.lam: got shape \(6,\).*\(3, 2\)": lambda: cicore.certify(ci(), X, Dual(np.ones(6), np.ones(2))),
    r"x and beamformers: got neither": lambda: cicore.transmit_power(LINK),
    r"x and beamformers: got both": lambda: cicore.achieved_inr(LINK, x=X, beamformers=H),
    r"beamformers: got shape \(3, 5\)": lambda: cicore.achieved_sinr(LINK, H.T),
    r"value: got -1.0, expected a power": lambda: cicore.to_db(-1),
}


@pytest.mark.parametrize("message", REFUSALS, ids=lambda message: message.replace("\\", "")[:40])
def test_bad_input_is_refused_with_the_argument_what_came_and_what_was_expected(message):
    with pytest.raises(cicore.InputError, match=f"^{message}") as refusal:
        REFUSALS[message]()
    assert isinstance(refusal.value, ValueError)
    assert "expected" in str(refusal.value)


@pytest.mark.parametrize(
    "spell",
    [np.ndarray.tolist, np.asfortranarray, np.float32, np.int8, lambda a: np.repeat(a, 2, -1)[..., ::2], np.complex64],
    ids=["lists", "fortran", "single", "integers", "strided", "complex single"],
)
def test_any_spelling_of_the_same_numbers_gives_the_same_answer(spell):
    arrays = [np.array(a, float) for a in ([[2, 1], [0, 1], [1, -1]], [[1], [1], [2]], [[1, 0]], [1, -1])]

    def answer(H, G, F, symbols):
        return cicore.solve(CIPowerMin(Link(H, G, F), symbols, order=4.0, sinr=np.int64(10), inr=1)).x

    assert np.array_equal(answer(*map(spell, arrays)), answer(*arrays))


def test_rounded_symbols_give_the_answer_of_the_points_that_they_stand_for():
    points = cicore.constellation(8, math.pi / 8)[[0, 3, 6]]
    exact = cicore.solve(ci(symbols=points, order=8)).value
    assert cicore.solve(ci(symbols=points.round(4), order=8)).value == pytest.approx(exact, rel=1e-3)


def test_each_argument_reads_back_under_its_own_name():
    problem = ci(link=Link(H, radar_power=2, user_noise=[1, 2, 3]), inr=0)
    link = problem.link
    assert (link.G, link.F, link.radar_power, link.radar_noise, link.N, link.K, link.M) == (None, None, 2, 1, 5, 3, 0)
    assert (problem.order, problem.sinr, problem.inr, ci().inr, problem.batch_shape) == (4, 10, 0, math.inf, ())
    assert (link.user_noise.tolist(), problem.symbols.tolist()) == ([1, 2, 3], D.tolist())


def test_links_problems_and_error_bounds_are_immutable():
    problem = uneven("P13 exact")
    for owner, name in ((problem, "sinr"), (problem, "symbols"), (problem.link, "H"), (problem.errors, "h")):
        with pytest.raises(AttributeError, match="immutable"):
            setattr(owner, name, 1.0)
        with pytest.raises(AttributeError, match="immutable"):
            delattr(owner, name)
        with pytest.raises(ValueError, match="read-only"):
            getattr(owner, name)[0] = 1.0


def test_inputs_are_not_modified_and_later_changes_to_them_do_not_reach_the_problem():
    given = [H.copy(), G.copy(), F.copy(), D * 1.0005, np.array([1.0, 2, 3]), X + 0j, -np.ones((3, 2)), np.ones(2) + 0j]
    before = copy.deepcopy(given)
    problem = ci(link=Link(*given[:3]), symbols=given[3], sinr=given[4], inr=[0.5, math.inf])
    values = [cicore.solve(problem, method).value for method in cicore.methods(problem)]
    cicore.certify(problem, given[5], Dual(*given[6:]))
    for array, original in zip(given, before, strict=True):
        assert np.array_equal(array, original)
        array *= 2
    assert cicore.solve(problem).value == values[0]


@pytest.mark.parametrize("name", NAMES)
def test_a_problem_and_its_solution_survive_pickling(name):
    solution = cicore.solve(uneven(name))
    restored = pickle.loads(pickle.dumps(solution))
    assert repr(restored) == repr(solution)
    assert repr(restored.problem) == repr(solution.problem)
    again = cicore.certify(restored.problem, restored.answer, restored.dual)
    assert (again.optimal, again.infeasible) == (solution.optimal, solution.infeasible)


def test_draws_repeat_with_their_seed_and_have_the_stated_distribution():
    link, symbols = cicore.rayleigh(4, 3, 2, 5000, seed=1), cicore.random_symbols(8, 40_000, seed=1)
    assert np.array_equal(link.G, cicore.rayleigh(4, 3, 2, 5000, seed=np.random.default_rng(1)).G)
    assert not np.array_equal(link.G, cicore.rayleigh(4, 3, 2, 5000, seed=2).G)
    for draws in (link.H, link.G, link.F, symbols):
        # Each statistic has a standard deviation of at most √(2/n), so five of those fail once in a million.
        moments = [draws.mean(), (draws**2).mean(), (np.abs(draws) ** 2).mean() - 1]
        assert np.abs(moments).max() < 5 * math.sqrt(2 / draws.size)


def test_decibels_convert_both_ways_out_to_zero_and_infinity():
    decibels, linear = [-math.inf, -30, 0, 20, math.inf], [0, 1e-3, 1, 100, math.inf]
    assert cicore.from_db(decibels) == pytest.approx(linear)
    assert cicore.to_db(linear) == pytest.approx(decibels)
