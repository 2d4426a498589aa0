"""Flags and a MATLAB workspace state the same problem as Python does, with each option and each kind of constraint."""

import numpy as np
import pytest
import scipy.io

import cicore
from cicore import Ball, Equal, HalfSpace
from cicore.exchange import files
from verification.cli.commandline import complex_of, run

B, L, N, K = 2, 5, 6, 3
RNG = np.random.default_rng(0)
LINK = cicore.rayleigh(N, K, batch=B, seed=1)
SYMBOLS = cicore.random_symbols([4, 4, 2], (B, L, K), seed=2)


def drawn(*shape):
    return RNG.normal(size=shape) + 1j * RNG.normal(size=shape)


CHIRP, EACH, PHI, ROWS, STEER = drawn(L, N), drawn(B, L, N), drawn(7, N), drawn(B, 4, N), drawn(N)
WANTED, GROUP, RADII, FLOORS = drawn(L, 7), np.eye(N)[:2], np.array([0.2, 0.3]), np.arange(1.0, 5.0)
WORKSPACE = {"H": LINK.H.transpose(2, 1, 0), "symbols": SYMBOLS.T, "x0": CHIRP.T, "each": EACH.T, "Phi": PHI}
WORKSPACE |= {"rows": np.moveaxis(ROWS, 0, -1), "a": STEER[:, None], "wanted": WANTED.T, "S": GROUP, "r": RADII}
WORKSPACE |= {"p": {"floors": FLOORS, "orders": [4.0, 4.0, 2.0]}, "A": np.ones((3, 3)), "G": PHI[:3]}
SHARED = "--axes H=KNB --sinr 4"


@pytest.fixture(autouse=True)
def _in_a_folder_with_a_workspace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scipy.io.savemat("a.mat", WORKSPACE)


def ci(kind=cicore.CIPowerMin, **arguments):
    return kind(LINK[:, None], SYMBOLS, **{"order": 4, "sinr": 4} | arguments)


SQUARES = "--problem ci-least-squares"
STATED = {
    "--strict": lambda: ci(strict=True),
    "--order 4,qpsk,2": lambda: ci(order=[4, 4, 2]),
    "--var order=p.orders": lambda: ci(order=[4, 4, 2]),
    "--problem ci-sinr --budget 3 --block": lambda: ci(cicore.CISinrMax, budget=3, block=True),
    "--problem ci-sinr --var budget=r --block --strict": lambda: ci(
        cicore.CISinrMax, budget=RADII[:, None], block=True, strict=True
    ),
    "--problem ci-sinr --ball 2,center=0.1i": lambda: ci(cicore.CISinrMax, subject_to=[Ball(2, 0.1j)]),
    f"{SQUARES} --var target=x0": lambda: ci(cicore.CILeastSquares, target=CHIRP),
    f"{SQUARES} --var target=each --conjugate target": lambda: ci(cicore.CILeastSquares, target=EACH.conj()),
    f"{SQUARES} --var target=wanted --var A=Phi --budget 9 --block": lambda: ci(
        cicore.CILeastSquares, target=WANTED, A=PHI, budget=9, block=True
    ),
    "--ball radius=4,centre=x0": lambda: ci(subject_to=[Ball(4, CHIRP)]),  # some slots are infeasible
    "--ball r,A=S --half-space a=a,b=2 --conjugate a": lambda: ci(
        subject_to=[Ball(RADII[:, None], A=GROUP), HalfSpace(STEER.conj(), 2)]
    ),
    "--half-space rows,p.floors": lambda: ci(subject_to=[HalfSpace(ROWS[:, None, i], FLOORS[i]) for i in range(4)]),
    "--equal G,0 --var G=none": lambda: ci(subject_to=[Equal(PHI[:3], 0)]),
    "--equal A=S,b=1+1i": lambda: ci(subject_to=[Equal(GROUP, 1 + 1j)]),
    "--equal A=each,b=r --axes each=NLB": lambda: ci(subject_to=[Equal(EACH[:, :, None], RADII[:, None, None])]),
    "--problem sdr-sinr --budget 3 --peak 0.6": lambda: cicore.SDRSinrMax(LINK, sinr=4, budget=3, peak=0.6),
    "--problem sdr-power --ball r,A=S": lambda: cicore.SDRPowerMin(LINK, sinr=4, subject_to=[Ball(RADII, A=GROUP)]),
}


