"""The Numba code of the solvers. Only the process that compiles it imports it."""
