"""Every threshold that a status depends on, other than the user's own `tol`, with its reason."""

# Rounding. Each allowance is counted against the answer or the bound, so that no status is won by rounding.

UNIT_ROUNDOFF = 2.0**-53
"""The most by which one operation in double precision can be wrong, as a share of its result."""

FURTHER_OPERATIONS = 8
"""A sum of N products is wrong by up to N roundoffs of its terms' size. Complex factors, and forming the data from the
paper's letters, add about this many more."""

ROUNDING = 4 * UNIT_ROUNDOFF
"""Each sum in the bound is moved by this share of its terms' sizes. That covers the usual error, not the worst one."""

EIGENVALUE_ROUNDING = 4 * ROUNDING
"""P11's bound forms matrices and then finds their eigenvalues. Together, those steps can pass `ROUNDING`."""

SPLITTER = 2.0**30
"""Adding this multiple of a vector's norm, and taking it away again, leaves the leading 23 bits of each entry. A sum
of products of such numbers fits in 53 bits, and so has no rounding."""

PRECISE_SHARE = 2.0**-12
"""What is left of the usual error once those leading parts are exact. The rests are 2⁻²³ of the norm in each entry, and
so up to 2⁻¹⁵ of it in all, for the longest vectors. This leaves a margin of 8."""

UNDERFLOW = 1e-150
"""A number below this may lose its square to underflow, and one above its reciprocal to overflow."""

# The status.

HUGE = 1e16
"""Rounding keeps any multipliers from ruling out every x. So a program with no cap counts as infeasible once it needs
this multiple of its usual power. There, the rounding of what a user hears nears the default `tol` in any case."""

ROBUST_HUGE = 1e10
"""The same for P11. Its bound is linear in the multipliers' error where the other is quadratic, so it reaches less."""

BEATEN = -1e-3
"""A value with a gap below this beats its own bound by far more than any usual `tol`. Such an answer lives on its
violation, and may be far from the exact optimum. The checker passes it, `certify` adds a note, and `solve` does not
call its own such answers optimal."""

EQUALITY_SHARE = 0.5
"""The share of `tol` by which reading t from the inequalities may break an equality. The rest is left for rounding."""

# Sizes.

NEGLIGIBLE_LEVEL = 1e-10
"""A t² below this share of its usual size counts as 0. With the default `tol`, an optimum of 0 then needs t to be
bounded by 1e-8 of its usual size, which is about as far as a solver can go."""

NEGLIGIBLE_DISTANCE = 1e-6
"""A squared distance below this share of its usual size counts as 0. With the default `tol`, a distance of 1e-6 of the
usual one is then optimal, just as an equation that is missed by that much holds."""

LEAST_SIZE = 1e-8
"""A constraint's usual size is at least this share of ‖b‖, so that the default `tol` covers the rounding of ‖b‖ itself.
That matters for x = 0 on the surface of a ball."""

WIDEST_WEIGHTS = 1e8
"""No row of a joint cap weighs more than this many times another, or rounding would drown its singular value."""

COLLINEAR = 1e-12
"""At a mean power of 1, a point this near to an edge of a constellation's hull is on it. That is far above the rounding
of a grid that has been turned and scaled, and far below any real spacing."""

# The search for P11's worst channel error. Its steps converge quadratically, so the caps on them are only safeguards.

LEAST_SHIFT = 1e-43
"""A shift this small, as a share of a matrix's norm, stands for none. Its cube, which is needed, does not underflow."""

ON_THE_SPHERE = 1e-14
"""An error whose squared norm passes the squared radius by no more than this share is on the sphere, up to rounding."""

SETTLED_SINR = 1e-13
"""A step that lowers no SINR by this share has moved it only by rounding."""

MOST_SHIFTS = 100
MOST_LEVELS = 200

LARGEST_BEAM = 1e100
"""A beamformer with an entry above this would overflow the powers that are formed from it."""
