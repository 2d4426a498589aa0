"""The flags of `cicore certify`: the problem and the rules that they pose, and how one set differs from another."""

import argparse
import shlex
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from cicore.arrays import Array
from cicore.cli import modulation, problem_names
from cicore.cli.solve_flags import LEVELS
from cicore.cli.solve_setup import Setup
from cicore.conformance.batch import Rules
from cicore.conformance.neighbours import Changes, in_decibels
from cicore.conformance.scoring import SDP_TOLERANCE, TOLERANCE, Accuracy
from cicore.errors import InputError
from cicore.model.problems import Problem

ONE_BIT = "one-bit"
ANY = -1.0
"""What --constant-modulus holds when it is given no value."""


class Posed(NamedTuple):
    """What a set of flags asks to be judged, and how."""

    setup: Setup
    problem: Problem
    answers: Array
    rules: Rules


Build = Callable[[argparse.Namespace], Posed]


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
        setup.notes.append(f"no modulus was given, so it is taken to be the answers' median, {modulus:.6g}")
    if one_bit:
        modulus, alphabet = None, modulus * np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]) / np.sqrt(2)
    accuracy = Accuracy(args.tolerance, args.gap_db)
    return Rules(accuracy, args.feasible_only, modulus, setup.settings.get("alphabet", alphabet), args.rescale)


def restated(args: argparse.Namespace, **changes: Any) -> argparse.Namespace:
    return argparse.Namespace(**vars(args) | changes)


def reread(args: argparse.Namespace, axes: dict[str, str], toggled: tuple[str, ...]) -> argparse.Namespace:
    """The flags with other layouts, and with the conjugation of some arrays turned on or off."""
    conjugate = sorted(set(args.conjugate) ^ set(toggled))
    return restated(args, axes=list((dict(args.axes) | axes).items()), conjugate=conjugate)


def changed(args: argparse.Namespace, changes: Changes) -> argparse.Namespace:
    """The flags that make the same changes as these arguments do in Python."""
    given = dict(vars(args))

    def drop(*names: str) -> None:
        for flag in ("var", "file", "axes"):
            given[flag] = [pair for pair in given[flag] if pair[0] not in names]
        given.update(dict.fromkeys(given.keys() & set(names)))

    for name, value in changes.items():
        if name in LEVELS:
            drop(name, logarithmic := f"{name}_{LEVELS[name][0]}")
            decibels = in_decibels(value, prefer=logarithmic.endswith("_db"))
            given[logarithmic if decibels else name] = np.squeeze(decibels or value)
        elif name == "problem":
            given[name] = problem_names.parse(value)
            if "budget" not in problem_names.PROBLEMS[given[name]].fields:
                drop("budget", "budget_dbm")
                given["block"] = False
        elif name == "order":
            drop(name)
            given[name] = modulation.parse(_listed(value))
        elif name == "F":
            drop(name)
            given["var"].append((name, "none"))
        else:
            given[name] = value
    return argparse.Namespace(**given)


def _listed(values: Any) -> str:
    return ",".join(f"{value:.9g}" for value in np.ravel(values))


def _words(args: argparse.Namespace) -> set[str]:
    words = {f"--conjugate {name}" for name in args.conjugate}
    for flag in ("var", "file", "axes"):
        words |= {f"--{flag} {shlex.quote(f'{name}={value}')}" for name, value in getattr(args, flag)}
    for name in ("tolerance", *LEVELS, *(f"{name}_{unit}" for name, (unit, _) in LEVELS.items())):
        if (value := getattr(args, name)) is not None:
            words.add(f"--{name.replace('_', '-')} {_listed(value)}")
    words |= {f"--{name}" for name in ("strict", "block", "rescale") if getattr(args, name, False)}
    words |= {one.flag for one in args.subject_to}
    words |= {f"--problem {args.problem}"} if args.problem else set()
    if args.order is not None:
        psk = "PSK" in args.order.name and "APSK" not in args.order.name
        words.add(f"--order {_listed(args.order.order) if psk else args.order.name.lower().replace('-', '')}")
    return words


def difference(args: argparse.Namespace, other: argparse.Namespace) -> tuple[list[str], list[str]]:
    """The flags to add, and those to remove."""
    return sorted(_words(other) - _words(args)), sorted(_words(args) - _words(other))


def phrase(add: list[str], remove: list[str]) -> str:
    """A difference, as it follows "with"."""
    if not add:
        return f"no {' '.join(remove)}"
    return " ".join(add) + (f" in place of {' '.join(remove)}" if remove else "")
