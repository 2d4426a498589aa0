"""Seeded problems, skipping, and warming the compile cache.

Whoever changes what a benchmark measures, here or in its class, raises that class's `version`.
"""

import contextlib
import functools
import inspect
import os
import time
import warnings

from asv_runner.benchmarks.mark import SkipNotImplemented

import cicore

os.environ["CICORE_WAIT"] = "1"  # a small batch would otherwise take the plain route while the cache is empty

PAPER = (8, 4, 4)
_FIG_5 = {"sinr": 10**2.0, "inr": 10**0.5}
_FIG_7 = {"sinr": 10**1.8, "budget": 10**2.4}
_FIG_11 = {"sinr": 10**2.0, "inr": 10**2.5, "errors": 2e-4**0.5}
CASES = {
    "P0": ("SDRPowerMin", _FIG_5),
    "P1": ("SDRInterferenceMin", _FIG_7),
    "P3": ("CIPowerMin", _FIG_5),
    "P4": ("CIInterferenceMin", _FIG_7),
    "P8": ("CIPowerMin", {"sinr": 10**2.0}),
    "P11": ("SDRRobustPowerMin", _FIG_11),
    "P13-exact": ("CIRobustPowerMin", _FIG_11 | {"bound": "exact"}),
    "P13-paper": ("CIRobustPowerMin", _FIG_11 | {"bound": "paper"}),
    "max-min": ("CISinrMax", {"budget": 10**2.4, "inr": 10**0.5}),
    "16QAM": ("CIPowerMin", _FIG_5 | {"constellation": 16}),
    "peak": ("CIPowerMin", _FIG_5 | {"peak": 600.0}),
    "robust-P4": ("CIRobustInterferenceMin", _FIG_7 | {"budget": 10**2.8, "errors": 2e-4**0.5}),
    "max-min-peak": ("CISinrMax", {"budget": 10**2.4, "inr": 10**0.5, "peak": 47.0}),
    "P4-peak": ("CIInterferenceMin", _FIG_7 | {"budget": 10**2.8, "peak": 118.0}),
    "ball": ("CIPowerMin", _FIG_5 | {"subject_to": 55.0}),
    "least-squares": ("CILeastSquares", _FIG_5 | {"target": 10.0}),
    "mse": ("CIMseMin", {"budget": 10**2.4}),
    "strict": ("CIPowerMin", _FIG_5 | {"strict": True}),
    "block": ("CISinrMax", {"budget": 10**2.4, "inr": 10**0.5, "block": True}),
    "P0-peak": ("SDRPowerMin", _FIG_5 | {"peak": 1000.0}),
    "conventional": ("SDRSinrMax", {"budget": 10**2.8, "inr": 10**0.5}),
}
"""Each label's class and arguments, at the settings of the paper's figures. Old commits have no table of problems,
so classes are found by name. `errors` is every radius, `constellation` the size of a square QAM, and `subject_to` the
radius of a ball. With `block`, a batch is one frame."""

COMPILED = {
    label: "duality" if kind.startswith("SDR") else "newton" for label, (kind, _) in CASES.items() if label != "P11"
}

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
    except ModuleNotFoundError as error:  # the first commits list methods that came later
        if not (error.name or "").startswith("cicore."):
            raise
        if method == "auto":
            return solve(problem, "conic", **options)
        raise SkipNotImplemented(f"this commit has no {error.name}") from error


@functools.cache
def statement(label):
    """A label's class, and its arguments but for the link and the symbols."""
    kind, settings = public(CASES[label][0]), dict(CASES[label][1])
    fields = inspect.signature(kind).parameters
    if missing := settings.keys() - fields.keys():
        raise SkipNotImplemented(f"this commit has no argument {missing.pop()}")
    if "errors" in settings:
        settings["errors"] = public("ErrorBounds")(*[settings["errors"]] * 3)
    if "subject_to" in settings:
        settings["subject_to"] = [public("Ball")(settings["subject_to"], 10.0)]
    if "constellation" in settings:
        settings["constellation"] = public("qam")(settings["constellation"])
    elif "order" in fields:
        settings["order"] = 4
    return kind, settings


def draw(label, sizes, batch, shared=False):
    """Plain arrays H, G, F and symbols. With `shared` they are a frame on one channel."""
    link = public("rayleigh")(*sizes, () if shared else batch, seed=1)
    alphabet = statement(label)[1].get("constellation", 4)
    return link.H, link.G, link.F, public("random_symbols")(alphabet, (batch, sizes[1]), seed=2)


def build(label, H, G, F, symbols):
    (kind, settings), link = statement(label), cicore.Link(H, G, F)
    return kind(link, symbols, **settings) if kind.symbol_level else kind(link, **settings)


@functools.cache
def ready(label, sizes, batch, method="auto", shared=False):
    """`draw`'s arrays, once a few of them have been solved, which loads the kernels.

    It is cached because asv repeats `setup` before every sample.
    """
    solve(build(label, *draw(label, sizes, min(batch, 16), shared)), method)
    return draw(label, sizes, batch, shared)


class Warmed:
    """Fills the compile cache once a commit, in a process of its own, outside all timings and memory peaks."""

    version = "2"
    timer = time.process_time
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
                    solve(build(label, *draw(label, PAPER, batch, shared)), method)

    setup_cache.timeout = 900
