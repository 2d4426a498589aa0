"""What a verdict must not depend on, for right answers and wrong ones, and for any multipliers.

Every factor is a power of 2, so that restating a program adds no rounding of its own.
"""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cicore
from cicore import Ball, Constraints, Equal, HalfSpace, Program
from verification.plugins.coverage import count
from verification.reference.cases import EXTENDED, NAMES, multipliers, uneven
from verification.reference.planted import planted
from verification.strategies import gaussian, generators

pytestmark = pytest.mark.filterwarnings("ignore::cicore.SolveWarning")
OURS = [name for name in (*NAMES, *EXTENDED) if name != "P11"]
KINDS = st.sampled_from(["power", "squares", "t", "t", "max-min"]) | st.sampled_from(OURS)
FACTORS = st.sampled_from([2.0**-60, 2.0**-27, 2.0**27, 2.0**60])
ERRORS = np.array([0, 1e-9, 1e-7, 1e-5, 1e-3, 1, 0, 0, 0])
"""How far each answer is moved from the solver's. The same sizes, in reverse, move the multipliers."""


def hand_built(kind, rng):
    """A program that states no unit, floor or scale. Every A is written out, so that it can take a factor."""
    if kind in ("power", "squares", "t"):
        program = planted(rng, kind, rng.integers(1, 3))[0]
    elif kind == "max-min":
        program = cicore.SDRSinrMax(cicore.rayleigh(3, 2, 1, seed=rng), budget=2.0, inr=0.5).program()
    else:
        program = uneven(kind, rng.integers(2**16)).program()

    def bare(group):
        identity = np.eye(program.N).reshape(*group.shape, program.N) if group.A is None and group.shape[1] else None
        return replace(group, A=identity if group.A is None else group.A)

    return restated(program, bare)


def restated(program, change, more=()):
    """The program with `change` applied to its terms and to each group of constraints."""
    groups = [replace(change(group), unit=None) for group in program.constraints]
    terms = program.terms and replace(change(program.terms), unit=None)
    shape = {"columns": program.columns, "batch": program.batch, "block": program.block}
    return Program(program.N, [*groups, *more], program.objective, terms, **shape)


def times(group, factor, fields):
    """Each of these fields times a factor, which may differ from one constraint to the next."""
    axes = {"A": (..., None, None), "b": (..., None), "c": (..., None)}
    given = {name: getattr(group, name) for name in fields if getattr(group, name) is not None}
    return replace(group, **{name: np.array(factor)[axes.get(name, ...)] * value for name, value in given.items()})


def attempts(problem, rng):
    """Answers from the solver's own to silence, and multipliers from arbitrary ones to the solver's own."""
    solution = cicore.solve(problem, "conic")

    def moved(array, sizes):
        noise = gaussian(rng, len(sizes), *array.shape) * (np.abs(array).max(initial=0.0) or 1.0)
        return array + ((noise if np.iscomplexobj(array) else noise.real).T * sizes).T

    answers = moved(np.nan_to_num(solution.answer), ERRORS)
    answers[-1], answers[-2] = 0.0, 0.99 * answers[-2]
    errors = np.roll(ERRORS[::-1], 3) * (np.arange(len(ERRORS)) > 0)
    return answers, cicore.Dual(**{name: moved(part, errors) for name, part in solution.dual.parts().items()})


def assert_alike(one, other, factor=1.0):
    """The same statuses, violations and gaps, and values that differ by this factor."""
    count(optimal=one.optimal.any(), feasible=(one.feasible & ~one.optimal).any(), failed=not one.feasible.all())
    for flag in ("feasible", "optimal", "infeasible"):
        np.testing.assert_equal(getattr(one, flag), getattr(other, flag), err_msg=flag)
    np.testing.assert_allclose(other.value, factor * one.value, rtol=1e-9)
    np.testing.assert_allclose(other.violation, one.violation, rtol=1e-9, atol=1e-12)
    np.testing.assert_allclose(other.gap, one.gap, rtol=1e-6, atol=1e-9)


covers = pytest.mark.covers("optimal", "feasible", "failed")


