"""Made-up measurements for each figure, whose truth is known.

In each world the arguments set what the claim's first reading must find. Every other kind of measurement, and every
other point, has a value of its own, so that a reading which takes the wrong one shows. The grids are typed again here.
"""

import numpy as np
from scipy.special import expit, logit

TARGETS, LIMITS, SNRS = np.arange(10, 31, 2), np.arange(-5, 31, 5), np.arange(-8, 23)
RADAR_TARGETS, BUDGETS = np.arange(6, 21, 2), (24, 27, 30)
PRINTED = "CI, (64) as printed"


def same(row, draws):
    return np.tile(np.asarray(row, float), (draws, 1))


def noisy(data, spread=0.01):
    rng = np.random.default_rng(0)
    return {name: values * rng.lognormal(0, spread * (name != "users"), values.shape) for name, values in data.items()}


def powers(ratios, draws):
    """Rare costly channels make the mean over 100 channels `ratios`, that over 1,000 12/11 of it, the median 10/11."""
    index = np.arange(250 * draws)[:, None]
    sdr = np.full((len(index), len(ratios)), 7.0)
    return sdr * ratios * (1 + 10 * (index % 100 == 0) + 100 * (index % 1000 == 0)) / 1.1, sdr


def against_targets(ratios, draws=40):
    ci, sdr = powers(np.broadcast_to(ratios, len(TARGETS)), draws)
    return {"3": {"SDR": sdr, "CI, QPSK": ci, "CI, 8PSK": 3 * ci}}


def against_limits(ratios, draws=40):
    """`ratios` has a row for Γ = 20 dB, and one for 24 dB."""
    data = {}
    for sinr_db, row in zip((20, 24), np.broadcast_to(ratios, (2, len(LIMITS))), strict=True):
        ci, sdr = powers(row, draws)
        data |= {f"SDR at {sinr_db} dB": sdr, f"CI, QPSK at {sinr_db} dB": ci, f"CI, 8PSK at {sinr_db} dB": 3 * ci}
    return {"4": data}


def trade_off(fall, draws=40, flattest="SDR at 24 dB"):
    names = [f"{label} at {sinr_db} dB" for label in ("SDR", "CI, QPSK", "CI, 8PSK") for sinr_db in (20, 24)]
    ends = {name: fall if name == flattest else fall / 2 for name in names}
    return {"4": {name: same(np.geomspace(100, 100 * end, len(LIMITS)), draws) for name, end in ends.items()}}


def accuracy(gap, draws=40):
    """Algorithm 1 is `gap` below the conic solver at K = 6, and at worst 3 above it."""
    conic, apart = same([500] * 7, draws), np.array([3, 1, 2, 1, -gap, 1, 2])
    return {"5": {"P3, conic": conic, "P3, Algorithm 1": conic + apart, "users": same(range(2, 9), draws)}}


def timing(on_p0=90.0, on_p3=75.0, growth=0, draws=40):
    """Algorithm 1 takes 28 in all, and as a bare loop 56. The other times do not grow with K."""
    totals = {"P0, CVXPY": 2800 / (100 - on_p0), "P3, CVXPY": 5600 / (100 - on_p3)}
    totals |= {"P0, sdr": 35, "P0, duality": 7, "P3, conic": 40, "P3, bare loop, Barzilai–Borwein": 11.2}
    times = {label: np.full(7, total / 7) for label, total in totals.items()}
    times |= {"P3, Algorithm 1": np.arange(1, 8), "P3, bare loop, Armijo": 8 + growth * np.arange(-3, 4)}
    return {"6": {f"{label} time": same(row, draws) for label, row in times.items()}}


def curve(snr_db, width):
    """P_D that reaches 0.9 at this SNR. Curves of unlike widths are another distance apart at any other height."""
    return expit(logit(0.9) + (SNRS - snr_db) / width)


def distances(extra, draws=40):
    """With its own draws SDR keeps three quarters of them, and CI half."""
    data = {}
    for kind, distance in {"simulated": extra, "shared": -1, "unpaired": 2, "lax": 7, "held": 10, "exact": 0}.items():
        data |= {f"CI {kind}": same(curve(9, 1.5), draws), f"SDR {kind}": same(curve(9 + distance, 3), draws)}
    data["CI unpaired"][::2] = data["SDR unpaired"][1::4] = np.nan
    data["SDR unpaired"][2::4] = curve(13, 3)
    data["SDR unpaired"][::4] = 2 * curve(11, 3) - curve(13, 3)
    return {"7": data}


