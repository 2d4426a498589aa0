"""--ball, --half-space and --equal, and the target of least squares: from a user's variables to a problem's data."""

import argparse
import functools
import inspect
import re
from typing import Any, NamedTuple

import numpy as np

import cicore
from cicore.arrays import Array
from cicore.errors import InputError
from cicore.exchange.channels import Inputs
from cicore.exchange.files.text import number
from cicore.exchange.operands import Core, Surroundings, placed
from cicore.model.constraints import MAX_ROWS, Constraint

LEAST_SQUARES = ("target", "A")
"""The arrays of that objective, which --var and --file name."""

_FORMS: dict[type[Constraint], tuple[str, str]] = {
    cicore.Ball: ("radius=R[,center=C][,A=A]", "||A x - center|| <= radius, an amplitude; by default ||x|| <= radius"),
    cicore.HalfSpace: ("a=A,b=B", "Re(a^T x) >= b; a matrix a gives several"),
    cicore.Equal: ("A=A,b=B", "A x = b"),
}


class Stated(NamedTuple):
    """One flag. Each argument is a number, or the name of a variable."""

    kind: type[Constraint]
    arguments: dict[str, float | complex | str]
    text: str

    @property
    def flag(self) -> str:
        return f"--{self.kind.word} {self.text}"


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
    return Stated(kind, {key: value if (n := number(value)) is None else n for key, value in given.items()}, text)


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


def variables(flags: list[Stated]) -> list[str]:
    return list(dict.fromkeys(value for one in flags for value in one.arguments.values() if isinstance(value, str)))


class Operands:
    """Builds a problem's data from the variables that were read for it, and records how each was read."""

    def __init__(self, inputs: Inputs, axes: dict[str, str], N: int, around: Surroundings) -> None:
        self.inputs, self.axes, self.N, self.around = inputs, axes, N, around
        self.origins: dict[str, str] = {}
        self.notes: list[str] = []

    def _array(self, value: float | complex | str, core: Core, *, rows_first: bool = False) -> Array:
        if not isinstance(value, str):
            return placed(f"{value:g}", np.asarray(value), core, self.around, None)[0]
        stored, origin = self.inputs.operands[value]
        array, layouts = placed(value, stored, core, self.around, self.axes.get(value), rows_first=rows_first)
        how = f", {' x '.join(map(str, stored.shape))} read as {layouts[0]}" if layouts else ""
        if others := " or ".join(f"--axes {value}={layout}" for layout in layouts[1:]):
            self.notes.append(f"{value} is read as a matrix, {layouts[0]}; for one row a problem, pass {others}")
        self.origins[f"{value}, again" if value in self.inputs.origins else value] = origin + how
        return array

    def _affine(self, A: float | complex | str | None, b: float | complex | str) -> tuple[Array | None, Array]:
        """The two arrays of Ax − b. None is the identity."""
        if A is None:
            return None, self._array(b, {"N": self.N})
        matrix = self._array(A, {"R": None, "N": self.N}, rows_first=True)
        return matrix, self._array(b, {"R": matrix.shape[-2]})

    def least_squares(self, *, with_matrix: bool) -> dict[str, Array | None]:
        A, target = self._affine("A" if with_matrix else None, "target")
        return {"A": A, "target": target}

    def constraints(self, stated: Stated) -> list[Constraint]:
        try:
            return self._constraints(stated.kind, stated.arguments)
        except InputError as error:
            error.args = (f"{stated.flag}: {error}",)
            raise

    def _constraints(self, kind: type[Constraint], given: dict[str, float | complex | str]) -> list[Constraint]:
        if kind is cicore.Ball:
            A, center = self._affine(given.get("A"), given.get("center", 0.0))
            return [cicore.Ball(self._array(given["radius"], {}), center, A)]
        if kind is cicore.Equal:
            A, b = self._affine(given["A"], given["b"])
            assert A is not None
            return [cicore.Equal(A, b)]
        a = self._array(given["a"], {"R": None, "N": self.N})
        if (rows := a.shape[-2]) > MAX_ROWS:
            raise InputError(f"a: got {rows:,} rows, expected at most the limit of {MAX_ROWS:,}")
        b = self._array(given["b"], {"R": rows})
        return [cicore.HalfSpace(a[..., row, :], b[..., row] if b.ndim else b) for row in range(rows)]
