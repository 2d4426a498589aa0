"""Feasibility, the KKT conditions and the dual bound, for any problem but P11 and any options. No cicore here.

A multiplier turns its constraint into a `Term`. The terms of a frame's symbols add up to

    gain + t·slope  ≤  Σ_l D_l ‖X_l‖ + p·s

where s² is the sum of the symbols' objectives. Each function reads one unbatched problem, which may be a frame.
"""

import math
from typing import NamedTuple

import numpy as np

from verification import oracles
from verification.oracles import constructive
from verification.oracles.added import added
from verification.oracles.members import affine, as_ball, members

norm = np.linalg.norm


class Term(NamedTuple):
    """Every feasible X has gain + t·slope + price·‖X‖ ≤ Re Σ V∘X + p·s, where p is 0 but in the objective."""

    name: str
    V: np.ndarray
    gain: float = 0.0
    slope: float = 0.0
    price: float = 0.0
    p: float = 0.0

    def slack(self, X, t):
        return np.sum(self.V * X).real - self.gain - t * self.slope - self.price * norm(X)


def answers(problem, answer):
    """Each symbol's arguments, with its X as a matrix."""
    frame = members(problem)
    return list(zip(frame, np.reshape(answer, (len(frame), problem.link.N, -1)), strict=True))


def balls(member):
    """(name, A, center, radius) of each peak limit, `Ball` and `Equal`."""
    N = member.link.N
    found = [("peak", np.eye(N)[[n]], np.zeros(1), a) for n, a in enumerate(constructive.peaks(member))]
    found += [(each.kind, *as_ball(each, N)) for each in member.subject_to if each.kind != "HalfSpace"]
    return [ball for ball in found if ball[3] < math.inf]


def radar_rates(member):
    """What multiplies ‖X‖ in each antenna's leak: δ_g, or the root of (64)'s factor."""
    delta = constructive.radii(member)[1]
    if getattr(member, "bound", None) == "paper":
        return np.sqrt(2 * delta**2 + 4 * delta * norm(oracles.radar_channel(member.link), axis=0))
    return delta


def objective(problem, answer):
    """The power, the interference or the squared distance. A frame's is the mean."""

    def root(member, X):
        if member.objective == "distance":
            A, target = affine(getattr(member, "A", None), member.target, len(X))
            return A @ X[:, 0] - target
        return constructive.leaks(member, X) if member.objective == "interference" else X

    return float(np.mean([oracles.power(root(*pair)) for pair in answers(problem, answer)]))


def needed_length(member):
    """Below it, some one constraint cannot be met. Where the SINR is maximised, the users need nothing."""
    lengths = [0.0 if member.objective == "sinr" else math.sqrt(oracles.power_scale(member))]
    return max(lengths + [max(each.lack, 0.0) / each.reach for each in added(member) if each.reach])


def _length_at_level_one(member):
    """What the neediest edge of a region, or the neediest beam, takes alone."""
    if member.symbol_level:
        needed = constructive.needed(member)
        heard = np.where(constructive.rows(member).equal, np.abs(needed), needed).max(-1)
    else:
        heard = oracles.thresholds(member)
    return max((y / gain for y, gain in zip(heard, norm(member.link.H, axis=0), strict=True) if gain), default=0.0)


def usual_length(member, length, t=0.0):
    """The answer's own, held between what the constraints need and what the objective asks for."""
    least, asked = needed_length(member), 0.0
    if member.objective == "sinr":
        asked = t * _length_at_level_one(member) if t else math.inf
    if member.objective == "distance":
        A, target = affine(member.A, member.target, member.link.N)
        asked = norm(target) / (1.0 if member.A is None else norm(A))
    return max(least, min(length, max(least, asked) or math.inf))


def floor(member):
    """The least that one symbol's gap is a share of, since an optimum may be 0."""
    if member.objective == "sinr":
        scale, most = oracles.power_scale(member), min(member.budget, oracles.power(constructive.peaks(member)))
        return 1e-10 * min(most / scale if scale else math.inf, 1 / np.max(member.sinr))
    if member.objective == "distance":
        A, target = affine(member.A, member.target, member.link.N)
        return 1e-6 * max(oracles.power(target), oracles.power(A) / len(A) * needed_length(member) ** 2)
    return float(member.link.radar_noise) if member.objective == "interference" else 0.0


def violations(problem, answer, t=1.0, least_t=0.0):
    """The largest relative violation of each kind of constraint, which is below 0 if all of them are slack."""
    found, pairs = {}, answers(problem, answer)
    power = oracles.power(answer) / len(pairs)
    for member, X in pairs:
        length = usual_length(member, math.sqrt(power), t if t > least_t else 0.0)
        for name, violation in _violations(member, X, t, least_t, length):
            found[name] = max(violation, found.get(name, -math.inf))
    return found | {"budget": power / pairs[0][0].budget - 1}


