"""`cicore certify` judges a user's own answers, however the file stores them."""

import json
import re

import numpy as np
import pytest
import scipy.io

import cicore
from cicore.cli.shared.problem_names import PROBLEMS
from verification.cli.commandline import run
from verification.plugins.extras import needs

FLAGS = "--order 8 --sinr-db 10"


def batch(N=4, K=3, draws=12):
    """H (B, N, K), symbols (B, K) and the x (B, N) of least power."""
    link, symbols = cicore.rayleigh(N, K, batch=draws, seed=1), cicore.random_symbols(8, (draws, K), seed=2)
    return link.H, symbols, cicore.solve(cicore.CIPowerMin(link, symbols, order=8, sinr=10), "conic").x


H, SYMBOLS, X = batch()


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def certify(capsys, flags="", **changes):
    arrays = {"H": H, "symbols": SYMBOLS, "x": X} | changes
    np.savez("mine.npz", **{name: array for name, array in arrays.items() if array is not None})
    return run(capsys, *f"certify mine.npz {FLAGS} {flags}".split())


def test_right_answers_pass(capsys):
    outcome = certify(capsys, "--json")
    assert (outcome.status, outcome.json["passed"], outcome.json["diagnoses"]) == (0, True, [])
    assert outcome.json["median_gap_db"] < 1e-5
    assert re.search(r"feasible +12 of 12\n +optimal +12 of 12\n", certify(capsys).out)


def test_an_excess_is_measured_in_db_and_passes_only_if_it_is_allowed(capsys):
    outcome = certify(capsys, "--json", x=X * 10 ** (0.3 / 20))
    assert (outcome.status, outcome.json["feasible"], outcome.json["optimal"]) == (1, 12, 0)
    assert outcome.json["median_gap_db"] == pytest.approx(0.3, abs=1e-4)
    assert outcome.json["diagnoses"]
    assert [certify(capsys, f"--gap-db {gap}", x=X * 10 ** (0.3 / 20)).status for gap in (0.29, 0.31)] == [1, 0]
    assert [certify(capsys, f"--tolerance {tol}", x=X * 0.998).status for tol in (1e-3, 3e-3)] == [1, 0]


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_saved_result_of_any_problem_passes_and_its_opposite_half_fails(capsys, name):
    known = {"sinr": "--sinr 3", "inr": "--inr 30", "budget": "--budget 300", "errors": "--error 0.01"}
    flags = f"--problem {name} " + " ".join(known[key] for key in known if key in PROBLEMS[name].fields)
    assert run(capsys, *f"solve {flags} -N 4 -K 2 -M 3 --frame 3 --out r.npz".split()).status == 0
    assert run(capsys, *f"certify r.npz {flags}".split()).status == 0
    with np.load("r.npz") as saved:
        np.save("half.npy", saved["x" if PROBLEMS[name].symbol_level else "beamformers"] / -2)
    assert run(capsys, *f"certify r.npz {flags} --file x=half.npy".split()).status == 1


def test_a_max_min_answer_at_half_the_power_is_3_db_from_the_optimum(capsys):
    flags = "--problem ci-sinr --order 16qam --budget 50"
    assert run(capsys, *f"solve {flags} -N 4 -K 2 -M 0 --frame 4 --peak 15 --out r.npz".split()).status == 0
    assert run(capsys, *f"certify r.npz {flags} --peak 15".split()).status == 0
    with np.load("r.npz") as saved:
        np.save("x.npy", saved["x"] / np.sqrt(2))
    outcome = run(capsys, *f"certify r.npz {flags} --peak 15 --file x=x.npy --json".split())
    assert (outcome.status, outcome.json["feasible"], outcome.json["optimal"]) == (1, 4, 0)
    assert outcome.json["median_gap_db"] == pytest.approx(10 * np.log10(2), abs=1e-4)


def test_every_way_to_store_the_answers_passes(capsys, tmp_path):
    scipy.io.savemat("pages.mat", {"H": H.T, "s": SYMBOLS.T, "out": {"X": X.T}})
    cells = np.empty(12, object)
    cells[:] = [x[:, None] for x in X]
    scipy.io.savemat("cells.mat", {"x": cells})
    parts = {"H": H, "symbols": SYMBOLS, "x": X}
    (tmp_path / "a.json").write_text(
        json.dumps({name: {"re": array.real.tolist(), "im": array.imag.tolist()} for name, array in parts.items()})
    )
    np.savetxt("x.csv", X.view(float), delimiter=",", header=",".join(f"re{n},im{n}" for n in range(4)), comments="")
    np.save("x.npy", np.stack([X.real, X.imag], 1).astype(np.float32))
    for way in (
        "pages.mat --var symbols=s --var x=out.X",
        "a.json",
        "a.json --file x=x.csv",
        "a.json --file x=x.npy",
        "a.json --file x=cells.mat",
    ):
        outcome = run(capsys, *f"certify {way} {FLAGS}".split())
        assert outcome.status == 0, (way, outcome)


