import pytest

from cicore.model import dual


@pytest.fixture(autouse=True)
def forget_layouts():
    """A remembered layout would hide a fault that `mutmut` plants in the code which makes it."""
    dual.layout.cache_clear()
