"""A comparison's tables, figure and file."""

import csv
import json
import math
import re
from pathlib import Path

import numpy as np
import pytest

import cicore
from cicore.conformance import Comparison
from cicore.conformance.comparison.rows import ComparisonRow, Conditions
from verification.plugins.extras import needs

STORED = Path(__file__).with_name("version_1.json")
CONDITIONS = Conditions("CIPowerMin", "project=0.05", False, "Some CPU, 2 cores", "OMP_NUM_THREADS=1", "0.0")
AWKWARD = ['=HYPERLINK("a")', "_net $x_1^{2$ 50% & <b>|\\input", "-1\n[2]\x1b", "Inf"]


def row(method, case, seconds, gap, feasible=1.0, **others):
    figures = {"feasible": feasible, "median_gap_db": gap, "p90_gap_db": 2 * gap, "worst_gap_db": 3 * gap}
    figures |= {"seconds": seconds, "least_seconds": 0.9 * seconds, "most_seconds": 1.2 * seconds, "passes": 5}
    return ComparisonRow(method, case, **{"status": "done", "problems": 2000, "done": 2000} | figures | others)


RESULT = Comparison(
    (
        row("ADMM", 8, 1.234e-5, 0.25, 0.9999, median_distance=0.01, worst_distance=0.06),
        row("CVXPY", 8, 1.234e-3, 0.0, cores=1.9),
        ComparisonRow("net", 8, "raised", 2000, note="raised KeyError: 8"),
        row("ADMM", 16, 2e-5, math.inf, 0.25, median_distance=0.08, worst_distance=0.2),
        row("CVXPY", 16, 1e-2, 0.0, status="stopped", done=37, passes=1, note="was stopped at the limit of 1 s"),
        row("net", 16, 3e-6, 1.5),
    ),
    CONDITIONS,
)
NAMED = Comparison(tuple(row(name, case, 1e-3, 0.1) for case in (-10, "@$x_$") for name in AWKWARD), CONDITIONS)


def test_the_printed_table_rounds_no_failure_away_and_states_its_conditions():
    lines = [" ".join(line.split()) for line in str(RESULT).splitlines()]
    assert lines[0] == "CIPowerMin, graded with project=0.05"
    assert "us a problem" in lines[2]
    assert str(RESULT).isascii()
    assert lines[4:10] == [
        "8 ADMM 2,000 99.9% 0.250 0.500 0.750 1.00% 6.00% 12.3 11.1 to 14.8",
        "CVXPY 2,000 100% 0.000 0.000 0.000 1,230 1,110 to 1,480",
        "net raised",
        "16 ADMM 2,000 25.0% inf inf inf 8.00% 20.00% 20.0 18.0 to 24.0",
        "CVXPY 37 of 2,000 100% 0.000 0.000 0.000 10,000",
        "net 2,000 100% 1.500 3.000 4.500 3.00 2.70 to 3.60",
    ]
    assert {"CVXPY, in case 8: kept 1.9 cores busy.", "net, in case 8: raised KeyError: 8."} < set(lines)
    assert lines[-1] == "cicore 0.0 on Some CPU, 2 cores. Threads: OMP_NUM_THREADS=1."


def test_a_csv_table_has_every_figure_in_full(tmp_path):
    table = RESULT.table(tmp_path / "table.csv")
    with open(tmp_path / "table.csv", encoding="utf-8-sig", newline="") as stream:
        records = list(csv.DictReader(stream))
    assert list(records[0]) == [*table, "version"]
    for name in ("case", "feasible", "median_gap_db", "seconds"):
        assert np.array_equal([float(record[name] or "nan") for record in records], table[name], equal_nan=True)


def test_names_stay_text_in_every_table(tmp_path):
    def written(name):
        NAMED.table(tmp_path / name)
        return (tmp_path / name).read_text(encoding="utf-8-sig").splitlines()

    records = list(csv.DictReader(written("table.csv")))
    assert [record["method"] for record in records[:3]] == ['\'=HYPERLINK("a")', AWKWARD[1], "'-1 [2] "]
    assert {record["case"] for record in records} == {"-10", "'@$x_$"}
    assert any(r"\_net \$x\_1^{2\$ 50% \& \<b\>\|\\input |" in line for line in written("table.md"))
    latex = r"\_net \$x\_1\textasciicircum{}\{2\$ 50\% \& \textless{}b\textgreater{}\textbar{}\textbackslash{}input &"
    assert any(latex in line for line in written("table.tex"))
    assert len({len(re.findall(r"(?<!\\)&", line)) for line in written("table.tex") if "0.100" in line}) == 1
    assert "\x1b" not in str(NAMED)


