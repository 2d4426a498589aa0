"""What an array is for, and so which axes it may have. Each axis has a letter, as in `--axes`."""

from typing import Literal, NamedTuple

WORDS = {
    "B": "channels",
    "L": "symbol vectors",
    "R": "rows",
    "N": "antennas",
    "M": "radar antennas",
    "K": "users",
    "C": "real and imaginary parts",
}


class Role(NamedTuple):
    kind: Literal["link", "answer", "matrix", "normals", "vector", "level"]
    """
    link: a channel or the symbols, which set the lengths of the axes.
    answer: the user's own x or beamformers.
    matrix: multiplies x from the left, and has any number of rows.
    normals: the vectors a of any number of half-spaces.
    vector: a target, a center or a right-hand side. One number may stand for all its entries.
    level: as a vector, but real.
    """
    core: str
    """The axes that it has in one problem, in the library's order."""
    outer: str = "B"
    """The axes that it may have before those: B for the channels, and L for the vectors of a frame."""
    optional: str = "B"
    """The axes that it may lack, and along which it is then the same."""
    rows: str = ""
    """The matrix whose rows the letter R counts."""

    def key(self, letter: str) -> str:
        """What an axis's length is kept under. Each matrix has rows of its own."""
        return letter + self.rows if letter == "R" else letter

    @property
    def spreads(self) -> bool:
        """Whether one number may stand for the whole array."""
        return self.kind in ("vector", "level")


LINK = {
    "H": Role("link", "NK"),
    "G": Role("link", "NM"),
    "F": Role("link", "MK"),
    "symbols": Role("link", "K", "BL"),
}
ANSWERS = ("x", "beamformers")
RADII = ("error", "error_h", "error_g", "error_f")

_EACH = {"sinr": "K", "inr": "M", "budget": "", "peak": "N", "user_noise": "K", "radar_noise": "", "radar_power": ""}
DECIBELS = {f"{name}_db{'m' * (name not in ('sinr', 'inr'))}": name for name in _EACH}
"""The name under which a level is read in decibels, as its flag is."""
IN_DECIBELS = {name: key for key, name in DECIBELS.items()}
_EACH |= dict(zip(RADII, ("K", "K", "M", "K"), strict=True))
LEVELS = {name: Role("level", core, optional="B" + core) for name, core in _EACH.items()}
LEVELS["order"] = Role("level", "K", outer="", optional="BK")

POINTS = ("constellation", "alphabet")
"""Lists of points. They share no axis with any other array, so the resolver does not see them."""
NAMES = (*LINK, *LEVELS, *POINTS, *DECIBELS)


def answer_role(name: str, *, symbol_level: bool) -> Role:
    """One matrix of beamformers may serve a whole frame, but each symbol vector needs an x of its own."""
    if name == "x":
        return Role("answer", "N", "BL", optional="")
    return Role("answer", "NK", "BL" if symbol_level else "B", optional="L")
