"""A channel is read in the layout that its owner meant, or the owner is asked."""

import numpy as np
import pytest
import scipy.io

import cicore
from verification.cli.commandline import read_link

LINK = cicore.rayleigh(6, 3, 2, 5, seed=1)
SYMBOLS = cicore.random_symbols(4, (5, 3), seed=2)
H, G, F = LINK.H, LINK.G, LINK.F


def last(array):
    return np.moveaxis(array, 0, -1)


def loaded(tmp_path, suffix, stored, variables=None, **axes):
    path = tmp_path / f"a{suffix}"
    scipy.io.savemat(path, stored) if suffix == ".mat" else np.savez(path, **stored)
    return read_link(path, variables, **axes)


CASES = {
    "the library's": ({"H": H[0]}, {}, {"H": H[0]}),
    "the only array": ({"channel": H[0], "snr": 3.0}, {}, {"H": H[0]}),
    "y = Hx, named": ({"H": H[0].T}, {"H": "KN"}, {"H": H[0]}),
    "y = Hx, shown by G": ({"H": H[0].T, "G": G[0].T, "F": F[0].T}, {}, {"H": H[0], "G": G[0], "F": F[0]}),
    "overloaded, shown by G": ({"H": H[0].T, "G": G[0, :3]}, {}, {"H": H[0].T, "G": G[0, :3]}),
    "a row": ({"H": H[0, :, :1].T}, {}, {"H": H[0, :, :1]}),
    "a vector": ({"H": H[0, :, 0]}, {}, {"H": H[0, :, :1]}),
    "vectors for H and G": ({"H": H[0, :, 0], "G": G[0, :, 0]}, {}, {"H": H[0, :, :1], "G": G[0, :, :1]}),
    "batch first": ({"H": H, "G": G, "F": F}, {}, {"H": H, "G": G, "F": F}),
    "batch last": ({"H": last(H), "G": last(G), "F": last(F)}, {}, {"H": H, "G": G, "F": F}),
    "square G follows H": ({"H": H[0, :2].T, "G": G[0, :2].T}, {"H": "KN"}, {"H": H[0, :2], "G": G[0, :2]}),
    "one G for a batch": ({"H": last(H), "G": G[0]}, {"H": "NKB"}, {"H": H, "G": G[0]}),
    "a batch of G alone": ({"H": H[0], "G": last(G)}, {}, {"H": H[0], "G": G}),
    "dropped K": ({"H": H[..., 0]}, {"H": "BNK"}, {"H": H[..., :1]}),
    "dropped M": ({"H": H, "G": G[..., 0]}, {"H": "BNK"}, {"H": H, "G": G[..., :1]}),
    "dropped batch": ({"H": H[0]}, {"H": "NKB"}, {"H": H[:1]}),
    "an empty G": ({"H": H[0], "G": np.empty((0, 0))}, {}, {"H": H[0]}),
    "symbols in a row": ({"H": H[0], "symbols": SYMBOLS[:1]}, {}, {"H": H[0], "symbols": SYMBOLS[:1]}),
    "symbols in a column": ({"H": H[0], "symbols": SYMBOLS[:1].T}, {}, {"H": H[0], "symbols": SYMBOLS[:1]}),
    "a frame in columns": ({"H": H[0], "symbols": SYMBOLS.T}, {}, {"H": H[0], "symbols": SYMBOLS}),
    "symbols for each": ({"H": last(H), "symbols": SYMBOLS.T}, {"H": "NKB"}, {"H": H, "symbols": SYMBOLS[:, None]}),
    "one vector for all": ({"H": H, "symbols": SYMBOLS[0]}, {"H": "BNK"}, {"H": H, "symbols": SYMBOLS[:1]}),
    "a frame as long as the batch": (
        {"H": H, "symbols": SYMBOLS[None]},
        {"H": "BNK"},
        {"H": H, "symbols": SYMBOLS[None]},
    ),
    "one frame for all": ({"H": H, "symbols": SYMBOLS[:4].T}, {"H": "BNK"}, {"H": H, "symbols": SYMBOLS[:4]}),
    "a frame for each": (
        {"H": H, "symbols": np.stack([SYMBOLS, -SYMBOLS], 1)},
        {"H": "BNK"},
        {"H": H, "symbols": np.stack([SYMBOLS, -SYMBOLS], 1)},
    ),
}


@pytest.mark.parametrize("suffix", [".mat", ".npz"])
@pytest.mark.parametrize("case", CASES)
def test_a_layout_that_is_named_or_shown_by_the_shapes_is_read_right(tmp_path, suffix, case):
    stored, axes, expected = CASES[case]
    arrays = loaded(tmp_path, suffix, stored, **axes).arrays
    assert arrays.keys() == expected.keys()
    for name, array in expected.items():
        np.testing.assert_array_equal(arrays[name], array, strict=True)


@pytest.mark.parametrize(
    ("suffix", "stored", "advice"),
    [
        (".npz", {"H": H[0].T}, "--axes H=KN +N = 6, K = 3"),
        (".npz", {"H": H[0, :3]}, "--axes H=NK"),
        (".npz", {"H": H.mT}, "--axes H=BKN +N = 6, K = 3, a batch of 5"),
        (".mat", {"H": last(H[:2])}, "--axes H=NKB"),
        (".mat", {"H": H[0], "symbols": SYMBOLS[:3]}, "--axes symbols=KL"),
        (".npz", {"H": H, "symbols": SYMBOLS[:4, :2]}, "symbols is 4 x 2; expected 3 users"),
        (".npz", {"H": H[0], "G": G[0, :5]}, "G is 5 x 2.*N = 6"),
        (".npz", {"A": H[0], "B": H[1]}, "--var H=NAME"),
        (".npz", {"G": G[0]}, "--var H=NAME"),
    ],
)
def test_anything_else_names_the_flag_and_lists_the_file(tmp_path, suffix, stored, advice):
    with pytest.raises(cicore.InputError, match=rf"(?s){advice}.*holds:\n  \w: \d"):
        loaded(tmp_path, suffix, stored)


def test_a_setting_is_for_each_user_or_each_channel_as_its_length_shows(tmp_path):
    stored = {"H": H, "users": [1.0, 2, 3], "channels": [1.0, 2, 3, 4, 5]}
    arrays = loaded(tmp_path, ".mat", stored, {"sinr": "users", "user_noise": "channels"}, H="BNK").arrays
    assert (arrays["sinr"].shape, arrays["user_noise"].shape) == ((3,), (5, 1))
    with pytest.raises(cicore.InputError, match=r"(?s)--axes sinr=K .*--axes sinr=B "):
        loaded(tmp_path, ".mat", stored | {"H": H[:3]}, {"sinr": "users"}, H="BNK")
