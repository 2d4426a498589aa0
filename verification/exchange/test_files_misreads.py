"""However a channel was saved, it is read as its owner meant, or refused with a remedy that works."""

import gzip
import re
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse

import cicore
from cicore import InputError
from cicore.exchange.files import limits, read
from cicore.exchange.files.text import number
from verification.cli.commandline import read_link, run
from verification.plugins.extras import needs

SAMPLES = Path(__file__).parent / "samples"
H = np.load(SAMPLES / "reference.npy")
RE, IM, U = H.real.T, H.imag.T, H.T
COUNT = np.arange(6)


def channel(path, variables=None, **axes):
    return read_link(path, variables, **axes).arrays["H"]


def table(header, *columns, delimiter=","):
    rows = (delimiter.join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join([header, *rows] if header else rows) + "\n"


def spelt(spell, delimiter=","):
    return table("", *([spell(z) for z in user] for user in U), delimiter=delimiter)


def saved(tmp_path, text):
    (tmp_path / "H.csv").write_text(text, encoding="utf-8")
    return tmp_path / "H.csv"


READ = ["parts_numpy_header.csv", "parts_iq.csv", "parts_out_of_order.csv", "index_pandas_subset.csv"]
READ += ["index_two_users.csv", "long_table.csv", "matrix_market.mtx", "split.npz", "struct.mat", "compound.h5"]
READ += ["julia.csv", "cpp.txt", "index_named.csv", "v4.mat"]


@pytest.mark.parametrize("name", READ)
def test_each_sample_is_the_reference_channel(name):
    np.testing.assert_array_equal(channel(SAMPLES / name), H, strict=True)


def test_the_command_gives_a_sample_the_references_power(capsys):
    outcome = run(capsys, "solve", SAMPLES / "index_two_users.csv", "--axes", "H=KN", "--method", "conic", "--json")
    assert outcome.json["power"] == pytest.approx(27.8027, abs=1e-4)


BY_TURNS = (RE[0], IM[0], RE[1], IM[1])
LONG = (np.repeat(COUNT, 2), np.tile([0, 1], 6))
TABLES = {
    **{
        header: table(header, *BY_TURNS)
        for header in (
            "Re(h1),Im(h1),Re(h2),Im(h2)",
            "h1_real,h1_imag,h2_real,h2_imag",
            "ReH1,ImH1,ReH2,ImH2",
            "h1_r,h1_i,h2_r,h2_i",
            "I,Q,I,Q",
            "0_re,0_im,1_re,1_im",
            "In-phase 1,Quadrature 1,In-phase 2,Quadrature 2",
            "alice.re,alice.im,bob.re,bob.im",
            "user 1,,user 2,\nreal part,imaginary part,real part,imaginary part",
            "re,im,re,im\nu1,u1,u2,u2",
            "% re1 im1 re2 im2",
            "# measured in March\n# columns: I0, Q0, I1, Q1\n#",
        )
    },
    "users out of order": table("u10,u9", *U[::-1]),
    "parts of users out of order": table("I2,Q2,I1,Q1", RE[1], IM[1], RE[0], IM[0]),
    "named rows out of order": table(",u1,u2", [f"ant{n}" for n in COUNT[::-1]], *U[:, ::-1]),
    "index of any name": table("Antenne,0,1", COUNT, *U),
    "dates": table("date,u1,u2", [f"2024-01-0{day + 1}" for day in COUNT], *U),
    "long, by i and j": table("i,j,re,im", *LONG, H.real.ravel(), H.imag.ravel()),
    "long, by tx and rx": table("rx,tx,real,imag", *LONG[::-1], H.real.ravel(), H.imag.ravel()),
    "imaginary first": table("im1,re1,im2,re2", IM[0], RE[0], IM[1], RE[1]),
    "parts in blocks": table("re_a,re_b,im_b,im_a", *RE, *IM[::-1]),
    "parts and an index": table("# antenna re1 im1 re2 im2", COUNT + 1.0, *BY_TURNS, delimiter=" "),
    "degrees": table("mag1,mag2,phase1 (deg),phase2 (deg)", *abs(U), *np.angle(U, deg=True)),
    "decibels": table("abs1_dB,abs2_dB,arg1_rad,arg2_rad", *20 * np.log10(abs(U)), *np.angle(U)),
    "index from 10": table("Antenna No.,u1,u2", 10 + 3 * COUNT, *U),
    "index last": table("u1,u2,idx", *U, COUNT),
    "index twice": table(",Unnamed: 0,0,1", COUNT, COUNT, *U),
    "index without a name above it": table("u1,u2", COUNT + 1, *U),
    "some columns of a frame": table(",3,7", COUNT, *U),
    "users in rows": table("," + ",".join(f"ant{n}" for n in COUNT), ["a", "b"], *H),
    "remarks": table("u1,u2,Remarks", *U, ["ok", "", '"moved, 2 m"', "3rd try", "", "n/a"]),
    "remarks with semicolons": table("u1,Site,u2", U[0], ["roof; north"] * 6, U[1]),
    "empty remarks": table("u1,u2,Remarks", *U, [""] * 6),
    "remarks over two lines": table("Note,u1,u2", ['"one\ntwo"', *"abcde"], *U),
    "long, users first": table("user,antenna,re,im", *LONG[::-1], H.real.ravel(), H.imag.ravel()),
    "long, with names": table(",antenna,user,h", range(12), LONG[0], ["a", "b"] * 6, H.ravel()),
    "pairs and commas": spelt(lambda z: f"({z.real}, {z.imag})"),
    "julia and tabs": spelt(lambda z: f"{z.real}f0 + {z.imag}f0im", "\t"),
    "j first": spelt(lambda z: f"{z.real}{'+-'[int(z.imag < 0)]}j{abs(z.imag)}"),
    "mathematica": spelt(lambda z: f"{z.real} {'+-'[int(z.imag < 0)]} {abs(z.imag)}*I"),
    "numpy scalars": spelt(repr),
    "numpy's print": str(H),
    "numpy's repr": repr(H),
    "python's lists": str(H.tolist()),
}


@pytest.mark.parametrize("name", TABLES)
def test_a_table_that_says_what_it_holds_is_read(tmp_path, name):
    np.testing.assert_allclose(channel(saved(tmp_path, TABLES[name])), H, rtol=1e-14, strict=True)


def header(line):
    return lambda text: line + "\n" + text


def renamed(line):
    return lambda text: line + text[text.index("\n") :]


def without_first_line(text):
    return text.partition("\n")[2]


def without_last_column(text):
    return re.sub(r",[^,\n]*\n", "\n", text)


PARTS = "re1,im1,re2,im2"
REFUSED = {
    "polar": (
        (SAMPLES / "parts_polar.csv").read_text(),
        "phase1_rad",
        lambda text: re.sub(r"(phase\d)", r"\1_rad", text),
    ),
    "bare index": ((SAMPLES / "index_no_header.csv").read_text(), "index,h1,h2 if", header("index,h1,h2")),
    "index as floats": (table("", COUNT + 1 + 0j, *U), "index,h1,h2 if", header("index,h1,h2")),
    "index of a subset": (table("", *U, 5 * COUNT), "h1,h2,index if", header("h1,h2,index")),
    "index under made-up names": (table("Var1,Var2,Var3", COUNT, *U), "index,h1,h2", renamed("index,h1,h2")),
    "long with no names": (table("", *LONG, H.ravel()), "whole numbers", header("antenna,user,h")),
    "a clock": (table("", *U, 0.5 * COUNT - 1), "evenly spaced", without_last_column),
    "complex in prose": (table("# complex, interleaved", *BY_TURNS), PARTS, renamed(PARTS)),
    "column numbers": (table("1,2", *U), "number the columns", without_first_line),
    "a line of sizes": (table("6 2", *U, delimiter=" "), "give the size", without_first_line),
    "unknown parts": (table("a1,b1,a2,b2", *BY_TURNS), PARTS, renamed(PARTS)),
    "glued parts": (table("# hr1,hi1,hr2,hi2", *BY_TURNS), PARTS, renamed(PARTS)),
    "merged names": (table("u1,,u2,", *BY_TURNS), PARTS, renamed(PARTS)),
    "parts in prose": (table("# real and imaginary parts by turns", *BY_TURNS), PARTS, renamed(PARTS)),
    "parts in a title": (table("I/Q samples", *BY_TURNS), PARTS, renamed(PARTS)),
    "unpaired": (table("re1,im1,re2,im3", *BY_TURNS), "do not pair up", renamed(PARTS)),
    "another quantity": (table("u1,u2,distance", *U, COUNT + 0.5), "'distance'", without_last_column),
    "another matrix": (table("h1,h2,g1", *U, 2 * U[0]), "'g1'", without_last_column),
    "a total": (table(",u1,u2", "abcdef", *U) + "Total,1.5,2.5\n", "'Total'", lambda text: text.partition("Total")[0]),
    "shuffled": (table(",0,1", COUNT[::-1], *U[:, ::-1]), "sort them", lambda text: "\n".join(sorted(text.split()))),
    "blocks": (table("", *U[:, :3]) + "\n" + table("", *U[:, 3:]), "2 blocks", lambda t: t.replace("\n\n", "\n")),
    "a gap before the sign": (
        spelt(lambda z: f"{z.real} {z.imag:+}j", " "),
        "no gap",
        lambda text: re.sub(r"(\d) ([+-][\d.]+j)", r"\1\2", text),
    ),
}


@pytest.mark.parametrize("name", REFUSED)
def test_any_other_table_is_refused_and_the_remedy_works(tmp_path, name):
    text, advice, remedy = REFUSED[name]
    with pytest.raises(InputError, match=advice):
        channel(saved(tmp_path, text))
    np.testing.assert_allclose(channel(saved(tmp_path, remedy(text))), H, atol=3e-6, strict=True)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table("", ["re", "im"] * 3, *RE), "separate rows"),
        (table("im1,im2", *IM), "do not pair up"),
        (table("gain1_dB,gain2_dB", *RE), "linear"),
        (table("h_1_1,h_1_2,h_2_1,h_2_2", *U, *U), "whole matrix"),
        (table("h11,h12,h21,h22", *U, *U), "whole matrix"),
        (table("matrix,u1,u2", "HHHHGG", *U), "repeats labels"),
        (table("antenna,user,h", *LONG, H.ravel()).rpartition("5,1")[0], "every pair once"),
        (table("draw,h1,h2", COUNT, *U), "--axes H=BN"),
        (table("u1,u2", U[0], ["missing"] * 6), "'missing'"),
        ("1.5,2.5\n3.5," + "9" * 30 + "x" * 30, r"x{10}\.\.\.'"),
    ],
)
def test_what_is_no_single_matrix_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        channel(saved(tmp_path, text))


