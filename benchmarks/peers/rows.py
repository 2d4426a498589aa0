"""The rows of the tables: what is compared with what, and the ratio that cicore aims for."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from benchmarks.peers.scenarios import LARGE, MEDIUM, SMALL, named

CONE_PEERS = ("Clarabel", "ECOS", "QOCO")
FRESH_PEERS = ("Clarabel-fresh", "ECOS", "QOCO-fresh")
"""For a lone problem, which leaves a peer no earlier solver to update."""

Entry = tuple[str, str]
"""A scenario and a solver, which is one of `calls.CALLS` or a peer."""


@dataclass(frozen=True)
class Row:
    title: str
    ours: Entry
    rivals: tuple[Entry, ...]
    """The fastest of these is compared."""
    speedup: float | None = None
    """The target. Below 1, it is how much slower cicore may be."""
    share: float | None = None
    """The target for the share that the compiled method settles itself, or that `prove` encloses."""
    seconds: float | None = None
    """The target for cicore's own time."""


def row(
    title: str,
    family: str,
    sizes: tuple[int, int, int],
    speedup: float | None = None,
    rivals: tuple[str, ...] = CONE_PEERS,
    ours: str = "cicore",
    **targets: Any,
) -> Row:
    name = named(family, sizes)
    return Row(f"{title} {sizes}", (name, ours), tuple((name, rival) for rival in rivals), speedup, **targets)


def raytraced(title: str, name: str, speedup: float | None, rivals: tuple[str, ...]) -> Row:
    return Row(title, (name, "cicore"), tuple((name, rival) for rival in rivals), speedup)


P3_LOOP = named("independent", SMALL), "loop"
BEYOND = {"max-min-inr": "Max-min", "16QAM": "16QAM", "peak": "Peak", "robust-P4": "Robust P4"}
"""The problems that the paper does not have."""

TABLES = {
    "Batches": [
        *(row("P3", "independent", sizes, 60) for sizes in (SMALL, MEDIUM, LARGE)),
        row("P3", "independent", SMALL, 35, ("QOCOGEN",)),
        row("P3", "independent", SMALL, None, ("CVXPY-parameters", "CVXPY-rebuilt")),
        row("P3, frame", "frame", MEDIUM, 50),
        *(row("P8", "unlimited", sizes, 6, ("DAQP",)) for sizes in (SMALL, LARGE)),
        raytraced("P8, ray-traced (16, 3, 0)", "raytraced-users", 6, ("DAQP",)),
        row("P4", "P4", SMALL, 5),
        row("P13", "P13", SMALL, 5),
        row("P0", "P0", SMALL, 10),
        row("P1", "P1", SMALL, 10),
        *(row(title, family, sizes, 20, share=0.99) for family, title in BEYOND.items() for sizes in (SMALL, LARGE)),
    ],
    "One problem a call": [
        row("P3", "independent", SMALL, 2, ours="loop"),
        row("P8", "unlimited", SMALL, None, ("DAQP",), "loop"),
        *(Row(f"{name} {SMALL}", (named(name, SMALL), "loop"), (P3_LOOP,), 1 / 1.5) for name in ("P0", "P4", "P13")),
        row("P3, `prepare`", "frame", SMALL, 8, ours="prepare"),
    ],
    "Other routes": [
        row("P3, `conic`", "independent", SMALL, 1 / 3, ("Clarabel",), "conic"),
        row("P3, Algorithm 1", "independent", MEDIUM, ours="gradient-projection"),
        row("P3, `prove`", "independent", SMALL, None, (), "prove", share=0.99, seconds=0.01),
        row("P3, `threads=2`", "threads", SMALL, 1.6, ("cicore",), "two-threads"),
    ],
    "Further sizes and settings": [
        row("P3", "independent", MEDIUM, None, ("QOCOGEN",)),
        *(row("P3, Fig. 6", "fig6", (12, K, 4)) for K in (2, 4, 8)),
        row("P3, frame", "frame", SMALL),
        row("P3, frame", "frame", LARGE, 50),
        raytraced("P3, ray-traced (16, 3, 3)", "raytraced-radar", None, CONE_PEERS),
        row("P0", "P0", MEDIUM),
        *(row("Max-min, no INR limit", "max-min", sizes, 20, share=0.99) for sizes in (SMALL, LARGE)),
        row("P4, Fig. 7", "P4-fig7", SMALL, 5),
        row("P1, Fig. 7", "P1-fig7", SMALL, 10),
        row("P13, paper's bound", "P13-paper", SMALL, 5),
        row("P3, one lone call", "independent", SMALL, 1, FRESH_PEERS, "loop"),
        *(row("P3, one a call", "independent", sizes, 1, ours="loop") for sizes in (MEDIUM, LARGE)),
        row("P0, `prove`", "P0", SMALL, None, (), "prove", share=0.99, seconds=0.01),
    ],
}


def entries() -> Iterator[Entry]:
    """All that must be timed, with each scenario's solvers together."""
    found = dict.fromkeys(entry for rows in TABLES.values() for each in rows for entry in (each.ours, *each.rivals))
    for name in dict.fromkeys(name for name, _ in found):
        yield from (entry for entry in found if entry[0] == name)
