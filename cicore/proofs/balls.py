"""The few operations on balls that python-flint does not have ready."""

import math
from collections.abc import Iterable, Sequence

from flint import acb, acb_mat, arb, fmpq

ZERO, INFINITY = arb(0), arb("inf")


def fraction(number: float) -> fmpq:
    """The exact value of a float."""
    return fmpq(*number.as_integer_ratio())


def total(terms: Iterable[arb]) -> arb:
    return sum(terms, ZERO)


def squared_norm(entries: Iterable[acb | arb]) -> arb:
    squares = ZERO
    for z in entries:
        real, imag = z.real, z.imag
        squares += real * real + imag * imag
    return squares.nonnegative_part()


def norm(entries: Iterable[acb | arb]) -> arb:
    return squared_norm(entries).sqrt()


def mean(terms: Sequence[arb]) -> arb:
    return total(terms) / len(terms)


def rms(terms: Sequence[arb]) -> arb:
    """The root mean square of numbers that are not negative."""
    return terms[0] if len(terms) == 1 else norm(terms) / arb(len(terms)).sqrt()


def stretch(A: list[list[acb]]) -> arb:
    """A κ with ‖X‖ ≤ κ‖AX‖ for every X, which may be infinite.

    No eigenvalue of a matrix passes its largest row sum. That is nearly tight for the eighth power of (AᴴA)⁻¹.
    """
    if not A or len(A) < len(A[0]):
        return INFINITY
    try:
        inverse = (acb_mat(A).conjugate().transpose() * acb_mat(A)).inv()
    except ZeroDivisionError:
        return INFINITY
    sums = [total(map(abs, row)) for row in (inverse**8).tolist()]
    return max(each.upper() for each in sums).root(16) if all(each.is_finite() for each in sums) else INFINITY


def below(ball: arb) -> float:
    """A float that is no higher than any number in the ball, or 0 if that is higher: no objective is negative."""
    if not ball > 0:
        return 0.0
    number = float(ball.lower())
    while not arb(number) <= ball:
        number = math.nextafter(number, 0)
    return number


def above(ball: arb) -> float:
    """A float that is no lower than any number in the ball."""
    if not ball.is_finite():
        return math.inf
    number = float(ball.upper())
    while not arb(number) >= ball:
        number = math.nextafter(number, math.inf)
    return number