def test_the_figure_draws_each_row_in_its_methods_colour(tmp_path):
    needs("matplotlib")
    figure = RESULT.plot(tmp_path / "figure.pdf", xlabel="antennas")

    def marks(axes):
        lines = [line for line in axes.lines if line.get_linestyle() == "None"]
        return {tuple(point): line for line in lines for point in line.get_xydata() if np.isfinite(point).all()}

    times, gaps, trade = map(marks, figure.axes)
    (top,) = (tick.get_position()[1] for tick in figure.axes[1].get_yticklabels() if tick.get_text() == "∞")
    (legend,) = figure.legends
    colours = {text.get_text(): line.get_color() for text, line in zip(legend.texts, legend.get_lines(), strict=True)}
    assert len(set(colours.values())) == len(colours)
    for each in filter(lambda each: each.done, RESULT.rows):
        gap = min(each.median_gap_db, top)
        for line in (times[each.case, each.seconds], gaps[each.case, gap], trade[each.seconds, gap]):
            assert line.get_color() == colours[each.method]
            assert (line.get_markerfacecolor() == "white") == (each.feasible < 1 or each.done < each.problems)
    assert (tmp_path / "figure.pdf").read_bytes().startswith(b"%PDF")


def test_names_stay_text_and_in_sight_in_the_figure_even_where_nothing_was_measured(tmp_path):
    needs("matplotlib")
    nothing = tuple(ComparisonRow(each.method, each.case, "interrupted", 1) for each in NAMED.rows)
    figure = Comparison(nothing, CONDITIONS).plot(tmp_path / "figure.svg")
    assert f"{AWKWARD[1]} (no answers)" in [text.get_text() for text in figure.legends[0].texts]
    assert figure.legends[0].get_window_extent().width <= figure.bbox.width


@pytest.mark.parametrize("result", [RESULT, NAMED])
def test_a_saved_comparison_opens_whole(result, tmp_path):
    result.save(tmp_path / "result.json")
    loaded = Comparison.load(tmp_path / "result.json")
    assert (repr(loaded.rows), loaded.conditions) == (repr(result.rows), result.conditions)


@pytest.mark.parametrize("eight", ["8", "8.0"])
def test_a_file_of_version_1_opens_whole(eight, tmp_path):
    text = STORED.read_text(encoding="utf-8").replace('"case": 8,', f'"case": {eight},')
    (tmp_path / "stored.json").write_text(text, encoding="utf-8")
    assert repr(Comparison.load(tmp_path / "stored.json").rows) == repr(RESULT.rows)


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda tree: tree.update(version=2), "has version 2"),
        (lambda tree: tree.update(format="cicore-score"), "Comparison.save"),
        (lambda tree: tree.update(rows=[]), "no list of rows"),
        (lambda tree: tree["rows"][1].pop("seconds"), r"rows\[1\] has no field seconds"),
        (lambda tree: tree["rows"][2].update(done="many"), r"rows\[2\].done: got 'many'"),
    ],
)
def test_any_other_file_is_refused_with_its_cause(edit, words, tmp_path):
    edit(tree := json.loads(STORED.read_text(encoding="utf-8")))
    (tmp_path / "edited.json").write_text(json.dumps(tree), encoding="utf-8")
    with pytest.raises(cicore.InputError, match=words):
        Comparison.load(tmp_path / "edited.json")


def test_the_conditions_name_this_version_and_the_limit_on_threads(monkeypatch):
    monkeypatch.setenv("MKL_NUM_THREADS", "3")
    here = Conditions.here("CIPowerMin", "", relaxed=False)
    assert here.cicore == cicore.__version__
    assert "MKL_NUM_THREADS=3" in here.threads
    assert f"NumPy {np.__version__}" in here.machine
