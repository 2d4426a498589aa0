"""What `compare` returns: to print, to tabulate, to draw and to keep."""

import dataclasses
import math
import os
import typing
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np

from cicore.arrays import Array
from cicore.conformance.comparison import tables
from cicore.conformance.comparison.rows import ComparisonRow, Conditions, Ending, Label, label_of
from cicore.errors import InputError, require
from cicore.exchange import files

FORMAT = "cicore-comparison"
VERSION = 1
PICTURES = (".png", ".svg", ".pdf")

Record = TypeVar("Record", ComparisonRow, Conditions)


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare` found. It prints as a table."""

    rows: tuple[ComparisonRow, ...]
    """One for each case and method, with each case's methods together."""
    conditions: Conditions

    def table(self, path: str | os.PathLike[str] | None = None) -> dict[str, Array]:
        """Flat columns with a row for each method and case, as `pandas.DataFrame` takes them.

        Args:
            path: a file to write too. A .tex or .md file has the printed table, and a .csv file every column in full.

        Returns:
            method, case, status, problems, done, infeasible, feasible, accepted, median_gap_db, p90_gap_db,
            worst_gap_db, median_distance, worst_distance, seconds, least_seconds, most_seconds, passes, cores and note.
            `help(result.rows[0])` explains them.
        """
        if path is not None:
            files.check_output(path, tables.WRITERS)
            text = tables.WRITERS[Path(path).suffix.lower()](self.rows, self.conditions)
            with files.atomic(path) as stream:
                stream.write(text.encode("utf-8"))
        names = [field.name for field in dataclasses.fields(ComparisonRow)]
        return {name: np.array([getattr(row, name) for row in self.rows]) for name in names}

    def plot(self, path: str | os.PathLike[str] | None = None, *, xlabel: str = "case") -> Any:
        """Draw time and gap against the cases, and gap against time, with one colour for each method.

        Args:
            path: a .png, .svg or .pdf file to save it as. Without one, it is a figure of pyplot's, to show.
            xlabel: what the cases' labels are, such as "antennas".

        Returns:
            The Matplotlib figure.
        """
        plotting = require(
            "matplotlib.pyplot" if path is None else "matplotlib.figure", extra="plot", feature="Plotting"
        )
        import matplotlib

        from cicore.conformance.comparison.figure import INCHES, LOOK, draw

        if path is not None:
            files.check_output(path, PICTURES)
        with matplotlib.rc_context(LOOK):
            figure = (plotting.figure if path is None else plotting.Figure)(figsize=INCHES, layout="constrained")
            draw(figure, self.rows, xlabel, relaxed=self.conditions.relaxed)
            if path is not None:
                with files.atomic(path) as stream:
                    figure.savefig(stream, format=Path(path).suffix[1:].lower(), dpi=200)
        return figure

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .json file that `Comparison.load` opens. It has the figures and the conditions, and no answers."""
        files.check_output(path, (".json",))
        rows = [dataclasses.asdict(row) for row in self.rows]
        conditions = dataclasses.asdict(self.conditions)
        files.write(path, {"format": FORMAT, "version": VERSION, "conditions": conditions, "rows": rows})

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """The comparison that `save` wrote.

        Raises:
            InputError: if the file holds something else, or is from a later version of the format.
        """
        tree = files.read(path)
        if not isinstance(tree, dict) or not isinstance(kind := tree.get("format"), str) or kind != FORMAT:
            raise InputError(f'{path}: has no format of "{FORMAT}", expected a file from Comparison.save')
        if not isinstance(version := tree.get("version"), int | float) or version != VERSION:
            raise InputError(f"{path}: has version {version!r}, and this cicore reads only the number {VERSION}")
        if not isinstance(stored := tree.get("rows"), list) or not stored:
            raise InputError(f"{path}: has no list of rows")
        rows = tuple(_record(ComparisonRow, row, f"{path}: rows[{i}]") for i, row in enumerate(stored))
        return cls(rows, _record(Conditions, tree.get("conditions"), f"{path}: conditions"))

    def __repr__(self) -> str:
        return tables.as_text(self.rows, self.conditions)


def _record(kind: type[Record], stored: files.Tree, where: str) -> Record:
    """A dataclass from its fields as they were read, each checked against its type."""
    if not isinstance(stored, dict):
        raise InputError(f"{where} is missing or has no fields")
    values = {}
    for name, wanted in typing.get_type_hints(kind).items():
        if name not in stored:
            raise InputError(f"{where} has no field {name}")
        values[name] = _typed(stored[name], wanted, f"{where}.{name}")
    return kind(**values)


def _typed(value: Any, wanted: Any, where: str) -> Any:
    """In our JSON null is NaN, and the text "Inf" reads back as a number."""
    number = isinstance(value, int | float) and not isinstance(value, bool)
    if wanted is float and (number or value is None):
        return math.nan if value is None else float(value)
    if wanted is int and number and float(value).is_integer():
        return int(value)
    if wanted is str and number and math.isinf(value):
        return "Inf" if value > 0 else "-Inf"
    if wanted == Label and (number or isinstance(value, str)):
        return label_of(value)
    if wanted in (str, bool) and isinstance(value, wanted):
        return value
    if wanted == Ending and isinstance(value, str) and value in typing.get_args(Ending):
        return value
    expected = (
        f"one of {', '.join(typing.get_args(Ending))}" if wanted == Ending else getattr(wanted, "__name__", wanted)
    )
    raise InputError(f"{where}: got {value!r}, expected {expected}")
