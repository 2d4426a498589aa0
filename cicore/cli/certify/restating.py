"""Other flags than those given, and how one set differs from another."""

import argparse
import shlex
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from cicore.arrays import Array
from cicore.cli.shared import modulation, problem_names
from cicore.cli.shared.flags import LEVELS
from cicore.cli.shared.setup import Setup
from cicore.conformance.diagnosis.neighbours import Changes, in_decibels
from cicore.conformance.reports.batch import Rules
from cicore.model.problems import Problem


class Posed(NamedTuple):
    """What a set of flags asks to be judged, and how."""

    setup: Setup
    problem: Problem
    answers: Array
    rules: Rules


Build = Callable[[argparse.Namespace], Posed]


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
