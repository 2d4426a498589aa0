"""The file route, driven in-process."""

import contextlib
import copy
import io
import json
import pickle
from pathlib import Path

import numpy as np

from cicore.cli import main
from cicore.conformance.cases.suite import RELEASED, standard_cases
from cicore.exchange import files
from cicore.exchange.cases import RadarProblem
from cicore.exchange.vectors import inputs
from cicore.model.problems import PROBLEMS
from verification.oracles import independent
from verification.plugins.extras import needs

PRECODERS = tuple(name for name in RELEASED if name in PROBLEMS)
"""The six that an adapter gets unless it asks for others."""
STORED = Path(__file__).parent / "version_1"
"""Written by release 0.1.0. Never write these again: later releases must go on reading them."""


def every_case():
    return [case for name in RELEASED for case in standard_cases(name)]


def named(diagnoses):
    return [tuple(diagnosis["mistakes"]) for diagnosis in diagnoses]


_ANSWERS = {}


def solve_model(m):
    """The independent solver's answer. Many tests ask about the same model, and it is solved once."""
    if (key := pickle.dumps(m)) not in _ANSWERS:
        _ANSWERS[key] = independent.solve_model(m)
    return copy.copy(_ANSWERS[key])


def right(problem):
    if isinstance(problem, RadarProblem):
        return independent.radar_value(**vars(problem))
    return solve_model(independent.model_of(problem))


def record(case, function):
    try:
        answer = function(case.problem)
    except NotImplementedError:
        return {"id": case.id, "status": "skipped"}
    if isinstance(answer, tuple):
        return {"id": case.id, "answer": answer[0], "value": answer[1]}
    return {"id": case.id} | ({"status": "infeasible"} if answer is None else {"status": "solved", "answer": answer})


def save(path, records):
    files.write(path, {"format": "cicore-answers", "version": 1, "answers": records})
    return path


def run(*arguments):
    """(exit status, stdout, stderr) of the command line."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = main([str(argument) for argument in arguments])
    return status, out.getvalue(), err.getvalue()


def scorecard(vectors, answers, *flags):
    status, out, err = run("check", vectors, answers, "--json", *flags)
    assert status in (0, 1), err
    card = json.loads(out)
    assert status == (not card["passed"])
    return card


def outcomes(card):
    return {case["id"]: case["outcome"] for case in card["cases"]}


def by_problem(card, field):
    return {problem["problem"]: problem[field] for problem in card["problems"]}


def schema(name):
    status, out, _ = run("vectors", "--schema", name)
    assert status == 0
    jsonschema = needs("jsonschema")
    jsonschema.Draft202012Validator.check_schema(json.loads(out))
    return jsonschema.Draft202012Validator(json.loads(out))


def assert_same_inputs(one, other):
    one, other = inputs(one.problem), inputs(other.problem)
    assert one.keys() == other.keys()
    for name, value in one.items():
        if isinstance(value, str):
            assert value == other[name]
        else:
            np.testing.assert_allclose(value, other[name], rtol=1e-14, atol=0, err_msg=name)
