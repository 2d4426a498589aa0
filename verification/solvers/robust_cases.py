"""Problems for the robustness properties."""

import numpy as np
from hypothesis import strategies as st

import cicore
from verification.strategies import FAMILIES, WELL_POSED, problems

P13, P11 = cicore.CIRobustPowerMin, cicore.SDRRobustPowerMin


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
