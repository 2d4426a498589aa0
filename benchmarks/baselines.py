"""Each baseline of `compare` beside a careful user's own: `python -m benchmarks.baselines`.

The user's linear precoders are a line or two of NumPy with no checks. The user's CVXPY models for the paper's problems
are those of the table of peers, in the better of two forms, with their matrices built outside the clock. `compare`
times both sides in turns.
"""

import argparse
from collections.abc import Callable, Iterator
from typing import Any

import cvxpy as cp
import numpy as np
from threadpoolctl import threadpool_limits

import cicore
from benchmarks import markdown
from benchmarks.peers import modelled, roster
from cicore.conformance import baselines, compare

Method = Callable[[Any], Any]
SIZES = ((8, 4, 4), (32, 16, 4))
SAME_DB = 1e-3
"""The two sides must give the same median gap, or they are not the same precoder."""


def thresholds(problem: Any) -> Any:
    link = problem.link
    return np.sqrt(problem.sinr * (link.user_noise + link.radar_power * np.vecdot(link.F.mT, link.F.mT).real))


def inverted(B: Any, heard: Any, alpha: Any = None) -> Any:
    conjugate = B.conj()
    gram = B.mT @ conjugate if alpha is None else B.mT @ conjugate + alpha[:, None, None] * np.eye(B.shape[-1])
    return (conjugate @ np.linalg.solve(gram, heard[..., None]))[..., 0]


def zero_forcing(problem: Any) -> Any:
    return inverted(problem.link.H, thresholds(problem) * problem.symbols)


def zero_forcing_on_one_channel(problem: Any) -> Any:
    H = problem.link.H
    return (thresholds(problem) * problem.symbols) @ (H.conj() @ np.linalg.inv(H.T @ H.conj())).T


def zero_forcing_beams(problem: Any) -> Any:
    H, conjugate = problem.link.H, problem.link.H.conj()
    return conjugate @ np.linalg.inv(H.mT @ conjugate) * thresholds(problem)[:, None]


def null_space_zero_forcing(problem: Any) -> Any:
    link = problem.link
    heard = np.hstack([thresholds(problem) * problem.symbols, np.zeros((len(problem), link.M))])
    return inverted(np.concatenate([link.H, link.G], -1), heard)


def wiener(problem: Any) -> Any:
    x = inverted(problem.link.H, problem.symbols, (thresholds(problem) ** 2).sum(-1) / problem.budget)
    return x * np.sqrt(problem.budget / np.vecdot(x, x).real)[:, None]


def wiener_beams(problem: Any) -> Any:
    H, conjugate = problem.link.H, problem.link.H.conj()
    alpha = (thresholds(problem) ** 2).sum(-1) / problem.budget
    T = conjugate @ np.linalg.inv(H.mT @ conjugate + alpha[:, None, None] * np.eye(problem.link.K))
    entries = T.reshape(len(T), -1)
    return T * np.sqrt(problem.budget / np.vecdot(entries, entries).real)[:, None, None]


def in_cvxpy(problem: Any, objective: str) -> Method:
    run = modelled.with_cvxpy(problem, objective, "update")
    return lambda _: roster.answers(problem, run())[0]


def mse_in_cvxpy(N: int, K: int, budget: float) -> Method:
    """min ‖Hᵀu − s‖² + β²σ² with ‖u‖ ≤ β√P, and x = u/β. Each QPSK symbol is turned to 45°."""
    rows, sigma = cp.Parameter((2 * K, 2 * N)), cp.Parameter()
    u, beta, s = cp.Variable(2 * N), cp.Variable(), cp.Variable(2 * K)
    error = cp.sum_squares(rows @ u - s) + cp.sum_squares(sigma * beta)
    model = cp.Problem(cp.Minimize(error), [cp.SOC(beta * np.sqrt(budget), u), s >= np.sqrt(0.5)])

    def method(problem: Any) -> Any:
        h = (problem.link.H * (np.exp(1j * np.pi / 4) * problem.symbols.conj())[:, None]).mT
        real, answers = np.block([[h.real, -h.imag], [h.imag, h.real]]), []
        for rows.value, sigma.value in zip(real, np.sqrt(problem.link.effective_noise.sum(-1)), strict=True):
            model.solve(cp.CLARABEL, max_threads=1)
            answers.append((u.value[:N] + 1j * u.value[N:]) / beta.value)
        return answers

    return method


def contests(N: int, K: int, M: int) -> Iterator[tuple[str, str, Any, list[Method]]]:
    """A baseline's name, the problem's, the problem, and the user's own ways."""
    link, symbols = cicore.rayleigh(N, K, M, batch=1000, seed=0), cicore.random_symbols(4, (1000, K), seed=1)
    p8, p0 = cicore.CIPowerMin(link, symbols, order=4, sinr=10.0), cicore.SDRPowerMin(link, sinr=10.0)
    p3, max_min = p8.replace(inr=1.0), cicore.CISinrMax(link, symbols, order=4, budget=100.0)
    yield "zero forcing", "P8", p8, [zero_forcing]
    yield "zero forcing", "P8, one channel", p8.replace(link=link[0]), [zero_forcing_on_one_channel]
    yield "zero forcing", "P0", p0, [zero_forcing_beams]
    yield "null-space zero forcing", "P3", p3, [null_space_zero_forcing]
    yield "regularised zero forcing", "`CISinrMax`", max_min, [wiener]
    yield "regularised zero forcing", "`SDRSinrMax`", cicore.SDRSinrMax(link, budget=100.0), [wiener_beams]
    few = 240 // N
    convex = {"P3": p3, "P4": cicore.CIInterferenceMin(link, symbols, order=4, sinr=10.0, budget=80.0)}
    convex["P13"] = cicore.CIRobustPowerMin(**p3.arguments, errors=cicore.ErrorBounds(h=0.01, g=0.01))
    for name, problem in (convex | {"P0": p0} if N <= 8 else {"P3": p3}).items():
        yield "CVXPY", name, problem[:few], [in_cvxpy(problem[:few], form) for form in ("norm", "quadratic")]
    mse = cicore.CIMseMin(link, symbols, order=4, budget=100.0)
    yield "CVXPY", "`CIMseMin`", mse[:few], [mse_in_cvxpy(N, K, 100.0)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--passes", type=int, default=9, help="timed passes, of which the median counts")
    passes, rows = parser.parse_args().passes, []
    for sizes in SIZES:
        for name, title, problem, own in contests(*sizes):
            methods = {name: baselines(problem)[name]} | {f"own {i}": method for i, method in enumerate(own)}
            result = compare(methods, problem, passes=passes, progress=False)
            ours, theirs = result.rows[0], min(result.rows[1:], key=lambda row: row.seconds)
            if not abs(ours.median_gap_db - theirs.median_gap_db) < SAME_DB:
                raise SystemExit(f"{name} and the user's own do not agree on {title}:\n{result}")
            times = [f"{1e6 * row.seconds:,.2f}" for row in (ours, theirs)]
            rows.append([name, f"{title} {sizes}", *times, f"{ours.seconds / theirs.seconds:.2f}"])
    print(markdown.table(["Baseline", "Problem", "Its µs", "The user's µs", "Ratio"], rows, numeric=(2, 3, 4)))
    print(f"\n{result.conditions.machine}, one thread.")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
