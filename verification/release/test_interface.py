"""Code and commands written for release 0.1.0 keep working. Anything may be added, and nothing taken away."""

import importlib
import json
from pathlib import Path

import pytest

import cicore
from verification.release import surface

RELEASED = json.loads((Path(__file__).parent / "0.1.0/interface.json").read_text("utf-8"))


@pytest.mark.parametrize(("package", "names"), RELEASED["names"].items())
def test_every_released_name_is_still_exported(package, names):
    module = importlib.import_module(package)
    assert [name for name in names if name not in module.__all__ or not hasattr(module, name)] == []


@pytest.mark.parametrize(("home", "names"), RELEASED["imports"].items())
def test_every_released_class_is_still_found_in_its_module(home, names):
    assert [surface.find(f"{home}:{name}") for name in names] == [getattr(cicore, name) for name in names]


def test_every_released_call_still_means_the_same():
    calls = RELEASED["arguments"].items()
    faults = {path: surface.broken_calls(old, surface.arguments(surface.find(path))) for path, old in calls}
    assert {path: found for path, found in faults.items() if found} == {}


@pytest.mark.parametrize(
    ("new", "harmless"),
    [
        ("a b=1 * c d=2", True),
        ("a=0 b=1 e=3 * c=None d=2 f=4", True),
        ("a b=1 c=0 d=2", True),
        ("a b=2 * c d=2", False),
        ("a b * c d=2", False),
        ("a e=3 b=1 * c d=2", False),
        ("a * b=1 c d=2", False),
        ("a b=1 * c", False),
        ("a b=1 * c d=2 e", False),
    ],
)
def test_only_additions_count_as_harmless(new, harmless):
    assert (surface.broken_calls(["a", "b=1", "*", "c", "d=2"], new.split()) == []) == harmless


def test_every_released_attribute_and_method_is_still_there():
    built, gone = {type(each): each for each in surface.examples()}, []
    for path, names in RELEASED["attributes"].items():
        kind = surface.find(path)
        gone += [f"{path}.{name}" for name in set(names) - set(surface.attributes(built.get(kind, kind)))]
    assert gone == []


@pytest.mark.parametrize(("path", "bases"), RELEASED["bases"].items())
def test_every_released_exception_is_still_caught_by_the_same_clauses(path, bases):
    assert set(bases) <= {base.__name__ for base in surface.find(path).__mro__}


@pytest.mark.parametrize(("command", "released"), RELEASED["flags"].items())
def test_every_released_flag_still_takes_the_same_values(command, released):
    flags = surface.flags(command)
    assert set(released) - set(flags) == set()
    for flag, old in released.items():
        assert bool(flags[flag]) == bool(old), flag
        if isinstance(flags[flag], list) and isinstance(old, list):
            assert set(old) <= set(flags[flag]), flag


@pytest.mark.parametrize("flag", ["--implementation", "--tolerance", "--gap-db", "--extreme"])
def test_pytest_still_takes_every_released_flag(flag, pytestconfig):
    assert pytestconfig.getoption(flag, "unknown") != "unknown"


def test_every_released_vector_keeps_its_id_and_its_inputs(tmp_path):
    assert surface.run("vectors", tmp_path / "vectors.json")[0] == 0
    digests = surface.input_digests(tmp_path / "vectors.json")
    assert [name for name, digest in RELEASED["vectors"].items() if digests.get(name) != digest] == []
    # Answers may be given without ids, in the order of the vectors.
    assert list(digests) == list(RELEASED["vectors"])
