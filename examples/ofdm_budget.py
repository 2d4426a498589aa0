"""OFDM subcarriers that share one power budget, so that the worst user on the worst subcarrier does as well as it can.

`python examples/ofdm_budget.py` draws ofdm-budget.png. The subcarriers are the last batch axis, each with its own
channel and symbols. With `block=True` the budget limits their mean power, and they all reach one SINR.
"""

import numpy as np
from matplotlib.figure import Figure

import cicore

N, K, SUBCARRIERS, TAPS = 6, 4, 64, 4
BUDGET = 20.0  # the mean power of a subcarrier, where the noise has a power of 1

taps = cicore.rayleigh(N, K, batch=TAPS, seed=0).H / np.sqrt(TAPS)
link = cicore.Link(np.fft.fft(taps, SUBCARRIERS, axis=0))
symbols = cicore.random_symbols(4, (SUBCARRIERS, K), seed=1)

problem = cicore.CISinrMax(link, symbols, order=4, budget=BUDGET)
equal, shared = cicore.solve(problem), cicore.solve(problem.replace(block=True))
assert shared.optimal
equal_db, shared_db = cicore.to_db(equal.value), cicore.to_db(shared.value)
print(f"The worst SINR is {equal_db.min():.1f} dB with equal powers, and {shared_db:.1f} dB with a shared budget.")

figure = Figure(figsize=(7, 4.4), layout="constrained")
sinr, power = figure.subplots(2, sharex=True)
sinr.plot(equal_db, "C1.--", label="Equal powers")
sinr.plot(np.full(SUBCARRIERS, shared_db), "C0", label="Shared budget")
sinr.set(ylabel="Worst user's SINR (dB)", title="A shared budget moves power to the hard subcarriers")
for solution, style in ((equal, "C1.--"), (shared, "C0")):
    power.plot(np.linalg.norm(solution.x, axis=1) ** 2, style)
power.set(xlabel="Subcarrier", ylabel="Power (noise powers)", ylim=(0, None))
figure.legend(loc="outside lower center", ncols=2, frameon=False)
figure.savefig("ofdm-budget.png")
