"""What the name of a column, a field or a variable says that it holds."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from cicore.arrays import Array
from cicore.errors import InputError
from cicore.exchange.files.text import quoted


def _meanings(**spellings: str) -> dict[str, str]:
    return {word: meaning for meaning, words in spellings.items() for word in words.split()}


_PARTS = _meanings(
    re="re real realpart inphase",
    im="im imag imaginary imagpart quadrature",
    abs="abs mag magnitude amp ampl amplitude modulus",
    arg="arg phase angle ang",
)
_UNITS = _meanings(deg="deg degree degrees °", rad="rad radian radians", db="db dbm")
_AXES = _meanings(
    K="user users ue usr",
    N="antenna antennas ant element tx",
    B="sample draw trial batch realisation realization snapshot subcarrier carrier tone",
    L="slot timeslot time",
)
_COUNTERS = {"index", "idx", "id", "no", "nr", "num", "number", "row", "col", "column", "unnamed", "level"}
_COUNTERS |= {"n", "k", "j", "rx", "port"}
_NOTES = re.compile(r"(remark|comment|note|description|label|name|tag|date)s?")


def words(name: str) -> list[str]:
    """The words and numbers of a name, in lower case: "ReH_12" has re, h and 12."""
    name = re.sub(r"(?i)in[-_ ]phase", "inphase", name).replace("dB", " db")
    name = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", name)
    return re.findall(r"[^\W\d_]+|[0-9]{1,18}|°", name.lower())


def stem(name: str) -> str:
    """A name without its numbers, which the columns of one matrix share."""
    return " ".join(word for word in words(name) if not word.isdigit())


def is_note(name: str) -> bool:
    return any(_NOTES.fullmatch(word) for word in words(name))


def is_counter(name: str) -> bool:
    """Whether a column of this name numbers the rows: "antenna", "user id" or pandas's "Unnamed: 0"."""
    found = words(name)
    if found[:1] in (["unnamed"], ["level"]) or name == "#":
        return True
    return bool(found) and all(word in _AXES or word in _COUNTERS for word in found)


def axis(name: str) -> str:
    """K, N, B or L if a name speaks of users, antennas, draws or slots, and otherwise "?"."""
    found = {_AXES[word] for word in words(name) if word in _AXES}
    return found.pop() if len(found) == 1 else "?"


def parts(names: Sequence[str]) -> list[tuple[str, str]]:
    """Each name's part of a complex number (re, im, abs, arg, or "" for none), and the rest of the name."""
    split = [words(name) for name in names]
    known, everything = dict(_PARTS), {word for found in split for word in found}
    for real, imaginary in ("ri", "iq"):  # a lone i may be either part, or neither
        if {real, imaginary} <= everything:
            known |= {real: "re", imaginary: "im"}
    result = []
    for found in split:
        at = next((j for j, word in enumerate(found) if word in known), None)
        rest = [word for j, word in enumerate(found) if j != at and word not in _UNITS and word != "part"]
        result.append(("" if at is None else known[found[at]], " ".join(rest)))
    return result


def unit(name: str) -> str:
    """deg, rad, db or ""."""
    return next((_UNITS[word] for word in words(name) if word in _UNITS), "")


def mentions_parts(text: str) -> bool:
    """Whether a title or a comment speaks of complex numbers, or of both parts of one."""
    found = {part for part, _ in parts(words(text))}
    return found >= {"re", "im"} or found >= {"abs", "arg"} or not {"iq", "complex", "polar"}.isdisjoint(words(text))


def from_parts(real: Array, imaginary: Array) -> Array:
    """A complex array in the precision of its parts. An infinite part leaves the other as it is."""
    single = all(part.dtype.kind == "f" and part.itemsize <= 4 for part in (real, imaginary))
    array = np.empty(real.shape, np.complex64 if single else complex)
    array.real, array.imag = real, imaginary
    return array


def join_columns(names: Sequence[str], matrix: Array) -> tuple[list[str], Array]:
    """Pair the columns that are named as parts, by the rest of their names. Returns those, and the entries."""
    found = parts(names)
    if {part for part, _ in found} <= {"", "re"}:
        return list(names), matrix
    columns: dict[tuple[str, int], dict[str, int]] = {}
    seen: Counter[tuple[str, str]] = Counter()
    for j, (part, rest) in enumerate(found):  # re, im, re, im pair up in their order
        columns.setdefault((rest, seen[part, rest]), {})[part] = j
        seen[part, rest] += 1
    entries = []
    for pair in columns.values():
        if pair.keys() not in ({"re", "im"}, {"abs", "arg"}) or matrix[:, list(pair.values())].imag.any():
            raise InputError(
                f"names parts of complex numbers that do not pair up, at the column {quoted(names[max(pair.values())])}"
                "; expected two real columns an entry, such as re1 and im1, and no others"
            )
        if "re" in pair:
            entries.append(from_parts(matrix[:, pair["re"]].real, matrix[:, pair["im"]].real))
        else:
            size, phase = pair["abs"], pair["arg"]
            entries.append(_polar(names[size], matrix[:, size].real, names[phase], matrix[:, phase].real))
    return [rest for rest, _ in columns], np.stack(entries, -1)


def _polar(size_name: str, size: Array, phase_name: str, phase: Array) -> Array:
    if unit(phase_name) not in ("deg", "rad"):
        raise InputError(
            f"the column {quoted(phase_name)} does not say whether it is in radians or degrees; "
            f"name each phase with its unit, as in {phase_name[:40]}_rad or {phase_name[:40]}_deg"
        )
    if unit(size_name) != "db" and (size < 0).any():
        raise InputError(
            f"the column {quoted(size_name)} has a negative magnitude; if it is in dB, name it {size_name[:40]}_db"
        )
    with np.errstate(all="ignore"):
        size = 10 ** (size / 20) if unit(size_name) == "db" else size
        return np.asarray(size * np.exp(1j * (np.radians(phase) if unit(phase_name) == "deg" else phase)))
