"""Known mistakes, each as the problem that is solved in place of the one that was set.

A variant raises InputError on a problem for which it predicts nothing, such as tan ψ for BPSK.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from cicore.arrays import Array
from cicore.errors import InputError
from cicore.exchange.cases import FORMULATIONS, PRECODERS
from cicore.link import Link
from cicore.problems import ErrorBounds

# The arguments differ from one formulation to the next, and each mistake lists those that it applies to.
Misread: TypeAlias = Callable[[Any], Any]


@dataclass(frozen=True)
class Variant:
    """One form of a mistake."""

    says: str
    misread: Misread = lambda problem: problem
    turn: Callable[[Any], Any] = lambda problem: 1.0
    """A factor of modulus 1 on the answer."""
    conjugate: bool = False
    power: float = 1.0
    """A power to which a radar's number is raised."""
    zero_forcing: bool | None = None
    """If not None the answer is zero forcing, and this says whether it also nulls the radar."""
    only: tuple[str, ...] = FORMULATIONS
    radar: bool = False
    """Whether it goes beyond a simpler variant only in how it treats the radar."""
    channels: tuple[str, ...] = ()
    """What must be done to the channels for the answers to be right, such as "conjugate H"."""

    def apply(self, problem: Any, point: Array) -> Array:
        """What is returned, given the right answer to the misread problem."""
        return np.asarray((point.conj() if self.conjugate else point) ** self.power * self.turn(problem))

    def undo(self, problem: Any, point: Array) -> Array:
        with np.errstate(all="ignore"):
            right = (point / self.turn(problem)) ** (1 / self.power)
        return np.asarray(right.conj() if self.conjugate else right)


@dataclass(frozen=True)
class Mistake:
    """A case's tag is the name of a mistake whose first variant it catches."""

    name: str
    formulations: tuple[str, ...]
    fix: str
    forms: tuple[Variant, ...]
    needs_square: bool = False
    """Whether it stops the solver with an error unless N = K."""

    def variants(self, formulation: str) -> list[Variant]:
        return [form for form in self.forms if formulation in self.formulations and formulation in form.only]


ALL = tuple(PRECODERS)
CI, RADAR = ALL[:3], FORMULATIONS[6:]
BUDGETED = tuple(name for name in ALL if "Interference" in name)
LIMITED = tuple(name for name in ALL if name not in BUDGETED)
ROBUST = tuple(name for name in ALL if "Robust" in name)


def _relink(problem: Any, **changes: Any) -> Any:
    names = ("H", "G", "F", "radar_power", "user_noise", "radar_noise")
    return problem.replace(link=Link(**({name: getattr(problem.link, name) for name in names} | changes)))


def _conjugated(says: str, *names: str) -> Variant:
    def misread(problem: Any) -> Any:
        channels = {name: getattr(problem.link, name) for name in names}
        return _relink(problem, **{name: matrix.conj() for name, matrix in channels.items() if matrix is not None})

    return Variant(says, misread, radar="G" in names, channels=tuple(f"conjugate {name}" for name in names))


def _transposed(says: str, *, conjugate: bool) -> Variant:
    def misread(problem: Any) -> Any:
        if not problem.link.N == problem.link.K > 1:
            raise InputError("only a square H can be transposed unnoticed")
        return _relink(problem, H=problem.link.H.mT.conj() if conjugate else problem.link.H.mT)

    return Variant(says, misread, channels=("transpose H", "conjugate H")[: 1 + conjugate])


def _sector(order: Callable[[int], float]) -> Misread:
    """The symbols move into the channel, since they need not lie on the other constellation."""

    def misread(problem: Any) -> Any:
        turned = _relink(problem, H=problem.link.H * problem.symbols.conj()[..., None, :])
        return turned.replace(symbols=np.ones(problem.link.K), order=order(problem.order))

    return misread


def _without_tan(problem: Any) -> Any:
    if problem.order == 2:
        raise InputError("tan ψ is infinite")
    return problem.replace(sinr=problem.sinr / math.tan(math.pi / problem.order) ** 2)


def _convert(function: Callable[[Any], Any], *names: str) -> Misread:
    def misread(problem: Any) -> Any:
        with np.errstate(all="ignore"):
            return problem.replace(**{name: function(getattr(problem, name)) for name in names})

    return misread


def _decibels(value: Any) -> Any:
    return 10 * np.log10(value)


def _linear(value: Any) -> Any:
    if np.any((value > 40) & (value < math.inf)):
        raise InputError("too large to have been solved accurately")
    return 10 ** (value / 10)


