"""All that a status rests on, in plain NumPy. It imports no solver and trusts none. Read it in this order:

1. `program` is the one form in which every convex problem is stated.
2. `regions` says where each received symbol may land.
3. `formulations` takes the paper's letters to that form.
4. `point` measures an answer against a program, and `bound` turns any multipliers into a bound on the optimum.
5. `check` compares the two, and awards the status.
6. `semidefinite` does the same for P11, the one problem that does not fit the form.
"""
