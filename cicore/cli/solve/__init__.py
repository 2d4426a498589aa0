"""`cicore solve`: channels in, certified precoders out."""

import argparse
import functools
import math

import numpy as np

import cicore
from cicore.api import solve_quietly
from cicore.cli import console
from cicore.cli.shared.problem_names import DEFAULT, PROBLEMS, rival, title
from cicore.cli.shared.reading import resolved
from cicore.cli.shared.setup import Setup, check_paths, prepare
from cicore.cli.solve import report
from cicore.cli.solve.flags import add_arguments
from cicore.errors import InputError
from cicore.exchange import files
from cicore.exchange.results import counts, result_tree
from cicore.proofs import check_provable, prove_from

__all__ = ["add_arguments", "run"]


def run(args: argparse.Namespace) -> int:
    name = args.problem or DEFAULT
    check_paths(args)
    by_default = args.path is None and args.problem is None and args.radar_antennas != 0 and not args.subject_to
    comparing = by_default if args.compare is None else args.compare
    names = [name]
    if comparing:
        if (other := rival(name)) is None:
            raise InputError(f"--compare does not apply to {name}, which has no SDR counterpart")
        names.append(other)
    _check_flags(args, name)
    reader = functools.cache(files.read)

    def build(flags: argparse.Namespace) -> tuple[Setup, dict[str, cicore.Problem]]:
        setup = prepare(flags, names, reader)
        return setup, {each: setup.problem(each) for each in names}

    _, (setup, problems) = resolved(args, build)
    console.notes(setup.inputs.notes)
    if comparing and setup.link.M == 0:
        raise InputError("--compare needs a channel G to the radar; see --var G=NAME and --file G=FILE")
    if args.prove:
        check_provable(problems[name])
    solutions = {each: _solve(problem, each, args, chosen=each == name) for each, problem in problems.items()}
    tree = result_tree(solutions[name], seed=args.seed, channels=args.path is None)
    proof = None
    if args.prove:
        with console.progress("proving") as progress:
            proof = prove_from(solutions[name], progress)
        tree["proof"] = {"lower": proof.lower, "upper": proof.upper, "infeasible": proof.infeasible}
    if comparing:
        from cicore.exchange.comparison import compare  # the radar's formulas may bring SciPy

        sdr, ci = sorted(solutions.values(), key=lambda solution: solution.problem.symbol_level)
        snr, theta = 10 ** (args.radar_snr_db / 10), math.radians(args.theta_deg)
        tree["comparison"] = compare(ci, sdr, setup.symbols, snr=snr, theta=theta, pfa=args.pfa)
    # Files come first, so that a closed pipe cannot lose them.
    if args.out is not None:
        files.write(args.out, tree)
    if args.plot is not None:
        from cicore.experiments import regions

        titled = {title(each): solution for each, solution in sorted(solutions.items())}
        regions.draw(args.plot, titled, setup.symbols, setup.modulation.order)
    if args.json:
        console.print_json(tree)
        if cause := report.blocked_users(solutions[name]):
            console.notes([cause])
    else:
        report.show(name, solutions[name], tree, proof, setup, args)
    for path in filter(None, (args.out, args.plot)):
        console.note(f"Wrote {path}")

    for each, solution in solutions.items():
        if count := counts(solution)["feasible"]:
            beaten = "".join(f" {note}" for note in set(np.ravel(solution.certificate.note)) if note)
            console.notes([f"{each}: {count:,} met the constraints, but were not certified optimal.{beaten}"])
        if count := counts(solution)["failed"]:
            remedy = " Try --method auto." if each == name and args.method != "auto" else ""
            console.note(
                f"cicore: {each}: {count:,} failed, with no feasible point and no certificate of none.{remedy}"
            )
    return int(any(counts(solution)["failed"] for solution in solutions.values()))


def _check_flags(args: argparse.Namespace, name: str) -> None:
    """Whatever can be refused before the files are read and the work is done."""
    if args.method not in (known := ("auto", *cicore.methods(PROBLEMS[name]))):
        raise InputError(f"--method: got {args.method!r}, expected one of {', '.join(known)} for {name}")
    for flag, value, low, high in (
        ("--pfa", args.pfa, 0, 1),
        ("--radar-snr-db", args.radar_snr_db, -300, 300),
        ("--theta-deg", args.theta_deg, -360, 360),
    ):
        if not low < value < high:
            raise InputError(f"{flag}: got {value:g}, expected a number between {low} and {high}")


def _solve(problem: cicore.Problem, name: str, args: argparse.Namespace, *, chosen: bool) -> cicore.Solution:
    """--method and --tol are for the chosen problem. Its rival in a comparison keeps its defaults."""
    options = {"tol": args.tol, "method": args.method} if chosen else {}
    with console.progress(name) as progress:
        return solve_quietly(problem, **options, once=True, threads=args.threads, seed=args.seed, progress=progress)
