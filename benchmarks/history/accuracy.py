"""How good the answers are, so that a loss of accuracy shows like a loss of speed. Lower is better throughout."""

import traceback
import warnings

import numpy as np
from asv_runner.benchmarks.mark import SkipNotImplemented

from .common import COMPILED, METHOD_BATCHES, PAPER, build, draw, public, solve

GAP_FLOOR = 1e-12
"""Gaps below this are rounding, and a change among them is no regression."""

AUTO = {f"{label} {PAPER}": (label, PAPER, 1000) for label in COMPILED}
AUTO |= {f"P3 {sizes}": ("P3", sizes, 1000) for sizes in ((6, 4, 4), (12, 8, 4))}
AUTO |= {f"P3 {sizes}": ("P3", sizes, 100) for sizes in ((64, 16, 8), (64, 32, 8), (64, 16, 32), (1024, 16, 8))}
AUTO |= {"P3 (256, 64, 16)": ("P3", (256, 64, 16), 20), "P3 (12, 6, 4) frame": ("P3", (12, 6, 4), 1000, True)}
OTHERS = {case: batch for case, batch in METHOD_BATCHES.items() if case.split()[1] not in COMPILED.values()}


def measure(method, label, sizes, batch, shared=False):
    """One case's figures, or what kept it from having any."""
    try:
        problem = build(label, *draw(label, sizes, batch, shared))
        with warnings.catch_warnings(action="ignore"):  # failures are counted below
            solution = solve(problem, method)
    except NotImplementedError as reason:
        return {"skipped": str(reason)}
    except Exception:
        return {"error": traceback.format_exc()}
    gaps = solution.certificate.gap[solution.certificate.feasible]
    return {
        "iterations": float(np.mean(solution.iterations)),
        "gap": float(np.max(gaps, initial=GAP_FLOOR)),
        "unsettled": 100 * float(np.mean(~(solution.optimal | solution.infeasible))),
        "fallback": 100 * float(np.mean(solution.method != public("methods")(problem)[0])),
    }


class _Tracked:
    """Every case is solved once, in `setup_cache`, and each benchmark reads one figure."""

    version = "1"
    param_names = ("case",)

    def setup(self, figures, case):
        self.figures = figures[case]
        if "skipped" in self.figures:
            raise SkipNotImplemented(self.figures["skipped"])
        if "error" in self.figures:
            raise RuntimeError(self.figures["error"])

    def track_mean_iterations(self, figures, case):
        return self.figures["iterations"]

    def track_worst_gap(self, figures, case):
        return self.figures["gap"]

    def track_unsettled(self, figures, case):
        """The share that ends neither optimal nor certified infeasible."""
        return self.figures["unsettled"]

    track_mean_iterations.unit = "iterations"
    track_worst_gap.unit = "relative gap"
    track_unsettled.unit = "percent"


class Auto(_Tracked):
    """What users get: the compiled method, and the others for whatever it leaves."""

    params = (tuple(AUTO),)

    def setup_cache(self):
        return {case: measure("auto", *given) for case, given in AUTO.items()}

    def track_fallback(self, figures, case):
        """The share whose answer did not come from the first method."""
        return self.figures["fallback"]

    setup_cache.timeout = 900
    track_fallback.unit = "percent"


class Methods(_Tracked):
    """Each of the other methods alone, at (8, 4, 4)."""

    params = (tuple(OTHERS),)

    def setup_cache(self):
        return {case: measure(case.split()[1], case.split()[0], PAPER, 3 * batch) for case, batch in OTHERS.items()}

    setup_cache.timeout = 900
