"""Plugins are named here, at the root, so that their options work whichever folder pytest is pointed at."""

pytest_plugins = [
    "verification.extras",
    "verification.coverage",
    "verification.claims",
    "verification.conformance.plugin",
]
collect_ignore = ["benchmarks", "mutants"]  # benchmarks run only when asked for by name
