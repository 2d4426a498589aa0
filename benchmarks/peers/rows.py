"""The rows of the tables: what is compared with what."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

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


def row(
    title: str, family: str, sizes: tuple[int, int, int], rivals: tuple[str, ...] = CONE_PEERS, ours: str = "cicore"
) -> Row:
    name = named(family, sizes)
    return Row(f"{title} {sizes}", (name, ours), tuple((name, rival) for rival in rivals))


def raytraced(title: str, name: str, rivals: tuple[str, ...]) -> Row:
    return Row(title, (name, "cicore"), tuple((name, rival) for rival in rivals))


BEYOND = {
    "max-min-inr": "Max-min",
    "16QAM": "16QAM",
    "robust-P4": "Robust P4",
    "peak": "P3, `peak`",
    "max-min-peak": "Max-min, `peak`",
    "P4-peak": "P4, `peak`",
}
ONE_STEP = tuple((named("P0", SMALL), peer) for peer in CONE_PEERS)
"""The conventional max-min problem is not convex. A peer would search for γ, and solve P0 at each step."""

PAPER = [
    *(row("P3", "independent", sizes) for sizes in (SMALL, LARGE)),
    row("P3", "independent", SMALL, ("QOCOGEN",)),
    row("P3", "independent", SMALL, ("CVXPY-parameters", "CVXPY-rebuilt")),
    row("P3, frame", "frame", MEDIUM),
    *(row("P8", "unlimited", sizes, ("DAQP",)) for sizes in (SMALL, LARGE)),
    *(row(name, name, SMALL) for name in ("P4", "P13", "P0", "P1")),
]
OTHER = [
    *(row(BEYOND[family], family, SMALL) for family in ("max-min-inr", "16QAM", "peak")),
    row("P0, `peak`", "P0-peak", SMALL),
    row("P3, `Ball`", "ball", SMALL),
    row("`CILeastSquares`", "least-squares", SMALL),
    *(
        Row(
            f"`CIMseMin` {SMALL}", (named("mse", SMALL), "cicore"), tuple((named("P8-of-mse", SMALL), p) for p in peers)
        )
        for peers in (CONE_PEERS, ("DAQP",))
    ),
    row("Max-min, `block`", "block", SMALL, ("Clarabel", "ECOS")),  # QOCO takes far longer over so large a cone
]
LONE = [
    row("P3", "independent", SMALL, ours="loop"),
    row("P3, `prepare`", "frame", SMALL, ours="prepare"),
    row("P8", "unlimited", SMALL, ("DAQP",), "loop"),
    row("P3, `Ball`", "ball", SMALL, ours="loop"),
    row("P3, `Ball`, `prepare`", "ball-frame", SMALL, ("loop",), "prepare"),
    row("P3, `Ball`, checker alone", "ball-frame", SMALL, ("loop",), "checker"),
    row("P0, `peak`", "P0-peak", (80, 40, 4), ()),
]
ROUTES = [
    row("P3, `conic`", "independent", SMALL, ("Clarabel",), "conic"),
    row("P11", "P11", SMALL, (), "sdr"),
    row("P3, `prove`", "independent", SMALL, (), "prove"),
    row("P3, `threads=2`", "threads", SMALL, ("cicore",), "two-threads"),
]
FURTHER = [
    row("P3", "independent", MEDIUM),
    row("P3", "independent", MEDIUM, ("QOCOGEN",)),
    *(row("P3, Fig. 6", "fig6", (12, K, 4)) for K in (2, 4, 8)),
    *(row("P3, frame", "frame", sizes) for sizes in (SMALL, LARGE)),
    raytraced("P3, ray-traced (16, 3, 3)", "raytraced-radar", CONE_PEERS),
    raytraced("P8, ray-traced (16, 3, 0)", "raytraced-users", ("DAQP",)),
    row("P3, `strict`", "strict", SMALL),
    row("P0", "P0", MEDIUM),
    *(row(BEYOND[family], family, SMALL) for family in ("robust-P4", "max-min-peak", "P4-peak")),
    *(row(title, family, LARGE) for family, title in BEYOND.items()),
    *(row("Max-min, no INR limit", "max-min", sizes) for sizes in (SMALL, LARGE)),
    Row(f"`SDRSinrMax` {SMALL}", (named("conventional", SMALL), "cicore"), ONE_STEP),
    row("P4, Fig. 7", "P4-fig7", SMALL),
    row("P1, Fig. 7", "P1-fig7", SMALL),
    row("P13, paper's bound", "P13-paper", SMALL),
    row("P3, one lone call", "independent", SMALL, FRESH_PEERS, "loop"),
    *(row("P3, one a call", "independent", sizes, ours="loop") for sizes in (MEDIUM, LARGE)),
    *(row(f"{name}, one a call", name, SMALL, ours="loop") for name in ("P4", "P13", "P0")),
    row("P8, `prepare`", "unlimited-frame", SMALL, ("DAQP",), "prepare"),
    row("P3, Algorithm 1", "independent", MEDIUM, ours="gradient-projection"),
    row("P11", "P11", (16, 8, 4), (), "sdr"),
    row("P0, `prove`", "P0", SMALL, (), "prove"),
]
TABLES = {
    "paper": ("The paper's problems, in batches", PAPER),
    "other": ("Other problems, in batches", OTHER),
    "lone": ("One problem a call", LONE),
    "routes": ("Other routes", ROUTES),
    "further": ("Further sizes and settings", FURTHER),
}
USUAL = ("paper", "other", "lone", "routes")
"""The tables of `docs/performance.md`."""


def entries(tables: Iterable[str]) -> Iterator[Entry]:
    """All that must be timed for these tables, with each scenario's solvers together."""
    found = dict.fromkeys(entry for name in tables for each in TABLES[name][1] for entry in (each.ours, *each.rivals))
    for name in dict.fromkeys(name for name, _ in found):
        yield from (entry for entry in found if entry[0] == name)
