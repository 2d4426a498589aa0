"""What is written is whole, repeatable, and readable by other programs."""

import json
import os
import shutil
import subprocess
import time

import numpy as np
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp

from cicore import InputError
from cicore.exchange.files import SUFFIXES, arrange, atomic, check_output, fit, is_empty, numbers, read, write, writing
from verification.plugins.windows import symbolic_link

H = np.arange(6.0).reshape(2, 3) / 7 + 1j * np.arange(6.0)[::-1].reshape(2, 3)
TREE = {
    "order": 4,
    "H": H,
    "inr": np.array([1.0, np.inf]),
    "limit": np.inf,
    "status": np.array(["optimal", "failed"]),
    "cases": [{"id": "héllo", "x": None, "tags": ["a", "bc"]}, {"id": "", "x": np.array([np.nan, 1j]), "ok": True}],
}


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_tree_reads_back(tmp_path, suffix):
    write(tmp_path / f"a{suffix}", TREE)
    tree = read(tmp_path / f"a{suffix}")
    for name in ("order", "H", "inr", "limit"):
        np.testing.assert_array_equal(fit(name, numbers(name, tree[name]), np.shape(TREE[name])), TREE[name])
    first, second = tree["cases"]
    assert (tree["status"], first["id"], first["tags"], second["id"]) == (
        ["optimal", "failed"],
        "héllo",
        ["a", "bc"],
        "",
    )
    assert is_empty(first["x"])
    assert second["ok"]
    np.testing.assert_array_equal(np.ravel(second["x"]), [np.nan, 1j])


@pytest.mark.parametrize("suffix", SUFFIXES)
@given(array=hnp.arrays(st.sampled_from([float, complex]), hnp.array_shapes(min_dims=2, max_dims=4, max_side=3)))
def test_every_float_reads_back_exactly(tmp_path_factory, suffix, array):
    write(path := tmp_path_factory.getbasetemp() / f"floats{suffix}", {"a": array.T})
    back = read(path)["a"]
    np.testing.assert_array_equal(back.real, array.T.real, strict=True)
    np.testing.assert_array_equal(back.imag, array.T.imag, strict=True)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_equal_trees_give_equal_bytes_at_any_time(tmp_path, suffix, monkeypatch):
    write(tmp_path / f"a{suffix}", TREE)
    monkeypatch.setattr(time, "time", lambda: 1e9)
    write(tmp_path / f"b{suffix}", TREE | {"H": np.asfortranarray(H)})
    assert (tmp_path / f"a{suffix}").read_bytes() == (tmp_path / f"b{suffix}").read_bytes()


def test_numpy_scipy_and_a_strict_json_parser_read_what_is_written(tmp_path):
    for suffix in SUFFIXES:
        write(tmp_path / f"a{suffix}", TREE)
    with np.load(tmp_path / "a.npz", allow_pickle=False) as archive:
        np.testing.assert_array_equal(archive["H"], H)
        assert archive["cases/0/id"] == "héllo"
    variables = scipy.io.loadmat(tmp_path / "a.mat", simplify_cells=True)
    np.testing.assert_array_equal(variables["H"], H)
    assert variables["cases"][0]["id"] == "héllo"
    strict = json.loads((tmp_path / "a.json").read_text("ascii"), parse_constant=pytest.fail)
    assert (strict["inr"], strict["cases"][1]["x"]) == ([1, "Inf"], {"re": [None, 0], "im": [0, 1]})


@pytest.mark.skipif(shutil.which("octave") is None, reason="Octave is not installed")
def test_octave_reads_what_is_written(tmp_path):
    write(tmp_path / "a.mat", TREE)
    write(tmp_path / "a.json", TREE)
    script = """
        m = load('a.mat'); j = jsondecode(fileread('a.json'));
        assert(m.H, [0 1 2; 3 4 5] / 7 + 1i * [5 4 3; 2 1 0]); assert(j.H.re + 1i * j.H.im, m.H, 1e-15);
        assert(m.inr, [1; Inf]); assert(str2double(j.limit), Inf); assert(pi / m.order, pi / 4);
        assert(m.cases{1}.id, 'héllo'); assert(j.cases{1}.id, 'héllo'); assert(m.status, j.status); disp('agreed')
    """
    done = subprocess.run(["octave", "--no-gui", "--norc", "-q", "--eval", script], cwd=tmp_path, capture_output=True)
    assert b"agreed" in done.stdout, done.stderr


@pytest.mark.parametrize("old", [None, b"old"])
def test_an_interrupted_write_changes_nothing(tmp_path, old):
    def interrupted():
        with atomic(tmp_path / "a.png") as stream:
            stream.write(b"half")
            raise KeyboardInterrupt

    if old:
        (tmp_path / "a.png").write_bytes(old)
    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert [path.read_bytes() for path in tmp_path.iterdir()] == ([old] if old else [])


def test_writing_keeps_a_link_and_its_targets_permissions(tmp_path):
    (target := tmp_path / "a.json").touch(0o640)
    link, mode = symbolic_link(tmp_path / "b.json", target), target.stat().st_mode
    write(link, {"a": 1})
    assert (link.is_symlink(), target.stat().st_mode, read(target)) == (True, mode, {"a": 1})


@pytest.mark.parametrize(
    ("name", "cause"),
    [("a.txt", "ends in"), ("no/a.npz", "does not exist"), (".", "folder"), ("in.npz", "input"), ("link.npz", "input")],
)
def test_a_bad_output_path_is_refused(tmp_path, name, cause):
    (tmp_path / "in.npz").touch()
    if name == "link.npz":
        symbolic_link(tmp_path / name, tmp_path / "in.npz")
    with pytest.raises(InputError, match=cause):
        check_output(tmp_path / name, inputs=[tmp_path / "in.npz"])


@given(st.permutations("BNKC"))
def test_naming_the_axes_undoes_any_permutation(letters):
    parts = np.arange(5 * 4 * 3 * 2.0).reshape(5, 4, 3, 2)
    stored = np.einsum(f"BNKC->{''.join(letters)}", parts)
    np.testing.assert_array_equal(arrange("H", stored, "".join(letters), "NK"), parts[..., 0] + 1j * parts[..., 1])


def deny(*names):
    raise PermissionError(13, "Access is denied", str(names[0]))


def test_a_folder_that_denies_access_is_tried_once(tmp_path, monkeypatch):
    tries = []
    monkeypatch.setattr(writing, "open", lambda name, _: tries.append(name) or deny(name), raising=False)
    with pytest.raises(InputError, match=r"a\.npz: cannot be written: Access is denied"):
        check_output(tmp_path / "a.npz")
    assert len(tries) == 1


def test_a_locked_target_is_named_and_kept(tmp_path, monkeypatch):
    write(path := tmp_path / "a.json", {"a": 1})
    monkeypatch.setattr(os, "replace", deny)
    with pytest.raises(InputError, match=r"a\.json: cannot be replaced, and may be open in another program"):
        write(path, {"a": 2})
    assert (list(tmp_path.iterdir()), read(path)) == ([path], {"a": 1})
    monkeypatch.setattr(writing, "open", deny, raising=False)
    with pytest.raises(InputError, match="open in another program"):
        check_output(path)


def test_a_full_disk_is_reported_under_the_targets_name(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space left on device: '.*a\.json'"):
        write(tmp_path / "a.json", {"a": 1})