def test_whole_numbers_are_data_once_they_are_named_so(tmp_path):
    np.testing.assert_array_equal(channel(saved(tmp_path, table("h1,h2", COUNT, U[1])))[:, 0], COUNT)
    np.testing.assert_array_equal(channel(saved(tmp_path, table("", [1] * 6, U[1])))[:, 0], 1)


def test_labels_settle_a_layout_that_the_shape_would_not(tmp_path):
    np.testing.assert_array_equal(channel(saved(tmp_path, table("user,a1,a2", COUNT, *U))), H.T)
    np.testing.assert_array_equal(channel(saved(tmp_path, table("user 1,user 2", *U[:, :2]))), H[:2])


@pytest.mark.parametrize("text", ["j2", "I1", "i", "J"])
def test_a_name_is_no_number_unless_it_is_the_imaginary_unit_alone(text):
    assert number(text) == (1j if len(text) == 1 else None)


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
@pytest.mark.parametrize(
    "names", ["H_re H_im", "Hr Hi", "realH imagH", "H_I H_Q", "H H_imag", "re im", "chanRe chanIm"]
)
def test_parts_in_two_variables_are_one_channel(tmp_path, suffix, names):
    stored = dict(zip(names.split(), (H.real, H.imag), strict=True)) | {"snr": 3.0}
    path = tmp_path / f"a{suffix}"
    scipy.io.savemat(path, stored) if suffix == ".mat" else np.savez(path, **stored)
    np.testing.assert_array_equal(channel(path), H, strict=True)


