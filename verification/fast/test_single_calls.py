"""One crossing into compiled code gives just what the plain route through `solve` gives, or the same refusal."""

import copy
import dataclasses
import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cicore
from verification.plugins.coverage import count
from verification.reference.cases import EXTENDED, NAMES, uneven
from verification.strategies import generators, plenty

LINK = cicore.rayleigh(6, 3, 2, seed=0)
ALPHABETS = {
    "QPSK": {"order": 4},
    "8PSK, strict": {"order": 8, "strict": True},
    "an order each": {"order": [4, 2, 4]},
    "16QAM": {"constellation": 3 * cicore.qam(16)},
}
SPOILERS = {
    "none": lambda s, rng: s,
    "list": lambda s, rng: s.tolist(),
    "strided": lambda s, rng: s.repeat(2)[::2],
    "turned": lambda s, rng: s * np.exp(2j * np.pi * rng.random()),
    "one turned": lambda s, rng: s * np.exp(1j * 10.0 ** rng.uniform(-16, 0) * np.eye(3)[rng.integers(3)]),
    "one scaled": lambda s, rng: s * (1 + 10.0 ** rng.uniform(-16, 0) * np.eye(3)[rng.integers(3)]),
    "single precision": lambda s, rng: s.astype(np.complex64),
    "other byte order": lambda s, rng: s.astype(">c16"),
    "real": lambda s, rng: np.sign(s.real),
    "odd": lambda s, rng: np.where(np.eye(3)[rng.integers(3)], rng.choice([np.nan, np.inf, 0.0]), s),
    "short": lambda s, rng: s[:2],
    "long": lambda s, rng: np.tile(s, 2),
    "frame": lambda s, rng: np.stack([s, -s]),
    "scalar": lambda s, rng: s[0],
    "masked": lambda s, rng: np.ma.array(s, mask=[0, 1, 0]),
    "no numbers": lambda s, rng: [None, "QPSK", [[1], [1, 1]], [True] * 3][rng.integers(4)],
}


def the_long_way(problem):
    """Asking for progress rules the shortcut out."""
    return cicore.solve(problem, progress=lambda done, total: None)


def assert_alike(mine, theirs):
    assert isinstance(mine, cicore.Solution)
    assert repr(mine) == repr(theirs)
    for read, names in (
        (lambda solution: solution, "status method iterations optimal infeasible value power answer beamformers"),
        (lambda solution: solution.dual, " ".join(theirs.dual.parts())),
        (lambda solution: solution.certificate, "feasible value violation lower_bound upper_bound gap worst checker"),
        (lambda solution: solution.problem, "symbols" * theirs.problem.symbol_level),
    ):
        for name in names.split():
            first, second = getattr(read(mine), name), getattr(read(theirs), name)
            assert (type(first), first.shape, first.dtype) == (type(second), second.shape, second.dtype), name
            np.testing.assert_array_equal(first, second, name)


@pytest.mark.parametrize("name", [name for name in (*NAMES, *EXTENDED) if name != "P11"])
def test_a_lone_problem_reads_as_it_does_the_long_way(name):
    for seed in range(4):
        problem = uneven(name, seed)
        expected = the_long_way(problem)
        assert_alike(cicore.solve(problem), expected)


@pytest.mark.covers("shortcut", "mended", "refused")
@plenty
@given(st.sampled_from(list(ALPHABETS)), st.sampled_from([*SPOILERS, "none", "list"]), generators)
def test_a_prepared_call_is_solve_on_the_same_symbols_whatever_they_are(alphabet, spoiler, rng):
    given = ALPHABETS[alphabet]
    each = np.broadcast_to(given.get("order", 0), 3).tolist()
    first, sent = np.array([cicore.random_symbols(given.get("constellation", n), 2, seed=rng) for n in each]).T.copy()
    problem, sent = cicore.CIPowerMin(LINK, first, sinr=10.0, inr=1.0, **given), SPOILERS[spoiler](sent, rng)
    outcomes = []
    for call in (cicore.prepare(problem), lambda symbols: the_long_way(problem.replace(symbols=symbols))):
        try:
            outcomes.append(call(sent))
        except cicore.InputError as error:
            outcomes.append(str(error))
    kind = type(outcomes[0])
    count(refused=kind is str, mended=kind is cicore.Solution, shortcut=kind not in (str, cicore.Solution))
    if kind is str:
        assert outcomes[0] == outcomes[1]
    else:
        assert_alike(*outcomes)


def test_an_unread_solution_keeps_its_own_symbols_and_copies_as_an_ordinary_one():
    problem, sent = cicore.CIPowerMin(LINK, [1, 1, 1], order=4, sinr=10.0, inr=1.0), np.array([1, 1j, -1])
    solution, expected = cicore.prepare(problem)(sent), the_long_way(problem.replace(symbols=sent))
    sent[:] = 0
    for same in (pickle.loads(pickle.dumps(solution)), copy.deepcopy(solution), dataclasses.replace(solution)):
        assert type(same) is cicore.Solution
        assert_alike(same, expected)
    with pytest.raises(AttributeError):
        solution.answer = None


def test_what_the_shortcut_cannot_settle_still_goes_down_the_chain_and_warns():
    G = np.exp(1j * np.pi * np.arange(16)[:, None] * np.sin(np.radians(np.linspace(12.5, 27.5, 12))))
    link = cicore.Link(cicore.rayleigh(16, 4, seed=0).H, G)
    problem, said = cicore.CIPowerMin(link, [1, 1j, -1, 1j], order=4, sinr=10.0, inr=0.0), []
    for call in (the_long_way, cicore.solve, lambda _: cicore.prepare(problem)(problem.symbols)):
        with warnings.catch_warnings(record=True, action="always") as caught:
            said.append((repr(call(problem)), [str(warning.message) for warning in caught]))
    assert said[0] == said[1] == said[2]
