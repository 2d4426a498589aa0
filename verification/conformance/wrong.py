"""Deliberately wrong implementations, written apart from the catalogue of mistakes that must name them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from verification.conformance.answering import solve_model
from verification.oracles.independent import gamma, model_of, radar_value, region

CI = ("CIPowerMin", "CIInterferenceMin", "CIRobustPowerMin")
SDR = ("SDRPowerMin", "SDRInterferenceMin", "SDRRobustPowerMin")
LIMITED = (CI[0], CI[2], SDR[0], SDR[2])
BUDGETED = (CI[1], SDR[1])
ROBUST = (CI[2], SDR[2])


@dataclass(frozen=True)
class Wrong:
    """`edit` gives changes to the model, `spoil` changes the answer, and both act only where `when` holds."""

    formulations: tuple[str, ...]
    diagnosis: tuple[str, ...] | None
    edit: Callable = lambda m: {}
    spoil: Callable = lambda m, answer: answer
    when: Callable = lambda m: True
    solver: Callable = solve_model
    pattern: str | None = None
    needs_every_case: bool = False
    """Without the extreme cases, luck could explain its pattern, so none may be named."""

    def __call__(self, problem):
        m = model_of(problem)
        if m.name not in self.formulations:
            raise NotImplementedError
        if not self.when(m):
            return solve_model(m)
        answer = self.solver(replace(m, **self.edit(m)))
        return None if answer is None else self.spoil(m, answer)


def zero_forcing(m):
    beams = np.linalg.pinv(m.H.T) * m.tau
    return beams if m.symbols is None else beams @ m.symbols


def scaled_to_fit(m):
    """Feasible, but the radar's limits are met only by solving with a tenth less room."""
    return solve_model(replace(m, inr=0.9 * m.inr))


def never_infeasible(m):
    answer = solve_model(m)
    return zero_forcing(m) if answer is None else answer


def last(values, value):
    return np.append(values[:-1], value)


def decibels(linear):
    return np.maximum(10 * np.log10(linear), 0.01)


KNOWN = {
    "sign": Wrong(CI, ("sign",), spoil=lambda m, x: -x),
    "w": Wrong(CI, ("w-for-x",), spoil=lambda m, x: x / m.symbols[0]),
    "hermitian": Wrong(CI + SDR, ("conjugate-channel",), lambda m: {"H": m.H.conj(), "G": m.G.conj()}),
    "symbols": Wrong(CI, ("conjugate-symbols",), lambda m: {"symbols": 1 / m.symbols}),
    "conjugated": Wrong(CI, ("conjugate-answer",), spoil=lambda m, x: x.conj()),
    "silent_radar": Wrong(CI + SDR, ("radar-interference-omitted",), lambda m: {"radar_power": 0.0}),
    "no_tan": Wrong(
        CI, ("tan-omitted",), lambda m: {"sinr": m.sinr / math.tan(m.psi) ** 2}, when=lambda m: m.order > 2
    ),
    "whole_sector": Wrong(CI, ("sector-angle",), lambda m: {"psi": min(2 * m.psi, math.pi / 2)}),
    "decibels": Wrong(CI + SDR, ("db-as-linear",), lambda m: {"sinr": decibels(m.sinr)}),
    "no_root": Wrong(CI + SDR, ("amplitude-for-power",), lambda m: {"sinr": m.tau**4 / m.noise}),
    "no_limits": Wrong(LIMITED, ("inr-ignored",), lambda m: {"inr": m.inr + math.inf}),
    "no_budget": Wrong(BUDGETED, ("budget-ignored",), lambda m: {"budget": 1e3 * m.budget}),
    "unit_noise": Wrong(CI + SDR, ("unit-noise",), lambda m: {"user_noise": 1.0, "radar_noise": 1.0}),
    "first_target": Wrong(CI + SDR, ("one-target",), lambda m: {"sinr": m.sinr[0] + 0 * m.sinr}),
    "nominal": Wrong(ROBUST, ("error-radii",), lambda m: {"dh": 0 * m.dh, "dg": 0 * m.dg, "df": 0 * m.df}),
    "loose_bound": Wrong(CI[2:], ("robust-bound",), lambda m: {"bound": "paper"}),
    "zero_forcing": Wrong(CI[:2] + SDR[:2], ("zero-forcing",), solver=zero_forcing),
}
"""One for each tag of the test vectors, in the form that the tag claims to catch."""

