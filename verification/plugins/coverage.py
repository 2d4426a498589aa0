"""A pytest plugin that counts what each property's examples were like, and fails one that held vacuously.

    @pytest.mark.covers("feasible", "active")
    @given(problems(cicore.CIPowerMin))
    def test_something(problem):
        solution = cicore.solve(problem)
        if record(solution):  # or count(feasible=..., any_other_label=...)
            ...

Each label in the mark must hold for at least one example, and for at least 2% of those that reported it.
A keyword asks for another share, as in `covers(active=1 / 3)`.
`record` fails on a solution that is neither optimal nor infeasible, so that no property passes by skipping what the
solver left unsettled. A property that expects some says how many, with `@pytest.mark.tolerates(unsettled=0.05)`.
Hypothesis tries one channel with many targets in a row, so a channel counts as unsettled only once.
`pytest -v` shows the counts. They travel in the test's report, so they come from pytest-xdist's workers too.
"""

import pytest

LEAST_SHARE = 0.02
_counts, _tolerated, _unsettled_channels = {}, {}, set()


def count(**labels):
    """Report whether each label holds for the current example."""
    for label, holds in labels.items():
        hits, total = _counts.get(label, (0, 0))
        _counts[label] = (hits + bool(holds), total + 1)


def record(solution, **labels):
    """Count an unbatched solution as feasible, infeasible, and active (an INR limit or the budget binds).

    Returns whether it is feasible.
    """
    from verification.oracles import limit_is_active

    unsettled = solution.status not in ("optimal", "infeasible")
    if "unsettled" in _tolerated:
        channel = solution.problem.link.H.tobytes()
        count(unsettled=unsettled and channel not in _unsettled_channels)
        _unsettled_channels.update([channel] if unsettled else [])
    else:
        assert not unsettled, f"the solver left the problem unsettled: {solution}, {solution.certificate}"
    feasible = solution.status in ("optimal", "feasible")
    active = feasible and limit_is_active(solution.problem, solution.answer)
    count(feasible=feasible, active=active, infeasible=solution.infeasible, **labels)
    return feasible


def pytest_configure(config):
    config.addinivalue_line("markers", "covers(*labels, **shares): it fails unless enough examples have each label")
    config.addinivalue_line("markers", "tolerates(**shares): it fails if a larger share of examples has each label")
    config.pluginmanager.register(_Summary())


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    _counts.clear()
    _tolerated.clear()
    _unsettled_channels.clear()
    _tolerated.update(*(mark.kwargs for mark in [item.get_closest_marker("tolerates")] if mark))
    try:
        result = yield
    finally:
        if _counts:
            item.user_properties.append(("examples", {label: list(pair) for label, pair in _counts.items()}))
    for mark in item.iter_markers("covers"):
        for label, share in (dict.fromkeys(mark.args, LEAST_SHARE) | mark.kwargs).items():
            hits, total = _counts.get(label, (0, 0))
            if hits < max(1, share * total):
                pytest.fail(f"the property held vacuously: {hits} of {total} examples were {label}", pytrace=False)
    for label, share in _tolerated.items():
        hits, total = _counts.get(label, (0, 0))
        if hits > share * total or not total:
            pytest.fail(f"{hits} of {total} examples were {label}, where {share:.0%} may be", pytrace=False)
    return result


class _Summary:
    def __init__(self):
        self.rows = {}

    def pytest_runtest_logreport(self, report):
        if report.when == "call" and (counts := dict(report.user_properties).get("examples")):
            self.rows[report.nodeid] = counts

    def pytest_terminal_summary(self, terminalreporter):
        if not self.rows or terminalreporter.verbosity < 1:
            return
        terminalreporter.section("what each property's examples covered")
        shown = None
        for nodeid, counts in sorted(self.rows.items()):
            path, _, name = nodeid.partition("::")
            if path != shown:
                terminalreporter.line(shown := path)
            listed = ", ".join(f"{hits}/{total} {label}" for label, (hits, total) in counts.items())
            terminalreporter.line(f"  {name}: {listed}")
