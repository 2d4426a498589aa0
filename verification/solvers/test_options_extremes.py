"""With any options, on extreme channels, a status is still true."""

import pytest
from hypothesis import given

from verification.options import EVERY, varied
from verification.oracles import lagrangian
from verification.plugins.coverage import count
from verification.strategies import EXTREME, plenty, source
from verification.support.any_options import (
    ABSENT_RADAR,
    assert_status_is_true,
    attempt,
    count_options,
    floor,
    power_scale,
)

pytestmark = ABSENT_RADAR


@plenty
@pytest.mark.covers("feasible", "infeasible", "strict", "orders", "block", "active Ball")
@pytest.mark.tolerates(unsettled=0.05)
@given(varied(EVERY, EXTREME))
def test_with_any_options_no_status_is_false_on_extreme_channels(problem):
    """Rounding can drown both bounds, but only once the power is shown to be 100 dB too high, or γ to be nil."""
    count_options(solution := attempt(problem))
    unsettled = not (solution.optimal or solution.infeasible)
    count(feasible=solution.optimal, infeasible=solution.infeasible, unsettled=unsettled)
    assert_status_is_true(solution)
    if unsettled:
        nil = problem.maximised and lagrangian.bound(problem, solution.dual) < floor(problem)
        assert nil or lagrangian.power_bound(problem, solution.dual) > 1e10 * power_scale(problem), source(problem)
