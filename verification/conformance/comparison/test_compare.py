"""What `compare` reports of good, bad and slow methods. Times come from a clock that only the methods advance."""

import io
import math
import os
import sys
import time

import numpy as np
import pytest
import scipy.io

import cicore
from cicore.conformance import OneAtATime, Saved, compare, score
from cicore.conformance.comparison import progress, running, timing

NOBODY = math.inf
"""The gap of a problem that got no feasible answer."""


def single_user(count=10, N=2, **settings):
    """With h = (gain, 0, ...) and τ = 2, the optimum is x = (2/gain, 0, ...), for the gains 1 to `count`."""
    H = np.zeros((count, N, 1))
    H[:, 0, 0] = np.arange(1, count + 1)
    return cicore.CIPowerMin(cicore.Link(H), [1.0], order=4, sinr=4.0, **settings)


def exact(problem):
    H = problem.link.H[..., 0]
    return 2 * H / H[..., :1] ** 2


def gain(problem):
    return problem.link.H[..., 0, :].real


def only_row(method, problem=None, **options):
    (row,) = compare({"mine": method}, problem or single_user(), **options).rows
    return row


class Clock:
    def __init__(self):
        self.now, self.calls = 0.0, []

    def costing(self, name, each=0.0, setups=()):
        """An exact method that takes `each` seconds a problem, and more on its first calls."""
        setups = iter(setups)

        def method(problem):
            count = math.prod(problem.batch_shape)
            self.calls.append((name, count))
            self.now += each * count + next(setups, 0.0)
            return exact(problem)

        return method


@pytest.fixture
def clock(monkeypatch):
    clock = Clock()
    monkeypatch.setattr(timing, "perf_counter", lambda: clock.now)
    monkeypatch.setattr(timing, "process_time", lambda: 2 * clock.now)
    return clock


def test_the_table_has_each_methods_true_gap_on_each_case():
    methods = {"exact": exact, "loud": lambda problem: 2 * exact(problem), "solve": cicore.solve}
    table = compare(methods, {np.int64(N): single_user(N=N) for N in (2, 3)}, passes=1).table()
    assert table["method"].tolist() == ["exact", "loud", "solve"] * 2
    assert table["case"].tolist() == [2, 2, 2, 3, 3, 3]
    assert table["feasible"].tolist() == [1.0] * 6
    assert table["median_gap_db"] == pytest.approx([0, 20 * math.log10(2), 0] * 2, abs=1e-4)
    assert (table["seconds"] > 0).all()


@pytest.mark.parametrize(("failures", "median", "p90"), [(0, 0, 0), (2, 0, NOBODY), (6, NOBODY, NOBODY)])
@pytest.mark.parametrize("factor", [0.5, math.nan, math.inf])
def test_an_answer_that_is_not_feasible_counts_as_an_infinite_gap(failures, median, p90, factor):
    with np.errstate(invalid="ignore"):
        row = only_row(lambda problem: exact(problem) * np.where(gain(problem) <= failures, factor, 1), passes=1)
    assert row.feasible == (10 - failures) / 10
    assert (row.median_gap_db, row.p90_gap_db, row.worst_gap_db) == pytest.approx((median, p90, p90), abs=1e-4)


def test_infeasible_problems_are_counted_apart_and_blame_nobody():
    result = compare({"exact": exact}, single_user(peak=0.5), passes=1)  # 2/gain ≤ √0.5 needs a gain of 3
    assert (result.rows[0].infeasible, result.rows[0].feasible) == (2, 1.0)
    assert "Certified infeasible, and left out of the shares and gaps: 2 of 10." in str(result)


def test_the_options_of_score_apply_and_the_distance_projected_is_reported():
    def short(problem):
        return exact(problem) / (1 + gain(problem) / 100)  # it must move by 1% to 10% of its norm

    row, alone = only_row(short, project=0.075, passes=1), score(single_user(), short(single_user()), project=0.075)
    assert (row.feasible, row.worst_distance) == pytest.approx((0.7, 0.1), rel=1e-3)
    assert 0.05 - 1e-4 < row.median_distance < 0.06 + 1e-4
    assert row.median_gap_db == alone.median_gap_db
    assert only_row(short, rescale=True, passes=1).feasible == 1


def test_an_accuracy_that_is_asked_for_gives_the_share_that_meets_it():
    def loud(problem):
        return exact(problem) * 10 ** (gain(problem) / 20)  # by 1 to 10 dB

    assert only_row(loud, gap_db=3.5, passes=1).accepted == 0.3
    assert math.isnan(only_row(loud, passes=1).accepted)


def test_a_method_or_an_option_may_differ_by_case():
    cases = {N: single_user(1, N) for N in (2, 3, 4)}
    methods = {"constant": {N: lambda problem, N=N: np.full(N, float(N)) for N in (2, 3)}}
    result = compare(methods, cases, modulus={N: float(N) for N in cases}, passes=1)
    assert [(row.status, row.feasible == 1) for row in result.rows] == [("done", True)] * 2 + [("declined", False)]
    assert "gap in dB, at most" in str(result)


