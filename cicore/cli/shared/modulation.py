"""The constellation of a command: the names that --order takes, and which of them a file's symbols fit."""

import argparse
import contextlib
import itertools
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
ENOUGH = 8
"""So many symbols show a user's order."""


class SymbolError(InputError):
    """A file's symbols are not in the constellation. The shapes of its arrays are in order."""

    def __init__(self, message: str, symbols: Array) -> None:
        """Advice is added to the message's first line, if it ends one."""
        by_user, usual = _least_orders(symbols), first_fit(symbols)
        differ = len(set(by_user)) > 1 and all(by_user) and symbols.size >= ENOUGH * len(by_user)
        self.orders = list(filter(None, (usual, ",".join(map(str, by_user)) * differ)))
        """The values of --order that would fit."""
        advice = "Name their constellation with --order, or give its points with --var constellation=NAME or --file"
        if not symbols.imag.any() and (symbols.real >= 0).all() and (symbols == symbols.round()).all():
            advice = "These look like the symbols' numbers; save the complex points that were sent instead"
        elif self.orders:
            advice = f"They fit --order {', or one for each user, --order '.join(self.orders)}"
        super().__init__(message.replace("\n", f". {advice}.\n", 1).rstrip())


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


def first_fit(symbols: Array) -> str | None:
    """The first usual value of --order that has all these symbols, at its own scales or else at any."""
    for check, name in itertools.product((Modulation.exact, Modulation.unscaled), USUAL):
        with contextlib.suppress(InputError):
            check(parse(name), symbols)
            return name
    return None


def scale_text(scale: float) -> str:
    """A factor, as the root of a whole number if it is one: 1/√3 (0.5774)."""
    for form, square in (("√{}", scale**2), ("1/√{}", scale**-2)):
        if 1 < (count := round(square)) < 1000 and abs(square / count - 1) < 1e-3 and math.sqrt(count) % 1:
            return f"{form.format(count)} ({scale:.4g})"
    return f"{scale:.4g}"


@np.errstate(all="ignore")
def _least_orders(symbols: Array) -> list[int]:
    """The least usual PSK order that has all of each user's symbols, or 0 if none has."""
    sent = symbols.reshape(-1, symbols.shape[-1])
    fitting = {n: (abs((sent / sent[0]) ** n - 1) <= 2 * n * ROUNDING).all(0) for n in (2, 4, 8, 16, 32, 64)}
    return [next((n for n in fitting if fitting[n][user]), 0) for user in range(sent.shape[1])]


def chosen(order: Modulation | Array | None, points: Array | None) -> Modulation:
    """The one that a flag or a variable gave, or else QPSK."""
    if points is not None and order is not None:
        raise InputError("order and constellation: got both, expected one of them")
    if points is not None:
        return Modulation(f"a constellation of {points.size:,} points", points)
    return order if isinstance(order, Modulation) else Modulation.psk(4 if order is None else order)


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
        raise SymbolError(f"the symbols are not {modulation.name}{default}\n{error}", symbols) from None
    # The library lets each vector's constellation turn, so any phase at all passes for a user alone in its order.
    orders = np.broadcast_to(modulation.arguments().get("order", 0), symbols.shape[-1]).tolist()
    for user, (order, least) in enumerate(zip(orders, _least_orders(exact), strict=True)):
        if orders.count(order) == 1 and least and order % least:
            doubt = f"user {user} sends points of {least}-PSK, where its order is {order}"
            if len(orders) > 1:
                raise SymbolError(f"{doubt}\n", symbols)
            notes.append(f"{doubt}; unless its constellation turns between symbols, pass --order {least}")
    if not np.allclose(exact, symbols, atol=0.01):
        scale = float(np.linalg.norm(symbols) / np.linalg.norm(exact))
        notes.append(
            f"the symbols are {modulation.name} scaled by {scale_text(scale)}, so the constellation's mean power is "
            f"{20 * math.log10(scale):.2f} dB; the targets apply to it at 0 dB"
        )
    if not named and symbols.size >= 16 and first_fit(exact) == "bpsk":
        notes.append("the symbols are taken for QPSK, though they all fit --order bpsk")
    return exact
