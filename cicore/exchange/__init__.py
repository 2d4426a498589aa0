"""File formats: channels, results, test vectors and answers."""
