"""The problems that mistaken solvers solve, each made from the problem that was set.

One raises InputError where it predicts nothing, such as tan ψ for BPSK.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from cicore.arrays import Array
from cicore.conformance.diagnosis.variants import Misread, Variant
from cicore.errors import InputError
from cicore.model.link import ErrorBounds

LINK = ("H", "G", "F", "radar_power", "user_noise", "radar_noise")


def relink(problem: Any, **changes: Any) -> Any:
    return problem.replace(link=problem.link.replace(**changes))


def alike(problem: Any, other: Any) -> bool:
    """Whether a misreading changes nothing, which is quicker to see than to certify."""

    def data(one: Any) -> Any:
        return one.arguments | {"link": None} | {name: getattr(one.link, name) for name in LINK}

    one, two = data(problem), data(other)
    return one.keys() == two.keys() and all(np.all(one[name] == two[name]) for name in one)


def conjugated(says: str, *names: str) -> Variant:
    def misread(problem: Any) -> Any:
        channels = {name: getattr(problem.link, name) for name in names}
        return relink(problem, **{name: matrix.conj() for name, matrix in channels.items() if matrix is not None})

    return Variant(says, misread, radar="G" in names, channels=tuple(f"conjugate {name}" for name in names))


def transposed(says: str, *, conjugate: bool) -> Variant:
    def misread(problem: Any) -> Any:
        if not problem.link.N == problem.link.K > 1:
            raise InputError("only a square H can be transposed unnoticed")
        return relink(problem, H=problem.link.H.mT.conj() if conjugate else problem.link.H.mT)

    return Variant(says, misread, channels=("transpose H", "conjugate H")[: 1 + conjugate])


def sector(order: Callable[[Any], Any]) -> Misread:
    """The symbols move into the channel, since they need not lie on the other constellation."""

    def misread(problem: Any) -> Any:
        if problem.order is None:
            raise InputError("only PSK has sectors")
        turned = relink(problem, H=problem.link.H * problem.symbols.conj()[..., None, :])
        return turned.replace(symbols=np.ones(problem.link.K), order=order(problem.order))

    return misread


def without_tan(problem: Any) -> Any:
    if problem.order is None or np.any(problem.order == 2):
        raise InputError("tan ψ is infinite, or there is no ψ")
    return problem.replace(sinr=problem.sinr / np.tan(np.pi / problem.order) ** 2)


def convert(function: Callable[[Any], Any], *names: str) -> Misread:
    def misread(problem: Any) -> Any:
        with np.errstate(all="ignore"):
            return problem.replace(**{name: function(getattr(problem, name)) for name in names})

    return misread


def decibels(value: Any) -> Any:
    return 10 * np.log10(value)


def linear(value: Any) -> Any:
    if np.any((value > 40) & (value < math.inf)):
        raise InputError("too large to have been solved accurately")
    return 10 ** (value / 10)


def noise(problem: Any) -> Array:
    """Each user's noise, with the radar's interference at its worst."""
    link, errors = problem.link, problem.arguments.get("errors", ErrorBounds())
    heard = 0.0 if link.F is None else (np.linalg.norm(link.F, axis=-2) + errors.f) ** 2
    return np.asarray(link.user_noise + link.radar_power[..., None] * heard)


def no_root_on_threshold(problem: Any) -> Any:
    return problem.replace(sinr=problem.sinr**2 * noise(problem))


def no_root_on_limit(problem: Any) -> Any:
    return problem.replace(inr=problem.inr**2 * problem.link.radar_noise[..., None])


def radii(function: Callable[[Any], Any]) -> Misread:
    return lambda p: p.replace(errors=ErrorBounds(function(p.errors.h), function(p.errors.g), function(p.errors.f)))


def unit_noise(problem: Any) -> Any:
    return relink(problem, user_noise=1.0, radar_noise=1.0)


def exact_f(problem: Any) -> Any:
    return problem.replace(errors=ErrorBounds(problem.errors.h, problem.errors.g))


def first(value: Array) -> Array:
    return np.atleast_1d(value)[..., :1]


def exact_g(problem: Any) -> Any:
    return problem.replace(errors=ErrorBounds(problem.errors.h, 0.0, problem.errors.f))


def _points(problem: Any) -> Array:
    if problem.constellation is None:
        raise InputError("PSK has no inner points, and one scale")
    return np.asarray(problem.constellation)


def rescaled(unit: Callable[[Array], Any]) -> Misread:
    """The constellation is divided by `unit` of its points."""
    return lambda problem: problem.replace(sinr=problem.sinr / unit(_points(problem)) ** 2)


def half_spacing(points: Array) -> Any:
    return np.partition(np.abs(points - points[0]), 1)[1] / 2


def _wedges(problem: Any, users: Array, apexes: Array, order: float) -> Any:
    """The PSK problem in which user `users[i]` must hear `apexes[i]` times its threshold, or more."""
    link, errors = problem.link, problem.arguments.get("errors")

    def each(values: Any) -> Array:
        return np.asarray(np.broadcast_to(values, (*np.shape(values)[:-1], link.K))[..., users])

    sizes = np.abs(apexes)
    with np.errstate(all="ignore"):  # an apex at the origin gives NaN, which is refused
        H = each(link.H) * (apexes.conj() / sizes)[..., None, :]
    wider = link.replace(H=H, F=None if link.F is None else each(link.F), user_noise=each(link.user_noise))
    changes = {"errors": ErrorBounds(each(errors.h), errors.g, each(errors.f))} if errors else {}
    sinr = each(problem.sinr) * sizes**2
    return problem.replace(link=wider, symbols=np.ones(len(users)), order=order, sinr=sinr, **changes)


def quadrants(problem: Any) -> Any:
    """Each part of each symbol may grow, which makes it a BPSK user of its own."""
    parts = [part for part in (np.real, lambda d: 1j * d.imag) if np.abs(part(_points(problem))).max() > 1e-9]
    apexes = np.concatenate([part(problem.symbols) for part in parts], -1)
    return _wedges(problem, np.tile(np.arange(problem.link.K), len(parts)), apexes, 2)


def as_psk(order: Callable[[int], int]) -> Misread:
    return lambda p: _wedges(p, np.arange(p.link.K), p.symbols, order(len(_points(p))))


def margin(problem: Any, gamma: Any) -> Any:
    """The least t·τ_i, which is what a solver finds if it maximises a received amplitude."""
    thresholds = (problem.sinr * noise(problem)).min(-1)
    return np.sqrt(gamma * (np.atleast_1d(thresholds).min(-1) if problem.block else thresholds))
