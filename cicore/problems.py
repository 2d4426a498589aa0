"""The paper's optimisation problems, as validated and immutable data.

With ψ = π/order, τ_i = √(Γ_i (σ_C² + P_R‖f_i‖²)), ρ_m = √(R_m σ_R²) and z_i = conj(d_i) h_iᵀx, the constraints are

    CI users     (Re z_i − τ_i) sin ψ ≥ |Im z_i| cos ψ        CI radar     |g_mᵀx| ≤ ρ_m
    SDR users    γ_i ≥ Γ_i, with γ_i from (2)                 SDR radar    Σ_k |g_mᵀt_k|² ≤ ρ_m²

So the CI problems limit every symbol's INR, and the SDR problems only its average over symbols.
"""

import math
from typing import Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from cicore.arrays import Array, Shape, common_batch, finite_complex, leading_axes, pick, positive
from cicore.errors import InputError
from cicore.link import Frozen, Link, plain
from cicore.psk import check_order, unit_symbols

MAX_BATCH = 10**8


class ErrorBounds(Frozen):
    """The radii δ of the balls (53) that hold each channel's estimation error.

    `h` and `f` are scalars or (..., K), and `g` is a scalar or (..., M). They bound norms, not squared norms.
    """

    h: Any
    g: Any
    f: Any

    def __init__(self, h: ArrayLike = 0.0, g: ArrayLike = 0.0, f: ArrayLike = 0.0) -> None:
        for name, radius in (("h", h), ("g", g), ("f", f)):
            vars(self)[name] = plain(positive(f"errors.{name}", radius, zero=True))

    def batches(self, link: Link) -> dict[str, Shape]:
        """Each radius's batch axes, once its last axis is known to fit the link."""
        return {
            "errors.h": leading_axes("errors.h", self.h, "K", link.K),
            "errors.g": leading_axes("errors.g", self.g, "M", link.M),
            "errors.f": leading_axes("errors.f", self.f, "K", link.K),
        }

    def __repr__(self) -> str:
        return f"ErrorBounds(h={self.h}, g={self.g}, f={self.f})"


class Problem(Frozen):
    """What the six problems share. `problem[index]` selects members of a batch."""

    symbol_level: ClassVar[bool] = False
    """True if the answer is one transmitted vector x (..., N), False if it is beamformers (..., N, K)."""
    objective: ClassVar[Literal["power", "interference"]] = "power"
    default_tol: ClassVar[float] = 1e-6

    link: Link
    sinr: Any
    batch_shape: Shape

    def _store(self, link: Link, **given: Any) -> None:
        if not isinstance(link, Link):
            raise InputError(f"link: got {type(link).__name__}, expected a cicore.Link(H, G, F)")
        given["sinr"] = plain(positive("sinr", given["sinr"]))
        batches = {"link": link.batch_shape, "sinr": leading_axes("sinr", given["sinr"], "K", link.K)}
        if "symbols" in given:
            given["order"] = check_order(given["order"])
            given["symbols"] = _symbols(given["symbols"], given["order"], link)
            batches["symbols"] = given["symbols"].shape[:-1]
        if "inr" in given:
            given["inr"] = plain(positive("inr", given["inr"], zero=True, infinite=True))
            batches["inr"] = leading_axes("inr", given["inr"], "M", link.M)
        if "budget" in given:
            given["budget"] = plain(positive("budget", given["budget"]))
            batches["budget"] = given["budget"].shape
        if "errors" in given:
            if not isinstance(given["errors"], ErrorBounds):
                raise InputError(f"errors: got {given['errors']!r}, expected a cicore.ErrorBounds(h, g, f)")
            batches |= given["errors"].batches(link)
        batch = common_batch(**batches)
        if math.prod(batch) > MAX_BATCH:
            raise InputError(f"batch axes: got {batch}, expected at most the limit of {MAX_BATCH:,} problems")
        vars(self).update(given, link=link, batch_shape=batch)

    @property
    def arguments(self) -> dict[str, Any]:
        """The constructor's arguments by name: `type(p)(**p.arguments)` builds the same problem."""
        return {name: value for name, value in vars(self).items() if name != "batch_shape"}

    @property
    def answer_shape(self) -> Shape:
        """The shape of one member's answer: (N,) for x, (N, K) for beamformers."""
        return (self.link.N,) if self.symbol_level else (self.link.N, self.link.K)

    def replace(self, **changes: Any) -> Self:
        """The same problem with some arguments changed."""
        return type(self)(**(self.arguments | changes))

    def __getitem__(self, index: Any) -> Self:
        batch = self.batch_shape
        if not batch:
            raise TypeError(f"this {type(self).__name__} has no batch axes to index")
        given = self.arguments
        for name, core in (("symbols", 1), ("sinr", 1), ("inr", 1), ("budget", 0)):
            if name in given:
                given[name] = pick(given[name], batch, core, index)
        if "errors" in given:
            given["errors"] = ErrorBounds(*(pick(r, batch, 1, index) for r in vars(given["errors"]).values()))
        return type(self)(**(given | {"link": self.link.select(index, batch)}))

    def __repr__(self) -> str:
        def brief(value: object) -> str:
            if isinstance(value, np.ndarray):
                return f"<array {value.shape}>"
            return f"{value:g}" if isinstance(value, float) else repr(value)

        rest = ", ".join(f"{name}={brief(value)}" for name, value in self.arguments.items() if name != "link")
        return f"{type(self).__name__}({self.link!r}, {rest})"


