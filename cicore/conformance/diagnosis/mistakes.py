"""The known mistakes: what each is called, the forms that it takes, and how it is mended."""

import math
from collections.abc import Callable

import numpy as np

from cicore.conformance.diagnosis import misreadings as misread
from cicore.conformance.diagnosis.misreadings import convert, decibels, first, linear, relink
from cicore.conformance.diagnosis.variants import Mistake, Variant
from cicore.exchange.cases import FORMULATIONS, RADAR_FORMULAS, maximised
from cicore.model.problems import PROBLEMS, Problem


def _where(holds: Callable[[type[Problem]], bool]) -> tuple[str, ...]:
    return tuple(name for name, kind in PROBLEMS.items() if holds(kind))


ALL, RADAR = tuple(PROBLEMS), RADAR_FORMULAS
CI = _where(lambda kind: kind.symbol_level)
BUDGETED = _where(lambda kind: "budget" in kind.fields)
LIMITED = _where(lambda kind: "inr" in kind.fields)
PEAKED = _where(lambda kind: "peak" in kind.fields)
ROBUST = _where(lambda kind: "errors" in kind.fields)
MAXIMISED = _where(maximised)

_MISTAKES = (
    Mistake(
        "sign",
        CI,
        "Negate x. The sign of λᵀAᵀw₂ in (23), (24), (31) and step 4 of Algorithm 1 is misprinted: w₂ = +MAλ/2.",
        (Variant("the sign printed in (24): every symbol lands opposite its target", turn=lambda p: -1.0),),
        needs_target=False,
    ),
    Mistake(
        "w-for-x",
        CI,
        "Return x = w·d₁. The paper's w is x turned back by the first user's symbol.",
        (Variant("w is returned for x", turn=lambda p: p.symbols[..., :1].conj()),),
        needs_target=False,
    ),
    Mistake(
        "conjugate-channel",
        ALL,
        "A user hears hᵀx and the radar gᵀx, with no conjugate. In MATLAB write H.' and G.', since ' conjugates.",
        (
            misread.conjugated("h^H and g^H are used for h^T and g^T", "H", "G"),
            misread.conjugated("h^H is used for h^T", "H"),
            misread.conjugated("g^H is used for g^T", "G"),
        ),
        needs_target=False,
    ),
    Mistake(
        "transposed-channel",
        ALL,
        "H is N × K, with a column for each user, so the users hear Hᵀx. If you write y = Hx, give its transpose.",
        (
            misread.transposed("H has a row for each user, as in y = Hx", conjugate=False),
            misread.transposed("H is conjugated and has a row for each user", conjugate=True),
        ),
        needs_square=True,
        needs_target=False,
    ),
    Mistake(
        "conjugate-symbols",
        CI,
        "Turn each user's signal by conj(d), so that z = conj(d)·hᵀx lies along the real axis.",
        (Variant("d is used for conj(d)", convert(np.conj, "symbols")),),
        needs_target=False,
    ),
    Mistake(
        "conjugate-answer",
        CI,
        "Check the sign of the imaginary half of the real form, and in MATLAB write x.' for x'.",
        (Variant("conj(x) is returned for x", conjugate=True),),
        needs_target=False,
    ),
    Mistake(
        "radar-interference-omitted",
        ALL,
        "A user's noise is σ_C² + P_R‖f_i‖², with f_i the i-th column of F.",
        (
            Variant("the radar's interference is left out of the threshold", lambda p: relink(p, F=None)),
            Variant("P_R is left off the radar's interference", lambda p: relink(p, radar_power=1.0)),
        ),
        needs_target=False,
    ),
    Mistake(
        "tan-omitted",
        CI,
        "The constraint is |Im z| ≤ (Re z − τ)·tan ψ, so τ is multiplied by tan ψ too.",
        (Variant("tan(psi) is left off the threshold, which is right only for QPSK", misread.without_tan),),
        needs="order",
    ),
    Mistake(
        "sector-angle",
        CI,
        "The half-angle of a sector is ψ = π/order, where order is the number of points.",
        (
            Variant("the sector angle is 2π/order", misread.sector(lambda order: order / 2)),
            Variant("the sector angle is π/(2·order)", misread.sector(lambda order: 2 * order)),
            Variant("the sector angle is π/4 for every order", misread.sector(lambda order: 4)),
            Variant("the sector angle is π/log2(order)", misread.sector(np.log2)),
        ),
        needs="order",
    ),
    Mistake(
        "db-as-linear",
        FORMULATIONS,
        "Every input is linear already, and the formulas take linear values: 10^(dB/10), converted once.",
        (
            Variant("the SINR target in dB is used as linear", convert(decibels, "sinr"), only=ALL),
            Variant(
                "SINR and INR in dB are used as linear",
                convert(decibels, "sinr", "inr"),
                only=LIMITED,
                radar=True,
            ),
            Variant(
                "the INR limit in dB is used as linear",
                convert(decibels, "inr"),
                only=LIMITED,
                radar=True,
            ),
            Variant("the linear SINR target is taken for dB", convert(linear, "sinr"), only=ALL),
            Variant(
                "the linear SINR and INR are taken for dB",
                convert(linear, "sinr", "inr"),
                only=LIMITED,
                radar=True,
            ),
            Variant("the linear INR limit is taken for dB", convert(linear, "inr"), only=LIMITED, radar=True),
            Variant("γ is returned in dB", claim=lambda p, gamma: decibels(gamma), only=MAXIMISED),
            Variant("the SNR in dB is used as linear", convert(decibels, "snr"), only=RADAR),
            Variant("the linear SNR is taken for dB", convert(linear, "snr"), only=RADAR),
        ),
    ),
    Mistake(
        "amplitude-for-power",
        ALL,
        "SINR, INR, noise and budget are powers. Amplitudes are held to τ = √(Γ·noise) and ρ = √(R·σ_R²).",
        (
            Variant("the threshold has no square root", misread.no_root_on_threshold),
            Variant("the SINR target is used as a ratio of amplitudes", convert(np.square, "sinr")),
            Variant("the root of the SINR target is taken twice", convert(np.sqrt, "sinr")),
            Variant("the noise has no square root", lambda p: p.replace(sinr=p.sinr * misread.noise(p))),
            Variant("the users' noise power is squared", lambda p: relink(p, user_noise=p.link.user_noise**2)),
            Variant("the radar's limit has no square root", misread.no_root_on_limit, only=LIMITED, radar=True),
            Variant(
                "neither the threshold nor the radar's limit has its square root",
                lambda p: misread.no_root_on_limit(misread.no_root_on_threshold(p)),
                only=LIMITED,
                radar=True,
            ),
            Variant("the budget bounds the norm, not its square", convert(np.square, "budget"), only=BUDGETED),
        ),
    ),
    Mistake(
        "inr-ignored",
        LIMITED,
        "Hold the power at each radar antenna to R_m·σ_R².",
        (Variant("the INR limits are ignored", lambda p: p.replace(inr=math.inf)),),
        needs_target=False,
    ),
    Mistake(
        "budget-ignored",
        _where(lambda kind: "budget" in kind.fields and not maximised(kind)),
        "Hold the transmit power to the budget, and answer infeasible if the users need more.",
        (Variant("the power budget is ignored", lambda p: p.replace(budget=1e3 * p.budget)),),
    ),
    Mistake(
        "unit-noise",
        ALL + RADAR,
        "Use the noise powers that come with the problem.",
        (
            Variant("noise powers are taken to be 1", misread.unit_noise, only=ALL, radar=True),
            Variant("the users' noise power is taken to be 1", lambda p: relink(p, user_noise=1.0), only=ALL),
            Variant(
                "σ_R² is left off the radar's limit",
                lambda p: relink(p, radar_noise=1.0),
                only=LIMITED,
                radar=True,
            ),
            Variant("the noise power is taken to be 1", lambda p: p.replace(noise=1.0), only=RADAR),
        ),
        needs_target=False,
    ),
    Mistake(
        "one-target",
        ALL,
        "Each user has its own SINR target and noise, and each radar antenna its own limit.",
        (
            Variant("all users get the same target", lambda p: p.replace(sinr=1.0), only=MAXIMISED),
            Variant("the first user's SINR target is used for all", convert(first, "sinr")),
            Variant(
                "the first user's noise is used for all",
                lambda p: relink(p, user_noise=first(p.link.user_noise)),
            ),
            Variant(
                "the first antenna's INR limit is used for all",
                convert(first, "inr"),
                only=LIMITED,
                radar=True,
            ),
        ),
    ),
    Mistake(
        "error-radii",
        ROBUST,
        "Every constraint must hold for all channel errors of norm up to δ. The radii bound norms, not their squares.",
        (
            Variant("the channel errors are ignored", misread.radii(np.zeros_like)),
            Variant("the error radii are squared", misread.radii(np.square)),
            Variant("the error in F is ignored", misread.exact_f, radar=True),
        ),
    ),
    Mistake(
        "robust-bound",
        _where(lambda kind: "bound" in kind.fields),
        'Follow the problem\'s bound: "exact" is |gᵀx| + δ‖x‖ ≤ ρ, and "paper" is the looser (64).',
        (
            Variant("the bound (64) is used for every problem", lambda p: p.replace(bound="paper")),
            Variant("the exact worst case is used for every problem", lambda p: p.replace(bound="exact")),
        ),
    ),
    Mistake(
        "nominal-objective",
        _where(lambda kind: "errors" in kind.fields and kind.objective == "interference"),
        "Minimise the interference at its worst, Σ (|g_mᵀx| + δ_g‖x‖)².",
        (Variant("the errors in G are left out of the objective", misread.exact_g),),
    ),
    Mistake(
        "inner-point-free",
        CI,
        "Only a corner has a wedge. A point on an edge may move straight outward, and an inner point not at all.",
        (
            Variant("every point may move outward in both parts, as only a corner may", misread.quadrants),
            Variant("every point has the sector of QPSK", misread.as_psk(lambda size: 4)),
            Variant("every point has the sector of PSK with as many points", misread.as_psk(lambda size: size)),
        ),
        needs="constellation",
    ),
    Mistake(
        "constellation-scale",
        CI,
        "The targets are for points of mean power 1, so use the symbols as they come.",
        (
            Variant("the points are spaced 2 apart, as in ±1, ±3", misread.rescaled(misread.half_spacing)),
            Variant("the farthest point has modulus 1", misread.rescaled(lambda points: np.abs(points).max())),
        ),
        needs="constellation",
    ),
    Mistake(
        "peak-ignored",
        PEAKED,
        "Hold each antenna's power |x_n|² to its peak.",
        (Variant("the peak limits are ignored", lambda p: p.replace(peak=math.inf)),),
        needs="peak",
        needs_target=False,
    ),
    Mistake(
        "peak-as-amplitude",
        PEAKED,
        "The peak is a power, so |x_n| is held to its root.",
        (Variant("the peak bounds |x_n|, not its square", convert(np.square, "peak")),),
        needs="peak",
        needs_target=False,
    ),
    Mistake(
        "margin-for-sinr",
        MAXIMISED,
        "Return γ = t², linear, where the thresholds t·τ_i are the largest that x meets.",
        (
            Variant("the margin t is returned for γ = t²", claim=lambda p, gamma: np.sqrt(gamma)),
            Variant("the received amplitude t·τ is returned for γ", claim=misread.margin),
        ),
    ),
    Mistake(
        "zero-forcing",
        _where(lambda kind: "errors" not in kind.fields),
        "Zero forcing serves the users but is not optimal. Minimise over all that the inequalities allow.",
        (
            Variant("the answers are zero forcing", zero_forcing=False),
            Variant("the answers are zero forcing with nulls on the radar", zero_forcing=True, radar=True),
        ),
    ),
    Mistake(
        "printed-noncentrality",
        ("detection_probability",),
        "It is 2 ln L that is chi-squared, with non-centrality 2ρ. Double the ρ of (43) in (46).",
        (Variant("(46) is used as printed, which is 3 dB pessimistic", lambda p: p.replace(snr=p.snr / 2)),),
    ),
    Mistake(
        "steering-sign",
        RADAR,
        "The steering vector is a_i = exp(−jπ·i·sin θ), and J = Gᵀ E[xxᴴ] G*.",
        (Variant("the steering vector, or else J, is conjugated", convert(np.conj, "J")),),
    ),
    Mistake(
        "interference-ignored",
        RADAR,
        "Whiten with J + σ_R²·I.",
        (Variant("the interference covariance J is ignored", convert(np.zeros_like, "J")),),
    ),
    Mistake(
        "rmse-for-crb",
        ("crb",),
        "Return the variance in rad², not its root.",
        (Variant("the RMSE is returned for the CRB", power=0.5),),
    ),
)
MISTAKES = {mistake.name: mistake for mistake in _MISTAKES}

ABSOLUTE_TOLERANCE = "absolute-tolerance"
MISSED_INFEASIBILITY = "infeasibility-missed"
"""The tags of the cases at link-budget scale and of the infeasible ones. They predict no answer, so are never named."""
