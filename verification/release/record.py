"""Writes the folder of one release. Run it once, with that release installed, and never edit what it wrote.

python record.py COMMIT
"""

import importlib
import inspect
import json
import re
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import surface

import cicore
from cicore.exchange import files
from cicore.experiments import Settings, reproduce

PACKAGES = ("cicore", "cicore.radar", "cicore.conformance", "cicore.experiments", "cicore.exchange.files")
HOMES = ("cicore.link", "cicore.problems", "cicore.solution")
SOLVE = "solve -N 3 -K 2 -M 1 --draws 2 --frame 2 --sinr-db 10 --inr-db 5 --no-compare --method conic"
CERTIFY = "--order 16qam --sinr-db 10 --inr-db 5 --axes H=BNK"
CHOICES = ("--problems all", "--problems all --order 16qam --peak --count 2", "--no-radar --order 8 --count 2 --seed 1")
KEPT = r".*_single_user|ci_power_(active|null_space|infeasible)|.*_rank_one|ci_(power|sinr_max)_[0-9a-f]{8}_0"
FORMATS = (".json", ".mat", ".npz")


def save(path, tree):
    """JSON with one line for each entry of each part."""

    def lines(part):
        return ",\n".join(
            f"  {json.dumps(name)}: {json.dumps(entry, ensure_ascii=False)}" for name, entry in part.items()
        )

    parts = ",\n".join(f" {json.dumps(name)}: {{\n{lines(part)}\n }}" for name, part in tree.items())
    path.write_text(f"{{\n{parts}\n}}\n", "utf-8")


def interface():
    names = {package: importlib.import_module(package).__all__ for package in PACKAGES}
    paths = [f"{package}:{name}" for package, some in names.items() for name in some] + ["cicore.cli:main"]
    imports = {home: [n for n in cicore.__all__ if hasattr(importlib.import_module(home), n)] for home in HOMES}
    imports = {home: [n for n in some if getattr(cicore, n).__module__ == home] for home, some in imports.items()}
    built = {type(each): each for each in surface.examples()}
    arguments, attributes, bases = {}, {}, {}
    for path, thing in ((path, surface.find(path)) for path in paths):
        if inspect.isfunction(thing):
            arguments[path] = surface.arguments(thing)
        elif inspect.isclass(thing) and issubclass(thing, BaseException):
            bases[path] = [base.__name__ for base in thing.__mro__[1:]]
        elif inspect.isclass(thing) and thing.__module__.startswith("cicore"):
            attributes[path] = surface.attributes(built.get(thing, thing))
            if thing is not cicore.Problem and not any(name.startswith("_") for name in surface.arguments(thing)):
                arguments[path] = surface.arguments(thing)
            for name in attributes[path]:
                if name != "__getitem__" and inspect.isfunction(method := getattr(thing, name, None)):
                    arguments[f"{path}.{name}"] = surface.arguments(method)
    flags = {command: surface.flags(command) for command in surface.COMMANDS}
    tree = {"names": names, "imports": imports, "arguments": arguments, "attributes": attributes}
    return tree | {"bases": bases, "flags": flags}


def exchange(out, scratch):
    from cicore.conformance.grading.references import read_vectors
    from cicore.exchange.vectors import to_tree

    cases, digests = [], {}
    for choice in ("", *CHOICES):
        assert surface.run("vectors", scratch / "some.json", *choice.split())[0] == 0
        digests[choice] = surface.input_digests(scratch / "some.json")
        cases += [case for case in read_vectors(scratch / "some.json") if choice and re.fullmatch(KEPT, case.id)]
    tree = to_tree(cases)
    answers = [
        {"id": case["id"], "status": "infeasible"}
        if case["reference"]["status"] == "infeasible"
        else {"id": case["id"], "answer": case["reference"].get("answer", case["reference"]["value"])}
        for case in tree["cases"]
    ]
    answers[0]["answer"] = 0.9 * answers[0]["answer"]  # so that the scorecard holds a failure too
    for ending in FORMATS:
        files.write(out / f"vectors{ending}", tree)
        files.write(out / f"answers{ending}", {"format": "cicore-answers", "version": 1, "answers": answers})
        surface.run(*SOLVE.split(), "--out", out / f"result{ending}")
    (out / "scorecard.json").write_text(surface.run("check", out / "vectors.json", out / "answers.json", "--json")[1])
    return {"vectors": digests.pop(""), "chosen vectors": digests}


def scores(out):
    """A user's answers, and what `certify` makes of them: one is wasteful, one is too weak, and the rest are right."""
    link, symbols = cicore.rayleigh(4, 2, 1, batch=6, seed=0), cicore.random_symbols(cicore.qam(16), (6, 2), seed=1)
    problem = cicore.CIPowerMin(link, symbols, constellation=cicore.qam(16), sinr=10.0, inr=cicore.from_db(5))
    x = cicore.solve(problem, "conic").x
    x[0] += 0.1 * np.linalg.svd(np.hstack([link.H[0], link.G[0]]).T)[2][-1].conj() * np.linalg.norm(x[0])
    x[1] *= 0.9
    files.write(out / "mine.npz", {"H": link.H, "G": link.G, "F": link.F, "symbols": symbols, "x": x})
    for ending in FORMATS:
        assert surface.run("certify", out / "mine.npz", *CERTIFY.split(), "--out", out / f"score{ending}")[0] == 1


def half_a_run(out, scratch):
    """A run that has saved every task but that of Fig. 4, and the numbers that it would have ended with."""
    reproduce([3, 4, 10, 11, "bounds"], out=scratch, settings=Settings(draws=2))
    shutil.copytree(scratch / "tasks", out / "reproduce/tasks", ignore=shutil.ignore_patterns("4-*"))
    shutil.copy(scratch / "settings.json", out / "reproduce")
    shutil.copy(scratch / "tasks/4-00000.npz", out / "unfinished-task.npz")


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir()
    with tempfile.TemporaryDirectory() as temporary:
        digests = exchange(folder, Path(temporary))
        scores(folder)
        save(folder / "interface.json", interface() | digests | {"commands": {"result": SOLVE, "score": CERTIFY}})
        half_a_run(folder, Path(temporary) / "run")
