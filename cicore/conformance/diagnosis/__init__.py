"""Why answers fail: a neighbouring problem, a known mistake, a pattern, or only rounding."""
