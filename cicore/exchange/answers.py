"""Reading answers, in whichever layout came naturally in the implementation's language."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from cicore.errors import InputError
from cicore.exchange import files
from cicore.exchange.answer_table import table_records
from cicore.exchange.cases import Answer, Case, as_answer, maximised
from cicore.exchange.files import Tree
from cicore.exchange.files.delimited import read_matrix
from cicore.exchange.files.parts import joined
from cicore.exchange.files.table import Table
from cicore.exchange.files.tree import Unreadable, describe
from cicore.exchange.vectors import FORMAT, check_version, text

Record = dict[str, Tree]

_VALUES = ("answer", "x", "beamformers", "value", "re+im", "real+imag")
_STATUSES = {
    "point": "solved|optimal|feasible|ok|optimal inaccurate|inaccurate solved",
    "infeasible": "infeasible|infeasible inaccurate|inaccurate infeasible",
    "not-covered": "skipped|skip|not covered|not implemented|unsupported",
    "error": "failed|error",
}
"""What each status means, with the spellings of CVX, CVXPY and cicore's own."""


def read_answers(
    path: str | os.PathLike[str], cases: Sequence[Case], variable: str | None = None
) -> tuple[dict[str, Answer], list[str]]:
    """An answer for every case's id, and the ids that belong to no case.

    `path` is a file, or a folder with a file for each id. `variable` is the member that holds the answers.
    """
    known = {case.id.lower(): case for case in cases}
    given: dict[str, list[Record]] = defaultdict(list)
    unknown = []
    for record in (_folder if os.path.isdir(path) else _file)(Path(path), known, variable):
        if (key := _id(record)).lower() in known:
            given[key.lower()].append(record)
        else:
            unknown.append(key)
    return {case.id: _answer(case, given[key]) for key, case in known.items()}, unknown


def _id(record: Record) -> str:
    return text(record.get("id")) or "(no id)"


def _file(path: Path, known: dict[str, Case], variable: str | None) -> list[Record]:
    tree = joined(files.read(path, tables=lambda table: table))
    try:
        if isinstance(tree, Table):
            if variable is not None:
                raise InputError("is a table, which has no variables for --var to choose from")
            return list(table_records(tree, known))
        if variable is not None and isinstance(tree, dict):
            check_version({"version": tree.get("version", 1)})
        records = list(_records(files.member(tree, variable or ""), known))
        if not any(_id(record).lower() in known for record in records):
            if key := next((record["id"] for record in records if isinstance(record.get("id"), Unreadable)), None):
                raise InputError(f"has an id that is {key.what}")
            raise InputError(
                f"answers no case of these vectors; expected a list `answers` whose members have an id, such as "
                f"{next(iter(known.values())).id!r}, and an answer or a status. If the list is deeper in the file, "
                f"pass --var MEMBER. It holds:\n{files.contents(tree, 8)}"
            )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return records


def _folder(path: Path, known: dict[str, Case], variable: str | None) -> list[Record]:
    """Each file is named for its case, as in ci_power_active.npy, and holds one array or one status."""
    found = [(file.name.partition(".")[0], file) for file in sorted(path.iterdir()) if file.is_file()]
    if not any(key.lower() in known for key, _ in found):
        raise InputError(f"{path}: has no file named for a case, such as {next(iter(known.values())).id}.npy")
    return [_single(key, file, variable) if key.lower() in known else {"id": file.name} for key, file in found if key]


def _single(key: str, path: Path, variable: str | None) -> Record:
    def word_or_matrix(table: Table) -> Tree:
        word = " ".join(cell for row in table.rows[:3] for cell in row.cells)
        return word if _meaning(word) else read_matrix(table)

    try:
        tree = joined(files.read(path, tables=word_or_matrix))
        if isinstance(tree, dict) and variable is not None:
            tree = files.member(tree, variable)
        if isinstance(tree, dict) and not _lowered(tree).keys() & {*_VALUES, "status", "re"}:
            if len(tree) > 1:
                raise InputError(f"has the variables {', '.join(list(tree)[:12])}; choose one with --var NAME")
            (tree,) = tree.values() or [None]
        return _bare(key, tree)
    except InputError as error:
        return {"id": key, "fault": Answer("unreadable", detail=str(error))}


def _lowered(record: Record) -> Record:
    lowered = {key.strip().lower(): value for key, value in record.items()}
    if len(lowered) < len(record):
        raise InputError(f"has fields that differ only in case or spacing, among {', '.join(list(record)[:12])}")
    return lowered


