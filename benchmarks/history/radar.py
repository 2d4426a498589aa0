"""The radar's simulator, search and formulas, at M = 4 and L = 40."""

import importlib

import numpy as np

import cicore

THETA = np.pi / 5


def load_radar():
    try:
        return importlib.import_module("cicore.radar")
    except ModuleNotFoundError as error:
        if error.name != "cicore.radar":
            raise
        raise NotImplementedError("this commit has no cicore.radar") from None


def traffic(kind, batch=()):
    """A link and what it sends, about 4 dB above the radar's noise.

    The simulator's cost does not depend on the precoder, so a random one keeps the solvers out of the figures.
    """
    link = cicore.rayleigh(8, 4, 4, batch, seed=0)
    rng = np.random.default_rng(1)
    T = 0.2 * rng.normal(size=(*batch, 8, 8)).view(complex)
    if kind == "beamformers":
        return link, {"beamformers": T}
    return link, {"x": cicore.random_symbols(4, (*batch, 40, 4), seed=rng) @ T.mT}


class Once:
    """Runs that are long enough to need no repeats."""

    number = repeat = rounds = min_run_count = 1
    warmup_time = 0
    timeout = 120


class MillionTrials(Once):
    """A million trials at a known angle. The targets are 30 s and 500 MB."""

    def setup(self):
        self.radar = load_radar()
        self.link, self.sent = traffic("beamformers")

    def simulate(self):
        self.radar.simulate(self.link, **self.sent, order=4, snr=1.0, theta=THETA, pfa=1e-3, trials=10**6, seed=2)

    def time_known_angle(self):
        self.simulate()

    def peakmem_known_angle(self):
        self.simulate()

    time_known_angle.version = peakmem_known_angle.version = "1"


class Curves(Once):
    """P_D at 21 SNRs for each of 200 CI frames, with 500 trials a frame."""

    def setup(self):
        self.radar = load_radar()
        self.link, self.sent = traffic("x", (200,))

    def time_known_angle(self):
        snr = np.logspace(-2, 2, 21)[:, None]
        self.radar.simulate(self.link, **self.sent, order=4, snr=snr, theta=THETA, pfa=1e-3, trials=500, seed=2)

    time_known_angle.version = "1"


class SearchingDetector(Once):
    """50,000 trials in which the detector finds the angle itself."""

    def setup(self):
        self.radar = load_radar()
        self.link, self.sent = traffic("x")

    def simulate(self):
        return self.radar.simulate(
            self.link, **self.sent, order=4, snr=100.0, theta=THETA, pfa=1e-2, trials=50_000, seed=2, search=True
        )

    def time_search(self):
        self.simulate()

    def track_rmse_over_bound(self):
        J = self.radar.interference_covariance(self.link, **self.sent)
        return float(self.simulate().rmse.value / self.radar.rmse(J, snr=100.0, theta=THETA))

    time_search.version = track_rmse_over_bound.version = "1"
    track_rmse_over_bound.unit = "ratio"


class Formulas:
    """1,000 covariances, at 21 SNRs where the SNR matters."""

    number = rounds = 1
    repeat = 5
    warmup_time = 0

    def setup(self):
        self.radar = load_radar()
        link, sent = traffic("beamformers", (1000,))
        self.J = self.radar.interference_covariance(link, **sent)
        self.snr = np.logspace(-2, 2, 21)[:, None]

    def time_detection_probability(self):
        self.radar.detection_probability(self.J, snr=self.snr, theta=THETA, pfa=1e-6)

    def time_crb(self):
        self.radar.crb(self.J, snr=self.snr, theta=THETA)

    def time_search_threshold(self):
        self.radar.search_threshold(self.J, pfa=1e-6)

    time_detection_probability.version = time_crb.version = time_search_threshold.version = "1"
