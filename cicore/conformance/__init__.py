"""Test vectors, and the scoring and diagnosis of other implementations' answers."""

from cicore.conformance.batch import score
from cicore.conformance.choices import all_cases
from cicore.conformance.summary import Score

__all__ = ["Score", "all_cases", "score"]
