"""Problems for the robustness properties."""

import numpy as np
from hypothesis import note, settings
from hypothesis import strategies as st

import cicore
from verification import oracles
from verification.oracles import balls
from verification.strategies import FAMILIES, WELL_POSED, generators, problems, source
from verification.support.nominal import attempt

P13, P11 = cicore.CIRobustPowerMin, cicore.SDRRobustPowerMin
many = settings(max_examples=max(120, settings().max_examples))
"""For a property that asks for a large share of one kind of example, since Hypothesis draws like ones in runs."""


def robust(kind, families=(*WELL_POSED, *FAMILIES), **fixed):
    """A robust problem. P11's are kept small, since each is a semidefinite program."""
    small = {"max_users": 3, "max_radar": 2} if kind is P11 else {}
    return problems(kind, families, **small, **fixed)


@st.composite
def uncertain(draw, kind, **fixed):
    """A well-posed problem with a radar, every one of whose channels has an error."""
    problem = draw(robust(kind, WELL_POSED, radar=True, **fixed))
    share, link = draw(st.sampled_from([0.003, 0.01, 0.03])), problem.link
    radii = (share * np.linalg.norm(channel, axis=0) for channel in (link.H, link.G))
    return problem.replace(errors=cicore.ErrorBounds(*radii, share))


@st.composite
def pinched(draw, problems):
    """Most of these problems get an uncertain radar, and a limit just below what they would cause without one.

    A limit drawn blindly is nearly always slack or out of reach, and then a wrong margin for the radar goes unseen.
    """
    problem, rng = draw(problems), draw(generators)
    link = problem.link
    if rng.random() < 0.2 or not link.M:
        return problem
    radius = rng.choice([0.001, 0.003, 0.01]) * np.linalg.norm(link.G, axis=0)
    free = problem.replace(errors=cicore.ErrorBounds(problem.errors.h, radius, problem.errors.f), inr=np.inf)
    if not (solution := attempt(free)).optimal:
        return problem
    loud, quiet = (balls.guarded_leaks(free, solution.answer, share) for share in (1.0, rng.choice([0.7, 0.9])))
    chosen = np.arange(link.M) == np.argmax((loud - quiet) / np.maximum(loud, 1e-300))
    problem = free.replace(inr=np.where(chosen, quiet, 3 * loud) ** 2 / link.radar_noise)
    note(f"pinched: {source(problem)}")
    return problem


def radar_binds(solution):
    """An antenna whose channel has an error is at its limit."""
    problem = solution.problem
    if not solution.optimal:
        return False
    at_limit = balls.guarded_leaks(problem, solution.answer) >= oracles.limits(problem) * (1 - 1e-4)
    return bool(np.any(at_limit & (balls.radii(problem).G > 0)))


def with_multipliers(problem):
    """In P11 a limit of 0 has no finite multiplier. The relaxation's own tests cover it."""
    return np.all(oracles.limits(problem) > 0)


def nominal(problem):
    """The same problem with its channels taken as exact."""
    kind = cicore.CIPowerMin if problem.symbol_level else cicore.SDRPowerMin
    return kind(**{name: value for name, value in problem.arguments.items() if name not in ("errors", "bound")})


def assert_no_dearer(cheap, dear):
    """The first solution's power is not above the second's. Infeasible counts as infinitely dear."""
    assert {cheap.status, dear.status} <= {"optimal", "infeasible"}
    assert cheap.certificate.lower_bound <= dear.value * (1 + 10 * dear.certificate.tol)
    if cheap.optimal:
        assert cheap.value <= dear.value * (1 + 10 * dear.certificate.tol)
