"""Time from plain arrays to a certified solution: link, problem, validation, solver and certificate."""

import functools
import time

from .common import METHOD_BATCHES, PAPER, Warmed, build, public, ready, solve


class Methods(Warmed):
    """Every problem by every method at (8, 4, 4). The number is the batch's size."""

    params = (tuple(f"{case} {batch}" for case, batch in METHOD_BATCHES.items()),)
    param_names = ("case",)

    def setup(self, case):
        self.label, self.method, batch = case.split()
        self.arrays = ready(self.label, PAPER, int(batch), self.method)

    def time_batch(self, case):
        solve(build(self.label, *self.arrays), self.method)


class Calls(Warmed):
    """One problem in each call, at (8, 4, 4)."""

    params = (("P3", "P4", "P13-exact", "P0"),)
    param_names = ("problem",)

    def setup(self, label):
        self.members = list(zip(*ready(label, PAPER, 50), strict=True))

    def time_50_calls(self, label):
        for member in self.members:
            solve(build(label, *member))


@functools.cache
def solved(label, batch):
    return solve(build(label, *ready(label, PAPER, batch)))


class Certify(Warmed):
    """Checking given answers against given multipliers, at (8, 4, 4). The number is the batch's size."""

    params = (("P3 5000", "P4 5000", "P13-exact 5000", "P0 2000", "P1 2000", "P11 1"),)
    param_names = ("case",)

    def setup(self, case):
        label, batch = case.split()
        self.certify, self.solution = public("certify"), solved(label, int(batch))

    def time_certify(self, case):
        self.certify(self.solution.problem, self.solution.answer, self.solution.dual)


class Threads(Warmed):
    """P3 on 30,000 channels at (8, 4, 4)."""

    params = ((1, 2),)
    param_names = ("threads",)
    timer = time.perf_counter

    def setup(self, threads):
        self.arrays = ready("P3", PAPER, 30_000, "newton")

    def time_batch(self, threads):
        solve(build("P3", *self.arrays), threads=threads)


class _Sweep(Warmed):
    """P3 by "auto", on the (sizes, batch) that `shape` gives for each parameter."""

    shared = False

    def setup(self, value):
        self.arrays = ready("P3", *self.shape(value), "newton", self.shared)

    def time_batch(self, value):
        solve(build("P3", *self.arrays))


class Antennas(_Sweep):
    """200 channels at (N, 16, 8)."""

    params = ((32, 64, 256, 1024),)
    param_names = ("N",)

    def shape(self, N):
        return (N, 16, 8), 200


class Users(_Sweep):
    """200 channels at (64, K, 8)."""

    params = ((2, 8, 32),)
    param_names = ("K",)

    def shape(self, K):
        return (64, K, 8), 200


class RadarAntennas(_Sweep):
    """200 channels at (64, 16, M)."""

    params = ((0, 4, 32),)
    param_names = ("M",)

    def shape(self, M):
        return (64, 16, M), 200


class Batch(_Sweep):
    """Independent channels at (8, 4, 4)."""

    params = ((10, 1000, 100_000),)
    param_names = ("batch",)

    def shape(self, batch):
        return PAPER, batch


class Shapes(_Sweep):
    """Overloaded, at Fig. 6's size, and large."""

    params = (((6, 4, 4, 1000), (12, 6, 4, 1000), (256, 64, 16, 20)),)
    param_names = ("N, K, M, batch",)

    def shape(self, shape):
        return shape[:3], shape[3]


class SharedBudget(Warmed):
    """The largest SINR of one frame of L symbol vectors with `block`, at (8, 4, 4)."""

    params = (("newton", "conic"), (100, 1000))
    param_names = ("method", "L")

    def setup(self, method, L):
        self.arrays = ready("block", PAPER, L, method, True)

    def time_frame(self, method, L):
        solve(build("block", *self.arrays), method)


class Frames(_Sweep):
    """1,000 symbols on one channel."""

    params = ((PAPER, (12, 6, 4), (64, 16, 8)),)
    param_names = ("N, K, M",)
    shared = True

    def shape(self, sizes):
        return sizes, 1000
