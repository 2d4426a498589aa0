"""What users of cicore can depend on, described as plain data, so that two versions can be compared."""

import argparse
import contextlib
import dataclasses
import hashlib
import importlib
import inspect
import io
import json
from pathlib import Path
from unittest import mock

import numpy as np

from cicore.cli import main

RELEASES = ("c3bf73c", "bfa5e9a", "f7ab6c2")
"""The released commits, oldest first. Each has a folder here, which `record.py` wrote."""
COMMANDS = ("solve", "certify", "vectors", "check", "reproduce")


def stored(release, name):
    """The path of a file that a release wrote."""
    return Path(__file__).parent / release / name


def stored_json(release, name):
    return json.loads(stored(release, name).read_text("utf-8"))


def run(*words):
    """(exit status, stdout) of the command line."""
    with contextlib.redirect_stdout(io.StringIO()) as out:
        return main([str(word) for word in words]), out.getvalue()


def find(path):
    """The object at "module:name" or "module:Class.method"."""
    module, _, names = path.partition(":")
    found = importlib.import_module(module)
    for name in names.split("."):
        found = getattr(found, name)
    return found


def arguments(function):
    """Each argument as "name" or "name=default". Those after "*" can be passed only by name."""
    listed = []
    for each in inspect.signature(function).parameters.values():
        if each.kind in (each.KEYWORD_ONLY, each.VAR_POSITIONAL) and "*" not in listed:
            listed.append("*")
        if each.kind is each.VAR_KEYWORD:
            listed.append("**=")
        elif each.kind is not each.VAR_POSITIONAL and each.name != "self":
            default = "<function>" if inspect.isfunction(each.default) else repr(each.default)
            listed.append(each.name if each.default is each.empty else f"{each.name}={default}")
    return listed


def broken_calls(old, new):
    """The ways in which a call that fits the `old` arguments could fail or change with the `new` ones."""

    def by_position(listed):
        return [each.partition("=")[0] for each in listed[: [*listed, "*"].index("*")] if each != "**="]

    was, now = ({each.partition("=")[0]: each for each in listed if each != "*"} for listed in (old, new))
    faults = [f"{name} is gone" for name in was if name not in now]
    faults += [f"{was[name]} is now {now[name]}" for name in was if "=" in was[name] != now.get(name, was[name])]
    faults += [f"{name} is new and required" for name in now if name not in was and "=" not in now[name]]
    if by_position(new)[: len(by_position(old))] != by_position(old):
        faults.append(f"the order was {by_position(old)}, and is now {by_position(new)}")
    return faults


def attributes(thing):
    """The public attributes of an object, or those that a class declares."""
    names = set(dir(thing))
    if dataclasses.is_dataclass(thing):
        names |= {field.name for field in dataclasses.fields(thing)}
    return sorted(name for name in names if not name.startswith("_") or name in ("__getitem__", "__enter__"))


def flags(command):
    """Each flag of a command, and whether it takes a value. A flag with a list of choices maps to that list."""
    with mock.patch.object(argparse.ArgumentParser, "print_help", autospec=True) as shown:
        run(command, "--help")
    actions = shown.call_args.args[0]._actions
    return {flag: list(a.choices) if a.choices else a.nargs != 0 for a in actions for flag in a.option_strings}


def input_digests(path):
    """A digest of each case in a JSON file of vectors. It reads ten digits, since platforms differ in the last."""

    def plain(value):
        if isinstance(value, dict):
            return {name: plain(value[name]) for name in sorted(value)}
        if isinstance(value, list):
            return [plain(each) for each in value]
        return value if isinstance(value, str) else f"{value + 0.0:.9e}"

    def digest(case):
        text = json.dumps(plain({name: case[name] for name in ("problem", "tier", "inputs")}))
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    return {case["id"]: digest(case) for case in json.loads(path.read_text("utf-8"))["cases"]}


def examples():
    """One object of each class whose attributes are set as it is built."""
    import cicore

    link, errors = cicore.rayleigh(3, 2, 1, seed=0), cicore.ErrorBounds(0.01)
    ci = {"symbols": np.ones(2), "order": 4, "sinr": 2.0}
    return [
        link,
        errors,
        cicore.CIPowerMin(link, **ci),
        cicore.CIInterferenceMin(link, **ci, budget=9.0),
        cicore.CIRobustPowerMin(link, **ci, errors=errors),
        cicore.SDRPowerMin(link, sinr=2.0),
        cicore.SDRInterferenceMin(link, sinr=2.0, budget=9.0),
        cicore.SDRRobustPowerMin(link, sinr=2.0, errors=errors),
        cicore.CISinrMax(link, **ci, budget=9.0),
        cicore.CIRobustInterferenceMin(link, **ci, budget=9.0, errors=errors),
        cicore.RealForm(cicore.CIPowerMin(link, **ci, inr=1.0)),
        cicore.CILeastSquares(link, **ci, target=0.0),
        cicore.SDRSinrMax(link, budget=9.0),
        cicore.Ball(1.0),
        cicore.HalfSpace(np.ones(3), 1.0),
        cicore.Equal(np.ones((1, 3)), 1.0),
    ]
