"""Bytes to text, and text to a number."""

import codecs
import re

from cicore.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def encoding_of(head: bytes) -> str | None:
    """The encoding that the first bytes of a file show, or None if they are not text."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero beside nearly every character.
    for encoding, low, high in (("utf-16-le", head[::2], head[1::2]), ("utf-16-be", head[1::2], head[::2])):
        if 0 not in low and high.count(0) > 0.8 * len(high):
            return encoding
    control = re.search(rb"[\x00-\x08\x0e-\x19]", head.rstrip(b"\0"))
    return None if control and not head.startswith(b"# Created by Octave") else "utf-8"  # its strings hold any byte


def decode(data: bytes, encoding: str) -> str:
    """Text with "\\n" for every line ending and no byte-order mark."""
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"is truncated or damaged: it is not whole {encoding.upper()} text") from None
        # Some legacy code page. They agree on digits and signs, so the choice can only change a label.
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
    text = re.sub(r"\x1b\[[\d;]*m", "", text)  # a terminal's colours
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\0\x1a")


_REAL = r"(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[+-]?[0-9]+)?|inf(?:inity)?|nan)"
_NUMBER = re.compile(
    rf"(?:(?P<re>[+-]?{_REAL})(?:\s*(?=[+-])|$))?"
    rf"(?:(?P<sign>[+-]?)\s*+(?:(?P<im>{_REAL})?\s*+(?:\*\s*1?)?(?:im|[ij])"
    rf"|(?:1?[ij]\s*\*|(?<=[+\-\s])[ij])\s*(?P<after>{_REAL})))?"
)
_PAIR = re.compile(rf"(?:complex\w*)?\(\s*([+-]?{_REAL})\s*,\s*([+-]?{_REAL})\s*\)")
_EXPONENT = re.compile(r"(?<=[0-9.])(?:[df]|\*\^)(?=[+-]?[0-9])")  # Fortran's, Julia's and Mathematica's
_SCALAR = re.compile(r"np\.\w+\((.*)\)")


def number(text: str) -> float | complex | None:
    """The value of 2, -1e-3, Inf, 1+2i, 1 - 2j, (1+2j), 1 + 2im, 1+j2 or (1,2). None if `text` is not a number."""
    if len(text) >= 1000:
        return None
    text = _EXPONENT.sub("e", text.strip().lower().replace("\u2212", "-").replace("+-", "-").replace("+ -", "-"))
    if text[-1:] == ")":
        if pair := _PAIR.fullmatch(text):
            return complex(float(pair[1]), float(pair[2]))
        if scalar := _SCALAR.fullmatch(text):
            text = scalar[1]
        elif text[0] == "(" and ("j" in text or "i" in text):  # a spreadsheet's (1.5) is −1.5, and Python's is not
            text = text[1:-1].strip()
    match = _NUMBER.fullmatch(text) if text not in ("", "im") else None
    if match is None:
        return None
    real = float(match["re"] or "0")
    if match["sign"] is None:
        return real
    return complex(real, float(match["sign"] + (match["im"] or match["after"] or "1")))


def quoted(text: str, most: int = 40) -> str:
    """A user's text for a message, with an ellipsis if it had to be cut."""
    return repr(text if len(text) <= most else text[:most] + "...")