def _noise(problem: Any) -> Array:
    """Each user's noise, with the radar's interference at its worst."""
    link, errors = problem.link, problem.arguments.get("errors", ErrorBounds())
    heard = 0.0 if link.F is None else (np.linalg.norm(link.F, axis=-2) + errors.f) ** 2
    noise: Array = link.user_noise + link.radar_power[..., None] * heard
    return noise


def _no_root_on_threshold(problem: Any) -> Any:
    return problem.replace(sinr=problem.sinr**2 * _noise(problem))


def _no_root_on_limit(problem: Any) -> Any:
    return problem.replace(inr=problem.inr**2 * problem.link.radar_noise[..., None])


def _radii(function: Callable[[Any], Any]) -> Misread:
    return lambda p: p.replace(errors=ErrorBounds(function(p.errors.h), function(p.errors.g), function(p.errors.f)))


def _unit_noise(problem: Any) -> Any:
    return _relink(problem, user_noise=1.0, radar_noise=1.0)


def _exact_f(problem: Any) -> Any:
    return problem.replace(errors=ErrorBounds(problem.errors.h, problem.errors.g))


def _first(value: Array) -> Array:
    return np.atleast_1d(value)[..., :1]


_MISTAKES = (
    Mistake(
        "sign",
        CI,
        "Negate x. The sign of λᵀAᵀw₂ in (23), (24), (31) and step 4 of Algorithm 1 is misprinted: w₂ = +MAλ/2.",
        (Variant("the sign printed in (24): every symbol lands opposite its target", turn=lambda p: -1.0),),
    ),
    Mistake(
        "w-for-x",
        CI,
        "Return x = w·d₁. The paper's w is x turned back by the first user's symbol.",
        (Variant("w is returned for x", turn=lambda p: p.symbols[..., :1].conj()),),
    ),
    Mistake(
        "conjugate-channel",
        ALL,
        "A user hears hᵀx and the radar gᵀx, with no conjugate. In MATLAB write H.' and G.', since ' conjugates.",
        (
            _conjugated("h^H and g^H are used for h^T and g^T", "H", "G"),
            _conjugated("h^H is used for h^T", "H"),
            _conjugated("g^H is used for g^T", "G"),
        ),
    ),
    Mistake(
        "transposed-channel",
        ALL,
        "H is N × K, with a column for each user, so the users hear Hᵀx. If you write y = Hx, give its transpose.",
        (
            _transposed("H has a row for each user, as in y = Hx", conjugate=False),
            _transposed("H is conjugated and has a row for each user", conjugate=True),
        ),
        needs_square=True,
    ),
    Mistake(
        "conjugate-symbols",
        CI,
        "Turn each user's signal by conj(d), so that z = conj(d)·hᵀx lies along the real axis.",
        (Variant("d is used for conj(d)", _convert(np.conj, "symbols")),),
    ),
    Mistake(
        "conjugate-answer",
        CI,
        "Check the sign of the imaginary half of the real form, and in MATLAB write x.' for x'.",
        (Variant("conj(x) is returned for x", conjugate=True),),
    ),
    Mistake(
        "radar-interference-omitted",
        ALL,
        "A user's noise is σ_C² + P_R‖f_i‖², with f_i the i-th column of F.",
        (
            Variant("the radar's interference is left out of the threshold", lambda p: _relink(p, F=None)),
            Variant("P_R is left off the radar's interference", lambda p: _relink(p, radar_power=1.0)),
        ),
    ),
    Mistake(
        "tan-omitted",
        CI,
        "The constraint is |Im z| ≤ (Re z − τ)·tan ψ, so τ is multiplied by tan ψ too.",
        (Variant("tan(psi) is left off the threshold, which is right only for QPSK", _without_tan),),
    ),
    Mistake(
        "sector-angle",
        CI,
        "The half-angle of a sector is ψ = π/order, where order is the number of points.",
        (
            Variant("the sector angle is 2π/order", _sector(lambda order: order / 2)),
            Variant("the sector angle is π/(2·order)", _sector(lambda order: 2 * order)),
            Variant("the sector angle is π/4 for every order", _sector(lambda order: 4)),
            Variant("the sector angle is π/log2(order)", _sector(math.log2)),
        ),
    ),
    Mistake(
        "db-as-linear",
        FORMULATIONS,
        "Every input is linear already, and the formulas take linear values: 10^(dB/10), converted once.",
        (
            Variant("the SINR target in dB is used as linear", _convert(_decibels, "sinr"), only=ALL),
            Variant(
                "SINR and INR in dB are used as linear", _convert(_decibels, "sinr", "inr"), only=LIMITED, radar=True
            ),
            Variant("the INR limit in dB is used as linear", _convert(_decibels, "inr"), only=LIMITED, radar=True),
            Variant("the linear SINR target is taken for dB", _convert(_linear, "sinr"), only=ALL),
            Variant(
                "the linear SINR and INR are taken for dB", _convert(_linear, "sinr", "inr"), only=LIMITED, radar=True
            ),
            Variant("the linear INR limit is taken for dB", _convert(_linear, "inr"), only=LIMITED, radar=True),
            Variant("the SNR in dB is used as linear", _convert(_decibels, "snr"), only=RADAR),
            Variant("the linear SNR is taken for dB", _convert(_linear, "snr"), only=RADAR),
        ),
    ),
    Mistake(
        "amplitude-for-power",
        ALL,
        "SINR, INR, noise and budget are powers. Amplitudes are held to τ = √(Γ·noise) and ρ = √(R·σ_R²).",
        (
            Variant("the threshold has no square root", _no_root_on_threshold),
            Variant("the SINR target is used as a ratio of amplitudes", _convert(np.square, "sinr")),
            Variant("the root of the SINR target is taken twice", _convert(np.sqrt, "sinr")),
            Variant("the noise has no square root", lambda p: p.replace(sinr=p.sinr * _noise(p))),
            Variant("the users' noise power is squared", lambda p: _relink(p, user_noise=p.link.user_noise**2)),
            Variant("the radar's limit has no square root", _no_root_on_limit, only=LIMITED, radar=True),
            Variant(
                "neither the threshold nor the radar's limit has its square root",
                lambda p: _no_root_on_limit(_no_root_on_threshold(p)),
                only=LIMITED,
                radar=True,
            ),
            Variant("the budget bounds the norm, not its square", _convert(np.square, "budget"), only=BUDGETED),
        ),
    ),
    Mistake(
        "inr-ignored",
        LIMITED,
        "Hold the power at each radar antenna to R_m·σ_R².",
        (Variant("the INR limits are ignored", lambda p: p.replace(inr=math.inf)),),
    ),
    Mistake(
        "budget-ignored",
        BUDGETED,
        "Hold the transmit power to the budget, and answer infeasible if the users need more.",
        (Variant("the power budget is ignored", lambda p: p.replace(budget=1e3 * p.budget)),),
    ),
    Mistake(
        "unit-noise",
        FORMULATIONS,
        "Use the noise powers that come with the problem.",
        (
            Variant("noise powers are taken to be 1", _unit_noise, only=ALL, radar=True),
            Variant("the users' noise power is taken to be 1", lambda p: _relink(p, user_noise=1.0), only=ALL),
            Variant(
                "σ_R² is left off the radar's limit", lambda p: _relink(p, radar_noise=1.0), only=LIMITED, radar=True
            ),
            Variant("the noise power is taken to be 1", lambda p: p.replace(noise=1.0), only=RADAR),
        ),
    ),
    Mistake(
        "one-target",
        ALL,
        "Each user has its own SINR target and noise, and each radar antenna its own limit.",
        (
            Variant("the first user's SINR target is used for all", _convert(_first, "sinr")),
            Variant(
                "the first user's noise is used for all", lambda p: _relink(p, user_noise=_first(p.link.user_noise))
            ),
            Variant("the first antenna's INR limit is used for all", _convert(_first, "inr"), only=LIMITED, radar=True),
        ),
    ),
    Mistake(
        "error-radii",
        ROBUST,
        "Every constraint must hold for all channel errors of norm up to δ. The radii bound norms, not their squares.",
        (
            Variant("the channel errors are ignored", _radii(np.zeros_like)),
            Variant("the error radii are squared", _radii(np.square)),
            Variant("the error in F is ignored", _exact_f, radar=True),
        ),
    ),
    Mistake(
        "robust-bound",
        ("CIRobustPowerMin",),
        'Follow the problem\'s bound: "exact" is |gᵀx| + δ‖x‖ ≤ ρ, and "paper" is the looser (64).',
        (
            Variant("the bound (64) is used for every problem", lambda p: p.replace(bound="paper")),
            Variant("the exact worst case is used for every problem", lambda p: p.replace(bound="exact")),
        ),
    ),
    Mistake(
        "zero-forcing",
        tuple(name for name in ALL if name not in ROBUST),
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
        (Variant("the steering vector, or else J, is conjugated", _convert(np.conj, "J")),),
    ),
    Mistake(
        "interference-ignored",
        RADAR,
        "Whiten with J + σ_R²·I.",
        (Variant("the interference covariance J is ignored", _convert(np.zeros_like, "J")),),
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
