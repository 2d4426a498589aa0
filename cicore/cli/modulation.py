"""The constellation of a command: the names that --order takes, and which of them a file's symbols fit."""

import argparse
import contextlib
import math
import re
from typing import Any, NamedTuple

import numpy as np

from cicore.arrays import Array
from cicore.conformance.modulations import APSK, points
from cicore.errors import InputError
from cicore.model.constellations import MAX_POINTS, checked_constellation, qam
from cicore.model.psk import ROUNDING, check_order, unit_symbols

USUAL = (
    "bpsk",
    "qpsk",
    "8psk",
    "16psk",
    "4qam",
    "16qam",
    "64qam",
    "256qam",
    "1024qam",
    "4pam",
    APSK,
    "32psk",
    "64psk",
)


class SymbolError(InputError):
    """A file's symbols are not in the constellation. The shapes of its arrays are in order."""


class Modulation(NamedTuple):
    name: str
    order: int | Array
    """The PSK order, or any other constellation's points."""

    @classmethod
    def psk(cls, order: object) -> "Modulation":
        count = check_order(order)
        return cls({2: "BPSK", 4: "QPSK"}.get(count, f"{count}-PSK"), count)

    @classmethod
    def of(cls, given: Array) -> "Modulation":
        return cls(f"a constellation of {given.size:,} points", given)

    def arguments(self) -> dict[str, Any]:
        """As a problem takes it, with points at a mean power of 1."""
        if isinstance(self.order, int):
            return {"order": self.order}
        return {"constellation": checked_constellation(self.order).points}

    def exact(self, symbols: Array) -> Array:
        """The symbols as exact points at a mean power of 1. They may come at that scale, or at the points' own."""
        if isinstance(self.order, int):
            return unit_symbols(symbols, self.order)
        constellation = checked_constellation(self.order)
        return np.asarray(constellation.points[constellation.find(symbols, either_scale=True)])

    def unscaled(self, symbols: Array) -> Array:
        """As `exact`, but the symbols may come at any one scale, if only one fits."""
        try:
            return self.exact(symbols)
        except InputError as error:
            refusal = error
        radii = [1.0] if isinstance(self.order, int) else abs(checked_constellation(self.order).points)
        largest, fits = abs(symbols).max(), []
        outer = abs(symbols)[abs(symbols) >= (1 - ROUNDING) * largest].mean()
        for radius in np.unique(np.round(radii, 9)) if largest else ():
            with contextlib.suppress(InputError):
                fits += [self.exact(symbols * (radius / outer))] if radius else []
        if not fits or not all(np.array_equal(fit, fits[0]) for fit in fits):
            raise refusal
        return fits[0]


def parse(text: str) -> Modulation:
    """QAM and PAM lie on the odd integers, where MATLAB's qammod and pammod put them."""
    key = re.sub(r"[-_ ]", "", text.lower()) if text[:1].isalnum() else text
    if key == APSK:
        return Modulation("16-APSK", points(APSK))
    key = {"bpsk": "2", "qpsk": "4", "b": "2", "q": "4"}.get(key, key)
    found = re.fullmatch(r"\+?(?P<size>\d{1,9})(psk|qam|pam)?", key) or re.fullmatch(
        r"(psk|qam|pam)(?P<size>\d{1,9})", key
    )
    if found is None:
        raise argparse.ArgumentTypeError(f"got {text!r}, expected a PSK order such as 4, or a name: qpsk, 8psk, 16qam")
    size = int(found["size"])
    try:
        if "qam" in key:
            return Modulation(f"{size}-QAM", np.round(qam(size) * np.sqrt(2 * (size - 1) / 3)))
        if "pam" in key and 2 <= size <= MAX_POINTS:
            return Modulation(f"{size}-PAM", np.arange(1.0 - size, size, 2))
        if "pam" not in key:
            return Modulation.psk(size)
    except InputError as error:
        if "qam" not in key:
            raise argparse.ArgumentTypeError(str(error)) from None
    raise argparse.ArgumentTypeError(
        f"got {text!r}, expected square QAM such as 16qam, or PAM, of up to {MAX_POINTS:,} points; "
        "read any other points with --file constellation=FILE"
    )


def first_fit(symbols: Array, *, scaled: bool = False) -> str | None:
    """The first usual value of --order that has all these symbols, at its own scales or else at any."""
    for name in USUAL:
        with contextlib.suppress(InputError):
            (Modulation.unscaled if scaled else Modulation.exact)(parse(name), symbols)
            return name
    return None


def scale_text(scale: float) -> str:
    """A factor, as the root of a whole number if it is one: 1/√3 (0.5774)."""
    for form, square in (("√{}", scale**2), ("1/√{}", scale**-2)):
        if 1 < (count := round(square)) < 1000 and abs(square / count - 1) < 1e-3 and math.sqrt(count) % 1:
            return f"{form.format(count)} ({scale:.4g})"
    return f"{scale:.4g}"


def advice(symbols: Array) -> str:
    """What to do about symbols that are not in the constellation."""
    if not symbols.imag.any() and (symbols.real >= 0).all() and (symbols == symbols.round()).all():
        return "These look like the symbols' numbers; save the complex points that were sent instead"
    if name := first_fit(symbols) or first_fit(symbols, scaled=True):
        return f"They fit --order {name}"
    return "Name their constellation with --order, or give its points with --var constellation=NAME or --file"
