"""The history that is kept in the repository is whole, small and anonymous, and today's benchmarks continue it."""

import importlib
import json
import re

from benchmarks.record_history import ENVIRONMENT, MACHINE, MILESTONES, RESULTS, read
from verification.plugins.extras import needs

COMMITS = [read(path) for path in (RESULTS / MACHINE).glob("*-*.json")]


def test_every_milestone_and_at_most_one_later_commit_are_kept_in_one_environment_with_no_failed_benchmark():
    assert len(COMMITS) - 1 <= len(MILESTONES) >= 8
    assert set(MILESTONES) <= {commit["commit_hash"][:7] for commit in COMMITS}
    assert all(commit[name] == COMMITS[0][name] for commit in COMMITS for name in ENVIRONMENT)
    for commit in COMMITS:
        costs = {name: row[0] for name, row in commit["results"].items()}
        assert all(found and None not in found for found in costs.values())  # a skipped one is NaN
        assert costs["headline.Batch.track_cost"][0] > 0


def test_the_kept_results_are_small_and_name_no_machine_and_no_path():
    index = read(RESULTS / "benchmarks.json")  # it also lists the benchmarks of which no result is kept
    kept = {name: index[name] for commit in COMMITS for name in commit["results"]}
    text = json.dumps(kept) + "".join(path.read_text("utf-8") for path in (RESULTS / MACHINE).iterdir())
    assert len(text) < 50_000
    assert set(re.findall(r'"machine": "(.*?)"', text)) == {MACHINE}
    assert re.findall(r"/\w+/|\w:\\\\", text) == []


def test_the_kept_results_are_of_todays_version_of_each_benchmark():
    """asv shows no others. After raising a version, run `python -m benchmarks.record_history --all`."""
    needs("asv_runner")
    headline = importlib.import_module("benchmarks.history.headline")
    for commit in COMMITS:
        for name, row in commit["results"].items():
            assert row[commit["result_columns"].index("version")] == getattr(headline, name.split(".")[1]).version
