"""Seeded problems, skipping, and warming the compile cache.

Whoever changes what a benchmark measures, here or in its class, raises that class's `version`.
"""

import contextlib
import functools
import warnings

from asv_runner.benchmarks.mark import SkipNotImplemented

import cicore

PAPER = (8, 4, 4)
KINDS = {
    "P0": "SDRPowerMin",
    "P1": "SDRInterferenceMin",
    "P3": "CIPowerMin",
    "P4": "CIInterferenceMin",
    "P8": "CIPowerMin",
    "P11": "SDRRobustPowerMin",
    "P13-exact": "CIRobustPowerMin",
    "P13-paper": "CIRobustPowerMin",
}
COMPILED = {label: "duality" if label in ("P0", "P1") else "newton" for label in KINDS if label != "P11"}

METHOD_BATCHES = {f"{label} {method}": 2000 if method == "newton" else 500 for label, method in COMPILED.items()}
METHOD_BATCHES |= {f"{label} conic": 10 for label in COMPILED if label != "P8"}
METHOD_BATCHES |= {"P3 gradient-projection": 10, "P0 sdr": 1, "P1 sdr": 1, "P11 sdr": 1}
"""Every problem with every one of its methods, and how many members make its batch."""


def public(name):
    if not hasattr(cicore, name):
        raise SkipNotImplemented(f"this commit has no cicore.{name}")
    return getattr(cicore, name)


def solve(problem, method="auto", **options):
    """`cicore.solve`, which skips the benchmark if this commit does not have the method yet."""
    if method != "auto" and method not in public("methods")(problem):
        raise SkipNotImplemented(f"this commit has no method {method}")
    try:
        return public("solve")(problem, method, **options)
    except ModuleNotFoundError as error:
        if not (error.name or "").startswith("cicore."):
            raise
        raise SkipNotImplemented(f"this commit has no {error.name}") from error


def draw(sizes, batch, shared=False):
    """Plain arrays H, G, F and QPSK symbols. With `shared` they are a frame on one channel."""
    link = public("rayleigh")(*sizes, () if shared else batch, seed=1)
    return link.H, link.G, link.F, public("random_symbols")(4, (batch, sizes[1]), seed=2)


def build(label, H, G, F, symbols):
    """One of the paper's problems at the settings of its figures: 5, 7 or 11."""
    kind, link, db = public(KINDS[label]), public("Link")(H, G, F), public("from_db")
    if label in ("P1", "P4"):
        settings = {"sinr": db(18), "budget": db(24)}
    elif label in ("P0", "P3", "P8"):
        settings = {"sinr": db(20), "inr": float("inf") if label == "P8" else db(5)}
    else:
        settings = {"sinr": db(20), "inr": db(25), "errors": public("ErrorBounds")(*[2e-4**0.5] * 3)}
    if label.startswith("P13"):
        settings["bound"] = label.removeprefix("P13-")
    return kind(link, symbols, order=4, **settings) if KINDS[label].startswith("CI") else kind(link, **settings)


@functools.cache
def ready(label, sizes, batch, method="auto", shared=False):
    """`draw`'s arrays, once a few of them have been solved: that loads the kernels or compiles the model.

    It is cached because asv repeats `setup` before every sample.
    """
    solve(build(label, *draw(sizes, min(batch, 2), shared)), method)
    return draw(sizes, batch, shared)


class Warmed:
    """Fills the compile cache once a commit, in a process of its own, outside all timings and memory peaks."""

    version = "1"
    timeout = 120
    rounds = 1
    number = 1
    repeat = (3, 15, 0.4)
    warmup_time = 0

    def setup_cache(self):
        for label, method in COMPILED.items():
            for batch, shared in ((1, False), (300, False), (300, True)):
                # A broken method fails its own benchmarks, and should not take all the others with it.
                with contextlib.suppress(Exception), warnings.catch_warnings(action="ignore"):
                    solve(build(label, *draw(PAPER, batch, shared)), method)

    setup_cache.timeout = 900
