"""The tests run on Windows and under Wine. Those that need what the system cannot do skip, and say what that is."""

import ctypes
import sys
from concurrent.futures import ProcessPoolExecutor

import pytest

WINE = sys.platform == "win32" and hasattr(ctypes.windll.ntdll, "wine_get_version")


@pytest.fixture(autouse=WINE)
def _no_pool_of_processes(monkeypatch):
    def skip(*_, **__):
        pytest.skip("Python's own process pools hang in Wine")

    monkeypatch.setattr(ProcessPoolExecutor, "__init__", skip)


def symbolic_link(link, target):
    """Windows makes one only for some users, and Wine reports success without making any."""
    try:
        link.symlink_to(target)
    except OSError:
        if sys.platform != "win32":
            raise
    if not link.is_symlink():
        pytest.skip("this system makes no symbolic links")
    return link
