"""The shape of the package: what a sceptic must read stands apart, and speed stays in its folder."""

import ast
import collections
import graphlib
import re
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
FILES = {".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
         for path in (ROOT / "cicore").rglob("*.py")}  # fmt: skip


def imports(path):
    """The modules that a file names in any import, also inside a function or only for types."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in FILES else node.module for name in names)


@pytest.fixture(scope="module")
def imported():
    return {module: set(imports(path)) - {module} for module, path in FILES.items()}


def within(module, package):
    return f"{module}.".startswith(f"{package}.")


def test_no_modules_import_one_another_in_a_circle(imported):
    assert set(graphlib.TopologicalSorter(imported).static_order()) >= set(FILES)


def test_the_reference_imports_only_numpy(imported):
    own = [module for module in FILES if within(module, "cicore.reference")]
    outside = {name.partition(".")[0] for module in own for name in imported[module] - set(own)}
    assert outside - sys.stdlib_module_names == {"numpy"}


def test_nothing_outside_the_fast_folder_imports_it_or_numba(imported):
    named = {name for module in FILES if not within(module, "cicore.fast") for name in imported[module]}
    assert [name for name in named if any(within(name, each) for each in ("cicore.fast", "numba", "llvmlite"))] == []


def test_no_two_classes_share_a_name():
    homes = collections.defaultdict(list)
    for module, path in FILES.items():
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ClassDef):
                homes[node.name].append(module)
    assert {name: modules for name, modules in homes.items() if len(modules) > 1} == {}


def test_the_model_and_the_api_hide_no_field_from_the_type_checker():
    typed = [path for module, path in FILES.items() if within(module, "cicore.model") or within(module, "cicore.api")]
    hiding = re.compile(r"\b(vars|locals)\(|__dict__")
    assert [path.name for path in typed if hiding.search(path.read_text("utf-8"))] == []
