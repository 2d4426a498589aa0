"""A problem that is saved in a random layout is read as it was, or its owner is told the flags that read it so."""

import argparse
import contextlib
import functools
import io
import re
import shlex
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st

import cicore
from cicore.cli import certify
from cicore.cli.shared.reading import resolved
from cicore.cli.shared.setup import prepare
from cicore.exchange import files
from cicore.exchange.inputs.resolver import AmbiguityError
from verification.plugins.coverage import count

WORDS = {"B": "draw", "L": "slot", "N": "antenna", "M": "antenna", "K": "user"}
LEVELS = {"sinr": "K", "inr": "M", "user_noise": "K", "radar_noise": "", "radar_power": ""}
OWN = {
    "ci-least-squares": (
        {"budget": "", "peak": "N"},
        "--ball radius,center --half-space a,floor --equal E,b",
    ),
    "ci-robust": ({"error_h": "K", "error_g": "M", "error_f": "K"}, ""),
    "sdr-power": ({"peak": "N"}, "--ball radius,A=E"),
}
"""Each problem's further levels and flags. Between them they use every role."""
OPERANDS = {"A": "RN", "target": "R", "center": "N", "a": "RN", "E": "RN", "b": "R", "radius": "", "floor": "R"}
MULTIPLIES = {"H": "KN", "G": "MN", "F": "KM", "A": "RN", "E": "RN", "beamformers": "NK"}
"""The axes of each matrix as it stands in an equation."""


