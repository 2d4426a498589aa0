"""Other flags than those given, and how one set differs from another."""

import argparse
import shlex
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from cicore.arrays import Array
from cicore.cli.shared import modulation, problem_names
from cicore.cli.shared.reading import restated
from cicore.cli.shared.setup import Setup
from cicore.conformance.diagnosis.findings import Changes
from cicore.conformance.diagnosis.neighbours import in_decibels
from cicore.conformance.grading.rules import Rules
from cicore.exchange.inputs.roles import DECIBELS, IN_DECIBELS
from cicore.model.problems import Problem


class Posed(NamedTuple):
    """What a set of flags asks to be judged, and how."""

    setup: Setup
    problem: Problem
    answers: Array
    rules: Rules


Build = Callable[[argparse.Namespace], Posed]


def _without(args: argparse.Namespace, name: str) -> argparse.Namespace:
    """The flags less those that give a setting, or read it from a file."""
    names = {name, IN_DECIBELS.get(name, name)}
    kept = {flag: [pair for pair in getattr(args, flag) if pair[0] not in names] for flag in ("var", "file", "axes")}
    return restated(args, **kept, **dict.fromkeys(names))


def changed(args: argparse.Namespace, changes: Changes) -> argparse.Namespace:
    """The flags that make the same changes as these arguments do in Python."""
    for name, value in changes.items():
        args = _without(args, name)
        if name in IN_DECIBELS:
            decibels = in_decibels(value, prefer=IN_DECIBELS[name].endswith("_db"))
            setattr(args, IN_DECIBELS[name] if decibels else name, np.squeeze(decibels or value))
        elif name == "problem":
            args.problem = problem_names.parse(value)
            for field in {"sinr", "budget", "block"} - set(problem_names.PROBLEMS[args.problem].fields):
                args = _without(args, field)
        elif name == "order":
            args.order = modulation.parse(_listed(value))
        elif name == "F":
            args.var.append((name, "none"))
        else:
            setattr(args, name, list(value) if name == "subject_to" else value)
    return _without(args, "sinr") if args.regions is False else args


def _listed(values: Any) -> str:
    return ",".join(f"{value:.9g}" for value in np.ravel(values))


def _words(args: argparse.Namespace) -> set[str]:
    words = {f"--conjugate {shlex.quote(name)}" for name in args.conjugate}
    for flag in ("var", "file", "axes"):
        words |= {f"--{flag} {shlex.quote(f'{name}={value}')}" for name, value in getattr(args, flag)}
    for name in ("tolerance", "project", "power", *IN_DECIBELS, *DECIBELS):
        if (value := getattr(args, name)) is not None:
            words.add(f"--{name.replace('_', '-')} {_listed(value)}")
    words |= {f"--{name}" for name in ("strict", "block", "rescale") if getattr(args, name)}
    words |= {"--no-regions"} if args.regions is False else set()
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
