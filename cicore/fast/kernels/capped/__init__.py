"""An interior-point method for the CI problems that are known to be feasible, and whose power is capped.

It is over twice as fast on them as the general one, since it needs no embedding and no scalar for each leak.
"""
