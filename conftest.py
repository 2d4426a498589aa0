"""Plugins are named here, at the root, so that their options work whichever folder pytest is pointed at."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are small, and the cores are for other tests

pytest_plugins = [
    "verification.plugins.extras",
    "verification.plugins.coverage",
    "verification.plugins.claims",
    "verification.sharing",
    "verification.conformance.plugin",
]
collect_ignore = ["benchmarks", "mutants"]  # benchmarks run only when asked for by name
