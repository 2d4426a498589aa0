"""The figures' quantities for one draw, from other solvers and the paper's formulas. cicore only holds the data."""

import cvxpy as cp
import numpy as np
from scipy import integrate, stats

import cicore
from verification.oracles import independent
from verification.oracles import radar as oracle

THETA, ETA = np.pi / 5, 10**1.35
PFA = np.exp(-ETA / 2)


def linear(db):
    return 10 ** (db / 10)


def db(values):
    return 10 * np.log10(values)


def beams(kind, link, **arguments):
    """The columns t_k, or NaN if there are none."""
    T = independent.solve(kind(link, **arguments))
    return np.full((link.N, link.K), np.nan) if T is None else T


def vectors(kind, link, frame, **arguments):
    """The rows x[l], NaN where infeasible. Symbol vectors that differ by a common turn are solved once."""
    turned = (frame / frame[:, :1]).round(12) + 0
    distinct, which = np.unique(turned, axis=0, return_inverse=True)
    found = [independent.solve(kind(link, symbols, **arguments)) for symbols in distinct]
    return np.array([np.full(link.N, np.nan) if x is None else x for x in found])[which] * frame[:, :1]


def power(answer, slots=1):
    """Infinite if any of it is infeasible."""
    return np.nan_to_num(np.sum(np.abs(answer) ** 2) / slots, nan=np.inf)


def sdr_power(link, sinr_db, inr_db):
    return power(beams(cicore.SDRPowerMin, link, sinr=linear(sinr_db), inr=linear(inr_db)))


def robust_sdr_power(link, sinr_db, inr_db, h=0.0, g=0.0, f=0.0):
    """The relaxation of P11, (58), with real matrices that hold T_k/Γ."""
    sinr, N = linear(sinr_db), link.N
    turn = np.kron([[0, -1], [1, 0]], np.eye(N))
    X = [cp.Variable((2 * N, 2 * N), PSD=True) for _ in range(link.K)]
    T = [each + turn @ each @ turn.T for each in X]
    power, constraints = cp.trace(sum(X)), []
    for own, channel, heard in zip(T, link.H.T, link.F.T, strict=True):
        Q, beta = own - sinr * (sum(T) - own), (np.linalg.norm(heard) + f) ** 2 + 1
        lift, s = np.column_stack([h * np.eye(2 * N), [*channel.real, *-channel.imag]]), cp.Variable(nonneg=True)
        corner = np.diag([0] * 2 * N + [1])
        constraints.append(lift.T @ Q @ lift + s * (np.eye(2 * N + 1) - 2 * corner) - beta * corner >> 0)
    for channel in link.G.T:
        real, zeta = np.array([*channel.real, *-channel.imag]), 2 * g * np.linalg.norm(channel) + g**2
        constraints.append(real @ sum(T) @ real + zeta * power <= linear(inr_db) / sinr)
    return sinr * cp.Problem(cp.Minimize(power), constraints).solve(cp.CLARABEL, max_threads=1)


def ci_power(link, frame, order, sinr_db, inr_db, bound="exact", **radii):
    arguments = {"order": order, "sinr": linear(sinr_db), "inr": linear(inr_db), "bound": bound}
    return power(
        vectors(cicore.CIRobustPowerMin, link, frame, errors=cicore.ErrorBounds(**radii), **arguments), len(frame)
    )


def covariances(link, frame, sinr_db, budget_dbm):
    """J of P1, and of P4 under each reading of its frame. It is NaN where a reading has nothing to send."""
    limits = {"sinr": linear(sinr_db), "budget": linear(budget_dbm)}
    x = vectors(cicore.CIInterferenceMin, link, frame, order=4, **limits)
    solved = x[np.isfinite(x[:, 0])]
    shared = independent.solve(cicore.CIInterferenceMin(link, frame, order=4, block=True, **limits))
    frames = {
        "shared": np.full_like(x, np.nan) if shared is None else shared,
        "CI": x,
        "lax": solved if len(solved) else x,
        "held": x[:1],
    }
    found = {name: oracle.covariance(link.G, rows.T) / len(rows) for name, rows in frames.items()}
    return found | {"SDR": oracle.covariance(link.G, beams(cicore.SDRInterferenceMin, link, **limits))}


def detection(J, snr_db, kind):
    """P_D at the false-alarm probability of (44), at the threshold η, or by (46) as printed."""
    rho = oracle.rho(oracle.Scene(J, 1.0, THETA, oracle.line(len(J)), 0), linear(snr_db))
    threshold, noncentrality = {"exact": (ETA, 2 * rho), "at eta": (2 * ETA, 2 * rho), "printed": (ETA, rho)}[kind]
    return stats.ncx2.sf(threshold, 2, noncentrality)


def rmse(J):
    """In degrees, at a radar SNR of 10 dB."""
    return np.sqrt(independent.radar_value(J, 10.0, THETA, 1.0)) * 180 / np.pi


def error_rate(link, frame, x, order):
    """The mean over users and slots, by integrating the density of the received phase outside the symbol's sector."""
    z = x @ link.H / frame / np.sqrt(1 + np.sum(np.abs(link.F) ** 2, axis=0))

    def density(angle):
        along = (z * np.exp(-1j * angle)).real
        beyond = 2 * np.sqrt(np.pi) * along * np.exp(along**2 - np.abs(z) ** 2) * stats.norm.cdf(np.sqrt(2) * along)
        return np.mean(np.exp(-(np.abs(z) ** 2)) + beyond) / (2 * np.pi)

    return integrate.quad(density, np.pi / order, 2 * np.pi - np.pi / order)[0]