@pytest.mark.parametrize("flags", STATED)
def test_solve_and_certify_take_the_problem_that_python_states(capsys, flags):
    expected = cicore.solve(problem := STATED[flags](), "conic")
    assert (expected.optimal | expected.infeasible).all()
    assert expected.optimal.mean() > 0.5
    outcome = run(capsys, *f"solve a.mat {SHARED} {flags} --out r.npz".split())
    assert outcome.status == 0, outcome.err
    np.testing.assert_allclose(files.read("r.npz")["value"], expected.value, rtol=1e-5)
    mine = {"x": expected.answer.T} if problem.symbol_level else {"beamformers": np.moveaxis(expected.answer, 0, -1)}
    scipy.io.savemat("a.mat", WORKSPACE | mine)
    assert run(capsys, *f"certify a.mat {SHARED} {flags}".split()).status == 0


@pytest.mark.parametrize("suffix", ["npz", "mat", "json"])
def test_a_result_holds_enough_to_state_its_problem_again(capsys, suffix):
    flags = f"{SHARED} {SQUARES} --budget 30 --block --strict"
    first = "--order 4,4,2 --var target=wanted --var A=Phi --ball r,A=S --half-space a,2 --equal a,2+1i"
    assert run(capsys, *f"solve a.mat {flags} {first} --out r.{suffix}".split()).status == 0
    settings = files.read(f"r.{suffix}")["settings"]
    assert settings["block"]
    assert settings["strict"]
    assert [one["kind"] for one in settings["subject_to"]] == ["ball", "half-space", "equal"]
    again = ["--var order=settings.order --var A=A"]
    for at, (flag, *names) in enumerate([("ball", "radius", "center", "A"), ("half-space", *"ab"), ("equal", *"Ab")]):
        again += [f"--{flag} " + ",".join(f"settings.subject_to[{at}].{name}" for name in names)]
    assert run(capsys, *f"certify r.{suffix} --file H=a.mat {flags} {' '.join(again)}".split()).status == 0


def test_a_broken_constraint_is_named_as_the_report_lists_it(capsys):
    scipy.io.savemat("a.mat", WORKSPACE | {"x": cicore.solve(ci(), "conic").x.T})
    out = run(capsys, *f"certify a.mat {SHARED} --half-space rows,-99 --ball 0.01".split()).out
    assert "half-space 0 to 3: rows,-99" in out
    assert "ball 4" in out.partition("worst constraint")[2].split("\n")[0]


def test_a_constraints_array_may_come_from_a_file_of_its_own_and_in_parts(capsys):
    np.save("c.npy", np.stack([CHIRP.real, CHIRP.imag], -1))
    found = run(capsys, *f"solve a.mat {SHARED} --ball 3,mine --file mine=c.npy --axes mine=LNC --json".split()).json
    np.testing.assert_array_equal(complex_of(found["settings"]["subject_to"][0]["center"]), CHIRP)
    assert "mine=LNC" in run(capsys, *f"solve a.mat {SHARED} --ball 3,mine --file mine=c.npy".split()).err  # or LNB


def test_a_square_target_is_laid_out_as_the_symbols_are(capsys):
    square, symbols = drawn(N, N), cicore.random_symbols(4, (N, K), seed=0)
    for stored in (np.asarray, np.transpose):
        np.savez("b.npz", H=LINK.H[0], symbols=stored(symbols), target=stored(square))
        found = run(capsys, *f"solve b.npz {SQUARES} --json".split()).json
        np.testing.assert_array_equal(complex_of(found["target"]), square)


def test_a_variable_named_a_is_neither_used_nor_ignored_silently(capsys):
    outcome = run(capsys, *f"solve a.mat {SHARED} {SQUARES} --var target=x0 --json".split())
    assert ("A" in outcome.json, "--var A=A" in outcome.err) == (False, True)


def test_channels_with_one_symbol_vector_each_are_the_slots_of_a_frame(capsys):
    np.savez("b.npz", H=LINK.H, symbols=SYMBOLS[:, 0])
    outcome = run(capsys, "solve", "b.npz", "--problem", "ci-sinr", "--budget", 3, "--block", "--json")
    expected = cicore.solve(cicore.CISinrMax(LINK, SYMBOLS[:, 0], order=4, budget=3, block=True)).value
    assert (outcome.json["value"], "2 channels for a frame" in outcome.err) == (pytest.approx(expected, rel=1e-5), True)


