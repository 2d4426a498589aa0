"""asv finds its benchmarks in this package."""
