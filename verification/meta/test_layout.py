"""The suite is laid out as the manual says: a file for each claim, and oracles that owe nothing to cicore."""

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
