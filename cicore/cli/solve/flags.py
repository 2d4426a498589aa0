"""The flags of `cicore solve`."""

import argparse
from typing import get_args

from cicore.cli.shared.flags import add_shared_flags
from cicore.solvers import Method

EXAMPLES = """examples:
  cicore solve --plot regions.png
  cicore solve --problem ci-robust --error 0.01 --draws 100
  cicore solve --problem ci-sinr --order 16qam --budget-dbm 30 --peak-dbm 22
  cicore solve channels.mat --var H=H_test --axes H=BKN --sinr-db 10 --out result.npz
  cicore solve mine.mat --problem ci-sinr --budget 1 --block --ball radius=0.3,center=x0
  cicore solve mine.mat --problem ci-least-squares --var target=x0 --sinr-db 10
  cicore solve H.csv --file G=G.csv --inr-db 0 --frame 40 --compare

Exit status: 0 if every problem was solved or certified infeasible, 1 if any failed, 2 for bad input."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_shared_flags(parser, ".mat, .npz, .npy, JSON, CSV or text; without it, the paper's scenario", EXAMPLES)

    add = parser.add_argument_group("random channels and symbols").add_argument
    add("-N", "--antennas", type=int, metavar="N", help="base-station antennas (default 8)")
    add("-K", "--users", type=int, metavar="K", help="users (default 4)")
    add("-M", "--radar-antennas", type=int, metavar="M", help="radar antennas (default 4)")
    add("--draws", type=int, metavar="B", help="how many Rayleigh channels (default 1)")
    add(
        "--frame", type=int, metavar="L", help="symbol vectors a channel (default 40; with a file and no comparison, 1)"
    )
    add("--seed", type=int, default=0, help="for channels, symbols and randomisation (default 0)")

    add = parser.add_argument_group("CI against SDR").add_argument
    add(
        "--compare",
        action=argparse.BooleanOptionalAction,
        help="solve both, and compare power, INR, P_D and RMSE (the default with no FILE and no --problem)",
    )
    add("--radar-snr-db", type=float, default=0.0, metavar="DB", help="the target's SNR (default 0)")
    add("--theta-deg", type=float, default=36.0, metavar="DEG", help="the target's angle (default 36)")
    add("--pfa", type=float, default=1e-5, metavar="P", help="the false-alarm probability (default 1e-5)")

    add = parser.add_argument_group("solver").add_argument
    add(
        "--method",
        default="auto",
        help=f"auto (default), or one that the problem has: {', '.join(get_args(Method)[1:])}",
    )
    add("--tol", type=float, help="the relative violation and gap that count as optimal (default 1e-6; P11: 1e-4)")
    add("--prove", action="store_true", help="enclose the exact optimum in ball arithmetic")
    add("--threads", type=int, default=1, metavar="T", help="threads for a compiled method (default 1)")

    add = parser.add_argument_group("output").add_argument
    add("-o", "--out", metavar="FILE", help="save the result as .npz, .mat or .json")
    add("--plot", metavar="FILE", help="draw the received symbols in their regions, as .png, .svg or .pdf")
    add("--json", action="store_true", help="print the result as JSON in place of tables")
