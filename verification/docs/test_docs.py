"""The manual's examples run, its links lead somewhere, and it leaves out no public name or flag."""

import re
from pathlib import Path

import pytest

import cicore
from cicore.cli import main
from verification import pages

ROOT = Path(__file__).parents[2]
PAGES = {
    path.relative_to(ROOT).as_posix(): path for folder in (ROOT, ROOT / "docs") for path in sorted(folder.glob("*.md"))
}
TEXT = {name: path.read_text(encoding="utf-8") for name, path in PAGES.items()}


def prose(path):
    return re.sub(r"^```.*?^```$", "", path.read_text(encoding="utf-8"), flags=re.MULTILINE | re.DOTALL)


def anchors(path):
    headings = re.findall(r"^#+ (.*)$", prose(path), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.filterwarnings("error::cicore.SolveWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if pages.examples(PAGES[page])])
def test_a_pages_examples_run_in_order_in_an_empty_folder(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pages.run(PAGES[page])


def test_an_example_that_prints_something_else_than_its_page_shows_fails(tmp_path):
    (page := tmp_path / "page.md").write_text("```python\nprint(1)\n```\n```text\n2\n```\n")
    with pytest.raises(AssertionError, match="example 1 shows"):
        pages.run(page)


@pytest.mark.parametrize("page", PAGES)
def test_every_link_leads_to_a_file_and_a_heading_that_exist(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(PAGES[page])):
        name, _, anchor = link.partition("#")
        target = PAGES[page].parent / name if name else PAGES[page]
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    assert [page for page in PAGES if page != "README.md" and f"]({page})" not in TEXT["README.md"]] == []


def test_the_citation_file_names_this_version():
    assert f"\nversion: {cicore.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


def test_the_api_page_has_every_public_name():
    assert [name for name in cicore.__all__ if not re.search(rf"[`.]{name}\b", TEXT["docs/api.md"])] == []


@pytest.mark.parametrize("command", ["solve", "vectors", "check", "reproduce"])
def test_the_command_reference_has_every_flag(command, capsys):
    assert main([command, "--help"]) == 0
    flags = set(re.findall(r"(?<![\w-])--[a-z][a-z-]*[a-z](?![\w-])", capsys.readouterr().out)) - {"--help"}
    assert flags
    assert flags - set(re.findall(r"--[a-z-]+", TEXT["docs/commands.md"])) == set()
