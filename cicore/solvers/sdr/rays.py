"""P11's multipliers, sharpened into certificates of infeasibility.

A certificate needs every one of its C_k to be ⪯ 0 to ten digits, which is more than a solver's ray has if some
C_k is singular.
"""

from collections.abc import Iterator

import numpy as np

from cicore.solvers.sdr.reduction import Reduced, Relaxed


def variants(problem: Reduced, relaxed: Relaxed) -> Iterator[Relaxed]:
    """The multipliers as they are, and then with ever more of their small parts taken for 0.

    Where a certificate leaves out some users or errors, any trace of those spoils it.
    """
    yield relaxed
    values, vectors = np.linalg.eigh(relaxed.users)
    users, antennas = values / problem.noise[:, None], relaxed.antennas * np.einsum("mnn->m", problem.loads).real
    for share in (1e-9, 1e-6, 1e-3):
        least = share * users.max()
        Z = (vectors * np.where(users > least, values, 0.0)[:, None, :]) @ vectors.conj().mT
        yield relaxed._replace(users=Z)
        yield (cleaned := relaxed._replace(users=Z, antennas=np.where(antennas > least, relaxed.antennas, 0.0)))
        yield _balanced(problem, _balanced(problem, cleaned))


def _balanced(problem: Reduced, ray: Relaxed) -> Relaxed:
    """The ray with its users weighed anew, so that along each C_k's top eigenvector all have the same share to spare.

    Those weights are a Perron vector. They matter where the problem is only just infeasible, and none has any to spare.
    """
    frames, weight = problem.frames, ray.users[:, 0, 0].real
    R = frames @ ray.users @ frames.conj().mT / problem.noise[:, None, None]
    radar, used = np.tensordot(ray.antennas, problem.loads, 1), np.flatnonzero(weight > 0)
    wanted = R / problem.sinr[:, None, None]
    top = np.linalg.eigh(wanted - np.tensordot(1 - np.eye(len(R)), R, 1) - radar)[1][used, :, -1]
    heard = np.einsum("kn,inm,km->ki", top.conj(), R[used], top).real
    share = weight[used] / weight.sum()
    against = heard * (1 - np.eye(len(used))) + np.outer(np.vecdot(top, top @ radar.T).real, share)
    against = against * (problem.sinr[used] / heard.diagonal())[:, None]
    if not (used.size and np.isfinite(against).all()):
        return ray
    values, vectors = np.linalg.eig(against)
    factors = np.zeros(len(R))
    factors[used] = np.abs(vectors[:, values.real.argmax()])
    return ray._replace(users=ray.users * (factors / (factors[used] @ share))[:, None, None])
