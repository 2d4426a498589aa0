"""Where the Gaussian approximation for CI interference stops holding. docs/radar.md draws the conclusions.

Each row solves one CI frame on each of several Rayleigh channels (N = 8, K = M = 4, Γ = 20 dB), simulates
the detector at a known angle, and compares it with `detection_probability` at the frame's covariance (52).

    python examples/gaussian_approximation.py [--draws 10] [--trials 200000] [--seed 0]

At these defaults it prints the table below. Each row is 200,000 trials on each of the same 10 Rayleigh channels, with
CIPowerMin at N = 8, K = M = 4 and Γ = 20 dB. Unless a row says otherwise there is no limit on the interference-to-
noise ratio (INR), θ = π/5, the waveform is orthogonal and frames are shuffled. The error in P_D is the largest over
the channels and five SNRs, at which P_D runs from 0.06 to 0.90. Sampling error at 95% is ±0.04 on a mean ratio near
1, ±0.14 on one channel's ratio, and ±0.002 on one P_D.

    Case                              Median INR (dB)  P_FA ÷ nominal, mean  Range over channels  Largest error in P_D
    QPSK, L = 40, INR limit 0 dB      0                0.97                  0.87 to 1.07         0.002
    QPSK, L = 40                      26               0.69                  0.52 to 0.83         0.003
    QPSK, L = 40, fresh symbols       26               0.93                  0.79 to 1.08         0.002
    QPSK, L = 40, m-sequences         26               0.78                  0.63 to 0.92         0.027
    QPSK, L = 16                      26               0.32                  0.16 to 0.76         0.005
    QPSK, L = 8                       26               0.11                  0.00 to 0.72         0.012
    QPSK, L = 4                       26               0.24                  0.00 to 0.86         0.018
    QPSK, L = 4, INR limit 0 dB       0                0.91                  0.72 to 1.05         0.003
    BPSK, L = 40                      25               0.67                  0.53 to 0.90         0.003
    BPSK, L = 40, m-sequences, θ = 0  25               1.43                  0.40 to 3.12         0.092
    QPSK, L = 40, m-sequences, θ = 0  26               0.40                  0.31 to 0.47         0.077
    QPSK, L = 40, one frame repeated  26               0.00                  0.00 to 0.00         0.232
"""

import argparse
import itertools
import math
from dataclasses import dataclass

import numpy as np

import cicore
from cicore import radar

N, K, M = 8, 4, 4
PFA = 1e-3
RHO = np.array([2.0, 4.0, 6.0, 8.0, 12.0])
"""Non-centralities, at which P_D runs from 0.06 to 0.90."""


@dataclass(frozen=True)
class Case:
    """A departure from QPSK, 40 slots, no INR limit, the orthogonal waveform and θ = π/5."""

    label: str
    order: int = 4
    L: int = 40
    inr: float = math.inf
    m_sequence: bool = False
    theta: float = math.pi / 5
    frames: str = "shuffle"


CASES = [
    Case("QPSK, L = 40, INR limit 0 dB", inr=1.0),
    Case("QPSK, L = 40"),
    Case("QPSK, L = 40, fresh symbols", frames="resample"),
    Case("QPSK, L = 40, m-sequences", m_sequence=True),
    Case("QPSK, L = 16", L=16),
    Case("QPSK, L = 8", L=8),
    Case("QPSK, L = 4", L=4),
    Case("QPSK, L = 4, INR limit 0 dB", L=4, inr=1.0),
    Case("BPSK, L = 40", order=2),
    Case("BPSK, L = 40, m-sequences, θ = 0", order=2, m_sequence=True, theta=0.0),
    Case("QPSK, L = 40, m-sequences, θ = 0", m_sequence=True, theta=0.0),
    Case("QPSK, L = 40, one frame repeated", frames="fixed"),
]


def measure(case: Case, draws: int, trials: int, seed: int) -> str:
    """One row of the table. Every case meets the same channels."""
    rng = np.random.default_rng(seed)
    link = cicore.rayleigh(N, K, M, (draws, 1), seed=rng)
    if case.frames == "resample":
        symbols = np.array(list(itertools.product(cicore.constellation(case.order), repeat=K)))
    else:
        symbols = cicore.random_symbols(case.order, (draws, case.L, K), seed=rng)
    x = cicore.solve(cicore.CIPowerMin(link, symbols, order=case.order, sinr=100.0, inr=case.inr)).x
    J = radar.interference_covariance(link, x=x)
    snr = RHO[:, None] / radar.noncentrality(J, snr=1.0, theta=case.theta)
    waveform = radar.m_sequence_waveform if case.m_sequence else radar.orthogonal_waveform
    found = radar.simulate(
        link,
        x=x,
        order=case.order,
        frames=case.frames,
        waveform=waveform(M, case.L),
        snr=snr,
        theta=case.theta,
        pfa=PFA,
        trials=trials,
        seed=rng,
    )
    ratio = found.false_alarm.value[0] / PFA
    error = np.abs(found.detection.value - radar.detection_probability(J, snr=snr, theta=case.theta, pfa=PFA))
    inr_db = cicore.to_db(np.median(np.trace(J, axis1=1, axis2=2).real / M))
    return (
        f"| {case.label} | {round(inr_db)} | {ratio.mean():.2f} | {ratio.min():.2f} to {ratio.max():.2f} "
        f"| {error.max():.3f} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--draws", type=int, default=10, help="channels")
    parser.add_argument("--trials", type=int, default=200_000, help="trials for each channel")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if min(options.draws, options.trials) < 1 or options.seed < 0:
        parser.error("--draws and --trials must be 1 or more, and --seed 0 or more")
    print("| Case | Median INR (dB) | P_FA ÷ nominal, mean | Range over channels | Largest error in P_D |")
    print("|---|---|---|---|---|")
    for case in CASES:
        print(measure(case, options.draws, options.trials, options.seed), flush=True)
    margin = 1.96 / math.sqrt(PFA * options.trials)
    print(
        f"\nSampling error at 95%: ±{margin / math.sqrt(options.draws):.2f} on a mean ratio near 1, "
        f"±{margin:.2f} on one channel's, and ±{0.98 / math.sqrt(options.trials):.3f} on one P_D."
    )


if __name__ == "__main__":
    main()
