"""Python and pytest in a process of their own, as a user starts them."""

import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def python(folder, *arguments):
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST_")}
    return subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=folder,
        env=environment | {"PYTHONIOENCODING": "utf-8"},
        capture_output=True,
        encoding="utf-8",
    )


def suite(folder, implementation, *flags):
    arguments = ("--implementation", implementation, "-p", "no:cacheprovider", *flags)
    return python(folder, "-m", "pytest", ROOT / "verification", *arguments)


def verdicts(output):
    return dict(re.findall(r"^(\w+Min) +(passed|failed|inconclusive|not covered)", output, re.MULTILINE))
