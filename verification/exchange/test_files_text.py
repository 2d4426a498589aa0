"""A text file as people save it gives the clean file's matrix, or a message that names the cause."""

import bz2
import codecs
import lzma

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cicore import InputError
from cicore.exchange.files import numbers, read
from cicore.exchange.files.text import number

H = np.array([[1.5 + 2j, -0.25], [3j, 1e-7 - 4.5j], [-1 - 1j, 2]])
CLEAN = "1.5+2i,-0.25\n3i,1e-7-4.5i\n-1-1i,2\n"
JSON = '{"H": {"re": [[1.5, -0.25], [0, 1e-7], [-1, 2]],\n"im": [[2, 0], [3, -4.5], [-1, 0]]}}\n'
FACTORS = ("10-3 ×", "103 ×", "×10⁻³", "x10^-3", "Channel (x 1e-3)", "H x10^{-3}", "Common scale factor is 0.001")

SPELLINGS = {
    "a factor beside the name": "H = 2.0e+00 *\n0.75+1i -0.125\n1.5i 5e-8-2.25i\n-0.5-0.5i 1\n",
    "a title with sizes": "Matrix 100 x 104\n" + CLEAN,
    "clean": CLEAN,
    "j": CLEAN.replace("i", "j"),
    "upper case": CLEAN.upper(),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and tabs": CLEAN.replace(",", "\t").replace(".", ","),
    "quoted decimal commas": '"1,5+2i","-0,25"\n3i,"1e-7-4,5i"\n-1-i,2\n',
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "trailing separators": CLEAN.replace("\n", ",\n") + ",,\n",
    "blank lines and comments": "# H, 3 by 2\n\n% from MATLAB\n" + CLEAN.replace("\n", "\n\n"),
    "title and header": "Channel 7,\nuser 1,user 2\n" + CLEAN,
    "typeset minus": CLEAN.replace("-", "−"),
    "pandas": ",0,1\n0,(1.5+2j),(-0.25+0j)\n1,3j,(1e-07-4.5j)\n2,(-1-1j),(2+0j)\n",
    "row names": "antenna,u1,u2\na,1.5+2i,-0.25\nb,3i,1e-7-4.5i\nc,-1-1i,2\n",
    "named parts": "re1,im1,re2,im2\n1.5,2,-0.25,0\n0,3,1e-7,-4.5\n-1,-1,2,0\n",
    "old numpy": " (1.5+2j)  (-0.25+0j)\n (0+3j)  (1e-07+-4.5j)\n (-1+-1j)  (2+0j)\n",
    "matlab display": "H =\n\n  1.5 + 2.0i  -0.25 + 0.0i\n  0.0 + 3.0i   1e-7 - 4.5i\n -1.0 - 1.0i   2.0 + 0.0i\n",
    "matlab literal": "H = [1.5+2i -0.25; 3i 1e-7-4.5i;\n -1-1i 2];\n",
    "matlab display with a factor": ">> H\n\nH =\n\n 1.0e+00 *\n\n" + CLEAN.replace(",", "  "),
    "octave display with a factor": "H =\n\n 0.5   *\n\n3+4i -0.5\n6i 2e-7-9i\n-2-2i 4\n",
    "matlab display in blocks": "H =\n\n Column 1\n\n1.5 + 2i\n0 + 3i\n-1 - 1i\n\n Column 2\n\n-0.25\n1e-7 - 4.5i\n2\n",
    "julia display": "3×2 Matrix{ComplexF64}:\n 1.5+2.0im -0.25+0.0im\n 0+3.0im 1.0e-7-4.5im\n -1.0-1.0im 2.0+0.0im\n",
    "two remarks": "u1,u2,note,Note\n" + CLEAN.replace("\n", ",indoor,checked\n"),
    "numbered remarks": "u1,u2,site1,site2,note1,note2\n" + CLEAN.replace("\n", ",roof,yard,2nd try,\n"),
    "coloured": f"\x1b[32m{CLEAN}\x1b[0m",
    "json in a fence": f"```json\n{JSON}```\n",
    "json below a comment": f"// the roof\n{JSON}",
    "fenced": f"```csv\n{CLEAN}```\n",
    "full width": CLEAN.replace("1.5", "１．５"),
    "json parts as text": JSON.replace("1.5", '"1.5"'),
    "json strings": '[["1.5+2j", -0.25], ["3j", "1e-7-4.5j"], ["-1-1j", 2]]',
}


def matrix(tmp_path, data, name="H.csv"):
    (tmp_path / name).write_bytes(data if isinstance(data, bytes) else data.encode())
    tree = read(tmp_path / name)
    return numbers("H", tree["H"] if isinstance(tree, dict) else tree)


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_matrix(tmp_path, spelling):
    np.testing.assert_array_equal(matrix(tmp_path, SPELLINGS[spelling]), H, strict=True)


