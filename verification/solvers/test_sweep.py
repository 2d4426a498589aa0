"""A small run of the sweep over Rayleigh draws, and the rules by which it misses."""

from collections import Counter

import pytest

from verification import sweep


def test_a_small_sweep_settles_every_draw(capsys):
    code = sweep.main(["--wide", "2000", "--general", "75", "--options", "28", "--draws", "100", "--robust-draws", "2"])
    output = capsys.readouterr().out
    assert code == 0, output
    assert output.count("auto") == 2 + 2 * 7 + 2 * 5 + 2 * 9


@pytest.mark.parametrize(
    ("title", "method", "counts", "missed"),
    [
        ("wide, N < K+M", "auto", {"optimal": 9999, "feasible": 1}, True),
        ("wide, N < K+M", "newton", {"optimal": 1, "failed": 9}, False),
        ("wide, N >= K+M", "newton", {"optimal": 9980, "infeasible": 10, "failed": 10}, False),
        ("wide, N >= K+M", "newton", {"optimal": 9989, "feasible": 1, "failed": 10}, True),
        ("general, link budget", "auto", {"optimal": 9999, "feasible": 1}, True),
        ("options", "auto", {"optimal": 9999, "feasible": 1}, True),
        ("link budget", "auto", {"optimal": 9, "feasible": 1}, False),
        ("link budget", "auto", {"optimal": 9, "failed": 1}, True),
    ],
)
def test_the_sweep_misses_exactly_when_a_stated_share_is_not_reached(title, method, counts, missed):
    assert bool(list(sweep.misses({(title, "P3", method): Counter(counts)}))) == missed