VARIANTS = {
    "as_printed": Wrong(CI[:1], ("sign", "w-for-x"), spoil=lambda m, x: -x / m.symbols[0]),
    "hermitian_and_w": Wrong(
        CI[:1], ("conjugate-channel", "w-for-x"), lambda m: {"H": m.H.conj()}, lambda m, x: x / m.symbols[0]
    ),
    "hermitian_radar": Wrong(SDR[:2], ("conjugate-channel",), lambda m: {"G": m.G.conj()}),
    "always_qpsk": Wrong(CI[:2], ("sector-angle",), lambda m: {"psi": math.pi / 4}),
    "converted_twice": Wrong(CI[:1], ("db-as-linear",), lambda m: {"sinr": 10 ** (np.minimum(m.sinr, 60) / 10)}),
    "limit_without_root": Wrong(SDR[:1], ("amplitude-for-power",), lambda m: {"inr": m.inr**2 * m.radar_noise}),
    "budget_on_norm": Wrong(CI[1:2], ("amplitude-for-power",), lambda m: {"budget": m.budget**2}),
    "squared_radii": Wrong(CI[2:], ("error-radii",), lambda m: {"dh": m.dh**2, "dg": m.dg**2, "df": m.df**2}),
}

UNKNOWN = {
    "a_thousandth_too_much_power": Wrong(
        CI + SDR, None, spoil=lambda m, answer: answer * math.sqrt(1.001), pattern="wrong-scale"
    ),
    "a_thousandth_too_little_amplitude": Wrong(
        CI + SDR, None, spoil=lambda m, answer: answer * 0.999, pattern="wrong-scale"
    ),
    "only_8psk": Wrong(CI[:2], None, lambda m: {"psi": 0.98 * m.psi}, when=lambda m: m.order == 8),
    "only_robust_8psk": Wrong(
        CI[2:], None, lambda m: {"psi": 0.98 * m.psi}, when=lambda m: m.order == 8, pattern="some-orders"
    ),
    "sign_only_for_8psk": Wrong(
        CI[:1], None, spoil=lambda m, x: -x, when=lambda m: m.order == 8, pattern="some-orders", needs_every_case=True
    ),
    "only_bpsk": Wrong(CI[:1], None, lambda m: {"psi": math.pi / 4}, when=lambda m: m.order == 2),
    "only_13psk": Wrong(CI[:1], None, lambda m: {"psi": math.pi / 14}, when=lambda m: m.order == 13),
    "only_the_last_antenna": Wrong(
        LIMITED, None, lambda m: {"inr": last(m.inr, math.inf)}, when=lambda m: len(m.inr) > 1
    ),
    "only_the_last_user": Wrong(SDR[:2], None, lambda m: {"sinr": last(m.sinr, 0.99 * m.sinr[-1])}),
    "only_unequal_noise": Wrong(CI + SDR, None, lambda m: {"user_noise": m.user_noise.mean()}),
    "only_the_null_space": Wrong(LIMITED, None, lambda m: {"inr": np.maximum(m.inr, 1e-4)}),
    "infeasible_when_overloaded": Wrong(CI + SDR, None, solver=lambda m: None, when=lambda m: len(m.H) < len(m.H.T)),
    "always_infeasible": Wrong(CI + SDR, None, solver=lambda m: None),
    "never_infeasible": Wrong(CI + SDR, None, solver=never_infeasible),
    "cautious_limits": Wrong(LIMITED, None, solver=scaled_to_fit),
    "cautious_budget": Wrong(BUDGETED, None, lambda m: {"budget": 0.99 * m.budget}),
    "half_the_radius": Wrong(ROBUST, None, lambda m: {"dh": m.dh / 2}),
    "swapped_users": Wrong(SDR[:2], None, spoil=lambda m, beams: beams[:, ::-1]),
    "zeros": Wrong(CI[:1] + SDR[:1], None, spoil=lambda m, answer: 0 * answer),
    "nan_when_square": Wrong(CI[:1], None, spoil=lambda m, x: x * math.nan, when=lambda m: len(m.H) == len(m.H.T)),
}
"""Mistakes that are in no catalogue. They must be caught, and no mistake must be named."""


