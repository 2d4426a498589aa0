"""Binary files give back what their writer saved, or a refusal that names the cause."""

import gzip
import io
import pickle
import shutil
import struct
import subprocess
import tracemalloc
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from cicore import InputError
from cicore.exchange.files import Unreadable, contents, limits, member, numbers, read
from verification.plugins.extras import needs

H = np.arange(24.0).reshape(2, 3, 4) + 1j * np.arange(24.0)[::-1].reshape(2, 3, 4)
MATLAB_FILES = Path(scipy.io.__file__).parent / "matlab/tests/data"


def cell(*members, shape=None):
    array = np.empty(len(members), object)
    for i, value in enumerate(members):
        array[i] = value
    return array.reshape(shape or (1, -1), order="F")


def save_v73(path):
    """MATLAB's layout: a 512-byte header, reversed axes, a compound complex type and references for cells."""

    def put(group, name, array, kind="double"):
        array = np.atleast_2d(array).T
        if np.iscomplexobj(array):
            array = np.rec.fromarrays([array.real, array.imag], names="real,imag")
        dataset = group.create_dataset(name, data=array, compression="gzip")
        dataset.attrs["MATLAB_class"] = np.bytes_(kind)
        return dataset.ref

    h5py = needs("h5py")
    with h5py.File(path, "w", userblock_size=512) as file:
        refs = file.create_group("#refs#")
        put(file, "H", H)
        put(file, "name", np.frombuffer("héllo".encode("utf-16-le"), "<u2"), "char")
        put(file, "text", np.array([3, 1], "u4"), "string")
        members = [put(refs, name, value) for name, value in zip("abcd", (1.0, H[0], 3.0, 4.0), strict=True)]
        file.create_dataset("c", data=[members[:2], members[2:]], dtype=h5py.ref_dtype)
        file["c"].attrs["MATLAB_class"] = np.bytes_("cell")
        for name in ("s", "many"):
            file.create_group(name).attrs["MATLAB_class"] = np.bytes_("struct")
        put(file["s"], "H", H[1])
        file["many"].create_dataset("x", data=[[members[0]], [members[1]]], dtype=h5py.ref_dtype)
    with open(path, "r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def save_v5(path, *, compressed):
    many = np.array([[(1.0,), (H[0],)]], [("x", object)])
    variables = {"H": H, "name": "héllo", "c": cell(1.0, H[0], 3.0, 4.0, shape=(2, 2)), "s": {"H": H[1]}, "many": many}
    scipy.io.savemat(path, variables, do_compression=compressed)


def assert_is_the_workspace(tree):
    np.testing.assert_array_equal(tree["H"], H)
    assert tree["name"] == "héllo"
    for path in ("c{2}", "c[1]", "c{2,1}", "many(2).x", "many[1].x", "many.x{2}"):
        np.testing.assert_array_equal(member(tree, path), H[0])
    assert member(tree, "c{1,2}").item() == 3
    np.testing.assert_array_equal(member(tree, "s.H"), H[1])


WRITERS = {
    "v6": lambda path: save_v5(path, compressed=False),
    "v7": lambda path: save_v5(path, compressed=True),
    "v7.3": save_v73,
    "npz": lambda path: path.write_bytes(saved(np.savez_compressed, H=H, G=H[0])),
    "npy": lambda path: path.write_bytes(saved(np.save, H)),
}


def saved(save, *arrays, **named):
    save(stream := io.BytesIO(), *arrays, **named)
    return stream.getvalue()


@pytest.mark.parametrize("version", ["v6", "v7", "v7.3"])
def test_every_mat_version_gives_the_same_tree(tmp_path, version):
    WRITERS[version](tmp_path / "a.mat")
    assert_is_the_workspace(read(tmp_path / "a.mat"))


@pytest.mark.skipif(shutil.which("octave") is None, reason="Octave is not installed")
def test_every_format_of_octave_gives_the_same_tree(tmp_path):
    script = """
        H = permute(reshape((0:23) + 1i * (23:-1:0), 4, 3, 2), [3 2 1]); name = 'héllo';
        c = {1, 3; squeeze(H(1, :, :)), 4}; s.rows = ['ab'; 'cd']; s.H = squeeze(H(2, :, :));
        many = struct('x', {1, c{2}}); nothing = []; flags = [true false]; small = int8([1 -2]);
        save -v6 v6.mat; save -v7 v7.mat; save -hdf5 hdf5.mat; save -binary binary.mat;
        scale = 2; f = @(x) scale * x; clear scale; identity = eye(2); range = 1:3; sp = sparse([1 0; 0 2i]);
        save text.mat; save -zip zip.mat; csvwrite('H.csv', c{2}); R = real(c{2}); save -ascii R.txt R;
    """
    subprocess.run(["octave", "--no-gui", "--norc", "-q", "--eval", script], cwd=tmp_path, capture_output=True)
    for name in ("v6", "v7", "hdf5", "text", "zip"):
        tree = read(tmp_path / f"{name}.mat")
        assert_is_the_workspace(tree)
        assert (tree["s"]["rows"], tree["nothing"].size) == (["ab", "cd"], 0)
        assert (tree["flags"].tolist(), tree["small"].tolist()) == ([[True, False]], [[1, -2]])
    assert isinstance(tree["f"], Unreadable)
    assert "scale" not in tree
    assert [tree[name].tolist() for name in ("identity", "range", "sp")] == [
        [[1, 0], [0, 1]],
        [[1, 2, 3]],
        [[1, 0], [0, 2j]],
    ]
    np.testing.assert_array_equal(read(tmp_path / "H.csv"), H[0])
    np.testing.assert_array_equal(read(tmp_path / "R.txt"), H[0].real)
    with pytest.raises(InputError, match="save -v7"):
        read(tmp_path / "binary.mat")


def assert_same_as_scipy(ours, theirs):
    if isinstance(ours, Unreadable):
        return
    if scipy.sparse.issparse(theirs):
        np.testing.assert_array_equal(ours, theirs.toarray())
    elif theirs.dtype.names:
        for record, expected in zip([ours] if isinstance(ours, dict) else ours, theirs.ravel("F"), strict=True):
            for name in record:
                assert_same_as_scipy(record[name], expected[name])
    elif theirs.dtype.kind == "O":
        for value, expected in zip(ours, theirs.ravel("F"), strict=True):
            assert_same_as_scipy(value, expected)
    elif theirs.dtype.kind == "U":
        assert ours == ("".join(theirs) if len(theirs) < 2 else [row.rstrip() for row in theirs])
    else:
        assert ours.shape == theirs.shape
        np.testing.assert_array_equal(ours, theirs)


@pytest.mark.skipif(not MATLAB_FILES.is_dir(), reason="SciPy was installed without its test data")
def test_files_from_matlab_itself_read_as_scipy_reads_them():
    paths = [path for path in MATLAB_FILES.glob("test*_[5-7].[1-5]*.mat") if "hdf5" not in path.name]
    assert len(paths) > 40
    for path in paths:
        theirs = {name: value for name, value in scipy.io.loadmat(path).items() if not name.startswith("__")}
        ours = read(path)
        assert ours.keys() == theirs.keys()
        for name in ours:
            assert_same_as_scipy(ours[name], theirs[name])
    row = read(MATLAB_FILES / "testhdf5_7.4_GLNX86.mat")["testdouble"]
    np.testing.assert_allclose(row, np.pi / 4 * np.arange(9)[None])


@pytest.mark.parametrize("dtype", ["complex64", "float32", "int8", "uint16", ">f8", ">c16"])
def test_every_precision_becomes_double(tmp_path, dtype):
    stored = (H if np.dtype(dtype).kind == "c" else H.real).astype(dtype)
    scipy.io.savemat(tmp_path / "a.mat", {"H": stored})
    np.save(tmp_path / "a.npy", np.asfortranarray(stored))
    for array in (numbers("H", read(tmp_path / "a.mat")["H"]), numbers("H", read(tmp_path / "a.npy"))):
        assert array.dtype in (np.float64, np.complex128)
        np.testing.assert_array_equal(array, stored)


def test_the_format_is_told_from_the_bytes_and_not_the_name(tmp_path):
    WRITERS["npz"](tmp_path / "a.mat")
    WRITERS["v7"](tmp_path / "a.csv")
    (tmp_path / "a").write_bytes(gzip.compress((tmp_path / "a.csv").read_bytes()))
    for name in ("a.mat", "a.csv", "a"):
        np.testing.assert_array_equal(read(tmp_path / name)["H"], H)


@pytest.mark.parametrize("path", ["Q", "c{5}", "c{0}", "c[4]", "c{3,1}", "s.G", "name{1}", "c{", "c{,}"])
def test_a_missing_member_lists_what_the_file_holds(tmp_path, path):
    save_v5(tmp_path / "a.mat", compressed=True)
    with pytest.raises(InputError, match=r"(?s)H: 2 x 3 x 4 complex.*c\{2\}: 3 x 4 complex.*s\.H: 3 x 4"):
        member(read(tmp_path / "a.mat"), path)


def test_an_object_spoils_only_itself(tmp_path):
    save_v73(tmp_path / "a.mat")
    with pytest.raises(InputError, match="MATLAB object"):
        member(read(tmp_path / "a.mat"), "text")


@pytest.mark.parametrize("kind", WRITERS)
def test_a_truncated_file_never_gives_a_truncated_array(tmp_path, kind):
    WRITERS[kind](path := tmp_path / "a.mat")
    whole, data = contents(read(path)), path.read_bytes()
    refused = 0
    for size in (sizes := range(0, len(data) - 8, len(data) // 97)):
        path.write_bytes(data[:size])
        try:
            assert whole.startswith(contents(read(path)))  # a .mat file can be cut between two variables
        except InputError:
            refused += 1
    assert refused >= len(sizes) - 5


@pytest.mark.parametrize("kind", ["v6", "v7", "npz", "npy"])
def test_a_damaged_byte_raises_nothing_but_input_error(tmp_path, kind, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 2**20)
    WRITERS[kind](path := tmp_path / "a.mat")
    data, rng, refused = path.read_bytes(), np.random.default_rng(0), 0
    for at, byte in zip(rng.integers(len(data), size=300), rng.integers(256, size=300), strict=True):
        path.write_bytes(data[:at] + bytes([byte]) + data[at + 1 :])
        try:
            read(path)
        except InputError:
            refused += 1
    assert refused > 10


class Toucher:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_pickles_are_never_loaded(tmp_path):
    objects = np.array([Toucher(tmp_path / "loaded")])
    np.save(tmp_path / "a.npy", objects)
    np.savez(tmp_path / "a.npz", H=H, extra=objects)
    (tmp_path / "a.pkl").write_bytes(pickle.dumps(objects))
    for name in ("a.npy", "a.npz", "a.pkl"):
        with pytest.raises(InputError, match="pickled"):
            member(read(tmp_path / name), "extra")
    np.testing.assert_array_equal(read(tmp_path / "a.npz")["H"], H)
    assert not (tmp_path / "loaded").exists()


def huge_npy():
    header = {"descr": "<c16", "fortran_order": False, "shape": (10**5, 10**5)}
    return saved(np.lib.format.write_array_header_1_0, header)


def huge_npz():
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("H.npy", huge_npy())
    return stream.getvalue()


def huge_v7():
    packed = zlib.compress(struct.pack("<II", 14, 2**32 - 8) + bytes(1000))
    return saved(scipy.io.savemat, {}) + struct.pack("<II", 15, len(packed)) + packed


def huge_cell():
    data = saved(scipy.io.savemat, {"c": cell(1.0, 2.0, 3.0)})
    return data.replace(struct.pack("<ii", 1, 3), struct.pack("<ii", 10**5, 10**5))


def huge_hdf5():
    with needs("h5py").File(stream := io.BytesIO(), "w") as file:
        file.create_dataset("H", (10**5, 10**5), float, chunks=True)
    return stream.getvalue()


def endless_hdf5():
    with needs("h5py").File(stream := io.BytesIO(), "w") as file:
        file["loop"] = file
    return stream.getvalue()


def huge_octave():
    return b"# name: H\n# type: diagonal matrix\n# rows: 100000\n# columns: 100000\n1\n"


def deep_json():
    return b"[" * 10**5


@pytest.mark.parametrize(
    "make", [huge_npy, huge_npz, huge_v7, huge_cell, huge_hdf5, endless_hdf5, huge_octave, deep_json]
)
def test_a_file_past_a_limit_is_refused_before_it_expands(tmp_path, make):
    (tmp_path / "a").write_bytes(make())
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="the limit of"):
            read(tmp_path / "a")
        assert tracemalloc.get_traced_memory()[1] < 2**22
    finally:
        tracemalloc.stop()


def test_text_and_gzip_have_the_smaller_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_TEXT_BYTES", 1000)
    for data in (b"1.0 2.0\n" * 200, gzip.compress(b"1.0 2.0\n" * 200)):
        (tmp_path / "a").write_bytes(data)
        with pytest.raises(InputError, match="the limit of"):
            read(tmp_path / "a")


SPARSE = np.array([[0, 1.5, 0], [2j, 0, 0], [0, -3, 0], [0, 0, 0]])


@pytest.mark.parametrize("version", ["4", "5"])
@pytest.mark.parametrize("matrix", [SPARSE, SPARSE.real, SPARSE != 0, 0 * SPARSE.real])
def test_a_sparse_matrix_is_filled_in(tmp_path, version, matrix):
    scipy.io.savemat(tmp_path / "a.mat", {"A": scipy.sparse.csc_array(matrix), "after": 7.0}, format=version)
    tree = read(tmp_path / "a.mat")
    assert (tree["A"].tolist(), tree["after"].item()) == (matrix.tolist(), 7)


@pytest.mark.skipif(shutil.which("octave") is None, reason="Octave is not installed")
def test_octaves_sparse_matrices_are_filled_in(tmp_path):
    script = """A = sparse([0 1.5 0; 2i 0 0; 0 -3 0; 0 0 0]); B = A ~= 0; c = {B, sparse(true), 7};
        save -v4 v4.mat A; save -v6 v6.mat A B c; save -v7 v7.mat A B c; save text.mat A B c"""
    subprocess.run(["octave", "--no-gui", "--norc", "-q", "--eval", script], cwd=tmp_path, capture_output=True)
    np.testing.assert_array_equal(read(tmp_path / "v4.mat")["A"], SPARSE)
    for name in ("v6", "v7", "text"):
        tree = read(tmp_path / f"{name}.mat")
        found = [array.tolist() for array in (tree["A"], tree["B"], *tree["c"])]
        assert found == [SPARSE.tolist(), *[(SPARSE != 0).tolist()] * 2, [[True]], [[7]]]
