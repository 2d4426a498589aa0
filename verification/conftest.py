"""Hypothesis profiles: `quick` by default, and `--hypothesis-profile thorough` for a long random search."""

from hypothesis import HealthCheck, settings

pytest_plugins = ["verification.coverage", "verification.conformance.plugin"]

_common = {"deadline": None, "suppress_health_check": [HealthCheck.too_slow], "print_blob": True}
settings.register_profile("quick", max_examples=40, derandomize=True, database=None, **_common)
settings.register_profile("thorough", max_examples=1000, derandomize=False, **_common)
settings.load_profile("quick")
