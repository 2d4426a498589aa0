"""A pytest plugin that shares a long run among the cores, for those who do not have pytest-xdist.

Each helper is the same pytest command in another process. A process takes a test file by making a folder for it,
which only one can do, and a helper leaves its reports there. The first process shows them as its own, and at the end
runs whatever has not been reported. So a helper that dies costs time, and loses no test.
"""

import argparse
import hashlib
import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

LONG_RUN = 1000
"""Fewer tests than this are not worth collecting twice."""
MOST_PROCESSES = 4


def pytest_addoption(parser):
    parser.addoption("--processes", type=int, help="how many processes share the tests; 1 runs them in order")
    parser.addoption("--helping", type=Path, help=argparse.SUPPRESS)


def _processes(session):
    option = session.config.option
    if option.collectonly or option.usepdb or session.testsfailed or hasattr(session.config, "workerinput"):
        return 1
    if option.processes is not None:
        return option.processes
    if hasattr(option, "numprocesses") or option.capture == "no" or len(session.items) < LONG_RUN:
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, MOST_PROCESSES)


def pytest_runtestloop(session):
    if folder := session.config.option.helping:
        _help(session, folder)
    elif (processes := _processes(session)) > 1:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            _lead(session, Path(folder), processes - 1)
    else:
        return None
    return True


def _places(session, folder):
    """The tests of each file, under a folder that is named after them all. Processes that disagree share nothing."""
    files = {}
    for item in session.items:
        files.setdefault(item.path, []).append(item)
    names = ("\n".join(item.nodeid for item in items).encode() for items in files.values())
    return {
        folder / hashlib.sha256(name).hexdigest()[:16]: items for name, items in zip(names, files.values(), strict=True)
    }


def _taken(places):
    for place, items in places.items():
        try:
            place.mkdir()
        except FileExistsError:
            continue
        yield place, items


def _run(session, files):
    """Run each file, and yield its place. The next is taken before the last test, so that shared fixtures stay."""
    upcoming = next(files, None)
    while upcoming:
        place, items = upcoming
        for item, following in zip(items, [*items[1:], None], strict=True):
            if following is None and (upcoming := next(files, None)):
                following = upcoming[1][0]
            item.config.hook.pytest_runtest_protocol(item=item, nextitem=following)
            _stop_if_asked(session)
        yield place


def _stop_if_asked(session):
    if session.shouldfail:
        raise session.Failed(session.shouldfail)
    if session.shouldstop:
        raise session.Interrupted(session.shouldstop)


def _help(session, folder):
    config, reports, warned = session.config, [], []

    class Recorder:
        def pytest_runtest_logreport(self, report):
            reports.append(config.hook.pytest_report_to_serializable(config=config, report=report))

        def pytest_warning_recorded(self, warning_message, when, nodeid):
            if when == "runtest":  # the first process has its own copy of the others
                said = warning_message
                warned.append((nodeid, str(said.message), said.category.__name__, said.filename, said.lineno))

    config.pluginmanager.register(Recorder())
    for place in _run(session, _taken(_places(session, folder))):
        (place / "unfinished").write_text(json.dumps({"reports": reports, "warned": warned}, default=str))
        (place / "unfinished").replace(place / "reports.json")
        reports.clear()
        warned.clear()


def _lead(session, folder, count):
    config, places = session.config, _places(session, folder)
    owed, helpers = dict(places), []

    def show_what_is_ready():
        for place in [place for place in owed if (place / "reports.json").exists()]:
            del owed[place]
            _show(config, **json.loads((place / "reports.json").read_text()))
            _stop_if_asked(session)

    try:
        for number in range(count):
            own = (f"--helping={folder}", f"--basetemp={folder / f'temporary{number}'}", "--maxfail=0")
            command = (sys.executable, "-m", "pytest", *config.invocation_params.args, *own)
            quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
            helpers.append(subprocess.Popen(command, cwd=config.invocation_params.dir, **quiet))
        for place in _run(session, _taken(places)):
            del owed[place]
            show_what_is_ready()
        while owed and any(helper.poll() is None for helper in helpers):
            time.sleep(0.1)
            show_what_is_ready()
    finally:
        for helper in helpers:
            helper.kill()
            helper.wait()
    show_what_is_ready()
    list(_run(session, iter(owed.items())))


def _show(config, reports, warned):
    for nodeid, text, category, filename, line in warned:
        message = warnings.WarningMessage(text, type(category, (Warning,), {}), filename, line)
        details = {"warning_message": message, "when": "runtest", "nodeid": nodeid, "location": None}
        config.hook.pytest_warning_recorded.call_historic(kwargs=details)
    for data in reports:
        report = config.hook.pytest_report_from_serializable(config=config, data=data)
        if isinstance(report.longrepr, list):  # a skip's place and reason
            report.longrepr = tuple(report.longrepr)
        if report.when == "setup":
            config.hook.pytest_runtest_logstart(nodeid=report.nodeid, location=tuple(report.location))
        config.hook.pytest_runtest_logreport(report=report)
        if report.when == "teardown":
            config.hook.pytest_runtest_logfinish(nodeid=report.nodeid, location=tuple(report.location))
