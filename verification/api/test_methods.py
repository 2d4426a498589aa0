"""Which method runs, what happens when it gives up, what gets imported, and what a person reads."""

import json
import re
import subprocess
import sys
import warnings

import numpy as np
import pytest

import cicore
from cicore import solvers
from cicore.api import routes, solve_quietly
from cicore.solvers.proposal import blank
from verification.plugins.extras import needs
from verification.reference.cases import uneven

LINK = cicore.rayleigh(6, 3, 2, seed=0)
FRAME = cicore.CIPowerMin(LINK, cicore.random_symbols(4, (4, 3), seed=1), order=4, sinr=10.0, inr=1.0)


@pytest.fixture
def sabotage(monkeypatch):
    """Pass the proposals of the named methods through a function of (run, proposal)."""
    needs("numba")
    attempts = routes.attempts

    def install(spoil, *methods):
        def spoiled(whole, method):
            def attempt(run, options):
                first = next(iter(attempts(run, method)))
                proposal = spoil(run, first(run, options)[0])
                return proposal, run.judge(proposal.point, proposal.dual, options.tol)

            return [attempt] if method in methods else attempts(whole, method)

        monkeypatch.setattr(routes, "attempts", spoiled)
        monkeypatch.setattr("cicore.api.at_once", lambda *_: None)  # a lone problem would otherwise pass them by

    return install


def give_up(run, proposal):
    return blank(run)


def spoil_two(run, proposal):
    proposal.point[1] *= -1  # breaks every user's constraint
    proposal.dual.lam[2] = 0  # certifies nothing
    return proposal


def test_auto_hands_just_the_uncertified_members_to_the_next_method(sabotage):
    expected = cicore.solve(FRAME)
    sabotage(spoil_two, "newton")
    solution = cicore.solve(FRAME)
    assert solution.method.tolist() == ["newton", "conic", "conic", "newton"]
    assert solution.optimal.all()
    assert solution.value == pytest.approx(expected.value, rel=1e-5)


def test_part_of_a_solution_keeps_each_members_own_method_and_checker(sabotage):
    sabotage(spoil_two, "newton")
    part = cicore.solve(FRAME)[[2, 3]]
    assert (part.method.tolist(), part.certificate.checker.tolist()) == (["conic", "newton"], ["reference", "compiled"])


def test_a_later_methods_weak_bound_does_not_redeem_a_value_that_beat_a_strong_one(sabotage):
    # The users need powers of 1 and 0.99. A power of 0.99 is within the tolerance, and meets only the second's bound.
    problem = cicore.CIPowerMin(cicore.Link([[1, 1]]), [1, 1], order=2, sinr=[1.0, 0.99])
    users = iter([0, 1, 1])

    def spoil(run, proposal):
        proposal.point[:], proposal.dual.lam[:] = 0.995, np.eye(2)[next(users), :, None]
        return proposal

    sabotage(spoil, *cicore.methods(problem))
    with pytest.warns(cicore.SolveWarning, match="ill-conditioned"):
        solution = cicore.solve(problem, tol=0.01)
    assert (solution.status, solution.certificate.lower_bound) == ("feasible", pytest.approx(1))


def test_a_named_method_never_falls_back_and_a_wrong_point_is_never_returned(sabotage):
    sabotage(spoil_two, "newton")
    with pytest.warns(cicore.SolveWarning, match='1 of 4 problems failed: newton found neither.*method="auto"'):
        solution = cicore.solve(FRAME, "newton")
    assert solution.status.tolist() == ["optimal", "failed", "feasible", "optimal"]
    assert set(solution.method) == {"newton"}
    assert np.isnan(solution.x).any(1).tolist() == np.isnan(solution.value).tolist() == [False, True, False, False]


