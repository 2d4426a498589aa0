"""Printing a problem, and how its arrays were read."""

import argparse
import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from cicore.cli import console
from cicore.cli.shared.problem_names import title
from cicore.cli.shared.setup import Setup
from cicore.exchange.inputs.roles import DECIBELS, LINK
from cicore.model.problems import CIProblem, Problem


def in_db(value: float) -> str:
    """Decibels to two places, and never -0.00."""
    return f"{round(10 * math.log10(value), 2) + 0.0:.2f}" if value > 0 else "-inf"


def limit_in_db(value: float) -> str:
    return "none" if value == math.inf else in_db(value)


def span(values: Any, spell: Callable[[float], str]) -> str:
    low, high = spell(np.min(values)), spell(np.max(values))
    return low if low == high else f"{low} to {high}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def line(label: str, text: str, style: str | None = None) -> None:
    console.say(f"{label:<12} {text}", style)


def power_unit(args: argparse.Namespace) -> str:
    """A file's powers are in whatever unit its owner uses, unless a flag says that it is the milliwatt."""
    in_mw = args.path is None or any(getattr(args, key) is not None for key in DECIBELS if key.endswith("_dbm"))
    return "dBm" if in_mw else "dB"


def show_inputs(name: str, problem: Problem, setup: Setup, args: argparse.Namespace) -> None:
    """The problem, and how its arrays were read."""
    link, given, seed, unit = setup.link, problem.settings, args.seed, power_unit(args)
    console.say(title(name), "bold")
    for array, origin in setup.inputs.origins:
        line(array, origin)
    count = math.prod(link.batch_shape)
    source = counted(count, "channel") if args.path else f"{counted(count, 'Rayleigh draw')} from seed {seed}"
    radar = f"M = {link.M} at the radar" if link.M else "no channel to the radar"
    line("Link", f"{source}; N = {link.N} antennas, K = {link.K} users, {radar}")
    if isinstance(problem, CIProblem):
        drawn = "" if "symbols" in setup.inputs.among(LINK) else f", from seed {seed}"
        vectors = f"{counted(setup.symbols.shape[-2], 'vector')} a channel{drawn}"
        line("Symbols", f"{setup.modulation.name}{' with strict phase' * problem.strict}, {vectors}")
    if given.target is not None:
        ours = ", where the target is a chirp" * (args.path is None)
        line("Objective", f"||{'A ' * (given.A is not None)}x - target||^2{ours}")
    targets = []
    if "sinr" in problem.arguments:
        targets += [f"SINR {'as far as possible above ' * problem.maximised}{span(problem.sinr, in_db)} dB"]
    if "inr" in problem.fields and link.M:
        targets += ["no INR limit" if np.isinf(given.inr).all() else f"INR at most {span(given.inr, in_db)} dB"]
    powers = {"a frame's mean power" if problem.block else "power": given.budget, "each antenna's power": problem.peak}
    targets += [
        f"{what} at most {span(most, limit_in_db)} {unit}" for what, most in powers.items() if np.isfinite(most).any()
    ]
    line("Targets", ", ".join(targets + ["no constructive regions"] * (not given.regions)) or "none")
    flags = [flag for flag, _ in setup.constraints(framed=setup.framed)]
    for flag, group in itertools.groupby(enumerate(flags), key=lambda pair: pair[1]):
        places, (word, _, text) = [at for at, _ in group], flag.removeprefix("--").partition(" ")
        line("" if places[0] else "Subject to", f"{word} {span(places, str)}: {text}")
    levels = [f"user noise {span(link.user_noise, in_db)} {unit}"]
    levels += [f"radar noise {span(link.radar_noise, in_db)} {unit}"] if link.M else []
    levels += [f"radar power {span(link.radar_power, in_db)} {unit}"] if link.F is not None else []
    line("Levels", ", ".join(levels))
    if given.errors:
        radii = (f"{name.upper()} {span(getattr(given.errors, name), '{:.3g}'.format)}" for name in "hgf")
        line("Error radii", ", ".join(radii) + f"; {given.bound} bound" * ("bound" in problem.fields))
    console.say()
