"""The instances on which everybody is timed, and the ratio that cicore aims for on each."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

import cicore
from cicore import from_db

RAYTRACED = Path(__file__).resolve().parents[3] / "shared" / "data" / "raytraced_K3_N16.mat"
CONE_PEERS = ("Clarabel", "ECOS", "QOCO", "CVXPY-parameters", "CVXPY-rebuilt")
FRESH_PEERS = ("Clarabel", "ECOS", "QOCO", "CVXPY-rebuilt")

Channels = tuple[Any, ...]
"""The plain arrays H, G and F."""


@dataclass(frozen=True)
class Scenario:
    name: str
    title: str
    channels: Callable[[], Channels]
    kind: type[cicore.Problem]
    settings: dict[str, Any]
    size: int
    """How many problems cicore solves."""
    sample: int
    """How many of them, from the first on, a directly called cone solver takes."""
    target: float | None = None
    peers: tuple[str, ...] = CONE_PEERS
    reuse: bool = True
    """Whether a peer may keep its solver from one problem to the next."""
    one_by_one: bool = False
    """Whether cicore gets a call for each problem, instead of one for the batch."""
    ours: dict[str, dict[str, Any]] = field(default_factory=lambda: {"cicore": {}})
    """Options of `cicore.solve`, by row. The first row is the one compared with the fastest of the others."""

    def inputs(self) -> tuple[Channels, tuple[Any, ...]]:
        """What a user starts from: the channels and, for a CI problem, QPSK symbols."""
        channels = self.channels()
        shape = (self.size, channels[0].shape[-1])
        return channels, (cicore.random_symbols(4, shape, seed=2),) if self.kind.symbol_level else ()

    def problem(self, channels: Channels, symbols: tuple[Any, ...]) -> cicore.Problem:
        return self.kind(cicore.Link(*channels), *symbols, **self.settings)


def rayleigh(sizes: tuple[int, int, int], batch: int | tuple[()]) -> Channels:
    link = cicore.rayleigh(*sizes, batch, seed=1)
    return link.H, link.G, link.F


def raytraced(radar: bool) -> Channels:
    """5,000 channels at (16, 3). The radar's three antennas are the users of the sample half the file away."""
    H = np.ascontiguousarray(scipy.io.loadmat(RAYTRACED)["H_mu_test"].mT)
    return (H, np.roll(H, len(H) // 2, axis=0)) if radar else (H,)


P3 = {"order": 4, "sinr": from_db(20), "inr": from_db(5)}
P8 = {"order": 4, "sinr": from_db(20)}
SMALL, MEDIUM, LARGE = (8, 4, 4), (12, 6, 4), (64, 16, 8)


def drawn(
    family: str,
    title: str,
    sizes: tuple[int, int, int],
    kind: type[cicore.Problem] = cicore.CIPowerMin,
    settings: dict[str, Any] = P3,
    *,
    size: int | None = None,
    shared: bool = False,
    **rest: Any,
) -> Scenario:
    """A scenario on Rayleigh channels: one for each problem, or one that is `shared` by all."""
    size = size or (2000 if sizes == LARGE else 10_000)
    sample = 30 if sizes == LARGE else 200 if kind.symbol_level else 60
    channels = partial(rayleigh, sizes, () if shared else size)
    name = f"{family}-{'x'.join(map(str, sizes))}"
    return Scenario(name, f"{title} {sizes}", channels, kind, settings, size, sample, **rest)


def _scenarios() -> list[Scenario]:
    found = [drawn("independent", "P3, independent", sizes, target=25) for sizes in (SMALL, MEDIUM, LARGE)]
    for sizes, target in ((SMALL, None), (MEDIUM, 50), (LARGE, 50)):
        found.append(drawn("frame", "P3, frame of 1,000", sizes, size=1000, shared=True, target=target))
    for sizes, size in ((SMALL, 200), (MEDIUM, 200), (LARGE, 30)):
        # A lone problem leaves a peer no earlier solver to update. In a loop over problems it has one.
        calls = {"size": size, "one_by_one": True, "target": 1}
        found.append(drawn("single", "P3, one lone call", sizes, peers=FRESH_PEERS, reuse=False, **calls))
        found.append(drawn("loop", "P3, a loop of calls", sizes, peers=CONE_PEERS[:4], **calls))
    ours = {"cicore": {}, "cicore-Algorithm-1": {"method": "gradient-projection"}}
    found += [drawn("fig6", "P3, Fig. 6", (12, K, 4), size=2000, ours=ours) for K in (2, 4, 6, 8)]
    found.append(drawn("fig6-P0", "P0, Fig. 6", MEDIUM, cicore.SDRPowerMin, without_order(P3), size=1000))

    for name, title, radar, limit in (
        ("raytraced-users", "P8, ray-traced (16, 3, 0)", False, {}),
        ("raytraced-radar", "P3, ray-traced (16, 3, 3)", True, {"inr": 1.0}),
    ):
        settings, peers = {"order": 4, "sinr": from_db(10)} | limit, CONE_PEERS if radar else (*CONE_PEERS, "DAQP")
        channels = partial(raytraced, radar)
        found.append(Scenario(name, title, channels, cicore.CIPowerMin, settings, 5000, 200, peers=peers))
    peers = ("Clarabel", "ECOS", "QOCO", "DAQP")
    found += [drawn("unlimited", "P8, no INR limit", sizes, settings=P8, peers=peers) for sizes in (SMALL, LARGE)]

    for name, title, dbm in (("fig7", "Fig. 7", 24), ("ample", "28 dBm", 28)):
        settings = {"order": 4, "sinr": from_db(18), "budget": from_db(dbm)}
        found.append(drawn(f"P4-{name}", f"P4, {title}", SMALL, cicore.CIInterferenceMin, settings, target=5))
        kind, settings = cicore.SDRInterferenceMin, without_order(settings)
        found.append(drawn(f"P1-{name}", f"P1, {title}", SMALL, kind, settings, size=2000, target=10))
    errors = cicore.ErrorBounds(*[np.sqrt(2e-4)] * 3)
    for bound in ("exact", "paper"):  # Fig. 11, at a SINR where most draws are feasible under either bound
        settings = {"order": 4, "sinr": from_db(20), "inr": from_db(25), "errors": errors, "bound": bound}
        found.append(drawn(f"P13-{bound}", f"P13, {bound} bound", SMALL, cicore.CIRobustPowerMin, settings, target=5))
    found.append(drawn("P0", "P0", SMALL, cicore.SDRPowerMin, without_order(P3), size=2000, target=10))

    ours = {"cicore-2-threads": {"threads": 2}, "cicore-1-thread": {"threads": 1}}
    for sizes, size in ((SMALL, 100_000), (LARGE, 5000)):
        found.append(drawn("threads", "P3, two threads", sizes, size=size, target=1.6, peers=(), ours=ours))
    return found


def without_order(settings: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in settings.items() if name != "order"}


SCENARIOS = {scenario.name: scenario for scenario in _scenarios()}
