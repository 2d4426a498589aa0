"""Files that release 0.1.0 wrote keep opening, and what is written today keeps their fields."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from cicore.exchange import files
from cicore.experiments import Settings, reproduce
from verification.plugins.extras import needs
from verification.release.surface import run

STORED = Path(__file__).parent / "0.1.0"
FORMATS = (".json", ".mat", ".npz")


def stored(name):
    return json.loads((STORED / name).read_text("utf-8"))


def fields(tree, path=""):
    """The path of every field of a tree."""
    if isinstance(tree, list):
        return {found for each in tree for found in fields(each, path)}
    if isinstance(tree, dict):
        return {path}.union(*(fields(value, f"{path}/{name}") for name, value in tree.items()))
    return {path}


@pytest.mark.parametrize(("vectors", "answers"), [(".json", ".mat"), (".mat", ".npz"), (".npz", ".json")])
def test_released_answers_to_released_vectors_get_the_released_scorecard(vectors, answers):
    status, printed = run("check", STORED / f"vectors{vectors}", STORED / f"answers{answers}", "--json")
    old, new = stored("scorecard.json"), json.loads(printed)
    assert (status, new["passed"], new["format"]) == (1, False, old["format"])
    assert fields(old) - fields(new) == set()
    for part, names in (("cases", ("id", "problem", "outcome")), ("problems", ("problem", "verdict", "passed"))):
        assert [[row[name] for name in names] for row in new[part]] == [[row[n] for n in names] for row in old[part]]
    assert new["cases"][0]["violation"] == pytest.approx(old["cases"][0]["violation"])


@pytest.mark.parametrize("ending", FORMATS)
def test_the_channels_in_a_released_result_solve_to_its_values(ending):
    flags = ("--sinr-db", 10, "--inr-db", 5, "--method", "conic", "--json")
    axes = [f"--axes={each}" for each in ("H=BBNK", "G=BBNM", "F=BBMK", "symbols=BBK")]
    status, printed = run("solve", STORED / f"result{ending}", *flags, *axes)
    assert status == 0
    np.testing.assert_allclose(np.ravel(json.loads(printed)["value"]), np.ravel(stored("result.json")["value"]), 2e-6)


@pytest.mark.parametrize("ending", FORMATS)
def test_a_released_command_still_writes_every_field_of_its_result(ending, tmp_path):
    assert run(*stored("interface.json")["commands"]["result"].split(), "--out", tmp_path / f"result{ending}")[0] == 0
    old, new = (files.read(folder / f"result{ending}") for folder in (STORED, tmp_path))
    assert fields(old) - fields(new) == set()
    for name, tolerance in (("H", 1e-14), ("symbols", 1e-14), ("value", 2e-6), ("x", 2e-3)):
        was, now = (files.numbers(name, tree[name]) for tree in (old, new))
        assert now.shape == was.shape
        np.testing.assert_allclose(now, was, atol=tolerance * np.abs(was).max(), rtol=0)


def test_a_half_finished_released_run_resumes_to_the_released_numbers(tmp_path, monkeypatch):
    needs("numba")
    needs("matplotlib")
    monkeypatch.setattr("cicore.experiments.plotting.save", lambda *_: None)
    out = shutil.copytree(STORED / "reproduce", tmp_path / "run")
    result = reproduce([3, 4, 10, 11, "bounds"], out=out, settings=Settings(draws=2))
    assert result.resumed == len(list(STORED.glob("reproduce/tasks/*.npz"))) == 6
    released = files.read(STORED / "unfinished-task.npz")["data"]
    assert set(result.data["4"]) == set(released) - {"solves", "seconds"}
    for name, powers in result.data["4"].items():
        np.testing.assert_allclose(powers, released[name], rtol=2e-6)
