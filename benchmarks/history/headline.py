"""The headline cases at (8, 4, 4), in yardsticks for 1,000 problems: the figures to compare on a shared machine."""

from .common import PAPER, build, public, ready, solve
from .yardstick import in_yardsticks

BATCHES = {"P3": 2000, "P8": 2000, "P4": 1000, "P13-exact": 1000, "P0": 250, "P1": 250, "P11": 1}
BATCHES |= dict.fromkeys(("max-min", "16QAM", "peak", "robust-P4"), 1000)
CALLS = 40


class _Headline:
    """`work` gives the call to time, and the number of problems that it solves."""

    version = "1"
    unit = "yardsticks"
    param_names = ("problem",)
    timeout = 600  # the first to run may have to compile

    def setup(self, label):
        self.call, self.problems = self.work(label)
        self.call()

    def track_cost(self, label):
        return 1000 * in_yardsticks(self.call) / self.problems


class Batch(_Headline):
    """One call for a batch of independent channels."""

    params = (tuple(BATCHES),)

    def work(self, label):
        arrays = ready(label, PAPER, BATCHES[label])
        return lambda: solve(build(label, *arrays)), BATCHES[label]


class Loop(_Headline):
    """A link, a problem and a call of `solve` for each channel."""

    params = (("P3", "P4", "P13-exact", "P0"),)

    def work(self, label):
        members = list(zip(*ready(label, PAPER, CALLS), strict=True))
        return lambda: [solve(build(label, *member)) for member in members], CALLS


class Prepared(_Headline):
    """`prepare` on one channel, and then a call for each vector of symbols."""

    params = (("P3", "16QAM"),)

    def work(self, label):
        prepare, (*channels, frame) = public("prepare"), ready(label, PAPER, 5 * CALLS, shared=True)
        precode = prepare(build(label, *channels, frame[0]))
        return lambda: [precode(symbols) for symbols in frame], len(frame)


class Proof(_Headline):
    """`prove`, which includes its `solve`."""

    params = (("P3", "16QAM", "P0"),)

    def work(self, label):
        prove, arrays = public("prove"), ready(label, PAPER, 5)
        return lambda: prove(build(label, *arrays)), 5
