"""What a new process pays before its first answer."""

from .common import PAPER, Warmed, ready

PROBLEMS = {
    "P3": "cicore.CIPowerMin(link, cicore.random_symbols(4, 4, seed=2), order=4, sinr=100, inr=3)",
    "P0": "cicore.SDRPowerMin(link, sinr=100, inr=3)",
}


class Import:
    """`import cicore`, NumPy included."""

    version = "1"
    rounds = 1
    repeat = 7
    warmup_time = 0

    def timeraw_import(self):
        return "import cicore"


class FirstCall(Warmed):
    """The first solve after `import cicore`, with a warm compile cache."""

    params = (tuple(PROBLEMS),)
    param_names = ("problem",)
    repeat = 3

    def setup(self, label):
        ready(label, PAPER, 1)

    def timeraw_first_call(self, label):
        return f"cicore.solve({PROBLEMS[label]})", f"import cicore; link = cicore.rayleigh(*{PAPER}, seed=1)"
