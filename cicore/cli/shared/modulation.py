"""The constellation of a command: the names that --order takes, and which of them a file's symbols fit."""

import argparse
import contextlib
import math
import re
from typing import Any, NamedTuple

import numpy as np

from cicore.arrays import Array, finite_complex
from cicore.conformance.cases.modulations import APSK, points
from cicore.errors import InputError
from cicore.exchange.inputs.forms import REAL_MODEL
from cicore.model.constellations import MAX_POINTS, checked_constellation, qam
from cicore.model.psk import ROUNDING, check_order, exact_symbols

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

    def __init__(self, message: str, symbols: Array) -> None:
        super().__init__(message)
        self.orders = list(filter(None, (first_fit(symbols) or first_fit(symbols, scaled=True), own_orders(symbols))))
        """The values of --order that would fit."""


class Modulation(NamedTuple):
    name: str
    order: int | tuple[int, ...] | Array
    """The PSK order, one for each user, or any other constellation's points."""

    @classmethod
    def psk(cls, order: Any) -> "Modulation":
        first, *others = counts = tuple(map(check_order, np.ravel(order).tolist()))
        if set(others) - {first}:
            return cls(f"PSK of the orders {', '.join(map(str, counts))}", counts)
        return cls({2: "BPSK", 4: "QPSK"}.get(first, f"{first}-PSK"), first)

    @classmethod
    def of(cls, given: Array) -> "Modulation":
        return cls(f"a constellation of {given.size:,} points", given)

    def arguments(self) -> dict[str, Any]:
        """As a problem takes it, with points at a mean power of 1."""
        if isinstance(self.order, int | tuple):
            return {"order": self.order}
        return {"constellation": checked_constellation(self.order).points}

    def exact(self, symbols: Array) -> Array:
        """The symbols as exact points at a mean power of 1. They may come at that scale, or at the points' own."""
        if isinstance(self.order, int | tuple):
            return exact_symbols(symbols, self.order if isinstance(self.order, int) else np.array(self.order))
        constellation = checked_constellation(self.order)
        return np.asarray(constellation.points[constellation.find(symbols, either_scale=True)])

    def unscaled(self, symbols: Array) -> Array:
        """As `exact`, but the symbols may come at any one scale, if only one fits."""
        try:
            return self.exact(symbols)
        except InputError as error:
            refusal = error
        radii = [1.0] if isinstance(self.order, int | tuple) else abs(checked_constellation(self.order).points)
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
    if len(words := re.split(r"\s*,\s*", text.strip("[] "))) > 1:
        orders = [parse(word).order for word in words]
        if not all(isinstance(order, int) for order in orders):
            raise argparse.ArgumentTypeError(f"got {text!r}, but only PSK users can differ in order, as in 4,4,2")
        return Modulation.psk(orders)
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


def own_orders(symbols: Array) -> str:
    """Each user's least PSK order, as --order takes them, if they differ and there are enough symbols to tell."""
    sent = symbols.reshape(-1, symbols.shape[-1])
    names = [first_fit(user[None], scaled=True) or "" for user in sent.T]
    if len(sent) < 8 or len(set(names)) < 2 or not all(name.endswith("psk") and name != APSK for name in names):
        return ""
    return ",".join(str(parse(name).order) for name in names)


def advice(symbols: Array) -> str:
    """What to do about symbols that are not in the constellation."""
    if not symbols.imag.any() and (symbols.real >= 0).all() and (symbols == symbols.round()).all():
        return "These look like the symbols' numbers; save the complex points that were sent instead"
    if name := first_fit(symbols) or first_fit(symbols, scaled=True):
        return f"They fit --order {name}" + (
            f", or one for each user, --order {own}" if (own := own_orders(symbols)) else ""
        )
    return "Name their constellation with --order, or give its points with --var constellation=NAME or --file"


def chosen(order: Modulation | Array | None, points: Array | None) -> Modulation:
    """The one that a flag or a variable gave, or else QPSK."""
    if points is not None and order is not None:
        raise InputError("order and constellation: got both, expected one of them")
    if points is not None:
        return Modulation.of(points)
    return order if isinstance(order, Modulation) else Modulation.psk(4 if order is None else order)


def _check_lone_users(symbols: Array, modulation: Modulation, notes: list[str]) -> None:
    """The library lets each vector's constellation turn, so any phase at all passes for a user alone in its order."""
    if not isinstance(modulation.order, int | tuple):
        return
    orders = np.broadcast_to(modulation.order, symbols.shape[-1]).tolist()
    for user, order in enumerate(orders):
        fit = first_fit(symbols[..., user].ravel()) if orders.count(order) == 1 else None
        if fit and not np.allclose(
            (symbols[..., user] / symbols[..., user].flat[0]) ** order, 1, atol=order * ROUNDING * 2
        ):
            doubt = f"user {user} sends points of {parse(fit).name}, where its order is {order}"
            if len(orders) > 1:
                raise SymbolError(f"{doubt}. {advice(symbols)}.", symbols)
            notes.append(f"{doubt}; if its constellation does not turn from one symbol to the next, pass --order {fit}")


def checked(symbols: Array, modulation: Modulation, notes: list[str], *, named: bool) -> Array:
    """A file's symbols as points of the constellation."""
    symbols = finite_complex("symbols", symbols)
    if not named and not symbols.imag.any() and np.allclose(abs(symbols), 0.5**0.5, atol=0.01):
        raise SymbolError(
            f"the symbols are all ±0.707, as QPSK's real and imaginary parts are in {REAL_MODEL}. Save complex "
            "arrays, or give an axis of parts the letter C in --axes. If they are whole, pass --order bpsk",
            symbols,
        )
    try:
        exact = modulation.unscaled(symbols)
    except InputError as error:
        default = "" if named else ", which is the default"
        raise SymbolError(
            f"the symbols are not {modulation.name}{default}. {advice(symbols)}.\n{error}", symbols
        ) from None
    _check_lone_users(exact, modulation, notes)
    if not np.allclose(exact, symbols, atol=0.01):
        scale = float(np.linalg.norm(symbols) / np.linalg.norm(exact))
        notes.append(
            f"the symbols are {modulation.name} scaled by {scale_text(scale)}, so the constellation's mean power is "
            f"{20 * math.log10(scale):.2f} dB; the targets apply to it at 0 dB"
        )
    if not named and symbols.size >= 16 and first_fit(symbols) == "bpsk":
        notes.append("the symbols are taken for QPSK, though they all fit --order bpsk")
    return exact
