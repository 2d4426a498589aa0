"""Test vectors, and the scoring and diagnosis of other implementations' answers."""
