"""Each problem as a real cone program, built by hand from its public data for solvers that are called directly."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import cicore

Array = NDArray[np.float64]


def real_rows(channel: NDArray[np.complex128]) -> tuple[Array, Array]:
    """The matrices (B, C, 2N) that take (Re x, Im x) to Re channelᵀx and to Im channelᵀx."""
    rows = channel.mT
    return np.concatenate((rows.real, -rows.imag), -1), np.concatenate((rows.imag, rows.real), -1)


def pinned(problem: cicore.Problem) -> NDArray[np.bool_]:
    """(B, 2K): which symbols' real parts, and then imaginary parts, lie inside a square QAM grid and may not move."""
    shape, points = (*problem.batch_shape, 2 * problem.link.K), getattr(problem, "constellation", None)
    if points is None:
        return np.zeros(shape, bool)
    parts = np.concatenate((problem.symbols.real, problem.symbols.imag), -1)
    return np.broadcast_to(np.abs(parts) < 0.99 * points.real.max(), shape)


def regions(problem: cicore.Problem, H: NDArray[np.complex128], threshold: Array) -> dict[str, Array]:
    """Two rows a user, for PSK or square QAM. Every member must have as many `pinned` parts, whose rows come first."""
    if problem.order is not None:
        sin, cos = np.sin(np.pi / problem.order), np.cos(np.pi / problem.order)
        real, imaginary = real_rows(H * problem.symbols.conj()[..., None, :])
        if problem.strict:
            return {"fixed": imaginary, "level": 0 * threshold, "edges": real, "floor": threshold}
        edges = np.concatenate((real * sin + imaginary * cos, real * sin - imaginary * cos), 1)
        return {"edges": edges, "floor": np.tile(threshold * sin, 2)}
    parts, fixed = np.concatenate((problem.symbols.real, problem.symbols.imag), -1), pinned(problem)
    order, (count,) = np.argsort(~fixed, axis=1, kind="stable"), set(fixed.sum(1))
    rows = np.take_along_axis(np.concatenate(real_rows(H), 1) * np.sign(parts)[..., None], order[..., None], 1)
    floor = np.take_along_axis(np.tile(threshold, 2) * np.abs(parts), order, 1)
    return {"fixed": rows[:, :count], "level": floor[:, :count], "edges": rows[:, count:], "floor": floor[:, count:]}


def _parts(x: Any, B: int, N: int) -> Array:
    x = np.broadcast_to(x, (B, N))
    return np.concatenate((x.real, x.imag), -1)


def _symbols(problem: cicore.Problem) -> cicore.Problem:
    """Frames as one batch of their symbols."""
    each = problem.replace(block=False)
    return each[np.ones(each.batch_shape, bool)]


def coefficients(problem: cicore.Problem) -> dict[str, Array]:
    """The real data of a problem with one batch axis. The keys say which constraints it has.

    CI users     edges·z ≥ floor (+ guard·‖z‖ if robust), and for QAM fixed·z = level
    SDR users    own_i·z_i ≥ ‖(h_re_i·z_k, h_im_i·z_k for k ≠ i, sigma_i)‖
    radar        ‖(g_re_m·z, g_im_m·z)‖ ≤ limit_m, less shrink_m‖z‖ (exact) or with spread_m‖z‖ in the norm (paper)
    budget       ‖z‖ ≤ radius
    peak         |x_n| ≤ amplitude_n, or the norm of row n for beamformers
    ball         ‖z − center‖ ≤ reach, for one `Ball` with no A
    target       ‖z − target‖ is minimised

    With `block` they are those of each symbol of each frame in turn.
    """
    problem = _symbols(problem) if problem.block else problem
    link, (B,), given = problem.link, problem.batch_shape, problem.arguments
    N, K, M, errors = link.N, link.K, link.M, given.get("errors", cicore.ErrorBounds())
    H = np.broadcast_to(link.H, (B, N, K))
    heard = np.zeros(K) if link.F is None else np.linalg.norm(link.F, axis=-2) + errors.f
    sigma = np.broadcast_to(np.sqrt(link.user_noise + link.radar_power[..., None] * heard**2), (B, K))
    gain = np.broadcast_to(np.sqrt(problem.sinr), (B, K))

    if problem.symbol_level:
        data = regions(problem, H, gain * sigma)
        if "errors" in given:
            data["guard"] = np.tile(np.broadcast_to(errors.h, (B, K)), 2)
    else:
        real, imaginary = real_rows(H)
        data = {"own": real / gain[..., None], "h_re": real, "h_im": imaginary, "sigma": sigma}
    if problem.subject_to:
        (ball,) = problem.subject_to
        data["center"], data["reach"] = _parts(ball.center, B, N), np.broadcast_to(ball.radius, (B,))
    if "target" in given:
        data["target"] = _parts(given["target"], B, N)
    if np.isfinite(given.get("budget", np.inf)).all():
        data["radius"] = np.broadcast_to(np.sqrt(given["budget"]), (B,))
    if "peak" in given:
        data["amplitude"] = np.broadcast_to(np.sqrt(given["peak"]), (B, N))

    if link.G is None or np.isinf(given.get("inr", 0.0)).all():
        return data
    data["g_re"], data["g_im"] = real_rows(np.broadcast_to(link.G, (B, N, M)))
    if "inr" in given:
        data["limit"] = np.broadcast_to(np.sqrt(given["inr"] * link.radar_noise[..., None]), (B, M))
    if given.get("bound") == "paper":
        zeta = 2 * errors.g**2 + 4 * errors.g * np.linalg.norm(link.G, axis=-2)
        data["spread"] = np.broadcast_to(np.sqrt(zeta), (B, M))
    elif "errors" in given:
        data["shrink"] = np.broadcast_to(errors.g, (B, M))
    return data


