"""Files that any release wrote keep opening, and what is written today keeps their fields."""

import json
import shutil

import numpy as np
import pytest

from cicore.exchange import files
from cicore.experiments import Settings, reproduce
from verification.plugins.extras import needs
from verification.release.surface import RELEASES, run, stored, stored_json

FORMATS = (".json", ".mat", ".npz")
each_release = pytest.mark.parametrize("release", RELEASES)


def fields(tree, path=""):
    """The path of every field of a tree."""
    if isinstance(tree, list):
        return {found for each in tree for found in fields(each, path)}
    if isinstance(tree, dict):
        return {path}.union(*(fields(value, f"{path}/{name}") for name, value in tree.items()))
    return {path}


@each_release
@pytest.mark.parametrize(("vectors", "answers"), [(".json", ".mat"), (".mat", ".npz"), (".npz", ".json")])
def test_released_answers_to_released_vectors_get_the_released_scorecard(release, vectors, answers):
    given = stored(release, f"vectors{vectors}"), stored(release, f"answers{answers}")
    status, printed = run("check", *given, "--json")
    old, new = stored_json(release, "scorecard.json"), json.loads(printed)
    assert (status, new["passed"], new["format"]) == (1, False, old["format"])
    assert fields(old) - fields(new) == set()
    for part, names in (("cases", ("id", "problem", "outcome")), ("problems", ("problem", "verdict", "passed"))):
        assert [[row[name] for name in names] for row in new[part]] == [[row[n] for n in names] for row in old[part]]
    assert new["cases"][0]["violation"] == pytest.approx(old["cases"][0]["violation"])


@each_release
@pytest.mark.parametrize("ending", FORMATS)
def test_the_channels_in_a_released_result_solve_to_its_values(release, ending):
    flags = ("--sinr-db", 10, "--inr-db", 5, "--method", "conic", "--json")
    axes = [f"--axes={each}" for each in ("H=BBNK", "G=BBNM", "F=BBMK", "symbols=BBK")]
    status, printed = run("solve", stored(release, f"result{ending}"), *flags, *axes)
    assert status == 0
    released = stored_json(release, "result.json")["value"]
    np.testing.assert_allclose(np.ravel(json.loads(printed)["value"]), np.ravel(released), 2e-6)


@each_release
@pytest.mark.parametrize("ending", FORMATS)
def test_a_released_command_still_writes_every_field_of_its_result(release, ending, tmp_path):
    command, out = stored_json(release, "interface.json")["commands"]["result"], tmp_path / f"result{ending}"
    assert run(*command.split(), "--out", out)[0] == 0
    old, new = files.read(stored(release, out.name)), files.read(out)
    assert fields(old) - fields(new) == set()
    for name, tolerance in (("H", 1e-14), ("symbols", 1e-14), ("value", 2e-6), ("x", 2e-3)):
        was, now = (files.numbers(name, tree[name]) for tree in (old, new))
        assert now.shape == was.shape
        np.testing.assert_allclose(now, was, atol=tolerance * np.abs(was).max(), rtol=0)


@pytest.mark.parametrize("release", RELEASES[1:])  # the first had no `certify`
@pytest.mark.parametrize("ending", FORMATS)
def test_released_answers_get_the_released_score_in_a_file_with_all_its_fields(release, ending, tmp_path):
    flags, out = stored_json(release, "interface.json")["commands"]["score"], tmp_path / f"score{ending}"
    assert run("certify", stored(release, "mine.npz"), *flags.split(), "--out", out)[0] == 1
    old, new = files.read(stored(release, out.name)), files.read(out)
    assert (str(old["format"]), files.numbers("version", old["version"])) == ("cicore-score", 1)
    assert fields(old) - fields(new) == set()
    for name in ("format", "passed", "problem", "verdict", "tolerance", "cases", "feasible", "optimal", "failed"):
        np.testing.assert_equal(new[name], old[name], name)
    np.testing.assert_equal(new["answers"]["outcome"], old["answers"]["outcome"])
    for name in ("gap_db", "violation"):
        was, now = (files.numbers(name, tree["answers"][name]) for tree in (old, new))
        np.testing.assert_allclose(now, was, rtol=0, atol=1e-5)


@each_release
def test_a_half_finished_released_run_resumes_to_the_released_numbers(release, tmp_path, monkeypatch):
    needs("numba")
    needs("matplotlib")
    monkeypatch.setattr("cicore.experiments.plotting.save", lambda *_: None)
    out = shutil.copytree(stored(release, "reproduce"), tmp_path / "run")
    result = reproduce([3, 4, 10, 11, "bounds"], out=out, settings=Settings(draws=2))
    assert result.resumed == len(list(stored(release, "reproduce/tasks").glob("*.npz"))) >= 6
    released = files.read(stored(release, "unfinished-task.npz"))["data"]
    assert set(result.data["4"]) == set(released) - {"solves", "seconds"}
    for name, powers in result.data["4"].items():
        np.testing.assert_allclose(powers, released[name], rtol=2e-6)
