"""A pytest plugin that ends the run with a table of the project's six claims, as measured in that run.

    @pytest.mark.kkt
    @given(problems(cicore.CIPowerMin))
    def test_something(problem):
        ...
        holds("kkt", problem, stationarity=(residual, tolerance), slackness=(residual, tolerance))

`holds` asserts wherever it is called, and counts toward the table in a test that bears the claim's marker.
The figures travel in the test's report, so they reach the summary from pytest-xdist's workers too.
"""

import datetime
import math
import platform
import subprocess
import textwrap
from pathlib import Path

import pytest

CLAIMS = {
    "kkt": "KKT conditions",
    "duality_gap": "Duality gap",
    "corollary_1": "Corollary 1",
    "ci_feasibility": "CI feasibility",
    "worst_case": "Robust worst case",
    "detection": "P_D, exact formula",
}
"""Each claim's marker and title."""

PRINTED = "printed"
"""The paper's (46) has a row of its own under the last claim. It is an approximation, so its error is far larger."""
TITLES = CLAIMS | {PRINTED: "P_D, paper's (46)"}

_measured = {}


def holds(claim, problem, **conditions):
    """Assert of one example that no residual passes its tolerance. Each condition is (residual, tolerance)."""
    __tracebackhide__ = True
    pairs = {name: [float(residual), float(tolerance)] for name, (residual, tolerance) in conditions.items()}
    _add(_measured, claim, {"problems": [_label(problem)], "examples": 1, "worst": max(pairs.values(), key=_share)})
    for name, (residual, tolerance) in pairs.items():
        assert residual <= tolerance, f"{TITLES[claim]}, {name}: {residual:.3g} against a tolerance of {tolerance:.3g}"


def _claim_of(row):
    return "detection" if row == PRINTED else row


def _label(problem):
    """The paper's name for a problem, if it has one."""
    names = getattr(problem, "aliases", ())
    return next((name for name in names if name[1:].isdigit()), type(problem).__name__)


def _share(pair):
    """How much of its tolerance a residual takes. A NaN takes more than all."""
    residual, tolerance = pair
    return 0.0 if residual <= 0 else residual / tolerance if tolerance and residual > 0 else math.inf


def _add(totals, claim, found):
    before = totals.get(claim, {"problems": [], "examples": 0, "worst": found["worst"]})
    totals[claim] = {
        "problems": sorted({*before["problems"], *found["problems"]}, key=lambda name: (len(name), name)),
        "examples": before["examples"] + found["examples"],
        "worst": max(before["worst"], found["worst"], key=_share),
    }


def pytest_configure(config):
    for marker, title in CLAIMS.items():
        config.addinivalue_line("markers", f"{marker}: a test of the claim '{title}'")
    config.pluginmanager.register(_Table())


def pytest_collection_modifyitems(items):
    for item in items:
        if marked := [claim for claim in CLAIMS if item.get_closest_marker(claim)]:
            item.user_properties.append(("claims", marked))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    _measured.clear()
    marked = dict(item.user_properties).get("claims", ())
    try:
        result = yield
    finally:
        if found := {row: figures for row, figures in _measured.items() if _claim_of(row) in marked}:
            item.user_properties.append(("measured", found))
    if idle := [claim for claim in marked if claim not in found]:
        pytest.fail(f"the test is marked {idle[0]}, but measured nothing for it", pytrace=False)
    return result


def _citation(config):
    """What a reader needs in order to repeat the run."""
    from cicore import __version__

    today = datetime.datetime.now(datetime.UTC).date()
    profile = config.getoption("--hypothesis-profile", None) or "quick"
    system = f"Python {platform.python_version()} on {platform.system()}"
    return f"cicore {__version__}, commit {_commit()}, {today}, profile {profile}, {system}"


def _commit():
    """It ends in "-dirty" if a tracked file has changed since."""
    root = Path(__file__).parents[2]
    command = ["git", "--git-dir=.git", "describe", "--always", "--dirty", "--exclude=*"]
    try:
        return subprocess.run(command, cwd=root, capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):  # a download with no history, or a machine with no git
        return "unknown"


class _Table:
    def __init__(self):
        self.totals, self.failed = {}, set()

    def pytest_runtest_logreport(self, report):
        found = dict(report.user_properties)
        if report.failed:
            self.failed.update(found.get("claims", ()))
        if report.when == "call":
            for claim, figures in found.get("measured", {}).items():
                _add(self.totals, claim, figures)

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_terminal_summary(self, terminalreporter):
        result = yield  # the list of skips comes first, so that the table is last
        if self.totals or self.failed:
            terminalreporter.section("the six claims, as measured in this run")
            terminalreporter.line(_citation(terminalreporter.config))
            terminalreporter.line(
                self._row("claim", "pytest -m", "examples", "worst", "allowed", "verdict", "problems")
            )
            for row in TITLES:
                terminalreporter.line(self._row(*self._cells(row)), red=_claim_of(row) in self.failed)
        return result

    def _cells(self, row):
        claim, passed = _claim_of(row), "roughly" if row == PRINTED else "holds"
        verdict = "FAILS" if claim in self.failed else passed if row in self.totals else "not run"
        found = self.totals.get(row, {"problems": [], "examples": 0, "worst": None})
        worst = [f"{max(figure, 0):.1e}" for figure in found["worst"]] if found["worst"] else ["", ""]
        return TITLES[row], claim, f"{found['examples']:,}", *worst, verdict, " ".join(found["problems"])

    @staticmethod
    def _row(title, marker, examples, worst, allowed, verdict, problems):
        start = f"{title:20}{marker:15}{examples:>8}{worst:>9}{allowed:>9}  {verdict:9}"
        return (start + f"\n{'':{len(start)}}".join(textwrap.wrap(problems, 34))).rstrip()