def stating(report):
    return lambda m, x: (x, report(m, gamma(m, x)))


def quadrant(d, points):
    return [part / abs(part) for part in (d.real, 1j * d.imag) if abs(part) > 1e-9], []


def sector_of_qpsk(d, points):
    return [d / abs(d) * np.exp(0.25j * np.pi * side) for side in (-1, 1)], []


def edges_pinned(d, points):
    return ([], [1, 1j]) if region(d, points)[1] else region(d, points)


MAX, WORST = ("CISinrMax",), ("CIRobustInterferenceMin",)
EVERY_CI = CI + MAX + WORST
OPT_IN = {
    "margin": Wrong(MAX, ("margin-for-sinr",), spoil=stating(lambda m, value: value**0.5)),
    "amplitude": Wrong(MAX, ("margin-for-sinr",), spoil=stating(lambda m, value: value**0.5 * m.tau.min())),
    "gamma_in_db": Wrong(MAX, ("db-as-linear",), spoil=stating(lambda m, value: 10 * math.log10(value))),
    "gamma_a_hundredth_high": Wrong(MAX, None, spoil=stating(lambda m, value: 1.01 * value)),
    "unweighted": Wrong(MAX, ("one-target",), lambda m: {"sinr": np.ones_like(m.sinr)}),
    "hermitian": Wrong(MAX + WORST, ("conjugate-channel",), lambda m: {"H": m.H.conj(), "G": m.G.conj()}),
    "no_limits": Wrong(MAX, ("inr-ignored",), lambda m: {"inr": m.inr + math.inf}),
    "half_the_power": Wrong(MAX, None, spoil=lambda m, x: x * 0.5**0.5, pattern="wrong-scale"),
    "nominal_objective": Wrong(WORST, ("nominal-objective",), lambda m: {"dg": 0 * m.dg}),
    "nominal": Wrong(WORST, ("error-radii",), lambda m: {"dh": 0 * m.dh, "dg": 0 * m.dg, "df": 0 * m.df}),
}
WITH_QAM = {
    "quadrants": Wrong(EVERY_CI, ("inner-point-free",), lambda m: {"region": quadrant}),
    "sectors": Wrong(CI[:1] + MAX, ("inner-point-free",), lambda m: {"region": sector_of_qpsk}),
    "integer_grid": Wrong(CI[:1], ("constellation-scale",), lambda m: {"sinr": 10 * m.sinr}),
    "edges_pinned": Wrong(CI[:1], None, lambda m: {"region": edges_pinned}),
}
WITH_PEAK = {
    "no_peak": Wrong(EVERY_CI, ("peak-ignored",), lambda m: {"peak": m.peak + math.inf}),
    "peak_on_amplitude": Wrong(CI[:1] + MAX, ("peak-as-amplitude",), lambda m: {"peak": m.peak**2}),
    "cautious_peak": Wrong(CI[:1], None, lambda m: {"peak": 0.9 * m.peak}),
}
OPT_IN_MISTAKES = {
    "margin-for-sinr": OPT_IN["margin"],
    "nominal-objective": OPT_IN["nominal_objective"],
    "inner-point-free": WITH_QAM["quadrants"],
    "constellation-scale": WITH_QAM["integer_grid"],
    "peak-ignored": WITH_PEAK["no_peak"],
    "peak-as-amplitude": WITH_PEAK["peak_on_amplitude"],
}
"""Those that only the cases which must be asked for can expose."""

WRONG = KNOWN | VARIANTS | UNKNOWN

RADAR = {
    "printed-noncentrality": lambda J, snr, **rest: radar_value(J, snr / 2, **rest),
    "steering-sign": lambda theta, **rest: radar_value(theta=-theta, **rest),
    "interference-ignored": lambda J, **rest: radar_value(0 * J, **rest),
    "unit-noise": lambda noise, **rest: radar_value(noise=1.0, **rest),
    "db-as-linear": lambda snr, **rest: radar_value(snr=decibels(snr), **rest),
    "rmse-for-crb": lambda **given: math.sqrt(radar_value(**given)),
}
