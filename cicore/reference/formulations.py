"""From the paper's letters to the standard form. Numbers such as (12) and P3 are the paper's."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from cicore.reference.arithmetic import Array, Values, squared_norm
from cicore.reference.cap import cap
from cicore.reference.program import Constraints, StandardForm
from cicore.reference.regions import Regions
from cicore.reference.sizes import needed_power, usual_size
from cicore.reference.tolerances import NEGLIGIBLE_DISTANCE, NEGLIGIBLE_LEVEL


@dataclass(frozen=True, eq=False)
class Letters:
    """The data of a batch of problems. User i hears h_iᵀx, and radar antenna m hears g_mᵀx. No limit is inf."""

    H: Array  # (..., N, K)
    G: Array  # (..., N, M)
    F: Array  # (..., M, K), from the radar to the users
    radar_power: Array  # P_R (..., 1), which is 0 if the users do not hear the radar
    user_noise: Array  # σ_C² (..., K)
    radar_noise: Array  # σ_R² (..., 1)
    sinr: Array  # Γ (..., K)
    inr: Array  # R (..., M)
    budget: Array  # P (..., 1)
    peak: Array | None  # (..., N)
    delta_h: Array  # The radii of the channel errors (53), which are 0 in a nominal problem: (..., K),
    delta_g: Array  # (..., M)
    delta_f: Array  # and (..., K)
    printed: bool  # Whether the radar's errors are bounded as the paper prints it, and not exactly
    regions: Regions | None  # One for each user, or None for beamformers
    batch: tuple[int, ...]
    block: bool
    subject_to: tuple[Constraints, ...] = ()
    distance: Constraints | None = None
    served: bool = True  # Whether the users have constraints. In least squares they need not

    @property
    def noise(self) -> Array:
        """σ_i² = σ_C² + P_R (‖f_i‖ + δ_f)²: all that user i hears but the base station, at worst."""
        from_radar = np.sqrt(squared_norm(self.F.mT)) + self.delta_f
        return np.asarray(self.user_noise + self.radar_power * from_radar**2)

    @property
    def threshold(self) -> Array:
        """τ_i = √Γ_i σ_i."""
        return np.asarray(np.sqrt(self.sinr * self.noise))

    @property
    def limit(self) -> Array:
        """ρ_m = √R_m σ_R."""
        return np.asarray(np.sqrt(self.inr * self.radar_noise))

    @property
    def zeta(self) -> Array:
        """ζ_m = δ_g² + 2δ_g‖g_m‖, of (57)."""
        return np.asarray(self.delta_g * (self.delta_g + 2 * np.sqrt(squared_norm(self.G.mT))))

    @property
    def scale(self) -> Array:
        """max τ_i²/‖h_i‖², the power that the neediest user would take alone. One with no channel does not count."""
        alone = self.sinr * self.noise / squared_norm(self.H.mT)
        return np.asarray(np.where(self.H.any(-2), alone, 0.0).max(-1))


def ci_power_min(p: Letters) -> StandardForm:
    """P3, and with channel errors P13: minimise ‖x‖², with each symbol in its region and each INR within its limit."""
    return _program(p, [constructive(p), radar(p)], "power")


def ci_interference_min(p: Letters) -> StandardForm:
    """P4, and its robust form: minimise Σ (|g_mᵀx| + δ_g‖x‖)², with each symbol in its region and ‖x‖² ≤ P."""
    return _program(p, [constructive(p), budget(p)], "squares", leaks(p), floor=p.radar_noise[..., 0])


def ci_least_squares(p: Letters) -> StandardForm:
    """Minimise ‖Ax − target‖², with each symbol in its region if the users are served."""
    assert p.distance is not None
    users = [constructive(p)] if p.served else []
    program = _program(p, [*users, budget(p), radar(p)], "squares", p.distance)
    usual_distance = usual_size(p.distance, np.sqrt(program.scale)[..., None])[..., 0]
    return replace(program, floor=NEGLIGIBLE_DISTANCE * usual_distance**2)


def ci_sinr_max(p: Letters) -> StandardForm:
    """Maximise γ = t², with each symbol in the region of the threshold t·τ_i, and so of the target γΓ_i."""
    users = constructive(p)
    return _max_min(p, replace(users, e=-users.d, d=0.0))


def sdr_power_min(p: Letters) -> StandardForm:
    """P0: minimise Σ‖t_k‖², with each SINR at its target and each average INR within its limit."""
    return _program(p, [conventional(p), radar(p)], "power")


def sdr_interference_min(p: Letters) -> StandardForm:
    """P1: minimise Σ‖Gᵀt_k‖², with each SINR at its target and Σ‖t_k‖² ≤ P."""
    return _program(p, [conventional(p), budget(p)], "squares", leaks(p), floor=p.radar_noise[..., 0])


def sdr_sinr_max(p: Letters) -> StandardForm:
    """Maximise γ = t², with each SINR at γΓ_i or more."""
    return _max_min(p, replace(conventional(p), stretched=True))


def _program(
    p: Letters,
    groups: list[Constraints],
    objective: Literal["power", "squares", "t"],
    terms: Constraints | None = None,
    floor: Values = 0.0,
) -> StandardForm:
    """Any problem may also have peak limits, and constraints that its user adds."""
    N, K = p.H.shape[-2:]
    peaks = [] if p.peak is None else [peak(p.peak)]
    scale = needed_power(p.subject_to)
    if p.served and objective != "t":  # where t is maximised, the users can make do with nothing
        scale = np.maximum(scale, p.scale)
    return StandardForm(
        N,
        (*groups, *peaks, *p.subject_to),
        objective,
        terms,
        floor=floor,
        scale=scale,
        columns=K if p.regions is None else 1,
        batch=p.batch,
        block=p.block,
    )


def _max_min(p: Letters, users: Constraints) -> StandardForm:
    """A γ counts as 0 only if it is negligible beside what all the power could give, and also as an SINR."""
    all_the_power = cap(_program(p, [budget(p)], "t")) ** 2
    # The neediest user alone takes the power `scale` at γ = 1. With no power at all, any floor is safe.
    gamma_at_full_power = np.where(all_the_power > 0, all_the_power / p.scale, np.inf)
    gamma_at_an_sinr_of_one = 1 / p.sinr.max(-1)
    floor = NEGLIGIBLE_LEVEL * np.fmin(gamma_at_full_power, gamma_at_an_sinr_of_one)
    return _program(p, [users, budget(p), radar(p)], "t", floor=floor)


def constructive(p: Letters) -> Constraints:
    """(12), and with errors (72). For both edges n of user i's region,

    δ_h‖x‖ ≤ Re(conj(n) h_iᵀx) − τ_i Re(conj(n) d_i)
    """
    assert p.regions is not None
    K = p.H.shape[-1]

    def by_edge(array: Array) -> Array:
        """(..., K, 2) as (..., 2K)."""
        return array.reshape(*array.shape[:-2], 2 * K)

    h, tau = p.H.mT.repeat(2, -2), p.threshold.repeat(2, -1)
    return Constraints(
        "regions",
        delta=p.delta_h.repeat(2, -1),
        c=by_edge(p.regions.normal).conj()[..., None] * h,
        d=-tau * by_edge(p.regions.offset),
        equality=by_edge(p.regions.equality),
        unit=tau * p.regions.spacing.repeat(2, -1),
        labels=tuple(f"user {edge // 2}" for edge in range(2 * K)),
    )


def conventional(p: Letters) -> Constraints:
    """(2), for beamformers t_k: ‖(h_iᵀt_k for k ≠ i, σ_i)‖ ≤ |h_iᵀt_i|/√Γ_i."""
    h, sigma = p.H.mT, np.sqrt(p.noise)
    c = h / np.sqrt(p.sinr)[..., None]
    return Constraints("user", A=h[..., None, :], b=sigma[..., None], c=c, unit=sigma, own=True)


def leaks(p: Letters) -> Constraints:
    """The amplitude at radar antenna m, at worst. For beamformers |g_mᵀx|² is its average, Σ_k |g_mᵀt_k|².

    exactly                        |g_mᵀx| + δ_g‖x‖
    by (57), for P11               √(|g_mᵀx|² + ζ_m‖x‖²)
    by (64), for CI                √(|g_mᵀx|² + 2ζ_m‖x‖²)
    """
    sigma = np.sqrt(p.radar_noise) + np.zeros(p.G.shape[-1])
    heard = Constraints("antenna", A=p.G.mT[..., None, :], b=np.zeros((1, 1)), unit=sigma)
    if p.printed:
        return replace(heard, kappa=np.sqrt(p.zeta if p.regions is None else 2 * p.zeta))
    return replace(heard, delta=p.delta_g)


def radar(p: Letters) -> Constraints:
    """The INR (7) is within its limit: that amplitude is at most ρ_m. An excess far below the noise is no harm."""
    return replace(leaks(p), d=p.limit, unit=np.maximum(p.limit, np.sqrt(p.radar_noise)))


def budget(p: Letters) -> Constraints:
    """‖x‖ ≤ √P. In a frame it holds for the mean power."""
    root = np.sqrt(p.budget)
    return Constraints("budget", delta=1.0, d=root, unit=root, labels=("budget",), mean_power=True)


def peak(power: Array) -> Constraints:
    """|x_n| ≤ √peak_n. For beamformers, that is the norm of row n."""
    return Constraints("peak", b=np.zeros((1, 1)), d=np.sqrt(power), unit=np.sqrt(power))


def ball(name: str, A: Array | None, center: Array, radius: Array) -> Constraints:
    """‖Ax − center‖ ≤ radius, for A (..., C, R, N). With a radius of 0 this is the equation Ax = center."""
    C = center.shape[-2]
    return Constraints(name, A=A, b=-center, d=radius, unit=np.zeros(C), labels=(name,) * C)


def half_space(name: str, a: Array, b: Array) -> Constraints:
    """Re(aᵀx) ≥ b, for a (..., 1, N)."""
    return Constraints(name, c=a, d=-b, unit=np.zeros(1), labels=(name,))