def _violations(member, X, t, least_t, length):
    if member.symbol_level:
        found = constructive.violations(member, X[:, 0], t, least_t)
        yield from ((name, found[name]) for name in ("users", "radar"))
    else:
        yield "users", (t - np.sqrt(oracles.sinr(member, X) / member.sinr).min()) / max(t, least_t, 1e-300)
        yield "radar", oracles.radar_excess(member, X).max(initial=-1.0)
    yield "peak", np.max(norm(X, axis=1) / constructive.peaks(member)) - 1
    for each in added(member):
        yield each.kind, each.excess(X) / each.unit(length)


def terms(member, dual):
    """One symbol's terms, with multipliers that are not allowed set to 0."""
    N, columns = member.link.N, 1 if member.symbol_level else member.link.K
    eta = np.reshape(dual.get("eta", ()), (-1, columns))

    def ball(name, A, center, u, radius):
        return Term(name, -A.T @ u, -np.sum(center @ u).real - norm(u) * radius)

    yield from _regions(member, dual["lam"]) if member.symbol_level else _targets(member, dual)
    yield from _radar(member, dual["mu"].reshape(-1, columns), dual.get("nu", 0.0) if member.symbol_level else 0.0)
    if member.objective == "distance":
        A, target = affine(getattr(member, "A", None), member.target, N)
        u, eta = np.split(eta, [len(A)])
        yield ball("objective", A, target, u, 0.0)._replace(p=norm(u))
    for each in member.subject_to:
        if each.kind == "HalfSpace":
            weight, eta = max(eta[0, 0].real, 0.0), eta[1:]
            yield Term(each.kind, weight * each.a[:, None], weight * each.b)
            continue
        A, center, radius = as_ball(each, N)
        u, eta = np.split(eta, [len(A)])
        if radius < math.inf:
            yield ball(each.kind, A, center, u, radius)
    assert not len(eta)
    for n, a in enumerate(constructive.peaks(member)):
        if a < math.inf:
            yield ball("peak", np.eye(N)[[n]], np.zeros(1), dual["xi"].reshape(N, columns)[[n]], a)


def _regions(member, lam):
    (normals, equal, _), needed = constructive.rows(member), constructive.needed(member)
    for (i, r), weight in np.ndenumerate(np.where(equal, lam, np.maximum(lam, 0))):
        V, price = weight * normals[i, r].conjugate() * member.link.H[:, [i]], constructive.radii(member)[0][i]
        yield Term("users", V, slope=weight * needed[i, r], price=abs(weight) * price)


def _targets(member, dual):
    """Once each beam is turned so that its user hears it with a phase of 0. If t is maximised, see `level`."""
    sigma, K, lam = np.sqrt(oracles.noise(member)), member.link.K, dual["lam"]
    own = np.maximum(dual["nu"], 0) if member.objective == "sinr" else norm(lam, axis=1)
    for i, target in enumerate(oracles.each(member.sinr, K)):
        weights = np.where(np.arange(K) == i, own[i] / math.sqrt(target), -lam[i])
        yield Term("users", np.outer(member.link.H[:, i], weights), lam[i, i].real * sigma[i])


def level(dual):
    """The least t at which the terms of max-min beamformers hold."""
    return max(
        (norm(row) / nu if nu > 0 else math.inf for row, nu in zip(dual.lam, dual.nu, strict=True) if row.any()),
        default=0.0,
    )


def _radar(member, mu, nu):
    G, paper = oracles.radar_channel(member.link), getattr(member, "bound", None) == "paper"
    for g, u, extra, rate, rho in zip(
        G.T, mu, oracles.each(np.maximum(nu, 0), len(mu)), radar_rates(member), oracles.limits(member), strict=True
    ):
        p = math.hypot(norm(u), extra) if paper else max(norm(u), extra)
        V, price = -np.outer(g, u), rate * (extra if paper else p)
        if member.objective == "interference":
            yield Term("objective", V, price=price, p=p)
        elif rho < math.inf:
            yield Term("radar", V, -p * rho, price=price)


