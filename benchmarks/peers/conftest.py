"""Options, one thread for everybody, and the tables in place of pytest-benchmark's own."""

from pathlib import Path

import pytest
from threadpoolctl import threadpool_limits

from benchmarks.peers import rows, table

ROWS = pytest.StashKey[list]()


def pytest_addoption(parser):
    group = parser.getgroup("peers", "the table of peers")
    group.addoption(
        "--save-table",
        action="append",
        default=[],
        type=Path,
        metavar="FILE",
        help="save the table as FILE.md or FILE.json; may be repeated",
    )
    group.addoption(
        "--table",
        action="append",
        choices=rows.TABLES,
        help=f"measure this table; may be repeated (default: {', '.join(rows.USUAL)})",
    )
    group.addoption("--rounds", type=int, default=3, help="timed rounds in each turn, of which the best counts")
    group.addoption("--turns", type=int, default=3, help="turns that a scenario's solvers take, one after another")


def pytest_configure(config):
    config.stash[ROWS] = []
    for name in ("rounds", "turns"):
        if config.getoption(name) < 1:
            raise pytest.UsageError(f"--{name}: got {config.getoption(name)}, expected at least 1")
    for path in config.getoption("save_table"):
        if path.suffix not in (".md", ".json") or not path.parent.is_dir():
            raise pytest.UsageError(f"--save-table: got {path}, expected a .md or .json file in an existing folder")


@pytest.fixture(autouse=True)
def _measured(benchmark, pytestconfig):
    with threadpool_limits(1):
        yield
    if benchmark.stats and benchmark.extra_info:
        times, count = benchmark.stats.stats, benchmark.extra_info["problems"]
        row = benchmark.extra_info | {"seconds": times.min / count, "median_seconds": times.median / count}
        pytestconfig.stash[ROWS].append(row)


def pytest_benchmark_group_stats():
    return []


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_terminal_summary(terminalreporter, config):
    yield
    if not config.stash[ROWS]:
        return
    processor = config.hook.pytest_benchmark_generate_machine_info(config=config)["cpu"].get("brand_raw", "unknown CPU")
    commit = config.hook.pytest_benchmark_generate_commit_info(config=config)
    name = commit["id"][:7] + (" with changes" if commit["dirty"] else "")
    document = table.report(config.stash[ROWS], processor, name, config.getoption("table") or rows.USUAL)
    terminalreporter.section("cicore and its peers")
    terminalreporter.write(table.markdown(document))
    for path in config.getoption("save_table"):
        table.save(document, path)
