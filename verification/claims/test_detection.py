"""Theorem (asymptotic P_D). Let a base station's precoded PSK symbols reach the radar through Gᵀ, with the covariance J
of (38) or (52), and let ρ be (43). Over a long frame, the detector (41) with the threshold η detects the target with

    P_D = P(χ²₂(2ρ) > 2η)        if it knows the angle. This is `detection_probability`, and P_FA = exp(−η).
    P_D ≈ P(χ²₃(2ρ) > 2η)        if it estimates the angle, which adds a degree of freedom, and η is large.

The paper's (46) is P(χ²₂(ρ) > η), which is `model="paper"`. It is not exact at any frame length, but it is within 0.1
of the second line for η from 13.5 to 22.4, the two readings of the paper's threshold.

How long a frame must be depends on the interference. P4 can leave the radar silent in most slots and loud in a few, and
the paper's 40 slots are then too few. So a frame here has 40 slots, times the interference's excess kurtosis if that is
above 1. The formula's error is then under 0.004, which is about half of the simulation's standard error.

The simulator is the oracle's, and shares no code with `cicore.radar`.
"""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import cicore
from cicore import radar
from verification.oracles import radar as oracle
from verification.oracles.radar import reals, seeds
from verification.plugins.claims import PRINTED, holds
from verification.plugins.coverage import count

