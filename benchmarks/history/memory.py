"""Peak memory of a process that solves one batch."""

import sys

from asv_runner.benchmarks.mark import SkipNotImplemented

from .common import PAPER, Warmed, build, ready, solve


def peak_bytes():
    """The most resident memory that this process has had."""
    if sys.platform == "win32":
        raise SkipNotImplemented("needs getrusage")
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def beyond_inputs_and_outputs(arrays, solution):
    """The process's peak in bytes, Python and its libraries included, less the arrays that went in and came out."""
    peak, certificate = peak_bytes(), solution.certificate
    outputs = [solution.answer, solution.iterations, *solution.dual.parts().values()]
    outputs += [certificate.value, certificate.violation, certificate.gap, certificate.lower_bound]
    return peak - sum(array.nbytes for array in (*arrays, *outputs))


class Peak(Warmed):
    """Inputs and outputs included."""

    params = (
        (
            ("P3", 8, 4, 4, 1000),
            ("P3", 8, 4, 4, 100_000),
            ("P3", 256, 64, 16, 100),
            ("P3", 1024, 16, 8, 200),
            ("P0", 8, 4, 4, 10_000),
            ("block", 8, 4, 4, 100),
            ("block", 8, 4, 4, 1000),
        ),
    )
    param_names = ("problem, N, K, M, batch",)

    def setup(self, case):
        self.arrays = ready(case[0], case[1:4], case[4])

    def peakmem_batch(self, case):
        solve(build(case[0], *self.arrays))


class Million(Warmed):
    """P3 on a million independent channels at (8, 4, 4). The inputs alone take 1.3 GB."""

    timeout = 300

    def setup(self):
        self.arrays = ready("P3", PAPER, 1_000_000, "newton")

    def track_beyond_inputs_and_outputs(self):
        return beyond_inputs_and_outputs(self.arrays, solve(build("P3", *self.arrays)))

    track_beyond_inputs_and_outputs.unit = "bytes"
