"""The pytest options that point the conformance properties at another implementation, and their summary."""

import contextlib
import os
import shlex
import textwrap
from pathlib import Path

import pytest

from cicore import InputError
from cicore.cli.case_flags import add_flags, choices_in
from cicore.conformance.grading.accuracy import Accuracy
from cicore.conformance.reports.paragraphs import advice, findings
from cicore.conformance.reports.scorecard import overall
from cicore.exchange.cases import maximised
from cicore.model.problems import PROBLEMS
from verification.implementation.adapters import CICORE, load
from verification.implementation.combining import combined, unpacked

PROPERTIES = Path(__file__).resolve().with_name("test_conformance.py")


def suite_path():
    """The folder to give pytest, as short as it can be, and with no backslash for a shell to take."""
    folder = PROPERTIES.parents[1]
    with contextlib.suppress(ValueError):  # on Windows, no relative path leads to another drive
        folder = Path(os.path.relpath(folder))
    return folder.as_posix()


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
    group.addoption("--problems", metavar="NAMES", help="all, or some formulations with commas between")
    add_flags(group.addoption)


def pytest_configure(config):
    config.addinivalue_line("markers", "extreme: a conformance property that needs --extreme")
    config.addinivalue_line("markers", "family(name): a conformance property that some choices of cases rule out")
    name = config.getoption("implementation")
    try:
        accuracy = Accuracy(config.getoption("tolerance"), config.getoption("gap_db"))
        config.option.strict_phase |= bool(name and config.getoption("strict", False))  # as in `cicore vectors`
        choices = choices_in(config.option)
        asked = config.getoption("problems") or (None if name else "all")  # an adapter may predate the newer ones
        names = [kind for kind in choices.formulations(asked) if kind in PROBLEMS]
        if not names:
            raise InputError("--problems: pytest judges precoders only; `cicore vectors` has the radar's formulas")
        implementation = CICORE if name is None else load(name, config.invocation_params.dir)
    except InputError as error:
        raise pytest.UsageError(str(error)) from None
    config.pluginmanager.register(Conformance(implementation, accuracy, choices, names), "cicore-conformance")


class Conformance:
    """Tests pass their findings on in `user_properties`, which also reach the summary from xdist's workers."""

    def __init__(self, implementation, accuracy, choices, names):
        self.subject, self.asked, self.chosen = implementation, accuracy, choices
        self.foreign = implementation is not CICORE
        self.reports = {name: [] for name in names}

    @pytest.fixture
    def choices(self):
        return self.chosen

    @pytest.fixture
    def implementation(self):
        return self.subject

    @pytest.fixture
    def accuracy(self):
        return self.asked

    def pytest_generate_tests(self, metafunc):
        if "conclude" in metafunc.fixturenames and metafunc.definition.path.resolve() == PROPERTIES:
            metafunc.parametrize("name", self.reports)

    def pytest_report_collectionfinish(self):
        if self.foreign:
            return f"cicore is drawing and solving problems for {self.subject.name}; each dot is dozens of them."
        return "With Numba installed, the first run compiles for about a minute, so some tests will seem to pause."

    def pytest_ignore_collect(self, collection_path):
        path = collection_path.resolve()
        return True if self.foreign and not PROPERTIES.is_relative_to(path) else None

    def pytest_collection_modifyitems(self, config, items):
        def wanted(item):
            if item.get_closest_marker("extreme") and self.foreign and not config.getoption("extreme"):
                return False
            if family := item.get_closest_marker("family"):
                never = family.args == ("infeasible",) and maximised(PROBLEMS[item.callspec.params["name"]])
                if never or not self.chosen.allows(*family.args):
                    return False
            return not self.foreign or item.path.resolve() == PROPERTIES

        if dropped := [item for item in items if not wanted(item)]:
            config.hook.pytest_deselected(items=dropped)
            items[:] = filter(wanted, items)

    def pytest_runtest_logreport(self, report):
        if (plain := dict(report.user_properties).get("card")) and report.when != "teardown":
            test = unpacked(plain)
            self.reports[test.card.problem].append(test)

    def cards(self):
        return [combined(reports) for reports in self.reports.values() if reports]

    def pytest_sessionfinish(self, session):
        cards = self.cards()
        if self.foreign and cards and overall(cards) != "passed" and session.exitstatus == pytest.ExitCode.OK:
            session.exitstatus = pytest.ExitCode.TESTS_FAILED

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_terminal_summary(self, terminalreporter):
        if self.foreign:  # the table says it better than a line for each skipped test
            terminalreporter.reportchars = terminalreporter.reportchars.replace("s", "")
        result = yield
        if self.foreign and (cards := self.cards()):
            self._summarise(terminalreporter, cards)
        return result

    def _summarise(self, terminal, cards):
        terminal.section(f"conformance of {self.subject.name}")
        for card in cards:
            word, answered, declined = card.verdict, card.answered, card.declined
            terminal.write(f"{card.problem:26}")
            terminal.write(f"{word:14}", green=word == "passed", red=word == "failed", yellow=word == "inconclusive")
            counts = f"{answered} problems answered" if answered else ""
            terminal.line(counts + (f", {declined} declined" if answered and declined else ""))
        command = shlex.join(["pytest", suite_path(), "--implementation", self.subject.name])
        for paragraph in findings(cards) + advice(cards, command):
            terminal.line("")
            for part in paragraph.splitlines():
                terminal.line(part if part.startswith(" ") else textwrap.fill(part, 100, break_on_hyphens=False))
        if overall(cards) == "not covered":
            terminal.line("FAILED: it raised NotImplementedError for every problem, so it covers nothing.", red=True)
        elif overall(cards) == "inconclusive":
            terminal.line("INCONCLUSIVE: nothing failed, but too little was judged, so the exit status is 1.", red=True)
