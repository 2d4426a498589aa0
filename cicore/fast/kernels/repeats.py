"""Members of a frame that repeat an earlier one, up to a rotation of all the symbols, and so need no solve."""

from cicore.fast.compiling.decorators import inline, step
from cicore.fast.compiling.views import View, arena, carve, member, release, reserve, same
from cicore.fast.kernels.channels import square
from cicore.fast.kernels.members import Found, Given, same_channels


@inline
def _same_but_for_symbols(p: Given, a: int, b: int) -> bool:
    if not (same_channels(p, a, b) and same(p.threshold, a, b) and same(p.limit, a, b) and same(p.radar_noise, a, b)):
        return False
    return bool(same(p.budget, a, b) and same(p.delta_h, a, b) and same(p.delta_g, a, b) and same(p.peak, a, b))


@step
def _earliest_copy(p: Given, b: int, table: View, since: int) -> int:
    """The first member from `since` on whose regions are b's, rotated. If that is b, the hash table records it."""
    mine, key = member(p.phase, b), 0
    for j in range(len(mine)):
        turn = mine[j] * mine[0].conjugate()
        key = key * 1000003 + member(p.shape, b)[j] * 4001
        key = (key + int(turn.real * 997.3 + 1000.4) * 2003 + int(turn.imag * 997.3 + 1000.4)) & 0xFFFFFFFF
    slot = (key * 40503 >> 7) % len(table)
    while table[slot] > since:  # it holds each member plus 1
        other = table[slot] - 1
        theirs = member(p.phase, other)
        turn, close = mine[0] * theirs[0].conjugate(), same(p.shape, b, other)
        for j in range(len(mine)):
            close = close and square(mine[j] - turn * theirs[j]) < 2e-29
        if close:
            return int(other)
        slot = (slot + 1) % len(table)
    table[slot] = b + 1
    return b


@step
def find_repeats(p: Given, out: Found, source: View) -> int:
    """Fill in each member's source: the first of its frame with the same problem."""
    memory, since = arena(), 0
    carve(memory, 0, 2 * len(source) + 1)
    reserve(memory)
    table = carve(memory, 0, 2 * len(source) + 1)
    for b in range(len(source)):
        since = since if b > 0 and _same_but_for_symbols(p, b - 1, b) else b
        source[b] = _earliest_copy(p, b, table, since)
    release(memory)
    return 0


@inline
def _copy_turned(array: View, source: int, b: int, turn: complex) -> None:
    for i in range(array.shape[1]):
        array[b, i] = array[source, i] * turn


@step
def copy_repeats(p: Given, out: Found, source: View) -> int:
    """Turning every symbol by one angle turns x by it, and μ and ξ against it."""
    for b in range(len(source)):
        first = source[b]
        if first != b:
            turn = member(p.phase, b)[0] * member(p.phase, first)[0].conjugate()
            out.iterations[b] = out.iterations[first]
            _copy_turned(out.x, first, b, turn)
            _copy_turned(out.mu, first, b, turn.conjugate())
            _copy_turned(out.xi, first, b, turn.conjugate())
            for j in range(out.lam.shape[1]):
                out.lam[b, j, 0], out.lam[b, j, 1] = out.lam[first, j, 0], out.lam[first, j, 1]
            for m in range(out.nu.shape[1]):
                out.nu[b, m] = out.nu[first, m]
    return 0
