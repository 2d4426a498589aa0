"""--ball, --half-space and --equal, and the target of least squares: from a user's variables to a problem's data."""

import argparse
import functools
import inspect
import re
from typing import Any, NamedTuple

import numpy as np

import cicore
from cicore.cli.shared.problem_names import PROBLEMS
from cicore.errors import InputError
from cicore.exchange.files.text import number
from cicore.exchange.inputs.loading import Inputs
from cicore.exchange.inputs.roles import Role
from cicore.model.constraints import MAX_ROWS, Constraint

_FORMS: dict[type[Constraint], tuple[str, str]] = {
    cicore.Ball: ("radius=R[,center=C][,A=A]", "||A x - center|| <= radius, an amplitude; by default ||x|| <= radius"),
    cicore.HalfSpace: ("a=A,b=B", "Re(a^T x) >= b; a matrix a gives several"),
    cicore.Equal: ("A=A,b=B", "A x = b"),
}


class Stated(NamedTuple):
    """One flag, or with no `kind` the objective of least squares. Each argument is a number or a variable's name."""

    kind: Any
    arguments: dict[str, float | complex | str]
    flag: str = ""

    def variables(self) -> dict[str, tuple[str, Role]]:
        """The name and the role of each argument that is a variable, the matrix first."""
        matrix = self.arguments.get("A", self.arguments.get("a"))
        core, rows = ("R", matrix) if isinstance(matrix, str) else ("N", "")
        vector = Role("vector", core, "BL", optional="BL", rows=rows)
        roles = {
            "A": vector._replace(kind="matrix", core="RN"),
            "a": vector._replace(kind="normals", core="RN"),
            "radius": vector._replace(kind="level", core="", rows=""),
            "b": vector._replace(kind="level") if self.kind is cicore.HalfSpace else vector,
            "center": vector,
            "target": vector,
        }
        return {key: (name, role) for key, role in roles.items() if isinstance(name := self.arguments.get(key), str)}

    def arrays(self, inputs: Inputs, framed: bool) -> dict[str, Any]:
        """The arguments, with the variables that were read for them."""
        numbers = {key: [[n]] if key in ("A", "a") else n for key, n in self.arguments.items()}
        return numbers | {key: inputs.fits[each].array(framed=framed) for key, each in self.variables().items()}

    def constraints(self, inputs: Inputs, framed: bool) -> list[Any]:
        try:
            given = self.arrays(inputs, framed)
            if self.kind is not cicore.HalfSpace:
                return [self.kind(**given)]
            a, b = np.asarray(given["a"]), np.asarray(given["b"])
            if (rows := a.shape[-2]) > MAX_ROWS:
                raise InputError(f"a: got {rows:,} rows, expected at most the limit of {MAX_ROWS:,}")
            return [cicore.HalfSpace(a[..., row, :], b[..., row] if b.ndim else b) for row in range(rows)]
        except InputError as error:
            raise InputError(f"{self.flag}: {error}") from None


def least_squares(args: argparse.Namespace, problem: str) -> Stated:
    """The objective, if the problem has a target and there is a file. A is too common a name to be taken unasked."""
    if args.path is None or "target" not in PROBLEMS[problem].fields:
        return Stated(None, {})
    with_matrix = dict(args.var).get("A", "A" if "A" in dict(args.file) else "none").lower() != "none"
    return Stated(None, {"A": "A", "target": "target"} if with_matrix else {"target": "target"})


def _parse(kind: type[Constraint], text: str) -> Stated:
    """The arguments are those of the class, by position or by name."""
    signature = inspect.signature(kind)
    spellings = {name.lower(): name for name in signature.parameters} | {"centre": "center"}
    refusal = argparse.ArgumentTypeError(f"got {text!r}, expected {_FORMS[kind][0]}, each a number or a variable")
    parts = [part.strip().rpartition("=") for part in re.split(r",(?![^{(]*[})])", text)]  # c{2,1} stays whole
    named = {spellings.get(key.strip().lower(), key): value.strip() for key, _, value in parts if key}
    placed_by_order = [value for key, _, value in parts if not key]
    try:
        given = signature.bind(*placed_by_order, **named).arguments
    except TypeError:
        raise refusal from None
    if len(given) < len(parts) or not all(given.values()) or re.fullmatch(r"\d+,\d+", text):  # a decimal comma
        raise refusal
    arguments = {key: value if (n := number(value)) is None else n for key, value in given.items()}
    return Stated(kind, arguments, f"--{kind.word} {text}")


def add_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "constraints of your own",
        "Each may be repeated, and each value is a number or a variable of the file: --ball radius=0.3,center=x0.\n"
        "--file, --axes and --conjugate take that variable's name: --file x0=chirp.csv --axes x0=NL.",
    )
    for kind, (form, summary) in _FORMS.items():
        parse, metavar = functools.partial(_parse, kind), form.replace("[", "").replace("]", "")
        options: dict[str, Any] = {"action": "append", "default": [], "dest": "subject_to"}
        group.add_argument(f"--{kind.word}", type=parse, metavar=metavar, help=summary, **options)
