"""Several precoders side by side: their times, and their certified gaps.

`running` takes each method through `timing` and the grader, and fills `rows`. A `result` prints through `tables`, and
draws through `figure`. `baselines` and `methods` make what `compare` takes.
"""
