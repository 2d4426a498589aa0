"""Hypothesis strategies for unbatched problems as the paper states them, with any constellation and peak limits.

    @given(problems(cicore.CIPowerMin))                        every family
    @given(problems(cicore.CIPowerMin, WELL_POSED, order=8))   one family, with an argument fixed

A failure shrinks toward one user, one antenna, channels of small Gaussian integers and round targets.

| Family          | What it is                                                                             |
|-----------------|----------------------------------------------------------------------------------------|
| well-posed      | N ≥ K + M, [H G] far from singular, unit scale; a budget is never close to the least   |
| generic         | any N ≥ K, so the radar's limits may leave no feasible point                           |
| overloaded      | K > N                                                                                  |
| rank-deficient  | a column of [H G] is zero, or a multiple or a sum of others                            |
| ill-conditioned | the same, moved off by 1e-2 to 1e-6                                                    |
| badly-scaled    | channels from 1e-9 to 1e6, noise to match, and users up to 60 dB apart                 |
| barely-feasible | an INR limit, budget or target within 1e-2 to 1e-8 of the boundary, on either side     |
"""

import functools
import math

import numpy as np
from hypothesis import note, settings
from hypothesis import strategies as st

import cicore
from verification import oracles
from verification.oracles import constructive
from verification.oracles.constellations import constellations
from verification.oracles.members import CONSTRAINTS

WELL_POSED = ("well-posed",)
ORDINARY = (*WELL_POSED, "generic", "overloaded")
EXTREME = ("rank-deficient", "ill-conditioned", "badly-scaled", "barely-feasible")
FAMILIES = (*ORDINARY, *EXTREME)

KINDS = (
    *(cicore.CIPowerMin, cicore.CIInterferenceMin, cicore.CIRobustPowerMin),
    *(cicore.SDRPowerMin, cicore.SDRInterferenceMin, cicore.SDRRobustPowerMin),
    *(cicore.CISinrMax, cicore.CIRobustInterferenceMin),
)
"""What `problems` draws. `options.py` has the other kinds, and the options that each kind takes."""
ROBUST = tuple(kind for kind in KINDS if "errors" in kind.fields)
NOMINAL = tuple(kind for kind in KINDS if kind not in ROBUST and kind.objective != "sinr")
"""P3, P4, P0 and P1."""
ORDERS = (4, 2, 8, 16, 3, 32, 64)

seeds = st.integers(0, 2**32 - 1)
generators = seeds.map(np.random.default_rng)
_ENTRIES = (1, -1, 1j, -1j, 2, 1 + 1j, 1 - 1j, -1 + 2j, -2j, -2 - 1j)


def plenty(test):
    """Give a cheap property at least 60 examples, whatever the profile."""
    return settings(max_examples=max(60, settings().max_examples))(test)