def test_a_program_is_compared_like_a_problem():
    beyond = cicore.Program(2, [cicore.Constraints("beyond", c=[[3, 4]], d=-10)])
    assert only_row(lambda _: [0, 2.5], beyond).median_gap_db == pytest.approx(20 * math.log10(2.5 / 2), abs=1e-4)


def test_methods_are_warmed_up_and_then_timed_in_turns(clock):
    methods = {"a": clock.costing("a", 0.01, setups=[50, 0.2, 0.0, 0.1]), "b": clock.costing("b", 0.02)}
    a, b = compare(methods, single_user(), passes=3).rows
    assert "".join(name for name, _ in clock.calls) == "aabbabab"
    assert {count for _, count in clock.calls} == {10}
    assert (a.least_seconds, a.seconds, a.most_seconds, a.passes) == pytest.approx((0.01, 0.02, 0.03, 3))
    assert (b.seconds, b.cores) == pytest.approx((0.02, 2))


def test_neither_copying_nor_indexing_nor_grading_is_timed(clock, monkeypatch):
    def slowed(original):
        def slow(*arguments, **keywords):
            clock.now += 1
            return original(*arguments, **keywords)

        return slow

    for module, name in ((timing.copy, "deepcopy"), (timing, "member"), (timing, "answers_of"), (running, "scored")):
        monkeypatch.setattr(module, name, slowed(getattr(module, name)))
    assert only_row(OneAtATime(clock.costing("a", 0.01)), passes=2).seconds == pytest.approx(0.01)


def test_an_array_that_is_computed_lazily_is_waited_for_inside_the_clock(clock):
    class Lazy:
        def __array__(self, dtype=None, copy=None):
            return clock.costing("a", 0.01)(single_user())

    assert only_row(lambda _: Lazy(), passes=1).seconds == pytest.approx(0.01)


def test_a_slow_method_is_not_repeated(clock):
    assert only_row(clock.costing("slow", 1.0)).passes == 1
    assert len(clock.calls) == 2


@pytest.mark.parametrize("wrapped", [OneAtATime, lambda method: method])
def test_a_limit_stops_a_slow_method_between_problems_and_spares_a_quick_one(clock, wrapped):
    methods = {"slow": wrapped(clock.costing("slow", 1.0, setups=[50])), "quick": clock.costing("quick", 1e-3)}
    result = compare(methods, single_user(100), limit=11)
    slow, quick = result.rows
    assert (slow.status, slow.done, slow.seconds, slow.feasible) == ("stopped", 11, pytest.approx(1.0), 1.0)
    assert (quick.status, quick.done, quick.seconds) == ("done", 100, pytest.approx(1e-3))
    assert clock.calls[-1] == ("quick", 100)
    assert "11 of 100" in str(result)


def test_a_limit_does_not_charge_a_quick_method_for_being_called_in_pieces(clock):
    row = only_row(clock.costing("a", setups=[0.1] * 99), single_user(100), limit=5, passes=2)
    assert (row.least_seconds, row.most_seconds, row.passes) == pytest.approx((0.001, 0.001, 2))


@pytest.mark.parametrize("limit", [None, 5])
@pytest.mark.parametrize("shape", [(), (1,), (2, 3)])
def test_a_function_of_one_problem_serves_any_batch_even_if_it_reuses_its_array(shape, limit):
    problem, kept = single_user(6)[np.arange(math.prod(shape)).reshape(shape)], np.empty(2, complex)

    def one(member):
        kept[:] = exact(member)
        return kept

    for row in compare({"one": OneAtATime(one), "all": exact}, problem, limit=limit, passes=1).rows:
        assert (row.done, row.feasible, row.worst_gap_db) == (math.prod(shape), 1, pytest.approx(0, abs=1e-4))
    assert np.array_equal(OneAtATime(one)(problem), exact(problem))


def test_none_from_a_function_of_one_problem_is_no_answer():
    assert only_row(OneAtATime(lambda one: exact(one) if gain(one) > 3 else None), passes=1).feasible == 0.7


def test_a_method_that_writes_into_its_problem_harms_nobody():
    def vandal(problem):
        answer = exact(problem)
        problem.link.H.setflags(write=True)
        problem.link.H[...] *= 100
        return answer / 100

    problem = single_user()
    first, second = compare({"vandal": vandal, "exact": exact}, problem, passes=2).rows
    assert (first.feasible, second.feasible, second.worst_gap_db) == (0, 1, pytest.approx(0, abs=1e-4))
    assert np.array_equal(problem.link.H, single_user().link.H)


def raising(error, after=0):
    calls = iter(range(after))

    def method(problem):
        if next(calls, None) is None:
            raise error
        return exact(problem)

    return method


