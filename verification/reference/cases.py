"""Fixed problems for the checker's tests, and ways to call it that never reach a solver."""

import numpy as np

import cicore
from cicore.model.program import mapped
from cicore.model.solvable import Run, layout_of
from cicore.reference import check as checker
from cicore.reference.beamforming import robust
from verification.strategies import gaussian

NAMES = ("P3", "P4", "P13 exact", "P13 paper", "P0", "P1", "P11")
EXTENDED = ("QAM", "peak", "P4 peak", "SINR", "SINR QAM", "worst interference")
N, K, M = 5, 3, 2


def uneven(name, seed=0, batch=(), order=8):
    """A problem in which no two sizes, targets, limits or noise levels are equal, and none is 1."""
    rng = np.random.default_rng(seed)

    def between(low, high, *shape):
        return rng.uniform(low, high, (*batch, *shape))

    H, G, F = (gaussian(rng, *batch, *shape) for shape in ((N, K), (N, M), (M, K)))
    link = cicore.Link(H, G, F, between(0.2, 0.6), between(1.5, 3, K), between(2, 3))
    users = {"sinr": between(2, 5, K)}
    symbols = np.exp(1j * (0.3 + 2 * np.pi * rng.integers(order, size=(*batch, K)) / order))
    ci = users | {"symbols": symbols, "order": order}
    inr, budget = between(0.2, 3, M), between(2, 3)
    errors = cicore.ErrorBounds(between(0.02, 0.05, K), between(0.002, 0.004, M), between(0.1, 0.2, K))
    peak, points = between(3, 9, N), cicore.qam(16) + 0.1
    qam = users | {"symbols": rng.choice(points, (*batch, K)), "constellation": points}
    kind, arguments = {
        "QAM": (cicore.CIPowerMin, qam | {"inr": inr}),
        "peak": (cicore.CIPowerMin, ci | {"inr": inr, "peak": peak}),
        "P4 peak": (cicore.CIInterferenceMin, ci | {"budget": budget, "peak": peak}),
        "SINR": (cicore.CISinrMax, ci | {"budget": budget, "inr": inr, "peak": peak / 8}),
        "SINR QAM": (cicore.CISinrMax, qam | {"budget": budget, "inr": inr}),
        "worst interference": (cicore.CIRobustInterferenceMin, ci | {"budget": budget, "errors": errors}),
        "P3": (cicore.CIPowerMin, ci | {"inr": inr}),
        "P4": (cicore.CIInterferenceMin, ci | {"budget": budget}),
        "P13 exact": (cicore.CIRobustPowerMin, ci | {"inr": inr, "errors": errors}),
        "P13 paper": (cicore.CIRobustPowerMin, ci | {"inr": inr, "errors": errors, "bound": "paper"}),
        "P0": (cicore.SDRPowerMin, users | {"inr": inr}),
        "P1": (cicore.SDRInterferenceMin, users | {"budget": budget}),
        "P11": (cicore.SDRRobustPowerMin, users | {"inr": inr, "errors": errors}),
    }[name]
    return kind(link, **arguments)


def scalar(name, h=1.0, g=None, order=2, errors=(0.0, 0.0), noise=(1.0, 1.0), **arguments):
    """One user, one transmit antenna and at most one radar antenna. `noise` is (σ_C², σ_R²)."""
    kind = type(uneven(name))
    arguments = {"sinr": 1.0} | arguments
    if kind.symbol_level:
        arguments |= {"symbols": [1], "order": order}
    if "errors" in kind.fields:
        arguments["errors"] = cicore.ErrorBounds(*errors)
    if name == "P13 paper":
        arguments["bound"] = "paper"
    if g is None:
        arguments.pop("inr", None)
    return kind(cicore.Link([[h]], None if g is None else [[g]], None, 1.0, *noise), **arguments)


def multipliers(problem, **given):
    """A `Dual` that is zero but for the arrays given, which are broadcast to their shapes."""
    parts = layout_of(problem)
    return cicore.Dual(**{name: np.zeros(*parts[name]) + given.get(name, 0) for name in parts})


def check(problem, answer=None, tol=None, **given):
    if answer is not None:
        answer = np.broadcast_to(answer, problem.answer_shape)
    return cicore.certify(problem, answer, multipliers(problem, **given), tol)


def bound(problem, **given):
    """The lower bound of one problem, before the verdict turns a huge one into inf."""
    dual = cicore.Dual(**{name: part[None] for name, part in multipliers(problem, **given).parts().items()})
    run = Run.whole(problem)
    with np.errstate(all="ignore"):
        if problem.semidefinite:
            return robust.lower_bound(run.letters, dual.lam, dual.mu).item()
        return checker.bound_from(run.program, problem._layout.unpack(run.program, dual)).best.item()


def form(program):
    """A user's `Program` as the checker gets it, but with its own batch axes."""
    return mapped(program, lambda value, _: value, program.batch)


def measured(problem, answer):
    """One problem's value, power and violations. A CI user's violation is that of the worse of its two edges."""
    run, K = Run.whole(problem), problem.link.K
    X = np.asarray(answer, complex).reshape(1, run.program.N, run.program.columns)
    with np.errstate(all="ignore"):
        value, power, each = (
            part[0]
            for part in (robust.measure(run.letters, X) if problem.semidefinite else checker.measure(run.program, X))
        )
    return value, power, np.append(each[: 2 * K].reshape(K, 2).max(1), each[2 * K :]) if problem.symbol_level else each


def useful(problem, seed=1):
    """Multipliers, by name, that are far from optimal but give a positive bound."""
    rng = np.random.default_rng(seed)
    if isinstance(problem, cicore.SDRRobustPowerMin):
        L = gaussian(rng, K, N + 1, N + 1) * np.array([1] + [0.002] * N)[:, None]
        return {"lam": L @ L.conj().mT, "mu": rng.uniform(0.01, 0.1, M)}
    if problem.symbol_level:
        parts = {"lam": rng.uniform(1, 2, (K, 2)), "mu": 0.1 * gaussian(rng, M), "nu": rng.uniform(0.05, 0.1, M)}
        return parts | ({"xi": 0.05 * gaussian(rng, N)} if "peak" in problem.arguments else {})
    return {"lam": 2 * np.eye(K) + 0.2 * gaussian(rng, K, K), "mu": 0.1 * gaussian(rng, M, K)}