def a_handful(test):
    """An eighth of the profile's examples, for a property that runs once for each problem and option."""
    return settings(max_examples=max(1, settings().max_examples // 8))(test)


def gaussian(rng, *shape):
    """CN(0, 1) entries."""
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / math.sqrt(2)


def unitary(rng, size):
    return np.linalg.qr(gaussian(rng, size, size))[0]


def _rounded(values):
    """To two significant digits."""
    return np.vectorize(lambda value: float(f"{value:.2g}"), otypes=[float])(values)


@functools.lru_cache(maxsize=None, typed=True)
def _one_of(*choices):
    return st.sampled_from(choices)


def pick(draw, choices):
    """One of these. Its strategy is kept, since Hypothesis takes longer to build one than to draw from it."""
    return draw(_one_of(*choices))


def one_or_each(draw, choices, count):
    """A scalar, or one value for each user or antenna."""
    if count > 1 and draw(st.booleans()):
        return np.array([pick(draw, choices) for _ in range(count)])
    return pick(draw, choices)


@st.composite
def matrices(draw, rows, columns):
    """The identity plus small Gaussian integers, or a Rayleigh draw."""
    filled, rng = pick(draw, [0.2, 0.5, 1.0, *[None] * 5]), draw(generators)
    if filled is None:
        return gaussian(rng, rows, columns)
    return np.eye(rows, columns) + rng.choice(_ENTRIES, (rows, columns)) * (rng.random((rows, columns)) < filled)


def _sizes(draw, family, max_users, max_radar, radar):
    K = draw(st.integers(2 if family == "overloaded" else 1, max(max_users, 2 if family == "overloaded" else 1)))
    counts = [*range(1, max_radar + 1)] * 2 + ([] if radar or family == "barely-feasible" else [0])
    M = 0 if radar is False else pick(draw, counts)
    if family == "overloaded":
        return draw(st.integers(max(1, K - 2), K - 1)), K, M
    if family in ("well-posed", "barely-feasible"):
        return K + M + draw(st.integers(0, 2)), K, M
    return K + draw(st.integers(0, M + 1)), K, M


@st.composite
def links(draw, family="well-posed", *, max_users=4, max_radar=3, radar=None):
    """A link of one family. `radar=True` always gives it a G, and `radar=False` never does."""
    N, K, M = _sizes(draw, family, max_users, max_radar, radar)
    B = draw(matrices(N, K + M))
    if family in ("well-posed", "barely-feasible"):
        while np.linalg.svd(B, compute_uv=False)[-1] < 0.4:
            B = B + np.eye(N, K + M)
    if family == "barely-feasible" and M:
        B[:, -1] = B[:, 0] * pick(draw, [1, 0.5j, -2])  # the last antenna hears what user 0 does
    if family in ("rank-deficient", "ill-conditioned"):
        target, *others = draw(st.permutations(range(K + M)))
        weights = [pick(draw, [1, -1, 1j, 0, 2 - 1j]) for _ in others[: draw(st.integers(1, 2))]]
        offset = 10.0 ** -draw(st.integers(2, 6)) if family == "ill-conditioned" else 0.0
        B[:, target] = B[:, others[: len(weights)]] @ np.array(weights, complex) + offset * B[:, target]
    H, G = B[:, :K], B[:, K:] if M else None
    F = draw(matrices(M or 2, K)) if draw(st.booleans()) else None  # the users may hear a radar that is deaf
    radar_power = pick(draw, [1.0, 0.25, 3.0, 0.0])
    user_noise = one_or_each(draw, [1.0, 0.5, 2.0, 0.1], K)
    radar_noise = pick(draw, [1.0, 0.25, 4.0])
    if family == "badly-scaled":
        users, antennas = (10.0 ** pick(draw, [-6, -9, -4, 0, 6]) for _ in range(2))
        level = 10.0 ** pick(draw, [-1, 0, -8, 8])
        H = H * users * one_or_each(draw, [1.0, 1e-3, 0.03], K)
        G = None if G is None else G * antennas * one_or_each(draw, [1.0, 1e-2, 1e2], M)
        F = None if F is None else F * users
        radar_power, user_noise = radar_power * level, user_noise * users**2 * level
        radar_noise = radar_noise * antennas**2 * level
    return cicore.Link(H, G, F, radar_power, user_noise, radar_noise)


@st.composite
def symbol_vectors(draw, order, count):
    offset = pick(draw, [0.0, math.pi / order, 0.3])
    steps = np.array([draw(st.integers(0, order - 1)) for _ in range(count)])
    return np.exp(1j * (2 * math.pi * steps / order + offset))


def _near_one(draw):
    return 1 + pick(draw, [1, -1]) * 10.0 ** -draw(st.integers(2, 8))


def targets(kind, family):
    if family == "well-posed":
        return [1.0, 10.0, 4.0, 100.0, 0.1]
    if kind.symbol_level:
        return [1.0, 10.0, 4.0, 100.0, 0.1, 1e3, 1e4]
    # Beamformers need Σ Γ/(1 + Γ) below the rank of the users' channels. No such sum of these is a whole number,
    # which leaves that boundary to the barely feasible family.
    return [0.3, 0.12, 0.7, 1.5, 10.0] if family == "overloaded" else [1.5, 10.0, 5.0, 100.0, 0.3, 0.12, 1e3, 1e4]


def inr_limits(draw, family, base, null):
    """Limits around what a design that ignores the radar would cause, so that many are active."""
    link = base.link
    typical = np.linalg.norm(oracles.radar_channel(link), axis=0) ** 2 * oracles.power_scale(base) / link.N
    typical = np.where(typical > 0, typical / link.radar_noise, 1.0)
    shares = [0.1, math.inf, 0.0, 0.01, 0.5, 2.0, 30.0, 0.0] if null else [2.0, math.inf, 0.3, 1.0, 8.0, 30.0]
    inr = _rounded(typical * one_or_each(draw, shares, link.M))
    if family == "barely-feasible" and link.M:
        least = oracles.thresholds(base)[0] * np.linalg.norm(link.G[:, -1]) / np.linalg.norm(link.H[:, 0])
        inr[-1] = (least * _near_one(draw)) ** 2 / link.radar_noise
    elif link.M and draw(st.integers(0, 3)) == 0:
        return inr[0]
    return inr if link.M else math.inf


def _budget(draw, family, base):
    """A multiple of the least power that serves the users, where an oracle finds that."""
    if base.symbol_level:
        x = constructive.least_vector(base)
        least = None if x is None else oracles.power(x)
    else:
        least = oracles.least_sdr_power(base)
    least = least or oracles.power_scale(base) or 1.0
    if family == "barely-feasible":
        return least * _near_one(draw)
    return float(_rounded(least * pick(draw, [1.2, 2.0, 1.1, 1.5, 100.0, 0.5, 5.0])))


def peak_limits(draw, family, base):
    """Limits around the loudest antenna of a design that has none, so that many are active."""
    x = constructive.least_vector(base)
    powers = np.abs(x) ** 2 if x is not None and x.any() else np.full(base.link.N, oracles.power_scale(base) or 1.0)
    if family == "barely-feasible":
        return powers.max() * _near_one(draw)
    rng = draw(generators)
    share = rng.choice([0.5, 0.8, 0.9, 0.95, 0.95, 1.5, 3.0])
    if rng.random() < 0.25:
        return float(_rounded(powers.max() * share))
    others = rng.choice([3.0, 30.0, math.inf][: rng.integers(2, 4)], len(powers))  # room for the displaced power
    return _rounded(powers.max() * np.where(np.arange(len(powers)) == powers.argmax(), share, others))


def some_symbols(rng, points, count):
    """A vector that x = 0 does not serve. `CISinrMax` refuses the others, and they have a test of their own."""
    symbols = rng.choice(points, count)
    if all(constructive.holds_the_origin(points, d) for d in symbols):
        symbols[0] = max(points, key=abs)
    return symbols


def _symbols(draw, count, orders, any_points):
    if any_points and draw(st.integers(0, 3)) < 3:
        points = draw(constellations())
        return {"constellation": points, "symbols": some_symbols(draw(generators), points, count)}
    order = pick(draw, orders)
    return {"order": order, "symbols": draw(symbol_vectors(order, count))}


@st.composite
def error_bounds(draw, link, shares=(0.01, 0.0, 0.003, 0.03)):
    """Radii that are a share of each channel's norm, so that they mean the same at any scale.

    An absent channel is certain whatever its radius, so that one is as large as the users' noise, or 0.
    """

    def radii(channel):
        if channel is None:
            return pick(draw, [math.sqrt(link.user_noise.max() / (link.radar_power or 1.0)), 0.0])
        radius = _rounded(np.linalg.norm(channel, axis=0) * one_or_each(draw, list(shares), channel.shape[1]))
        return radius if draw(st.booleans()) else radius.min()

    return cicore.ErrorBounds(radii(link.H), radii(link.G), radii(link.F))


@st.composite
def problems(
    draw,
    kind,
    families=FAMILIES,
    *,
    max_users=4,
    max_radar=3,
    radar=None,
    orders=ORDERS,
    any_points=False,
    peaks=False,
    **fixed,
):
    """A problem of this kind, or of any in a tuple of kinds. Further keywords fix the constructor's arguments.

    A CI problem has PSK symbols and no peak limit, unless `any_points` and `peaks` allow more.
    """
    kind = pick(draw, kind) if isinstance(kind, tuple) else kind
    family = pick(draw, families)
    link = draw(links(family, max_users=max_users, max_radar=max_radar, radar=radar))
    given = {"sinr": fixed["sinr"] if "sinr" in fixed else one_or_each(draw, targets(kind, family), link.K)}
    if family == "barely-feasible" and kind in NOMINAL and not kind.symbol_level and link.K > 1 and draw(st.booleans()):
        # Two users share a channel, which can serve both only if the product of their targets is below 1.
        H = np.column_stack([link.H[:, :-1], 1j * link.H[:, -2]])
        link = cicore.Link(H, link.G, link.F, link.radar_power, link.user_noise, link.radar_noise)
        given["sinr"] = np.array([*oracles.each(given["sinr"], link.K)[:-2], 1.0, _near_one(draw)])
    if kind.symbol_level:
        given |= _symbols(draw, link.K, [fixed["order"]] if "order" in fixed else orders, any_points)
    base = (cicore.CIPowerMin if kind.symbol_level else cicore.SDRPowerMin)(link, **given)
    if "budget" in kind.fields:
        given["budget"] = _budget(draw, family, base)
    if "inr" in kind.fields:
        given["inr"] = inr_limits(draw, family, base, null=kind not in ROBUST or family != "well-posed")
    if "errors" in kind.fields:
        given["errors"] = errors = draw(error_bounds(link))
        if "constellation" in given:  # only a corner of the hull can tolerate an error in its user's channel
            corners = ~constructive.rows(base).equal.any(1)
            given["errors"] = cicore.ErrorBounds(errors.h * corners, errors.g, errors.f)
    if "bound" in kind.fields:
        given["bound"] = pick(draw, ["exact", "paper"])
    if peaks and "peak" in kind.fields:
        given["peak"] = peak = fixed.get("peak", peak_limits(draw, family, base))
        if kind.objective == "sinr" and np.all(peak < math.inf) and draw(st.booleans()):
            given["budget"] = math.inf
    problem = kind(link, **(given | fixed))
    note(f"{family}: {source(problem)}")
    return problem


def source(value):
    """Python that rebuilds a problem exactly, after `import cicore` and `from math import inf`."""
    if isinstance(value, cicore.Problem):
        arguments = value.arguments
    elif isinstance(value, cicore.Link):
        arguments = {name: getattr(value, name) for name in ("H", "G", "F", "radar_power", "user_noise", "radar_noise")}
    elif isinstance(value, tuple):
        return f"[{', '.join(map(source, value))}]"
    elif names := (CONSTRAINTS | {"ErrorBounds": "hgf"}).get(type(value).__name__):
        arguments = {name: getattr(value, name) for name in names}
    else:
        return repr(value.tolist() if isinstance(value, np.ndarray | np.generic) else value)
    listed = ", ".join(f"{name}={source(part)}" for name, part in arguments.items() if part is not None)
    return f"cicore.{type(value).__name__}({listed})"
