"""Validated, immutable data, and measures of any design."""
