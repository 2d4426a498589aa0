"""What `cicore solve` prints for a person."""

import argparse
import decimal
import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from cicore.arrays import Array
from cicore.cli import console
from cicore.cli.problem_names import PROBLEMS, rival, title
from cicore.cli.solve_setup import Setup
from cicore.exchange.files import Tree
from cicore.model.problems import CIProblem, Problem
from cicore.model.solution import Solution
from cicore.proofs import Proof

_QUANTITIES = {"sinr": "SINR factor", "peak": "Top antenna", "distance": "Sq. distance"}


def _db(value: float) -> str:
    """Decibels to two places, and never -0.00."""
    return f"{round(10 * math.log10(value), 2) + 0.0:.2f}" if value > 0 else "-inf"


def _limit(value: float) -> str:
    return "none" if value == math.inf else _db(value)


def _span(values: Any, spell: Callable[[float], str]) -> str:
    low, high = spell(np.min(values)), spell(np.max(values))
    return low if low == high else f"{low} to {high}"


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _line(label: str, text: str, style: str | None = None) -> None:
    console.say(f"{label:<12} {text}", style)


def _unit(args: argparse.Namespace) -> str:
    """A file's powers are in whatever unit its owner uses, unless a flag says that it is the milliwatt."""
    in_mw = args.path is None or any(key.endswith("_dbm") and value is not None for key, value in vars(args).items())
    return "dBm" if in_mw else "dB"


def show(
    name: str, solution: Solution, tree: Tree, proof: Proof | None, setup: Setup, args: argparse.Namespace
) -> None:
    unit = _unit(args)
    show_inputs(name, solution.problem, setup, args)
    _outcome(solution, tree, unit)
    if proof is not None:
        _proof(proof)
    console.say()
    solved = np.asarray(solution.certificate.feasible)
    if solved.any():
        nominal = " on the nominal channels" if "errors" in solution.problem.arguments else ""
        margin, inr = (np.vstack(tree[key][solved]) for key in ("margin", "achieved_inr"))  # a row for each slot
        _users(solution, margin, nominal)
        _antennas(solution, inr, nominal)
    if "comparison" in tree:
        _comparison(tree["comparison"], unit, limited="inr" in solution.problem.arguments)
        theirs = PROBLEMS[name if name.startswith("sdr") else rival(name) or name].fields
        for key, what in (("peak", "The limit on each antenna's power"), ("subject_to", "Each constraint of your own")):
            if key in setup.settings and key not in theirs:
                console.paragraph(f"{what} holds for CI alone.")
        if args.path is None and args.draws is None:
            console.paragraph("Either can win on one channel: --draws 1000 compares medians over many.")


def show_inputs(name: str, problem: Problem, setup: Setup, args: argparse.Namespace) -> None:
    """The problem, and how its arrays were read."""
    link, given, seed, unit = setup.link, problem.arguments, args.seed, _unit(args)
    console.say(title(name), "bold")
    for array, origin in setup.origins.items():
        _line(array, origin)
    count = math.prod(link.batch_shape)
    source = _count(count, "channel") if setup.origins else f"{_count(count, 'Rayleigh draw')} from seed {seed}"
    radar = f"M = {link.M} at the radar" if link.M else "no channel to the radar"
    _line("Link", f"{source}; N = {link.N} antennas, K = {link.K} users, {radar}")
    if isinstance(problem, CIProblem):
        drawn = "" if "symbols" in setup.origins else f", from seed {seed}"
        vectors = f"{_count(setup.symbols.shape[-2], 'vector')} a channel{drawn}"
        _line("Symbols", f"{setup.modulation.name}{' with strict phase' * problem.strict}, {vectors}")
    if "target" in given:
        ours = ", where the target is a chirp" * (args.path is None)
        _line("Objective", f"||{'A ' * ('A' in given)}x - target||^2{ours}")
    targets = [f"SINR {'as far as possible above ' * (problem.objective == 'sinr')}{_span(problem.sinr, _db)} dB"]
    if "inr" in given and link.M:
        targets.append("no INR limit" if np.isinf(given["inr"]).all() else f"INR at most {_span(given['inr'], _db)} dB")
    for key, what in (
        ("budget", "a frame's mean power" if problem.block else "power"),
        ("peak", "each antenna's power"),
    ):
        if np.isfinite(given.get(key, math.inf)).any():
            targets.append(f"{what} at most {_span(given[key], _limit)} {unit}")
    _line("Targets", ", ".join(targets))
    for flag, group in itertools.groupby(enumerate(setup.constraints), key=lambda pair: pair[1]):
        places, (word, _, text) = [at for at, _ in group], flag.removeprefix("--").partition(" ")
        _line("" if places[0] else "Subject to", f"{word} {_span(places, str)}: {text}")
    levels = [f"user noise {_span(link.user_noise, _db)} {unit}"]
    levels += [f"radar noise {_span(link.radar_noise, _db)} {unit}"] if link.M else []
    levels += [f"radar power {_span(link.radar_power, _db)} {unit}"] if link.F is not None else []
    _line("Levels", ", ".join(levels))
    if "errors" in given:
        radii = (f"{name.upper()} {_span(r, '{:.3g}'.format)}" for name, r in vars(given["errors"]).items())
        _line("Error radii", ", ".join(radii) + (f"; {given['bound']} bound" if "bound" in given else ""))
    console.say()


