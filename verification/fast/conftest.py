"""These tests skip without Numba."""

import pytest

from verification.plugins.extras import needs


@pytest.fixture(autouse=True, scope="session")
def _compiled_code():
    needs("numba")