def test_a_precoding_matrix_is_judged_by_the_vector_that_it_sends(capsys):
    W = X[..., None] * np.array([1, 0, 0]) / SYMBOLS[:, None]
    assert certify(capsys, x=None, beamformers=W).status == 0
    assert certify(capsys, "--var beamformers=W", x=-X, W=W).status == 0
    assert "--problem sdr-power" in certify(capsys, x=None, symbols=None, beamformers=W).err


def test_a_frame_is_judged_vector_by_vector(capsys):
    symbols = cicore.random_symbols(8, (2, 5, 3), seed=0)
    x = cicore.solve(cicore.CIPowerMin(cicore.Link(H[:2, None]), symbols, order=8, sinr=10), "conic").x
    assert certify(capsys, "--json", H=H[:2], symbols=symbols, x=x.T).json["optimal"] == 10


SQUARE = dict(zip(("H", "symbols", "x"), batch(3, 3), strict=True))
SLIPS = {
    "--conjugate H": ("", {"H": H.conj()}),
    "--conjugate x": ("", {"x": X.conj()}),
    "--conjugate symbols": ("", {"symbols": SYMBOLS.conj()}),
    "--axes H=BKN": ("--axes H=BNK", SQUARE | {"H": SQUARE["H"].mT}),
    "--axes H=BKN --conjugate H": ("--axes H=BNK", SQUARE | {"H": SQUARE["H"].mT.conj()}),
}


@pytest.mark.parametrize("remedy", SLIPS)
def test_the_flag_that_is_named_makes_the_answers_pass(capsys, remedy):
    flags, arrays = SLIPS[remedy]
    outcome = certify(capsys, flags, **arrays)
    assert outcome.status == 1
    assert re.search(f"With {remedy}( in place of {flags})?, the answers pass", outcome.out)
    assert certify(capsys, remedy, **arrays).status == 0


def test_the_json_names_the_remedy_too(capsys):
    remedy = certify(capsys, "--conjugate H --json").json["remedy"]
    assert (remedy["add"], remedy["remove"], remedy["passed"]) == ([], ["--conjugate H"], True)


def test_a_square_channel_is_refused_with_the_layout_under_which_the_answers_pass(capsys):
    outcome = certify(capsys, **SQUARE | {"H": SQUARE["H"].mT})
    assert outcome.status == 2
    assert "With --axes H=BKN, the answers pass" in outcome.err


def test_no_flag_is_named_for_answers_that_none_mends(capsys):
    for wrong in (X[::-1], X * np.linspace(0.3, 0.9, 12)[:, None]):
        outcome = certify(capsys, "--json", x=wrong)
        assert (outcome.status, outcome.json["remedy"]) == (1, None)


MISSHAPEN = {
    "has no variable x": {"x": None},
    "has no variable symbols": {"symbols": None},
    "x is empty": {"x": X[:0]},
    "x is 11 x 4; expected 12 channels x 4 antennas": {"x": X[1:]},
    "x is 4; expected 12 channels": {"x": X[0]},
    "x is 12 x 3; expected": {"x": X[:, 1:]},
    "real and imaginary parts": {"x": np.hstack([X.real, X.imag])},
    "expected numbers": {"x": np.array("solved")},
}


@pytest.mark.parametrize("cause", MISSHAPEN)
def test_missing_or_misshapen_answers_are_refused_with_the_cause(capsys, cause):
    outcome = certify(capsys, **MISSHAPEN[cause])
    assert (outcome.status, outcome.out) == (2, "")
    assert cause in outcome.err


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e308])
def test_one_answer_that_is_not_finite_fails_the_batch(capsys, bad):
    x = X.copy()
    x[5, 2] = bad
    outcome = certify(capsys, "--gap-db 100 --out r.npz", x=x)
    assert (outcome.status, outcome.err) == (1, "Wrote r.npz\n")
    assert "answer 5" in outcome.out
    with np.load("r.npz") as saved:
        assert (saved["answers/outcome"] != "passed").nonzero()[0].tolist() == [5]


def test_a_plot_counts_the_symbols_that_fall_short(capsys, tmp_path):
    needs("matplotlib")
    x = X * np.where(np.arange(12) < 4, 0.8, 1)[:, None]
    z = np.einsum("bnk,bn->bk", H, x) / SYMBOLS / np.sqrt(10)
    short = np.count_nonzero(z.real - abs(z.imag) / np.tan(np.pi / 8) < 0.999)
    assert certify(capsys, "--plot a.svg", x=x).status == 1
    assert f"{short} of 36 symbols fall short" in (tmp_path / "a.svg").read_text()
