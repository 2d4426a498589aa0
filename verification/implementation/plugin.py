"""The pytest options that point the conformance properties at another implementation, and their summary."""

import os
import shlex
import textwrap
from pathlib import Path

import pytest

from cicore import InputError
from cicore.cli.case_flags import add_flags, choices_in
from cicore.conformance.diagnosis.mistakes import MISTAKES
from cicore.conformance.grading.scoring import Accuracy
from cicore.conformance.reports.scorecard import advice, findings, overall, verdict
from cicore.exchange.cases import maximised
from cicore.model.problems import PROBLEMS
from verification.implementation.adapters import CICORE, load

PROPERTIES = Path(__file__).resolve().with_name("test_conformance.py")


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
        found = dict(report.user_properties)
        if "card" in found and report.when != "teardown":
            self.reports[found["formulation"]].append(found)

    def cards(self):
        return [combined(reports) for reports in self.reports.values() if reports]

    def pytest_sessionfinish(self, session):
        verdicts = [card["verdict"] for card in self.cards()]
        if self.foreign and verdicts and not overall(verdicts) and session.exitstatus == pytest.ExitCode.OK:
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
            word, answered, declined = card["verdict"], card["answered"], card["declined"]
            terminal.write(f"{card['problem']:26}")
            terminal.write(f"{word:14}", green=word == "passed", red=word == "failed", yellow=word == "inconclusive")
            counts = f"{answered} problems answered" if answered else ""
            terminal.line(counts + (f", {declined} declined" if answered and declined else ""))
        command = shlex.join(["pytest", os.path.relpath(PROPERTIES.parents[1]), "--implementation", self.subject.name])
        for paragraph in findings(cards) + advice(cards, command):
            terminal.line("")
            for part in paragraph.splitlines():
                terminal.line(part if part.startswith(" ") else textwrap.fill(part, 100, break_on_hyphens=False))
        verdicts = {card["verdict"] for card in cards}
        if verdicts == {"not covered"}:
            terminal.line("FAILED: it raised NotImplementedError for every problem, so it covers nothing.", red=True)
        elif "inconclusive" in verdicts and "failed" not in verdicts:
            terminal.line("INCONCLUSIVE: nothing failed, but too little was judged, so the exit status is 1.", red=True)


def combined(reports):
    """One card from those of a formulation's tests. The vectors lead, so a verdict is as `cicore check` gives it."""
    reports = sorted(reports, key=lambda report: report["vectors"] != "standard")
    cards = [report["card"] for report in reports]
    totals = {key: sum(card[key] for card in cards) for key in ("passed", "failed", "cases", "not_covered")}
    word = verdict(totals["passed"], totals["failed"], totals["cases"])
    lead = cards[0] if reports[0]["vectors"] == "standard" else cards[0] | totals
    if word == "failed":
        failures = [card for card in cards if card["failed"]]
        lead = next((card for card in failures if card["diagnoses"]), failures[0])
    elif word == "passed" and reports[0]["vectors"] == "standard" and lead["verdict"] != "passed":
        word = "inconclusive"
    passing = [card for card in cards if card["passed"]] or [lead]
    return lead | {
        "verdict": word,
        "answered": totals["cases"] - totals["not_covered"],
        "declined": totals["not_covered"],
        **left_open(passing),
        "suggestion": next((card["suggestion"] for card in cards if card["suggestion"]), None),
    }


def left_open(cards):
    """What none of the cards could have caught. A mistake that is open as a whole is open in each of its forms."""

    def forms(card):
        whole = [MISTAKES[name].variants(card["problem"]) for name in card["uncaught"] if name in MISTAKES]
        return card["uncaught_forms"] + [form.says for variants in whole for form in variants if not form.radar]

    names = [name for name in cards[0]["uncaught"] if all(name in card["uncaught"] for card in cards)]
    told = forms({"problem": cards[0]["problem"], "uncaught": names, "uncaught_forms": []})
    rest = [form for form in forms(cards[0]) if form not in told and all(form in forms(card) for card in cards)]
    return {"uncaught": names, "uncaught_forms": rest}
