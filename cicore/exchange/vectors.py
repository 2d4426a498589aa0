"""Cases to and from a file of test vectors. docs/vectors.md gives the format."""

import math
import os
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

import numpy as np

from cicore.arrays import Array, Shape, integer
from cicore.errors import InputError
from cicore.exchange import files
from cicore.exchange.cases import FORMULATIONS, Case, Question, RadarProblem, formulation
from cicore.exchange.files import Tree
from cicore.model.dual import Dual
from cicore.model.link import MAX_K, MAX_M, MAX_N, Link
from cicore.model.problem import checked
from cicore.model.problems import PROBLEMS, ErrorBounds, Problem
from cicore.model.settings import NUMBERS
from cicore.model.solvable import layout_of

FORMAT = "cicore-vectors"
VERSION = 1
MAX_CASES = 10_000


def to_tree(cases: Iterable[Case]) -> dict[str, Tree]:
    return {"format": FORMAT, "version": VERSION, "cases": [_record(case) for case in cases]}


def _record(case: Case) -> dict[str, Tree]:
    reference: dict[str, Tree] = {"status": "infeasible" if case.infeasible else "solved", "value": case.value}
    if case.point is not None:
        reference["answer"] = case.point
    if case.dual is not None:
        reference |= case.dual.parts()
    if case.enclosure is not None:
        reference["lower"], reference["upper"] = case.enclosure
    return {
        "id": case.id,
        "problem": formulation(case.problem),
        "tier": "extreme" if case.extreme else "standard",
        "tags": list(case.tags),
        "inputs": inputs(case.problem),
        "reference": reference,
    }


def inputs(problem: Question) -> dict[str, Tree]:
    """A problem's data, with one entry for each user or antenna wherever there may be one."""
    if isinstance(problem, RadarProblem):
        return {"M": len(problem.J)} | {name: value for name, value in asdict(problem).items() if value is not None}
    problem = checked(problem)
    link, given = problem.link, problem.arguments
    N, K, M = link.N, link.K, link.M
    record = {"N": N, "K": K, "M": M} | {name: getattr(link, name) for name in _LINK}
    if errors := given.pop("errors", None):
        given |= dict(zip(_RADII, (errors.h, errors.g, errors.f), strict=True))
    record |= {name: 1 if value is True else value for name, value in given.items() if name != "link"}
    record |= {"L": problem.answer_shape[0]} if problem.block else {}
    shapes = _shapes(N, K, M, problem.answer_shape[: problem.block])
    return {name: np.broadcast_to(value, shapes[name]) if shapes.get(name) else value for name, value in record.items()}


_LINK = ("H", "G", "F", "radar_power", "user_noise", "radar_noise")
_COMPLEX = ("H", "G", "F", "J", "symbols", "target")
_RADII = ("delta_h", "delta_g", "delta_f")


def _shapes(N: int, K: int, M: int, frame: Shape = ()) -> dict[str, Shape]:
    shapes: dict[str, Shape] = {"H": (N, K), "G": (N, M), "F": (M, K), "J": (M, M), "delta_g": (M,)}
    shapes |= dict.fromkeys(("user_noise", "delta_h", "delta_f"), (K,))
    shapes |= {"symbols": (*frame, K), "target": (*frame, N)}
    lengths = {"N": (N,), "K": (K,), "M": (M,)}
    return shapes | {name: lengths.get(number.axis, ()) for name, number in NUMBERS.items()}


def text(value: Tree) -> str | None:
    """A member as trimmed text, even inside a cell of its own. None if it is not text."""
    while isinstance(value, list) and len(value) == 1:
        value = value[0]
    return value.strip() if isinstance(value, str) else None


def check_version(tree: dict[str, Tree]) -> None:
    version = integer("version", files.numbers("version", tree["version"]).squeeze()[()].tolist(), 1)
    if version > VERSION:
        raise InputError(f"version: got {version}, and this release reads up to version {VERSION}; update cicore")