def agreement(gap, draws=40, worse="SDR"):
    """The curves of one method part at one SNR, and those of the other by half as much, the other way, at another."""
    offsets = {"printed": 0, "searched": gap, "printed at 13.5": 0.1, "searched at 13.5": 0.3}
    offsets |= {"simulated at eta": 0.12, "simulated": 0.4, "exact": 0.25}
    data = {"Both": same([1], draws)}
    for method in ("SDR", "CI"):
        bump = -1.0 * (SNRS == 3) if method == worse else 0.5 * (SNRS == 20)
        data |= {f"{method} {kind}": same(0.5 + offset * bump, draws) for kind, offset in offsets.items()}
    return {"7": data}


def falling(fall, draws=40, flatter="SDR"):
    """Every other draw cannot meet the highest target, and at its own highest it is at `fall` all the same."""
    data = {"Both": same([1] * 8, draws)}
    data["Both"][1::2, -1] = np.inf
    for method in ("SDR", "CI"):
        end = fall if method == flatter else fall / 2
        values = data[f"{method} simulated"] = same(0.6 * np.geomspace(1, end, 8), draws)
        values[1::2, -2:] = 0.6 * end, np.nan
    return {"8": data}


def unpaired_ratios(budget_dbm=24):
    return (RADAR_TARGETS + budget_dbm) / 32


def _compared(ratios, own, draws):
    """The ratios hold only for the sums over the targets. With its own draws SDR keeps three quarters, and CI half."""
    data, tilt = {}, np.linspace(0.5, 1.5, 8)
    for kind, ratio in ratios.items():
        data |= {f"CI {kind}": same(0.3 * ratio * tilt, draws), f"SDR {kind}": same([0.3] * 8, draws)}
    data |= {"CI unpaired": same(0.3 * own, draws), "SDR unpaired": same([0.3] * 8, draws)}
    data["CI unpaired"][::2] = data["SDR unpaired"][1::4] = np.nan
    data["SDR unpaired"][::4] = 0.2  # where CI is infeasible
    data["SDR unpaired"][2::4] = 0.4
    return data


def detecting(ratio, draws=40):
    return {"8": _compared({"simulated": ratio, "shared": 1.4, "printed": 0.7, "exact": 0.5}, unpaired_ratios(), draws)}


def angles(ratio, draws=40):
    """The ratios hold only for the sums over the budgets, too."""
    data, ratios = {}, {"RMSE": ratio, "shared": 1.4, "lax": 0.7, "held": 0.5}
    for budget_dbm, factor in zip(BUDGETS, (0.7, 1.1, 1.2), strict=True):
        found = _compared({kind: factor * each for kind, each in ratios.items()}, unpaired_ratios(budget_dbm), draws)
        data |= {f"{name} at {budget_dbm} dBm": values for name, values in found.items()}
    return {"9": data}


def _robust(one_figure, percentages, draws):
    """Each percentage is a number, or one for each of Fig. 10's seven bounds and then Fig. 11's five targets."""
    place = 100 * (np.arange(100 * draws)[:, None] + 0.5) / (100 * draws)
    data = one_figure(place, *(place < np.broadcast_to(each, 12) for each in percentages))
    data = {name: np.broadcast_to(values, (len(place), 12)).astype(float) for name, values in data.items()}
    return {
        "10": {name: values[:, :7] for name, values in data.items()},
        "11": {name: values[:, 7:] for name, values in data.items()},
    }


def tolerating(in_h, in_g, exact=20, draws=40):
    """On these percentages of the draws CI loses fewer dB. It needs the less power on all of them."""

    def one_figure(_, *wins):
        names = ("CI in H", f"{PRINTED} in G", "CI in G")
        data = {name: np.where(won, 15, 30) for name, won in zip(names, wins, strict=True)}
        return data | {"CI, no errors": 10, "SDR, no errors": 100, "SDR in H": 200, "SDR in G": 200}

    return _robust(one_figure, (in_h, in_g, exact), draws)


def errors_in_f(sdr, printed, exact=20, draws=40):
    """On these percentages of the draws F costs least. H costs less on the last 5%, and G on the others."""

    def one_figure(place, *wins):
        data = {"SDR in F": 150, "CI in F": 15}
        data |= {"SDR in H": np.where(place > 95, 120, 200), "CI in H": np.where(place > 95, 12, 20)}
        for design, size, won in zip(("SDR", PRINTED, "CI"), (10, 1, 1), wins, strict=True):
            data[f"{design} in G"] = size * np.where(won | (place > 95), 20, 12)
        return data

    return _robust(one_figure, (sdr, printed, exact), draws)
