"""Dense systems, small enough that calling LAPACK would cost more than solving them."""

from cicore.fast.compiling.decorators import inline
from cicore.fast.compiling.lanes import WIDTH, load, store
from cicore.fast.compiling.views import View

PIVOT_FLOOR = 1e-14
"""For a matrix with a diagonal near 1. A singular one then gives a very long step along its null space."""


@inline
def factorise(A: View, size: int, inverse: View) -> None:
    """A = Uᵀ diag(inverse) U in place, with U in the upper triangle. Its rows are whole lanes, and the rest is scratch.

    Column `size` is carried along, so a right-hand side put there comes out forward-substituted.
    """
    for k in range(size):
        scale = 1.0 / max(abs(A[k, k]), PIVOT_FLOOR)
        inverse[k] = scale
        for start in range((k + 1) & -WIDTH, size + 1, WIDTH):
            pivot_row = load(A, k, start)
            for i in range(k + 1, min(size, start + WIDTH)):
                store(load(A, i, start) - scale * A[k, i] * pivot_row, A, i, start)


@inline
def back_substitute(A: View, size: int, inverse: View, solution: View) -> None:
    """Finish the solve that `factorise` began."""
    for k in range(size - 1, -1, -1):
        value = A[k, size] * inverse[k]
        solution[k] = value
        for i in range(k):
            A[i, size] -= A[i, k] * value


@inline
def eliminate(A: View, size: int) -> bool:
    """LU in place, for a matrix with no positive entry off its diagonal. False unless its inverse is positive."""
    for k in range(size):
        if not A[k, k] > 0.0:
            return False
        for i in range(k + 1, size):
            factor = A[i, k] = A[i, k] / A[k, k]
            for j in range(k + 1, size):
                A[i, j] -= factor * A[k, j]
    return True


@inline
def substitute(A: View, size: int, vector: View) -> None:
    """Solve in place with the factors from `eliminate`."""
    for i in range(size):
        for j in range(i):
            vector[i] -= A[i, j] * vector[j]
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            vector[i] -= A[i, j] * vector[j]
        vector[i] /= A[i, i]
