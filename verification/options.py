"""A Hypothesis strategy for every problem but P11, with each optional argument both present and absent.

    @given(varied(cicore.CISinrMax))                               any of its options, in any family of `strategies`
    @given(varied(CI, WELL_POSED, using="strict", without="block"))  always one option, and never another

A problem is unbatched, but for the axis of a frame that shares its budget. Limits are drawn around two designs that
serve the users: they shut out the cheapest, so that many are active, and admit a dearer one, so that many are feasible.
"""

import math
import warnings
import zlib

import numpy as np
import pytest
from hypothesis import note
from hypothesis import strategies as st

import cicore
from verification import oracles, strategies
from verification.oracles import constructive
from verification.oracles.constellations import NAMED
from verification.strategies import FAMILIES, KINDS, gaussian, one_or_each

EVERY = (cicore.CILeastSquares, cicore.SDRSinrMax, *(kind for kind in KINDS if kind is not cicore.SDRRobustPowerMin))
CI = tuple(kind for kind in EVERY if kind.symbol_level)
SDR = tuple(kind for kind in EVERY if not kind.symbol_level)
FRAMED = tuple(kind for kind in CI if "budget" in kind.fields)

SHARES = {"subject_to": 0.6, "strict": 0.3, "orders": 0.3, "constellation": 0.25, "block": 0.35, "peak": 0.35}
SHARES |= {"budget": 0.7}
"""How often each option is drawn. Any other is drawn half of the time."""
CLASHES = {"strict": ("constellation",), "orders": ("constellation",), "constellation": ("strict", "orders")}


@st.composite
def varied(draw, kind, families=FAMILIES, *, using="", without="", radar=None):
    """A problem of this kind, or of any in a tuple. `using` and `without` list options.

    One option is "orders", for an order that differs by user. `using` may also name a class of `subject_to`, or "F" for
    users who hear the radar.
    """
    kind = draw(st.sampled_from(kind)) if isinstance(kind, tuple) else kind
    family, rng = draw(st.sampled_from(families)), draw(strategies.generators)
    radar = rng.random() < 0.8 if radar is None else radar
    link = draw(strategies.links(family, max_users=3, max_radar=2, radar=radar))
    rng = np.random.default_rng([rng.integers(2**32), zlib.crc32(link.H.tobytes())])  # Hypothesis repeats its seeds
    if "F" in using.split():
        link = link.replace(
            F=gaussian(rng, link.M or 2, link.K) * np.abs(link.H).max(0), radar_power=link.radar_power or 1
        )
    added = [name for name in using.split() if name in MAKERS]
    used = _options(kind, rng, using.split() + ["subject_to"] * bool(added), without.split())

    given = {"sinr": one_or_each(draw, strategies.targets(kind, family), link.K)} if "sinr" in used else {}
    signals = _signals(rng, used, link.K) if kind.symbol_level else [{}]
    model = cicore.CIPowerMin if kind.symbol_level else cicore.SDRPowerMin
    bases = [model(link, **signal, sinr=given.get("sinr", 1.0)) for signal in signals]
    cheap, dear = map(np.array, zip(*(_designs(base, rng) for base in bases), strict=True))
    given |= signals[0]

    if "block" in used:
        given |= {"block": True, "symbols": [signal["symbols"] for signal in signals]}
    budget = oracles.power(dear) / len(dear) * rng.choice([1.1, 1.1, 1.5, 3.0, 100.0, 0.3])
    if "budget" in used or kind.objective == "interference":
        given["budget"] = budget if "budget" in used else math.inf
    if "inr" in used:
        given["inr"] = strategies.inr_limits(draw, family, bases[0], null=True) if link.M else 1.0
    if "peak" in used:
        given["peak"] = _peak(rng, cheap, dear, finite="budget" not in used and kind.objective != "power")
    if "subject_to" in used:
        names = [*added, *rng.choice(["Ball", *MAKERS], rng.integers(1, 4) - bool(added))]
        makers = [MAKERS[name] if kind.symbol_level else _group for name in names]
        given["subject_to"] = [make(rng, *_framed(used, cheap, dear)) for make in makers]
    if kind.objective in ("sinr", "interference") and not used & {"budget", "peak"}:  # something must limit the power
        given["subject_to"] = [*given.get("subject_to", ()), cicore.Ball(math.sqrt(budget))]
    if "target" in kind.fields:
        given |= _distance(rng, used, _framed(used, cheap, dear)[1])
    if "errors" in kind.fields:
        errors = draw(strategies.error_bounds(link))
        corners = ~np.any([constructive.rows(base).equal for base in bases], axis=(0, 2))
        radii = {"h": errors.h * corners, "g": errors.g, "f": errors.f}
        given["errors"] = cicore.ErrorBounds(**{name: radii[name] for name in radii if rng.random() < 0.7})
    if "bound" in used:
        given["bound"] = "paper"
    problem = quietly(kind, link, **given)
    note(f"{family}: {strategies.source(problem)}")
    return problem