@covers
@given(KINDS, generators, FACTORS)
def test_a_verdict_does_not_depend_on_the_unit_of_x(kind, rng, factor):
    program = hand_built(kind, rng)
    x, dual = attempts(program, rng)
    other = restated(program, lambda group: times(group, 1 / factor, ("A", "c", "delta", "kappa")))
    growth = factor**2 if program.objective == "power" else 1.0
    assert_alike(cicore.certify(program, x, dual), cicore.certify(other, factor * x, dual), growth)


@covers
@given(st.sampled_from(["t", "SINR", "SINR QAM"]), generators, FACTORS)
def test_a_verdict_does_not_depend_on_the_unit_of_t(kind, rng, factor):
    program = hand_built(kind, rng)
    x, dual = attempts(program, rng)
    other = restated(program, lambda group: times(group, 1 / factor, "e"))
    assert_alike(cicore.certify(program, x, dual), cicore.certify(other, x, dual), factor**2)


@covers
@given(KINDS, generators)
def test_a_verdict_does_not_depend_on_a_factor_on_each_constraint_or_on_the_objective(kind, rng):
    program = hand_built(kind, rng)
    x, dual = attempts(program, rng)
    factors = {group.name: 2.0 ** rng.integers(-40, 41, group.shape[0]) for group in program.groups}
    growth = 1.0
    if program.terms is not None:
        factors[program.terms.name][:] = root = 2.0 ** rng.integers(-40, 41)
        growth = root**2
    other = restated(
        program, lambda group: times(group, factors[group.name], ("A", "b", "c", "d", "e", "delta", "kappa"))
    )
    each = [(factors[group.name], group.shape[1] * program.columns) for group in program.groups]
    weights = np.concatenate([part for factor, length in each for part in (factor, factor.repeat(length), factor)])
    assert_alike(
        cicore.certify(program, x, dual), cicore.certify(other, x, replace(dual, eta=dual.eta / weights)), growth
    )


@covers
@given(st.sampled_from(["SINR", "SINR QAM", "max-min"]), generators, FACTORS)
def test_a_verdict_does_not_depend_on_a_common_factor_on_the_weights_of_max_min(name, rng, factor):
    if name == "max-min":
        problem = cicore.SDRSinrMax(cicore.rayleigh(5, 3, 2, seed=rng), budget=2.0, sinr=[1.0, 2.0, 3.0])
    else:
        problem = uneven(name, rng.integers(2**16)).replace(subject_to=[Equal(np.eye(5)[0], 0)])
    x, dual = attempts(problem, rng)
    other = problem.replace(sinr=problem.sinr * factor**2)
    other_dual = replace(dual, nu=dual.nu * factor) if name == "max-min" else dual
    assert_alike(cicore.certify(problem, x, dual), cicore.certify(other, x, other_dual), factor**-2)


@covers
@given(KINDS, generators, st.sampled_from([1e3, 1e9, 1e30]))
def test_a_verdict_does_not_depend_on_constraints_that_are_far_from_binding(kind, rng, distance):
    program = hand_built(kind, rng)
    if program.columns == 1 and program.objective != "power" and rng.random() < 0.5:  # its only cap is through a matrix
        whole = Constraints("whole", A=np.eye(program.N)[None], d=10.0)
        program = program.replace(constraints=[whole, *(group for group in program.constraints if group.c is not None)])
    x, dual = attempts(program, rng)
    far = distance * (1 + np.abs(x).max())
    more = [Constraints("far ball", delta=1.0, d=far)]
    if program.columns == 1:
        more.append(Constraints("far wall", c=[np.ones(program.N)], d=far, e=1e-3 * (program.objective == "t")))
    other = restated(program, lambda group: group, more)
    padded = np.concatenate([dual.eta, np.zeros((*dual.eta.shape[:-1], 2 * len(more)))], -1)
    one, other = cicore.certify(program, x, dual), cicore.certify(other, x, replace(dual, eta=padded))
    # Multipliers that put the power beyond the added ball have shown that it is not far from binding.
    within = ~other.infeasible | (one.lower_bound < far**2)
    assert_alike(one[within], other[within])


