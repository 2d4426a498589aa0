"""Drawing well-posed problems, for the test vectors and for the conformance properties alike.

Well posed means that a feasible problem needs moderate power and stays feasible when its targets rise by
a tenth, and that an infeasible one stays so when they fall by a fifth. A right solver has no excuse there.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cicore.arrays import Array, column_power
from cicore.conformance.modulations import Modulation, points
from cicore.conformance.references import solved
from cicore.exchange.cases import Case, RadarProblem, maximised
from cicore.model.link import Link
from cicore.model.metrics import achieved_inr
from cicore.model.problems import PROBLEMS, CIPowerMin, CIRobustPowerMin, ErrorBounds, Problem, SDRPowerMin

ATTEMPTS = 400
MOST_POWER = 100.0
"""The most that a well-posed problem needs, in multiples of what its users would take one at a time."""
LEAST_GAMMA = 0.05
"""The least optimum of a well-posed maximisation."""


@dataclass(frozen=True)
class Scenario:
    formulation: str
    N: int = 5
    K: int = 3
    M: int = 2
    order: Modulation = 4
    limit: str = "active"
    """How the INR limits or the budget bind: active, slack, none, null, mixed or harsh."""
    feasible: bool | None = True
    """None takes either."""
    sinr: float = 5.0
    unequal_targets: bool = False
    noise: str = "unit"
    """unit, scaled or unequal."""
    offset: float = 0.0
    """The constellation's phase offset, in units of π/order."""
    bound: str = "exact"
    real: bool = False
    gain: float = 1.0
    """A change of units, which leaves the answer as it is: channels times this, noise times its square."""
    power: float = 1.0
    """Another: every power times this, and the answer times its root."""
    near_far: float = 1.0
    """The last user's channel and noise amplitudes over the first's."""
    separation: float = 1.0
    """Below 1, the users' channels differ from the first's by only this share, and power is not capped."""
    correlation: float = 0.0
    """Between the first user's channel and each other's. Power stays capped, so the problem is still well posed."""
    radar: bool = True
    """Without one, F and P_R are 0 and no INR is limited."""
    peak: bool = False
    """Whether each antenna's power is limited, to less than the loudest would send."""

    @property
    def extreme(self) -> bool:
        return (self.gain, self.power, self.near_far, self.separation) != (1, 1, 1, 1)


def _short(values: Any) -> Array:
    """Three significant digits, so that inputs read easily and never depend on a solver's last bits."""
    return np.array([float(f"{value:.3g}") for value in np.ravel(values)]).reshape(np.shape(values))


class _Sampler:
    """NumPy promises that RandomState's stream never changes, and promises no such thing of Generator."""

    def __init__(self, seed: int) -> None:
        self.state = np.random.RandomState(seed)

    def channel(self, rows: int, columns: int, real: bool = False) -> Array:
        parts = np.round(self.state.normal(scale=0.5**0.5, size=(2, rows, columns)), 2)
        parts[parts == 0] = 0.01
        return np.asarray(parts[0] + (0j if real else 1j * parts[1]))

    def around(self, centre: float, count: int, vary: bool = True) -> Array:
        """Within a factor of 2 of the centre."""
        factors = 2 ** self.state.uniform(-1, 1, count)
        return _short(centre * (factors if vary else np.ones(count)))


def draws(scenario: Scenario, seed: int, *, compiled: bool = False, attempts: int = ATTEMPTS) -> Iterator[Case]:
    """The well-posed cases among a fixed number of random attempts at a scenario."""
    sampler = _Sampler(seed)
    for _ in range(attempts):
        problem = _attempt(scenario, sampler, compiled)
        case = None if problem is None else solved(problem, compiled=compiled)
        if problem is None or case is None or scenario.feasible == case.infeasible:
            continue
        if _well_posed(problem, case, scenario, compiled):
            converted = _in_other_units(problem, scenario)
            if converted is not problem and (case := solved(converted, compiled=compiled)) is None:
                raise RuntimeError(f"cicore solved {scenario} with seed {seed} only before its change of units")
            yield replace(case, extreme=scenario.extreme)


def _attempt(scenario: Scenario, sampler: _Sampler, compiled: bool) -> Problem | None:
    kind, N, K, M = PROBLEMS[scenario.formulation], scenario.N, scenario.K, scenario.M
    H, G, F = (sampler.channel(*shape, scenario.real) for shape in ((N, K), (N, M), (M, K)))
    if scenario.separation != 1:
        H[:, 1:] = H[:, :1] + scenario.separation * H[:, 1:]
    if scenario.correlation:
        own = math.sqrt(1 - scenario.correlation**2)
        H[:, 1:] = np.round(scenario.correlation * H[:, :1] + own * H[:, 1:], 3)
    scaled = scenario.noise != "unit"
    radar_power, radar_noise = (sampler.around(centre, 1)[0] if scaled else 1.0 for centre in (0.4, 2.5))
    user_noise = sampler.around(
        {"unit": 1.0, "scaled": 3.0, "unequal": 0.4}[scenario.noise], K, scenario.noise == "unequal"
    )
    if not scenario.radar:
        F, radar_power = np.zeros_like(F), 0.0
    link = Link(H, G, F, radar_power, user_noise, radar_noise)
    given: dict[str, Any] = {"sinr": sampler.around(scenario.sinr, K, scenario.unequal_targets)}
    if kind.symbol_level and isinstance(scenario.order, str):
        alphabet = points(scenario.order)
        given |= {"symbols": alphabet[sampler.state.randint(len(alphabet), size=K)], "constellation": alphabet}
    elif kind.symbol_level and isinstance(scenario.order, int):
        phases = (2 * sampler.state.randint(scenario.order, size=K) + scenario.offset) * (math.pi / scenario.order)
        given |= {"symbols": np.round(np.exp(1j * phases), 15) + 0j, "order": scenario.order}

    # Limits and budgets are set against what the users would take if nothing held them back.
    free = solved((CIPowerMin if kind.symbol_level else SDRPowerMin)(link, **given), compiled=compiled)
    if free is None or (free.infeasible and (scenario.feasible or maximised(kind))):
        return None
    # At γ = 1, a root or a square of γ would go unseen.
    factor = 4.0 if maximised(kind) else {"active": 1.3, "mixed": 2.0, "harsh": 0.7}.get(scenario.limit, 30.0)
    if "inr" in kind.fields:
        design = {"x" if kind.symbol_level else "beamformers": free.point}
        heard = np.full(M, 10.0) if free.infeasible else achieved_inr(link, **design)
        given["inr"] = _limits(scenario, heard * (factor if maximised(kind) else 1.0))
    if "errors" in kind.fields:
        given["errors"] = _errors(scenario, sampler, free.problem, given.get("inr"))
    if "budget" in kind.fields:
        if "errors" in given and (free := solved(CIRobustPowerMin(link, **given), compiled=compiled)) is None:
            return None
        given["budget"] = float(_short(factor * (10.0 if free.infeasible else free.value)))
    if "bound" in kind.fields:
        given["bound"] = scenario.bound
    build: Any = kind
    problem: Problem = build(link, **given)
    return _with_peak(problem, scenario, sampler, compiled) if scenario.peak else problem