def options_of(kind):
    """All that `using` may name for this kind."""
    own = [name for name in kind.fields if name != "subject_to"]
    return [*own, "orders", *MAKERS] if kind.symbol_level else [*own, "Ball"]


def taking(option):
    """The kinds that have this option."""
    return tuple(kind for kind in EVERY if option in options_of(kind))


def each_problem_and_option():
    """Parameters (kinds, using) for `varied`: one for each kind, and one for each option that any kind has."""
    options = dict.fromkeys(option for kind in EVERY for option in options_of(kind))
    cases = [pytest.param(kind, "", id=kind.__name__) for kind in EVERY]
    cases += [pytest.param(taking(option), option, id=option) for option in options]
    return pytest.mark.parametrize(("kinds", "using"), cases)


def quietly(build, *arguments, **keywords):
    """Build a problem, with no warning that its `inr` limits a radar that is absent."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "inr")
        return build(*arguments, **keywords)


def _options(kind, rng, using, without):
    offered = [*kind.fields, *["orders"] * kind.symbol_level]
    used = {name for name in offered if rng.random() < SHARES.get(name, 0.5)} - set(without)
    using = [name for name in using if name in offered]
    for name in (*using, *CLASHES):
        if name in using or name in used:
            used = used - set(CLASHES.get(name, ())) | {name}
    if kind.objective in ("sinr", "interference") and not used & {"peak", "subject_to"}:
        used |= {"budget"}
    return used if kind.objective == "sinr" else used | {"sinr"}


def _signals(rng, used, K):
    """The arguments that say what is sent, for each symbol of a frame."""
    length = rng.choice([1, 2, 3, 3]) if "block" in used else 1
    if "constellation" in used:
        points = NAMED[rng.choice(["16QAM", "8QAM", "16APSK"])] * rng.choice([1, np.exp(0.3j)])
        return [{"constellation": points, "symbols": strategies.some_symbols(rng, points, K)} for _ in range(length)]
    order = rng.choice([4, 2, 8, 16, 3], K if "orders" in used else ())
    phases = 2 * math.pi * rng.integers(order, size=(length, K)) / order + rng.choice([0.0, 0.3])
    strict = {"strict": True} if "strict" in used else {}
    return [{"order": order.tolist(), "symbols": symbols} | strict for symbols in np.exp(1j * phases)]


def _designs(base, rng):
    """The cheapest design or one near it, and another that the users hear alike. Either may fail to serve them."""
    H, size = base.link.H, math.sqrt(oracles.power_scale(base) or 1.0)
    if base.symbol_level:
        cheap = constructive.least_vector(base)
    else:
        cheap = 1.05 * oracles.zero_forcing(base) if np.linalg.matrix_rank(H) == base.link.K else None
    cheap = size * gaussian(rng, *base.answer_shape) if cheap is None or not cheap.any() else cheap
    step = 0.7 * np.linalg.norm(cheap) * gaussian(rng, *cheap.shape) / math.sqrt(cheap.size)
    deeper = 1.2 if base.symbol_level and base.constellation is None else 1.0
    return cheap, deeper * cheap + step - np.linalg.pinv(H.T) @ (H.T @ step)


def _framed(used, *designs):
    """With the frame's axis only if there is a frame."""
    return designs if "block" in used else [design[0] for design in designs]


