"""S = AᴴΣ⁻¹A for Σ = I + Σ_j d_j a_j a_jᴴ, in two ways that stay accurate when some d_j are huge.

`absorb` updates S itself, starting from the Gram matrix, at a cost independent of N. That loses digits
when the Gram matrix is singular, as it is if N < K + M or G has low rank. The others work on a factor of Σ instead.
"""

import math

from cicore.fast.compiling.decorators import step
from cicore.fast.compiling.views import View
from cicore.fast.kernels.channels import square


@step
def absorb(S: View, size: int, j: int, weight: float) -> None:
    """Add weight·a_j a_jᴴ to Σ, in the leading block of S. Row j is scaled, not subtracted, to keep its digits."""
    if weight > 0.0:
        shrink = 1.0 / (1.0 + weight * max(S[j, j].real, 0.0))
        for a in range(size):
            if a != j:
                factor = S[a, j] * (weight * shrink)
                for b in range(size):
                    S[a, b] -= factor * S[j, b]
                S[a, j] = S[j, a].conjugate() * shrink
        for b in range(size):
            S[j, b] *= shrink


@step
def whiten(real: View, imag: View, gain: View, d: View, U: View, R: View, S: View, size: int) -> None:
    """Find U with UᴴU = Σ by Givens rotations, then row j of R as U⁻ᴴa_j, and the leading block of S."""
    N = len(real)
    for i in range(N):
        for n in range(N):
            U[i, n] = 1.0 if i == n else 0.0
    for j in range(len(S)):
        if d[j] > 0.0:
            scale = math.sqrt(d[j]) * gain[j]
            for n in range(N):
                R[j, n] = complex(real[n, j] * scale, imag[n, j] * scale)
            for i in range(N):
                inverse = 1.0 / math.sqrt(square(U[i, i]) + square(R[j, i]))
                cos, sin = U[i, i].real * inverse, R[j, i] * inverse
                for n in range(i, N):
                    U[i, n], R[j, n] = cos * U[i, n] + sin.conjugate() * R[j, n], cos * R[j, n] - sin * U[i, n]
    for j in range(size):
        for i in range(N):
            total = complex(real[i, j] * gain[j], -imag[i, j] * gain[j])
            for n in range(i):
                total -= U[n, i].conjugate() * R[j, n]
            R[j, i] = total * (1.0 / U[i, i].real)
        for other in range(j + 1):
            total = 0j
            for i in range(N):
                total += R[j, i].conjugate() * R[other, i]
            S[j, other], S[other, j] = total, total.conjugate()


@step
def receiver(U: View, R: View, k: int, scale: float, T: View) -> None:
    """After `whiten`, set column k of T to scale·Σ⁻¹a_k."""
    for i in range(len(T) - 1, -1, -1):
        total = R[k, i] * scale
        for n in range(i + 1, len(T)):
            total -= U[i, n] * T[n, k]
        T[i, k] = total * (1.0 / U[i, i].real)
