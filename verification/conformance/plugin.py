"""The pytest options that point the conformance properties at another implementation, and their summary."""

import textwrap
from pathlib import Path

import pytest

from cicore import InputError
from cicore.conformance.scorecard import findings, overall
from cicore.conformance.scoring import Accuracy
from cicore.exchange.cases import PRECODERS
from verification.conformance.implementation import CICORE, load

FOLDER = Path(__file__).resolve().parent


def pytest_addoption(parser):
    group = parser.getgroup("cicore", "checking another implementation")
    group.addoption(
        "--implementation",
        metavar="MODULE:FUNCTION",
        help="run only the conformance properties, on package.module:function or path/to/file.py:function",
    )
    group.addoption("--tolerance", type=float, help="the relative violation and gap allowed (1e-4; 5e-4 for P11)")
    group.addoption("--gap-db", type=float, help="pass feasible answers up to this many dB above the optimum")
    group.addoption("--extreme", action="store_true", help="add extreme scales and ill-conditioned channels")


def pytest_configure(config):
    config.addinivalue_line("markers", "extreme: a conformance property that needs --extreme")
    name = config.getoption("implementation")
    try:
        accuracy = Accuracy(config.getoption("tolerance"), config.getoption("gap_db"))
        implementation = CICORE if name is None else load(name, config.invocation_params.dir)
    except InputError as error:
        raise pytest.UsageError(str(error)) from None
    config.pluginmanager.register(Conformance(implementation, accuracy), "cicore-conformance")


class Conformance:
    """Tests pass their findings on in `user_properties`, which also reach the summary from xdist's workers."""

    def __init__(self, implementation, accuracy):
        self.subject, self.asked = implementation, accuracy
        self.foreign = implementation is not CICORE
        self.outcomes = {name: [] for name in PRECODERS}
        self.cards = {}
        self.declined = dict.fromkeys(PRECODERS, 0)
        self.answered = dict.fromkeys(PRECODERS, 0)

    @pytest.fixture
    def implementation(self):
        return self.subject

    @pytest.fixture
    def accuracy(self):
        return self.asked

    def pytest_ignore_collect(self, collection_path):
        path = collection_path.resolve()
        return True if self.foreign and not (path.is_relative_to(FOLDER) or FOLDER.is_relative_to(path)) else None

    def pytest_collection_modifyitems(self, config, items):
        def wanted(item):
            if item.get_closest_marker("extreme") and self.foreign and not config.getoption("extreme"):
                return False
            return not self.foreign or item.path.resolve().is_relative_to(FOLDER)

        if dropped := [item for item in items if not wanted(item)]:
            config.hook.pytest_deselected(items=dropped)
            items[:] = filter(wanted, items)

    def pytest_runtest_logreport(self, report):
        found = dict(report.user_properties)
        name = found.get("formulation")
        if name is None or report.when != "call":
            return
        self.outcomes[name].append(report.outcome)
        self.answered[name] += found.get("answered", 0)
        self.declined[name] += found.get("declined", 0)
        if "card" in found:
            self.cards[name] = found["card"]

    def verdicts(self):
        ran = {name: outcomes for name, outcomes in self.outcomes.items() if outcomes}
        return {
            name: next((verdict for verdict in ("failed", "passed") if verdict in outcomes), "not covered")
            for name, outcomes in ran.items()
        }

    def pytest_sessionfinish(self, session):
        verdicts = list(self.verdicts().values())
        if self.foreign and verdicts and not overall(verdicts) and session.exitstatus == pytest.ExitCode.OK:
            session.exitstatus = pytest.ExitCode.TESTS_FAILED

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_terminal_summary(self, terminalreporter):
        if self.foreign:  # the table says it better than a line for each skipped test
            terminalreporter.reportchars = terminalreporter.reportchars.replace("s", "")
        result = yield
        if self.foreign and (verdicts := self.verdicts()):
            self._summarise(terminalreporter, verdicts)
        return result

    def _summarise(self, terminal, verdicts):
        terminal.section(f"conformance of {self.subject.name}")
        for name, verdict in verdicts.items():
            terminal.write(f"{name:20}")
            terminal.write(f"{verdict:13}", green=verdict == "passed", red=verdict == "failed")
            counts = f"{self.answered[name]} problems answered" if self.answered[name] else ""
            counts += f", {self.declined[name]} declined" if counts and self.declined[name] else ""
            terminal.line(counts)
        for paragraph in findings([self.cards[name] for name in verdicts if name in self.cards]):
            terminal.line("")
            for part in paragraph.splitlines():
                terminal.line(textwrap.fill(part, 100))
        if set(verdicts.values()) == {"not covered"}:
            terminal.line("FAILED: it raised NotImplementedError for every problem, so it covers nothing.", red=True)
