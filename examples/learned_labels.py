"""Labels for a learned precoder: certified optima, and the gradient of the least power in the channel H.

`python examples/learned_labels.py` writes labels.npz and draws learned-labels.png. Turn user i's symbol to 1, so that
it hears z = conj(d_i) h_iᵀx. With ψ = π/order, its region has two edges, and each has a multiplier:

    lam[i, 0]    Re z sin ψ − Im z cos ψ ≥ τ sin ψ    the counterclockwise edge, where Im z > 0
    lam[i, 1]    Re z sin ψ + Im z cos ψ ≥ τ sin ψ    the clockwise edge, where Im z < 0

A multiplier is 0 unless the symbol lies on its edge. H enters the problem only through z, so the optimum's gradient is
that of the Lagrangian (the envelope theorem), and needs no further solve.
"""

import numpy as np
from matplotlib.figure import Figure

import cicore

N, K, M, ORDER, SAMPLES = 6, 4, 2, 8, 500
SINR, INR = cicore.from_db(15), 1.0
PSI = np.pi / ORDER


def gradient_in_h(solution: cicore.Solution, symbols: np.ndarray) -> np.ndarray:
    """∂power/∂Re H + j ∂power/∂Im H, (..., N, K). That is the form in which PyTorch keeps a complex gradient."""
    inward_normals = np.sin(PSI) + np.array([-1j, 1j]) * np.cos(PSI)
    push = solution.dual.lam @ inward_normals * symbols
    return -solution.x.conj()[..., :, None] * push[..., None, :]


link = cicore.rayleigh(N, K, M, batch=SAMPLES, seed=0)
symbols = cicore.random_symbols(ORDER, (SAMPLES, K), seed=1)
problem = cicore.CIPowerMin(link, symbols, order=ORDER, sinr=SINR, inr=INR)
solution = cicore.solve(problem)
assert solution.optimal.all()  # otherwise keep just the samples where it holds
gradient = gradient_in_h(solution, symbols)
inputs = {"H": link.H, "G": link.G, "F": link.F, "symbols": symbols}
np.savez("labels.npz", **inputs, x=solution.x, power=solution.power, gradient=gradient)

# Check the gradient against central differences, along one random direction for each sample.
direction, step = cicore.rayleigh(N, K, batch=SAMPLES, seed=2).H, 1e-4
ahead, behind = (cicore.solve(problem.replace(link=link.replace(H=link.H + s * direction))) for s in (step, -step))
measured = (ahead.power - behind.power) / (2 * step) / solution.power
predicted = (gradient.conj() * direction).real.sum(axis=(1, 2)) / solution.power
error = np.abs(predicted - measured).max()
print(f"{SAMPLES} labels. Slopes of the log of the power are within {error:.0e} of differences.")

figure = Figure(figsize=(9, 3.8), layout="constrained")
edges, slopes = figure.subplots(1, 2)
z = cicore.received(link, solution.x) * symbols.conj() / np.sqrt(SINR * link.effective_noise)
first, second = np.moveaxis(solution.dual.lam > 1e-6 * solution.dual.lam.max(axis=(1, 2), keepdims=True), -1, 0)
for label, chosen, style in (
    ("Only lam[i, 0] > 0", first & ~second, "C0^"),
    ("Only lam[i, 1] > 0", second & ~first, "C1v"),
    ("Neither", ~first & ~second, "C7."),
    ("Both", first & second, "ko"),
):
    edges.plot(z[chosen].real, z[chosen].imag, style, markersize=4, label=label)
edges.set(xlim=(0, 4), ylim=(-1.5, 1.5), xlabel="Re z / τ", ylabel="Im z / τ", title="Each multiplier's edge")
edges.legend(loc="upper left")
slopes.axline((0, 0), slope=1, color="0.6", linewidth=1)
slopes.plot(measured, predicted, "C0.")
slopes.set(xlabel="By differences", ylabel="From the multipliers", title="Slope of the log of the power")
figure.savefig("learned-labels.png")
