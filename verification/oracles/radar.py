"""Scenarios, the paper's formulas written out literally, and a simulator, for the radar's tests to compare against."""

from dataclasses import dataclass

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st
from scipy import stats

RISK = 4e-6 / settings().max_examples
"""The chance that a statistical comparison fails on one example although the claim is true.

It falls as the profile tries more examples, so that the chance of a false alarm in a whole run stays the same.
"""

seeds = st.integers(0, 2**32 - 1)


def reals(low, high):
    return st.floats(low, high, allow_subnormal=False)


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def line(M, spacing=0.5):
    return np.array([[i * spacing, 0.0] for i in range(M)])


def response(theta, positions):
    """A(θ) of (5), from the sums of pairs of positions. Shape (..., M, M)."""
    pairs = positions[:, None] + positions[None, :]
    theta = np.asarray(theta)[..., None, None]
    return np.exp(-2j * np.pi * (np.sin(theta) * pairs[..., 0] + np.cos(theta) * pairs[..., 1]))


def vec(matrix):
    return matrix.mT.reshape(*matrix.shape[:-2], -1)


@dataclass
class Scene:
    J: np.ndarray
    noise: float
    theta: float
    positions: np.ndarray
    seed: int

    @property
    def M(self):
        return len(self.J)

    @property
    def C(self):
        """The block-diagonal covariance (38)."""
        return np.kron(np.eye(self.M), self.J + self.noise * np.eye(self.M))

    @property
    def array(self):
        return {"noise": self.noise, "positions": self.positions}

    @property
    def target(self):
        return {"theta": self.theta, **self.array}

    def d(self, theta):
        return vec(response(theta, self.positions))

    def statistic(self, Y, theta):
        """The vector form of (41), for outputs (n, M, M) and angles (g,). Shape (n, g)."""
        d = self.d(theta)
        filters = np.linalg.solve(self.C, d.T)
        return np.abs(vec(Y) @ filters.conj()) ** 2 / np.einsum("gi,ig->g", d.conj(), filters).real

    def null_outputs(self, count):
        """Draws of Ỹ without a target, in Gaussian interference."""
        root = np.linalg.cholesky(self.J + self.noise * np.eye(self.M))
        return root @ gaussian(np.random.default_rng(self.seed), count, self.M, self.M)


@st.composite
def scenes(draw, least=1, most_db=40):
    """Lines and scattered planar arrays, with interference of any rank, at any scale of power."""
    M, seed = draw(st.integers(least, 6)), draw(seeds)
    rng, noise = np.random.default_rng(seed), 10 ** draw(reals(-14, 3))
    root = gaussian(rng, M, draw(st.integers(0, M + 1)))
    J = root @ root.conj().T * noise * 10 ** (draw(reals(-20, most_db)) / 10)
    positions = line(M) if draw(st.booleans()) else rng.uniform(-1, 1, (M, 2))
    return Scene(J, noise, draw(reals(-1.4, 1.4)), positions, seed)


def plausible(share, trials, probability):
    """Whether each measured share lies in the binomial's central 1 − RISK."""
    count, probability = np.rint(np.asarray(share) * trials), np.clip(probability, 0, 1)
    tail = np.minimum(stats.binom.cdf(count, trials, probability), stats.binom.sf(count - 1, trials, probability))
    return bool(np.all(tail > RISK / 2))


def margin(share, trials, probability):
    """How far from `probability`, on the side of `share`, the binomial's central 1 − RISK reaches."""
    low, high = stats.binom.interval(1 - RISK, trials, np.clip(probability, 0, 1))
    return np.abs(np.where(share > probability, high, low) / trials - probability)


def covariance(G, columns):
    """J of (38) and (52), for the beamformers t_k or for the vectors x[l]/√L as columns."""
    return sum(np.outer(G.T @ column, np.conj(G.T @ column)) for column in columns.T)


def rho(scene, snr):
    """The noncentrality (43), in its first form."""
    d = scene.d(scene.theta)
    return snr * scene.noise * (d.conj() @ np.linalg.solve(scene.C, d)).real


def tones(M, L):
    """An orthogonal waveform (M, L)."""
    return np.exp(2j * np.pi * np.outer(np.arange(1, M + 1), np.arange(L)) / L)


def kurtosis(scene, G, vectors, S):
    """The size of the excess kurtosis κ of one slot's term in the matched filter's output, which is 0 for a Gaussian.

    The output adds L such terms. By Edgeworth's expansion, a probability then differs from its limit by up to 0.16 κ/L.
    """
    a = response(scene.theta, scene.positions)[0]
    covariance = scene.J + scene.noise * np.eye(scene.M)
    whitener = np.linalg.solve(covariance, a).conj()
    heard, echo = np.abs(vectors @ G @ whitener) ** 2, np.abs(a @ S) ** 2
    cumulant = (np.mean(heard**2) - 2 * np.mean(heard) ** 2) / (whitener @ a).real ** 2
    return abs(cumulant) * np.mean(echo**2) / np.mean(echo) ** 2


def statistics(scene, G, vectors, order, snr, angles, trials, S):
    """The detector's ln L of (41) at the best of `angles`, (SNRs, trials), on the samples (35) and (51).

    In every slot the base station sends one of `vectors` (n, N), turned by a random PSK step, and antenna m hears
    g_mᵀx. Only the detector is told J.
    """
    rng, (M, L) = np.random.default_rng(scene.seed), S.shape
    heard = np.array([[sum(g * x) for g in G.T] for x in vectors])
    heard = np.concatenate([heard * np.exp(2j * np.pi * step / order) for step in range(order)])
    samples = heard[rng.integers(len(heard), size=(trials, L))] + np.sqrt(scene.noise) * gaussian(rng, trials, L, M)
    alpha = np.sqrt(scene.noise / L) * np.exp(2j * np.pi * rng.random((trials, 1, 1)))
    # The matched filter (36) is linear, so the echo at an SNR of 1 and the rest each pass through it once.
    echo, rest = alpha * (response(scene.theta, scene.positions) @ S @ S.conj().T), samples.mT @ S.conj().T
    return np.array([scene.statistic((np.sqrt(each) * echo + rest) / np.sqrt(L), angles).max(1) for each in snr])
