"""Drawing well-posed problems, for the test vectors and for the conformance properties alike.

Well posed means that a feasible problem needs moderate power and stays feasible when its targets rise by
a tenth, and that an infeasible one stays so when they fall by a fifth. A right solver has no excuse there.
"""

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cicore.arrays import Array, column_power
from cicore.conformance.cases.modulations import Modulation, points
from cicore.conformance.diagnosis.evidence import antenna_power
from cicore.conformance.grading.references import solved
from cicore.exchange.cases import Case, RadarProblem, maximised
from cicore.model.link import Link
from cicore.model.metrics import achieved_inr
from cicore.model.problems import PROBLEMS, CIPowerMin, CIRobustPowerMin, ErrorBounds, Problem, SDRPowerMin

ATTEMPTS = 400
MOST_POWER = 100.0
"""The most that a well-posed problem needs, in multiples of what its users would take one at a time."""
LEAST_GAMMA = 0.05
"""The least optimum of a well-posed maximisation."""
LEAST_DISTANCE = 0.05
"""The least optimum of well-posed least squares, over the power of an entry of the target."""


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
    strict: bool = False
    frame: int = 0
    """How many vectors share the budget, if it is a frame's."""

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


Solver = Callable[[Problem], Case | None]


def draws(scenario: Scenario, seed: int, *, compiled: bool = False, attempts: int = ATTEMPTS) -> Iterator[Case]:
    """The well-posed cases among a fixed number of random attempts at a scenario."""
    sampler, solve = _Sampler(seed), functools.partial(solved, compiled=compiled)
    for _ in range(attempts):
        problem = _attempt(scenario, sampler, solve)
        case = None if problem is None else solve(problem)
        if problem is None or case is None or scenario.feasible == case.infeasible:
            continue
        if _well_posed(problem, case, scenario, solve):
            converted = _in_other_units(problem, scenario)
            if converted is not problem and (case := solve(converted)) is None:
                raise RuntimeError(f"cicore solved {scenario} with seed {seed} only before its change of units")
            yield replace(case, extreme=scenario.extreme)


def sketch(scenario: Scenario) -> Problem:
    """A problem of the scenario's kind and sizes, with generous limits. Nothing is solved, so it takes no time."""

    def guess(problem: Problem) -> Case:
        return Case(problem, np.full(problem.answer_shape, 100.0), None, 1e4 * scenario.N, 0.0)

    problem = _attempt(scenario, _Sampler(0), guess)
    assert problem is not None
    return problem


def _attempt(scenario: Scenario, sampler: _Sampler, solve: Solver) -> Problem | None:
    kind: Any = PROBLEMS[scenario.formulation]
    link = _link(scenario, sampler)
    given: dict[str, Any] = {"sinr": sampler.around(scenario.sinr, link.K, scenario.unequal_targets)}
    given |= _symbols(scenario, sampler) if kind.symbol_level else {}

    # Limits and budgets are set against what the users would take if nothing held them back.
    free = _least_power(CIPowerMin if kind.symbol_level else SDRPowerMin, link, given, solve)
    if free is None or (free.infeasible and (scenario.feasible or maximised(kind))):
        return None
    # At γ = 1, a root or a square of γ would go unseen.
    factor = 4.0 if maximised(kind) else {"active": 1.3, "mixed": 2.0, "harsh": 0.7}.get(scenario.limit, 30.0)
    if "inr" in kind.fields:
        design = {"x" if kind.symbol_level else "beamformers": free.point}
        heard = np.full(link.M, 10.0) if free.infeasible else achieved_inr(link, **design).reshape(-1, link.M).max(0)
        given["inr"] = _limits(scenario, heard * (factor if maximised(kind) else 1.0))
    if "errors" in kind.fields:
        given["errors"] = _errors(scenario, sampler, free.problem, given.get("inr"))
    if "budget" in kind.fields:
        if "errors" in given and (free := _least_power(CIRobustPowerMin, link, given, solve)) is None:
            return None
        power = 10.0 if free.infeasible else free.value
        given["budget"] = float(_short(factor * power))
        if "target" in kind.fields:  # stronger than an active budget allows
            waveform = np.sqrt(2 * power / link.N) * sampler.channel(scenario.frame or 1, link.N, scenario.real)
            given["target"] = (_short(waveform.real) + 1j * _short(waveform.imag))[... if scenario.frame else 0]
    if "bound" in kind.fields:
        given["bound"] = scenario.bound
    problem: Problem = kind(link, **given, **{"block": True} if scenario.frame else {})
    return _with_peak(problem, scenario, sampler, solve) if scenario.peak else problem