@pytest.mark.parametrize("other", ["Hi", "Him", "H_phase", "H_angle_deg"])
def test_a_real_channel_beside_what_may_be_its_other_part_is_read_only_by_name(tmp_path, other):
    np.savez(tmp_path / "a.npz", H=H.real, **{other: H.imag})
    with pytest.raises(InputError, match="--var H=H if"):
        channel(tmp_path / "a.npz")
    np.testing.assert_array_equal(channel(tmp_path / "a.npz", {"H": "H"}), H.real)


def test_an_index_in_an_array_is_data_only_once_the_axes_are_named(tmp_path):
    np.save(tmp_path / "a.npy", indexed := np.column_stack([COUNT, H]))
    with pytest.raises(InputError, match=r"column 1 of H is 0, 1, 2.*--axes H=NK"):
        channel(tmp_path / "a.npy")
    np.testing.assert_array_equal(channel(tmp_path / "a.npy", H="NK"), indexed)


def test_a_part_that_is_asked_for_by_name_comes_with_a_warning(capsys):
    outcome = run(capsys, "solve", SAMPLES / "split.npz", "--var", "H=H_real", "--method", "conic")
    assert "H_real is one part of a complex array" in outcome.err
    assert "H: 6 x 2 complex" in outcome.err


@pytest.mark.parametrize("fields", ["r,i", "Real,Imag", "im,re", "I,Q"])
def test_parts_in_the_fields_of_a_record_are_one_channel(tmp_path, fields):
    records = np.rec.fromarrays([H.imag, H.real] if fields == "im,re" else [H.real, H.imag], names=fields)
    np.save(tmp_path / "a.npy", records)
    with needs("h5py").File(tmp_path / "a.h5", "w") as file:
        file["H"] = records
    for name in ("a.npy", "a.h5"):
        np.testing.assert_array_equal(channel(tmp_path / name), H, strict=True)


