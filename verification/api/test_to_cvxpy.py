"""`to_cvxpy` states the problem that `solve` solves."""

import copy

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cicore
from verification import oracles
from verification.oracles import constructive
from verification.plugins.coverage import count, record
from verification.reference.planted import planted
from verification.strategies import KINDS, WELL_POSED, generators, problems
from verification.support.any_options import CLOSE, solved
from verification.support.ci import few, general, peak_binds, unit
from verification.support.nominal import settled

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
LOOSE = 1e-4
"""CVXPY solves the model as it stands, with no scaling and no second try."""


def solve(model):
    """Clarabel stalls on some degenerate models. Any solver will do, to show what a model states."""
    try:
        model.solve(cp.CLARABEL)
        count(stalled=False)
    except cp.SolverError:
        model.solve(cp.SCS, eps=1e-8)
        count(stalled=True)


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.__name__)
@pytest.mark.covers("feasible", "limited")
@pytest.mark.tolerates(stalled=0.25)
@few
@given(data=st.data())
def test_the_cvxpy_model_has_the_optimum_of_solve_and_its_point_is_feasible(kind, data):
    small = {"radar": True, "max_users": 2, "max_radar": 2}
    problem = data.draw((general if kind.symbol_level else problems)(kind, WELL_POSED, **small))
    solution, model = settled(problem), cicore.to_cvxpy(problem)
    solve(model)
    active = solution.optimal and oracles.limit_is_active(problem, solution.answer)
    if not record(solution, limited=active or (kind.symbol_level and peak_binds(solution))):
        assert model.status in (cp.INFEASIBLE, cp.INFEASIBLE_INACCURATE)
        return
    value = model.value**2 if kind.objective == "sinr" else model.value  # the model maximises t = √γ
    assert abs(value - solution.value) <= 3 * LOOSE * unit(problem, solution.value)
    if kind.symbol_level:
        t = model.value if kind.objective == "sinr" else 1.0
        assert constructive.violation(problem, model.var_dict["x"].value, t, np.sqrt(unit(problem, 0.0))) <= LOOSE
    elif "errors" not in kind.fields:  # P11's model is its relaxation, whose unknowns are matrices
        assert oracles.violation(problem, model.var_dict["T"].value) <= LOOSE


def test_a_constraint_that_a_user_adds_to_the_model_acts_as_the_built_in_one_does():
    problem = cicore.CIPowerMin(cicore.rayleigh(6, 3, 2, seed=0), [1, 1j, -1], order=4, sinr=10.0, inr=2.0)
    free, model = settled(problem), cicore.to_cvxpy(problem)
    most = 0.9 * np.abs(free.x).max()
    limited = cp.Problem(model.objective, [*model.constraints, cp.abs(model.var_dict["x"]) <= most])
    assert limited.solve(cp.CLARABEL) == pytest.approx(settled(problem.replace(peak=most**2)).value, rel=LOOSE)
    assert limited.value > 1.001 * free.value


@pytest.mark.parametrize(("gain", "power"), [(1e-5, 1.0), (1.0, 1e10), (1.0, 1e-10)])
def test_no_part_of_a_coefficient_near_1e_minus_5_is_lost(gain, power):
    """Each channel and the target have a real part just under that size, and an imaginary part just over it."""
    H, G, noise = gain * np.array([[0.9 + 2j], [0.8 - 3j]]), gain * np.array([[0.9 + 3j], [-0.7j]]), gain**2 * power
    link, given = cicore.Link(H, G, user_noise=noise, radar_noise=noise), {"sinr": 1.0, "inr": 0.01}
    for problem in (
        cicore.CILeastSquares(link, [1], order=2, target=np.array([0.9 + 2j, -0.5]) * power**0.5, **given),
        cicore.SDRPowerMin(link, **given),
        cicore.SDRRobustPowerMin(link, errors=cicore.ErrorBounds(0.01 * gain), **given),
    ):
        assert cicore.to_cvxpy(problem).solve(cp.CLARABEL) == pytest.approx(
            settled(problem).value, rel=3 * LOOSE, abs=0
        )


@pytest.mark.covers("feasible")
@given(generators, st.sampled_from(["power", "squares", "t"]), st.integers(1, 3))
def test_cvxpy_finds_the_same_value_for_any_program(rng, objective, L):
    program = planted(rng, objective, L)[0]
    value = cicore.to_cvxpy(program).solve(solver="CLARABEL") ** (2 if objective == "t" else 1)
    assert value == pytest.approx(solved(program).value, rel=CLOSE, abs=1e-7)


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy])
def test_a_model_and_its_copy_give_their_value_in_the_users_units_everywhere(duplicate):
    model = cicore.to_cvxpy(cicore.CIPowerMin(cicore.Link([[2e-5], [1e-5]]), [1j], order=4, sinr=20.0))
    for each in (model, duplicate(model)):
        values = each.solve(cp.CLARABEL), each.solution.opt_val, np.linalg.norm(each.var_dict["x"].value) ** 2
        assert values == pytest.approx([4e10] * 3, rel=LOOSE)