def _errors(scenario: Scenario, sampler: _Sampler, nominal: Any, inr: Array | None) -> ErrorBounds:
    """With no limit to meet, G's errors are larger, since small ones would hardly move the answer."""
    centres = ((0.03, scenario.K), (0.3 if inr is None else 0.01, scenario.M), (0.1, scenario.K))
    h, g, f = (sampler.around(centre, count, scenario.unequal_targets) for centre, count in centres)
    # An uncertain channel has no null space, and cannot hold a symbol to a line or a point.
    h = h * ~nominal._regions.rows().equality.any(0) if nominal.symbol_level else h
    return ErrorBounds(h, g * scenario.radar * (True if inr is None else inr != 0), f * scenario.radar)


def _with_peak(problem: Problem, scenario: Scenario, sampler: _Sampler, compiled: bool) -> Problem | None:
    if (unlimited := solved(problem, compiled=compiled)) is None:
        return None
    loudest = 10.0 if unlimited.point is None else np.max(np.abs(unlimited.point) ** 2)
    if loudest and scenario.limit == "active" and not scenario.unequal_targets:
        # Only a peak near 1 still binds when it is squared, which tells that mistake from ignoring it.
        powers = {name: value for name, value in problem.arguments.items() if name in ("sinr", "inr", "budget")}
        problem = problem.replace(**{name: _short(value * 1.5 / loudest) for name, value in powers.items()})
        loudest = 1.5
    share = 0.1 if scenario.limit == "harsh" else 0.75
    spread = np.sqrt(sampler.around(1.0, scenario.N, scenario.unequal_targets))
    return problem.replace(peak=_short(share * loudest * spread)) if loudest else None


def _limits(scenario: Scenario, heard: Array) -> Array:
    if not scenario.radar:
        return np.full(scenario.M, math.inf)
    if scenario.limit == "mixed":
        return _short(np.resize([0.5, math.inf, 0.0], scenario.M) * heard)
    factor = {"active": 0.5, "slack": 8.0, "none": math.inf, "null": 0.0, "harsh": 0.01}[scenario.limit]
    return _short(factor * (heard if scenario.unequal_targets else np.full(scenario.M, heard.max())))


def _well_posed(problem: Problem, case: Case, scenario: Scenario, compiled: bool) -> bool:
    if case.point is not None and scenario.separation == 1:
        alone = np.sum(problem.sinr * problem.link.effective_noise / column_power(problem.link.H))
        needed = case.value if problem.objective == "power" else problem.arguments["budget"] / 30
        if needed > MOST_POWER * alone:
            return False
    if maximised(problem):
        return bool(case.value > LEAST_GAMMA)
    nearby = solved(problem.replace(sinr=problem.sinr * (0.8 if case.infeasible else 1.1)), compiled=compiled)
    return nearby is not None and nearby.infeasible == case.infeasible


def _in_other_units(problem: Problem, scenario: Scenario) -> Problem:
    if (scenario.gain, scenario.power, scenario.near_far) == (1, 1, 1):
        return problem
    link, given, gain, power = problem.link, problem.arguments, scenario.gain, scenario.power
    users = gain * np.geomspace(1.0, scenario.near_far, link.K)
    given["link"] = Link(
        link.H * users,
        np.multiply(link.G, gain),  # type: ignore[arg-type]
        np.multiply(link.F, users),  # type: ignore[arg-type]
        link.radar_power * power,
        link.user_noise * users**2 * power,
        link.radar_noise * gain**2 * power,
    )
    given |= {name: given[name] * power for name in ("budget", "peak") if name in given}
    if errors := given.get("errors"):
        given["errors"] = ErrorBounds(errors.h * users, errors.g * gain, errors.f * users)
    return problem.replace(**given)


def radar_draws(
    seed: int, *, M: int, rank: int, snr: float, theta: float, noise: float, pfa: float | None
) -> Iterator[Case]:
    """Cases whose J has this rank. P_D is kept away from 0 and 1, where every formula agrees."""
    sampler = _Sampler(seed)
    for _ in range(ATTEMPTS):
        factor = sampler.channel(M, rank)
        J = np.round(factor @ factor.conj().T, 4) * noise + 0.0
        case = solved(RadarProblem(J, snr, theta, noise, pfa))
        if case is not None and (pfa is None or 0.02 < case.value < 0.98):
            yield case
