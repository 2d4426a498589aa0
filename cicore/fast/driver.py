"""The one crossing into compiled code: from a problem's own arrays, through a solver, to the checker's verdict."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from numba import int8, int32

from cicore.fast.checker import users
from cicore.fast.checker.verdict import Verdicts, judging
from cicore.fast.compiling.decorators import Entry, inline, step, strict
from cicore.fast.compiling.views import (
    NO_MEMORY,
    REAL,
    WHOLE,
    Arena,
    View,
    arena,
    carve,
    cast_at,
    invoke,
    member,
    reads,
    release,
    reserve,
    spread,
    writes,
)
from cicore.fast.members import Given, Proposals
from cicore.fast.record import (
    INTERFERENCE,
    ITERATIONS,
    LAM,
    MU,
    NU,
    NUMBERS,
    REFUSED,
    SENT,
    STATUS,
    WORST,
    XI,
    X,
)


class Arguments(NamedTuple):
    """As a problem keeps them. Any axis may have length 1, and what the problem lacks is empty."""

    H: View = reads("complex128", 3)
    G: View = reads("complex128", 3)
    F: View = reads("complex128", 3)
    radar_power: View = reads("float64", 1)
    user_noise: View = reads("float64", 2)
    radar_noise: View = reads("float64", 1)
    sinr: View = reads("float64", 2)
    inr: View = reads("float64", 2)
    budget: View = reads("float64", 1)
    peak: View = reads("float64", 2)
    error_h: View = reads("float64", 2)
    error_g: View = reads("float64", 2)
    error_f: View = reads("float64", 2)
    phase: View = reads("complex128", 2)
    shape: View = reads("intp", 2)
    table: View = reads("float64", 3)
    paper: int = WHOLE
    objective: int = WHOLE
    sections: View = reads("intp", 1)
    """Where each section of `record` starts, in floats a member."""
    size: int = WHOLE
    solver: int = WHOLE
    """Its address, or 0 to judge what is in `record` already."""
    inner: int = WHOLE
    reduced: int = WHOLE
    tol: float = REAL
    orders: View = reads("intp", 1)
    points: View = reads("complex128", 1)
    sent: View = reads("complex128", 1)
    """With the users' `orders` or a constellation's `points`: symbols that nobody has validated, to serve instead."""
    record: View = writes("float64", 1)
    stop: View = reads("intp", 1)


@strict
def _column_power(matrix: View, column: int) -> float:
    total = 0.0
    for row in range(len(matrix)):
        entry = matrix[row, column]
        total += entry.real * entry.real + entry.imag * entry.imag
    return total


@inline
def _lay_out(memory: Arena, a: Arguments) -> tuple[View, ...]:
    """What is derived for the users, for the antennas and for the peaks; regions; and two entries for each member."""
    _, N, K = a.H.shape
    shared = len(a.F) < 2 and len(a.radar_power) + len(a.user_noise) + len(a.sinr) + len(a.error_h) + len(a.error_f) < 6
    each = carve(memory, 0.0, 4, 1 if shared else a.size, K)
    shared = len(a.inr) + len(a.radar_noise) + len(a.error_g) < 4 and not a.paper
    radar = carve(memory, 0.0, 2, 1 if shared else a.size, a.G.shape[2])
    peak = carve(memory, 0.0, len(a.peak), N if len(a.peak) else 0)
    return each, radar, peak, carve(memory, 0, 1, K), carve(memory, 0, a.size), carve(memory, 0.0, a.size)


@strict
def _derive(a: Arguments, each: View, radar: View, peak: View) -> bool:
    """As `reference.formulations.Letters`. Returns whether the radar has a part in the problem."""
    heard = a.objective == INTERFERENCE
    for b in range(each.shape[1]):
        for k in range(each.shape[2]):
            sinr, noise, error = spread(a.sinr, b, k), spread(a.user_noise, b, k), spread(a.error_f, b, k)
            if len(a.F):
                power = _column_power(member(a.F, b), k)
                noise += member(a.radar_power, b) * (
                    power + error * (error + 2.0 * math.sqrt(power)) if error else power
                )
            each[0, b, k], each[1, b, k], each[2, b, k] = sinr, noise, math.sqrt(sinr * noise)
            each[3, b, k] = spread(a.error_h, b, k)
    for b in range(radar.shape[1]):
        for m in range(radar.shape[2]):
            limit, error = math.sqrt(spread(a.inr, b, m) * member(a.radar_noise, b)), spread(a.error_g, b, m)
            if a.paper:
                error = math.sqrt(2.0 * error * (error + 2.0 * math.sqrt(_column_power(member(a.G, b), m))))
            radar[0, b, m], radar[1, b, m], heard = limit, error, heard or limit < math.inf
    for b in range(len(peak)):
        for n in range(peak.shape[1]):
            peak[b, n] = spread(a.peak, b, n)
    return heard


@step
def _raised(point: complex, order: int) -> complex:
    result = 1 + 0j
    while order:
        result, point, order = result * point if order & 1 else result, point * point, order >> 1
    return result


@inline
def _accept(a: Arguments, kept: View, shape: View) -> bool:
    """Keep a copy of the symbols. They must be exact by a margin, so that the plain route would leave them alone."""
    if len(a.sent) != len(kept):
        return False
    for k in range(len(kept)):
        point = kept[k] = a.sent[k]
        at = 0
        if len(a.points):
            while at < len(a.points) and not (a.points[at].real == point.real and a.points[at].imag == point.imag):
                at += 1
            shape[k] = at
            if at == len(a.points):
                return False
            continue
        while a.orders[at] != a.orders[k]:
            at += 1
        apart = _raised(point, a.orders[k]) - _raised(kept[at], a.orders[k])
        unit = abs(point.real * point.real + point.imag * point.imag - 1.0) <= 1e-15
        if not (unit and abs(apart.real) + abs(apart.imag) <= 7e-15 * a.orders[k]):
            return False
    return True


@inline
def _section(a: Arguments, which: int, like: Any, floats: int) -> View:
    return cast_at(
        a.record, a.size * a.sections[which], like, a.size, (a.sections[which + 1] - a.sections[which]) // floats
    )


def _driver(family: Callable[..., Any], beams: bool) -> Entry:
    judge = judging(family, beams)

    def solve_and_judge(a: Arguments) -> int:
        """Returns how many members are left unsettled."""
        memory, (_, N, K), size, at = arena(), a.H.shape, a.size, a.sections
        _lay_out(memory, a)
        reserve(memory)
        each, radar, peak, found_shape, todo, stretch = _lay_out(memory, a)
        phase, shape = cast_at(a.phase[0], 0, 0j, len(a.phase), K), cast_at(a.shape[0], 0, 0, len(a.shape), K)
        if not beams and len(a.orders) + len(a.points):
            sent = _section(a, SENT, 0j, 2)
            if not _accept(a, sent[0], found_shape[0]):
                release(memory)
                return REFUSED
            phase, shape = (phase, found_shape) if len(a.points) else (sent, shape)
        G = cast_at(a.G[0, 0], 0, 0j, len(a.G), N, a.G.shape[2] if _derive(a, each, radar, peak) else 0)
        p = Given(
            a.H, G, phase, shape, a.table, each[0], each[1], each[2], radar[0], a.radar_noise, a.budget, each[3],
            radar[1], peak, a.stop, a.objective, a.paper, a.reduced,
        )  # fmt: skip
        out = Proposals(
            _section(a, X, 0j, 2),
            cast_at(a.record, size * at[LAM], 0.0, size, K, 2 * K if beams else 2),
            _section(a, MU, 0j, 2),
            _section(a, NU, 0.0, 1),
            _section(a, XI, 0j, 2),
            cast_at(a.record, size * at[ITERATIONS], int32(0), size),
        )
        for b in range(size):
            todo[b] = b
        left = NO_MEMORY
        if not a.solver or invoke(a.solver, p, out, todo, a.inner) != NO_MEMORY:
            status, worst = (
                cast_at(a.record, size * at[STATUS], int8(0), size),
                cast_at(a.record, size * at[WORST], 0, size),
            )
            left = judge(
                p, out, Verdicts(status, worst, cast_at(a.record, size * at[NUMBERS], 0.0, 5, size), a.tol, stretch)
            )
        for b in range(size if left >= 0 and a.solver else 0):
            for which in range(LAM, LAM if stretch[b] == 1.0 else NUMBERS):
                multipliers = _section(a, which, 0.0, 1)[b]
                for i in range(len(multipliers)):
                    multipliers[i] *= stretch[b]
        release(memory)
        return left

    return Entry(step(solve_and_judge), (Arguments,))


symbols, beams = _driver(users.constructive, False), _driver(users.sinr, True)
