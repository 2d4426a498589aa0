"""`cicore certify` blames no solver for a setting that it assumed, and each flag that it offers does what it says."""

import re
import shlex

import numpy as np
import pytest
import scipy.io

import cicore
from verification.cli.commandline import run
from verification.conformance import radar_free

H, SYMBOLS = cicore.rayleigh(6, 3, batch=12, seed=1).H, cicore.random_symbols(8, (12, 3), seed=2)


def answers(sinr=10.0):
    tau = np.sqrt(np.broadcast_to(sinr, (12, 3)))
    return np.array([radar_free.right(H[b], SYMBOLS[b], 8, tau[b]) for b in range(12)])


def five_digits(array):
    return np.vectorize(lambda part: float(f"{part:.5g}"))(array.view(float)).view(complex)


@pytest.fixture
def certify(capsys, tmp_path):
    def certify(flags, **arrays):
        scipy.io.savemat(tmp_path / "mine.mat", {"H": H, "symbols": SYMBOLS, "x": answers()} | arrays)
        return run(capsys, "certify", str(tmp_path / "mine.mat"), *shlex.split(flags))

    return certify


EACH = np.linspace(3, 30, 36).reshape(12, 3)
CASES = {
    "a target in the file": ("--order 8", {"gamma": 10.0}, "fit 10 dB for sinr, which the file's gamma holds"),
    "a target in decibels": ("--order 8", {"x": answers(10**1.5), "t": 15.0}, "which the file's t holds"),
    "a target for each draw": ("--order 8", {"x": answers(EACH), "goal": EACH}, "No SINR target was given"),
    "decibels read as linear": ("--order 8 --var sinr=t", {"x": answers(10**1.5), "t": 15.0}, "--sinr-db 15"),
    "another noise": ("--order 8 --sinr-db 10", {"x": answers(1.0), "N0": 0.1}, "No noise power was given"),
    "another order": ("--sinr-db 10", {}, "not QPSK, which is the default"),
    "another order and target": ("", {}, "--order 8"),
    "five digits": ("--order 8 --sinr-db 10 --tolerance 1e-5", {"x": five_digits(answers())}, "five significant"),
}


@pytest.mark.parametrize("case", CASES)
def test_right_answers_are_told_the_flags_under_which_they_pass(case, certify):
    flags, arrays, words = CASES[case]
    outcome = certify(flags, **arrays)
    said = outcome.out + outcome.err
    assert (outcome.status > 0, words in " ".join(said.split())) == (True, True), said
    assert "iagnosis" not in said or "--sinr" in flags or "sinr=" in flags
    add, remove = re.search(r"With (.*?)(?: in place of (.*?))?, (?:the answers|all 12) pass", said).groups("")
    assert certify(f"{flags.replace(remove, '')} {add}", **arrays).status == 0


@pytest.mark.parametrize("name", ["F", "G"])
def test_a_workspaces_own_matrix_gets_no_solver_blamed(name, certify):
    own = cicore.rayleigh(6, 3, batch=12, seed=3).H
    outcome = certify("--order 8 --sinr-db 10", **{name: own})
    assert outcome.status == 0 or f"--var {name}=none" in outcome.out + outcome.err
    assert "iagnosis" not in outcome.out


def test_symbols_at_another_scale_are_judged_as_their_constellation(certify):
    outcome = certify("--order 8 --sinr-db 10", symbols=SYMBOLS / 3**0.5)
    assert (outcome.status, "8-PSK scaled by 1/√3" in outcome.err) == (0, True)


def test_rescaled_answers_are_saved_with_their_factors(certify, tmp_path):
    factors = np.linspace(0.5, 2, 12)
    outcome = certify(
        f"--order 8 --sinr-db 10 --rescale -o {shlex.quote(str(tmp_path / 's.npz'))}", x=answers() / factors[:, None]
    )
    with np.load(tmp_path / "s.npz") as saved:
        assert (outcome.status, saved["answers/scale"]) == (0, pytest.approx(factors, rel=1e-6))