def blocked_users(solution: Solution) -> str:
    """Which users have a channel of zeros, in words. No precoder serves them."""
    H = solution.problem.link.H
    blocked = ~H.any(-2).reshape(-1, H.shape[-1])
    users = np.flatnonzero(blocked.any(0))
    if not users.size:
        return ""
    who = f"user {users[0]} has" if users.size == 1 else f"users {', '.join(map(str, users))} have"
    where = f" in {blocked.any(1).sum():,} of the {len(blocked):,} draws" if len(blocked) > 1 else ""
    return f"{who} no channel{where}: H is all zeros there (users count from 0)"


def _outcome(solution: Solution, tree: Tree, unit: str) -> None:
    certificate, counts = solution.certificate, tree["counts"]
    words = {"feasible": "feasible with an open gap", "infeasible": "certified infeasible"}
    single = sum(counts.values()) == 1
    tally = (
        ("" if single else f"{_count(n, 'frame') if solution.problem.block else f'{n:,}'} ") + words.get(status, status)
        for status, n in counts.items()
        if n
    )
    _line("Status", ", ".join(tally), "red" if counts["failed"] else "yellow" if counts["feasible"] else "green")
    if counts["infeasible"] and (cause := blocked_users(solution)):
        _line("Cause", cause)
    methods, used = np.unique(solution.method, return_counts=True)
    _line("Method", ", ".join(m if len(used) == 1 else f"{m} for {n:,}" for m, n in zip(methods, used, strict=True)))
    solved = np.asarray(certificate.feasible)
    if not solved.any():
        return
    quantities = {"power": solution.power}
    if "peak" in solution.problem.arguments:
        each = abs(solution.answer) ** 2
        each = each if solution.problem.symbol_level else each.sum(-1)
        quantities["peak"] = each.reshape(*solved.shape, -1).max(-1)
    for key, values in ({solution.problem.objective: solution.value} | quantities).items():
        label, level = _QUANTITIES.get(key, key.title()), "dB" if key == "sinr" else unit
        values = np.asarray(values)[solved]
        picks = {"": values[0]} if len(values) == 1 else {"median ": np.median(values), "mean ": values.mean()}
        text = ", ".join(f"{word}{value:.6g} ({_db(value)} {level})" for word, value in picks.items())
        _line(label, text + ("" if solved.all() else f", over the {len(values):,} solved"))
    violation, gap = (np.asarray(values)[solved].max() for values in (certificate.violation, certificate.gap))
    worst = "" if single else "worst "
    _line("Certificate", f"{worst}violation {violation:.1e}, {worst}gap {gap:.1e}, tolerance {certificate.tol:g}")


def _bracket(lower: float, upper: float) -> str:
    """Twelve digits, rounded outward."""
    down, up = (decimal.Context(12, way) for way in (decimal.ROUND_FLOOR, decimal.ROUND_CEILING))
    return f"[{down.create_decimal_from_float(lower):g}, {up.create_decimal_from_float(upper):g}]"


