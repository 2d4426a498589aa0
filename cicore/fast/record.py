"""What Python and the kernel in `driver` agree on. This module imports without Numba."""

POWER, INTERFERENCE, SINR = range(3)
OBJECTIVES = {"power": POWER, "interference": INTERFERENCE, "sinr": SINR}

X, LAM, MU, NU, XI, NUMBERS, WORST, STATUS, ITERATIONS, SENT, END = range(11)
"""The sections of the one buffer that a call fills. Each has a fixed number of floats for every member.

`NUMBERS` has rows for the value, the power, the violation, the bound and the gap.
"""

REFUSED = -1
"""What the kernel returns for symbols that it cannot vouch for. The plain route then mends them or words the error."""

ILL_CONDITIONED = -1
"""In place of a member's iterations: `duality` asks for its channels in a basis of their span."""