def _link(scenario: Scenario, sampler: _Sampler) -> Link:
    N, K, M = scenario.N, scenario.K, scenario.M
    H, G, F = (sampler.channel(*shape, scenario.real) for shape in ((N, K), (N, M), (M, K)))
    if scenario.separation != 1:
        H[:, 1:] = H[:, :1] + scenario.separation * H[:, 1:]
    if scenario.correlation:
        independent = math.sqrt(1 - scenario.correlation**2)
        H[:, 1:] = np.round(scenario.correlation * H[:, :1] + independent * H[:, 1:], 3)
    scaled = scenario.noise != "unit"
    radar_power, radar_noise = (sampler.around(centre, 1)[0] if scaled else 1.0 for centre in (0.4, 2.5))
    user_noise = sampler.around(
        {"unit": 1.0, "scaled": 3.0, "unequal": 0.4}[scenario.noise], K, scenario.noise == "unequal"
    )
    if not scenario.radar:
        F, radar_power = np.zeros_like(F), 0.0
    return Link(H, G, F, radar_power, user_noise, radar_noise)


def _symbols(scenario: Scenario, sampler: _Sampler) -> dict[str, Any]:
    shape = (scenario.frame, scenario.K) if scenario.frame else scenario.K
    if isinstance(scenario.order, str):
        alphabet = points(scenario.order)
        return {"symbols": alphabet[sampler.state.randint(len(alphabet), size=shape)], "constellation": alphabet}
    phases = (2 * sampler.state.randint(scenario.order, size=shape) + scenario.offset) * (math.pi / scenario.order)
    strict = {"strict": True} if scenario.strict else {}
    return {"symbols": np.round(np.exp(1j * phases), 15) + 0j, "order": scenario.order} | strict


def _least_power(kind: Any, link: Link, given: dict[str, Any], solve: Solver) -> Case | None:
    """For a frame, it has the points of all the vectors, and their mean power."""
    problem = kind(link, **given)
    if not problem.batch_shape:
        return solve(problem)
    each: list[Any] = [solve(problem[place]) for place in range(problem.batch_shape[0])]
    if None in each:
        return None
    power = float(np.mean([case.value for case in each]))
    return Case(problem, np.array([case.point for case in each]) if power < math.inf else None, None, power, power)


def _errors(scenario: Scenario, sampler: _Sampler, nominal: Any, inr: Array | None) -> ErrorBounds:
    """With no limit to meet, G's errors are larger, since small ones would hardly move the answer."""
    centres = ((0.03, scenario.K), (0.3 if inr is None else 0.01, scenario.M), (0.1, scenario.K))
    h, g, f = (sampler.around(centre, count, scenario.unequal_targets) for centre, count in centres)
    # An uncertain channel has no null space, and cannot hold a symbol to a line or a point.
    h = h * ~nominal._regions.rows().equality.any(-1).reshape(-1, scenario.K).any(0) if nominal.symbol_level else h
    return ErrorBounds(h, g * scenario.radar * (True if inr is None else inr != 0), f * scenario.radar)


def _with_peak(problem: Problem, scenario: Scenario, sampler: _Sampler, solve: Solver) -> Problem | None:
    if (unlimited := solve(problem)) is None:
        return None
    loudest = 10.0 if unlimited.point is None else antenna_power(problem, unlimited.point).max()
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


def _well_posed(problem: Problem, case: Case, scenario: Scenario, solve: Solver) -> bool:
    if case.point is not None and scenario.separation == 1:
        alone = np.sum(problem.sinr * problem.link.effective_noise / column_power(problem.link.H))
        needed = case.value if problem.objective == "power" else problem.arguments["budget"] / 30
        if needed > MOST_POWER * alone:
            return False
    if "target" in problem.arguments and case.value < LEAST_DISTANCE * np.mean(
        np.abs(problem.arguments["target"]) ** 2
    ):
        return False
    if maximised(problem):
        return bool(case.value > LEAST_GAMMA)
    nearby = solve(problem.replace(sinr=problem.sinr * (0.8 if case.infeasible else 1.1)))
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
    given |= {"target": given["target"] * math.sqrt(power)} if "target" in given else {}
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