@pytest.mark.parametrize(
    ("method", "status", "words"),
    [
        (raising(ZeroDivisionError("oops")), "raised", "raised ZeroDivisionError at line"),
        (raising(ValueError("late"), after=3), "raised", "of test_compare.py: late"),
        (raising(cicore.InputError("its own")), "raised", "its own"),
        (lambda _: sys.exit(3), "raised", "SystemExit"),
        (OneAtATime(lambda one: exact(one) * (1 // int(gain(one)[0] != 4))), "raised", "on problem 3"),
        (raising(NotImplementedError("no QPSK")), "declined", "declined: no QPSK"),
        (lambda problem: exact(problem).T, "unusable", "transposed"),
        (lambda problem: np.stack([exact(problem)] * 3), "unusable", "expected (10, 2)"),
        (lambda _: None, "unusable", "None"),
        (lambda _: "x", "unusable", "expected numbers"),
        (lambda problem: (exact(problem), {"iterations": 3}), "unusable", "answers"),
        (Saved(np.ones((10, 2)), seconds=[1, 2]), "unusable", "2 times"),
    ],
)
def test_a_method_that_fails_gets_a_row_that_says_why_and_the_others_go_on(method, status, words):
    result = compare({"bad": method, "good": exact}, single_user())
    bad, good = result.rows
    assert (bad.status, bad.done, good.status, good.feasible) == (status, 0, "done", 1)
    assert np.isnan([bad.feasible, bad.median_gap_db, bad.seconds]).all()
    assert words in bad.note
    assert status in str(result)


def test_ctrl_c_keeps_what_is_finished(clock):
    def interrupted(one):
        if one.link.N == 3 and gain(one) == 5:
            raise KeyboardInterrupt
        return clock.costing("b", 0.25)(one)

    before = dict(os.environ)
    methods = {"a": exact, "b": OneAtATime(interrupted), "c": exact}
    result = compare(methods, {N: single_user(N=N) for N in (2, 3, 4)}, passes=1)
    rows = result.rows
    assert "The comparison was interrupted." in str(result)
    assert [row.status for row in rows] == ["done"] * 4 + ["interrupted"] * 5
    assert [row.done for row in rows] == [10] * 4 + [4] + [0] * 4
    assert (rows[4].feasible, rows[4].seconds) == (1, 0.25)
    assert dict(os.environ) == before


def test_progress_is_shown_during_a_long_call_and_names_the_method_at_work(monkeypatch):
    monkeypatch.setattr(progress, "QUIET", 0.01)
    monkeypatch.setattr(sys, "stderr", shown := io.StringIO())
    wanted, deadline = "case 1 of 1: mine, at problem 7 of 10", time.monotonic() + 60

    def hanging(one):
        while gain(one) == 7 and wanted not in shown.getvalue() and time.monotonic() < deadline:
            time.sleep(0.01)
        return exact(one)

    only_row(OneAtATime(hanging), passes=1)
    assert wanted in shown.getvalue()
    before = shown.getvalue()
    only_row(lambda problem: time.sleep(0.03) or exact(problem), passes=1, progress=False)
    assert shown.getvalue() == before


def test_answers_and_times_from_matlab_are_graded_as_they_were_saved(tmp_path):
    answers = 2 * exact(single_user()).T + 0j
    scipy.io.savemat(path := tmp_path / "mine.mat", {"x": answers, "seconds": np.linspace(1, 2, 10), "t": 7.0})
    methods = {"file": Saved(path), "named": Saved(str(path), "t", variable="x", axes="NB"), "array": Saved(answers.T)}
    table = compare(methods, single_user()).table()
    assert table["median_gap_db"] == pytest.approx([20 * math.log10(2)] * 3, abs=1e-4)
    assert table["seconds"] == pytest.approx([1.5, 7.0, math.nan], nan_ok=True)
    assert table["note"].tolist() == ["was timed elsewhere"] * 2 + ["came without times"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"methods": {}}, "methods: got none"),
        ({"methods": [exact]}, "methods: got list"),
        ({"methods": {"x": np.ones((10, 2))}}, r"Saved\(answers, seconds\)"),
        ({"methods": {"x": {"8": exact}}}, "got the labels"),
        ({"cases": {}}, "at least one"),
        ({"cases": [single_user()]}, "cases: got a list"),
        ({"cases": {8: single_user(), 16: cicore.rayleigh(2, 1, seed=0)}}, "got Link"),
        ({"cases": single_user()[:0]}, "empty"),
        ({"limit": 0}, "limit"),
        ({"passes": 0}, "passes"),
        ({"progress": "yes"}, "progress"),
        ({"projet": 0.05}, "projet: compare takes only"),
        ({"project": 5}, "project: got 5"),
        ({"modulus": {16: 1.0}}, "expected 8 among them"),
    ],
)
def test_a_bad_argument_is_refused_before_any_method_runs(clock, changes, words):
    with pytest.raises(cicore.InputError, match=words):
        compare(**{"methods": {"a": clock.costing("a")}, "cases": {8: single_user()}} | changes)
    assert clock.calls == []
