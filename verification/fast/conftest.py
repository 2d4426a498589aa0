"""These tests skip without Numba, and without the folder that they test."""

from importlib.util import find_spec

import pytest

from verification.plugins.extras import needs


@pytest.fixture(autouse=True, scope="session")
def _compiled_code():
    if find_spec("cicore.fast") is None:
        pytest.skip("cicore/fast has been deleted")
    needs("numba")
