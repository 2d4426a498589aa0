"""Eight vectors at once, and eight symmetric systems, as L diag(inverse) Lᵀ, in blocks of two unknowns.

A system is a tuple g with the fields `columns` (half the size), `L`, `inverse` and `newton`, and with `move`
and `change` for scratch.
"""

from typing import Any

from cicore.fast.compiling.decorators import inline, step
from cicore.fast.compiling.lanes import Lanes, every, where
from cicore.fast.compiling.views import View, stopped


@step
def dot(a: View, b: View) -> Lanes:
    even, odd = every(0.0), a[0] * b[0] if len(a) % 2 else every(0.0)
    for i in range(len(a) % 2, len(a), 2):
        even, odd = even + a[i] * b[i], odd + a[i + 1] * b[i + 1]
    return even + odd


@step
def add(result: View, weight: Lanes, source: View) -> None:
    for i in range(len(result)):
        result[i] += weight * source[i]


@step
def assign(result: View, weight: Lanes, source: View) -> None:
    for i in range(len(result)):
        result[i] = weight * source[i]


@inline
def scale_rows(g: Any, j: int, start: int, stop: int) -> None:
    """Put rows j and j + 1 of L diag(inverse) in `move` and `change`."""
    for k in range(start, stop):
        g.move[k], g.change[k] = g.L[j, k] * g.inverse[k], g.L[j + 1, k] * g.inverse[k]


@inline
def reduced(g: Any, A: View, i: int, j: int, start: int, stop: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """A's 2 × 2 block at (i, j), with unknowns start to stop eliminated. `scale_rows` comes first."""
    a, b, c, d, upper, lower = A[i, j], A[i, j + 1], A[i + 1, j], A[i + 1, j + 1], g.L[i], g.L[i + 1]
    for k in range(start, stop):
        a, b = a - upper[k] * g.move[k], b - upper[k] * g.change[k]
        c, d = c - lower[k] * g.move[k], d - lower[k] * g.change[k]
    return a, b, c, d


@inline
def _inverse(pivot: Lanes, diagonal: Lanes, negative: bool) -> Lanes:
    """A pivot that is lost in rounding takes its unknown out."""
    return where(pivot < 0.0 if negative else pivot > 1e-15 * diagonal, 1.0 / pivot, 0.0)


@step
def decompose(g: Any, positive: int, stop: View) -> None:
    """Factorise the matrix that is in L, in place. Its first pivots are `positive`, and the rest are negative."""
    L = g.L
    for j in range(0, len(L), 2):
        if stopped(stop):
            break
        scale_rows(g, j, 0, j)
        a, _, b, c = reduced(g, L, j, j, 0, j)
        g.inverse[j] = _inverse(a, L[j, j], j >= positive)
        L[j + 1, j], link = b, b * g.inverse[j]
        g.inverse[j + 1] = _inverse(c - b * link, L[j + 1, j + 1], j + 1 >= positive)
        for i in range(j + 2, len(L), 2):
            a, b, c, d = reduced(g, L, i, j, 0, j)
            L[i, j], L[i, j + 1], L[i + 1, j], L[i + 1, j + 1] = a, b - a * link, c, d - c * link


@step
def substitute(g: Any) -> None:
    """Turn the right-hand side in `newton` into the step."""
    L, y, size = g.L, g.newton, 2 * g.columns
    for j in range(0, size, 2):
        a, b, c, d = y[j], y[j + 1], every(0.0), every(0.0)
        for k in range(0, j, 2):
            a, b = a - L[j, k] * g.move[k], b - L[j + 1, k] * g.move[k]
            c, d = c - L[j, k + 1] * g.move[k + 1], d - L[j + 1, k + 1] * g.move[k + 1]
        y[j] = a + c
        g.move[j] = y[j] * g.inverse[j]
        y[j + 1] = b + d - L[j + 1, j] * g.move[j]
        g.move[j + 1] = y[j + 1] * g.inverse[j + 1]
    for j in range(size - 2, -1, -2):
        b = y[j + 1] * g.inverse[j + 1]
        a = (y[j] - L[j + 1, j] * b) * g.inverse[j]
        y[j], y[j + 1] = a, b
        for k in range(j):
            y[k] = y[k] - L[j + 1, k] * b - L[j, k] * a
