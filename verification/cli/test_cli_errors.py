"""The command ends cleanly, and says why, whatever it is given and wherever it runs."""

import errno
import io
import os
import sys
from types import SimpleNamespace

import numpy as np
import pytest

import cicore
from cicore.cli import COMMANDS, console, main
from verification.cli.commandline import run, spawn
from verification.plugins.extras import needs

LINK = cicore.rayleigh(4, 2, 1, seed=3)


@pytest.fixture(autouse=True)
def _in_a_folder_with_channels(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savez("a.npz", H=LINK.H, G=LINK.G, bad=LINK.H * np.nan, d=[1, 1j], sinr=3.0)
    np.savez("b.npz", G=LINK.G)


REFUSALS = {
    "absent.mat": "absent.mat: cannot be read",
    ".": "cannot be read",
    "a.npz --var H=Q": "H: 4 x 2 complex",
    "a.npz --var H=bad": "nan",
    "a.npz --var Q=H": "NAME being H, G, F",
    "a.npz --var H=H --var H=G": "H twice",
    "a.npz --axes H=XY": "one letter an axis",
    "a.npz --axes H=KN": "G is 4 x 1",
    "a.npz --axes F=MK": "F, which was not read",
    "a.npz --var symbols=d --order 2": "2-PSK",
    "a.npz --var symbols=d --frame 3": "--var symbols=none",
    "a.npz --var sinr=sinr --sinr 3": "both a flag and a variable",
    "a.npz --var G=none --compare": "needs a channel G",
    "a.npz --problem P4": "needs --budget",
    "a.npz --problem P11": "needs --error",
    "a.npz -N 3": "for random channels",
    "a.npz --out a.npz": "never overwritten",
    "a.npz --file G=b.npz --out ./b.npz": "never overwritten",
    "--out nowhere/r.npz": "does not exist",
    "--out r.csv": ".npz, .mat, .json",
    "--plot r.bmp": ".png",
    "--axes H=NK": "none was given",
    "--sinr -3": "--sinr-db",
    "--sinr-db nan": "sinr",
    "--sinr-db ten": "expected a number",
    "--sinr-db 1,2,3": "one for each user",
    "--sinr 3 --sinr-db 3": "not allowed with",
    "--radar-power 0,5": "decimal point",
    "--budget 3": "does not apply to ci-power",
    "--order 1": "order",
    "--order 12apsk": "PSK order",
    "--order 32qam": "--file constellation=FILE",
    "--order 1pam": "--file constellation=FILE",
    "--order 16qam --problem ci-robust": "a corner of the constellation",
    "a.npz --var constellation=d --order 4": "got both",
    "a.npz --var constellation=bad": "nan",
    "a.npz --var symbols=d --order 16qam": "They fit --order qpsk",
    "a.npz --problem ci-sinr": "needs --budget-dbm or --budget, or else --peak",
    "--problem ci-least-squares --compare": "no SDR counterpart",
    "--problem sdr-robust --peak 3": "--peak does not apply to sdr-robust",
    "--ball 1,center=x0": "no file was given",
    "a.npz --var symbols=d --problem ci-sinr --budget 1 --block": "--block needs a frame",
    "--peak 1,2": "one for each antenna",
    "--peak -3": "--peak-dbm",
    "--problem P7": "sdr-robust",
    "--method sdr": "for ci-power",
    "--problem P11 --prove": "prove does not cover",
    "--pfa 1": "--pfa",
    "--seed -1": "--seed",
    "--frame 0": "--frame",
    "--frame 99999999999": "the limit of",
    "--draws 99999999999": "the limit of",
    "-N 99999": "the limit of",
    "--sinr-d 3": "unrecognized",
}


@pytest.mark.parametrize("flags", REFUSALS)
def test_bad_input_exits_2_with_its_cause_before_any_solve(capsys, monkeypatch, tmp_path, flags):
    monkeypatch.setattr("cicore.cli.solve.solve_quietly", lambda *_, **__: pytest.fail("it began to solve"))
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    outcome = run(capsys, "solve", *flags.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert REFUSALS[flags] in outcome.err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_setting_in_the_file_is_neither_used_nor_ignored_silently(capsys):
    outcome = run(capsys, "solve", "a.npz", "--json")
    assert outcome.json["settings"]["sinr"] == 100
    assert "--var sinr=sinr" in outcome.err


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(capsys, command):
    assert command in run(capsys, "--help").out
    outcome = run(capsys, command, "--help")
    assert outcome.status == 0
    assert f"usage: cicore {command}" in outcome.out


def test_ctrl_c_exits_130_and_writes_nothing(capsys, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr("cicore.cli.solve.solve_quietly", interrupt)
    assert run(capsys, "solve", "--out", "r.npz") == (130, "", "cicore: interrupted\n")
    assert not os.path.exists("r.npz")


def test_solve_needs_no_extra_and_no_unicode_console(capsys):
    os.rename("a.npz", "канал.npz")
    extras = ("numba", "rich", "h5py", "matplotlib", "dask", "distributed")
    bare = spawn("solve", "канал.npz", "--compare", "--frame", 2, without=extras, PYTHONIOENCODING="ascii")
    assert bare.status == 0, bare.err
    assert "2 optimal" in bare.out
    assert "conic" in bare.out
    assert "RMSE" in bare.out


def test_a_missing_extra_names_its_install_command(capsys, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    monkeypatch.setitem(sys.modules, "h5py", None)
    (tmp_path / "a.mat").write_bytes(b"MATLAB 7.3 MAT-file".ljust(512) + b"\x89HDF\r\n\x1a\n")
    for argv, extra in ((["--plot", "a.png"], "plot"), (["a.mat"], "cli")):
        outcome = run(capsys, "solve", *argv)
        assert outcome.status == 2
        assert f'pip install ".[{extra}]"' in outcome.err


def test_a_closed_pipe_is_silent_and_loses_no_file():
    reader, writer = os.pipe()
    os.close(reader)
    outcome = spawn(
        "solve", "--no-compare", "--method", "gradient-projection", "--frame", 1, "-o", "r.npz", stdout=writer
    )
    os.close(writer)
    assert outcome.status == 141
    assert "Error" not in outcome.err
    assert os.path.exists("r.npz")


def test_windows_calls_a_closed_pipe_an_invalid_argument(monkeypatch):
    def refuse(*filename):
        raise OSError(errno.EINVAL, "Invalid argument", *filename)

    with open("out", "wb") as out:
        monkeypatch.setattr("cicore.cli.sys", SimpleNamespace(platform="win32", stdout=out))
        for filename, status in (([], 141), (["a?b"], 2)):
            monkeypatch.setattr("cicore.cli._run", lambda _, filename=filename: refuse(*filename))
            assert main([]) == status


def test_a_process_without_stdout_still_saves(capsys, monkeypatch):
    monkeypatch.setattr(sys, "stdout", None)
    assert run(capsys, "solve", "a.npz", "--out", "r.npz").status == 0
    assert os.path.exists("r.npz")


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize("stream", [Terminal, io.StringIO])
def test_a_users_text_is_never_obeyed(monkeypatch, stream):
    monkeypatch.setattr(sys, "stdout", out := stream())
    text = "[/x][red]a :smile: \x1b[2J"
    console.table([text], [[text]], title=text)
    assert out.getvalue().count("[/x][red]a :smile: \\x1b[2J") == 3


@pytest.mark.parametrize(("stream", "shown"), [(Terminal, "3/10"), (io.StringIO, "3 of 10")])
def test_only_long_work_shows_progress_and_only_on_stderr(capsys, monkeypatch, stream, shown):
    if stream is Terminal:
        needs("rich")
    monkeypatch.setenv("TERM", "xterm")
    for seconds in (1e9, 0):
        monkeypatch.setattr(console, "QUIET_SECONDS", seconds)
        monkeypatch.setattr(console, "PLAIN_SECONDS", seconds)
        monkeypatch.setattr(sys, "stderr", err := stream())
        with console.progress("[/work]") as report:
            report(3, 10)
        assert (shown in err.getvalue() and "[/work]" in err.getvalue()) == (seconds == 0)
    assert capsys.readouterr().out == ""


def test_a_legacy_console_gets_mathematics_spelt_out(monkeypatch):
    monkeypatch.setattr(sys, "stdout", out := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    console.prepare_streams()
    console.say("hᵢᵀx, hᴴx ≤ Γ tan ψ − ‖x‖², März, ж")
    out.seek(0)
    assert out.read() == "h_i^Tx, h^Hx <= Gamma tan psi - ||x||², März, \\u0436\n"
