"""Hypothesis profiles: `quick` by default, and `--hypothesis-profile thorough` for a long random search."""

import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

_common = {"deadline": None, "suppress_health_check": [HealthCheck.too_slow], "print_blob": True}
settings.register_profile("quick", max_examples=40, derandomize=True, database=None, **_common)
settings.register_profile("thorough", max_examples=1000, derandomize=False, **_common)
settings.load_profile("quick")


@pytest.fixture(autouse=True, scope="session")
def _examples_that_do_not_depend_on_the_order_of_tests():
    """Hypothesis also draws the literals of whichever modules happen to be loaded, and has no setting to stop that."""
    with pytest.MonkeyPatch.context() as patch:
        if settings().derandomize and hasattr(providers, "Constants"):
            patch.setattr(providers, "_get_local_constants", providers.Constants, raising=False)
        yield


@pytest.fixture(autouse=True, scope="session")
def _the_garbage_collector_skips_the_modules_and_the_thousands_of_tests():
    gc.freeze()


@pytest.fixture(autouse=True, scope="session")
def _child_processes_import_this_checkout_even_if_it_is_not_installed():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(Path(__file__).parents[1]), prepend=os.pathsep)
        yield
