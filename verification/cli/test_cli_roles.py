"""Labels, the real model, --conjugate and the remedies of `certify` serve every array alike, whatever its role."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import cicore
from cicore.exchange.inputs.loading import answers_to
from verification.cli.commandline import complex_of, run

SAMPLES = Path(__file__).parent / "samples"
QPSK = "--order 4 --sinr-db 10"
SQUARES = f"{QPSK} --problem ci-least-squares"
TO_THE_SYMBOLS = f"{SQUARES} --budget 1000 --var A=H --var target=symbols"
LINK = cicore.rayleigh(4, 2, 3, batch=5, seed=0)
SYMBOLS = cicore.random_symbols(4, (7, 2), seed=0)


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs a command in a folder with the samples."""
    shutil.copytree(SAMPLES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return lambda line: run(capsys, *line.split())


def values(command, line):
    outcome = command(f"solve {line} --json")
    assert outcome.status == 0, outcome.err
    return np.array(outcome.json["value"])


MEDIANS = {
    f"real_transposed.mat {QPSK} --conjugate H": 5.86843,
    f"target_one_vector.mat --axes H=KN {TO_THE_SYMBOLS}": 9.35089,
    f"square.mat --axes H=KN {SQUARES} --file target=square_target.csv": 6.3028,
    f"channel.mat --axes H=KN --file symbols=slots.csv {QPSK}": 5.86843,
    f"long.csv --file symbols=one.npy {QPSK}": 1.46711,
}


@pytest.mark.parametrize("line", MEDIANS)
def test_each_sample_has_its_known_median(command, line):
    assert np.median(values(command, line)) == pytest.approx(MEDIANS[line], rel=2e-5)


@pytest.mark.parametrize(
    "line",
    [
        f"target_symbols_x.mat {TO_THE_SYMBOLS}",
        f"one_matrix.mat {QPSK} --feasible-only",
        f"real_target.mat {SQUARES}",
        f"mostly_infeasible.mat {QPSK} --ball 2.407251",
    ],
)
def test_a_samples_ten_right_answers_pass(command, line):
    outcome = command(f"certify {line}")
    assert (outcome.status, "10 passed, 0 failed" in outcome.out) == (0, True), outcome


def test_a_variable_with_two_roles_keeps_both(command):
    found = command(f"solve target_symbols.mat {TO_THE_SYMBOLS} --json").json
    stored = scipy.io.loadmat("target_symbols.mat")["symbols"].T
    for name in ("symbols", "target"):
        np.testing.assert_allclose(complex_of(found[name]), stored, atol=1e-12)


def test_a_transposed_real_model_is_offered_both_readings(command):
    outcome = command(f"solve real_transposed.mat {QPSK}")
    choices = re.findall(r"^  (--axes .*?)   ", outcome.err, re.MULTILINE)
    medians = [np.median(values(command, f"real_transposed.mat {QPSK} {choice}")) for choice in choices]
    assert (outcome.status, medians) == (2, pytest.approx([6.4967, 5.86843], rel=2e-5))
    assert "pass --conjugate H" in command(f"solve real_transposed.mat {QPSK} --axes H=NK").err


def test_a_user_alone_in_its_order_must_keep_to_one_constellation(command):
    for name in ("solve", "certify"):
        outcome = command(f"{name} orders.mat --order 2,8 --sinr-db 10")
        assert (outcome.status, "--order 8,2" in outcome.err) == (2, True)
    assert "With --order 8,2 in place of --order 2,8, the answers pass" in outcome.err
    assert values(command, "orders.mat --order 8,2 --sinr-db 10").mean() == pytest.approx(6.44293, rel=2e-5)
    np.savez("one.npz", H=LINK.H[0, :, 0], symbols=cicore.constellation(8))
    assert "pass --order 8" in command("solve one.npz").err


def test_a_real_channel_comes_with_a_note_even_if_its_axes_are_named(command):
    assert "H is read as real" in command(f"solve side_by_side.csv --axes H=KN --file symbols=one.npy {QPSK}").err
    np.savez("a.npz", H=LINK.H[0], G=np.hstack([LINK.G[0].real, LINK.G[0].imag]))
    assert "G is read as real" in command("solve a.npz").err


def test_the_remedy_may_be_to_conjugate_a_constraints_array(command):
    assert "With --conjugate a, the answers pass" in command(f"certify steering.mat {QPSK} --half-space a=a,b=3").out


def test_rounded_answers_of_constant_modulus_are_told_the_tolerance_that_passes_and_need_no_peak(command):
    line = "certify four_decimals.mat --problem ci-sinr --constant-modulus 0.25"
    for limit in ("--budget 1", ""):
        outcome = command(f"{line} {limit}")
        said = " ".join(outcome.out.split())
        assert (outcome.status, "four decimal" in said) == (1, True), said
        assert command(f"{line} {limit} {re.search(r'--tolerance [-.e0-9]*[0-9]', said)[0]}").status == 0


def test_one_frame_for_all_the_channels_is_read_if_nothing_else_fits(command):
    scipy.io.savemat("a.mat", {"H": LINK.H.T, "symbols": SYMBOLS.T})
    expected = cicore.solve(cicore.CIPowerMin(cicore.Link(LINK.H[:, None]), SYMBOLS, order=4, sinr=10), "conic").value
    np.testing.assert_allclose(values(command, f"a.mat --axes H=KNB {QPSK}"), expected, rtol=1e-5)


def test_symbols_in_the_struct_that_holds_the_channel_are_not_drawn(command):
    scipy.io.savemat("a.mat", {"s": {"H": LINK.H[0], "symbols": SYMBOLS}})
    np.testing.assert_allclose(complex_of(command("solve a.mat --var H=s.H --json").json["symbols"]), SYMBOLS)


@pytest.mark.parametrize("suffix", ["mat", "npz"])
@pytest.mark.parametrize("sizes", ["-K 3 --frame 3", "-K 3 --frame 3 --draws 3", "-K 1 --frame 3", "-K 2 --frame 1"])
def test_a_result_is_read_back_even_if_its_lengths_coincide(command, sizes, suffix):
    first = values(command, f"--no-compare -N 3 -M 3 {sizes} --inr inf --out r.{suffix}")
    np.testing.assert_allclose(values(command, f"r.{suffix} --var G=G --var F=F").ravel(), first.ravel(), rtol=1e-6)


def test_a_results_error_radii_state_its_problem_again(command):
    flags = "--problem ci-robust --inr 300"
    first = values(command, f"{flags} -N 4 -K 2 -M 3 --frame 5 --error-h 0.01,0.03 --error-g 0.02 --out r.mat")
    again = values(command, f"r.mat {flags} --var error_h=settings.errors.h --var error_g=settings.errors.g")
    np.testing.assert_allclose(again, first, rtol=1e-6)


@pytest.mark.parametrize("block", [False, True])
def test_saved_answers_are_read_in_their_problems_shape(tmp_path, block):
    problem = cicore.CISinrMax(LINK[:, None], SYMBOLS, order=4, budget=1, block=block)
    x = np.arange(5 * 7 * 4).reshape(5, 7, 4) * 1j
    scipy.io.savemat(tmp_path / "a.mat", {"X": np.moveaxis(x, -1, 0)})
    np.testing.assert_array_equal(answers_to(problem, str(tmp_path / "a.mat")), x)
