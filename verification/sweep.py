"""Solve many Rayleigh draws and count the statuses: `python -m verification.sweep`. Exits 1 on a miss.

The wide sweep takes P3 across sizes (overloaded ones too), orders 2 to 64, SINR from -10 to 40 dB and INR from 0
to inf. There `newton` alone must settle 99.9% of the draws with N ≥ K + M. The general sweep takes every CI problem
with several constellations and with peak limits, overloaded too, and at link-budget scale too. In both, `auto` must
end optimal or infeasible every time. So it must in the sweep of options, which gives each problem each option that it
takes, one at a time and all together, at both scales. The last sweep takes the paper's six problems at its settings
and again at link-budget scale, and there nothing may end failed. Without Numba, the rows for `newton` are left out.
"""

import argparse
import math
import sys
import warnings
from collections import Counter, defaultdict
from importlib.util import find_spec

import numpy as np

import cicore
from verification.options import EVERY
from verification.oracles import constructive
from verification.oracles.constellations import NAMED
from verification.strategies import KINDS, gaussian

SIZES = (
    *((8, 4, 4), (12, 6, 4), (12, 8, 4), (10, 5, 5), (4, 2, 2), (2, 1, 1), (4, 4, 0), (16, 3, 3), (64, 16, 8)),
    *((6, 4, 4), (4, 4, 2), (8, 6, 8), (3, 4, 0), (4, 6, 2), (1, 2, 1)),
)
ORDERS = (2, 4, 8, 16, 32, 64)
GENERAL_SIZES = ((8, 4, 4), (16, 6, 3), (4, 4, 2), (4, 6, 2), (3, 4, 0))
GENERAL_POINTS = (4, 8, "16QAM", "16APSK", "4PAM")
OPTION_SIZES = ((8, 4, 4), (4, 4, 2), (16, 6, 3), (3, 4, 0))
OPTIONS = ("", "strict", "order", "block", "peak", "subject_to", "strict order block peak subject_to")
FRAME = 5
STATUSES = ("optimal", "infeasible", "feasible", "failed")
NEWTON_SHARE = 0.999


def wide_problems(draws, rng):
    """Batches of P3 with `draws` members in all."""
    cells = [(size, order) for size in SIZES for order in ORDERS]
    for ((N, K, M), order), members in zip(cells, np.array_split(np.arange(draws), len(cells)), strict=True):
        batch = len(members)
        ends = rng.choice([-math.inf, math.inf, 0.0], (batch, 1), p=[0.1, 0.1, 0.8])  # a tenth each at 0 and inf
        inr_db = ends + rng.uniform(-40, 60, (batch, 1))
        yield cicore.CIPowerMin(
            cicore.rayleigh(N, K, M, batch, seed=rng),
            cicore.random_symbols(order, (batch, K), seed=rng),
            order=order,
            sinr=cicore.from_db(rng.uniform(-10, 40, (batch, 1))),
            inr=cicore.from_db(inr_db) if M else math.inf,
        )


def general_problems(kind, draws, rng, gain):
    """Batches of one CI problem with `draws` members in all. Half have peak limits."""
    cells = [(size, points) for size in GENERAL_SIZES for points in GENERAL_POINTS]
    noise, power = (1.0, 1.0) if gain == 1 else (0.1 * gain**2, 0.1)
    for ((N, K, M), name), members in zip(cells, np.array_split(np.arange(draws), len(cells)), strict=True):
        batch, each = len(members), (len(members), 1)
        drawn = cicore.rayleigh(N, K, M, batch, seed=rng)
        channels = (None if part is None else gain * part for part in (drawn.H, drawn.G, drawn.F))
        if name in NAMED:
            points, chosen = NAMED[name], rng.integers(len(NAMED[name]), size=(batch, K))
            corners = np.array([not any(constructive.region(points, d).equal) for d in points])[chosen]
            symbols = {"symbols": points[chosen], "constellation": points}
        else:
            corners, symbols = True, {"symbols": cicore.random_symbols(name, (batch, K), seed=rng), "order": name}
        sinr = cicore.from_db(rng.uniform(0, 25, each))
        budget = power * sinr * K * (1 + M) / N * cicore.from_db(rng.uniform(0, 15, each))
        radius = gain * np.sqrt(rng.uniform(0, 4e-4, each))
        given = {
            "sinr": sinr,
            "budget": budget[:, 0],
            "inr": rng.choice([0.0, math.inf, 1.0], each, p=[0.1, 0.3, 0.6]) * sinr * 10 ** rng.uniform(-2, 1, each),
            "peak": np.where(rng.random(each) < 0.5, math.inf, budget / N * rng.uniform(0.3, 3, each)),
            "errors": cicore.ErrorBounds(radius * corners, radius * (M > 0), radius * (M > 0)),
        }
        given["inr"] = given["inr"] if M else math.inf
        yield kind(
            cicore.Link(*channels, power, noise, noise), **symbols, **{k: given[k] for k in given if k in kind.fields}
        )


