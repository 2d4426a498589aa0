"""The flags that state a problem and say how a file is read."""

import argparse

import numpy as np

from cicore.arrays import Array
from cicore.cli.shared import constraints, modulation, problem_names
from cicore.cli.shared.problem_names import PROBLEMS
from cicore.exchange.inputs.roles import IN_DECIBELS, LINK, NAMES

_LEVELS = {
    "sinr": "each user's SINR target (default 20 dB; ci-sinr and sdr-sinr raise it from 0 dB)",
    "inr": "each radar antenna's INR limit (default with a file: none); -inf is the null space",
    "budget": "the most power in all, where power is not the objective",
    "peak": "the most power at each transmit antenna (default: no limit)",
    "user_noise": "the noise power at each user (default 0 dBm)",
    "radar_noise": "the noise power at the radar (default 0 dBm)",
    "radar_power": "the radar's transmit power (default 0 dBm)",
}
"""The settings that have a linear flag and one in decibels."""


def _values(text: str) -> Array:
    try:
        values = np.array([float(part) for part in text.replace("\u2212", "-").split(",")])
    except ValueError:
        raise argparse.ArgumentTypeError(f"got {text!r}, expected a number, or several such as 10,12.5,15") from None
    return values.squeeze()


def _assignment(text: str) -> tuple[str, str]:
    """NAME=VALUE. Which names there are depends on the other flags."""
    name, _, value = text.partition("=") if "=" in text else ("H", "=", text)
    if not name or not value:
        raise argparse.ArgumentTypeError(f"got {text!r}, expected a name, = and a value")
    return name.replace("-", "_"), value


def add_shared_flags(parser: argparse.ArgumentParser, path: str, examples: str, answers: tuple[str, ...] = ()) -> None:
    """`path` says what FILE holds, and `answers` are the names of the user's own answers, if the command reads any."""
    parser.usage = f"%(prog)s {'FILE' if answers else '[FILE]'} [options]"
    parser.epilog, parser.formatter_class = examples, argparse.RawDescriptionHelpFormatter
    parser.add_argument("path", nargs="?", metavar="FILE", help=path)
    _add_problem_flags(parser)
    _add_file_flags(parser, answers)


def _add_problem_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("problem", "Levels take one number, or one a user or antenna: 10,12,15.")
    names = ", ".join(problem_names.labelled(name, name) for name in PROBLEMS)
    group.add_argument("--problem", type=problem_names.parse, metavar="NAME", help=f"{names}; by default the first")
    group.add_argument(
        "--order", type=modulation.parse, help="a PSK order, one a user, or a name: 8, 4,4,2, 8psk, 16qam (default 4)"
    )
    group.add_argument(
        "--strict", action="store_true", help="keep each PSK symbol on its own ray, not only in its sector"
    )
    group.add_argument("--block", action="store_true", help="a frame shares the budget, which limits its mean power")
    group.add_argument(
        "--no-regions",
        dest="regions",
        action="store_const",
        const=False,
        help="no CI regions: the error is to the "
        "symbols themselves (ci-mse), or the users are not served (ci-least-squares)",
    )
    for name, summary in _LEVELS.items():
        flag, either = f"--{name.replace('_', '-')}", group.add_mutually_exclusive_group()
        unit = IN_DECIBELS[name].rpartition("_")[2]
        either.add_argument(f"{flag}-{unit}", type=_values, metavar=unit.upper(), help=summary)
        either.add_argument(flag, type=_values, metavar="X", help="the same, linear")
    group.add_argument("--error", type=_values, metavar="R", help="the error radius of H, G and F, for robust problems")
    for letter in "hgf":
        group.add_argument(f"--error-{letter}", type=_values, metavar="R", help=f"that of {letter.upper()} alone")
    group.add_argument("--bound", choices=("exact", "paper"), help="ci-robust's radar constraint (default exact)")
    constraints.add_flags(parser)


def _add_file_flags(parser: argparse.ArgumentParser, answers: tuple[str, ...]) -> None:
    arrays, names = (*LINK, *answers), (*NAMES, "target", "A", *answers)
    names = tuple(name for name in names if answers or name != "alphabet")
    group = parser.add_argument_group("arrays from a file", f"Variables named {', '.join(arrays)} need no flag.")
    for flag, what, summary in (
        ("--var", "MEMBER", f"the variable for {', '.join(names)}: H=s.H, 'H=cell{{2}}', G=none, sinr_db=gamma"),
        ("--file", "FILE", "take one of them from another file: G=radar.npy"),
        ("--axes", "LETTERS", "a stored array's axes: H=KN for y = Hx, H=NKB for a batch axis last"),
    ):
        group.add_argument(flag, type=_assignment, action="append", default=[], metavar=f"NAME={what}", help=summary)
    group.add_argument(
        "--conjugate",
        action="append",
        default=[],
        metavar="NAME",
        help="conjugate any array, such as a channel written for h^H x; here a user hears h^T x",
    )
    group.add_argument(
        "--no-denoise",
        action="store_false",
        dest="denoise",
        help="keep single-precision channels as they are, even if rounding alone gives them full rank",
    )