@pytest.mark.parametrize("layout", ["BKNC", "BNKC", "BCNK", "CBNK", "NKC", "CNK", "CKN"])
def test_a_real_array_with_an_axis_of_two_is_refused_and_the_offered_layout_works(tmp_path, layout):
    batch = cicore.rayleigh(6, 3, 0, 5, seed=0).H
    expected = batch if "B" in layout else batch[0]
    np.save(tmp_path / "a.npy", np.einsum(f"C{'BNK'[-expected.ndim :]}->{layout}", [expected.real, expected.imag]))
    with pytest.raises(InputError, match=f"--axes H={layout} "):
        channel(tmp_path / "a.npy")
    np.testing.assert_array_equal(channel(tmp_path / "a.npy", H=layout), expected)


@pytest.mark.parametrize(("name", "layout"), [("view_as_real.npy", "BKNC"), ("users_first.npy", "KN")])
def test_an_ambiguous_sample_is_offered_the_layout_that_reads_it(name, layout):
    with pytest.raises(InputError, match=f"(?s)ambiguous.*--axes H={layout} "):
        channel(SAMPLES / name)
    assert channel(SAMPLES / name, H=layout).shape[-2:] == (6, 2)


def test_a_common_reading_that_may_be_wrong_comes_with_a_note(tmp_path, capsys):
    np.save(tmp_path / "columns.npy", U[..., None])
    for path, note in ((tmp_path / "columns.npy", "--axes H=KN"), (saved(tmp_path, table("", *BY_TURNS)), PARTS)):
        assert note in run(capsys, "solve", path, "--method", "conic").err


def test_a_user_with_no_channel_is_named(capsys):
    for flags in ([], ["--json"]):
        outcome = run(capsys, "solve", SAMPLES / "blocked_user.npy", "--method", "conic", *flags)
        assert "infeasible" in outcome.out
        assert "user 1 has no channel" in outcome.out + outcome.err


@pytest.mark.parametrize("matrix", [H, H.real, H.T @ H.conj(), H.T @ H, np.array([[0, 1.5], [-1.5, 0]])])
@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.coo_array])
def test_what_mmwrite_writes_reads_back(tmp_path, matrix, form):
    scipy.io.mmwrite(tmp_path / "a.mtx", form(matrix))
    np.testing.assert_allclose(read(tmp_path / "a.mtx"), matrix, rtol=1e-14, strict=True)
    (tmp_path / "a.mtx").write_text((tmp_path / "a.mtx").read_text().rstrip().rpartition("\n")[0])
    with pytest.raises(InputError, match="truncated"):
        read(tmp_path / "a.mtx")


