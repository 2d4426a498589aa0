"""The examples in the package's docstrings run, and print what they show."""

import doctest
import importlib
import inspect
from pathlib import Path

import pytest

import cicore

PACKAGE = Path(cicore.__file__).parent
WITH_EXAMPLES = [
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted(PACKAGE.rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]


@pytest.mark.filterwarnings("error::cicore.SolveWarning")
@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_a_modules_examples_print_what_they_show(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = doctest.DocTestFinder().find(importlib.import_module(name))
    assert any(test.examples for test in found)
    runner = doctest.DebugRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for test in found:
        try:
            runner.run(test)
        except doctest.UnexpectedException as error:  # raised as itself, so that a missing extra skips
            raise error.exc_info[1] from None
        except doctest.DocTestFailure as error:
            example = error.example
            pytest.fail(f"{test.name}: {example.source}shows\n{example.want}but prints\n{error.got}", pytrace=False)


@pytest.mark.parametrize("package", [cicore, cicore.radar], ids=lambda package: package.__name__)
def test_every_public_function_and_problem_has_an_example(package):
    public = [getattr(package, name) for name in package.__all__]
    called = [each for each in public if inspect.isfunction(each) or each in cicore.model.problems.PROBLEMS.values()]
    assert called
    assert [each.__name__ for each in called if ">>> " not in (each.__doc__ or "")] == []