def _records(tree: Tree, known: dict[str, Case], depth: int = 0) -> Iterator[Record]:
    """Each answer as a record with an id, whatever the layout."""
    if isinstance(tree, list):
        if any(isinstance(item, dict) and "id" in _lowered(item) for item in tree):
            yield from (_lowered(item) for item in tree if isinstance(item, dict) and item)
        elif len(tree) == len(known):  # a cell array with no ids, in the order of the cases
            yield from (_bare(case.id, item) for case, item in zip(known.values(), tree, strict=True))
        return
    if not isinstance(tree, dict):
        return
    if any(key.strip().lower() in known for key in tree):
        check_version({"version": tree.get("version", 1)})
        yield from (_bare(key, item) for key, item in tree.items() if key not in ("format", "version"))
        return
    fields = _lowered(tree)
    if text(fields.get("format")) == FORMAT and "answers" not in fields:
        raise InputError("holds test vectors, not answers; the command is `cicore check VECTORS ANSWERS`")
    if "version" in fields:
        check_version(fields)
    if "id" in fields or "ids" in fields:
        yield from _columns(fields)
    elif "answers" in fields:
        yield from _records(fields["answers"], known, depth + 1)
    elif not depth:  # a variable under another name
        found = {name: records for name, item in tree.items() if (records := list(_records(item, known, 1)))}
        if len(found) > 1:
            raise InputError(f"holds answers in each of {', '.join(found)}; choose one with --var NAME")
        for records in found.values():
            yield from records


def _bare(key: str, item: Tree) -> Record:
    return (_lowered(item) if isinstance(item, dict) else {"answer": item}) | {"id": key}


def _columns(fields: Record) -> Iterator[Record]:
    """One record, or parallel lists of ids, answers and statuses."""
    ids = fields.get("id", fields.get("ids"))
    fields = {"answer": fields.get("answers")} | fields
    if not isinstance(ids, list):
        yield fields | {"id": ids}
        return
    columns = {name: fields[name] for name in (*_VALUES, "status") if fields.get(name) is not None}
    for name, column in columns.items():
        if isinstance(column, np.ndarray) and column.ndim > 1 and column.shape[-1] == len(ids):
            if len(column) == len(ids) > 1:
                raise InputError(f"{name}: got {describe(column)}, so its ids could run along either end; use cells")
            columns[name] = column = np.moveaxis(column, -1, 0)
        if not (isinstance(column, list) or np.ndim(column)) or len(column) != len(ids):
            raise InputError(f"{name}: got {describe(column)}, expected one row or cell for each of {len(ids)} ids")
    for i, key in enumerate(ids):
        yield {name: column[i] for name, column in columns.items()} | {"id": key}


def _meaning(status: Tree) -> str | None:
    words = " ".join(re.findall(r"[^\W_]+", (text(status) or "").lower()))
    return next((kind for kind, spellings in _STATUSES.items() if words in spellings.split("|")), None)


def _answer(case: Case, records: list[Record]) -> Answer:
    if not records:
        return Answer("missing", detail="there is no answer with this id")
    if len(records) > 1:
        return Answer("duplicate", detail=f"there are {len(records)} answers with this id")
    record = records[0]
    if isinstance(fault := record.get("fault"), Answer):
        return fault
    value = next((record[name] for name in _VALUES if not files.is_empty(record.get(name))), None)
    status = record.get("status")
    if value is None and not files.is_empty(record.get("re")):
        value = {"re": record["re"], "im": record.get("im")}
    if files.is_empty(status) and _meaning(value):
        status, value = value, None
    if isinstance(status, Unreadable):
        return Answer("unreadable", detail=f"status: got {status.what}")
    if not files.is_empty(status):
        kind = _meaning(status)
        if kind is None:
            return Answer(
                "unreadable", detail=f"status: got {describe(status)}, expected solved, infeasible or skipped"
            )
        if kind != "point":
            return Answer(kind, detail=f"its status is {text(status)}" if kind == "error" else "")
    if value is None:
        return Answer("missing", detail='the answer is empty; for an infeasible problem give the status "infeasible"')
    try:
        claim = record.get("value")
        stated = maximised(case.problem) and claim is not value and not files.is_empty(claim)
        return as_answer(_numbers(value), case.problem, files.numbers("value", claim) if stated else None)
    except InputError as error:
        return Answer("unreadable", detail=str(error))


def _numbers(value: Tree) -> Tree:
    if isinstance(value, dict):  # parts that `joined` left, being text or beside other fields
        parts = _lowered(value)
        for names in (("re", "im"), ("real", "imag")):
            if all(name in parts for name in names):
                real, imaginary = (files.numbers(f"answer.{name}", parts[name]) for name in names)
                with np.errstate(all="ignore"):
                    return real + 1j * files.fit(f"answer.{names[1]}", imaginary, real.shape)
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        value = [_numbers(item) for item in value]
    return files.numbers("answer", value)
