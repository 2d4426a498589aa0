"""What `cicore solve` prints for a person."""

import argparse
import decimal
import math
from collections.abc import Callable

import numpy as np

from cicore.arrays import Array, Real
from cicore.cli import console
from cicore.cli.shared.describing import counted, in_db, limit_in_db, line, power_unit, show_inputs, span
from cicore.cli.shared.problem_names import PROBLEMS
from cicore.cli.shared.setup import Setup
from cicore.exchange.files import Tree
from cicore.model.problems import Problem
from cicore.model.solution import Solution
from cicore.proofs import Proof

_QUANTITIES = {"sinr": "SINR factor", "peak": "Top antenna", "distance": "Sq. distance", "mse": "Sq. error"}


def show(
    name: str, solution: Solution, tree: Tree, proof: Proof | None, setup: Setup, args: argparse.Namespace
) -> None:
    problem, unit = solution.problem, power_unit(args)
    show_inputs(name, problem, setup, args)
    _outcome(solution, tree, unit)
    if proof is not None:
        _proof(proof)
    console.say()
    solved = np.asarray(solution.certificate.feasible)
    if solved.any():
        nominal = " on the nominal channels" if problem.settings.errors else ""
        if "margin" in tree:
            _users(problem, np.vstack(tree["margin"][solved]), nominal)  # a row for each slot
        if problem.link.M:
            _antennas(problem, np.vstack(tree["achieved_inr"][solved]), nominal)
    if "comparison" in tree:
        _comparison(tree["comparison"], unit, limited="inr" in problem.fields)
        theirs = PROBLEMS[name.replace("ci-", "sdr-")].fields
        for key, what in (("peak", "The limit on each antenna's power"), ("subject_to", "Each constraint of your own")):
            if key in setup.settings and key not in theirs:
                console.paragraph(f"{what} holds for CI alone.")
        if args.path is None and args.draws is None:
            console.paragraph("Either can win on one channel: --draws 1000 compares medians over many.")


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
        ("" if single else f"{counted(n, 'frame') if solution.problem.block else f'{n:,}'} ")
        + words.get(status, status)
        for status, n in counts.items()
        if n
    )
    line("Status", ", ".join(tally), "red" if counts["failed"] else "yellow" if counts["feasible"] else "green")
    if counts["infeasible"] and (cause := blocked_users(solution)):
        line("Cause", cause)
    methods, used = np.unique(solution.method, return_counts=True)
    line("Method", ", ".join(m if len(used) == 1 else f"{m} for {n:,}" for m, n in zip(methods, used, strict=True)))
    solved = np.asarray(certificate.feasible)
    if not solved.any():
        return
    quantities = {"power": solution.power}
    if "peak" in solution.problem.arguments:
        each = abs(solution.answer) ** 2
        each = each if solution.problem.symbol_level else each.sum(-1)
        quantities["peak"] = each.reshape(*solved.shape, -1).max(-1)
    for key, values in ({solution.problem.objective: solution.value} | quantities).items():
        label, level = _QUANTITIES.get(key, key.title()), "dB" if key in ("sinr", "mse") else unit
        values = np.asarray(values)[solved]
        picks = {"": values[0]} if len(values) == 1 else {"median ": np.median(values), "mean ": values.mean()}
        text = ", ".join(f"{word}{value:.6g} ({in_db(value)} {level})" for word, value in picks.items())
        line(label, text + ("" if solved.all() else f", over the {len(values):,} solved"))
    violation, gap = (np.asarray(values)[solved].max() for values in (certificate.violation, certificate.gap))
    worst = "" if single else "worst "
    line("Certificate", f"{worst}violation {violation:.1e}, {worst}gap {gap:.1e}, tolerance {certificate.tol:g}")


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
        line("" if at else "Proved", finding)


def _table(
    title: str, headers: list[str], levels: Real, columns: dict[str, Array], spell: Callable[[float], str]
) -> None:
    """A row for each user or antenna: its number, its own level, and its entry in each column."""
    entries = np.column_stack(list(columns.values()))
    levels = np.broadcast_to(levels, (*levels.shape[:-1], len(entries)))
    rows = ([at, span(levels[..., at], limit_in_db), *map(spell, row)] for at, row in enumerate(entries))
    console.table([*headers, *columns], rows, title=title)


def _users(problem: Problem, margin: Array, nominal: str) -> None:
    """PSK regions are cones, so a margin is a factor on the target. Other regions have only a depth."""
    depth = "constellation" in problem.arguments

    def spell(margin: float) -> str:
        return f"{round(margin, 2) + 0.0:.2f}" if depth else in_db(max(1 + margin, 0) ** 2)

    columns = {"margin": margin[0]}
    if len(margin) > 1:
        columns = {"least": margin.min(0), "median": np.median(margin, 0), "most": margin.max(0)}
    title = f"Margin over the SINR target{' times the factor' * problem.maximised}{nominal}, dB"
    if depth:
        title = f"Margin inside the region{nominal}, in halves of the distance between points"
    _table(title, ["user", "target"], problem.sinr, columns, spell)


def _antennas(problem: Problem, inr: Array, nominal: str) -> None:
    columns = {"INR": inr[0]} if len(inr) == 1 else {"mean": inr.mean(0), "most": inr.max(0)}
    kind = "Each symbol's INR" if problem.symbol_level else "Average INR"
    _table(f"{kind} at the radar{nominal}, dB", ["antenna", "limit"], problem.settings.inr, columns, in_db)


def _comparison(found: Tree, unit: str, *, limited: bool) -> None:
    if not found["compared"]:
        console.paragraph("No comparison: on no channel were SDR and the whole CI frame both solved.")
        return
    measures: dict[str, tuple[str, Callable[[float], str]]] = {
        "sinr": ("SINR factor, worst symbol, dB", in_db),
        "power": (f"mean power, {unit}", in_db),
        "average_inr": ("average INR, worst antenna, dB", in_db),
        "peak_inr": ("highest INR of any symbol, dB", in_db),
        "detection_probability": ("P_D", "{:.4f}".format),
        "rmse": ("RMSE, degrees", lambda value: f"{math.degrees(value):.3f}"),
    }
    columns = [found[name] for name in ("ci", "sdr", "radar_alone")]
    rows = [
        [label, *(spell(c[key]) if key in c else "" for c in columns)]
        for key, (label, spell) in measures.items()
        if key in found["ci"]
    ]
    heading = f"CI against SDR, on frames of {counted(found['frame'], 'symbol')}"
    if found["channels"] > 1:
        heading += f": medians over the {found['compared']:,} of {found['channels']:,} channels that both solve"
    console.table(["", "CI", "SDR", "radar alone"], rows, title=heading)
    console.paragraph(
        (found["note"] if limited else "SDR minimises the average interference, and CI every symbol's.")
        + f" P_D and RMSE (the Cramer-Rao bound) are for a target at {math.degrees(found['theta']):g} degrees with an "
        f"SNR of {in_db(found['snr'])} dB; P_D takes the angle as known, with P_FA = {found['pfa']:g}."
    )