pytestmark = [pytest.mark.detection, pytest.mark.covers("interfered")]
L, N, SINR = 40, 8, 100.0
PRINTED_ERROR = 0.1
each_design = pytest.mark.parametrize("kind", ["P0", "P1", "P3", "P4"])
half = settings(max_examples=settings().max_examples // 2)
quarter = settings(max_examples=settings().max_examples // 4)


def problem_of(kind, link, frame, order, inr):
    """P1 and P4 get what zero forcing needs, so they are feasible."""
    if kind in ("P0", "P3"):
        limit = {"inr": inr}
    else:
        T = cicore.zero_forcing(link, sinr=SINR)
        limit = {"budget": 1.01 * max(np.sum(np.abs(T) ** 2), np.sum(np.abs(frame @ T.T) ** 2, axis=1).max())}
    if kind in ("P0", "P1"):
        return {"P0": cicore.SDRPowerMin, "P1": cicore.SDRInterferenceMin}[kind](link, sinr=SINR, **limit)
    return {"P3": cicore.CIPowerMin, "P4": cicore.CIInterferenceMin}[kind](link, frame, order=order, sinr=SINR, **limit)


class Experiment:
    """A solved design beside a radar: cicore's covariance for the formulas, and the oracle's own for the simulation."""

    def __init__(self, kind, seed, K, M, order, inr_db, noise_db, theta):
        link = cicore.rayleigh(N, K, M, seed=seed, radar_noise=10 ** (noise_db / 10))
        frame = cicore.random_symbols(order, (L, K), seed=seed + 1)
        self.problem, self.order = problem_of(kind, link, frame, order, 10 ** (inr_db / 10)), order
        solution = cicore.solve(self.problem)
        assert np.all(solution.optimal)
        answer = solution.answer
        if self.problem.symbol_level:
            self.J, self.vectors, columns = radar.interference_covariance(link, x=answer), answer, answer.T / L**0.5
        else:
            others = itertools.product(np.exp(2j * np.pi * np.arange(order) / order), repeat=K - 1)
            self.vectors = np.array([answer @ (1, *symbols) for symbols in others])
            self.J, columns = radar.interference_covariance(link, beamformers=answer), answer
        J, noise = oracle.covariance(link.G, columns), float(link.radar_noise)
        self.scene = oracle.Scene(J, noise, theta, oracle.line(M), seed + 2)
        count(interfered=oracle.rho(self.scene, 1.0) < M**2 / 2)

    def formula(self, rho, **detector):
        snr = rho[:, None] / oracle.rho(self.scene, 1.0)
        return radar.detection_probability(self.J, snr=snr, theta=self.scene.theta, noise=self.scene.noise, **detector)

    def long_enough(self):
        """A number of slots."""
        kurtosis = oracle.kurtosis(self.scene, self.problem.link.G, self.vectors, oracle.tones(self.scene.M, L))
        return math.ceil(L * max(kurtosis, 1.0))

    def simulated(self, rho, thresholds, angles, trials, slots=None):
        snr, S = rho / oracle.rho(self.scene, 1.0), oracle.tones(self.scene.M, slots or self.long_enough())
        found = oracle.statistics(self.scene, self.problem.link.G, self.vectors, self.order, snr, angles, trials, S)
        return (found[..., None] > thresholds).mean(axis=1)


def experiments(M):
    sizes = seeds, st.integers(2, 4), M, st.sampled_from([4, 8])
    return st.tuples(*sizes, reals(-10, 20), reals(-10, 10), reals(-1.2, 1.2))


def worst(errors, allowed):
    at = np.argmax(errors / allowed)
    return errors.flat[at], allowed.flat[at]


@each_design
@half
@given(experiments(st.integers(1, 4)))
def test_at_a_known_angle_the_radar_detects_and_false_alarms_as_often_as_the_formula_says(kind, drawn):
    """To the resolution of 5,000 trials, which is 0.04 at worst. ρ = 0 is the false-alarm rate."""
    experiment, rho, pfa, trials = Experiment(kind, *drawn), np.array([0.0, 1, 4, 8]), np.array([1e-1, 1e-2]), 5000
    found = experiment.simulated(rho, -np.log(pfa), [experiment.scene.theta], trials)
    expected = experiment.formula(rho, pfa=pfa)
    holds("detection", experiment.problem, P_D=worst(np.abs(found - expected), oracle.margin(found, trials, expected)))


def test_a_frame_whose_interference_lies_in_a_few_slots_meets_the_formula_only_once_it_is_long_enough():
    """One of this frame's 40 vectors causes 82% of its interference. Over 40 slots, false alarms nearly double."""
    experiment, rho, pfa, trials = Experiment("P4", 3, 4, 1, 4, 0.0, 0.0, 0.0), np.zeros(1), np.array([1e-2]), 10_000
    short, long = (experiment.simulated(rho, -np.log(pfa), [0.0], trials, slots) for slots in (L, None))
    assert not oracle.plausible(short, trials, pfa)
    holds("detection", experiment.problem, P_FA=worst(np.abs(long - pfa), oracle.margin(long, trials, pfa)))


@each_design
@quarter
@given(experiments(st.integers(3, 4)))
def test_with_the_angle_estimated_the_radar_has_one_more_degree_of_freedom_and_is_within_a_tenth_of_46(kind, drawn):
    experiment, rho, eta, trials = Experiment(kind, *drawn), np.array([9.0, 13, 18, 26]), np.array([13.5, 22.4]), 2000
    angles = np.append(np.arcsin(np.linspace(-1, 1, 128)), experiment.scene.theta)
    found, expected = experiment.simulated(rho, eta, angles, trials), stats.ncx2.sf(2 * eta, 3, 2 * rho[:, None])
    printed, known = (experiment.formula(rho, threshold=eta, model=model) for model in ("paper", "exact"))
    np.testing.assert_allclose(printed, stats.ncx2.sf(eta, 2, rho[:, None]), rtol=1e-6)
    assert np.abs(printed - expected).max() < PRINTED_ERROR
    sampling = oracle.margin(found, trials, expected)
    holds(
        "detection",
        experiment.problem,
        estimated=worst(np.abs(found - expected), sampling),
        no_worse_than_known=worst(known - found, oracle.margin(0.0, trials, known)),
    )
    holds(PRINTED, experiment.problem, P_D=worst(np.abs(found - printed), PRINTED_ERROR + sampling))