@pytest.mark.parametrize("text", ["Kanäle,März\n" + CLEAN, JSON])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_every_encoding_gives_the_same_matrix(tmp_path, text, encoding):
    np.testing.assert_array_equal(matrix(tmp_path, text.replace("\n", "\r\n").encode(encoding)), H, strict=True)


@pytest.mark.parametrize("delimiter", [" ", ",", "\t", ";"])
def test_what_savetxt_writes_reads_back_exactly(tmp_path, delimiter):
    rng = np.random.default_rng(0)
    for shape in ((4, 3), (4, 1), (1, 4), (1, 1)):
        for array in (rng.normal(size=shape), rng.normal(size=shape) + 1e-9j * rng.normal(size=shape)):
            np.savetxt(tmp_path / "H.txt", array, delimiter=delimiter, header="a header")
            np.testing.assert_array_equal(read(tmp_path / "H.txt"), array, strict=True)


@given(st.complex_numbers(max_magnitude=1e300, allow_subnormal=False))
def test_a_complex_number_survives_both_python_and_matlab_spelling(z):
    assert number(repr(z)) == z
    assert number(f"{z.real!r} {'-' if z.imag < 0 else '+'} {abs(z.imag)!r}i") == z


@pytest.mark.parametrize("text", ["", "+", "1+2", "1 2", "1e", "2i+1i", "1_000", "(1.5)", "5%", "1..2", "--1"])
def test_nothing_else_is_a_number(text):
    assert number(text) is None


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("", "is empty"),
        ("# nothing\n", "no numbers"),
        ("just some\nwords here\n", "no numbers"),
        ("1.0,2.0,3.0\n4.0,5.0\n", "line 2 has 2 entries and line 1 has 3"),
        ("1.0,,3.0\n4.0,5.0,6.0\n", "line 1, entry 2: got an empty cell"),
        ("x.5,2.0\n4.0,5.0\n", "line 1, entry 1: got 'x.5'"),
        ("1.0,2.0\n#N/A,5.0\n", "line 2, entry 1: got '#N/A'"),
        ("1,25\n0,75\n", "decimal comma"),
        ("1.234,5;2,5\n1,5;3,5\n", "thousands"),
        ('"1,234",2\n3,4\n', "thousands"),
        ("0,1\n0.5,0.25\n", "may number the columns"),
        ("a,b\n1.5,\n2.5,\n", "'b' has no values"),
        ('{"H": {"re": [1, 2], "im": [1]}}', "do not pair up"),
        ('{"H": {"re": [1, "n/a"], "im": [1, 2]}}', "n/a"),
        ("re,im,abs\n3.0,4.0,5.0\n", "do not pair up"),
        ("H(:,:,1) =\n\n 1.5 2.5\n\nH(:,:,2) =\n\n 3.5 4.5\n", "several arrays or pages"),
        ("Columns 1 through 2\n1.5 2.5\n3.5 4.5\nColumn 3\n5.5\n", "some part is missing"),
        (JSON[:40], "truncated"),
        ('{"H": [1], "H": [2]}', "duplicate key 'H'"),
        ('{"H": [[1, 2], [3]]}', "unequal shapes"),
        ('{"H": "identity"}', "expected numbers"),
        ("<!DOCTYPE html><html>", "web page"),
        (bz2.compress(CLEAN.encode()), "unpack it"),
        (lzma.compress(CLEAN.encode()), "unpack it"),
        *((f"{title}\n{CLEAN}", "line 1 seems to give a factor") for title in FACTORS),
        ("H = 1e-3*[1 2i; 3 4];", "factor"),
        ("H = [1 2i; 3 4] * 1e-3;", "factor"),
        (codecs.BOM_UTF16_LE + CLEAN.encode("utf-16-le")[:-1], "truncated"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "no known format"),
        ("# name: H\n# type: matrix\n# rows: 2\n# columns: 2\n 1 2\n", "truncated"),
        ("# name: H\n# type: scalar\n1.23", "truncated"),
    ],
)
def test_what_is_ambiguous_or_broken_is_refused_with_its_cause(tmp_path, data, cause):
    with pytest.raises(InputError, match=cause):
        matrix(tmp_path, data)


@pytest.mark.parametrize("name", ["H.json", "H.mat", "H"])
def test_text_is_told_from_its_content_and_not_its_name(tmp_path, name):
    for text in (CLEAN, JSON):
        np.testing.assert_array_equal(matrix(tmp_path, text, name), H, strict=True)


def test_a_declared_separator_settles_the_decimal_comma(tmp_path):
    assert matrix(tmp_path, "sep=;\n1,25\n0,75\n").tolist() == [[1.25], [0.75]]
    assert matrix(tmp_path, "sep=,\n1,25\n0,75\n").tolist() == [[1, 25], [0, 75]]
