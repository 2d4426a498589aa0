"""Your precoder's time, gap and feasible share at each of your commits. For asv, lower is always better."""

ANTENNAS = [8, 16]
VERSION = "1"
"""Raise this when you change the problems or the grading. asv then starts a new history."""


def setup_cache():
    """asv runs this once for each commit, and hands the result to the functions below."""
    from precoder import precode  # your own function, from a batch of problems to its answers

    import cicore
    from cicore.conformance import compare

    def problem_with(N):
        link = cicore.rayleigh(N, K=N // 2, batch=100, seed=0)
        symbols = cicore.random_symbols(4, (100, link.K), seed=1)
        return cicore.CIPowerMin(link, symbols, order=4, sinr=cicore.from_db(10))

    result = compare({"mine": precode}, {N: problem_with(N) for N in ANTENNAS}, rescale=True, progress=False)
    if any(row.status != "done" for row in result.rows):
        raise RuntimeError(f"the precoder failed:\n{result}")
    return {row.case: (row.seconds, row.median_gap_db, row.feasible) for row in result.rows}


setup_cache.timeout = 600


def tracked(title, unit):
    def describe(function):
        function.pretty_name, function.unit, function.version = title, unit, VERSION
        function.params, function.param_names = [ANTENNAS], ["antennas"]
        return function

    return describe


@tracked("Time for one problem", "seconds")
def track_time(measured, N):
    seconds, _, _ = measured[N]
    return seconds


@tracked("Median gap to the optimum", "dB")
def track_gap(measured, N):
    _, gap_db, _ = measured[N]
    # asv compares ratios, and those of smaller gaps are only rounding. Nor can it chart an infinite gap.
    return min(max(gap_db, 1e-3), 100.0)


@tracked("Answers that are not feasible", "%")
def track_not_feasible(measured, N):
    _, _, feasible = measured[N]
    return round(100 * (1 - feasible), 6)
