"""Code and commands written for any release keep working. Anything may be added, and nothing taken away."""

import importlib
import re

import pytest

import cicore
from verification.release import surface

RELEASED = {release: surface.stored_json(release, "interface.json") for release in surface.RELEASES}
each_release = pytest.mark.parametrize("released", RELEASED.values(), ids=RELEASED)
PYTEST_FLAGS = """--implementation --tolerance --gap-db --extreme --problems --no-radar --order --peak -N --antennas
-K --users -M --radar-antennas --count --seed --processes"""
INNER = re.compile(
    r"\.(families|families_for|formulation)$|(Ball|Equal|HalfSpace)\.(cores|word)$|Dual\.of_batch$"
    r"|Program\.(groups|sense|over_frame)$|Constraints\.(needs|offset|owned)$"
)
"""Attributes and methods that only cicore's own modules call. No manual showed them, so they may change."""


def entries(part):
    """Each name and entry in this part of every release's record."""
    return [
        pytest.param(name, entry, id=f"{release}-{name}")
        for release, record in RELEASED.items()
        for name, entry in record.get(part, {}).items()
    ]


@pytest.mark.parametrize(("package", "names"), entries("names"))
def test_every_released_name_is_still_exported(package, names):
    module = importlib.import_module(package)
    assert [name for name in names if name not in module.__all__ or not hasattr(module, name)] == []


@pytest.mark.parametrize(("home", "names"), entries("imports"))
def test_every_released_class_is_still_found_in_its_module(home, names):
    assert [surface.find(f"{home}:{name}") for name in names] == [getattr(cicore, name) for name in names]


@each_release
def test_every_released_call_still_means_the_same(released):
    calls = [(path, old) for path, old in released["arguments"].items() if not INNER.search(path)]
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


@each_release
def test_every_released_attribute_and_method_is_still_there(released):
    built, gone = {type(each): each for each in surface.examples()}, []
    for path, names in released["attributes"].items():
        kind = surface.find(path)
        gone += [f"{path}.{name}" for name in set(names) - set(surface.attributes(built.get(kind, kind)))]
    assert [name for name in gone if not INNER.search(name)] == []


@pytest.mark.parametrize(("path", "bases"), entries("bases"))
def test_every_released_exception_is_still_caught_by_the_same_clauses(path, bases):
    assert set(bases) <= {base.__name__ for base in surface.find(path).__mro__}


@pytest.mark.parametrize(("command", "released"), entries("flags"))
def test_every_released_flag_still_takes_the_same_values(command, released):
    flags = surface.flags(command)
    assert set(released) - set(flags) == set()
    for flag, old in released.items():
        assert bool(flags[flag]) == bool(old), flag
        if isinstance(flags[flag], list) and isinstance(old, list):
            assert set(old) <= set(flags[flag]), flag


@pytest.mark.parametrize("flag", PYTEST_FLAGS.split())
def test_pytest_still_takes_every_released_flag(flag, pytestconfig):
    assert pytestconfig.getoption(flag, "unknown") != "unknown"


@pytest.mark.parametrize("choice", ["", *RELEASED["bfa5e9a"]["chosen vectors"]])
def test_every_released_vector_keeps_its_id_its_inputs_and_its_place(choice, tmp_path):
    """Answers may be given without ids, in the order of the vectors. Only `all` may grow, as formulations are added."""
    assert surface.run("vectors", tmp_path / "vectors.json", *choice.split())[0] == 0
    digests = surface.input_digests(tmp_path / "vectors.json")
    for record in RELEASED.values():
        if old := record.get("chosen vectors", {}).get(choice) if choice else record["vectors"]:
            now = [(name, digest) for name, digest in digests.items() if name in old or "all" not in choice]
            assert now == list(old.items())
