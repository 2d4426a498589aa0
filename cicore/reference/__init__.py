"""All that a status rests on, in plain NumPy. It imports no solver and trusts none. Read it in this order.

The plain form, with no special case:

1. `program` is the one form in which every convex problem is stated.
2. `regions` and `formulations` take the paper's letters to that form.
3. `residuals` measures an answer against the constraints, in the units of `sizes`. `reached` reads its t.
4. `bound` turns any multipliers into a bound on the optimum, with the help of `cap`, which limits ‖x‖.

What is added to it, each with its own argument:

5. `frames` lets several symbol vectors share a budget.
6. `beamforming.sinr` states conventional beamforming, and `beamforming.max_min` maximises its worst SINR.

And then:

7. `check` puts these together, and awards the status.
8. `beamforming.robust` does the same for P11, the one problem that does not fit the form.
9. `squared_error` reduces the least mean squared error to the form, and judges an answer to it.

`tolerances` has every threshold with its reason, and `arithmetic` has norms and products that are safe to rely on.
"""
