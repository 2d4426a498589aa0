"""One member's channels as unit columns b_j, users first, and their Gram matrix W_jl = b_jᵀ conj(b_l)."""

import math

from cicore.fast.compiling.decorators import inline, step
from cicore.fast.compiling.lanes import WIDTH, every, load, store
from cicore.fast.compiling.views import View


@inline
def square(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@inline
def _copy_columns(matrix: View, first: int, real: View, imag: View) -> None:
    for n in range(matrix.shape[0]):
        for j in range(matrix.shape[1]):
            real[n, first + j], imag[n, first + j] = matrix[n, j].real, matrix[n, j].imag


@step
def prepare(H: View, G: View, real: View, imag: View, W_real: View, W_imag: View, gain: View) -> None:
    """Fill real + j·imag with [H, G], `gain` with 1/‖column‖ (0 for a zero one), and W.

    So b_j is column j times gain[j]. Normalising is what makes the kernels independent of units.
    """
    N, count = H.shape[0], H.shape[1] + G.shape[1]
    _copy_columns(H, 0, real, imag)
    _copy_columns(G, H.shape[1], real, imag)
    for j in range(count):
        for start in range(0, j + 1, WIDTH):
            rr = ii = ir = ri = every(0.0)
            for n in range(N):
                re, im = load(real, n, start), load(imag, n, start)
                rr, ii = rr + real[n, j] * re, ii + imag[n, j] * im
                ir, ri = ir + imag[n, j] * re, ri + real[n, j] * im
            store(rr + ii, W_real, j, start)
            store(ir - ri, W_imag, j, start)
    for j in range(count):
        gain[j] = 1.0 / math.sqrt(W_real[j, j]) if W_real[j, j] > 0.0 else 0.0
    for j in range(count):
        for other in range(j):
            scale = gain[j] * gain[other]
            re, im = W_real[j, other] * scale, W_imag[j, other] * scale
            W_real[j, other], W_imag[j, other], W_real[other, j], W_imag[other, j] = re, im, re, -im
        W_real[j, j], W_imag[j, j] = 1.0, 0.0
