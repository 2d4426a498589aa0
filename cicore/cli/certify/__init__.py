"""`cicore certify`: judge a user's own answers on their own channels."""

import argparse
import functools

import numpy as np

from cicore.cli import console
from cicore.cli.certify import grading
from cicore.cli.certify.remedy import resolved_or_advised, review
from cicore.cli.certify.restating import Posed, changed, difference, phrase
from cicore.cli.shared.describing import show_inputs
from cicore.cli.shared.flags import add_shared_flags
from cicore.cli.shared.problem_names import DEFAULT, PROBLEMS, title
from cicore.cli.shared.setup import SIZES, check_paths, prepare
from cicore.conformance.grading.accuracy import Accuracy
from cicore.conformance.grading.batch import Grader
from cicore.conformance.reports.batch import scored
from cicore.conformance.reports.score import PICTURES
from cicore.conformance.reports.summary import summary
from cicore.errors import InputError, require
from cicore.exchange import files
from cicore.exchange.files.parts import joined
from cicore.exchange.inputs.roles import ANSWERS

EXAMPLES = """examples:
  cicore certify mine.mat --order 8 --sinr-db 10
  cicore certify mine.mat --var symbols=s --var x=X --axes H=KNB --gap-db 0.5 --plot regions.png
  cicore certify learned.mat --sinr-db 10 --rescale --feasible-only --plot-gaps gaps.png
  cicore certify admm.mat --sinr-db 10 --inr-db 5 --project 0.05 --gap-db 0.5
  cicore certify one_bit.mat --problem ci-sinr --budget 1 --alphabet one-bit
  cicore certify H.csv --file beamformers=W.csv --problem sdr-power --sinr-db 10

Exit status: 0 for a pass, 1 for a failure or an inconclusive verdict, and 2 for bad input."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_shared_flags(parser, "holds H, symbols and x, or H and beamformers", EXAMPLES, ANSWERS)
    grading.add_rule_flags(parser)
    add = parser.add_argument_group("output").add_argument
    add("-o", "--out", metavar="FILE", help="save the summary and each answer's outcome as .npz, .mat or .json")
    add("--plot", metavar="FILE", help="draw the received symbols, with violations marked, as .png, .svg or .pdf")
    add("--plot-gaps", metavar="FILE", help="draw the share of the answers that are within each gap of the optimum")
    add("--json", action="store_true", help="print the summary as JSON")
    add("--seed", type=int, default=0, help="for the symbols that beamformers carry in a plot (default 0)")
    parser.set_defaults(frame=None, **dict.fromkeys(SIZES))


def run(args: argparse.Namespace) -> int:
    name = args.problem or DEFAULT
    check_paths(args)
    if args.path is None:
        raise InputError("certify needs a FILE that holds H, symbols and x, as in: cicore certify mine.mat --order 4")
    Accuracy(args.tolerance, args.gap_db)  # refused before any file is read
    if args.plot_gaps is not None:
        files.check_output(args.plot_gaps, PICTURES)
        require("matplotlib.figure", extra="plot", feature="Plotting")
    reader = functools.cache(files.read)
    answer = "x" if PROBLEMS[name].symbol_level and not _gives_beamformers(args, reader(args.path)) else "beamformers"
    for flag in ("var", "file", "axes"):  # either name stands for the answers
        setattr(args, flag, [(answer if key in ANSWERS else key, value) for key, value in getattr(args, flag)])
    args.conjugate = [answer if key in ANSWERS else key for key in args.conjugate]

    def build(flags: argparse.Namespace) -> Posed:
        setup = prepare(flags, [flags.problem or DEFAULT], reader, answer)
        rules = grading.rules_in(flags, setup)
        moduli = rules.modulus if rules.alphabet is None else np.abs(rules.alphabet)
        implied = {"budget": rules.power} if moduli is None else {"peak": np.max(moduli) ** 2}
        problem = setup.problem(flags.problem or DEFAULT, implied)
        answers, _ = np.broadcast_arrays(setup.answers, np.empty(problem.batch_shape + problem.answer_shape, bool))
        return Posed(setup, problem, answers, rules)

    args, posed = resolved_or_advised(args, build)
    setup, problem, answers, rules = posed
    console.notes(setup.inputs.notes)
    found, remedy, first = scored(Grader(problem, rules), answers), None, ""
    if found.failed:
        found, remedy, first = review(args, build, posed, found)

    tree = found.as_dict() | {"defaults": sorted(setup.defaulted), "remedy": remedy and remedy.as_dict()}
    if args.out is not None:
        each = {name: getattr(found, name) for name in found.table()}
        files.write(args.out, tree | {"answers": each})
    if args.plot is not None:
        from cicore.experiments import regions

        designs = {f"Your answers to {title(name)}": regions.Design.of(problem, found.points)}
        regions.draw(args.plot, designs, setup.symbols, setup.modulation.order, tolerance=found.tolerance)
    if args.plot_gaps is not None:
        found.plot(args.plot_gaps)
    if args.json:
        console.print_json(tree)
    else:
        show_inputs(name, problem, setup, args)
        text = summary(found, lambda changes: phrase(*difference(args, changed(args, changes))), first)
        grading.show(text, passed=found.passed)
    for path in filter(None, (args.out, args.plot, args.plot_gaps)):
        console.note(f"Wrote {path}")
    return 0 if found.passed else 1


def _gives_beamformers(args: argparse.Namespace, tree: files.Tree) -> bool:
    named = {name for name, _ in (*args.var, *args.file)} & set(ANSWERS)
    tree = joined(tree)
    return (named or set(ANSWERS).intersection(tree if isinstance(tree, dict) else ())) == {"beamformers"}
