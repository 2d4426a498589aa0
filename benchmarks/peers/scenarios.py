"""The instances on which everybody is timed."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

import cicore
from cicore import from_db
from cicore.model.problems import PROBLEMS

DATA = Path(os.environ.get("CICORE_DATA") or Path(__file__).resolve().parents[3] / "shared" / "data")
RAYTRACED = DATA / "raytraced_K3_N16.mat"
SMALL, MEDIUM, LARGE = (8, 4, 4), (12, 6, 4), (64, 16, 8)

FRAME = 32
"""The symbol vectors that share a budget, with `block`."""

Arrays = tuple[Any, ...]


@dataclass(frozen=True)
class Scenario:
    channels: Callable[[], Arrays]
    """Gives the plain arrays H, G and F."""
    kind: str
    settings: dict[str, Any]
    size: int
    """How many problems make cicore's batch."""
    sample: int
    """How many of them, from the first on, a directly called cone solver takes."""

    def inputs(self) -> tuple[Arrays, Arrays]:
        """What a user starts from: the channels and, for a CI problem, the symbols."""
        channels = self.channels()
        if not PROBLEMS[self.kind].symbol_level:
            return channels, ()
        alphabet = self.settings.get("order", self.settings.get("constellation"))
        frame = (FRAME,) * ("block" in self.settings)
        symbols = cicore.random_symbols(alphabet, (self.size, *frame, channels[0].shape[-1]), seed=2)
        return tuple(each[:, None] if frame else each for each in channels), (symbols,)

    def problem(self, channels: Arrays, symbols: Arrays) -> cicore.Problem:
        return PROBLEMS[self.kind](cicore.Link(*channels), *symbols, **self.settings)


def rayleigh(sizes: tuple[int, int, int], batch: int | tuple[()]) -> Arrays:
    link = cicore.rayleigh(*sizes, batch, seed=1)
    return link.H, link.G, link.F


