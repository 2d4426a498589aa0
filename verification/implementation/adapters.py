"""Loading and calling an implementation: a function from one unbatched problem to x, beamformers or None.

For a maximisation it may return (x, γ).
"""

import importlib
import importlib.util
import sys
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import cicore
from cicore.exchange.cases import Answer, as_answer, maximised


@dataclass(frozen=True)
class Implementation:
    function: Callable
    name: str = "the implementation"
    setup: str = ""
    """Python that binds the function to the name `implementation`, for snippets."""

    def answer(self, problem):
        try:
            value = self.function(problem)
        except NotImplementedError:
            return Answer("not-covered")
        except (Exception, SystemExit) as error:
            frame = traceback.extract_tb(error.__traceback__)[-1]
            return Answer("error", detail=f"raised {error!r} at {frame.filename}:{frame.lineno}")
        if value is None:
            return Answer("infeasible")
        stated = maximised(problem) and isinstance(value, tuple) and len(value) == 2 and _numbers(value[0]).ndim > 0
        arrays = [_numbers(part) for part in (value if stated else [value])]
        if any(array.dtype.kind not in "iufc" for array in arrays):
            wanted = "x, or (x, γ)," if maximised(problem) else "x" if problem.symbol_level else "the beamformers"
            return Answer("unreadable", detail=f"returned {type(value).__name__}, expected {wanted} as an array")
        return as_answer(arrays[0], problem, *arrays[1:])


def _numbers(value):
    try:
        return np.array(value)  # a copy, since a solver may reuse its buffer
    except (TypeError, ValueError, RuntimeError):
        return np.array(None)


def solve_with_cicore(problem):
    solution = cicore.solve(problem)
    if maximised(problem):
        return solution.answer, solution.value
    return None if solution.infeasible else solution.answer


CICORE = Implementation(solve_with_cicore, "cicore", "implementation = lambda problem: cicore.solve(problem).answer")


def load(name, folder):
    """The function at `package.module:function` or `path/to/file.py:function`, as seen from `folder`."""
    source, _, attribute = name.rpartition(":")
    if not source or not all(part.isidentifier() for part in attribute.split(".")):
        raise cicore.InputError(
            f"--implementation: got {name!r}, expected package.module:function or path/to/file.py:function"
        )
    path = (Path(folder) / Path(source).expanduser()).resolve() if source.endswith(".py") else None
    if path is not None and not path.is_file():
        raise cicore.InputError(f"--implementation: there is no file {path}")
    home = str(folder if path is None else path.parent)  # so that it finds its neighbours, as a script would
    sys.path.insert(0, home)
    try:
        function = importlib.import_module(source) if path is None else _module_at(path)
    except (Exception, SystemExit) as error:
        raise cicore.InputError(f"--implementation: importing {source} raised {error!r}") from None
    for part in attribute.split("."):
        if not hasattr(function, part):
            held = ", ".join(key for key, item in vars(function).items() if callable(item) and key[0] != "_")
            raise cicore.InputError(f"--implementation: {source} has no {attribute}; it has {held or 'no function'}")
        function = getattr(function, part)
    if not callable(function):
        raise cicore.InputError(f"--implementation: {name} is a {type(function).__name__}, expected a function")
    first, dot, rest = attribute.partition(".")
    if path is None:
        binding = f"import {source}\nimplementation = {source}.{attribute}"
    else:
        binding = f"import runpy\nimplementation = runpy.run_path({str(path)!r})[{first!r}]{dot}{rest}"
    return Implementation(function, name, f"import sys\nsys.path.insert(0, {home!r})\n{binding}")


def _module_at(path):
    spec = importlib.util.spec_from_file_location(f"implementation_{path.stem}", path)
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
