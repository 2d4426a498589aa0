"""`cicore solve` solves the problem that its flags and files describe."""

import re
from fractions import Fraction

import numpy as np
import pytest
import scipy.io
import scipy.stats

import cicore
from cicore.cli.shared import problem_names
from cicore.experiments.regions import outlines, received_points
from verification.cli.commandline import complex_of, run, spawn
from verification.plugins.extras import needs
from verification.support.public_data import public_data

LINK = cicore.rayleigh(4, 2, 1, seed=3)
SYMBOLS = cicore.random_symbols(8, (3, 2), seed=4, offset=0.3)


@pytest.fixture(autouse=True)
def _in_a_folder_with_channels(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savez("link.npz", H=LINK.H, G=LINK.G, F=LINK.F, symbols=SYMBOLS)


def solved(capsys, flags):
    outcome = run(capsys, "solve", *flags.split(), "--json")
    assert outcome.status == 0, outcome.err
    return outcome.json


def test_one_user_needs_the_matched_filters_power(capsys):
    np.savetxt("h.csv", [[3 + 4j, 12j]], delimiter=",")
    result = solved(capsys, "h.csv --sinr-db 13 --user-noise-dbm -3")
    assert result["status"] == "optimal"
    assert result["value"] == pytest.approx(10 / 169, rel=1e-6)


ERRORS = cicore.ErrorBounds(0.01, 0.02, [0.03, 0.04])
RADII = "--error 0.01 --error-g 0.02 --error-f 0.03,0.04"
CI = {"symbols": SYMBOLS, "order": 8}
PROBLEMS = {
    "ci-power --inr 0.5": (cicore.CIPowerMin, CI | {"inr": 0.5}),
    "P4 --budget 30": (cicore.CIInterferenceMin, CI | {"budget": 30}),
    f"ci-robust --inr-db 10 {RADII}": (cicore.CIRobustPowerMin, CI | {"inr": 10, "errors": ERRORS}),
    f"p13 --inr 10 {RADII} --bound paper": (
        cicore.CIRobustPowerMin,
        CI | {"inr": 10, "errors": ERRORS, "bound": "paper"},
    ),
    "ci-power --peak-dbm 4,5,6,7": (cicore.CIPowerMin, CI | {"peak": 10 ** np.array([0.4, 0.5, 0.6, 0.7])}),
    "CISinrMax --budget 30 --inr 2": (cicore.CISinrMax, CI | {"budget": 30, "inr": 2}),
    "ci-sinr --peak 3": (cicore.CISinrMax, CI | {"peak": 3}),
    f"ci-robust-interference --budget 30 {RADII}": (
        cicore.CIRobustInterferenceMin,
        CI | {"budget": 30, "errors": ERRORS},
    ),
    "SDRPowerMin --inr-db -inf": (cicore.SDRPowerMin, {"inr": 0}),
    "sdr-interference --budget-dbm 15": (cicore.SDRInterferenceMin, {"budget": 10**1.5}),
    f"sdr-robust --inr 10 {RADII}": (cicore.SDRRobustPowerMin, {"inr": 10, "errors": ERRORS}),
}


@pytest.mark.parametrize("flags", PROBLEMS)
def test_the_saved_answer_and_multipliers_certify_for_the_problem_described(capsys, flags):
    levels = "--order 8psk --sinr 4,6 --user-noise 2,3 --radar-noise 0.5 --radar-power-dbm -10"
    assert run(capsys, *f"solve link.npz {levels} --problem {flags} --out r.npz".split()).status == 0
    kind, arguments = PROBLEMS[flags]
    problem = kind(cicore.Link(LINK.H, LINK.G, LINK.F, 0.1, [2, 3], 0.5), sinr=[4, 6], **arguments)
    with np.load("r.npz") as result:
        dual = cicore.Dual(**{name[5:]: result[name] for name in result if name.startswith("dual/")})
        certificate = cicore.certify(problem, result["x" if kind.symbol_level else "beamformers"], dual)
        assert np.any(certificate.optimal)
        assert np.all(certificate.optimal | certificate.infeasible)
        assert np.all(result["status"] == np.where(certificate.optimal, "optimal", "infeasible"))
        expected = np.where(certificate.optimal, certificate.value, np.inf)
        np.testing.assert_allclose(result["value"], expected, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("name", problem_names.PROBLEMS)
def test_every_problem_has_a_scenario_that_needs_no_other_flag(capsys, name):
    outcome = run(capsys, "solve", "--problem", name, "-N", 4, "-K", 2, "-M", 1, "--frame", 2)
    assert outcome.status == 0
    assert re.search(r"Status +(2 )?optimal\n", outcome.out)


def test_the_command_has_a_name_for_every_problem():
    assert list(problem_names.PROBLEMS.values()) == list(cicore.model.problems.PROBLEMS.values())


def test_one_user_gets_the_sinr_of_equal_gain_transmission_under_a_peak_limit(capsys):
    np.savetxt("h.csv", [[3 + 4j, 12j]], delimiter=",")
    result = solved(capsys, "h.csv --problem ci-sinr --peak 2")
    assert result["value"] == pytest.approx(2 * (5 + 12) ** 2, rel=1e-6) == result["upper_bound"]
    assert (result["settings"]["peak"], result["margin"]) == (2, pytest.approx([0], abs=1e-6))


def test_every_way_to_give_16qam_gives_zero_forcing_for_inner_symbols(capsys):
    inner, grid = np.array([1 + 1j, -1 + 1j]), (np.arange(-3, 4, 2)[:, None] + 1j * np.arange(-3, 4, 2)).ravel()
    np.savez("q.npz", H=LINK.H, whole=inner, unit=(inner / 10**0.5).round(3), points=grid)
    np.savetxt("points.txt", np.column_stack([grid.real, grid.imag]))
    assert "--axes constellation=PC" in run(capsys, "solve", "q.npz", "--file", "constellation=points.txt").err
    assert "QPSK scaled by √2" in run(capsys, "solve", "q.npz", "--var", "symbols=whole").err
    for way in (
        "whole --order 16qam",
        "unit --order QAM-16",
        "whole --var constellation=points",
        "unit --file constellation=points.txt --axes constellation=PC",
    ):
        result = solved(capsys, f"q.npz --sinr 10 --var symbols={way}")
        np.testing.assert_allclose(complex_of(result["x"]), np.linalg.pinv(LINK.H.T) @ inner, atol=1e-6)
        np.testing.assert_allclose(complex_of(result["settings"]["constellation"]), grid / 10**0.5)


@pytest.mark.parametrize("suffix", ["npz", "mat", "json"])
def test_a_saved_constellation_and_peak_limit_state_the_problem_again(capsys, suffix):
    flags = "--no-compare -N 5 -K 2 -M 1 --frame 7 --order 16qam --inr inf --peak 60,60,60,60,9"
    assert run(capsys, *f"solve {flags} --out r.{suffix}".split()).status == 0
    values, again = np.array(solved(capsys, flags)["value"]), f"r.{suffix} --var constellation=settings.constellation"
    np.testing.assert_allclose(solved(capsys, f"{again} --var peak=settings.peak")["value"], values, rtol=1e-6)
    without = run(capsys, "solve", *again.split(), "--json")
    assert (without.json["value"] < 0.99 * values).any()
    assert "--var peak=settings.peak" in without.err


def test_one_users_beamformer_puts_each_qam_symbol_on_its_point():
    solution = cicore.solve(cicore.SDRPowerMin(cicore.Link([[1j], [2]]), sinr=7), "conic")
    heard, _ = received_points(solution, cicore.qam(16)[:, None], cicore.qam(16) * 10**0.5)
    np.testing.assert_allclose(heard[:, 0], cicore.qam(16), atol=1e-6)


@pytest.mark.parametrize(
    "points",
    [cicore.qam(16), np.arange(-3.0, 4, 2) * 1j, np.append(cicore.constellation(5, 0.2), 0), np.array([1, -1])],
)
def test_a_drawn_region_has_just_the_directions_that_approach_no_other_point(points):
    turns = np.exp(2j * np.pi * np.arange(720) / 720)
    for point, shape in zip(points, outlines(points + 0j, 1.0), strict=True):
        allowed = turns[((point - points).conj() * turns[:, None]).real.min(1) > -1e-9]
        drawn = (shape - point)[abs(shape - point) > 1e-9]
        assert ((point - points).conj() * drawn[:, None]).real.min(initial=0) > -1e-9
        assert all(abs(drawn - turn).min() < 0.2 for turn in allowed)


def test_the_default_scenario_compares_ci_with_sdr(capsys):
    result, text = solved(capsys, ""), run(capsys, "solve").out
    x, G, found = complex_of(result["x"]), complex_of(result["G"]), result["comparison"]
    assert (x.shape, G.shape, result["counts"]["optimal"]) == ((40, 8), (8, 4), 40)
    link = cicore.Link(complex_of(result["H"]), G, complex_of(result["F"]))
    beams = cicore.solve(cicore.SDRPowerMin(link, sinr=100, inr=1)).beamformers
    a = np.exp(-1j * np.pi * np.arange(4) * np.sin(np.pi / 5))
    for name, columns in (("ci", x.T / np.sqrt(40)), ("sdr", beams), ("radar_alone", np.zeros((8, 1)))):
        J = G.T @ columns @ columns.conj().T @ G.conj()
        rho = found["snr"] * 4 * (a.conj() @ np.linalg.solve(J + np.eye(4), a)).real
        P_D = scipy.stats.ncx2.sf(-2 * np.log(found["pfa"]), 2, 2 * rho)
        assert found[name]["detection_probability"] == pytest.approx(P_D, rel=1e-6)
        assert found[name]["rmse"] == pytest.approx(cicore.radar.rmse(J, snr=found["snr"], theta=np.pi / 5))
        assert found[name].get("power", 0) == pytest.approx(np.linalg.norm(columns) ** 2)
        assert f"{P_D:.4f}" in text
    assert found["ci"]["peak_inr"] < 1 + 1e-5 < found["sdr"]["peak_inr"]
    assert found["sdr"]["average_inr"] < 1 + 1e-5
    for words in ("Power", "Margin", "antenna", "Certificate", "RMSE", "average INR, and CI limits every symbol's"):
        assert words in " ".join(text.split())


def test_a_comparison_uses_only_the_channels_that_both_solve(capsys):
    link = cicore.rayleigh(4, 2, 1, 3, seed=5)
    H = link.H * np.array([1, 0, 1])[:, None, None]
    np.savez("three.npz", H=H, G=link.G, symbols=SYMBOLS[None])
    np.savez("two.npz", H=H[::2], G=link.G[::2], symbols=SYMBOLS[None])
    three, two = (solved(capsys, f"{n}.npz --order 8 --inr 1 --compare")["comparison"] for n in ("three", "two"))
    assert (three["channels"], three["compared"], two["compared"]) == (3, 2, 2)
    assert (three["ci"], three["sdr"]) == (pytest.approx(two["ci"]), pytest.approx(two["sdr"]))


def test_a_small_job_never_imports_the_compiler(tmp_path):
    pytest.importorskip("cicore.fast")
    mark, empty = tmp_path / "imported", {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    (tmp_path / "numba.py").write_text(f"open({str(mark)!r}, 'w').close(); raise ImportError")
    for command in ("solve --out r.npz", "certify r.npz --inr-db 0"):
        outcome = spawn(*command.split(), **empty)  # which searches the current folder first
        assert (outcome.status, mark.exists()) == (0, False), outcome
    spawn("solve", "--draws", 100, **empty)
    assert mark.exists()


def test_the_printed_enclosure_holds_an_optimum_that_is_known_exactly(capsys):
    needs("flint")
    np.save("h.npy", np.array([[[3 + 4j], [12j]], [[1], [2]], [[1], [1]], [[0], [0]]]))
    for flags, optimum in (("--var H=[0]", Fraction(10, 169)), ("", Fraction(2))):
        text = run(capsys, *f"solve h.npy --sinr 10 --order 2 --prove {flags}".split()).out
        lower, upper = map(Fraction, re.search(r"optimum lies in \[(.*), (.*)\]", text).groups())
        assert lower <= optimum <= upper <= lower * (1 + 1e-8)
    proof = solved(capsys, "h.npy --sinr 10 --order 2 --prove")["proof"]
    assert proof["infeasible"] == [False, False, False, True]
    assert proof["lower"][2] <= 5 <= proof["upper"][2]


def test_the_seed_alone_decides_the_draws(capsys):
    first, again, other = (solved(capsys, f"--no-compare --frame 2 --draws 2 --seed {s}") for s in (1, 1, 2))
    assert first == again
    assert first["H"] != other["H"]
    assert first["symbols"] != other["symbols"]


def test_every_way_to_store_a_link_gives_the_same_answer(capsys):
    flags = "--order 8 --inr 1"
    expected = complex_of(solved(capsys, f"link.npz {flags}")["x"])
    scipy.io.savemat("s.mat", {"s": {"h": LINK.H.conj().T, "g": LINK.G.T}, "d": SYMBOLS.T, "M": 8, "R": 1})
    np.savetxt("H.txt", LINK.H)
    np.save("F.npy", LINK.F)
    np.save("G.npy", np.stack([LINK.G.real, LINK.G.imag], -1))
    for way in (
        "s.mat --var H=s.h --axes H=KN --conjugate H --var G=s.g --file F=F.npy"
        " --var symbols=d --var order=M --var inr=R",
        f"H.txt --file G=G.npy --axes G=NMC --file F=link.npz --file symbols=link.npz {flags}",
    ):
        np.testing.assert_allclose(complex_of(solved(capsys, way)["x"]), expected, atol=1e-6)


def test_each_channel_keeps_its_own_target_throughout_its_frame(capsys):
    np.savez("a.npz", H=np.ones((3, 4, 1)), targets=[4.0, 8.0, 12.0])
    result = solved(capsys, "a.npz --var sinr=targets --frame 3")
    np.testing.assert_allclose(result["value"], [[1] * 3, [2] * 3, [3] * 3], rtol=1e-6)


def test_a_certificate_of_infeasibility_is_an_answer(capsys):
    np.save("H.npy", LINK.H * np.array([[[1, 1]], [[1, 0]]]))
    outcome = run(capsys, "solve", "H.npy", "--out", "r.mat", "--plot", "r.svg")
    assert outcome.status == 0
    assert "1 optimal, 1 certified infeasible" in outcome.out
    result = scipy.io.loadmat("r.mat", simplify_cells=True)
    assert (list(result["status"]), result["value"][1]) == (["optimal", "infeasible"], np.inf)
    assert np.isnan(result["x"]).all(-1).tolist() == [False, True]


def test_an_answer_that_only_the_tolerance_makes_feasible_gets_a_note(capsys):
    np.save("h.npy", np.ones((1, 2)))  # two users of one antenna reach an SINR of 1 only at infinite power
    outcome = run(capsys, "solve", "h.npy", "--axes", "H=NK", "--problem", "sdr-power", "--sinr", 1, "--json")
    assert (outcome.status, outcome.json["status"], "ill-conditioned" in outcome.err) == (0, "feasible", True)


def test_a_failure_exits_1_and_is_still_saved(capsys):
    flags = "--no-compare --method conic --tol 1e-300 --inr 0 --frame 2 --out r.npz"
    outcome = run(capsys, "solve", *flags.split())
    assert outcome.status == 1
    assert "2 failed" in outcome.err
    with np.load("r.npz") as result:
        assert result["status"].tolist() == ["failed"] * 2


@pytest.mark.parametrize(("suffix", "magic"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_a_plot_has_the_format_of_its_name(capsys, tmp_path, suffix, magic):
    assert run(capsys, "solve", "link.npz", "--order", 8, "--plot", f"a.{suffix}").status == 0
    assert (tmp_path / f"a.{suffix}").read_bytes().startswith(magic)


def test_plotted_points_lie_in_the_drawn_regions_whatever_each_vectors_offset():
    symbols = SYMBOLS * np.exp(0.2j * np.arange(3))[:, None]
    solution = cicore.solve(cicore.CIPowerMin(LINK, symbols, order=8, sinr=[4, 90]))
    points, offset = received_points(solution, symbols, 8)
    beyond = points / cicore.decode(points, 8, offset) - 1
    assert points.shape == (3, 2)
    np.testing.assert_allclose((beyond.real - abs(beyond.imag) / np.tan(np.pi / 8)).min(-1), 0, atol=1e-5)


def test_all_5000_ray_traced_channels_certify_on_the_newton_path(capsys):
    needs("numba")
    path = public_data("raytraced_K3_N16.mat")
    flags = "--var H=H_mu_test --axes H=BKN --sinr-db 10 --out r.npz"
    assert run(capsys, "solve", path, *flags.split()).status == 0
    with np.load("r.npz") as result:
        assert (set(result["status"]), set(result["method"]), result["x"].shape) == (
            {"optimal"},
            {"newton"},
            (5000, 16),
        )
        z = np.einsum("bkn,bn->bk", scipy.io.loadmat(path)["H_mu_test"], result["x"]) / result["symbols"]
        np.testing.assert_allclose((z.real - abs(z.imag)).min(-1), np.sqrt(10), rtol=1e-6)
        np.testing.assert_allclose(result["value"], np.linalg.norm(result["x"], axis=-1) ** 2)
    assert "--axes H=BKN" in run(capsys, "solve", path).err


def test_the_ray_traced_channels_certify_with_the_next_samples_rows_as_the_radar():
    H = scipy.io.loadmat(public_data("raytraced_K3_N16.mat"))["H_mu_test"].mT
    link, symbols = cicore.Link(H, np.roll(H, 1, 0)), cicore.random_symbols(4, (5000, 3), seed=0)
    solution = cicore.solve(cicore.CIPowerMin(link, symbols, order=4, sinr=10, inr=1), "newton")
    # Two neighbouring samples share a row. No x gives that user an amplitude of √10 and that antenna only 1.
    twins = (link.H[..., None] == link.G[..., None, :]).all(1).any((1, 2))
    np.testing.assert_array_equal(solution.status, np.where(twins, "infeasible", "optimal"))
    assert np.nanmax(abs(np.einsum("bnm,bn->bm", link.G, solution.x))) == pytest.approx(1, abs=1e-6)


def test_a_member_of_a_published_cell_array_solves(capsys):
    path = public_data("isac_mmwave_cell.mat")
    assert "H_total{3}: 64 x 4 complex" in run(capsys, "solve", path).err
    result = run(capsys, "solve", path, "--var", "H=H_total{2}", "--json").json
    assert (result["status"], result["settings"]["N"]) == ("optimal", 32)
