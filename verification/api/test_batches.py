"""A batch is its members: broadcasting, frames, threads and runs change no result."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import mutually_broadcastable_shapes

import cicore
from verification.plugins.coverage import count
from verification.reference.cases import NAMES, uneven
from verification.strategies import KINDS, NOMINAL, gaussian, generators
from verification.support.nominal import P0, P3, P4, assert_same_value, each_method, settled

COMPILED = (*NOMINAL, cicore.CIRobustPowerMin)
CI = (P3, P4, cicore.CIRobustPowerMin)


def build(kind, link, symbols, sinr=10.0, inr=1.0, budget=40.0, radius=0.01, order=4):
    arguments = {"sinr": sinr} | ({"inr": inr} if kind.objective == "power" else {"budget": budget})
    if kind.symbol_level:
        arguments |= {"symbols": symbols, "order": order}
    if "errors" in kind.fields:
        arguments["errors"] = cicore.ErrorBounds(radius, 0.01, 0.01)
    return kind(link, **arguments)


def assert_member_is(batch, index, member):
    alone = settled(member)
    assert batch.status[index] == alone.status
    assert_same_value(member, batch.value[index], alone.value)
    verdict = cicore.certify(member, batch.answer[index], cicore.Dual(*(p[index] for p in batch.dual.parts().values())))
    assert (verdict.optimal, verdict.infeasible) == (alone.optimal, alone.infeasible)


@pytest.mark.parametrize("kind", COMPILED)
@pytest.mark.covers("several")
@given(mutually_broadcastable_shapes(num_shapes=11, max_dims=2, max_side=3), generators)
def test_every_argument_broadcasts_as_if_each_member_were_solved_alone(kind, shapes, rng):
    cores = [(4, 2), (4, 3), (3, 2), (), (2,), (), (2,), (2,), (3,), (), (2,)]
    full = [shape + core for shape, core in zip(shapes.input_shapes, cores, strict=True)]
    arrays = [gaussian(rng, *shape) for shape in full[:3]] + [rng.uniform(0.5, 2, shape) for shape in full[3:]]
    arrays[6], arrays[9], arrays[10] = 1j ** rng.integers(4, size=full[6]), 5 * arrays[9], 0.02 * arrays[10]
    problem = build(kind, cicore.Link(*arrays[:6]), *arrays[6:])
    solution, batch = cicore.solve(problem), problem.batch_shape
    count(several=math.prod(batch) > 1)
    assert solution.beamformers.shape == (*batch, 4, 2)
    for field in (solution.value, solution.power, solution.status, solution.method, solution.iterations):
        assert np.shape(field) == batch
    for index in np.ndindex(batch) if batch else ():
        # An argument that this kind lacks may have axes that the batch does not.
        at = (0,) * (len(shapes.result_shape) - len(batch)) + index
        own = [np.broadcast_to(a, shapes.result_shape + core)[at] for a, core in zip(arrays, cores, strict=True)]
        assert_member_is(solution, index, build(kind, cicore.Link(*own[:6]), *own[6:]))
        assert_same_value(problem[index], settled(problem[index]).value, solution.value[index])


@pytest.mark.parametrize("kind", CI)
@pytest.mark.parametrize(("N", "order"), [(6, 4), (4, 2), (2, 8)])
@pytest.mark.parametrize("channels", [(), (3, 1)])
def test_a_frame_with_repeated_and_rotated_symbol_vectors_is_solved_symbol_by_symbol(kind, N, order, channels):
    link, vectors = cicore.rayleigh(N, 3, 2, channels, seed=1), cicore.random_symbols(order, (5, 3), seed=2)
    turns = np.exp(1j * np.array([0, 0, 2 * np.pi / order, 0.4]))  # the last leaves the constellation's offset
    symbols = (turns[:, None, None] * vectors).reshape(-1, 3)
    solution = cicore.solve(build(kind, link, symbols, inr=4.0, order=order))
    for index in np.ndindex(solution.value.shape):
        one = link[index[0], 0] if channels else link
        assert_member_is(solution, index, build(kind, one, symbols[index[-1]], inr=4.0, order=order))


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("batch", [(0,), (2, 0)])
def test_an_empty_batch_gives_empty_results_from_every_method(name, batch):
    problem = uneven(name, batch=batch)
    for method in ("auto", *cicore.methods(problem)):
        solution = cicore.solve(problem, method)
        assert solution.value.shape == solution.status.shape == solution.certificate.worst.shape == batch
        assert solution.answer.shape == batch + problem.answer_shape
        assert "empty" in repr(solution)
    assert cicore.certify(problem, solution.answer).optimal.shape == batch


@each_method(*KINDS)
def test_one_infeasible_member_leaves_the_rest_of_a_batch_intact(kind, method):
    link, symbols = cicore.rayleigh(4, 2, 1, 3, seed=3), cicore.random_symbols(4, (3, 2), seed=4)
    H = link.H.copy()
    H[1, :, 0] = 0
    intact = cicore.solve(build(kind, link, symbols, inr=30.0, budget=100.0), method)
    solution = cicore.solve(build(kind, cicore.Link(H, link.G, link.F), symbols, inr=30.0, budget=100.0), method)
    if kind is cicore.CISinrMax:  # it is never infeasible, since silence gives 0
        assert solution.optimal.all()
        assert solution.value == pytest.approx([intact.value[0], 0, intact.value[2]], rel=1e-4)
        return
    assert solution.status.tolist() == ["optimal", "infeasible", "optimal"]
    assert solution.power == pytest.approx([intact.power[0], math.inf, intact.power[2]], rel=1e-4)
    assert np.isnan(solution.beamformers).any((1, 2)).tolist() == [False, True, False]


@pytest.mark.parametrize("kind", [P3, P4, P0])
def test_threads_give_identical_results_and_progress_counts_up_to_the_total(kind):
    size = 2500  # several runs at these sizes
    problem = build(kind, cicore.rayleigh(64, 3, 2, size, seed=5), cicore.random_symbols(4, (size, 3), seed=6))
    calls = []
    one, three = cicore.solve(problem), cicore.solve(problem, threads=3, progress=lambda *pair: calls.append(pair))
    assert one.optimal.all()
    assert np.array_equal(one.answer, three.answer)
    assert np.array_equal(one.dual.lam, three.dual.lam)
    assert np.array_equal(one.iterations, three.iterations)
    assert len(calls) > 2
    assert calls == sorted(set(calls))
    assert calls[-1] == (size, size)
    for index in (0, size // 2, size - 1):
        assert_member_is(one, index, problem[index])


@given(st.sampled_from(NAMES), st.sampled_from([1, -1, slice(1, None), (1, 0), (slice(None), 1), [1, 0]]))
def test_indexing_a_problem_indexes_each_of_its_arguments(name, index):
    problem = uneven(name, batch=(2, 3))
    part = problem[index]
    assert part.batch_shape == np.empty((2, 3))[index].shape
    assert np.array_equal(part.link.F, problem.link.F[index])
    assert np.array_equal(part.link.radar_noise, problem.link.radar_noise[index])
    assert np.array_equal(part.sinr, problem.sinr[index])
