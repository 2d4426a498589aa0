"""How each figure is measured and drawn, by its name."""

from collections.abc import Mapping
from types import MappingProxyType

from cicore.experiments.figures import algorithm, angle_error, detection, power, robust, symbol_errors
from cicore.experiments.study import Study, StudyPart

STUDIES: dict[str, Study] = {
    "3": power.AGAINST_SINR,
    "4": power.AGAINST_INR,
    "5": algorithm.ACCURACY,
    "6": algorithm.TIME,
    "7": detection.AGAINST_SNR,
    "8": detection.AGAINST_SINR,
    "9": angle_error.AGAINST_SINR,
    "10": robust.AGAINST_BOUND,
    "11": robust.AGAINST_SINR,
    "ser": symbol_errors.AGAINST_POWER,
    "bounds": robust.BOUNDS,
}

FIGURES: Mapping[str, str] = MappingProxyType({name: study.title for name, study in STUDIES.items()})
"""Each figure's title by its name: the paper's number, or a word for the two that it lacks."""


def parts_of(figure: str) -> dict[str, StudyPart]:
    """A figure's parts, by the names of their tasks: "10" for the first, and then such as "10-wider"."""
    study = STUDIES[figure]
    return {figure: study} | {f"{figure}-{name}": part for name, part in study.more.items()}