def read_stored(path: str | os.PathLike[str]) -> list[Case]:
    """The cases of a file, not yet certified: their values are NaN, since stored ones are never trusted."""
    tree = files.read(path)
    try:
        if not isinstance(tree, dict) or text(tree.get("format")) != FORMAT:
            raise InputError(
                "is not a file that `cicore vectors` wrote; the command is `cicore check VECTORS ANSWERS`. "
                f"It holds:\n{files.contents(tree, 6)}"
            )
        check_version({"version": _field(tree, "version")})
        records = _field(tree, "cases")
        records = [records] if isinstance(records, dict) else records
        if not isinstance(records, list) or not 0 < len(records) <= MAX_CASES:
            raise InputError(f"cases: expected a list of at least 1 and at most the limit of {MAX_CASES:,}")
        cases: dict[str, Case] = {}
        for place, record in enumerate(records, 1):
            key = text(record.get("id")) if isinstance(record, dict) else None
            if not key or key.lower() in cases:
                raise InputError(f"case {place}: got {f'the id {key!r} again' if key else 'no id'}, expected a new id")
            try:
                cases[key.lower()] = _case(key, record)
            except InputError as error:
                raise InputError(f"case {key}: {error}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return list(cases.values())


def _field(record: Tree, name: str) -> Tree:
    if not isinstance(record, dict) or name not in record:
        raise InputError(f"has no field {name!r}")
    return files.member(record, name)


def _array(record: Tree, name: str, shape: Shape, dtype: type) -> Array:
    array = files.fit(name, files.numbers(name, _field(record, name)), shape)
    if dtype is float and array.imag.any():
        raise InputError(f"{name}: got complex numbers, expected real ones")
    return array if dtype is complex else array.real


def _case(key: str, record: dict[str, Tree]) -> Case:
    name = text(_field(record, "problem"))
    if name not in FORMULATIONS:
        raise InputError(f"problem: got {name!r}, expected one of {', '.join(FORMULATIONS)}")
    problem = _problem(name, _field(record, "inputs"))
    point, dual = _evidence(problem, _field(record, "reference")) if isinstance(problem, Problem) else (None, None)
    tags = record.get("tags")
    tags = tuple(filter(None, map(text, tags if isinstance(tags, list) else [tags])))
    return Case(problem, point, dual, math.nan, math.nan, key, tags, extreme=text(record.get("tier")) == "extreme")


def _problem(name: str, record: Tree) -> Question:
    def size(letter: str, most: int) -> int:
        return integer(letter, _array(record, letter, (), float).item(), 1, most)

    M = size("M", MAX_M)
    frame = (size("L", MAX_CASES),) if "block" in record else ()
    shapes = _shapes(size("N", MAX_N), size("K", MAX_K), M, frame) if name in PROBLEMS else _shapes(0, 0, M)

    def get(*names: str) -> dict[str, Any]:
        found = {n: _array(record, n, shapes.get(n, ()), complex if n in _COMPLEX else float) for n in names}
        return {n: array if array.ndim else array.item() for n, array in found.items()}

    if name not in PROBLEMS:
        return RadarProblem(**get("J", "snr", "theta", "noise"), **({} if name == "crb" else get("pfa")))
    kind = PROBLEMS[name]
    given: dict[str, Any] = {"link": Link(**get(*_LINK))}
    for field in kind.fields:
        if (field in kind.options and field not in record) or (field == "order" and "constellation" in record):
            continue
        if field == "errors":
            given[field] = ErrorBounds(*get(*_RADII).values())
        elif field in ("strict", "block"):
            given[field] = bool(_array(record, field, (), float))
        elif field == "bound":
            given[field] = text(_field(record, field))
        else:
            given |= {field: files.numbers(field, record[field])} if field == "constellation" else get(field)
    return kind(**given)


def _evidence(problem: Problem, record: Tree) -> tuple[Array | None, Dual]:
    parts = layout_of(problem)
    dual = Dual(**{name: _array(record, name, shape, dtype) for name, (shape, dtype) in parts.items()})
    if files.is_empty(record.get("answer")):
        return None, dual
    return _array(record, "answer", problem.answer_shape, complex), dual
