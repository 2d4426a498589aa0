"""The problems that a solver is set: the fixed test vectors, and cases made to order."""