def test_a_version_4_file_keeps_its_text_and_precision_and_shows_a_cut(tmp_path):
    scipy.io.savemat(path := tmp_path / "a.mat", {"name": "roof", "H": H.astype("c8"), "n": np.int16(3)}, format="4")
    tree = read(path)
    assert (tree["name"], tree["n"].item()) == ("roof", 3)
    np.testing.assert_array_equal(tree["H"], H.astype("c8"), strict=True)
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(InputError, match="truncated"):
        read(path)


@pytest.mark.parametrize("stored", ["npz", "mat", "parts", "axis"])
def test_a_single_precision_radar_in_line_of_sight_costs_what_it_does_in_double(tmp_path, capsys, stored):
    G = np.outer(*(np.exp(-1j * np.pi * np.arange(n) * np.sin(angle)) for n, angle in ((8, 0.3), (4, -0.5))))
    G, flags = G.astype("c8"), ["--axes", "G=CNM"] if stored == "axis" else []
    radar = {"parts": {"G_re": G.real, "G_im": G.imag}, "axis": {"G": np.stack([G.real, G.imag])}}.get(stored, {"G": G})
    arrays = {"H": cicore.rayleigh(8, 4, seed=1).H, "symbols": [1, 1j, -1, 1j]} | radar
    path = tmp_path / ("a.mat" if stored == "mat" else "a.npz")
    scipy.io.savemat(path, arrays) if stored == "mat" else np.savez(path, **arrays)
    outcome = run(capsys, "solve", path, "--sinr", 10, "--inr", 0, "--method", "conic", "--json", *flags)
    assert outcome.json["power"] == pytest.approx(11.40, abs=0.005)


@pytest.mark.parametrize("name", ["a.h5", "a.npz", "a.mat"])
def test_a_variable_past_the_limit_spoils_only_itself(tmp_path, monkeypatch, name):
    stored, path = {"A": np.zeros((100, 100)), "H": H}, tmp_path / name
    if name == "a.h5":
        with needs("h5py").File(path, "w") as file:
            file.update(stored)
    else:
        np.savez(path, **stored) if name == "a.npz" else scipy.io.savemat(path, stored, do_compression=True)
    monkeypatch.setattr(limits, "MAX_BYTES", 10_000)
    np.testing.assert_array_equal(channel(path), H)
    with pytest.raises(InputError, match="the limit of"):
        channel(path, {"H": "A"})


def test_unpacking_is_advised_only_where_it_helps(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_TEXT_BYTES", 200)
    for data, advice in (
        (table("", *U, *U).encode(), "save it as .npz"),
        ((SAMPLES / "v4.mat").read_bytes(), "unpack"),
    ):
        (tmp_path / "a.gz").write_bytes(gzip.compress(data))
        with pytest.raises(InputError, match=advice):
            read(tmp_path / "a.gz")
    np.testing.assert_array_equal(channel(SAMPLES / "v4.mat"), H)


WIDE = cicore.rayleigh(8, 2, seed=0).H.T


@pytest.mark.parametrize("prompt", ["", "Out[3]: ", "In [3]: H\nOut[3]: \n", ">>> H\n"])
@pytest.mark.parametrize("show", [repr, str])
@pytest.mark.parametrize("array", [WIDE, WIDE.astype("c8"), WIDE[0], WIDE[0, :6], WIDE.real.ravel()[:12], 1e-7 * WIDE])
def test_an_array_that_numpy_wrapped_keeps_its_rows(tmp_path, prompt, show, array):
    found = read(saved(tmp_path, prompt + show(array)))
    np.testing.assert_allclose(found, np.atleast_2d(array).astype(found.dtype), rtol=1e-6, strict=True)


@pytest.mark.parametrize("show", [repr, str])
@pytest.mark.parametrize(("array", "cause"), [(np.ones((40, 40)), "cut short"), (np.stack([H, H]), "two axes")])
def test_a_printed_array_that_is_no_whole_matrix_is_refused_for_that(tmp_path, show, array, cause):
    with pytest.raises(InputError, match=cause):
        read(saved(tmp_path, show(array)))
