"""The semidefinite relaxations of P0 and P1 are tight: they have the cone form's value, and a solution of rank one."""

import numpy as np
import pytest
from hypothesis import given

import cicore
from cicore.model.solvable import Run
from cicore.solvers.sdr import nominal
from cicore.solvers.sdr.reduction import reduce
from verification import oracles
from verification.plugins.coverage import count, record
from verification.strategies import ORDINARY, WELL_POSED, problems
from verification.support.nominal import settled

P0, P1 = cicore.SDRPowerMin, cicore.SDRInterferenceMin


def relaxation(problem):
    """The matrices T_k (K, N, N) as the solver leaves them, before any beam is extracted."""
    member = Run.whole(problem).letters
    reduced = reduce(member)
    *_, last = nominal.relax(member, reduced)
    return reduced.unit * reduced.basis @ last.covariances @ reduced.basis.conj().T


def heard(channels, T):
    """[c, k] is channel_cᵀ T_k conj(channel_c)."""
    return np.einsum("nc,knm,mc->ck", channels, T, channels.conj()).real


@pytest.mark.parametrize("kind", [P0, P1])
@pytest.mark.covers("feasible", "active", "infeasible")
def test_the_relaxation_and_the_cone_form_agree_and_each_certifies_the_other_right(kind):
    @given(problems(kind, (*WELL_POSED, *ORDINARY, "badly-scaled")))
    def check(problem):
        relaxed, cone = cicore.solve(problem, "sdr"), cicore.solve(problem, "conic")
        assert relaxed.status == cone.status != "failed"
        if record(relaxed):
            assert relaxed.optimal
            assert oracles.violation(problem, relaxed.beamformers) <= 1e-6
            difference = oracles.objective(problem, relaxed.beamformers) - oracles.objective(problem, cone.beamformers)
            assert abs(difference) <= 1e-5 * oracles.objective_unit(problem, cone.value)
            assert cicore.certify(problem, relaxed.beamformers, cone.dual, 1e-5).optimal
            assert cicore.certify(problem, cone.beamformers, relaxed.dual, 1e-5).optimal

    check()


@pytest.mark.parametrize("kind", [P0, P1])
@pytest.mark.covers("feasible", "active", "rank one")
def test_dropping_the_rank_constraint_gains_nothing_and_the_matrices_have_rank_one(kind):
    @given(problems(kind, WELL_POSED))
    def check(problem):
        cone, link = cicore.solve(problem, "conic"), problem.link
        if not record(cone):
            return
        T = relaxation(problem)
        users, leaks, values = heard(link.H, T), heard(oracles.radar_channel(link), T).sum(1), np.linalg.eigvalsh(T)
        others = users.sum(1) - users.diagonal()
        assert np.all(users.diagonal() >= problem.sinr * (others + oracles.noise(problem)) * (1 - 1e-6))
        assert np.all(leaks <= oracles.limits(problem) ** 2 * (1 + 1e-6) + 1e-9)
        assert values.sum() <= getattr(problem, "budget", np.inf) * (1 + 1e-6)
        value = values.sum() if kind is P0 else leaks.sum()
        assert abs(value - cone.value) <= 1e-5 * oracles.objective_unit(problem, cone.value)
        # With budget to spare, P1 may pour power where nobody hears it, and so has minimisers of any rank.
        unique = kind is P0 or cone.value > 1e-3
        count(**{"rank one": unique})
        if unique:
            assert np.all(np.abs(values[:, :-1]) <= 1e-5 * values[:, -1:])

    check()


@pytest.mark.covers("silent")
@given(problems(P1, WELL_POSED, radar=True, budget=1e6))
def test_with_budget_to_spare_p1_returns_the_least_power_that_the_radar_cannot_hear(problem):
    G = problem.link.G
    least = oracles.least_sdr_power(problem, np.linalg.svd(G.T)[2][G.shape[1] :].conj().T)
    count(silent=least is not None)
    if least is not None:
        assert settled(problem, "sdr").power == pytest.approx(least, rel=1e-6)


@pytest.mark.parametrize("budget", [30.0, 1e3, 1e6])
def test_p1_returns_the_least_power_also_where_the_radar_must_hear_something(budget):
    """The radar hears user 0 as the user does, and not user 1, who could be sent any power above 4/0.5²."""
    solution = cicore.solve(P1(cicore.Link([[1, 0], [0, 0.5]], [[3], [0]]), sinr=4.0, budget=budget), "sdr")
    assert solution.optimal
    assert (solution.value, solution.power) == pytest.approx((3**2 * 4, 4 + 16), rel=1e-6)