def cap(member):
    """The least bound on one symbol's ‖X‖ that its limits give, alone or together. A frame's budget is not one."""
    own = [(A / norm(A), (radius + norm(center)) / norm(A)) for _, A, center, radius in balls(member) if A.any()]
    heard = zip(oracles.radar_channel(member.link).T, oracles.limits(member), strict=True)
    radar = [(g[None] / norm(g), rho / norm(g)) for g, rho in heard if g.any() and rho < math.inf]
    caps = [norm(constructive.peaks(member))]
    caps += [rho / rate for rho, rate in zip(oracles.limits(member), radar_rates(member), strict=True) if rate]
    for chosen in filter(None, (own + radar, own, radar, *([limit] for limit in own))):
        least = np.linalg.svd(np.vstack([A for A, _ in chosen]), compute_uv=False)
        if len(least) == member.link.N and least[-1] > 1e-12:
            caps.append(norm([reach for _, reach in chosen]) / least[-1])
    return min(caps)


class Sum(NamedTuple):
    gain: float
    slope: float
    p: float
    D: np.ndarray
    """One for each symbol."""
    spent: float
    """The most that Σ D_l‖X_l‖ can be."""


def frame_terms(problem, dual):
    """Each symbol's terms."""
    parts, block = dual.parts(), getattr(problem, "block", False)
    return [
        list(terms(member, {name: part[index] if block else part for name, part in parts.items()}))
        for index, member in enumerate(members(problem))
    ]


def total(problem, dual, *, objective=True):
    frame = [[term for term in own if objective or term.name != "objective"] for own in frame_terms(problem, dual)]
    D = np.array([max(norm(sum(term.V for term in own)) - sum(term.price for term in own), 0.0) for own in frame])
    by_limits = sum(each * cap(member) for each, member in zip(D, members(problem), strict=True) if each)
    by_budget = norm(D) * math.sqrt(len(D) * members(problem)[0].budget) if D.any() else 0.0
    gain, slope, p = np.array([(term.gain, term.slope, term.p) for own in frame for term in own]).T
    return Sum(gain.sum(), slope.sum(), norm(p), D, min(by_limits, by_budget))


def _squared_ratio(above, below):
    return 0.0 if not above > 0 else math.inf if below == 0 else (above / below) ** 2


def power_bound(problem, dual):
    """No feasible answer has less power, or for a frame less mean power. It is inf if no answer is feasible."""
    found = total(problem, dual, objective=False)
    if problem.objective == "sinr" and problem.symbol_level:
        gain = found.gain if found.slope >= 0 else -math.inf
    else:
        gain = found.gain + found.slope
    return math.inf if gain > found.spent else _squared_ratio(gain, norm(found.D)) / len(found.D)


def bound(problem, dual):
    """From below on the objective, or from above on γ."""
    if problem.objective == "sinr" and not problem.symbol_level:
        return level(dual) ** 2 if power_bound(problem, dual) == math.inf else math.inf
    if problem.objective == "power":
        return power_bound(problem, dual)
    gain, slope, p, D, spent = total(problem, dual)
    if problem.objective == "sinr":
        return _squared_ratio(spent - gain, slope) if slope > 0 else math.inf
    found = _squared_ratio(gain + slope - spent, p) / len(D)
    if problem.objective == "distance":  # σ‖x‖ ≤ s + ‖target‖
        N = problem.link.N
        A, target = map(
            np.array, zip(*(affine(getattr(m, "A", None), m.target, N) for m in members(problem)), strict=True)
        )
        if A.shape[1] >= N and (sigma := np.linalg.svd(A, compute_uv=False).min()):
            rate = norm(D) / sigma
            found = max(found, _squared_ratio(gain + slope - rate * norm(target), p + rate) / len(D))
    return found


def kkt(problem, answer, dual, t=1.0):
    """By how much each condition fails, as a share of the Lagrangian's size. Each is a term that cannot be negative."""
    found, size, used, own_slack = {}, 0.0, 0.0, 0.0
    summed = total(problem, dual)

    def note(name, amount):
        found[name] = max(abs(amount), found.get(name, 0.0))

    for (member, X), own, D in zip(answers(problem, answer), frame_terms(problem, dual), summed.D, strict=True):
        if not member.symbol_level:
            X = X * np.exp(-1j * np.angle(np.diag(member.link.H.T @ X)))
        for term in own:
            size += abs(term.gain) + t * abs(term.slope) + norm(term.V) * norm(X)
            if term.name == "objective":
                own_slack += term.slack(X, t)
            else:
                note(f"{term.name}_slackness", term.slack(X, t))
        V = sum(term.V for term in own)
        note("stationarity", (D + sum(term.price for term in own)) * norm(X) - np.sum(V * X).real)
        used += D * norm(X)
    if problem.objective in ("interference", "distance"):
        note("objective_gradient", own_slack + summed.p * math.sqrt(len(summed.D) * objective(problem, answer)))
    if problem.objective != "power":
        note("budget_slackness", summed.spent - used if summed.spent < math.inf else used)
    return {name: amount / size for name, amount in found.items()}
