"""Answers give the same verdict however they were saved, and a faulty one is reported by its id."""

import gzip
import json
import math
import re
import struct
from pathlib import Path

import numpy as np
import pytest
import scipy.io

from cicore.conformance.grading.references import read_vectors
from cicore.exchange import files
from cicore.exchange.answers import read_answers
from verification.conformance.answering import by_problem, outcomes, run, save, scorecard

STORED = Path(__file__).parent / "version_1"
VECTORS = STORED / "vectors.json"
X, BEAMS, INFEASIBLE = "ci_power_active", "sdr_power_active", "ci_power_infeasible"


@pytest.fixture(scope="module")
def cases():
    return read_vectors(VECTORS)


@pytest.fixture
def right():
    """Each id's answer, or None for infeasible."""
    records = files.read(STORED / "answers.json")["answers"]
    return {entry["id"]: np.asarray(entry["answer"]) if "answer" in entry else None for entry in records}


def records(answers, change=lambda answer: answer):
    return [
        {"id": key, "status": "infeasible"} if answer is None else {"id": key, "answer": change(answer)}
        for key, answer in answers.items()
    ]


def by_id(answers):
    return {key: "infeasible" if answer is None else answer for key, answer in answers.items()}


def cell(items):
    array = np.empty(len(items), object)
    for i, item in enumerate(items):
        array[i] = item
    return array


def struct_array(answers):
    """As CVX leaves things: its own words for the status, and NaN where there is no point."""
    rows = [(key, *(("Infeasible", math.nan) if x is None else ("Solved", x))) for key, x in answers.items()]
    return np.array(rows, [("id", object), ("status", object), ("x", object)])


def table(answers, delimiter=",", spell=lambda z: f"{z.real:.17g}{z.imag:+.17g}i"):
    rows = ([key, *(["infeasible"] if x is None else map(spell, x.ravel("F")))] for key, x in answers.items())
    return "".join(delimiter.join(row) + "\n" for row in rows)


def paired(answers):
    lines = [",id,status," + ",".join(f"re{i},im{i}" for i in range(15))]
    for n, (key, x) in enumerate(answers.items()):
        parts = [] if x is None else [repr(float(part)) for z in x.ravel("F") for part in (z.real, z.imag)]
        lines.append(
            ",".join([str(n), key, "infeasible" if x is None else "solved", *parts] + [""] * (30 - len(parts)))
        )
    return "\n".join(lines)


def printed(answers, spell):
    """A whole array in each cell, as pandas and mat2str leave it."""
    with np.printoptions(precision=12, linewidth=60):
        rows = [f'{key},"{"infeasible" if x is None else spell(x)}",0.25,fine' for key, x in answers.items()]
    return "\n".join(["id,answer,seconds,Remarks", *rows])


def mat2str(x):
    return "[" + ";".join(" ".join(f"{z.real}{z.imag:+}i" for z in np.ravel(row)) for row in np.atleast_1d(x)) + "]"


def text(content, encoding="utf-8"):
    return lambda path, answers: path.write_bytes(content(answers).encode(encoding))


def as_json(answers):
    return files.to_json({"answers": records(answers)})