@covers
@given(st.sampled_from(["power", "squares", "t"]), generators)
def test_a_verdict_does_not_depend_on_the_other_members_of_a_batch_or_on_their_order(objective, rng):
    frame = planted(rng, objective, 5)[0]
    # Each symbol of the frame becomes a member with a budget of its own, which only some of them can keep.
    budget = Constraints("budget", delta=1.0, d=rng.choice([0.1, 3.0, 1e3], (5, 1)))
    # A constraint with no constant, which t enters only in some members.
    e = rng.choice([0.0, 2.0**-20], (5, 1)) * (objective == "t")
    side = Constraints("side", c=gaussian(rng, 5, 1, frame.N), e=e)
    groups = [budget, side, *(replace(group, unit=None) for group in frame.constraints[1:])]
    batch = Program(frame.N, groups, objective, frame.terms)
    x, dual = attempts(batch, rng)
    together, order = cicore.certify(batch, x, dual), rng.permutation(5)
    for index in (order, *order):
        members = cicore.Dual(**{name: part[:, index] for name, part in dual.parts().items()})
        assert_alike(
            together[:, index], cicore.certify(restated(batch[index], lambda group: group), x[:, index], members)
        )


@pytest.mark.covers("feasible", "failed")
@given(st.sampled_from(["budget", "peak", "inr"]), st.booleans(), generators, FACTORS, FACTORS)
def test_a_limit_is_judged_alike_when_it_is_stated_as_a_ball(limit, maximised, rng, amplitude, weight):
    N, link = 5, cicore.rayleigh(5, 2, 2, seed=rng, user_noise=amplitude**2, radar_noise=amplitude**2 / 100)
    given = {"order": 4, "subject_to": [Equal(np.eye(N)[0], 0), HalfSpace(np.eye(N)[1], 0.0)]}
    given |= {"budget": math.inf if limit != "inr" else 100 * amplitude**2}
    given |= {"sinr": weight} if maximised else {"sinr": 1e-4, "target": 9 * amplitude * gaussian(rng, N)}
    balls = {
        "budget": [Ball(amplitude)],
        "peak": [Ball(amplitude, A=row) for row in np.eye(N)],
        "inr": [Ball(amplitude / 10, A=g) for g in link.G.T],
    }[limit]
    kind = cicore.CISinrMax if maximised else cicore.CILeastSquares
    problem = kind(link, [1, 1j], **given | {limit: 1.0 if limit == "inr" else amplitude**2})
    other = kind(link, [1, 1j], **given | {"subject_to": given["subject_to"] + balls})
    x = attempts(problem, rng)[0]
    one, another = (cicore.certify(each, x, multipliers(each)) for each in (problem, other))
    count(feasible=one.feasible.any(), failed=not one.feasible.all())
    # A budget's violation is one of power, which is twice that of amplitude while both are small.
    np.testing.assert_allclose(np.minimum(one.violation, 0.1), np.minimum(another.violation, 0.1), rtol=1.1, atol=1e-9)
    np.testing.assert_allclose(np.minimum(another.violation, 0.1), np.minimum(one.violation, 0.1), rtol=1.1, atol=1e-9)
    np.testing.assert_allclose(one.value, another.value, rtol=1e-9)
    assert cicore.solve(other, "conic").value == pytest.approx(cicore.solve(problem, "conic").value, rel=1e-5, abs=0)


@given(st.sampled_from(["power", "squares", "t"]), generators, FACTORS)
def test_no_multipliers_make_a_feasible_program_infeasible(objective, rng, factor):
    program, reached = planted(rng, objective, 2)
    least = [Constraints("least", e=-1.0, d=-reached / 2)] if objective == "t" else []
    # The planted point meets any of the constraints. With only the first two, none needs a signal where t is 0.
    program = program.replace(constraints=program.constraints[: rng.choice([2, 9])])
    program = restated(program, lambda group: times(group, factor, "bde"), least)
    shape = (300, *multipliers(program).eta.shape)
    eta = gaussian(rng, *shape) * 10.0 ** rng.integers(-3, 4, shape) * (rng.random(shape) < rng.random((300, 1, 1)))
    assert not cicore.certify(program, None, replace(multipliers(program), eta=eta)).infeasible.any()
