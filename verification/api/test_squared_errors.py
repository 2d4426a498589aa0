"""`CIMseMin`, and `CILeastSquares` without regions, wherever a problem goes. Their optima are among the claims."""

import math

import numpy as np
import pytest

import cicore
from cicore.solvers.conic.basis import is_sparse
from verification.oracles import squared_error
from verification.plugins.extras import needs

LINK = cicore.rayleigh(6, 3, 2, seed=0)
QPSK = {"symbols": [1, 1j, -1], "order": 4}
TARGET = np.exp(1j * np.arange(6) ** 2)
PROBLEMS = {
    "a budget alone": cicore.CIMseMin(LINK, **QPSK, budget=30.0),
    "no regions": cicore.CIMseMin(LINK, **QPSK, budget=30.0, regions=False),
    "every limit": cicore.CIMseMin(LINK, cicore.qam(16)[[0, 1, 5]], constellation=cicore.qam(16), budget=30.0,
                                   inr=[0.0, 0.5], peak=7.0),
    "a waveform": cicore.CILeastSquares(LINK, **QPSK, target=TARGET, budget=3.0, inr=[0.0, 0.5], regions=False),
}  # fmt: skip
each_problem = pytest.mark.parametrize("problem", PROBLEMS.values(), ids=PROBLEMS)


@each_problem
@pytest.mark.parametrize("method", ["auto", "conic"])
def test_a_link_budget_has_the_same_answer_in_its_own_units(problem, method):
    gain, power = 1e-6, 1e3
    noise = gain**2 * power
    link = cicore.Link(gain * LINK.H, gain * LINK.G, gain * LINK.F, power, noise, noise)
    changes = {name: power * value for name, value in problem.arguments.items() if name in ("budget", "peak")}
    if problem.objective == "distance":
        changes["target"] = math.sqrt(power) * TARGET
    scaled, plain = cicore.solve(problem.replace(link=link, **changes), method), cicore.solve(problem)
    assert scaled.optimal
    assert scaled.value == pytest.approx(plain.value * (power if problem.objective == "distance" else 1), rel=2e-6)
    assert scaled.x == pytest.approx(math.sqrt(power) * plain.x, abs=1e-2 * math.sqrt(scaled.power))


@pytest.mark.parametrize("name", ["a budget alone", "no regions", "every limit"])
@pytest.mark.parametrize("method", ["auto", "conic"])
def test_the_error_is_certified_from_far_below_the_noise_to_far_above_it(name, method):
    problem = PROBLEMS[name]
    noise = 10.0 ** np.arange(-7, 8, 2)
    link = LINK.replace(user_noise=noise[:, None], radar_power=noise)
    solution = cicore.solve(problem.replace(link=link), method)
    assert solution.optimal.all()
    assert (np.diff(solution.value) > 0).all()
    assert cicore.certify(solution.problem, solution.x, solution.dual).optimal.all()


@each_problem
def test_a_batch_gives_what_its_members_give_alone(problem):
    links = cicore.rayleigh(6, 3, 2, batch=(3, 1), seed=1)
    batch = problem.replace(link=links, budget=[2.0, 20.0], symbols=[problem.symbols, problem.symbols[::-1]])
    solution = cicore.solve(batch)
    assert solution.x.shape == (3, 2, 6)
    assert cicore.certify(batch, solution.x, solution.dual).optimal.all()
    assert solution.value[2, 1] == pytest.approx(cicore.solve(batch[2, 1], "conic").value, rel=2e-6)
    assert solution[:0].x.shape == cicore.solve(batch[:0]).x.shape == (0, 2, 6)


@each_problem
def test_its_program_and_its_cvxpy_model_have_its_value(problem):
    solution, model = cicore.solve(problem), cicore.to_cvxpy(problem)
    assert cicore.solve(problem.program()).value == pytest.approx(solution.value, rel=2e-6)
    assert model.solve() == pytest.approx(solution.value, rel=1e-5)
    found = {name: variable.value for name, variable in model.var_dict.items()}
    x = found["u"] / found["beta"] if problem.objective == "mse" else found["x"]
    assert cicore.certify(problem, x, tol=1e-4).optimal
    assert cicore.certify(problem.limits(), x, tol=1e-4).feasible


@each_problem
def test_it_is_rebuilt_from_its_arguments_and_prepared_like_any_other(problem):
    assert "sinr" not in problem.arguments
    assert repr(type(problem)(**problem.arguments)) == repr(problem)
    symbols = problem.symbols[::-1]
    expected = cicore.solve(problem.replace(symbols=symbols)).value
    assert cicore.prepare(problem)(symbols).value == pytest.approx(expected, rel=2e-6)


@each_problem
def test_prove_refuses_it_by_name(problem):
    with pytest.raises(cicore.InputError, match="CIMseMin" if problem.objective == "mse" else "regions"):
        cicore.prove(problem)


