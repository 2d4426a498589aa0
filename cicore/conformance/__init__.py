"""Test vectors, the scoring and diagnosis of other implementations' answers, and their comparison."""

from cicore.conformance.cases.choices import all_cases
from cicore.conformance.comparison.baselines import baselines
from cicore.conformance.comparison.methods import OneAtATime, Saved
from cicore.conformance.comparison.result import Comparison
from cicore.conformance.comparison.running import compare
from cicore.conformance.reports.batch import score
from cicore.conformance.reports.score import Score

__all__ = ["Comparison", "OneAtATime", "Saved", "Score", "all_cases", "baselines", "compare", "score"]
