"""Results behave as a notebook expects: they take an index, have a length, become tables, and say who judged them."""

import numpy as np
import pytest

import cicore
from verification.plugins.extras import needs

LINK = cicore.rayleigh(4, 2, 2, batch=(3, 1), seed=0)
SYMBOLS = cicore.random_symbols(4, (3, 2, 2), seed=1)
PROBLEM = cicore.CIInterferenceMin(LINK, SYMBOLS, order=4, sinr=10.0, budget=[[300.0], [0.1], [60.0]])
INDICES = [0, -1, (2, 1), slice(1, None), (..., 0), [2, 0], np.array([[1, 0], [0, 0], [1, 1]], bool), np.zeros(3, bool)]


@pytest.fixture(scope="module", params=["each symbol", "block"])
def solution(request):
    return cicore.solve(PROBLEM.replace(block=request.param == "block"), "conic")


@pytest.mark.parametrize("index", INDICES, ids=str)
def test_part_of_a_solution_has_that_part_of_every_field_and_is_still_certified(solution, index):
    if solution.problem.block and (isinstance(index, tuple) or np.ndim(index) == 2):
        index = np.array([True, False, True])  # a frame is one member
    part = solution[index]
    for name in ("status", "value", "method", "iterations"):
        np.testing.assert_array_equal(getattr(part, name), getattr(solution, name)[index])
    for certificate in (part.certificate, solution.certificate[index], cicore.certify(part.problem, part.x, part.dual)):
        np.testing.assert_array_equal(certificate.optimal, solution.optimal[index])
        np.testing.assert_array_equal(certificate.infeasible, solution.infeasible[index])
    np.testing.assert_array_equal(part.certificate.worst, solution.certificate.worst[index])
    np.testing.assert_array_equal(part.dual.lam, solution.dual[index].lam)


def test_a_batch_has_the_length_of_its_first_axis_and_one_result_has_none(solution):
    assert {len(each) for each in (LINK, PROBLEM, solution, solution.certificate, solution.dual)} == {3}
    assert [each.status.shape for each in solution] == [solution.status.shape[1:]] * 3
    one = solution[(0,) * solution.status.ndim]
    for each in (one, one.certificate, one.dual, one.problem):
        assert each
        with pytest.raises(TypeError, match="no batch axes"):
            len(each)


def test_a_table_has_one_flat_row_for_each_member():
    solution = cicore.solve(PROBLEM, "conic")
    for table in (solution.table(), solution.certificate.table()):
        assert {column.shape for column in table.values()} == {(6,)}
        assert table["gap"][4] == solution.certificate.gap[table["axis_0"][4], table["axis_1"][4]]
    assert solution[1, 0].table()["status"].tolist() == ["infeasible"]


def test_a_certificate_names_its_checker_and_certify_always_uses_the_reference():
    needs("numba")
    solution = cicore.solve(PROBLEM[0], "newton")
    assert solution.certificate.checker.tolist() == ["compiled"] * 2
    assert cicore.certify(PROBLEM[0], solution.x).checker.tolist() == ["reference"] * 2
    assert cicore.solve(PROBLEM[0, 0], "conic").certificate.checker == "reference"


def test_progress_true_draws_a_bar_that_ends_full(capsys):
    cicore.solve(PROBLEM, "conic", progress=True)
    assert capsys.readouterr() == ("", f"\r[{'#' * 30}] 6 of 6\n")
    with pytest.raises(cicore.InputError, match="progress: got 'yes'"):
        cicore.solve(PROBLEM, progress="yes")


def test_dir_shows_the_public_names_and_no_private_module():
    assert set(dir(cicore)) == {*cicore.__all__, "conformance", "__version__"}
    assert [name for name in dir(cicore) if not hasattr(cicore, name)] == []


def test_a_links_replace_changes_only_what_it_is_given():
    changed = LINK.replace(user_noise=3.0, F=None)
    assert (changed.user_noise, changed.F, changed.batch_shape) == (3.0, None, (3, 1))
    np.testing.assert_array_equal(changed.G, LINK.G)


def test_a_cvxpy_model_or_a_solution_in_the_wrong_place_is_named():
    with pytest.raises(cicore.InputError, match="got a CVXPY model"):
        cicore.certify(cicore.to_cvxpy(PROBLEM[0, 0]), np.ones(4))
    with pytest.raises(cicore.InputError, match=r"answer: got a Solution.*\.answer"):
        cicore.certify(PROBLEM, cicore.solve(PROBLEM, "conic"))


def test_a_finite_inr_without_a_radar_warns_at_the_users_own_line():
    with pytest.warns(cicore.InputWarning, match="inr: it has no effect") as caught:
        cicore.SDRPowerMin(cicore.Link([[1.0]]), sinr=1.0, inr=1.0)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("step", ["armijo", "barzilai-borwein"])
def test_algorithm_1s_history_bounds_and_ends_at_minus_the_least_power(step):
    problem = cicore.CIPowerMin(cicore.rayleigh(6, 3, 2, seed=0), [1, 1j, -1], order=4, sinr=10.0, inr=5.0)
    form, least = cicore.RealForm(problem), cicore.solve(problem, "conic").value
    f = form.history(step)
    assert len(f) == cicore.solve(problem, "gradient-projection", step=step).iterations + 1
    assert f[0] > f[-1] == pytest.approx(-least, rel=1e-6)
    assert (-f <= least * (1 + 1e-9)).all()
    assert step != "armijo" or (np.diff(f) <= 1e-12 * least).all()
    assert np.array_equal(form.history(step, max_iterations=3), f[:4])
