"""The worst violation of one answer, in words and in decibels."""

import math

import numpy as np

from cicore.exchange.cases import maximised
from cicore.model.problems import Problem
from cicore.model.solution import Certificate


def breach(certificate: Certificate) -> str:
    """The certificate is that of one answer."""
    problem, worst, share = certificate.problem, str(certificate.worst), float(certificate.violation)
    if not math.isfinite(share):
        return "the answer overflows"
    family, _, place = worst.partition(" ") if isinstance(problem, Problem) else ("", "", "")
    if family == "user":
        return f"{worst} {_user(problem, share, float(certificate.value))}"
    if family == "budget":
        power = "mean power" if problem.block else "power"
        amount = f"{100 * share:.3g}%" if share < 9 else f"a factor of {1 + share:.3g}"
        return f"the {power} is over the budget by {amount} ({10 * math.log10(1 + share):.3g} dB)"
    if family == "peak":
        return f"transmit antenna {place} is over its peak power by {20 * math.log10(1 + share):.3g} dB"
    if family == "antenna":
        return f"radar {worst} {_antenna(problem, int(place), share)}"
    return f"{worst} is broken by {_part(share)} its size"


def _part(share: float) -> str:
    """Nobody can picture 3,884% of a thing."""
    return f"{100 * share:.3g}% of" if share < 1 else f"{share:.3g} times"


def _user(problem: Problem, share: float, value: float) -> str:
    if maximised(problem) and value == 0:
        return "hears its symbol outside its region at every SINR"
    if problem.strict or "constellation" in problem.arguments:
        aim = "ray" if problem.strict else "region"
        size = f"{_part(share)} the distance to a decision boundary ({20 * math.log10(share):.3g} dB)"
        return f"misses its {aim} by {size}"
    if share < 1:
        return f"is short of its threshold by {100 * share:.3g}% in amplitude ({-20 * math.log10(1 - share):.3g} dB)"
    if not problem.symbol_level or math.isclose(share, 1.0):
        return "is not served at all"
    hears = "can hear" if problem.settings.errors is not None else "hears"
    return f"{hears} its symbol on the wrong side of a decision boundary"


def _antenna(problem: Problem, antenna: int, share: float) -> str:
    limits = (problem.settings.inr + np.zeros(problem.link.M))[..., antenna]
    if np.ptp(limits) > 0:  # in a frame, each vector may have its own
        return f"is over its limit by {_part(share)} its size"
    # The violation is the excess amplitude over the larger of the limit and the noise.
    limit = math.sqrt(limits.max())
    heard = limit + share * max(limit, 1.0)
    if limit == 0:
        return f"should hear nothing, but its INR is {20 * math.log10(heard):.3g} dB"
    return f"is over its limit by {20 * math.log10(heard / limit):.3g} dB"