class Named(NamedTuple):
    array: np.ndarray
    axes: str
    doubled: str = ""
    """The axes that hold real and imaginary parts, in the real model."""

    @property
    def lengths(self):
        return [n // (1 + (letter in self.doubled)) for letter, n in zip(self.axes, self.array.shape, strict=True)]

    def ordered(self, axes):
        return self._replace(array=np.einsum(f"{self.axes}->{axes}", self.array), axes=axes)


def drawn_arrays(rng, problem, judged):
    """The arrays by name, each with its axes in the library's order, and the flags that state the problem."""
    lengths = dict(zip("BLNKM", rng.integers(1, 5, 5), strict=True))
    frame = "L" * bool(problem != "sdr-power" and lengths["L"] > 1)
    batch, (levels, flags) = "B" * bool(lengths["B"] > 1), OWN[problem]

    def some(letters):
        return "".join(letter for letter in letters if rng.random() < 0.5)

    def draw(axes, real=False, rows=0):
        shape = [rows if letter == "R" else lengths[letter] for letter in axes]
        return Named(rng.uniform(1, 2, shape) if real else rng.normal(size=shape) + 1j * rng.normal(size=shape), axes)

    arrays = {"H": draw(batch + "NK"), "G": draw(some(batch) + "NM"), "F": draw(some(batch) + "MK")}
    if problem != "sdr-power":
        axes = some(batch) + frame + "K"
        arrays["symbols"] = Named(np.exp(0.5j * np.pi * (rng.integers(0, 4, draw(axes).array.shape) + 0.5)), axes)
    if judged and (problem == "sdr-power" or rng.random() < 0.3):
        arrays["beamformers"] = draw(batch + some(frame) + "NK")
    elif judged:
        arrays["x"] = draw(batch + frame + "N")
    for name, core in (LEVELS | levels).items():
        arrays[name] = draw(some(batch + core), real=True)
        flags += f" --var {name}={name}"
    rows = dict(zip(("A", "a", "E"), rng.integers(1, 5, 3), strict=True))
    rows |= {"target": rows["A"], "floor": rows["a"], "b": rows["E"]}
    for name, core in OPERANDS.items():
        if problem == "ci-least-squares" or (problem == "sdr-power" and name in ("E", "radius")):
            arrays[name] = draw(some(batch + frame) + core, name in ("radius", "floor"), rows.get(name))
    return arrays, f"--problem {problem} {flags}"


def in_full(named, core):
    """As (B, L, *core), with a length of 1 for each axis that it lacks."""
    missing = "".join(letter for letter in "BL" + core if letter not in named.axes)
    return (
        Named(named.array.reshape(named.array.shape + (1,) * len(missing)), named.axes + missing)
        .ordered("BL" + core)
        .array
    )


def is_the_clean_problem(setup, problem, arrays):
    """Whether each array of the problem that was read is the one that was saved."""
    link, given = problem.link, problem.arguments
    found = {name: getattr(link, name) for name in ("H", "G", "F", "user_noise", "radar_noise", "radar_power")} | given
    if "errors" in given:
        found |= {f"error_{letter}": getattr(given["errors"], letter) for letter in "hgf"}
    if "a" in arrays:
        ball, *halves, equal = given["subject_to"]
        found |= {"radius": ball.radius, "center": ball.center, "E": equal.A, "b": equal.b}
        found |= {"a": np.stack([one.a for one in halves], -2), "floor": np.stack([one.b for one in halves], -1)}
    elif "E" in arrays:
        found |= {"radius": given["subject_to"][0].radius, "E": given["subject_to"][0].A}
    cores = {"H": "NK", "G": "NM", "F": "MK", "symbols": "K", "x": "N", "beamformers": "NK"} | LEVELS | OPERANDS
    cores |= {name: core for levels, _ in OWN.values() for name, core in levels.items()}
    expected = {name: in_full(named, cores[name]) for name, named in arrays.items()}
    if "symbols" in arrays and "beamformers" in arrays:
        expected["x"] = (expected.pop("beamformers") @ expected["symbols"][..., None])[..., 0]
    found |= dict.fromkeys(("x", "beamformers"), setup.answers)
    outer = np.broadcast_shapes(*(array.shape[:2] for array in expected.values()))
    if [n for n in problem.batch_shape if n != 1] != [n for n in outer if n != 1]:
        return False
    for name, array in expected.items():
        own = np.shape(found[name])[np.ndim(found[name]) - len(cores[name]) :] or (1,) * len(cores[name])
        if own != array.shape[2:] and array.shape[2:] != (1,):  # one level may serve all the users
            return False
        whole = np.broadcast_to(found[name], problem.batch_shape + own).reshape(outer + own)
        if not np.allclose(whole, array, rtol=1e-12, atol=0):
            return False
    return True


def real_model(name, named, by_turns):
    """[Re -Im; Im Re] of a matrix as it multiplies, and [Re; Im] of a vector."""
    axes = named.axes
    core = MULTIPLIES.get(name, axes[-1])
    blocks = ([[1, 0], [0, 1]], [[0, -1], [1, 0]]) if len(core) == 2 else ([1, 0], [0, 1])
    array, axes, _ = named.ordered(re.sub(f"[{core}]", "", axes) + core)
    pairs = zip((array.real, array.imag), map(np.array, blocks), strict=True)
    return Named(sum(np.kron(part, block) if by_turns else np.kron(block, part) for part, block in pairs), axes, core)


def table(named):
    """A matrix as CSV, under the names of its axes."""
    rows, columns = (WORDS.get(letter) for letter in named.axes)
    header = [rows or "index", *(f"{columns or 'h'}{at}" for at in range(named.array.shape[1]))]
    return "\n".join(",".join(map(str, row)) for row in [header, *([at, *row] for at, row in enumerate(named.array))])


def must_be_named(name, stored, arrays):
    """Whether docs/files.md asks for --axes, since the stored shape may pass for a more usual layout."""
    axes = stored.axes.replace("C", "")
    if name == "H":
        vector = stored.array.ndim <= 2 and stored.array.size == max(stored.array.shape)
        library = axes.endswith("NK") and "C" not in stored.axes
        if vector or ("C" in stored.axes and sum(n != 1 for n in stored.array.shape) < 3):
            return "C" in stored.axes or arrays["H"].array.shape[-1] > 1
        return "B" in axes[1:-1] or (not library and stored.array.shape[-2] > stored.array.shape[-1])
    if name == "symbols" and "L" in axes and "B" not in axes:
        return "B" in arrays["H"].axes and arrays[name].array.shape[0] in arrays["H"].array.shape
    return name in ("G", "F", "symbols") and "B" in axes[1:-1]


def save(rng, arrays, one_habit):
    """Writes the arrays in a random way, and returns the flags that their owner would pass, and how each is stored."""
    style = rng.choice(["complex", "complex", "axis of parts", "two parts", "real model"])
    suffix, by_turns, habit = rng.choice([".mat", ".npz"]), rng.random() < 0.5, rng.permutation(list("BLRNMKC"))
    if arrays["H"].array.shape[-2] == 1 and style == "real model":  # one complex number shows no blocks
        style = "complex"
    variables, flags, truth = {}, [], {}
    for name, stored in arrays.items():
        signal = stored.array.dtype.kind == "c"
        conjugated = bool(signal and rng.random() < 0.15)
        stored = stored._replace(array=stored.array.conj()) if conjugated else stored
        if signal and style == "real model" and (name != "F" or stored.array.shape[-2:] != (1, 1)):
            stored = real_model(name, stored, by_turns)
        elif signal and style == "axis of parts":
            stored = Named(np.stack([stored.array.real, stored.array.imag]), "C" + stored.axes)
        order = habit if one_habit else rng.permutation(habit)
        stored = stored.ordered("".join(letter for letter in order if letter in stored.axes))
        # The transpose of a real model has the blocks of the conjugate.
        transposed = len(stored.doubled) == 2 and not re.search(".*".join(stored.doubled), stored.axes)
        truth[name] = stored, conjugated != transposed
        named = stored.axes and (
            rng.random() < 0.3 or must_be_named(name, stored, arrays) or (transposed and conjugated)
        )
        flags += [f"--axes {name}={stored.axes}"] if named else []
        flags += [f"--conjugate {name}"] if truth[name][1] and (named or not transposed) else []
        if signal and style == "complex" and stored.array.ndim == 2 and stored.array.size > 1 and rng.random() < 0.3:
            Path(f"{name}.csv").write_text(table(stored), encoding="utf-8")
            flags += [f"--file {name}={name}.csv"]
        elif signal and style == "two parts":
            variables |= {f"{name}_real": stored.array.real, f"{name}_imag": stored.array.imag}
        else:
            variables[name] = stored.array
        if name == "A" and "--file A=A.csv" not in flags:
            flags += ["--var A=A"]
    path = f"saved{suffix}"
    scipy.io.savemat(path, variables) if suffix == ".mat" else np.savez(path, **variables)
    return f"{path} {' '.join(flags)}", truth


PARSER = argparse.ArgumentParser()
certify.add_arguments(PARSER)


def read(flags, answer, reader):
    """The set-up and the problem that the commands go on to solve or judge."""
    args = PARSER.parse_args(shlex.split(flags))

    def build(args):
        setup = prepare(args, [args.problem], reader, answer)
        return setup, setup.problem(args.problem)

    with contextlib.redirect_stderr(io.StringIO()):
        return resolved(args, build)[1]


def is_true(choice, truth):
    """Whether a choice gives each array the layout that it has. Axes of length 1 may have any letter, or none."""
    for name, layout in re.findall(r"--axes (\w+)=(\w+)", choice):
        stored, _ = truth[name]
        own, offered = (
            [a for a, n in zip(axes, stored.lengths, strict=False) if n != 1] for axes in (stored.axes, layout)
        )
        if own != (list(layout) if len(layout) == len(own) else offered):
            return False
    return True


def outcomes(rng, flags, arrays, truth):
    """What an owner meets who takes the true choice wherever one is offered. It ends "clean" or "refused"."""
    answer, reader = next((name for name in ("x", "beamformers") if name in arrays), None), functools.cache(files.read)
    met = set()
    while True:
        try:
            setup, problem = read(flags, answer, reader)
        except AmbiguityError as error:
            choices = re.findall(r"^  (--axes .*?)   ", str(error), re.MULTILINE)
            if "other arrays too" not in str(error):
                read(f"{flags} {rng.choice(choices)}", answer, reader)  # any choice works
            met.add("asked")
        except cicore.InputError:
            return met | {"refused"}
        else:
            if is_the_clean_problem(setup, problem, arrays):
                return met | {"clean"}
            choices = re.findall(
                r"--axes \w+=\w+", " ".join(note for note in setup.inputs.notes if "convention" in note)
            )
            assert any(is_true(choice, truth) for choice in choices), f"misread in silence: {flags}"
            met.add("noted")
        if not (true := [choice for choice in choices if is_true(choice, truth)]):
            return met | {"refused"}
        for name, layout in re.findall(r"--axes (\w+)=(\w+)", true[0]):
            flags += f" --axes {name}={layout}" + f" --conjugate {name}" * truth[name][1]


def saved_and_read(rng):
    problem, one_habit = rng.choice(list(OWN)), rng.random() < 0.5
    arrays, stated = drawn_arrays(rng, problem, judged=rng.random() < 0.6)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        flags, truth = save(rng, arrays, one_habit)
        return outcomes(rng, f"{flags} {stated}", arrays, truth), arrays, flags


@pytest.mark.covers("asked", "noted", "labelled", clean=0.9, coincide=0.5, at_once=0.1)
@given(st.integers(0, 2**32).map(np.random.default_rng))
def test_a_problem_in_a_random_layout_is_read_as_the_clean_one_or_its_owner_is_told(rng):
    met, arrays, flags = saved_and_read(rng)
    lengths = {
        letter: n for one in arrays.values() for letter, n in zip(one.axes, one.array.shape, strict=True) if n > 1
    }
    count(**{outcome: outcome in met for outcome in ("clean", "asked", "noted", "refused")})
    count(at_once=met == {"clean"}, coincide=len(set(lengths.values())) < len(lengths), labelled="--file" in flags)
