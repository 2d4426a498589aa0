"""Public channel files, which are not part of the project. `docs/verification.md` says where they come from."""

import os
from pathlib import Path

import pytest

FOLDER = Path(os.environ.get("CICORE_DATA") or Path(__file__).resolve().parents[3] / "shared" / "data")


def public_data(name):
    """The path of one file. The test skips if it is absent."""
    if not (FOLDER / name).exists():
        pytest.skip(f"needs the public file {name}, in the folder that CICORE_DATA names: see docs/verification.md")
    return FOLDER / name
