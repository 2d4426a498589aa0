"""The properties can fail: none has an exception or a filter that a broken solver slips through."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import cicore
from verification import oracles
from verification.plugins import sabotage
from verification.support.nominal import each_kind, power_bound, settled_or_excused

ROOT = Path(__file__).parents[2]


def test_every_property_fails_when_the_solver_gives_up_on_half_of_its_problems():
    folders = [f"verification/{name}" for name in ("claims", "solvers", "errata", "model", "api/test_to_cvxpy.py")]
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-p", sabotage.__name__, "-p", "no:cacheprovider", *folders],
        cwd=ROOT,
        env={name: value for name, value in os.environ.items() if not name.startswith("PYTEST_")},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert int(re.search(r"(\d+) passed", done.stdout)[1]) >= 70


@each_kind()
def test_giving_up_with_the_right_multipliers_is_not_excused_on_an_ordinary_problem(kind, monkeypatch):
    """The radar hears the user, so in P1 and P4 v = 0 at the optimum, which seems to certify infinite power."""
    given = {"symbols": [1], "order": 4} if kind.symbol_level else {}
    given |= {"budget": 100.0} if kind.objective == "interference" else {"inr": 100.0}
    solution = cicore.solve(kind(cicore.Link(np.ones((2, 1)), np.ones((2, 1))), sinr=2.0, **given))
    assert power_bound(solution.problem, solution.dual) <= oracles.power(solution.answer) * (1 + 1e-5)
    monkeypatch.setattr(cicore, "solve", lambda *_: sabotage.gives_up(solution))
    with pytest.raises(AssertionError):
        settled_or_excused(solution.problem)