def _proof(proof: Proof) -> None:
    lower, upper, width, infeasible = map(np.ravel, (proof.lower, proof.upper, proof.width, proof.infeasible))
    enclosed, many = np.isfinite(width) & ~infeasible, lower.size > 1
    findings = []
    if enclosed.any() and many:
        middle = _bracket(np.nextafter(np.median(lower[enclosed]), 0), np.nextafter(np.median(upper[enclosed]), np.inf))
        findings += [f"{enclosed.sum():,} enclosed, to a relative width of at most {width[enclosed].max():.1e}"]
        findings += [f"their median optimum lies in {middle}"]
    elif not many and not infeasible[0]:
        findings += [f"the optimum lies in {_bracket(lower[0], upper[0])}"]
    if infeasible.any():
        findings += [f"{infeasible.sum():,} infeasible" if many else "infeasible"]
    if many and (rest := np.count_nonzero(~enclosed & ~infeasible)):
        findings += [f"{rest:,} with no upper bound"]
    for at, finding in enumerate(findings):
        _line("" if at else "Proved", finding)


def _each(values: Any, count: int) -> Array:
    """A setting as (members, count)."""
    return np.broadcast_to(values, (*np.shape(values)[:-1], count)).reshape(-1, count)


def _users(solution: Solution, margin: Array, nominal: str) -> None:
    """PSK regions are cones, so a margin is a factor on the target. Other regions have only a depth."""
    problem = solution.problem
    targets, depth = _each(problem.sinr, margin.shape[1]), "constellation" in problem.arguments

    def spell(margin: float) -> str:
        return f"{round(margin, 2) + 0.0:.2f}" if depth else _db(max(1 + margin, 0) ** 2)

    columns = {"margin": margin[0]}
    if len(margin) > 1:
        columns = {"least": margin.min(0), "median": np.median(margin, 0), "most": margin.max(0)}
    rows = (
        [i, _span(targets[:, i], _db), *(spell(column[i]) for column in columns.values())]
        for i in range(margin.shape[1])
    )
    heading = f"Margin over the SINR target{' times the factor' * (problem.objective == 'sinr')}{nominal}, dB"
    if depth:
        heading = f"Margin inside the region{nominal}, in halves of the distance between points"
    console.table(["user", "target", *columns], rows, title=heading)


def _antennas(solution: Solution, inr: Array, nominal: str) -> None:
    if inr.shape[1] == 0:
        return
    limits = _each(solution.problem.arguments.get("inr", math.inf), inr.shape[1])
    columns = {"INR": inr[0]} if len(inr) == 1 else {"mean": inr.mean(0), "most": inr.max(0)}
    rows = (
        [m, _span(limits[:, m], _limit), *(_db(column[m]) for column in columns.values())] for m in range(inr.shape[1])
    )
    kind = "Each symbol's INR" if solution.problem.symbol_level else "Average INR"
    console.table(["antenna", "limit", *columns], rows, title=f"{kind} at the radar{nominal}, dB")


def _comparison(found: Tree, unit: str, *, limited: bool) -> None:
    if not found["compared"]:
        console.paragraph("No comparison: on no channel were SDR and the whole CI frame both solved.")
        return
    measures: dict[str, tuple[str, Callable[[float], str]]] = {
        "sinr": ("SINR factor, worst symbol, dB", _db),
        "power": (f"mean power, {unit}", _db),
        "average_inr": ("average INR, worst antenna, dB", _db),
        "peak_inr": ("highest INR of any symbol, dB", _db),
        "detection_probability": ("P_D", "{:.4f}".format),
        "rmse": ("RMSE, degrees", lambda value: f"{math.degrees(value):.3f}"),
    }
    columns = [found[name] for name in ("ci", "sdr", "radar_alone")]
    rows = [
        [label, *(spell(c[key]) if key in c else "" for c in columns)]
        for key, (label, spell) in measures.items()
        if key in found["ci"]
    ]
    heading = f"CI against SDR, on frames of {_count(found['frame'], 'symbol')}"
    if found["channels"] > 1:
        heading += f": medians over the {found['compared']:,} of {found['channels']:,} channels that both solve"
    console.table(["", "CI", "SDR", "radar alone"], rows, title=heading)
    console.paragraph(
        (found["note"] if limited else "SDR minimises the average interference, and CI every symbol's.")
        + f" P_D and RMSE (the Cramer-Rao bound) are for a target at {math.degrees(found['theta']):g} degrees with an "
        f"SNR of {_db(found['snr'])} dB; P_D takes the angle as known, with P_FA = {found['pfa']:g}."
    )
