"""Test vectors, and the scoring and diagnosis of other implementations' answers."""

from cicore.conformance.batch import Score, score
from cicore.conformance.choices import all_cases

__all__ = ["Score", "all_cases", "score"]