@dataclass(frozen=True)
class Program:
    """Minimise ½zᵀPz + qᵀz with Ez = e, and b − Az in `linear` half-lines and then second-order cones of sizes `cones`.

    The matrices, e and b have a leading batch axis. z is (Re x, Im x), or that for each beamformer in turn, and then
    any auxiliary variables.
    """

    P: Array
    q: Array
    E: Array
    e: Array
    A: Array
    b: Array
    linear: int
    cones: list[int]


def objectives(problem: cicore.Problem) -> tuple[str, ...]:
    """The forms that `program` offers."""
    data = coefficients(problem[:1])
    if problem.block:
        return ("margin",)
    if problem.objective == "sinr":
        return ("margin", "norm") if {"limit", "amplitude"} & set(data) else ("margin", "norm", "quadratic")
    # A robust problem needs a variable for ‖x‖ anyway, and so minimises that.
    return ("norm",) if "guard" in data and problem.objective == "power" else ("norm", "quadratic")


def program(problem: cicore.Problem, objective: str) -> Program:
    """The cone program whose objective is an epigraph variable ("norm") or the square itself ("quadratic").

    The largest SINR is found by maximising the users' "margin", or else by meeting their targets with the least
    multiple t of the limits, and scaling `at_the_limits`. With a budget alone, that is the least power.
    """
    if problem.block:
        return _frames(program(_symbols(problem), objective), *problem.answer_shape)
    data, (B,), N = coefficients(problem), problem.batch_shape, problem.link.N
    width, beams, M = 2 * N, 1 if problem.symbol_level else problem.link.K, problem.link.M
    n = beams * width
    t, worst_leaks, epigraph, one = n, range(n + 1, n + 1 + M), n + 1 + M, n + 2 + M  # the columns after z

    def rows(z: Array | None = None, others: dict[int, Array | float] | None = None, beam: int = 0) -> Array:
        """Affine rows (B, r, columns): their coefficients on z from one beam on, and on the other columns."""
        block = np.zeros((B, 1 if z is None else z.shape[-2], one + 1))
        if z is not None:
            block[..., beam * width : beam * width + z.shape[-1]] = z
        for column, values in (others or {}).items():
            block[..., column] += values
        return block

    def leak(m: slice | list[int]) -> list[Array]:
        return [rows(data[part][:, m], beam=k) for k in range(beams) for part in ("g_re", "g_im")]

    # The columns that the users' targets and the limits multiply.
    target = t if objective == "margin" else one
    allowed = t if problem.objective == "sinr" and objective != "margin" else one
    equal = rows(data["fixed"], {target: -data["level"]}) if "fixed" in data else rows()[:, :0]
    linear, cones, x = [], [], rows(np.eye(n))
    if problem.symbol_level:
        linear.append(rows(data["edges"], {target: -data["floor"]}))
        linear[0][..., t] -= data.get("guard", 0.0)
    else:
        for i in range(beams):
            others = [rows(data[p][:, [i]], beam=k) for k in range(beams) if k != i for p in ("h_re", "h_im")]
            cones.append([rows(data["own"][:, [i]], beam=i), *others, rows(None, {one: data["sigma"][:, [i]]})])
    for m in range(M if "limit" in data or "shrink" in data else 0):
        head = rows(None, {allowed: data["limit"][:, [m]]} if "limit" in data else {worst_leaks[m]: 1.0})
        head[..., t] -= data["shrink"][:, [m]] if "shrink" in data else 0.0
        tail = [rows(None, {t: data["spread"][:, [m]]})] if "spread" in data else []
        cones.append([head, *leak([m]), *tail])
    for i in range(N if "amplitude" in data else 0):
        cones.append([rows(None, {allowed: data["amplitude"][:, [i]]}), x[:, i::N]])

    if "center" in data:
        cones.append([rows(None, {one: data["reach"][:, None]}), rows(np.eye(n), {one: -data["center"]})])

    minimised, aim = rows(np.eye(n), {one: -data["target"]}) if "target" in data else x, t
    if problem.objective == "interference" and "guard" in data:
        linear.append(rows(None, {one: data["radius"][:, None], t: -1.0}))
        cones.append([rows(None, {t: 1.0}), x])
        minimised, aim = np.concatenate([rows(None, {column: 1.0}) for column in worst_leaks], 1), epigraph
    elif problem.objective == "interference":
        cones.append([rows(None, {one: data["radius"][:, None]}), x])
        minimised = np.concatenate(leak(slice(None)), 1)
    P, q = np.zeros((B, one, one)), np.eye(one)[aim] * (-1.0 if objective == "margin" else 1.0)
    if objective == "quadratic":
        P, q = 2 * minimised[..., :one].mT @ minimised[..., :one], 0 * q
        q[:n] = -2 * data["target"][0] if "target" in data else 0.0
    elif problem.objective == "sinr":
        cones.append([rows(None, {allowed: data["radius"][:, None]}), x])
    else:
        cones.append([rows(None, {aim: 1.0}), minimised])

    affine = np.concatenate([*linear, *(block for cone in cones for block in cone)], 1)
    sizes = [sum(block.shape[1] for block in cone) for cone in cones]
    used = np.flatnonzero(affine[..., :one].any((0, 1)) | (np.arange(one) < n))
    parts = (-equal[..., used], equal[..., one].copy(), -affine[..., used], affine[..., one].copy())
    return Program(P[:, used][..., used], q[used], *parts, affine.shape[1] - sum(sizes), sizes)


