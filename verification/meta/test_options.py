"""What the strategy for options draws."""

import inspect

import numpy as np
import pytest
from hypothesis import given, settings

import cicore
from verification.options import EVERY, varied
from verification.strategies import WELL_POSED


def optional_arguments(problem):
    """Whether each argument with a default has another value, for a problem, its link and its errors."""
    # Without regions, least squares needs no `sinr`. `support/squared_errors.py` draws those problems, and `CIMseMin`.
    left_out = {"denoise", "regions"} | ({"sinr"} if problem.objective == "distance" else set())
    for owner in (problem, problem.link, *[getattr(problem, "errors", None)] * ("errors" in problem.fields)):
        for name, parameter in inspect.signature(type(owner).__init__).parameters.items():
            if parameter.default is not parameter.empty and name not in left_out:
                value = getattr(owner, name)
                yield name, bool(value) if isinstance(value, tuple) else bool(np.any(value != parameter.default))


def test_the_strategy_draws_every_problem_that_has_a_standard_form():
    kinds = [kind for kind in vars(cicore).values() if isinstance(kind, type) and issubclass(kind, cicore.Problem)]
    assert set(kinds) - set(EVERY) == {cicore.Problem, cicore.SDRRobustPowerMin, cicore.CIMseMin}


@pytest.mark.parametrize("kind", EVERY, ids=lambda kind: kind.__name__)
def test_the_strategy_draws_every_optional_argument_both_present_and_absent(kind):
    seen = set()

    @settings(max_examples=60, derandomize=True)
    @given(varied(kind, WELL_POSED))
    def collect(problem):
        seen.update(optional_arguments(problem))

    collect()
    assert {"G", "F", "peak", "subject_to"} <= {name for name, _ in seen}
    assert {(name, not present) for name, present in seen} == seen