@pytest.mark.parametrize("block", ["", "--block"])
def test_max_min_ci_is_compared_by_its_worst_symbol(capsys, block):
    found = run(capsys, *f"solve --problem ci-sinr --compare -N 4 -K 2 -M 1 --frame 3 {block} --json".split()).json
    link = cicore.Link(*(complex_of(found[name]) for name in "HGF"))
    sdr = cicore.solve(cicore.SDRSinrMax(link, budget=10**2.4, inr=1)).value
    assert [found["comparison"][name]["sinr"] for name in ("ci", "sdr")] == pytest.approx(
        [np.min(found["value"]), sdr], rel=1e-5
    )


def test_moving_single_precision_channels_is_said_once_and_can_be_turned_off(capsys):
    G = np.outer(STEER, drawn(4)).astype(np.complex64)
    np.savez("b.npz", H=LINK.H[0], G=G, symbols=SYMBOLS[0, 0], x=STEER)
    for command in ("solve", "certify"):
        assert run(capsys, command, "b.npz", "--inr", 0).err.count("Pass --no-denoise") == 1
    moved, kept = (run(capsys, "solve", "b.npz", "--inr", 0, "--json", *flag) for flag in ([], ["--no-denoise"]))
    assert (moved.json["status"], "denoise" in kept.err) == ("optimal", False)
    assert kept.json["value"] != pytest.approx(moved.json["value"], rel=0.1)


def test_symbols_of_several_orders_are_offered_each_users_own(capsys):
    np.savez("b.npz", H=LINK.H[0], symbols=SYMBOLS.reshape(-1, K) * np.exp(0.25j * np.pi * np.array([1, 1, 0])))
    assert "--order 4,4,2" in run(capsys, "solve", "b.npz").err
    assert run(capsys, "solve", "b.npz", "--order", "4,4,2").status == 0


REFUSALS = {
    "--block": "--block does not apply to ci-power; it is for --problem ci-interference, ci-sinr",
    "--problem sdr-power --strict": "--strict does not apply to sdr-power",
    "--problem sdr-robust --error 0.1 --ball 1": "--ball does not apply to sdr-robust",
    "--problem sdr-power --half-space a,1": "--half-space a,1: got HalfSpace, expected a Ball",
    "--problem sdr-power --ball 1,a": "--ball 1,a: got a Ball off the origin",
    "--problem ci-robust --error 0.1 --strict": "exactly on its line",
    "--var symbols=none --order 16qam --strict": "--strict is for PSK",
    "--order 4,2": "one for each user",
    "--order 4,4,16qam": "only PSK users",
    "--order 2,2,4": "not PSK of the orders 2, 2, 4",
    "--var target=x0": "it is for --problem ci-least-squares",
    SQUARES: "--var target=NAME",
    f"{SQUARES} --var target=wanted": "target is 7 x 5; expected 6 antennas, once or for each of 2 channels",
    f"{SQUARES} --var target=r --var A=S --axes target=R": "dependent columns",
    "--var alphabet=a": "is for cicore certify",
    f"{SQUARES} --var target=x0 --var symbols=none": "--frame",
    "--ball -1": "--ball -1: radius: got -1",
    "--ball nan": "--ball nan: radius",
    "--ball 0,3": "expected radius=R",
    "--ball center=x0": "expected radius=R",
    "--ball 1,radius=2": "expected radius=R",
    "--ball 1,center=absent": "has no variable absent",
    "--ball 1,A=2": "expected (..., rows, N) with N = 6",
    "--ball 1,A=p.floors": "p.floors is 1 x 4",
    "--half-space x0,0": "--axes x0=NL ",
    "--equal wanted,0": "wanted is 7 x 5",
    "--ball 1,x0 --axes x0=LN": "It would fit with --axes x0=NL",
    "--half-space a,1i": "--half-space a,1i: b:",
    "--ball 1 --axes x0=NL": "got 'x0'",
}


@pytest.mark.parametrize("flags", REFUSALS)
def test_what_cannot_be_stated_is_refused_with_its_cause(capsys, flags):
    outcome = run(capsys, *f"solve a.mat {SHARED} {flags}".split())
    assert (outcome.status, outcome.out) == (2, "")
    assert REFUSALS[flags] in outcome.err


def test_a_matrix_is_never_taken_for_transposed_nor_silently_for_a_batch_of_rows(capsys):
    assert "--axes S=BN" in run(capsys, *f"solve a.mat {SHARED} --ball 99,A=S".split()).err
    scipy.io.savemat("a.mat", WORKSPACE | {"Phi": PHI.T})
    assert "--axes Phi=NR" in run(capsys, *f"solve a.mat {SHARED} --ball 99,A=Phi".split()).err
