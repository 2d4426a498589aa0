"""The flags of `cicore certify` that say what passes, and the printing of a grade."""

import argparse

import numpy as np

from cicore.arrays import Array
from cicore.cli import console
from cicore.cli.shared.setup import Setup
from cicore.conformance.grading.accuracy import SDP_TOLERANCE, TOLERANCE
from cicore.conformance.grading.rules import Rules
from cicore.errors import InputError

ONE_BIT = "one-bit"
ANY = -1.0
"""What --constant-modulus holds when it is given no value."""


def _modulus(text: str) -> float:
    try:
        if 0 < float(text) < np.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"got {text!r}, expected a number above 0, or nothing; put FILE before the flags")


def _alphabet(text: str) -> Array | str:
    if text.lower().replace("-", "") in ("onebit", "1bit"):
        return ONE_BIT
    try:
        return np.array([complex(part.replace(" ", "").replace("i", "j")) for part in text.split(",")])
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"got {text!r}, expected {ONE_BIT}, or points such as 1+1i,1-1i; read a variable with --var alphabet=NAME"
        ) from None


def add_rule_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("what passes")
    add, either = group.add_argument, group.add_mutually_exclusive_group().add_argument
    add(
        "--tolerance",
        "--tol",
        type=float,
        metavar="TOL",
        help=f"the relative violation and gap allowed (default {TOLERANCE:g}; P11: {SDP_TOLERANCE:g})",
    )
    either("--gap-db", type=float, metavar="DB", help="pass feasible answers up to this far from the optimum")
    either("--feasible-only", action="store_true", help="pass every feasible answer, and only report its gap")
    add("--rescale", action="store_true", help="first scale each answer as well as its constraints allow")
    add(
        "--project",
        type=float,
        metavar="SHARE",
        help="first move each answer to the nearest feasible point, by at most this share of its norm, such as 0.05",
    )
    add("--power", type=float, metavar="P", help="each answer's power must be exactly P")
    add(
        "--constant-modulus",
        "--modulus",
        type=_modulus,
        nargs="?",
        const=ANY,
        metavar="R",
        help="each |x_n| must be R, or without R, the answers' median modulus",
    )
    add(
        "--alphabet",
        type=_alphabet,
        metavar="POINTS",
        help=f"each x_n must be one of these, as in 1+1i,1-1i; {ONE_BIT} is ±1 ± j at that modulus",
    )


def rules_in(args: argparse.Namespace, setup: Setup) -> Rules:
    """The set-up's notes get a word if the modulus is taken from the answers."""
    modulus, alphabet, one_bit = args.constant_modulus, args.alphabet, isinstance(args.alphabet, str)
    if "alphabet" in setup.settings and alphabet is not None:
        raise InputError("alphabet: got both a flag and a variable, expected one of them")
    if modulus == ANY or (one_bit and modulus is None):
        sizes = np.abs(np.asarray(setup.answers))
        if not (sizes := sizes[np.isfinite(sizes) & (sizes > 0)]).size:
            raise InputError("--constant-modulus: the answers are all 0 or NaN, so give the modulus")
        modulus = float(np.median(sizes))
        setup.inputs.notes.append(f"no modulus was given, so it is taken to be the answers' median, {modulus:.6g}")
    if one_bit:
        modulus, alphabet = None, modulus * np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]) / np.sqrt(2)
    alphabet = setup.settings.get("alphabet", alphabet)
    return Rules(
        args.tolerance, args.gap_db, args.feasible_only, modulus, alphabet, args.power, args.rescale, args.project
    )


def show(text: str, *, passed: bool) -> None:
    """A summary, whose last line is the verdict."""
    body, _, verdict = text.rpartition("\n")
    console.say(body)
    console.say(verdict, "bold green" if passed else "bold red")
