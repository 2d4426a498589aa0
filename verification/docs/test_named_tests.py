"""The pages on the mathematics name only tests and functions that exist, and leave none out."""

import operator
import re
from pathlib import Path

import pytest

import cicore

ROOT = Path(__file__).parents[2]


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8")


def named(text):
    return set(re.findall(r"`(test_\w+)`", text))


def defined(folder):
    sources = (path.read_text(encoding="utf-8") for path in (ROOT / folder).rglob("test_*.py"))
    return {name for source in sources for name in re.findall(r"^def (test_\w+)\(", source, re.MULTILINE)}


def rows(text):
    """The cells of every table's body."""
    lines = [line for line in text.splitlines() if line.startswith("| ")]
    cells = [line.strip("| ").split(" | ") for line in lines]
    return [row for row in cells if row[0] not in ("Paper", "Where")]


@pytest.mark.parametrize("name", ["errata", "verification"])
def test_every_test_that_a_page_names_exists(name):
    assert named(page(name))
    assert named(page(name)) - defined("verification") == set()


def test_every_erratum_has_a_test_and_every_test_of_an_erratum_has_a_row():
    assert [row[0] for row in rows(page("errata")) if not named(row[-1])] == []
    assert defined("verification/errata") - named(page("errata")) == set()


def test_every_formulation_has_a_public_implementation_and_a_property():
    table = rows(page("errata").partition("## Errors")[0])
    expected = [*(f"P{number}" for number in range(14)), "Algorithm 1", "Corollary 1"]
    assert [re.split(r" \(|:", row[0])[0] for row in table] == expected
    for _, implemented, checked in table:
        assert named(checked)
        names = re.findall(r"`([\w.]+)`", implemented)
        assert names
        operator.attrgetter(*names)(cicore)  # raises for a name that is gone
