"""A dual-function (ISAC) array: one waveform lights a radar's target, keeps its sidelobes low, and serves the users.

`python examples/isac_beam.py` draws isac-beam.png. A direction θ hears a(θ)ᵀx, just as a radar antenna hears gᵀx. So
the sidelobes' directions are the columns of G, and `inr` limits them. A `HalfSpace` asks for the main beam.
The limit holds at each whole degree outside a sector round the target. Inside it, lobes grow to serve the users.
"""

import numpy as np
from matplotlib.figure import Figure

import cicore

N, K, L = 32, 3, 12  # antennas, users, and symbol vectors in a frame
SINR, NOISE = cicore.from_db(10), 0.1
TARGET, HALF_WIDTH = 20, 15  # the sector's centre and half its width, in degrees
BEAM = 32.0  # the least amplitude towards the target
SIDELOBES_DB = -30


def steering(degrees: np.ndarray | float) -> np.ndarray:
    """a(θ) as columns, for a line of antennas half a wavelength apart."""
    return np.exp(1j * np.pi * np.multiply.outer(np.arange(N), np.sin(np.radians(degrees))))


grid = np.arange(-90, 91)
outside = grid[np.abs(grid - TARGET) >= HALF_WIDTH]
link = cicore.Link(cicore.rayleigh(N, K, seed=0).H, G=steering(outside), user_noise=NOISE)
frame = cicore.random_symbols(4, (L, K), seed=1)

beam = cicore.HalfSpace(steering(TARGET), BEAM)
problem = cicore.CIPowerMin(link, frame, order=4, sinr=SINR, subject_to=[beam])
free = cicore.solve(problem)
shaped = cicore.solve(problem.replace(inr=BEAM**2 * cicore.from_db(SIDELOBES_DB)))
assert shaped.optimal.all()  # a narrower sector leaves less freedom to serve the users, and soon none
cost_db = cicore.to_db(shaped.power.mean() / free.power.mean())
print(f"Sidelobes at {SIDELOBES_DB} dB cost {cost_db:.1f} dB of power.")

figure = Figure(figsize=(9, 3.8), layout="constrained")
pattern, users = figure.subplots(1, 2, width_ratios=[3, 2])
angles = np.linspace(-90, 90, 721)
for label, solution, style in (("Sidelobes free", free, "C1--"), ("Sidelobes limited", shaped, "C0")):
    loudest = np.abs(solution.x @ steering(angles)).max(axis=0)
    pattern.plot(angles, cicore.to_db((loudest / BEAM) ** 2), style, label=label)
pattern.hlines([SIDELOBES_DB] * 2, [-90, TARGET + HALF_WIDTH], [TARGET - HALF_WIDTH, 90], "k", ":", label="The limit")
pattern.set(xlabel="Direction (degrees)", ylabel="Power (dB)", title="Beampattern: the highest over the frame")
pattern.legend(loc="upper left")

heard = cicore.received(link, shaped.x) / np.sqrt(SINR * NOISE) * np.exp(0.25j * np.pi)
for corner in cicore.constellation(4, offset=np.pi / 4):
    users.fill(corner.real * np.array([1, 99, 99, 1]), corner.imag * np.array([1, 1, 99, 99]), color="0.9")
users.plot(heard.real, heard.imag, "C0.")
reach = 1.2 * np.abs(heard).max()
users.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect=1, title="Received symbols in their regions")
users.set(xlabel="In phase (thresholds)", ylabel="Quadrature (thresholds)")
figure.savefig("isac-beam.png")
