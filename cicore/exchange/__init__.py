"""File formats, test vectors, and checking and diagnosing the answers of other implementations."""
