"""The standard test vectors: which cases there are, and which mistakes each must catch."""

import functools
import itertools
import re
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from cicore.conformance.cases.scenarios import Scenario, draws, radar_draws
from cicore.conformance.diagnosis.mistakes import ABSOLUTE_TOLERANCE, MISSED_INFEASIBILITY, MISTAKES
from cicore.conformance.diagnosis.prediction import catches
from cicore.conformance.grading.accuracy import Accuracy
from cicore.exchange.cases import Case, formulation, maximised
from cicore.model.problems import PROBLEMS

Row = tuple[str, dict[str, Any], str]
"""A case's name, its scenario, and its tags. A tag is dropped for a formulation that cannot make that mistake."""

RELEASED = {
    "CIPowerMin": "ci_power",
    "CIInterferenceMin": "ci_interference",
    "CIRobustPowerMin": "ci_robust",
    "SDRPowerMin": "sdr_power",
    "SDRInterferenceMin": "sdr_interference",
    "SDRRobustPowerMin": "sdr_robust",
    "detection_probability": "detection",
    "crb": "crb",
}
"""The formulations of release 0.1.0, with the prefixes of their ids. Any other is set only when it is asked for."""
TRIES = 12
"""How many well-posed draws a case is chosen from, unless it was released."""
CLEARLY = Accuracy(1e-2)
"""A case earns a tag only if the mistake fails it at this tolerance."""

_UNEQUAL: dict[str, Any] = {"unequal_targets": True, "noise": "unequal"}
_COMMON: list[Row] = [
    ("single_user", {"N": 2, "K": 1, "M": 1, "offset": 1}, "sign conjugate-channel radar-interference-omitted"),
    ("active", {"offset": 1}, "w-for-x conjugate-symbols conjugate-answer inr-ignored budget-ignored error-radii"),
    ("slack", {"limit": "slack", "sinr": 20.0}, "conjugate-channel nominal-objective margin-for-sinr"),
    ("unequal_targets", {"unequal_targets": True, "sinr": 20.0}, "one-target db-as-linear"),
    ("scaled_noise", {"noise": "scaled", "order": 8}, "unit-noise"),
    ("unequal_noise", _UNEQUAL | {"offset": 0.3}, "unit-noise zero-forcing"),
    ("square", {"N": 3, "K": 3, "M": 1}, "conjugate-channel amplitude-for-power"),
    ("overloaded", {"N": 2, "K": 3, "M": 1, "sinr": 1.2, "limit": "slack"}, "radar-interference-omitted"),
    ("infeasible", {"N": 3, "K": 3, "M": 3, "limit": "harsh", "feasible": False}, "inr-ignored budget-ignored"),
    ("infeasible_overloaded", {"N": 2, "K": 4, "M": 1, "limit": "slack", "feasible": False}, ""),
    ("link_budget", {"noise": "scaled", "gain": 1e-6, "power": 0.1}, ABSOLUTE_TOLERANCE),
]
_LARGER: list[Row] = [
    ("paper_size", {"N": 8, "K": 4, "M": 4, "sinr": 100.0, "offset": 1}, "zero-forcing conjugate-channel"),
    ("crowded", {"N": 4, "K": 3, "M": 3}, "inr-ignored budget-ignored"),
    ("single_antenna", {"N": 1, "K": 1, "M": 1, "limit": "slack"}, "sign radar-interference-omitted"),
    ("real_channels", {"real": True, "order": 2}, "sign radar-interference-omitted"),
    ("low_target", {"sinr": 0.5}, "amplitude-for-power"),
    ("link_budget_near_far", _UNEQUAL | {"gain": 1e-5, "near_far": 0.01, "order": 8}, ABSOLUTE_TOLERANCE),
]
_LIMITS: list[Row] = [
    ("no_limit", {"limit": "none"}, "zero-forcing radar-interference-omitted"),
    ("null_space", {"limit": "null"}, "inr-ignored"),
]
_LARGER_LIMITS: list[Row] = [
    ("mixed_limits", {"N": 6, "K": 3, "M": 3, "limit": "mixed"}, "inr-ignored"),
    ("infeasible_null_space", {"N": 2, "K": 1, "M": 2, "limit": "null", "feasible": False}, "inr-ignored"),
]
_TWO_ANTENNAS: Row = ("two_antennas", {"N": 4, "M": 2, "unequal_targets": True}, "inr-ignored")
_BOUNDS: list[Row] = [
    ("exact_bound", {"unequal_targets": True}, "robust-bound"),
    ("paper_bound", {"bound": "paper"}, "inr-ignored error-radii"),
    ("paper_bound_8psk", _UNEQUAL | {"bound": "paper", "order": 8}, "tan-omitted"),
    ("paper_bound_infeasible", {"bound": "paper", "limit": "harsh", "feasible": False}, "inr-ignored"),
]
_RADAR: list[Row] = [
    ("no_interference", {"M": 3, "rank": 0, "snr": 1.2, "theta": 0.6}, "printed-noncentrality rmse-for-crb"),
    ("rank_one", {"M": 4, "rank": 1, "snr": 1.5, "theta": 0.6, "pfa": 1e-6}, "steering-sign interference-ignored"),
    ("full_rank", {"M": 4, "rank": 6, "snr": 2.0, "theta": -0.3}, "db-as-linear steering-sign"),
    ("scaled_noise", {"M": 3, "rank": 2, "snr": 2.0, "theta": 1.0, "noise": 0.25}, "unit-noise"),
    ("two_antennas", {"M": 2, "rank": 2, "snr": 4.0, "theta": 0.0}, "db-as-linear interference-ignored"),
    ("large_array", {"M": 8, "rank": 8, "snr": 1.5, "theta": -1.2, "pfa": 1e-8}, "steering-sign"),
]


