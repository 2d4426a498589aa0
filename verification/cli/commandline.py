"""Running the `cicore` command from a test."""

import json
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
import pytest

from cicore.cli import main
from cicore.exchange.inputs.loading import load
from cicore.exchange.inputs.roles import LEVELS, LINK
from cicore.exchange.inputs.sources import Directions
from verification.plugins.extras import needs_what_is_asked_for

ROOT = Path(__file__).resolve().parents[2]


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)


def run(capsys, *argv):
    """In this process."""
    outcome = Outcome(main([str(argument) for argument in argv]), *capsys.readouterr())
    needs_what_is_asked_for(outcome.err)
    return outcome


def spawn(*argv, without=(), stdout=subprocess.PIPE, **environment):
    """As `python -m cicore`, in a process that cannot import the packages in `without`."""
    code = f"import runpy, sys; sys.modules.update(dict.fromkeys({without!r}))\n"
    code += "runpy.run_module('cicore', run_name='__main__')"
    command = [sys.executable, "-c", code, *map(str, argv)]
    environment = os.environ | {"PYTHONPATH": str(ROOT)} | environment
    done = subprocess.run(command, stdout=stdout, stderr=subprocess.PIPE, env=environment, encoding="utf-8")
    needs_what_is_asked_for(done.stderr, without)
    return Outcome(done.returncode, done.stdout, done.stderr)


def complex_of(parts):
    return np.array(parts["re"], float) + 1j * np.array(parts["im"], float)


def read_link(path, variables=None, optional=(), **axes):
    """The channels, the symbols and the levels of a file as the commands read them, and the rest of what was read."""
    inputs = load(Directions(str(path), variables or {}, axes=axes), optional=optional)
    arrays = {name: fit.array() for name, fit in inputs.among(LEVELS | LINK).items() if name != "symbols"}
    if fit := inputs.among(LINK).get("symbols"):
        arrays["symbols"] = np.atleast_2d(fit.array(framed=True))
    return SimpleNamespace(arrays=arrays, notes=inputs.notes, unused=inputs.unused)
