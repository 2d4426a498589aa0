"""Right answers pass in whichever form their owner saved them, or the refusal names that form."""

import json
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import cicore
from verification.cli.commandline import run


def solved(N, K, draws, order=4, seed=0):
    """H (B, K, N) for y = Hx, symbols (B, K) and x (B, N), at a target of 10 dB."""
    link = cicore.rayleigh(N, K, batch=draws, seed=seed)
    symbols = cicore.random_symbols(order, (draws, K), seed=seed, offset=np.pi / order)
    return link.H.mT, symbols, cicore.solve(cicore.CIPowerMin(link, symbols, order=order, sinr=10), "conic").x


H, SYMBOLS, X = solved(6, 3, 5)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def pages(array):
    return np.moveaxis(array, 0, -1)


def cells(members):
    array = np.empty(len(members), object)
    for at, value in enumerate(members):
        array[at] = value
    return array


def certify(capsys, flags="--sinr-db 10", **changes):
    """On a workspace with the batch last, as MATLAB's users have it."""
    arrays = {"H": pages(H), "symbols": SYMBOLS.T, "x": X.T} | changes
    scipy.io.savemat("a.mat", {name: array for name, array in arrays.items() if array is not None})
    return run(capsys, "certify", "a.mat", *flags.split())


def test_a_precoder_named_f_is_not_a_radars_channel(capsys):
    outcome = certify(capsys, F=pages(np.linalg.pinv(H)))
    assert (outcome.status, "F is left out" in outcome.err) == (0, True)


@pytest.mark.parametrize(
    "flags",
    [
        "--var sinr_db=g --var user_noise_dbm=n",
        "--var sinr-db=g --user-noise 0.1",
        "--var sinr=gamma_dB --var user_noise=p.noisedBm",
    ],
)
def test_a_level_is_read_in_db_if_the_flag_or_its_own_name_says_so(capsys, flags):
    assert certify(capsys, flags, g=20.0, n=-10.0, gamma_dB=20.0, p={"noisedBm": -10.0}).status == 0


def test_a_level_in_dbw_is_not_mixed_with_dbm_silently(capsys):
    outcome = certify(capsys, "--sinr-db 20 --var user_noise=N0_dBW", N0_dBW=-10.0)
    assert (outcome.status, "must be in watts" in outcome.err) == (0, True)


def test_a_negative_level_is_offered_decibels(capsys):
    assert "--var user_noise_dbm=" in certify(capsys, "--var user_noise=n", n=-10.0).err


@pytest.mark.parametrize(("scale", "words"), [(3**-0.5, "1/√3"), (2**0.5, "√2"), (10**0.5, "√10"), (1e-3, "0.001")])
def test_symbols_at_another_scale_are_named_and_a_matrix_is_multiplied_by_them_as_they_are(capsys, scale, words):
    outcome = certify(capsys, symbols=scale * SYMBOLS.T)
    assert (outcome.status, f"QPSK scaled by {words}" in outcome.err) == (0, True)
    W = X[..., None] / (3 * scale * SYMBOLS[:, None])
    assert (
        certify(capsys, "--sinr 10 --axes H=KNB", symbols=scale * SYMBOLS.T, x=None, beamformers=pages(W)).status == 0
    )


@pytest.mark.parametrize("scale", [1, 0.3])
@pytest.mark.parametrize("name", ["8psk", "16qam"])
def test_symbols_of_another_constellation_are_named_before_any_layout(capsys, name, scale):
    points = cicore.qam(16) if name == "16qam" else cicore.constellation(8)
    outcome = certify(capsys, symbols=scale * points[np.arange(15).reshape(3, 5) % len(points)])
    assert (outcome.status, f"--order {name}" in outcome.err.split("\n")[0]) == (2, True)


def pairs(array):
    return np.stack([array.real, array.imag], -1)


@pytest.mark.parametrize("scale", [1, 2**0.5])
def test_pairs_of_parts_are_not_taken_for_two_slots(capsys, scale):
    one = {"symbols": pairs(scale * SYMBOLS[0]), "x": pairs(X[0])}
    unnamed = certify(capsys, H=H[0].T, **one)  # ±1 could be two slots of BPSK
    assert unnamed.status == 0 if scale == 1 else "With --axes symbols=KC, the answers pass" in unnamed.err
    assert certify(capsys, "--sinr-db 10 --axes symbols=KC", H=H[0].T, **one).status == 0
    assert certify(capsys, "--sinr-db 10 --axes H=KNC", H=pairs(H[0]), **one).status == 0
    assert certify(capsys, symbols=pairs(scale * SYMBOLS.T)).status == 0


@pytest.mark.parametrize("by_turns", [False, True])
@pytest.mark.parametrize("store", [pages, np.asarray, lambda array: array[0]])
def test_the_real_model_is_read_as_the_complex_link_that_it_stands_for(capsys, store, by_turns):
    def model(a, real, imaginary):
        parts = [(a.real, np.array(real)), (a.imag, np.array(imaginary))]
        return sum(np.kron(part, block) if by_turns else np.kron(block, part) for part, block in parts)

    stacked = {"H": store(model(H, [[1, 0], [0, 1]], [[0, -1], [1, 0]])), "x": store(model(X, [1, 0], [0, 1]))}
    for symbols in (model(SYMBOLS, [1, 0], [0, 1]), SYMBOLS):
        outcome = certify(capsys, **stacked, symbols=store(symbols))
        assert (outcome.status, "real model" in outcome.err) == (0, True)


