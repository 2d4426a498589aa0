"""The compiled checker finds what the NumPy checker finds, whatever it is shown."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cicore
from cicore.model.solvable import Run, layout_of
from cicore.reference import check
from cicore.solvers.proposal import Proposal
from verification.options import each_problem_and_option, varied
from verification.plugins.coverage import count
from verification.reference.cases import EXTENDED, NAMES, multipliers, scalar, uneven, useful
from verification.strategies import ORDINARY, a_handful, gaussian, generators
from verification.support.any_options import ABSENT_RADAR, attempt
from verification.support.forgeries import one_entry_at_a_time

COMPILED = [name for name in (*NAMES, *EXTENDED) if name != "P11"]
ODD = [math.nan, math.inf, -math.inf, 0.0, 1e200, -1e200, 1e-200]


@pytest.fixture(scope="module")
def compiled():
    from cicore.fast import compiling, dedicated

    def judge(run, x, dual, tol):
        plan = dedicated.plan_for(run.problem)
        compiling.ready([plan.driver])
        return plan.call(plan.of_run(run), run.size, tol, (), proposal=Proposal(x, dual, np.zeros(run.size)))[1]

    return judge


def assert_same(compiled, problem, x, dual, tol, rounding=1e-11):
    """Returns the statuses."""
    size, run = math.prod(problem.batch_shape), Run.whole(problem)
    x = np.array(x, complex).reshape(size, *problem.answer_shape)
    parts = {name: np.reshape(getattr(dual, name), (size, *shape)) for name, (shape, _) in layout_of(problem).items()}
    fast, defined = compiled(run, x, cicore.Dual(**parts), tol), run.judge(x, cicore.Dual(**parts), tol)
    if problem.objective != "power" and problem.link.M >= problem.link.N:
        # A radar that hears every direction caps x. Only the reference uses that, so its bound may be the tighter.
        tighter = defined.bound < fast.bound if problem.maximised else defined.bound > fast.bound
        for name in ("status", "bound", "gap"):
            getattr(fast, name)[tighter] = getattr(defined, name)[tighter]
    assert fast.status.tolist() == defined.status.tolist()
    assert [field.dtype for field in fast] == [field.dtype for field in defined]
    # A least power far above the usual one comes from a sum that nearly cancels, and so has fewer good digits.
    cancelled = (
        np.sqrt(np.nan_to_num(defined.bound, posinf=0) / run.program.scale) if problem.objective == "power" else 0
    )
    for name in ("value", "power", "violation", "bound", "gap"):
        mine, theirs = getattr(fast, name), getattr(defined, name)
        # Whether an overflow ends as inf or as NaN depends on the order of a sum.
        judged = np.isfinite(defined.power) | (name in ("violation", "bound"))
        share = 1e-8 + 1e-14 * cancelled * (name in ("bound", "gap"))
        assert np.isclose(mine, theirs, share, rounding, equal_nan=True)[judged].all(), (name, mine, theirs)
        assert not np.isfinite(fast.power[~judged]).any()
    with np.errstate(all="ignore"):
        violations = check.measure(run.program, x.reshape(size, problem.link.N, -1), tol).violations
    if problem.symbol_level:  # a user has two edges, and only the user is named
        edges = violations[:, : 2 * problem.link.K]
        edges[:] = edges.reshape(size, -1, 2).max(-1).repeat(2, -1)
    named = [violations[np.arange(size), found.worst][np.isfinite(defined.power)] for found in (fast, defined)]
    np.testing.assert_allclose(*named, rtol=1e-8, atol=rounding)
    return [check.STATUSES[code] for code in fast.status]


def forged_at_random(solution, rng, count=6):
    """Copies of an answer and its multipliers, of which all but the first are disturbed, and the last may be spoilt."""
    true = {"x": np.nan_to_num(solution.answer)} | solution.dual.parts()
    forged = {name: np.array([part] * count) for name, part in true.items()}
    for part in (part for part in forged.values() if part.size):
        noise = gaussian(rng, *part.shape)
        for member in range(1, count):
            size = rng.choice([0.0, 0.0, 1e-4, 0.02, 1.0]) * np.abs(part[member]).max()
            part[member] += size * (noise if np.iscomplexobj(part) else noise.real)[member]
        if rng.random() < 0.5:
            part[-1:].view(float).flat[rng.integers(part[-1].size)] = rng.choice(ODD)
    return forged


def assert_same_on_forgeries(compiled, solution, rng, tol):
    problem, nudged = solution.problem, one_entry_at_a_time(solution.dual, rng)
    nudged["x"] = np.array([np.nan_to_num(solution.answer)] * len(nudged["lam"]))
    for forged in (forged_at_random(solution, rng), nudged):
        copies = problem.replace(link=problem.link.replace(H=[problem.link.H] * len(forged["x"])))
        statuses = assert_same(compiled, copies, forged.pop("x"), cicore.Dual(**forged), tol)
        count(**{status: status in statuses for status in check.STATUSES})


@ABSENT_RADAR
@each_problem_and_option()
@a_handful
@given(data=st.data(), rng=generators, tol=st.sampled_from([1e-6, 0.05, 0.9, 1e9]))
def test_the_two_checkers_agree_on_answers_and_on_forgeries(compiled, kinds, using, data, rng, tol):
    """No other option that the compiled checker lacks is drawn, so each case that it can judge is compared."""
    from cicore.fast.dedicated import plan_for

    solution = attempt(data.draw(varied(kinds, ORDINARY, using=using, without="subject_to block")))
    if plan_for(solution.problem):
        assert_same_on_forgeries(compiled, solution, rng, tol)
    else:
        assert solution.certificate.checker == "reference"


@pytest.mark.covers("optimal", "feasible", "failed", "infeasible")
@given(st.sampled_from(COMPILED), st.integers(0, 2**16), generators, st.sampled_from([1e-6, 0.05, 0.9, 1e9]))
def test_they_agree_where_no_two_sizes_limits_or_noise_levels_are_equal(compiled, name, seed, rng, tol):
    problem = uneven(name, seed)
    if "budget" in problem.fields and seed % 3:
        problem = problem.replace(budget=problem.budget * 30)
    assert_same_on_forgeries(compiled, cicore.solve(problem), rng, tol)


@pytest.mark.parametrize("name", ["P1", "P4", "worst interference"])
def test_they_agree_on_a_bound_that_overflows_because_the_objectives_multiplier_is_tiny(compiled, name):
    problem = uneven(name).replace(budget=0.01)
    solution = cicore.solve(problem)
    assert solution.infeasible
    forged = multipliers(problem, lam=solution.dual.lam, mu=1e-200)
    assert_same(compiled, problem, solution.answer, forged, tol=1e-6)


@pytest.mark.parametrize("name", COMPILED)
def test_they_agree_on_any_one_entry_that_is_not_an_ordinary_number(compiled, name):
    problem = uneven(name)
    parts = multipliers(problem, **useful(problem)).parts()
    parts["x"] = gaussian(np.random.default_rng(0), *problem.answer_shape)
    for spoilt in parts:
        for odd in ODD:
            forged = {name: part.copy() for name, part in parts.items()}
            forged[spoilt].flat[0] = odd
            assert_same(compiled, problem, forged.pop("x"), cicore.Dual(**forged), tol=1e9)


@pytest.mark.parametrize("inr", [[0.01, 0.3], [0.0, math.inf], [math.inf, 5.0]])
@pytest.mark.parametrize("name", ["P3", "P13 exact", "P13 paper", "P0", "SINR"])
def test_they_agree_on_limits_of_zero_and_infinity(compiled, name, inr):
    for seed in range(8):
        problem = uneven(name, seed).replace(inr=inr)
        x = gaussian(np.random.default_rng(seed), *problem.answer_shape) * 10.0 ** (seed % 3 - 1)
        assert_same(compiled, problem, x, multipliers(problem, **useful(problem)), tol=1e9, rounding=1e-15)


@pytest.mark.parametrize("inr", [0.0, 4.0, math.inf])
@pytest.mark.parametrize("radar_gain", [0.5, 1e3])
def test_they_count_rounding_alike(compiled, inr, radar_gain):
    link = cicore.Link([[2, -2], [0, 0], [0, 0]], [[0], [radar_gain], [0]], radar_noise=0.25)
    problem = cicore.CIPowerMin(link, [1, 1], order=8, sinr=[1.0, 4.0], inr=inr)
    for x in ([0, 0, 1e13], [1, 2 / radar_gain, 1e13], [2, 0, 1e4]):
        assert_same(compiled, problem, x, multipliers(problem, lam=3), tol=1e9, rounding=1e-15)
    heard = problem.replace(link=cicore.Link([[2, 4]], [[8]]), inr=0.0, order=2)  # v = 0, but for rounding
    assert_same(compiled, heard, [1], multipliers(heard, lam=1, mu=1.5), tol=1e9)


def test_they_agree_on_a_leak_that_nearly_cancels(compiled):
    link = cicore.rayleigh(8, 4, 4, seed=0, radar_noise=1e-30)
    x = np.linalg.pinv(np.hstack([link.H, link.G]).T) @ np.repeat([10.0, 0.0], 4)
    problem = cicore.CIPowerMin(link, np.ones(4), order=4, sinr=1.0, inr=0.0)
    assert_same(compiled, problem, x, multipliers(problem), tol=1e9, rounding=1e-4)


@pytest.mark.parametrize("x", [1.0, 0.75, 0.74, 2 / math.sqrt(3) - 1e-9, 1.16, 0.0, math.nan, math.inf, 1e200])
def test_they_apply_the_tolerance_alike(compiled, x):
    problem = scalar("P3", g=1.0, inr=9.0)
    assert_same(compiled, problem, [x], multipliers(problem, lam=0.5), tol=0.2501, rounding=1e-15)


@pytest.mark.parametrize(
    ("lam", "mu", "status"),
    [([0, 0], 0, "feasible"), ([-1, -1], 0, "feasible"), ([3, -1], 0, "optimal"), ([-1, 3], 0, "optimal"),
     ([math.inf, 1], 0, "feasible"), ([1, 1], math.nan, "feasible"), ([0.1, 0], 2, "feasible")],
)  # fmt: skip
def test_they_repair_multipliers_alike(compiled, lam, mu, status):
    problem = scalar("P3", g=1.0, inr=9.0)
    assert assert_same(compiled, problem, [1], multipliers(problem, lam=np.array(lam), mu=mu), tol=0.5) == [status]


def test_a_leak_that_is_not_a_number_is_no_optimum(compiled):
    problem = cicore.CIPowerMin(cicore.Link([[1], [0]], [[0], [1e139]]), [1], order=2, sinr=1.0, inr=1e300)
    vars(problem.link)["G"] = np.array([[math.nan], [0j]])
    assert assert_same(compiled, problem, [1, 0], multipliers(problem, lam=1), 0.1) == ["failed"]


@pytest.mark.parametrize(("N", "M", "status"), [(8, 4, "optimal"), (8, 0, "optimal"), (4, 4, "infeasible")])
def test_one_problem_reads_like_the_same_problem_in_a_batch(N, M, status):
    link = cicore.rayleigh(N, 4, M, 1, seed=0)
    batch = cicore.CIPowerMin(link, [1, 1j, -1, 1], order=4, sinr=100.0, inr=0.1 if M else math.inf)
    alone, among = cicore.solve(batch[0]), cicore.solve(batch)
    assert alone.status == status
    assert status in repr(alone)
    for read, names in (
        (lambda solution: solution, "status method iterations optimal infeasible value power x beamformers"),
        (lambda solution: solution.dual, "lam mu"),
        (lambda solution: solution.certificate, "feasible value violation lower_bound gap"),
    ):
        for name in names.split():
            mine, theirs = getattr(read(alone), name), getattr(read(among), name)[0]
            assert (type(mine), mine.shape, mine.dtype) == (type(theirs), theirs.shape, theirs.dtype), name
            if mine.dtype.kind in "fc":
                np.testing.assert_allclose(mine, theirs, rtol=1e-12, atol=1e-14, err_msg=name)
            else:
                assert mine == theirs, name
