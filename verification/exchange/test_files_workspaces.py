"""A whole workspace is read for what was asked of it: no other variable spoils it, and no damage passes for data."""

import gzip
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import cicore
from cicore import InputError
from cicore.exchange.files import contents, member, numbers, read
from verification.cli.commandline import read_link, run
from verification.plugins.extras import needs

SAMPLES = Path(__file__).parent / "samples"
LINK = cicore.rayleigh(6, 3, 2, seed=0)
H = LINK.H


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def loaded(path, optional=(), variables=None, **axes):
    return read_link(path, variables, optional, **axes)


@pytest.mark.parametrize(
    ("command", "power"),
    [
        ("pages.mat.gz --axes H=KNB", 37.4186),
        ("cell_draw_user.mat --axes H=BKN", 152.765),
        ("two_remarks.csv", 77.1793),
        ("display.txt", 152.765e6),
    ],
)
def test_each_sample_needs_its_known_median_power(capsys, command, power):
    name, *flags = command.split()
    found = run(capsys, "solve", SAMPLES / name, *flags, "--json").json["power"]
    assert np.median(found) == pytest.approx(power, rel=2e-5)


@pytest.mark.parametrize("name", ["a.mat.gz", "a.MAT.bak", "a.npz", "a"])
def test_matlab_pages_are_ambiguous_under_any_name(name):
    for data in (packed := (SAMPLES / "pages.mat.gz").read_bytes(), gzip.decompress(packed)):
        Path(name).write_bytes(data)
        with pytest.raises(InputError, match=r"(?s)ambiguous.*--axes H=KNB"):
            loaded(name)


@pytest.mark.parametrize("member_shape", [(1, 6), (6, 1)])
def test_a_cell_or_struct_array_keeps_its_rows_and_columns(member_shape):
    batch = cicore.rayleigh(6, 3, batch=5, seed=1).H
    cells, records = np.empty((5, 3), object), np.empty((3, 5), [("h", object)])
    for b, k in np.ndindex(5, 3):
        cells[b, k] = records["h"][k, b] = batch[b, :, k].reshape(member_shape)
    scipy.io.savemat("a.mat", {"H": cells, "s": records})
    np.testing.assert_array_equal(loaded("a.mat", H="BKN").arrays["H"], batch)
    np.testing.assert_array_equal(loaded("a.mat", variables={"H": "s.h"}, H="KBN").arrays["H"], batch)


def test_a_grid_of_vectors_is_offered_with_the_users_along_either_side():
    cells = np.empty((3, 5), object)
    for at in np.ndindex(3, 5):
        cells[at] = H[:, :1]
    scipy.io.savemat("a.mat", {"H": cells})
    with pytest.raises(InputError, match=r"(?s)H=BKN +N = 6, K = 5.*H=KBN +N = 6, K = 3"):
        loaded("a.mat")


@pytest.mark.parametrize("other", ['{"a": 1, "a": 2}', '1, "other": 2', "[" * 50 + "]" * 50])
def test_a_fault_in_one_member_of_a_json_object_spoils_only_that(other):
    Path("a").write_text(f'{{"other": {other}, "H": [1, 2]}}')
    assert loaded("a").arrays["H"].tolist() == [[1], [2]]
    with pytest.raises(InputError, match=r"duplicate|nested"):
        member(read("a"), "other")


def test_one_letter_serves_for_a_grid_of_whole_channels():
    batch, cells = cicore.rayleigh(6, 3, batch=(2, 4), seed=1).H, np.empty((2, 4), object)
    for at in np.ndindex(2, 4):
        cells[at] = batch[at].T
    scipy.io.savemat("a.mat", {"H": cells})
    np.testing.assert_array_equal(loaded("a.mat", H="BKN").arrays["H"], batch)


@pytest.mark.parametrize("name", ["a.mat", "a.npz", "stored.npz"])
def test_no_flipped_bit_in_a_file_with_checksums_is_read_as_data(name):
    save = {"a.npz": np.savez_compressed, "stored.npz": np.savez}.get(name)
    save(name, H=H) if save else scipy.io.savemat(name, {"H": H}, do_compression=True)
    data, refused = Path(name).read_bytes(), 0
    for at in range(len(data)):
        Path(name).write_bytes(data[:at] + bytes([data[at] ^ 1 << at % 8]) + data[at + 1 :])
        try:
            np.testing.assert_array_equal(member(read(name), "H"), H)
        except InputError:
            refused += 1
    assert refused > H.nbytes / 2
    with pytest.raises(InputError, match="damaged"):
        read(SAMPLES / "damaged.mat")


@pytest.mark.parametrize("other", ["log", "G"])
def test_a_damaged_variable_is_named_and_spoils_the_file_only_if_it_may_be_a_channel(other):
    scipy.io.savemat("a.mat", {"H": H, other: LINK.G}, do_compression=True)
    data = Path("a.mat").read_bytes()
    Path("a.mat").write_bytes(data[:-1] + bytes([data[-1] ^ 1]))
    if other == "G":
        with pytest.raises(InputError, match=r"G: .*damaged"):
            loaded("a.mat", "GF")
    else:
        assert "log, which is not used, is a variable that is truncated or damaged" in loaded("a.mat").notes[0]


