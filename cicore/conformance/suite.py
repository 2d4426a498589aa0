"""The standard test vectors: which cases there are, and which mistakes each must catch."""

import functools
import zlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from cicore.conformance.diagnosis import catches
from cicore.conformance.mistakes import ABSOLUTE_TOLERANCE, MISSED_INFEASIBILITY, MISTAKES
from cicore.conformance.scenarios import Scenario, draws, radar_draws
from cicore.conformance.scoring import Accuracy
from cicore.exchange.cases import FORMULATIONS, PRECODERS, Case

Row = tuple[str, dict[str, Any], str]
"""A case's name, its scenario, and its tags. A tag is dropped for a formulation that cannot make that mistake."""

PREFIXES = {
    "CIPowerMin": "ci_power",
    "CIInterferenceMin": "ci_interference",
    "CIRobustPowerMin": "ci_robust",
    "SDRPowerMin": "sdr_power",
    "SDRInterferenceMin": "sdr_interference",
    "SDRRobustPowerMin": "sdr_robust",
    "detection_probability": "detection",
    "crb": "crb",
}
CLEARLY = Accuracy(1e-2)
"""A case earns a tag only if the mistake fails it at this tolerance."""

_UNEQUAL: dict[str, Any] = {"unequal_targets": True, "noise": "unequal"}
_COMMON: list[Row] = [
    ("single_user", {"N": 2, "K": 1, "M": 1, "offset": 1}, "sign conjugate-channel radar-interference-omitted"),
    ("active", {"offset": 1}, "w-for-x conjugate-symbols conjugate-answer inr-ignored budget-ignored error-radii"),
    ("slack", {"limit": "slack", "sinr": 20.0}, "conjugate-channel"),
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


def _rows(name: str) -> Iterator[Row]:
    if name not in PRECODERS:
        yield from _RADAR
        return
    kind = PRECODERS[name]
    if name == "SDRRobustPowerMin":  # semidefinite programs are slow, so these are few and small
        for title, scenario, tags in [*_COMMON, *_LIMITS[:2], _TWO_ANTENNAS]:
            # Robust beamformers on a square channel have no freedom left to spare the radar.
            small = {"N": 2, "K": 2, "limit": "slack"} if title == "square" else {}
            yield title, {"N": 3, "K": 2, "M": 1} | scenario | small, tags
        return
    yield from _COMMON + _LARGER + (_LIMITS if kind.objective == "power" else [])
    if kind.symbol_level:
        for order in range(2, 17) if name == "CIPowerMin" else (2, 3, 4, 8, 16):
            tags = "sign" + " tan-omitted" * (order not in (2, 4)) + " sector-angle" * (order % 2 == 0 and order > 2)
            yield f"psk{order}", {"order": order, "offset": order % 3 / 2}, tags
    if name == "CIRobustPowerMin":
        yield from _BOUNDS


def _catches(case: Case, tag: str, name: str) -> bool:
    return bool(catches(MISTAKES[tag].variants(name)[0], case, CLEARLY))


@functools.cache
def standard_cases(name: str) -> tuple[Case, ...]:
    """One formulation's cases. Each is the first draw, from a seed that its id fixes, to earn all its tags."""
    cases = []
    for title, scenario, words in _rows(name):
        key = f"{PREFIXES[name]}_{title}"
        seed = zlib.crc32(key.encode())
        tags = tuple(tag for tag in words.split() if tag == ABSOLUTE_TOLERANCE or MISTAKES[tag].variants(name))
        if name in PRECODERS:
            candidates = draws(Scenario(name, **scenario), seed)
        else:
            settings: dict[str, Any] = {"noise": 1.0, "pfa": 1e-3} | scenario | ({"pfa": None} if name == "crb" else {})
            candidates = radar_draws(seed, **settings)
        case = next(
            (c for c in candidates if all(_catches(c, tag, name) for tag in tags if tag != ABSOLUTE_TOLERANCE)), None
        )
        if case is None:
            raise RuntimeError(f"no draw for {key} is well posed and catches {', '.join(tags)}")
        cases.append(replace(case, id=key, tags=tags + (MISSED_INFEASIBILITY,) * case.infeasible))
    return tuple(cases)


def all_cases() -> list[Case]:
    """Every fixed test vector, the opt-in ones included. Each has an `id`, a `problem` and its optimal `value`."""
    return [case for name in FORMULATIONS for case in standard_cases(name)]
