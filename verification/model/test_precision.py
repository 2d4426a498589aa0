"""Numbers mean what they stand for, however they were rounded, stored or copied."""

import copy
import math
import pickle

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

import cicore
from verification.reference.cases import uneven


def line(n, angle):
    return np.exp(-1j * np.pi * np.arange(n) * np.sin(angle))


def test_a_rounded_symbol_is_served_at_its_true_point_beside_a_far_weaker_user():
    link = cicore.Link(cicore.rayleigh(2, 2, seed=8).H * [1, 10**-3.5])
    x = cicore.solve(cicore.CIPowerMin(link, [0.924 + 0.383j, 1], order=16, sinr=10.0), "conic").x
    z = (x @ link.H) * np.exp([-1j * math.pi / 8, 0])
    assert (z.real - abs(z.imag) / math.tan(math.pi / 16)).min() >= math.sqrt(10) * (1 - 1e-6)


@pytest.mark.parametrize("order", [2, 3, 8, 16, 64])
@pytest.mark.parametrize("half_step", [0, 1])
@pytest.mark.parametrize("users", [1, 5])
@pytest.mark.parametrize("rounded", [lambda d: d.round(3), lambda d: d.round(10), np.complex64])
def test_rounded_symbols_snap_to_the_usual_offset(order, half_step, users, rounded):
    steps = np.random.default_rng(order).integers(order, size=(20, users))
    points = np.exp(1j * math.pi * (2 * steps + half_step) / order)
    problem = cicore.CIPowerMin(cicore.Link(np.eye(users)), rounded(points), order=order, sinr=1.0)
    assert abs(problem.symbols - points).max() < 1e-14


def test_an_unusual_offset_is_kept_and_its_points_are_evenly_spaced():
    points = np.exp(1j * (0.3 + math.pi / 4 * np.array([0, 3, 6])))
    problem = cicore.CIPowerMin(cicore.Link(np.eye(3)), points.round(3), order=8, sinr=1.0)
    assert abs(problem.symbols - points).max() < 1e-3
    assert problem.symbols / problem.symbols[0] == approx(points / points[0], abs=1e-14)
    nearly_usual = np.exp(1e-3j) * np.array([1, 1j, -1])
    assert np.array_equal(problem.replace(symbols=nearly_usual).symbols, nearly_usual)


@pytest.mark.parametrize("method", ["conic", "auto"])
def test_a_line_of_sight_in_single_precision_costs_one_null(method):
    G = np.outer(line(8, 0.3), line(4, -0.5)).astype(np.complex64)
    link = cicore.Link(cicore.rayleigh(8, 4, seed=1).H, G)
    one_antenna = cicore.Link(link.H, line(8, 0.3)[:, None])
    for problem, power in (
        (cicore.CIPowerMin(link, [1, 1j, -1, 1j], order=4, sinr=10.0, inr=0.0), 11.40),
        (cicore.SDRPowerMin(link, sinr=10.0, inr=0.0), 17.09),
    ):
        solution = cicore.solve(problem, method)
        assert solution.optimal
        assert solution.value == approx(power, abs=0.005)
        assert solution.value == approx(cicore.solve(problem.replace(link=one_antenna), method).value, rel=1e-5)
        assert np.abs(G.T @ solution.answer).max() < 1e-5


def test_dependence_among_single_precision_channels_is_recognised():
    H = cicore.rayleigh(6, 2, seed=2).H
    shared = cicore.Link((H[:, [0, 0]] * [1, 0.3]).astype(np.complex64))
    assert cicore.solve(cicore.CIPowerMin(shared, [1, -1], order=4, sinr=1.0), "conic").infeasible
    behind_the_radar = cicore.Link(H, (0.3j * H[:, :1]).astype(np.complex64))
    assert cicore.solve(cicore.CIPowerMin(behind_the_radar, [1, -1], order=4, sinr=1.0, inr=0.0), "conic").infeasible


def test_only_the_members_of_low_rank_are_changed_and_only_within_their_rounding():
    link = cicore.rayleigh(8, 4, 4, 600, seed=3)
    H, G = link.H.astype(np.complex64), link.G.astype(np.complex64)
    G[400] = np.outer(line(8, 0.3), line(4, -0.5))
    single = cicore.Link(H, G)
    assert np.flatnonzero((single.G != G).any((1, 2))).tolist() == [400]
    assert np.array_equal(single.H, H)
    assert abs(single.G - G).max() < 2e-7
    assert np.linalg.matrix_rank(single.G[400]) == 1
    assert np.linalg.matrix_rank(cicore.Link(H, G.astype(complex)).G[400]) == 4


class Tensor:
    """Behaves as Torch's does: NumPy gets it only once it is detached and its conjugation is resolved."""

    def __init__(self, values, pending=("detach", "resolve_conj")):
        self.values, self.pending = np.asarray(values), set(pending)

    def __getattr__(self, name):
        if name not in ("detach", "cpu", "resolve_conj", "resolve_neg", "item"):
            raise AttributeError(name)
        return lambda: Tensor(self.values, self.pending - {name})

    def __array__(self, dtype=None, copy=None):
        if self.pending:
            raise RuntimeError("Can't call numpy() on Tensor that requires grad")
        return self.values


def test_a_tensor_that_needs_a_gradient_or_is_lazily_conjugated_is_accepted():
    link = cicore.Link(Tensor([[2j]]), user_noise=Tensor(4.0))
    problem = cicore.CIPowerMin(link, Tensor([1j]), order=Tensor(4), sinr=Tensor(9.0))
    assert cicore.certify(problem, Tensor([3.0]), cicore.Dual(np.ones((1, 2)), [])).optimal
    with pytest.raises(cicore.InputError, match=r"H: .*requires grad.*torch\.stack"):
        cicore.Link([Tensor([1.0]), Tensor([2.0])])


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))])
def test_the_arrays_of_a_copy_are_still_read_only(duplicate):
    problem = duplicate(uneven("P13 exact"))
    for array in (problem.link.H, problem.link.user_noise, problem.symbols, problem.sinr, problem.errors.h):
        assert not array.flags.writeable