def raytraced(radar: bool) -> Arrays:
    """5,000 channels at (16, 3). The radar's three antennas are the users of the sample half the file away."""
    H = np.ascontiguousarray(scipy.io.loadmat(RAYTRACED)["H_mu_test"].mT)
    return (H, np.roll(H, len(H) // 2, axis=0)) if radar else (H,)


def stacked(sizes: tuple[int, int, int], batch: int, budget: float) -> Arrays:
    """`CIMseMin` with a budget P alone is P8, at thresholds of 1, on H with √(σ²/P)·I under it. Peers get that."""
    link = cicore.Link(*rayleigh(sizes, batch))
    weight = np.sqrt(link.effective_noise.sum(-1) / budget)
    return (np.concatenate([link.H, weight[:, None, None] * np.eye(link.K)], -2),)


def named(family: str, sizes: tuple[int, int, int]) -> str:
    return f"{family}-{'x'.join(map(str, sizes))}"


def drawn(
    family: str, kind: str, settings: dict[str, Any], *sizes: tuple[int, int, int], size: int = 0, shared: bool = False
) -> dict[str, Scenario]:
    """A scenario at each of the sizes, on Rayleigh channels: one for each problem, or one that is `shared` by all."""
    found = {}
    for each in sizes:
        count = size or (2000 if each == LARGE else 10_000)
        sample = 20 if each == LARGE else 150 if PROBLEMS[kind].symbol_level else 40
        count, sample = (count // FRAME, 5) if "block" in settings else (count, min(sample, count))
        found[named(family, each)] = Scenario(
            partial(rayleigh, each, () if shared else count), kind, settings, count, sample
        )
    return found


QPSK = {"order": 4}
P0 = {"sinr": from_db(20), "inr": from_db(5)}
P3 = QPSK | P0
FIG_7, AMPLE = ({"sinr": from_db(18), "budget": from_db(dbm)} for dbm in (24, 28))
ERRORS = {"errors": cicore.ErrorBounds(*[np.sqrt(2e-4)] * 3)}
P11 = ERRORS | {"sinr": from_db(20), "inr": from_db(25)}  # Fig. 11, where most draws are feasible
P13 = QPSK | P11
MAX_MIN = QPSK | {"budget": from_db(24), "inr": from_db(5)}
MSE_BUDGET = from_db(24)
CHIRP = 10 * np.exp(1j * np.pi * np.arange(8) ** 2 / 8)
BALL = P3 | {"subject_to": [cicore.Ball(55.0, CHIRP)]}

SCENARIOS = {
    **drawn("independent", "CIPowerMin", P3, SMALL, MEDIUM, LARGE),
    **drawn("frame", "CIPowerMin", P3, SMALL, MEDIUM, LARGE, size=1000, shared=True),
    **drawn("fig6", "CIPowerMin", P3, (12, 2, 4), (12, 4, 4), (12, 8, 4), size=2000),
    **drawn("threads", "CIPowerMin", P3, SMALL, size=100_000),
    **drawn("unlimited", "CIPowerMin", QPSK | {"sinr": from_db(20)}, SMALL, LARGE),
    "raytraced-users": Scenario(partial(raytraced, False), "CIPowerMin", QPSK | {"sinr": 10.0}, 5000, 150),
    "raytraced-radar": Scenario(partial(raytraced, True), "CIPowerMin", QPSK | {"sinr": 10.0, "inr": 1.0}, 5000, 150),
    **drawn("P4-fig7", "CIInterferenceMin", QPSK | FIG_7, SMALL),
    **drawn("P4", "CIInterferenceMin", QPSK | AMPLE, SMALL),
    **drawn("P13", "CIRobustPowerMin", P13, SMALL),
    **drawn("P13-paper", "CIRobustPowerMin", P13 | {"bound": "paper"}, SMALL),
    **drawn("P0", "SDRPowerMin", P0, SMALL, MEDIUM, size=2000),
    **drawn("P0-peak", "SDRPowerMin", P0 | {"peak": 1000.0}, SMALL, size=500),  # which P0 passes in 2 draws of 5
    **drawn("P0-peak", "SDRPowerMin", P0 | {"peak": 9.0}, (80, 40, 4), size=1),  # 1.2 times an even share
    **drawn("P11", "SDRRobustPowerMin", P11, SMALL, size=5),
    **drawn("P11", "SDRRobustPowerMin", P11, (16, 8, 4), size=1),
    **drawn("P1-fig7", "SDRInterferenceMin", FIG_7, SMALL, size=2000),
    **drawn("P1", "SDRInterferenceMin", AMPLE, SMALL, size=2000),
    **drawn("max-min", "CISinrMax", QPSK | {"budget": from_db(24)}, SMALL, LARGE),
    **drawn("max-min-inr", "CISinrMax", MAX_MIN, SMALL, LARGE),
    **drawn("16QAM", "CIPowerMin", P0 | {"constellation": cicore.qam(16)}, SMALL, LARGE),
    **drawn("peak", "CIPowerMin", P3 | {"peak": 600.0}, SMALL),  # which the optimum of P3 passes in 2 draws of 5
    **drawn("peak", "CIPowerMin", P3 | {"peak": 16.0}, LARGE),  # which it nearly always passes
    **drawn("peak", "CIPowerMin", P3 | {"peak": 1.0}, (192, 16, 8)),  # about twice an even share
    **drawn("robust-P4", "CIRobustInterferenceMin", QPSK | AMPLE | ERRORS, SMALL, LARGE),
    **drawn("max-min-peak", "CISinrMax", MAX_MIN | {"peak": 1.5 * from_db(24) / 8}, SMALL),  # 1.5 times an even share
    **drawn("max-min-peak", "CISinrMax", MAX_MIN | {"peak": 1.5 * from_db(24) / 64}, LARGE, size=500),
    **drawn("P4-peak", "CIInterferenceMin", QPSK | AMPLE | {"peak": 1.5 * from_db(28) / 8}, SMALL),
    **drawn("P4-peak", "CIInterferenceMin", QPSK | AMPLE | {"peak": 1.5 * from_db(28) / 64}, LARGE, size=500),
    **drawn("unlimited-frame", "CIPowerMin", QPSK | {"sinr": from_db(20)}, SMALL, size=1000, shared=True),
    **drawn("ball", "CIPowerMin", BALL, SMALL),
    **drawn("ball-frame", "CIPowerMin", BALL, SMALL, size=50, shared=True),
    **drawn("least-squares", "CILeastSquares", P3 | {"target": CHIRP}, SMALL),
    **drawn("mse", "CIMseMin", QPSK | {"budget": MSE_BUDGET}, SMALL),
    named("P8-of-mse", SMALL): Scenario(
        partial(stacked, SMALL, 10_000, MSE_BUDGET), "CIPowerMin", QPSK | {"sinr": 1.0}, 10_000, 150
    ),
    **drawn("strict", "CIPowerMin", P3 | {"strict": True}, SMALL),
    **drawn("block", "CISinrMax", MAX_MIN | {"block": True}, SMALL),
    **drawn("conventional", "SDRSinrMax", {"budget": from_db(28), "inr": from_db(5)}, SMALL, size=2000),
}
