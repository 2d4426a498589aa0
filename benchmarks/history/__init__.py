"""Benchmarks for asv. They use only the public API, and skip on commits that predate their feature."""