def option_problems(kind, draws, rng, gain):
    """Batches of one problem with `draws` members in all, of which a frame is one."""
    cells = [(size, used) for size in OPTION_SIZES for used in OPTIONS if " " in used or used in ("", *kind.fields)]
    noise, power = (1.0, 1.0) if gain == 1 else (0.1 * gain**2, 0.1)
    for ((N, K, M), used), members in zip(cells, np.array_split(np.arange(draws), len(cells)), strict=True):
        used = set(used.split()) & set(kind.fields)
        batch = (len(members), 1) if "block" in used else (len(members),)
        sent, each = (len(members), FRAME) if "block" in used else batch, (*batch, 1)
        drawn = cicore.rayleigh(N, K, M, batch, seed=rng)
        channels = (None if part is None else gain * part for part in (drawn.H, drawn.G, drawn.F))
        order = rng.choice([2, 4, 8, 16], K if "order" in used else ())
        sinr = cicore.from_db(rng.uniform(-10, 20, each))
        budget = power * sinr[..., 0] * K * (1 + M) / N * cicore.from_db(rng.uniform(0, 15, batch))
        waveform = np.sqrt(budget / N)[..., None] * np.exp(2j * math.pi * rng.random((*sent, N)))
        radius = gain * np.sqrt(rng.uniform(0, 4e-4, each))
        given = {
            "symbols": np.exp(2j * math.pi * rng.integers(order, size=(*sent, K)) / order),
            "order": order.tolist(),
            "sinr": sinr,
            "budget": budget,
            "inr": rng.choice([0.0, math.inf, 1.0], each, p=[0.1, 0.3, 0.6]) * sinr * 10 ** rng.uniform(-1, 2, each),
            "errors": cicore.ErrorBounds(radius * ("strict" not in used), radius, radius),
            "target": waveform,
        }
        given["inr"] = given["inr"] if M else math.inf
        if "target" in kind.fields and N != 8:  # fewer rows than antennas, or more
            given["A"] = gaussian(rng, *batch, 5, N)
            given["target"] = (given["A"] @ waveform[..., None])[..., 0]
        options = {"strict": True, "block": True, "peak": budget[..., None] / N * rng.uniform(0.3, 3, each)}
        options["subject_to"] = added_constraints(kind, waveform, rng)
        given |= {name: option for name, option in options.items() if name in used}
        yield kind(cicore.Link(*channels, power, noise, noise), **{k: given[k] for k in given if k in kind.fields})


def added_constraints(kind, waveform, rng):
    """A budget for each half of the antennas. A CI vector also stays near a waveform, and matches it at one angle."""
    size, (*batch, N) = np.linalg.norm(waveform, axis=-1), waveform.shape
    groups = [cicore.Ball(size * rng.uniform(0.3, 1.2, batch), A=half) for half in np.array_split(np.eye(N), 2)]
    if not kind.symbol_level:
        return groups
    a = gaussian(rng, *batch, 1, N)
    return [
        groups[0],
        cicore.Ball(size * rng.uniform(0.7, 1.5, batch), center=waveform),
        cicore.HalfSpace(waveform.conj(), size**2 * rng.uniform(-0.2, 0.3, batch)),
        cicore.Equal(a, 0.3 * (a @ waveform[..., None])[..., 0]),
    ]


