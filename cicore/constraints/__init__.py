"""The constraint families, one file each. `family` says what a family provides.

A file opens with its inequality, and then holds all that follows from it. Nothing here imports a solver.
"""
