"""The checker that alone awards a status. Plain NumPy; it imports no solver and trusts none.

`verdict` measures a point against each family of `cicore.constraints`, adds their terms into a bound on the
optimum, and compares the two. P11's bound is in `robust_sdp`.
"""
