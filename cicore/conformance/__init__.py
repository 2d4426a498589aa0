"""Test vectors, and the scoring and diagnosis of other implementations' answers."""

from cicore.conformance.cases.choices import all_cases
from cicore.conformance.reports.batch import score
from cicore.conformance.reports.score import Score

__all__ = ["Score", "all_cases", "score"]