def _frames(each: Program, L: int, N: int) -> Program:
    """The symbols' programs for the largest margin, side by side. They share t, and one cone in place of their last."""
    B, n, cone = len(each.b) // L, 2 * N, 2 * N + 1
    A, b = each.A[:, :-cone].reshape(B, L, -1, cone), each.b[:, :-cone].reshape(B, L, -1)
    A = np.concatenate(((A[..., None, :n] * np.eye(L)[:, None, :, None]).reshape(B, L, -1, L * n), A[..., n:]), -1)
    budget, radius = np.broadcast_to(-np.eye(L * n + 1, k=-1), (B, L * n + 1, L * n + 1)), np.zeros((B, L * n + 1))
    radius[:, 0] = np.sqrt(L) * each.b[::L, -cone]
    parts = (slice(each.linear), slice(each.linear, None))
    A = np.concatenate([*(A[:, :, part].reshape(B, -1, L * n + 1) for part in parts), budget], 1)
    b = np.concatenate([*(b[:, :, part].reshape(B, -1) for part in parts), radius], 1)
    cones = [*each.cones[:-1] * L, L * n + 1]
    return Program(0 * budget, -np.eye(L * n + 1)[-1], A[:, :0], b[:, :0], A, b, L * each.linear, cones)


def answer(problem: cicore.Problem, z: Array) -> NDArray[np.complex128]:
    """x (N,), a frame's (L, N) or beamformers (N, K) from one member's real variables."""
    parts = np.asarray(z)[: 2 * np.prod(problem.answer_shape)].reshape(-1, 2, problem.link.N)
    x = parts[:, 0] + 1j * parts[:, 1]
    return x if problem.block else x.T.reshape(problem.answer_shape)


def at_the_limits(problem: cicore.Problem, x: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """The largest multiple of each x (B, N) that the budget and the limits allow."""
    link, power = problem.link, np.abs(x) ** 2
    shares = [power.sum(1) / problem.budget, (power / problem.peak).max(1)]
    if link.G is not None:
        shares.append((np.abs(x[:, None] @ link.G)[:, 0] ** 2 / problem.inr).max(1) / link.radar_noise)
    return np.asarray(x / np.sqrt(np.max(shares, axis=0))[:, None])
