"""A peer may first move to the span of the channels, with one QR factorisation.

No part of x outside that span is heard, so the optimum has none. With [H, G] = QR and x = conj(Q) y, the problem in y
has the channels R. It has at most K + M antennas, and half of its coefficients are 0.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

import cicore
from benchmarks.peers.direct import Run
from benchmarks.peers.models import coefficients


def applies(problem: cicore.Problem) -> bool:
    """A peak limit singles out an antenna, and so holds in one basis only."""
    return "peak" not in problem.arguments


def _smaller(problem: cicore.Problem) -> tuple[cicore.Problem, np.ndarray]:
    """The problem in y, and the columns that span x. A target or a ball's centre is the first of them."""
    link, keys = problem.link, set(coefficients(problem[:1]))
    parts = [link.H, link.G] if "g_re" in keys else [link.H]
    if off_centre := bool(keys & {"target", "center"}):
        point = problem.target if "target" in keys else problem.subject_to[0].center
        parts.insert(0, np.conj(point + np.zeros(link.N))[..., None])
    batch = np.broadcast_shapes(*(part.shape[:-2] for part in parts))
    columns = np.concatenate([np.broadcast_to(part, batch + part.shape[-2:]) for part in parts], -1)
    if batch and (columns == columns[0]).all():  # one factorisation serves a frame
        columns = columns[:1]
    point, H, G = np.split(np.linalg.qr(columns).R, [off_centre, off_centre + link.K], -1)
    changes: dict[str, Any] = {"link": link.replace(H=H, G=G if G.size else None)}
    if "target" in keys:
        changes["target"] = point[..., 0].conj()
    elif "center" in keys:
        changes["subject_to"] = [cicore.Ball(problem.subject_to[0].radius, point[..., 0].conj())]
    return problem.replace(**changes), columns


def in_span(prepare: Callable[[cicore.Problem], Run], problem: cicore.Problem) -> Run:
    """A run of the smaller problem, with the factorisation and the way back to x inside its clock.

    The factorisations of all the members are one call, which is the cheapest way for the peer.
    """
    smaller, columns = _smaller(problem)
    solve, width = prepare(smaller), 2 * int(np.prod(smaller.answer_shape))

    def run() -> list[Any]:
        basis, results = np.linalg.qr(columns).Q.conj(), solve()
        y = np.array([np.zeros(width) if z is None else z[:width] for z in results])
        y = y.reshape(len(results), -1, 2, smaller.link.N)
        x = (y[:, :, 0] + 1j * y[:, :, 1]) @ basis.reshape(-1, *basis.shape[-2:]).mT
        points = np.concatenate((x.real, x.imag), -1).reshape(len(results), -1)
        return [None if z is None else point for z, point in zip(results, points, strict=True)]

    return run
