"""Draw the tutorial's picture: `python docs/figures/constructive.py`. The points are its frame's, turned by 45°."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import cicore

link = cicore.rayleigh(N=8, K=4, M=4, seed=0)
frame, sinr = cicore.random_symbols(4, (200, 4), seed=2), cicore.from_db(20)
x = cicore.solve(cicore.CIPowerMin(link, frame, order=4, sinr=sinr, inr=1.0)).x
turn = np.exp(0.25j * np.pi)
heard = turn * cicore.received(link, x) / np.sqrt(sinr * link.effective_noise)
points = turn * cicore.constellation(4)

figure = Figure(figsize=(7.6, 5.4), layout="constrained")
axes, reach = figure.subplots(), 2.2
for d in points:
    corner = d * (1 + 9 * np.exp(0.25j * np.pi * np.array([-1, 0, 1])))
    axes.fill([d.real, *corner.real], [d.imag, *corner.imag], facecolor="#E3ECF4", edgecolor="#7C98B3")
for line in (axes.axhline, axes.axvline):
    line(0, color="0.35", linestyle=":")
axes.scatter(heard.real, heard.imag, s=12, color="#0072B2", linewidths=0, zorder=3)
axes.scatter(points.real, points.imag, s=60, color="#D55E00", zorder=4)

d, arrow = turn, {"arrowstyle": "->", "color": "0.15"}
inside = heard.flat[np.abs(heard - (1.3 + 1.0j)).argmin()]
notes = {
    "constructive region:\nanywhere here will do": (2.0 + 1.9j, 1.9),
    "a symbol that CI lets\ninterference push outward": (inside, 1.1),
    "decision boundary": (1.9 + 0j, 0.3),
    "the nominal point, where\nzero forcing puts every symbol": (d.conjugate() + 0.03 + 0.02j, -0.35),
}
for text, (target, height) in notes.items():
    axes.annotate(text, (target.real, target.imag), (reach + 0.15, height), arrowprops=arrow, va="center")
axes.annotate("", (-d.real, 0), (-d.real, d.imag), arrowprops=arrow | {"arrowstyle": "<->", "shrinkA": 5})
axes.text(-d.real - 0.08, d.imag / 2, "margin", ha="right", va="center")
axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal", xlabel="in-phase", ylabel="quadrature")
axes.set_title("What the users hear, before noise")
figure.savefig(Path(__file__).with_suffix(".png"), dpi=130, bbox_inches="tight")