def test_arrays_saved_one_after_another_are_not_cut_to_the_first():
    with open("a.npy", "wb") as stream:
        np.save(stream, H)
        np.save(stream, H)
    with pytest.raises(InputError, match="several arrays"):
        read("a.npy")


@pytest.mark.parametrize("name", ["beside_sparse_logical.mat", "beside_empty_struct.h5"])
def test_a_channel_beside_an_odd_variable_is_read_without_a_note(name):
    if name.endswith("h5"):
        needs("h5py")
    inputs = loaded(SAMPLES / name, variables={"H": "z"})
    assert (inputs.arrays["H"].shape, inputs.notes) == ((8, 4), [])


@pytest.mark.skipif(shutil.which("octave") is None, reason="Octave is not installed")
def test_nothing_inside_an_octave_object_passes_for_a_variable():
    Path("@thing").mkdir()
    Path("@thing/thing.m").write_text("function o = thing(); o = class(struct('H', 5, 'G', 6), 'thing'); end\n")
    script = """a = thing(); b = repmat(char(1), [2 2 2]); c = find([1 0 1]); d = sparse(1e5, 1e5);
        e = {sparse(true), @sin}; H = [1 2i; 3 4]; save a.txt a b c d e H"""
    subprocess.run(["octave", "--no-gui", "--norc", "-q", "--eval", script], capture_output=True)
    tree = read("a.txt")
    assert (list(tree), tree["H"].tolist(), tree["c"].tolist()) == ([*"abcdeH"], [[1, 2j], [3, 4]], [[1, 3]])


@pytest.mark.parametrize("block", [0, 512, 4096])
def test_hdf5_is_read_after_any_user_block_and_beside_what_cannot_be(block):
    h5py = needs("h5py")
    with h5py.File("a", "w", userblock_size=block) as file:
        file["H"], file["loop"], file[b"caf\xe9"] = H, file, 1.0
        odd = file.create_dataset("odd", (4,), "f8", chunks=(4,), compression=32999, allow_unknown_filter=True)
        odd.id.write_direct_chunk((0,), bytes(32))
    np.testing.assert_array_equal(loaded("a").arrays["H"], H)
    with pytest.raises(InputError, match="filter 32999"):
        member(read("a"), "odd")


NAMESAKES = {
    "a precoder": {"F": np.linalg.pinv(H.T)},
    "a Gram matrix, which would fit a transposed H": {"G": H.T @ H.conj()},
    "a covariance": {"G": H @ H.T.conj()},
    "a gain and a frequency": {"G": 3.0, "F": 2.4e9},
    "words": {"G": "north", "F": {"name": "roof"}},
    "a table of results": {"F": np.full((2, 3), np.nan)},
}


@pytest.mark.parametrize("case", NAMESAKES)
def test_a_variable_that_only_has_the_name_of_a_radar_channel_is_left_out_with_a_note(capsys, case):
    scipy.io.savemat("a.mat", {"H": H} | NAMESAKES[case])
    np.save("a.npy", H)
    outcome = run(capsys, "solve", "a.mat", "--json")
    assert outcome.json["power"] == run(capsys, "solve", "a.npy", "--json").json["power"]
    assert all(f"{name} is left out" in outcome.err for name in NAMESAKES[case])


def test_a_radar_channel_is_taken_with_a_note_unless_it_is_named(capsys):
    scipy.io.savemat("a.mat", {"H": H, "G": LINK.G, "F": LINK.F, "W": np.linalg.pinv(H.T)})
    assert "--var G=none or --var F=none" in run(capsys, "solve", "a.mat").err
    assert run(capsys, "solve", "a.mat", "--var", "G=G", "--var", "F=F").err == ""
    assert run(capsys, "solve", "a.mat", "--var", "G=none", "--var", "F=W").out.count("6 x 3 read as MK") == 1


def test_a_radar_channel_that_a_flag_needs_is_never_left_out(capsys):
    scipy.io.savemat("a.mat", {"H": H, "G": LINK.G[:5]})
    assert "G is 5 x 2" in run(capsys, "solve", "a.mat", "--inr", 1).err


def test_a_long_list_of_variables_starts_with_the_likely_ones():
    crowd = {f"Acc{i}": np.ones((9, 9)) for i in range(30)} | {"runs": [{"x": H[0], "t": 1.0}] * 40}
    lines = contents(crowd | {"zz": H}).split("\n")
    assert {line.split(":")[0].strip() for line in lines[:2]} == {"zz", "runs.x"}
    assert numbers("x", member(crowd, "runs.x")).shape == (40, 3)


def test_the_variables_that_nothing_read_are_recorded():
    scipy.io.savemat("a.mat", {"H": H, "gamma": 10.0, "p": {"noise": 0.1, "name": "roof"}, "P": 2.0})
    unused = loaded("a.mat", variables={"budget": "P"}).unused
    assert {path: value.tolist() for path, value in unused.items()} == {"gamma": 10.0, "p.noise": 0.1}
