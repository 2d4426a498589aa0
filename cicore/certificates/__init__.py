"""The checker that alone awards a status. Plain NumPy; it imports no solver and trusts none.

`constraints` measures a point, `bounds` and `robust_sdp` turn multipliers into a lower bound on the
optimum, and `verdict` compares the two. `lone` is a short route through the same for one small P3.
"""
