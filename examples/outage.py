"""Gaussian channel errors, with a limit ε on each user's outage: the chance that its symbol leaves its region.

`python examples/outage.py` draws outage.png. Each entry of the error in H is CN(0, σ²). `CIRobustPowerMin` guards
against every error up to a radius δ, and there are two ways to choose that.

Ball     The error's norm passes δ with the chance ε. That serves any robust design, but is very cautious.
Edges    The design keeps a PSK symbol δ‖x‖ inside both edges of its region. The error moves it across an edge by a real
         Gaussian of deviation σ‖x‖/√2. So it is enough that this passes δ‖x‖ with the chance ε/2.
"""

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

import cicore

N, K, CHANNELS, TRIALS = 8, 4, 50, 500
SINR, SIGMA = cicore.from_db(10), 0.05
LIMITS = np.array([0.01, 0.02, 0.05, 0.1, 0.2])
RADII = {
    "Ball": SIGMA * np.sqrt(stats.gamma.isf(LIMITS, N)),
    "Edges": SIGMA / np.sqrt(2) * stats.norm.isf(LIMITS / 2),
}

link = cicore.rayleigh(N, K, batch=CHANNELS, seed=0)
symbols = cicore.random_symbols(4, (CHANNELS, K), seed=1)
true_links = cicore.Link(link.H + SIGMA * cicore.rayleigh(N, K, batch=(TRIALS, CHANNELS), seed=2).H)


def design(radius: float) -> cicore.Solution:
    errors = cicore.ErrorBounds(h=radius)
    solution = cicore.solve(cicore.CIRobustPowerMin(link, symbols, order=4, sinr=SINR, errors=errors))
    assert solution.optimal.all()
    return solution


def outage(solution: cicore.Solution) -> float:
    """The simulated share of all the users' symbols that leave their regions."""
    return float(np.mean(cicore.ci_margin(true_links, symbols, solution.x, order=4, sinr=SINR) < 0))


nominal = design(0.0)
designs = {rule: [design(radius) for radius in radii] for rule, radii in RADII.items()}
print(f"With no allowance for errors, the outage is {outage(nominal):.0%}.")

figure = Figure(figsize=(9, 3.6), layout="constrained")
reached, cost = figure.subplots(1, 2)
reached.plot(100 * LIMITS, 100 * LIMITS, ":", color="0.4", label="The limit")
for (rule, solutions), style in zip(designs.items(), ("C1s--", "C0o-"), strict=True):
    outages = np.array([outage(solution) for solution in solutions])
    costs_db = [cicore.to_db(np.median(solution.power / nominal.power)) for solution in solutions]
    print(
        f"{rule}: at a limit of {LIMITS[0]:.0%}, the outage is {outages[0]:.2%}, for {costs_db[0]:.1f} dB more power."
    )
    reached.plot(100 * LIMITS, 100 * outages, style, label=rule)
    cost.plot(100 * LIMITS, costs_db, style)
reached.set(xlabel="Limit on outage (%)", ylabel="Simulated outage (%)", title="Both radii keep the limit")
cost.set(xlabel="Limit on outage (%)", ylabel="Median extra power (dB)", ylim=(0, None), title="The ball costs more")
reached.legend()
figure.savefig("outage.png")