@pytest.mark.parametrize("signal", [{"order": 3}, {"order": 8}, {"constellation": cicore.qam(16)}], ids=str)
def test_the_best_gain_is_found_whether_symbols_land_inside_or_beside_an_edge_or_a_corner(signal):
    rng = np.random.default_rng(0)
    symbols = cicore.random_symbols(shape=5, seed=rng, **signal)
    problem = cicore.CIMseMin(cicore.Link(np.eye(5)), symbols, **signal, budget=1e3)
    answers = 5 * (symbols + 0.4 * rng.normal(size=(12, 10)).view(complex))
    gains, values = np.transpose([squared_error.gain_and_value(problem, x) for x in answers])
    assert cicore.certify(problem, answers).value == pytest.approx(values, rel=1e-9)
    assert problem.gain(answers) == pytest.approx(gains, rel=1e-5)


def test_an_answer_whose_best_gain_is_0_is_still_held_to_its_limits():
    problem = PROBLEMS["a budget alone"]
    backward = -2 * cicore.solve(problem).x
    certificate = cicore.certify(problem, backward)
    assert (problem.gain(backward), certificate.value) == (0, pytest.approx(3))
    assert (certificate.feasible, certificate.worst, certificate.violation) == (False, "budget", pytest.approx(3))


@pytest.mark.parametrize("method", ["auto", "conic"])
@pytest.mark.parametrize(
    "changes",
    [{"link": cicore.Link(np.zeros((6, 3)))}, {"link": cicore.rayleigh(2, 3, 2, seed=0), "inr": 0.0}],
    ids=["no channel", "only x = 0 is allowed"],
)
def test_where_nothing_can_be_heard_the_error_is_that_of_silence(changes, method):
    solution = cicore.solve(PROBLEMS["a budget alone"].replace(**changes), method)
    assert (solution.status, solution.value) == ("optimal", pytest.approx(3))


def test_a_budget_alone_takes_the_compiled_checker_and_the_reference_agrees():
    needs("numba")
    problem = PROBLEMS["a budget alone"].replace(link=cicore.rayleigh(6, 3, 2, batch=40, seed=2))
    for each in (problem, problem.replace(regions=False)):
        solution = cicore.solve(each, "newton")
        certificate = cicore.certify(each, solution.x, solution.dual)
        assert set(solution.certificate.checker) == {"compiled"}
        assert certificate.optimal.all()
        for name in ("value", "lower_bound", "violation"):
            assert getattr(solution.certificate, name) == pytest.approx(getattr(certificate, name), 1e-9, 1e-12)


def test_a_large_array_with_a_peak_at_each_antenna_goes_to_the_sparse_method():
    link, peak = cicore.rayleigh(128, 1, seed=0), 1e-4
    solution = cicore.solve(cicore.CIMseMin(link, [1j], order=4, peak=peak, regions=False))
    assert is_sparse(solution.problem.program())
    assert (solution.status, solution.method) == ("optimal", "conic")
    assert solution.value == pytest.approx(1 / (1 + peak * np.abs(link.H).sum() ** 2), rel=2e-6)


def test_one_answer_has_a_gain_for_each_member_of_the_batch():
    problem = PROBLEMS["a budget alone"]
    x = cicore.solve(problem).x
    assert problem.replace(budget=[30.0, 40.0]).gain(x).tolist() == [pytest.approx(problem.gain(x))] * 2


def test_a_budget_that_is_far_from_binding_changes_nothing():
    problem = cicore.CIMseMin(cicore.rayleigh(2, 3, 3, seed=0), **QPSK, budget=[1e3, 1e20], inr=1.0)
    solution = cicore.solve(problem)
    assert solution.optimal.all()
    assert solution.value[1] == pytest.approx(solution.value[0], rel=2e-6)


def test_the_users_settings_go_with_their_regions():
    served = cicore.CILeastSquares(LINK, **QPSK, sinr=10.0, strict=True, target=TARGET)
    free = served.replace(regions=False)
    assert cicore.solve(free).x == pytest.approx(TARGET, abs=1e-5)
    assert repr(free.replace(regions=True, sinr=10.0, strict=True)) == repr(served)


@pytest.mark.parametrize(
    ("kind", "given", "message"),
    [
        (cicore.CIMseMin, {}, "budget: got inf"),
        (cicore.CIMseMin, {"budget": 1.0, "sinr": 1.0}, "sinr: CIMseMin does not support it"),
        (cicore.CIMseMin, {"budget": 1.0, "regions": "no"}, "regions: got 'no'"),
        (cicore.CIMseMin, {"budget": 1.0, "subject_to": [cicore.Ball(0.5, 0.3)]}, r"subject_to\[0\].*x = 0"),
        (cicore.CILeastSquares, {"target": 1.0}, "sinr: got none"),
        (cicore.CILeastSquares, {"target": 1.0, "regions": False, "sinr": 1.0}, "sinr: got it with regions=False"),
        (cicore.CILeastSquares, {"target": 1.0, "regions": False, "strict": True}, "strict: got it with regions=False"),
    ],
)
def test_what_makes_no_sense_is_refused_by_name(kind, given, message):
    with pytest.raises(cicore.InputError, match=message):
        kind(LINK, **QPSK, **given)
