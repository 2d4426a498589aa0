"""`cicore vectors`: write the fixed test vectors, or cases made to order."""

import argparse
from importlib import resources

from cicore.cli import console
from cicore.cli.case_flags import add_flags, choices_in
from cicore.conformance.cases.choices import COUNT, cases_for
from cicore.conformance.cases.suite import RELEASED
from cicore.conformance.grading.references import enclosed
from cicore.errors import InputError, require
from cicore.exchange import files
from cicore.exchange.cases import FORMULATIONS, Case
from cicore.exchange.vectors import FORMAT, MAX_CASES, VERSION, to_tree


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("out", metavar="OUT", nargs="?", help="the file to write: .json, .mat or .npz")
    others = ", ".join(name for name in FORMULATIONS if name not in RELEASED)
    parser.add_argument(
        "--problems",
        metavar="NAMES",
        help=f"all, or some with commas between (default: {', '.join(RELEASED)}; there are also {others})",
    )
    parser.add_argument("--prove", action="store_true", help="add proved bounds on each optimum; needs the extra prove")
    parser.add_argument("--json", action="store_true", help="print what was written as JSON")
    parser.add_argument(
        "--schema", choices=("vectors", "answers", "scorecard"), help="print a format's JSON Schema, and write nothing"
    )
    group = parser.add_argument_group("cases to order", "With any of these but --no-infeasible, new cases are drawn.")
    add_flags(group.add_argument, "--strict")
    parser.epilog = "Answer the cases with your own solver, then run: cicore check OUT ANSWERS"


def run(args: argparse.Namespace) -> int:
    if (args.out is None) == (args.schema is None):
        raise InputError("expected either a file to write, such as vectors.json, or --schema")
    if args.schema:
        print(resources.files("cicore.exchange").joinpath(f"schemas/{args.schema}.json").read_text("utf-8"), end="")
        return 0
    choices = choices_in(args)
    names = choices.formulations(args.problems)
    if (total := len(names) * (choices.count or COUNT)) > MAX_CASES:
        raise InputError(f"--count: that makes {total:,} cases in all, and the limit is {MAX_CASES:,}")
    files.check_output(args.out)
    if args.prove:
        require("flint", extra="prove", feature="--prove")
    cases: list[Case] = []
    with console.progress("formulations") as report:
        for done, name in enumerate(names, 1):
            cases += map(enclosed, cases_for(name, choices)) if args.prove else cases_for(name, choices)
            report(done, len(names))
    files.write(args.out, to_tree(cases))
    counts = {name: len(cases_for(name, choices)) for name in names}
    if args.json:
        console.print_json({"format": f"{FORMAT}-summary", "version": VERSION, "file": args.out, "cases": counts})
        return 0
    rows = [(name, count, sum(case.infeasible for case in cases_for(name, choices))) for name, count in counts.items()]
    console.table(("problem", "cases", "infeasible"), rows)
    console.say(f"Wrote {len(cases)} cases to {args.out}. Answer them, then run: cicore check {args.out} ANSWERS")
    return 0
