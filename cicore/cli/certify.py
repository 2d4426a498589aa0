"""`cicore certify`: judge a user's own answers on their own channels."""

import argparse
import functools

from cicore.cli import console, solve_flags, solve_report
from cicore.cli.certify_remedy import Remedy, find_remedy, settle_layout
from cicore.cli.problem_names import DEFAULT, PROBLEMS, title
from cicore.cli.solve_setup import SIZES, check_outputs, prepare
from cicore.conformance import score
from cicore.conformance.scoring import SDP_TOLERANCE, TOLERANCE, Accuracy
from cicore.errors import InputError
from cicore.exchange import files
from cicore.exchange.answer_layouts import ANSWERS
from cicore.exchange.files.parts import joined

EXAMPLES = """examples:
  cicore certify mine.mat --order 8 --sinr-db 10
  cicore certify mine.mat --var symbols=s --var x=X --axes H=KNB --gap-db 0.5 --plot regions.png
  cicore certify H.csv --file beamformers=W.csv --problem sdr-power --sinr-db 10

Exit status: 0 for a pass, 1 for a failure or an inconclusive verdict, and 2 for bad input."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE [options]"
    parser.epilog, parser.formatter_class = EXAMPLES, argparse.RawDescriptionHelpFormatter
    parser.add_argument("path", nargs="?", metavar="FILE", help="holds H, symbols and x, or H and beamformers")
    solve_flags.add_problem_flags(parser)
    solve_flags.add_file_flags(parser, tuple(ANSWERS))
    add = parser.add_argument_group("accuracy").add_argument
    add(
        "--tolerance",
        "--tol",
        type=float,
        metavar="TOL",
        help=f"the relative violation and gap allowed (default {TOLERANCE:g}; P11: {SDP_TOLERANCE:g})",
    )
    add("--gap-db", type=float, metavar="DB", help="pass feasible answers up to this far from the optimum")
    add = parser.add_argument_group("output").add_argument
    add("-o", "--out", metavar="FILE", help="save the summary and each answer's outcome as .npz, .mat or .json")
    add("--plot", metavar="FILE", help="draw the received symbols, with violations marked, as .png, .svg or .pdf")
    add("--json", action="store_true", help="print the summary as JSON")
    add("--seed", type=int, default=0, help="for the symbols that beamformers carry in a plot (default 0)")
    parser.set_defaults(frame=None, **dict.fromkeys(SIZES))


def run(args: argparse.Namespace) -> int:
    name = args.problem or DEFAULT
    kind = PROBLEMS[name]
    args.path = dict(args.file).get("H") if args.path is None else args.path
    if args.path is None:
        raise InputError("certify needs a FILE that holds H, symbols and x, as in: cicore certify mine.mat --order 4")
    accuracy = Accuracy(args.tolerance, args.gap_db)
    check_outputs(args)
    reader = functools.cache(files.read)
    answer = "x" if kind.symbol_level and not _gives_beamformers(args, reader(args.path)) else "beamformers"
    for flag in ("var", "file", "axes"):  # either name stands for the answers
        setattr(args, flag, [(answer if key in ANSWERS else key, value) for key, value in getattr(args, flag)])
    args.conjugate = [answer if key in ANSWERS else key for key in args.conjugate]
    build = functools.partial(prepare, names=[name], answer=answer, reader=reader)
    args = settle_layout(args, build, name, accuracy)
    setup = build(args)
    console.notes(setup.notes)
    problem = setup.problem(name)
    assert setup.answers is not None
    found = score(problem, setup.answers, args.tolerance, args.gap_db)
    remedy = None if found.passed else find_remedy(args, build, name, accuracy, setup, found)

    tree = found.as_dict() | {"remedy": remedy and remedy.as_dict()}
    if args.out is not None:
        each = {"outcome": found.outcome, "gap_db": found.gap_db, "violation": found.violation}
        files.write(args.out, tree | {"answers": each})
    if args.plot is not None:
        from cicore.experiments import regions

        designs = {f"Your answers to {title(name)}": regions.Design.of(problem, setup.answers)}
        regions.draw(args.plot, designs, setup.symbols, setup.modulation.order, tolerance=accuracy.tol(problem))
    if args.json:
        console.print_json(tree)
    else:
        solve_report.show_inputs(name, problem, setup, args)
        _summary(str(found), remedy, passed=found.passed)
    for path in filter(None, (args.out, args.plot)):
        console.note(f"Wrote {path}")
    return 0 if found.passed else 1


def _gives_beamformers(args: argparse.Namespace, tree: files.Tree) -> bool:
    named = {name for name, _ in (*args.var, *args.file)} & ANSWERS.keys()
    tree = joined(tree)
    return (named or ANSWERS.keys() & (tree if isinstance(tree, dict) else ())) == {"beamformers"}


def _summary(text: str, remedy: Remedy | None, *, passed: bool) -> None:
    body, _, verdict = text.rpartition("\n")
    console.say(body)
    if remedy is not None:
        console.say(str(remedy), "bold")
        console.say()
    console.say(verdict, "bold green" if passed else "bold red")
