"""The CI problems, by a projected Newton method on their duals. `one_by_one` and `lockstep` hold the kernels."""