def test_giving_up_is_failure_and_not_infeasibility_and_warns_once_a_call(sabotage):
    sabotage(give_up, *cicore.methods(FRAME))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        solution = cicore.solve(FRAME)
    assert set(solution.status) == {"failed"}
    assert not solution.infeasible.any()
    assert [(warning.category, warning.filename) for warning in caught] == [(cicore.SolveWarning, __file__)]
    assert "4 of 4 problems failed" in str(caught[0].message)


def test_a_feasible_point_is_kept_when_later_methods_do_no_better(sabotage):
    def spoil(run, proposal):
        return spoil_two(run, proposal) if run.size == 4 else blank(run)

    sabotage(spoil, *cicore.methods(FRAME))
    with pytest.warns(cicore.SolveWarning, match="1 of 4"):
        solution = cicore.solve(FRAME)
    assert (solution.status[2], solution.method[2]) == ("feasible", "newton")


def test_a_failure_keeps_the_best_bound_that_any_method_found(sabotage):
    expected = cicore.solve(FRAME).value
    shares = iter([0.0, 1.0, 0.0])  # of each method's multipliers

    def spoil(run, proposal):
        proposal.point[:] = np.nan
        proposal.dual.lam[:] *= next(shares)
        return proposal

    sabotage(spoil, *cicore.methods(FRAME))
    with pytest.warns(cicore.SolveWarning):
        solution = cicore.solve(FRAME)
    assert solution.certificate.lower_bound == pytest.approx(expected, rel=1e-5)


def test_a_frame_that_is_too_large_for_every_method_is_refused_with_its_size():
    frame = cicore.random_symbols(4, (200_000, 4), seed=0)
    problem = cicore.CISinrMax(cicore.rayleigh(8, 4, 4, seed=0), frame, order=4, budget=10.0, inr=1.0, block=True)
    with pytest.raises(cicore.InputError, match=r'"conic" got a frame of L = 200,?000 .* limit of'):
        cicore.solve(problem)


def test_a_failure_says_that_it_was_too_large_for_the_method_that_follows(sabotage, monkeypatch):
    sabotage(give_up, "newton", "gradient-projection")
    monkeypatch.setattr("cicore.solvers.conic.MAX_COEFFICIENTS", 10)
    with pytest.warns(cicore.SolveWarning, match=r'4 of 4 problems failed.*too large.*"conic".*limit of 10\b'):
        cicore.solve(FRAME)


def test_a_small_job_waits_for_the_compiler_if_no_other_method_can_take_it(monkeypatch):
    needs("numba")
    route = pytest.importorskip("cicore.fast.route")
    ready = route.ready
    monkeypatch.setattr(route, "ready", lambda kernels, plain: plain == np.inf and ready(kernels))
    problem = FRAME.replace(peak=100.0)
    assert set(cicore.solve(problem).method) == {"conic"}
    monkeypatch.setattr("cicore.solvers.conic.MAX_COEFFICIENTS", 10)
    assert set(cicore.solve(problem).method) == {"newton"}


def test_a_job_that_comes_once_is_compiled_for_only_if_it_is_large():
    needs("numba")
    pytest.importorskip("cicore.fast")
    large = FRAME.replace(symbols=cicore.random_symbols(4, (10_000, 3), seed=1))
    assert [set(solve_quietly(each, once=True).method) for each in (FRAME, large)] == [{"conic"}, {"newton"}]


@pytest.mark.parametrize(
    ("changes", "accepted"),
    [
        ({}, True),
        ({"order": [4, 4, 4], "peak": np.inf, "subject_to": []}, True),
        ({"order": [4, 8, 4]}, False),
        ({"strict": True}, False),
        ({"peak": 100.0}, False),
        ({"subject_to": [cicore.Ball(100.0)]}, False),
        ({"constellation": cicore.constellation(4)}, False),
    ],
)
def test_algorithm_1_accepts_just_the_structure_of_p3_however_it_was_asked_for(changes, accepted):
    assert ("gradient-projection" in cicore.methods(FRAME.replace(**changes))) == accepted


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", cicore.methods(FRAME))
def test_neither_an_optimum_nor_a_certificate_of_infeasibility_warns(method):
    problem = cicore.CIPowerMin(cicore.Link([[1, 1]]), [[1, 1], [1, -1]], order=2, sinr=1.0)
    assert cicore.solve(problem, method).status.tolist() == ["optimal", "infeasible"]


