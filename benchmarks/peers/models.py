"""Each problem as a real cone program, built by hand from its public data for solvers that are called directly."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

import cicore

Array = NDArray[np.float64]


def real_rows(channel: NDArray[np.complex128]) -> tuple[Array, Array]:
    """The matrices (B, C, 2N) that take (Re x, Im x) to Re channelᵀx and to Im channelᵀx."""
    rows = channel.mT
    return np.concatenate((rows.real, -rows.imag), -1), np.concatenate((rows.imag, rows.real), -1)


def coefficients(problem: cicore.Problem) -> dict[str, Array]:
    """The real data of a problem with one batch axis. The keys say which constraints it has.

    CI users     edges·z ≥ floor (+ guard·‖z‖ if robust)
    SDR users    own_i·z_i ≥ ‖(h_re_i·z_k, h_im_i·z_k for k ≠ i, sigma_i)‖
    radar        ‖(g_re_m·z, g_im_m·z)‖ ≤ limit_m, less shrink_m‖z‖ (exact) or with spread_m‖z‖ in the norm (paper)
    budget       ‖z‖ ≤ radius
    """
    link, (B,), given = problem.link, problem.batch_shape, problem.arguments
    N, K, M, errors = link.N, link.K, link.M, given.get("errors", cicore.ErrorBounds())
    H = np.broadcast_to(link.H, (B, N, K))
    heard = np.zeros(K) if link.F is None else np.linalg.norm(link.F, axis=-2) + errors.f
    sigma = np.broadcast_to(np.sqrt(link.user_noise + link.radar_power[..., None] * heard**2), (B, K))
    gain = np.broadcast_to(np.sqrt(problem.sinr), (B, K))

    if problem.symbol_level:
        sin, cos = np.sin(np.pi / given["order"]), np.cos(np.pi / given["order"])
        real, imaginary = real_rows(H * given["symbols"].conj()[..., None, :])
        edges = np.concatenate((real * sin + imaginary * cos, real * sin - imaginary * cos), 1)
        data = {"edges": edges, "floor": np.tile(gain * sigma * sin, 2)}
        if "errors" in given:
            data["guard"] = np.tile(np.broadcast_to(errors.h, (B, K)), 2)
    else:
        real, imaginary = real_rows(H)
        data = {"own": real / gain[..., None], "h_re": real, "h_im": imaginary, "sigma": sigma}

    if link.G is None or np.isinf(given.get("inr", 0.0)).all():
        return data
    data["g_re"], data["g_im"] = real_rows(np.broadcast_to(link.G, (B, N, M)))
    if "budget" in given:
        return data | {"radius": np.broadcast_to(np.sqrt(given["budget"]), (B,))}
    data["limit"] = np.broadcast_to(np.sqrt(given["inr"] * link.radar_noise[..., None]), (B, M))
    if given.get("bound") == "exact":
        data["shrink"] = np.broadcast_to(errors.g, (B, M))
    elif given.get("bound") == "paper":
        zeta = 2 * errors.g**2 + 4 * errors.g * np.linalg.norm(link.G, axis=-2)
        data["spread"] = np.broadcast_to(np.sqrt(zeta), (B, M))
    return data


@dataclass(frozen=True)
class Program:
    """Minimise ½zᵀPz + qᵀz with b − Az in `linear` half-lines and then second-order cones of sizes `cones`.

    P, A and b have a leading batch axis. z is (Re x, Im x), or that for each beamformer in turn, and then the
    epigraph variable if there is one.
    """

    P: Array
    q: Array
    A: Array
    b: Array
    linear: int
    cones: list[int]


def objectives(problem: cicore.Problem) -> tuple[str, ...]:
    """The forms that `program` offers. A robust problem needs a variable for ‖x‖ anyway, and so minimises that."""
    return ("norm",) if isinstance(problem, cicore.CIRobustPowerMin) else ("norm", "quadratic")


def program(problem: cicore.Problem, objective: str) -> Program:
    """The cone program whose objective is an epigraph variable ("norm") or the square itself ("quadratic")."""
    data, (B,) = coefficients(problem), problem.batch_shape
    width = 2 * problem.link.N
    beams = 1 if problem.symbol_level else problem.link.K
    n = beams * width

    def rows(z: Array | None = None, t: Array | float = 0.0, constant: Array | float = 0.0, beam: int = 0) -> Array:
        """Affine rows (B, r, n + 2): their coefficients on z from one beam on, on t, and their constants."""
        block = np.zeros((B, 1 if z is None else z.shape[-2], n + 2))
        if z is not None:
            block[..., beam * width : beam * width + z.shape[-1]] = z
        block[..., n], block[..., n + 1] = t, constant
        return block

    def leak(m: slice) -> list[Array]:
        return [rows(data[part][:, m], beam=k) for k in range(beams) for part in ("g_re", "g_im")]

    linear, cones = [], []
    if problem.symbol_level:
        linear.append(rows(data["edges"], t=-data.get("guard", 0.0), constant=-data["floor"]))
    else:
        for i in range(beams):
            others = [rows(data[p][:, [i]], beam=k) for k in range(beams) if k != i for p in ("h_re", "h_im")]
            cones.append([rows(data["own"][:, [i]], beam=i), *others, rows(constant=data["sigma"][:, [i]])])
    for m in range(problem.link.M if "limit" in data else 0):
        head = rows(t=-data["shrink"][:, [m]] if "shrink" in data else 0.0, constant=data["limit"][:, [m]])
        tail = [rows(t=data["spread"][:, [m]])] if "spread" in data else []
        cones.append([head, *leak(slice(m, m + 1)), *tail])
    minimised = rows(np.eye(n))
    if "radius" in data:
        cones.append([rows(constant=data["radius"][:, None]), minimised])
        minimised = np.concatenate(leak(slice(None)), 1)

    if objective == "norm":
        cones.append([rows(t=1.0), minimised])
        P, q = np.zeros((B, n + 1, n + 1)), np.eye(n + 1)[n]
    else:
        P, q = 2 * minimised[..., :n].mT @ minimised[..., :n], np.zeros(n)
    affine = np.concatenate([*linear, *(block for cone in cones for block in cone)], 1)
    sizes = [sum(block.shape[1] for block in cone) for cone in cones]
    return Program(P, q, -affine[..., : len(q)], affine[..., -1].copy(), affine.shape[1] - sum(sizes), sizes)


def answer(problem: cicore.Problem, z: Array) -> NDArray[np.complex128]:
    """x (N,) or beamformers (N, K) from one member's real variables."""
    parts = np.asarray(z)[: 2 * np.prod(problem.answer_shape)].reshape(-1, 2, problem.link.N)
    return (parts[:, 0] + 1j * parts[:, 1]).T.reshape(problem.answer_shape)
