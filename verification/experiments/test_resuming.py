"""A run loses nothing finished, leaves nothing running, and never mixes settings."""

import json
import os
import shutil
import signal

import numpy as np
import pytest

import cicore
from cicore.cli import main
from cicore.experiments import Settings, reproduce
from verification.experiments.commands import (
    DRAWS,
    FIGURE,
    PATIENCE,
    TASKS,
    numbers,
    reproducing,
    saved,
    wait_for_tasks,
    wait_until,
)
from verification.plugins.extras import needs
from verification.release.surface import stored

pytestmark = pytest.mark.usefixtures("no_pictures")
SETTINGS = Settings(draws=DRAWS)


def ended(process):
    try:
        return process.status() == needs("psutil").STATUS_ZOMBIE
    except needs("psutil").NoSuchProcess:
        return True


def press_ctrl_c(run, children):
    os.killpg(run.pid, signal.SIGINT)  # a terminal signals the whole group


def kill_the_command(run, children):
    run.kill()


def kill_a_worker(run, children):
    next(child for child in children if "spawn_main" in " ".join(child.cmdline())).kill()


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
@pytest.mark.parametrize(
    ("stop", "status", "words"),
    [(press_ctrl_c, 130, "Repeat the command"), (kill_the_command, -9, ""), (kill_a_worker, 1, "a worker died")],
)
def test_a_stopped_run_leaves_no_process_and_resumes_to_the_same_numbers(tmp_path, undisturbed, stop, status, words):
    with reproducing(tmp_path, "--jobs", 2) as run:
        wait_for_tasks(run, tmp_path, 2)
        children = needs("psutil").Process(run.pid).children(recursive=True)
        stop(run, children)
        _, said = run.communicate(timeout=PATIENCE)
        wait_until(lambda: all(map(ended, children)), "the workers have gone")
    assert len(children) >= 2
    assert run.returncode == status
    assert words in said
    assert "Traceback" not in said
    finished = saved(tmp_path)
    assert 2 <= len(finished) < TASKS
    assert reproduce(FIGURE, out=tmp_path, settings=SETTINGS).resumed == len(finished)
    assert finished.items() <= saved(tmp_path).items()
    assert numbers(tmp_path) == numbers(undisturbed)


@pytest.fixture
def finished(tmp_path, undisturbed):
    return shutil.copytree(undisturbed, tmp_path / "run")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"seed": 3}, "seed was 0 and is now 3"),
        ({"draws": 7}, f"draws was {DRAWS} and is now 7"),
        ({"N": 10}, "N was the default and is now 10"),
        ({"waveform": "m-sequence"}, "waveform was orthogonal and is now m-sequence"),
    ],
)
def test_other_settings_are_refused_by_name_and_change_nothing(finished, change, words):
    before = saved(finished), (finished / "settings.json").read_bytes()
    with pytest.raises(cicore.InputError, match=words):
        reproduce(FIGURE, out=finished, settings=Settings(**{"draws": DRAWS} | change))
    assert (saved(finished), (finished / "settings.json").read_bytes()) == before


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda tree: tree["settings"].update(cicore="0.0.1"), "cicore was 0.0.1"),
        (lambda tree: tree["figures"]["3"].update(inr_db=5), "figure 3 inr_db was 5 and is now 0"),
        (lambda tree: tree.update(version=2), "format version 2"),
        (lambda tree: tree.clear(), "not written by cicore"),
    ],
)
def test_a_folder_from_another_release_or_program_is_refused(finished, edit, words):
    tree = json.loads((finished / "settings.json").read_text())
    edit(tree)
    (finished / "settings.json").write_text(json.dumps(tree))
    with pytest.raises(cicore.InputError, match=words):
        reproduce(FIGURE, out=finished, settings=SETTINGS)


def test_a_damaged_pickled_or_misplaced_task_is_done_again(finished, undisturbed):
    first, second, third, fourth, *_ = sorted(finished.glob("tasks/*.npz"))
    first.write_bytes(first.read_bytes()[:-500])
    np.savez(second, **dict(np.load(second)) | {"data/exact": np.array([{}], object)})
    shutil.copy(fourth, third)
    result = reproduce(FIGURE, out=finished, settings=SETTINGS)
    assert (result.resumed, result.redone) == (TASKS - 3, 3)
    assert numbers(finished) == numbers(undisturbed)


def test_a_figure_does_not_depend_on_the_others_and_the_table_keeps_their_claims(tmp_path):
    settings = Settings(draws=4)
    together = reproduce([3, 4], out=tmp_path / "together", settings=settings)
    for name in (4, 3):
        apart = reproduce(name, out=tmp_path / "apart", settings=settings)
        np.testing.assert_equal(apart.data[str(name)], together.data[str(name)])
    assert (tmp_path / "apart/claims.md").read_bytes() == (tmp_path / "together/claims.md").read_bytes()


def test_a_folder_from_before_a_figure_grew_keeps_its_readings_and_gains_only_the_new_tasks(tmp_path):
    out, settings = shutil.copytree(stored("bfa5e9a", "reproduce"), tmp_path / "run"), Settings(draws=2)
    before = saved(out)
    for figure, wider in (("3", False), ("10", True)):
        assert reproduce(figure, out=out, settings=settings).redone == 0
        table = (out / "claims.md").read_text("utf-8")
        assert "Errors in H, at δ² = 0.0002" in table
        assert ("Errors in H, at δ² = 0.001" in table) == wider
    assert before.items() < saved(out).items()


def test_the_command_ends_with_the_table_of_claims_or_prints_json(tmp_path, capsys):
    reproduce(3, out=tmp_path, settings=Settings(draws=2, K=3))
    words = ["reproduce", "3", "--out", str(tmp_path), "--draws", "2", "-K", "3", "--jobs", "1"]
    assert main(words) == 0
    printed = capsys.readouterr()
    assert "Resuming: 1 of 1" in printed.err
    assert printed.out.strip().splitlines()[-1].startswith("QPSK CI needs under half")
    assert main([*words, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["claims"][0]["verdict"] == "undecided"


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["12"], "figures: got '12', expected some of 3, 4"),
        (["--draws", "0"], "draws: got 0"),
        (["--draws", "1000000000"], "draws: got 1000000000"),
        (["--seed", "-1"], "seed: got -1"),
        (["-N", "5000"], "N: got 5000"),
        (["--jobs", "0"], "jobs: got 0"),
        (["--scheduler", " "], "scheduler: got an empty address"),
        (["--jobs", "2", "--scheduler", " "], "not allowed with"),
    ],
)
def test_bad_flags_are_refused_before_anything_is_written(tmp_path, capsys, flags, words):
    assert main(["reproduce", *flags, "--out", str(tmp_path / "out")]) == 2
    assert words in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_place_that_cannot_be_written_is_refused_before_the_work(tmp_path):
    (tmp_path / "file").touch()
    (tmp_path / "figure-3.png").mkdir()
    for out, words in ((tmp_path / "file", "is a file"), (tmp_path, "is a folder")):
        with pytest.raises(cicore.InputError, match=words):
            reproduce(3, out=out)
    assert not saved(tmp_path)