LAYOUTS = {
    "rows.json": lambda path, a: save(path, records(a, np.atleast_2d)),
    "trailing_axis.npz": lambda path, a: save(path, records(a, lambda x: x[..., None])),
    "dropped_axes.mat": lambda path, a: save(path, records(a, np.squeeze)),
    "real_where_possible.json": lambda path, a: save(path, records(a, lambda x: np.real_if_close(x, 1e-9))),
    "single.mat": lambda path, a: save(path, records(a, lambda x: x.astype("c8"))),
    "parts.mat": lambda path, a: save(path, records(a, lambda x: {"re": x.real, "im": x.imag})),
    "strings.json": lambda path, a: save(path, records(a, lambda x: np.vectorize(str)(x).tolist())),
    "bare_list.json": text(lambda a: files.to_json(records(a))),
    "by_id.json": text(lambda a: files.to_json(by_id(a))),
    "bom.json": text(as_json, "utf-8-sig"),
    "utf16.json": text(lambda a: as_json(a).replace("\n", "\r\n"), "utf-16"),
    "json_named.txt": text(as_json),
    "by_id.npz": lambda path, a: np.savez(path, **by_id(a)),
    "by_id.mat": lambda path, a: scipy.io.savemat(path, {"answers": by_id(a)}),
    "struct_array.mat": lambda path, a: scipy.io.savemat(path, {"answers": struct_array(a)}, do_compression=True),
    "other_name.mat": lambda path, a: scipy.io.savemat(path, {"k": 3, "results": struct_array(a)}),
    "cell_in_order.mat": lambda path, a: scipy.io.savemat(path, {"answers": cell(list(by_id(a).values()))}),
    "parallel_cells.mat": lambda path, a: scipy.io.savemat(path, {"id": list(a), "x": cell(list(by_id(a).values()))}),
    "plain.csv": text(table),
    "python.csv": text(lambda a: table(a, ", ", lambda z: str(complex(z)))),
    "spaces.txt": text(lambda a: table(a, "  ", lambda z: f"{z.real:.17g} {'+-'[int(z.imag < 0)]} {abs(z.imag)}i")),
    "decimal_comma.csv": text(lambda a: "Lösungen\n\nid;x\n" + table(a, ";").replace(".", ","), "cp1252"),
    "utf16.tsv": text(lambda a: table(a, "\t").upper().replace("\n", "\r\n"), "utf-16"),
    "columns_reversed.csv": text(lambda a: "\n".join(",".join(row.split(",")[::-1]) for row in paired(a).split("\n"))),
    "more_columns.csv": text(lambda a: paired(a).replace("\n", ",remark\n") + ",slow"),
    "time_first.csv": text(lambda a: "id,time,x\n" + re.sub(r"(?m)^(\w+),", r"\1,0.5,", table(a))),
    "numpy_cells.csv": text(lambda a: printed(a, lambda x: np.atleast_1d(x))),
    "repr_cells.csv": text(lambda a: printed(a, lambda x: repr(np.atleast_1d(x)))),
    "list_cells.csv": text(lambda a: printed(a, lambda x: np.atleast_1d(x).tolist())),
    "matlab_cells.csv": text(lambda a: printed(a, mat2str)),
    "pairs.txt": text(lambda a: table(a, " ", lambda z: f"({z.real},{z.imag})")),
    "iq.csv": text(lambda a: re.sub(r"re(\d+),im", r"I\1,Q", paired(a))),
    "commented_header.csv": text(lambda a: "# " + re.sub(r"(?m)^\d*,", "", paired(a))),
    "gzipped.csv.gz": lambda path, a: path.write_bytes(gzip.compress(table(a).encode())),
    "paired.csv": text(paired, "utf-8-sig"),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_every_layout_reads_as_the_same_answers(name, cases, right, tmp_path):
    LAYOUTS[name](tmp_path / name, right)
    answers, unknown = read_answers(tmp_path / name, cases)
    assert unknown == []
    for key, expected in right.items():
        assert answers[key].kind == ("infeasible" if expected is None else "point"), answers[key].detail
        if expected is not None:
            np.testing.assert_allclose(answers[key].point, expected, rtol=2e-7, atol=1e-9, strict=False)


def test_arrays_that_numpy_wrapped_over_lines_all_pass(tmp_path):
    assert run("vectors", tmp_path / "v.json", "--problems", "CIPowerMin")[0] == 0
    card = scorecard(tmp_path / "v.json", STORED.parents[1] / "exchange/samples/answers_array_cell.csv")
    assert list(outcomes(card).values()) == ["passed"] * 36


@pytest.mark.parametrize("field", ["status", "id"])
def test_a_matlab_string_is_met_with_the_remedy(field, tmp_path):
    record = {"id": INFEASIBLE, "status": "infeasible"}
    scipy.io.savemat(tmp_path / "a.mat", {"answers": record | {field: np.uint16(7)}})
    flags = struct.pack("<IIB", 6, 8, 11)  # the class uint16, which becomes that of a function or an object
    (tmp_path / "a.mat").write_bytes((tmp_path / "a.mat").read_bytes().replace(flags, flags[:-1] + b"\x03"))
    assert "single quotes" in " ".join("".join(run("check", VECTORS, tmp_path / "a.mat")[1:]).split())


def test_single_precision_passes_at_the_default_tolerance(right, tmp_path):
    LAYOUTS["single.mat"](tmp_path / "single.mat", right)
    assert scorecard(VECTORS, tmp_path / "single.mat")["passed"]


@pytest.mark.parametrize(
    ("key", "replace", "outcome", "words"),
    [
        (X, lambda x: [], "missing", "no answer with this id"),
        (INFEASIBLE, lambda x: [], "missing", "no answer with this id"),
        (INFEASIBLE, lambda x: [{"answer": None}], "missing", 'status "infeasible"'),
        (X, lambda x: [{"status": "solved"}], "missing", "empty"),
        (X, lambda x: [{"answer": x}] * 2, "duplicate", "2 answers"),
        (X, lambda x: [{"answer": np.append(x[1:], math.nan)}], "not-finite", "NaN"),
        (INFEASIBLE, lambda x: [{"answer": np.full(3, math.nan)}], "not-finite", "NaN"),
        (X, lambda x: [{"answer": np.append(x[1:], math.inf)}], "not-finite", "inf"),
        (X, lambda x: [{"answer": x[1:]}], "misshapen", "expected x of shape (5,)"),
        (X, lambda x: [{"answer": np.column_stack([x.real, x.imag])}], "misshapen", "real and imaginary"),
        (BEAMS, lambda x: [{"answer": x.T}], "misshapen", "transposed"),
        (X, lambda x: [{"answer": "soon"}], "unreadable", "soon"),
        (X, lambda x: [{"answer": x, "status": "unbounded"}], "unreadable", "unbounded"),
        (X, lambda x: [{"answer": x, "status": "failed"}], "error", "failed"),
        (X, lambda x: [{"answer": x, "status": "infeasible"}], "false-infeasible", "has an answer of power"),
        (X, lambda x: [{"answer": 0.9 * x}], "violated", "short of its threshold by 10%"),
        (X, lambda x: [{"answer": 1.2 * x}], "violated", "over its limit by"),
        (X, lambda x: [{"answer": 1e200 * x}], "violated", ""),
        ("ci_interference_active", lambda x: [{"answer": 1.1 * x}], "violated", "over the budget by 21%"),
        ("crb_rank_one", lambda x: [{"answer": -x}], "wrong-value", "expected"),
    ],
)
def test_a_faulty_answer_is_reported_by_its_id_and_never_passes(key, replace, outcome, words, right, tmp_path):
    faulty = [entry | {"id": key} for entry in replace(right.pop(key))]
    status, out, _ = run("check", VECTORS, save(tmp_path / "answers.json", records(right) + faulty))
    assert status == 1
    (line,) = (line for line in out.splitlines() if line.startswith("  "))
    assert line.startswith(f"  {key}: {outcome}: ")
    assert words in line
    assert f"FAILED: {len(right)} passed, 1 failed" in out


@pytest.mark.parametrize(
    ("row", "outcome"),
    [("1,2,,4,5", "unreadable"), ("1,2,#N/A,4,5", "unreadable"), ("1,2,3,4", "misshapen"), ("", "missing")],
)
def test_a_faulty_row_of_a_table_spoils_only_its_own_case(row, outcome, right, tmp_path):
    del right[X]
    (tmp_path / "answers.csv").write_text(f"{X},{row}\n{table(right)}")
    assert outcomes(scorecard(VECTORS, tmp_path / "answers.csv")) == dict.fromkeys(right, "passed") | {X: outcome}


def test_gaps_are_in_decibels_and_may_be_allowed(right, tmp_path):
    right["ci_power_slack"] = right["ci_power_slack"] * 10 ** (0.5 / 20)
    answers = save(tmp_path / "answers.json", records(right))
    card = scorecard(VECTORS, answers)
    assert outcomes(card)["ci_power_slack"] == "suboptimal"
    assert by_problem(card, "worst_gap_db")["CIPowerMin"] == pytest.approx(0.5, abs=1e-5)
    assert [scorecard(VECTORS, answers, "--gap-db", gap)["passed"] for gap in (0.49, 0.51)] == [False, True]
    assert [scorecard(VECTORS, answers, "--tolerance", tol)["passed"] for tol in (0.12, 0.125)] == [False, True]


def test_an_allowed_gap_excuses_no_violation(right, tmp_path):
    right[X] = 0.99 * right[X]
    assert outcomes(scorecard(VECTORS, save(tmp_path / "a.json", records(right)), "--gap-db", 3))[X] == "violated"


def test_skipped_cases_neither_pass_nor_fail_and_covering_nothing_fails(right, tmp_path):
    skipped = [{"id": key, "status": "skipped"} for key in right]
    card = scorecard(VECTORS, save(tmp_path / "none.json", skipped))
    assert (card["passed"], set(by_problem(card, "verdict").values())) == (False, {"not covered"})
    card = scorecard(VECTORS, save(tmp_path / "one.json", records(right)[:1] + skipped[1:]))
    assert (card["passed"], sum(by_problem(card, "passed").values())) == (False, 1)
    assert by_problem(card, "verdict")["CIPowerMin"] == "inconclusive"
    card = scorecard(VECTORS, save(tmp_path / "half.json", records(right)[:3] + skipped[3:]))
    assert (card["passed"], sum(by_problem(card, "passed").values())) == (True, 3)


def test_an_unanswered_formulation_fails_unless_it_is_left_out(right, tmp_path):
    answers = save(tmp_path / "a.json", [entry for entry in records(right) if entry["id"].startswith("ci_power")])
    status, out, _ = run("check", VECTORS, answers)
    assert status == 1
    assert "--problems CIPowerMin" in " ".join(out.split())
    assert scorecard(VECTORS, answers, "--problems", "CIPowerMin")["passed"]


def test_link_budget_cases_count_unless_they_are_left_out(right, tmp_path):
    right["ci_power_link_budget"] = 0 * right["ci_power_link_budget"]
    answers = save(tmp_path / "a.json", records(right))
    status, out, _ = run("check", VECTORS, answers)
    assert status == 1
    assert "only cases at link-budget scale fail" in out
    assert scorecard(VECTORS, answers, "--skip-extreme")["passed"]


def test_an_unknown_id_is_named_as_plain_text(right, tmp_path):
    answers = save(tmp_path / "a.json", [*records(right), {"id": "\x1b[2Jtypo", "status": "infeasible"}])
    out = run("check", VECTORS, answers)[1]
    assert "\\x1b[2Jtypo" in out
    assert "\x1b" not in out


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b'{"answers": [{"id": "ci_po', "truncated"),
        (b'{"x": [1, 2]}', "x: 2 integer"),
        (b'{"answers": [{"id": "other", "answer": 1}]}', "answers no case"),
        (b"1,2,3\n4,5,6\n", "no row with a case's id"),
        (json.dumps({"version": 2, "answers": [{"id": X}]}).encode(), "update cicore"),
        (json.dumps({"old": [{"id": X}], "new": [{"id": X}]}).encode(), "each of old, new"),
        (json.dumps({"id": [X, BEAMS], "answer": [1, 2, 3]}).encode(), "each of 2 ids"),
        (b"\x80\x04}\x94.", "pickled"),
        (VECTORS.read_bytes, "holds test vectors, not answers"),
    ],
)
def test_a_file_that_holds_no_answers_is_refused_with_the_cause(content, message, tmp_path):
    (tmp_path / "answers").write_bytes(content() if callable(content) else content)
    status, out, err = run("check", VECTORS, tmp_path / "answers")
    assert (status, out) == (2, "")
    assert message in err


@pytest.mark.parametrize(
    "flags", [("--tolerance", "0"), ("--tolerance", "nan"), ("--gap-db", "-1"), ("--problems", "")]
)
def test_a_bad_flag_is_refused_by_name(flags):
    status, _, err = run("check", VECTORS, STORED / "answers.json", *flags)
    assert status == 2
    assert flags[0] in err