def paper_problems(draws, robust_draws, rng, gain):
    """Batches of each problem by name, at (N, K, M) = (8, 4, 4), with the CI draws split between QPSK and 8PSK.

    SINR runs from 10 to 25 dB, and INR from 0 to 25 dB, or over the 25 to 30 dB of Figs. 10 and 11 for a robust
    problem. A `gain` of 1e-6 makes the noise 1e-13 and the radar's power 0.1 mW.
    """
    noise, power = (1.0, 1.0) if gain == 1 else (0.1 * gain**2, 0.1)
    drawn = cicore.rayleigh(8, 4, 4, max(draws, robust_draws), seed=rng)
    link = cicore.Link(gain * drawn.H, gain * drawn.G, gain * drawn.F, power, noise, noise)
    each = (*link.batch_shape, 1)
    users = {"sinr": cicore.from_db(rng.uniform(10, 25, each))}
    limit, budget = {"inr": cicore.from_db(rng.uniform(0, 25, each))}, {"budget": power * cicore.from_db(24)}
    errors = cicore.ErrorBounds(*[gain * np.sqrt(rng.uniform(0, 4e-4, each))] * 3)
    robust = {"inr": cicore.from_db(rng.uniform(25, 30, each)), "errors": errors}
    for order, half in ((4, slice(0, draws, 2)), (8, slice(1, draws, 2))):
        ci = users | {"symbols": cicore.random_symbols(order, (*link.batch_shape, 4), seed=rng), "order": order}
        yield "P3", cicore.CIPowerMin(link, **ci, **limit)[half]
        yield "P4", cicore.CIInterferenceMin(link, **ci, **budget)[half]
        yield "P13 exact", cicore.CIRobustPowerMin(link, **ci, **robust)[half]
        yield "P13 paper", cicore.CIRobustPowerMin(link, **ci, **robust, bound="paper")[half]
    yield "P0", cicore.SDRPowerMin(link, **users, **limit)[:draws]
    yield "P1", cicore.SDRInterferenceMin(link, **users, **budget)[:draws]
    yield "P11", cicore.SDRRobustPowerMin(link, **users, **robust)[:robust_draws]


def sweep(wide_draws, draws, robust_draws, seed=0, general_draws=0, option_draws=0):
    """Status counts by (sweep, problem, method). A row for `auto` also counts the methods that answered."""
    rng, rows = np.random.default_rng(seed), defaultdict(Counter)

    def run(title, name, problem, method):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", cicore.SolveWarning)
            solution = cicore.solve(problem, method)
        rows[title, name, method].update(solution.status.tolist() + solution.method.tolist() * (method == "auto"))

    for problem in wide_problems(wide_draws, rng):
        link = problem.link
        for method in ("auto", "newton") if find_spec("numba") and find_spec("cicore.fast") else ("auto",):
            run("wide, N >= K+M" if link.N >= link.K + link.M else "wide, N < K+M", "P3", problem, method)
    for title, gain in (("paper's settings", 1), ("link budget", 1e-6)):
        for name, problem in paper_problems(draws, robust_draws, rng, gain):
            run(title, name, problem, "auto")
    for title, gain in (("general", 1), ("general, link budget", 1e-6)) if general_draws else ():
        for kind in KINDS:
            for problem in general_problems(kind, general_draws, rng, gain) if kind.symbol_level else ():
                run(title, kind.__name__, problem, "auto")
    for title, gain in (("options", 1), ("options, link budget", 1e-6)) if option_draws else ():
        for kind in EVERY:
            for problem in option_problems(kind, option_draws, rng, gain):
                run(title, kind.__name__, problem, "auto")
    return rows


def misses(rows):
    """A sentence for each row that falls short."""
    for (title, name, method), counts in rows.items():
        total, unsettled = sum(counts[status] for status in STATUSES), counts["feasible"] + counts["failed"]
        if not title.startswith(("wide", "general", "options")):
            short = counts["failed"]
        elif method == "auto":
            short = unsettled
        else:
            short = title == "wide, N >= K+M" and total - unsettled < NEWTON_SHARE * total
        if short:
            yield f"{title}, {name}, {method}: {counts['failed']} failed and {counts['feasible']} feasible of {total}"


def main(arguments=None):
    parser = argparse.ArgumentParser(prog="python -m verification.sweep", description=__doc__)
    parser.add_argument("--wide", type=int, default=100_000, help="draws in the wide sweep of P3")
    parser.add_argument("--general", type=int, default=2000, help="draws for each CI problem, at each scale")
    parser.add_argument("--options", type=int, default=1000, help="draws for each problem's options, at each scale")
    parser.add_argument("--draws", type=int, default=2000, help="draws at the paper's settings, at each scale")
    parser.add_argument("--robust-draws", type=int, default=50, help="draws for P11, at each scale")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args(arguments)
    rows = sweep(options.wide, options.draws, options.robust_draws, options.seed, options.general, options.options)
    print(f"{'sweep':22}{'problem':25}{'method':8}" + "".join(f"{status:>12}" for status in STATUSES) + "  answered by")
    for (title, name, method), counts in rows.items():
        answered = ", ".join(f"{key} {number:,}" for key, number in counts.most_common() if key not in STATUSES)
        print(f"{title:22}{name:25}{method:8}" + "".join(f"{counts[s]:12,}" for s in STATUSES) + f"  {answered}")
    missed = list(misses(rows))
    print("\n".join(f"MISS {line}" for line in missed) or "No misses.")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
