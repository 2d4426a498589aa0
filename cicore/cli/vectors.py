"""`cicore vectors`: write the standard test vectors."""

import argparse
from importlib import resources

from cicore.cli import console
from cicore.conformance.suite import standard_cases
from cicore.errors import InputError
from cicore.exchange import files
from cicore.exchange.cases import FORMULATIONS, Case, chosen
from cicore.exchange.vectors import FORMAT, VERSION, to_tree


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("out", metavar="OUT", nargs="?", help="the file to write: .json, .mat or .npz")
    parser.add_argument(
        "--problems", metavar="NAMES", help=f"only these, with commas between (default: {', '.join(FORMULATIONS)})"
    )
    parser.add_argument("--json", action="store_true", help="print what was written as JSON")
    parser.add_argument(
        "--schema", choices=("vectors", "answers", "scorecard"), help="print a format's JSON Schema, and write nothing"
    )
    parser.epilog = "Answer the cases with your own solver, then run: cicore check OUT ANSWERS"


def run(args: argparse.Namespace) -> int:
    if (args.out is None) == (args.schema is None):
        raise InputError("expected either a file to write, such as vectors.json, or --schema")
    if args.schema:
        print(resources.files("cicore.exchange").joinpath(f"schemas/{args.schema}.json").read_text("utf-8"), end="")
        return 0
    names = chosen(args.problems)
    files.check_output(args.out)
    cases: list[Case] = []
    with console.progress("formulations") as report:
        for done, name in enumerate(names, 1):
            cases += standard_cases(name)
            report(done, len(names))
    files.write(args.out, to_tree(cases))
    counts = {name: len(standard_cases(name)) for name in names}
    if args.json:
        console.print_json({"format": f"{FORMAT}-summary", "version": VERSION, "file": args.out, "cases": counts})
        return 0
    rows = [(name, count, sum(case.infeasible for case in standard_cases(name))) for name, count in counts.items()]
    console.table(("problem", "cases", "infeasible"), rows)
    console.say(f"Wrote {len(cases)} cases to {args.out}. Answer them, then run: cicore check {args.out} ANSWERS")
    return 0