def test_parts_that_are_stacked_in_another_way_are_named(capsys):
    stacked = {name: np.concatenate([array.real, array.imag]) for name, array in (("H", H[0]), ("symbols", SYMBOLS[0]))}
    assert "real and imaginary parts" in certify(capsys, "--axes H=KN", **stacked, x=X[0]).err
    assert "real and imaginary parts" in certify(capsys, "--axes H=KN", H=H[0], symbols=stacked["symbols"], x=X[0]).err
    beside = {"H": np.hstack([H[0].real, -H[0].imag]), "x": np.hstack([X[0].real, X[0].imag])}
    assert "real and imaginary parts" in certify(capsys, "--axes H=KN", **beside, symbols=SYMBOLS[0]).err


def test_a_real_channel_with_equal_blocks_stays_real(capsys):
    np.save("a.npy", np.eye(4))
    assert run(capsys, "solve", "a.npy", "--axes", "H=NK", "--json").json["settings"]["N"] == 4


CROWDED = dict(zip(("H", "symbols", "x"), solved(2, 3, 12, seed=3), strict=True))
LOST = np.isnan(CROWDED["x"]).all(-1)


def rows(gap, spell=lambda x: ",".join(map(str, x))):
    return [gap if lost else spell(x) for lost, x in zip(LOST, CROWDED["x"], strict=True)]


def assert_only_the_infeasible_are_not_judged(capsys, flags="", order=slice(None), **changes):
    stored = {name: pages(array[order]) for name, array in CROWDED.items()} | changes
    card = certify(capsys, f"--sinr-db 10 --axes H=KNB --json {flags}", **stored).json
    assert card["outcomes"] == {"passed": (~LOST).sum(), "infeasible": LOST.sum()}
    assert 0 < LOST.sum() < 6


@pytest.mark.parametrize("gap", [np.empty((0, 0)), np.nan, np.full((1, 2), np.nan), "", "Infeasible"])
def test_an_infeasible_draw_may_be_any_gap_in_a_cell_array(capsys, gap):
    assert_only_the_infeasible_are_not_judged(capsys, x=cells(rows(gap, lambda x: x[:, None])))


@pytest.mark.parametrize("gap", [None, [], {}, {"re": None, "im": None}, {"re": [], "im": []}, [None, None]])
def test_an_infeasible_draw_may_be_any_gap_in_json(capsys, gap):
    Path("x").write_text(json.dumps(rows(gap, lambda x: {"re": x.real.tolist(), "im": x.imag.tolist()})))
    assert_only_the_infeasible_are_not_judged(capsys, "--file x=x")
    if not isinstance(gap, dict):
        Path("x").write_text(json.dumps({"re": rows(gap, lambda x: [*x.real]), "im": rows(gap, lambda x: [*x.imag])}))
        assert_only_the_infeasible_are_not_judged(capsys, "--file x=x")


@pytest.mark.parametrize("order", [np.arange(12), np.argsort(LOST), np.argsort(~LOST)], ids=["within", "last", "first"])
@pytest.mark.parametrize("gap", [",", "", "NaN", "infeasible", "None,None", "#N/A,#N/A"])
def test_an_infeasible_draw_may_be_any_gap_in_a_table(capsys, gap, order):
    lines = np.array(rows(gap))[order]
    tables = [lines, ["x1,x2", *lines]]
    if gap == ",":
        tables += [[",0,1", *(f"{at},{line}" for at, line in enumerate(lines))], [f"{line}," for line in lines]]
        tables += [map(",".join, zip(*(line.split(",") for line in lines), strict=True))]
    for table in tables:
        Path("x").write_text("\n".join(table) + "\n")
        assert_only_the_infeasible_are_not_judged(capsys, "--file x=x", order)


def test_a_gap_where_there_is_an_answer_fails(capsys):
    assert certify(capsys, x=cells([*X[:4], np.empty((0, 0))])).status == 1
    assert certify(capsys, H=H[0].T, symbols=SYMBOLS[0], x=np.empty((0, 0))).status == 1


def test_cells_run_over_the_draws_even_if_there_are_as_many_antennas(capsys):
    H, symbols, x = solved(4, 3, 4)
    assert certify(capsys, "--sinr-db 10 --axes H=KNB", H=pages(H), symbols=symbols.T, x=cells(x)).status == 0


@pytest.mark.parametrize("N", [3, 5])
def test_covariances_of_rank_one_are_judged_as_their_beams_and_others_are_named(capsys, N):
    link = cicore.rayleigh(N, 3, batch=2, seed=0)
    w = cicore.solve(cicore.SDRPowerMin(link, sinr=10)).beamformers
    W = np.einsum("bnk,bmk->nmkb", w, w.conj())

    def judged(W, H=link.H[0], axes="NK", problem="sdr-power"):
        flags = f"--sinr-db 10 --problem {problem} --axes H={axes}"
        return certify(capsys, flags, H=H, x=None, symbols=SYMBOLS[0], beamformers=W)

    assert judged(W, pages(link.H), "NKB").status == 0
    assert judged(W[..., 0] + 1e-8 * np.eye(N)[..., None]).status == 0
    assert judged(cells(W[..., 0].transpose(2, 0, 1))).status == 0
    assert judged(W[..., 0] / 2).status == 1
    assert "3 of 3 are not of rank one" in judged(W[..., 0] + np.eye(N)[..., None]).err
    assert "lack the phases" in judged(W[..., 0], problem="ci-power").err