def _peak(rng, cheap, dear, finite):
    """A frame's limits may differ from symbol to symbol."""
    loud, louder = ((np.abs(X.reshape(*X.shape[:2], -1)) ** 2).sum(2) for X in (cheap, dear))
    if len(loud) == 1 or rng.random() < 0.5:
        loud, louder = loud.max(0), louder.max(0)
    limits = np.where(louder < loud, (louder + loud) / 2, 1.5 * louder) + 1e-3 * loud.max()
    if rng.random() < 0.3:
        return limits.max() * rng.choice([0.6, 0.9])
    return limits if finite else np.where(rng.random(limits.shape) < 0.3, math.inf, limits)


def _matrix(rng, rows, N):
    """At any scale, which no constraint depends on."""
    return gaussian(rng, rows, N) * rng.choice([1.0, 1.0, 1e-6, 1e4])


def _between(rng, shut_out, admitted, size):
    """A limit that is above `admitted`, and below `shut_out` if there is room."""
    share = rng.choice([0.1, 0.5, 0.9, 1.5])
    return admitted + share * np.maximum(shut_out - admitted, 0.05 * size)


def _ball(rng, cheap, dear):
    N = cheap.shape[-1]
    A = None if rng.random() < 0.5 else _matrix(rng, rng.integers(1, N + 2), N)
    cheap, dear = (x if A is None else x @ A.T for x in (cheap, dear))
    center = 0 if rng.random() < 0.3 else dear + rng.choice([0.0, 1.0]) * (dear - cheap)
    distances = (np.linalg.norm(x - center, axis=-1) for x in (cheap, dear, dear + center))
    return cicore.Ball(_between(rng, *distances), center=center, A=A)


def _half_space(rng, cheap, dear):
    a = _matrix(rng, 1, cheap.shape[-1])[0]
    a = a * np.sign(np.ravel((dear - cheap) @ a)[0].real or 1.0)
    size = np.linalg.norm(a) * np.linalg.norm(dear, axis=-1)
    return cicore.HalfSpace(
        a, 0.0 if rng.random() < 0.15 else -_between(rng, -(cheap @ a).real, -(dear @ a).real, size)
    )


def _equal(rng, cheap, dear):
    A = _matrix(rng, 1, cheap.shape[-1])
    A = np.vstack([A, 2j * A]) if rng.random() < 0.25 else A  # an equation may be stated twice
    return cicore.Equal(A, 0 if rng.random() < 0.15 else dear @ A.T)


MAKERS = {"Ball": _ball, "HalfSpace": _half_space, "Equal": _equal}


def _group(rng, cheap, dear):
    """A ball at 0 for beamformers: over some antennas, all of them, or any matrix."""
    N, which = len(cheap), rng.integers(4)
    A = None if which == 0 else np.eye(N)[: rng.integers(1, max(N, 2))] if which < 3 else _matrix(rng, 2, N)
    radius = np.linalg.norm(cheap if A is None else A @ cheap) or 1.0
    return cicore.Ball(radius * rng.choice([0.9, 1.2, 2.0] if A is None else [0.4, 0.6, 0.8, 1.2]), A=A)


def _distance(rng, used, dear):
    """`target` and `A`. Only a budget or a peak limit at every antenna allows an A with fewer rows than columns."""
    N = dear.shape[-1]
    rows = rng.integers(1 if used & {"budget", "peak"} else N, N + 3)
    given = {"A": _matrix(rng, rows, N)} if "A" in used else {}
    near = dear * rng.choice([0.0, 1.0, -1.0])
    x = near + np.linalg.norm(dear) * rng.choice([0.0, 0.3, 3.0], p=[0.1, 0.6, 0.3]) * gaussian(rng, *dear.shape)
    return given | {"target": x @ given["A"].T if given else x}