def run(script):
    finished = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
    return json.loads(finished.stdout)


def test_importing_cicore_and_checking_multipliers_load_no_solver_library_or_extra():
    loaded = run("""
import json, sys, cicore
problem = cicore.CIPowerMin(cicore.Link([[1]]), [1], order=4, sinr=1)
assert cicore.certify(problem, [1], cicore.Dual([[1, 1]], [])).optimal
print(json.dumps(list(sys.modules)))
""")
    heavy = {"cvxpy", "clarabel", "scipy", "numba", "rich", "h5py", "matplotlib", "dask", "distributed"}
    assert "numpy" in loaded
    assert not heavy & set(loaded)


def test_without_numba_the_same_answers_come_through_the_conic_method():
    needs("numba")
    names = ("P3", "P4", "P13 exact", "P0", "P1")
    results, message = run(f"""
import json, sys
sys.modules["numba"] = None
sys.path[:] = {sys.path!r}
import cicore
from verification.reference.cases import uneven
problems = [uneven(name) for name in {names!r}]
solutions = [cicore.solve(p.replace(budget=25.0) if p.objective == "interference" else p) for p in problems]
try:
    cicore.solve(problems[0], "newton")
except cicore.MissingExtraError as error:
    print(json.dumps([[[s.method, s.status, s.value] for s in solutions], str(error)]))
""")
    assert 'pip install ".[fast]"' in message
    for name, result in zip(names, results, strict=True):
        problem = uneven(name)
        compiled = cicore.solve(problem.replace(budget=25.0) if problem.objective == "interference" else problem)
        assert compiled.method in solvers.COMPILED
        assert result == ["conic", "optimal", pytest.approx(compiled.value, rel=1e-5, abs=1e-5)]


def test_a_tighter_tolerance_is_met_and_recorded():
    certificate = cicore.solve(FRAME, tol=1e-10).certificate
    assert certificate.optimal.all()
    assert max(certificate.gap.max(), certificate.violation.max()) <= certificate.tol == 1e-10


def test_an_sdr_solution_says_why_it_has_no_x():
    with pytest.raises(AttributeError, match="beamformers @ symbols"):
        _ = cicore.solve(cicore.SDRPowerMin(LINK, sinr=1.0)).x


def test_reprs_say_what_was_found_in_one_line():
    needs("numba")
    problem = cicore.CIPowerMin(cicore.Link([[2, 2]]), [[1, 1], [1, -1]], order=2, sinr=9.0)
    expected = {
        problem: r"CIPowerMin\(Link\(N=1, K=2, M=0\), symbols=<array \(2, 2\)>, order=2, sinr=9, inr=inf\)",
        cicore.solve(problem): r"Solution\(CIPowerMin, batch_shape=\(2,\): 1 optimal, 1 infeasible, .* power 2.25\)",
        cicore.solve(problem[0]): r"Solution\(CIPowerMin: optimal, power=2.25, gap=.*, method=newton, iterations=\d+\)",
        cicore.solve(problem[1]): r"Solution\(CIPowerMin: infeasible, method=.*\)",
        cicore.certify(problem[0], [0.75]): r"Certificate\(not feasible, violation=0.5 at user 0, .*\)",
        cicore.certify(
            problem[0], [3]
        ): r"Certificate\(feasible, not certified optimal, .*gap=0.75, lower_bound=2.25.*\)",
        cicore.certify(problem[1], None): r"Certificate\(the problem is certified infeasible\)",
        cicore.certify(problem, [1.5]): r"Certificate\(batch_shape=\(2,\): 1 feasible, 1 optimal, 1 certified inf.*\)",
    }
    for value, pattern in expected.items():
        assert re.fullmatch(pattern, repr(value)), repr(value)
