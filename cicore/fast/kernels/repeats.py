"""Members of a frame that repeat an earlier one, up to a rotation of all the symbols, and so need no solve."""

from cicore.fast.compiling.decorators import inline, step
from cicore.fast.compiling.views import View, arena, carve, cast_at, invoke, member, release, reserve, same
from cicore.fast.kernels.channels import square
from cicore.fast.members import Given, Proposals, same_channels, solver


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


@inline
def _copy_turned(array: View, source: int, b: int, turn: complex) -> None:
    for i in range(array.shape[1]):
        array[b, i] = array[source, i] * turn


@inline
def _copy(p: Given, out: Proposals, first: int, b: int) -> None:
    """Turning every symbol by one angle turns x by it, and μ and ξ against it."""
    turn = member(p.phase, b)[0] * member(p.phase, first)[0].conjugate()
    out.iterations[b] = out.iterations[first]
    _copy_turned(out.x, first, b, turn)
    _copy_turned(out.mu, first, b, turn.conjugate())
    _copy_turned(out.xi, first, b, turn.conjugate())
    for j in range(out.lam.shape[1]):
        out.lam[b, j, 0], out.lam[b, j, 1] = out.lam[first, j, 0], out.lam[first, j, 1]
    for m in range(out.nu.shape[1]):
        out.nu[b, m] = out.nu[first, m]


@solver
def once_each(p: Given, out: Proposals, todo: View, inner: int) -> int:
    """Hand the inner solver the first member of each frame with each problem. `todo` is all the members."""
    memory, size, since, count = arena(), len(todo), 0, 0
    carve(memory, 0, 2, 2 * size + 1)
    reserve(memory)
    both = carve(memory, 0, 2, 2 * size + 1)
    for b in range(size):
        since = since if b > 0 and _same_but_for_symbols(p, b - 1, b) else b
        both[1, b], todo[count] = _earliest_copy(p, b, both[0], since), b
        count += both[1, b] == b
    outcome: int = invoke(inner, p, out, cast_at(todo, 0, 0, count), 0)
    for b in range(size):
        if both[1, b] != b:
            _copy(p, out, both[1, b], b)
    release(memory)
    return outcome