def prefix(name: str) -> str:
    """How a formulation's ids begin, such as ci_sinr_max."""
    return RELEASED.get(name) or re.sub(r"(?=[A-Z][a-z])", "_", name).lower()


def rows_of(name: str) -> Iterator[Row]:
    if name not in PROBLEMS:
        yield from _RADAR
        return
    kind = PROBLEMS[name]
    if kind.semidefinite:  # those programs are slow, so the cases are few and small
        for title, scenario, tags in [*_COMMON, *_LIMITS, _TWO_ANTENNAS]:
            # Robust beamformers on a square channel have no freedom left to spare the radar.
            small = {"N": 2, "K": 2, "limit": "slack"} if title == "square" else {}
            yield title, {"N": 3, "K": 2, "M": 1} | scenario | small, tags
        return
    rows = _COMMON + _LARGER + (_LIMITS + _LARGER_LIMITS if "inr" in kind.fields else [])
    yield from (row for row in rows if row[1].get("feasible", True) or not maximised(kind))
    if kind.symbol_level:
        plainest = kind.objective == "power" and "errors" not in kind.fields
        for order in range(2, 17) if plainest else (2, 3, 4, 8, 16):
            tags = "sign" + " tan-omitted" * (order not in (2, 4)) + " sector-angle" * (order % 2 == 0 and order > 2)
            yield f"psk{order}", {"order": order, "offset": order % 3 / 2}, tags
    if "bound" in kind.fields:
        yield from _BOUNDS


def _catches(case: Case, tag: str) -> bool:
    if tag not in MISTAKES:
        return True
    if not MISTAKES[tag].concerns(case.problem):
        return False
    variant = MISTAKES[tag].variants(formulation(case.problem))[0]
    return bool(catches(variant, case, CLEARLY, claims=maximised(case.problem)))


def best_draw(candidates: Iterable[Case], aims: list[str], sought: set[str]) -> Case | None:
    """The first case that catches every mistake sought, or else the most. Its tags are the aims that it catches."""
    best: Case | None = None
    for case in candidates:
        tagged = replace(case, tags=tuple(aim for aim in aims if _catches(case, aim)))
        if best is None or len(tagged.tags) > len(best.tags):
            best = tagged
        if all(aim in best.tags or (aim in MISTAKES and not MISTAKES[aim].concerns(case.problem)) for aim in sought):
            break
    return best and replace(best, tags=best.tags + (MISSED_INFEASIBILITY,) * bool(best.infeasible))


@functools.cache
def standard_cases(name: str) -> tuple[Case, ...]:
    """One formulation's cases. Each is the best draw from a seed that its id fixes."""
    cases = []
    for title, scenario, words in rows_of(name):
        key = f"{prefix(name)}_{title}"
        seed, aims = zlib.crc32(key.encode()), words.split()
        if name in PROBLEMS:
            candidates = draws(Scenario(name, **scenario), seed)
        else:
            settings: dict[str, Any] = {"noise": 1.0, "pfa": 1e-3} | scenario | ({"pfa": None} if name == "crb" else {})
            candidates = radar_draws(seed, **settings)
        case = best_draw(itertools.islice(candidates, None if name in RELEASED else TRIES), aims, set(aims))
        if case is None:
            raise RuntimeError(f"no draw for {key} is well posed")
        cases.append(replace(case, id=key))
    return tuple(cases)
