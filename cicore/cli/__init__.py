"""The `cicore` command. Each subcommand is a module with `add_arguments(parser)` and `run(args) -> int`.

Results go to stdout and all else to stderr. Exit 0 is success, 1 a failed check or solve, and 2 bad input.
"""

import argparse
import errno
import importlib
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

import cicore
from cicore.cli import console
from cicore.errors import InputError, MissingExtraError

COMMANDS = {
    "solve": "solve and certify a precoding problem: the paper's scenario, or your channels",
    "certify": "judge your own answers on your own channels",
    "vectors": "write test vectors for another implementation to answer",
    "check": "certify another implementation's answers to the test vectors",
    "reproduce": "redraw the paper's figures",
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # Abbreviations would let --sinr pass for --sinr-db, and break whenever a flag is added.
        super().__init__(allow_abbrev=False, **options)
        # By itself argparse takes -1e-3, -inf and -3,0 for flags.
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf)", re.IGNORECASE)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message}\nSee {self.prog} --help.\n")


def _run(argv: list[str]) -> int:
    parser = _Parser(prog="cicore", description="Certified constructive-interference precoding beside a radar.")
    parser.add_argument("--version", action="version", version=f"cicore {cicore.__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        if argv[:1] == [name]:  # only the command in use is imported
            module = importlib.import_module(f"cicore.cli.{name}")
            module.add_arguments(command)
            return int(module.run(command.parse_args(argv[1:])))
    parser.parse_args(argv)
    parser.print_help(sys.stderr)
    return 2


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    console.prepare_streams()
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: console.note(f"cicore: warning: {message}")
            try:
                status = _run(list(sys.argv[1:] if argv is None else argv))
            except SystemExit as stop:  # argparse, after --help or a bad flag
                status = stop.code if isinstance(stop.code, int) else 0
        sys.stdout.flush()
    except KeyboardInterrupt:
        console.note("cicore: interrupted")
        return 130
    except (InputError, MissingExtraError) as error:
        return _refuse(str(error))
    except OSError as error:
        # Windows calls a closed pipe an invalid argument. A bad file name is one too, but that error carries the name.
        invalid = sys.platform == "win32" and error.errno == errno.EINVAL and error.filename is None
        if invalid or isinstance(error, BrokenPipeError):
            # The reader has gone, as `head` does. Python would complain again when it flushes stdout at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
        return _refuse(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except MemoryError:
        return _refuse("out of memory; try a smaller batch")
    return status


def _refuse(message: str) -> int:
    console.note(f"cicore: error: {message}")
    return 2
