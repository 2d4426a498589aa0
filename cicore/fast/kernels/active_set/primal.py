"""From the multipliers of one member to its x, and from x back to the residuals."""

from cicore.fast.compiling.decorators import inline, step
from cicore.fast.compiling.lanes import WIDTH, every, load, store
from cicore.fast.compiling.views import View
from cicore.fast.kernels.active_set.newton import State, length
from cicore.fast.kernels.active_set.workspace import Work
from cicore.fast.kernels.channels import square


@step
def dot(first: View, second: View, size: int) -> float:
    total = 0.0
    for i in range(size):
        total += first[i] * second[i]
    return total


@step
def add_pending(s: State, w: Work, x: View) -> float:
    """Add what `pending` contributes to x, and return ‖x‖². Adding only changes lets refinement correct rounding."""
    weights, power = w.weights, 0.0
    for j in range(s.columns):
        a, b, first, second = w.axis[2 * j], w.axis[2 * j + 1], s.pending[2 * j], s.pending[2 * j + 1]
        weights[j] = complex(a.real * first + b.real * second, a.imag * first + b.imag * second)
    for n in range(len(x)):
        total = x[n]
        for j in range(s.columns):
            total += weights[j] * complex(w.real[n, j], -w.imag[n, j])
        x[n] = total
        power += square(total)
    return power


@step
def clear_pending(s: State, share: float) -> None:
    """Keep this share of the pending move."""
    for i in range(2 * s.columns):
        s.z[i] -= (1.0 - share) * s.pending[i]
        s.pending[i] = 0.0
    for i in range(2 * s.K):
        s.z[i] = max(s.z[i], s.lower[i])


@step
def listen(s: State, w: Work) -> tuple[View, View]:
    """The real and the imaginary part of each column of the channels, as given, times x."""
    for k in range(0, s.columns, WIDTH):
        a = b = every(0.0)
        for n in range(len(w.x)):
            real, imag, x = load(w.real, n, k), load(w.imag, n, k), w.x[n]
            a, b = a + x.real * real - x.imag * imag, b + x.real * imag + x.imag * real
        store(a, s.move, k)
        store(b, s.change, k)
    return s.move, s.change


@step
def refresh_gradient(s: State, w: Work) -> None:
    """Recompute the residuals from x and the channels, which do not square the condition number."""
    real, imag = listen(s, w)
    for i in range(2 * s.columns):
        s.gradient[i] = w.axis[i].real * real[i >> 1] + w.axis[i].imag * imag[i >> 1] - s.target[i]


@inline
def modulus(s: State, j: int) -> float:
    """|p_j| of an antenna."""
    return length(s.z[2 * j], s.z[2 * j + 1])


@step
def net_gain(s: State) -> float:
    """The certificate's gain, less the cost of the INR limits. Without peak limits, ‖x‖ ≥ that/‖v‖."""
    total = dot(s.z, s.target, 2 * s.K)
    for j in range(s.K, s.columns):
        size = modulus(s, j)
        if size > 0.0:
            total -= size * s.radius[j]
    return total