def _symbols(value: ArrayLike, order: int, link: Link) -> Array:
    symbols = finite_complex("symbols", value)
    if symbols.shape[-1:] != (link.K,):
        message = f"symbols: got shape {symbols.shape}, expected (..., K) with K = {link.K}"
        if symbols.shape[-2:-1] == (link.K,):
            message += "; they look transposed, since a frame is (L, K)"
        elif symbols.shape[-1:] == (link.N,):
            message += "; H may be transposed, since it must be (..., N, K)"
        raise InputError(message)
    return unit_symbols(symbols, order)


class CIProblem(Problem):
    """A problem whose answer is the vector x that carries one symbol to each user."""

    symbol_level = True
    symbols: Array
    order: int


class CIPowerMin(CIProblem):
    """P2, P3 and P5: minimise ‖x‖² under the CI user and radar constraints.

    `symbols` is (..., K), `sinr` a scalar or (..., K), `inr` a scalar or (..., M).
    `inr=inf` is P8, and `inr=0` confines x to the radar's null space.
    """

    inr: Any

    def __init__(
        self, link: Link, symbols: ArrayLike, *, order: int, sinr: ArrayLike, inr: ArrayLike = math.inf
    ) -> None:
        self._store(link, symbols=symbols, order=order, sinr=sinr, inr=inr)


class CIInterferenceMin(CIProblem):
    """P4: minimise ‖Gᵀx‖² under the CI user constraints and ‖x‖² ≤ budget, a scalar or (...).

    Among several minimisers, `solve` returns the one of least power.
    """

    objective = "interference"
    budget: Any

    def __init__(self, link: Link, symbols: ArrayLike, *, order: int, sinr: ArrayLike, budget: ArrayLike) -> None:
        self._store(link, symbols=symbols, order=order, sinr=sinr, budget=budget)


class CIRobustPowerMin(CIProblem):
    """P12 and P13: `CIPowerMin` for every channel within `errors` of the link's.

    A user's constraint gains δ_h‖x‖ on its right, and ‖f_i‖ grows by δ_f. The radar's becomes

        bound="exact"    |g_mᵀx| + δ_g‖x‖ ≤ ρ_m, the true worst case
        bound="paper"    |g_mᵀx|² + (2δ_g² + 4δ_g‖g_m‖)‖x‖² ≤ ρ_m², which is (64): safe but loose
    """

    inr: Any
    errors: ErrorBounds
    bound: str

    def __init__(
        self,
        link: Link,
        symbols: ArrayLike,
        *,
        order: int,
        sinr: ArrayLike,
        inr: ArrayLike = math.inf,
        errors: ErrorBounds,
        bound: str = "exact",
    ) -> None:
        if not isinstance(bound, str) or bound not in ("exact", "paper"):
            raise InputError(f'bound: got {bound!r}, expected "exact" or "paper"')
        self._store(link, symbols=symbols, order=order, sinr=sinr, inr=inr, errors=errors, bound=bound)


class SDRPowerMin(Problem):
    """P0: minimise Σ‖t_k‖² under the SDR user and radar constraints."""

    inr: Any

    def __init__(self, link: Link, *, sinr: ArrayLike, inr: ArrayLike = math.inf) -> None:
        self._store(link, sinr=sinr, inr=inr)


class SDRInterferenceMin(Problem):
    """P1: minimise Σ‖Gᵀt_k‖² under the SDR user constraints and Σ‖t_k‖² ≤ budget, a scalar or (...).

    Among several minimisers, `solve` returns the one of least power.
    """

    objective = "interference"
    budget: Any

    def __init__(self, link: Link, *, sinr: ArrayLike, budget: ArrayLike) -> None:
        self._store(link, sinr=sinr, budget=budget)


class SDRRobustPowerMin(Problem):
    """P10 and P11: `SDRPowerMin` for every channel within `errors` of the link's.

    Each SINR target holds in the exact worst case. The radar's constraint is the safe bound (57):

        Σ_k |g_mᵀt_k|² + (2δ_g‖g_m‖ + δ_g²) Σ_k ‖t_k‖² ≤ ρ_m²
    """

    default_tol = 1e-4
    inr: Any
    errors: ErrorBounds

    def __init__(self, link: Link, *, sinr: ArrayLike, inr: ArrayLike = math.inf, errors: ErrorBounds) -> None:
        self._store(link, sinr=sinr, inr=inr, errors=errors)
