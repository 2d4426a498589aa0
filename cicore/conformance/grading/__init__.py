"""The one grader: whether each answer is feasible, and how far it is from the certified optimum."""
