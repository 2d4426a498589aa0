"""The suite is laid out as the manual says: a file for each claim, and oracles that owe nothing to cicore."""

import ast
import re
from pathlib import Path

from verification.plugins.claims import CLAIMS

SUITE = Path(__file__).parents[1]


def test_each_claim_has_one_file_which_opens_with_its_theorem():
    texts = {path.stem: path.read_text("utf-8") for path in SUITE.glob("claims/test_*.py")}
    assert set(texts) == {f"test_{claim}" for claim in CLAIMS}
    assert [name for name, text in texts.items() if not text.startswith('"""Theorem')] == []


def test_no_oracle_imports_cicore_or_the_tests_that_do():
    text = "".join(path.read_text("utf-8") for path in SUITE.glob("oracles/*.py"))
    imports = re.findall(r"^ *((?:from|import) (?:cicore|verification).*)", text, re.MULTILINE)
    allowed = r"from verification(\.oracles\b.*| import oracles|\.plugins\.extras import needs)"
    assert imports
    assert [line for line in imports if not re.fullmatch(allowed, line)] == []


def imported(path):
    """Each part of each dotted name that a file imports."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            for name in (getattr(node, "module", None) or "", *(alias.name for alias in node.names)):
                yield from name.split(".")


def test_no_file_imports_a_test_file():
    importing = [path for path in SUITE.rglob("*.py") if any(name.startswith("test_") for name in imported(path))]
    assert [path.relative_to(SUITE).as_posix() for path in importing] == []
