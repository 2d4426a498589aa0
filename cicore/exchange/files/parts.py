"""Complex arrays that were saved as two real ones: H_real and H_imag, Hr and Hi, or a struct of re and im."""

import re

import numpy as np

from cicore.errors import InputError
from cicore.exchange.files.axes import long
from cicore.exchange.files.names import from_parts
from cicore.exchange.files.tree import Tree, Unreadable, like

_SPELLINGS = (("real", "imag"), ("real", "imaginary"), ("re", "im"), ("r", "i"), ("i", "q"))


def joined(tree: Tree) -> Tree:
    """The tree with each pair of parts as one complex array, under the name that the two share."""
    if isinstance(tree, list):
        return like(tree, [joined(member) for member in tree])
    if not isinstance(tree, dict):
        return tree
    record = {key: joined(member) for key, member in tree.items()}
    real = [key for key, member in record.items() if is_real(member)]
    for key in real:
        for name, others in _partners(key):
            found = [one for other in others for one in real if one.lower() == other and one != key and one in record]
            # A_imag goes with A_real, even beside a_real.
            first = min(found, key=lambda one: not (one.startswith(name) or one.endswith(name)), default=None)
            if first is None or key not in record or (name in record and name != first):
                continue
            parts = np.asarray(record[first]), np.asarray(record[key])
            if long(parts[0].shape) == long(parts[1].shape):
                whole: Tree = from_parts(parts[0], parts[1].reshape(parts[0].shape))
            else:
                whole = Unreadable(
                    f"a complex array whose parts, {parts[0].shape} and {parts[1].shape}, do not pair up"
                )
            if not name and len(record) == 2:
                return whole
            if name or parts[0].size > 1:  # a lone i and r are more likely a counter and a radius
                del record[first], record[key]
                record[name or f"{first}+{key}"] = whole
    return record


def check_whole(record: dict[str, Tree], name: str) -> None:
    """Refuse a real array beside one that may be its other part, as Hi or H_phase may be."""
    for key, member in record.items():
        partner = re.fullmatch(rf"{name}[_ .-]?(i|q|im|imag|arg|angle|phase)(_?(deg|rad))?", key, re.IGNORECASE)
        if partner and is_real(member) and is_real(record[name]) and np.shape(member) == np.shape(record[name]):
            raise InputError(
                f"has a real {name} beside {key}, which may be the rest of it. Save the two as one complex array, "
                f"or pass --var {name}={name} if {name} is whole"
            )


def is_real(member: Tree) -> bool:
    return isinstance(member, np.ndarray | float | int) and np.asarray(member).dtype.kind in "iuf"


def _partners(key: str) -> list[tuple[str, list[str]]]:
    """If `key` names an imaginary part: the whole's name, and the names, in lower case, that the real part may have."""
    found = []
    for real, imaginary in _SPELLINGS:
        for pattern in (rf"(.*?)([_ .-]?){imaginary}()", rf"(){imaginary}([_ .-]?)(.+)", rf"(.+)(_){imaginary}(_.+)"):
            if match := re.fullmatch(pattern, key, re.IGNORECASE):
                before, gap, after = match.groups()
                other = f"{before}{gap}{real}{after}" if before else f"{real}{gap}{after}"
                alone = [before + after] if len(imaginary) > 1 and gap else []  # H beside H_imag
                found.append((before + after, [name.lower() for name in (other, *alone)]))
    return found
