"""The channels and noise levels of one base station, its users and the radar."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cicore.arrays import (
    Array,
    Frozen,
    Real,
    Seed,
    Shape,
    as_array,
    batch_axes,
    column_power,
    common_batch,
    finite_complex,
    flag,
    generator,
    integer,
    leading_axes,
    pick,
    positive,
    remembered,
)
from cicore.errors import InputError, InputWarning
from cicore.model.precision import DOUBLE, denoised, denoised_pair, epsilon

MAX_N = 4096
MAX_K = 256
MAX_M = 256
_TRAILING_AXES = {"H": 2, "G": 2, "F": 2, "radar_power": 0, "user_noise": 1, "radar_noise": 0}
_RANGES = {"N": (1, MAX_N), "K": (1, MAX_K), "M": (0, MAX_M)}


def _fit(name: str, shape: Shape, axes: str, known: dict[str, int]) -> None:
    """Check that a channel is (..., axes[0], axes[1]) with sizes that agree with `known`, and add its sizes to that."""
    sizes = dict(zip(axes, shape[-2:], strict=False))
    if len(shape) < 2 or any(known.get(axis, size) != size for axis, size in sizes.items()):
        raise InputError(_misfit(name, shape, axes, known))
    for axis, size in sizes.items():
        low, high = _RANGES[axis]
        if not low <= size <= high:
            raise InputError(
                f"{name}: got shape {shape}, so {axis} = {size}; expected (..., {axes[0]}, {axes[1]}) "
                f"with {axis} from {low} to the limit of {high}, and any batch axes first"
            )
    known.update(sizes)


def _misfit(name: str, shape: Shape, axes: str, known: dict[str, int]) -> str:
    """The message for a channel whose shape does not fit, with the likeliest cause."""
    message = f"{name}: got shape {shape}, expected (..., {axes[0]}, {axes[1]})"
    fixed = " and ".join(f"{axis} = {known[axis]}" for axis in axes if axis in known)
    if fixed:
        message += f" with {fixed}"
    if len(shape) < 2:
        return f"{message}; a single user or antenna still needs its axis of length 1"
    rows, columns = shape[-2:]
    if name == "G" and rows == known["K"]:
        other_cause = ". Or else G is transposed" if columns == known["N"] else ""
        return (
            f"H and G: got (N, K) = ({known['N']}, {known['K']}) and (N, M) = {(rows, columns)}, expected the same N; "
            f"H looks transposed, so try H.swapaxes(-1, -2){other_cause}"
        )
    if known.get(axes[0], columns) == columns and known.get(axes[1], rows) == rows:
        return f"{message}; it looks transposed, so try {name}.swapaxes(-1, -2)"
    if known["K"] in (rows, columns):
        return f"{message}; check that H is (..., N, K) and not transposed"
    return message


@remembered
def _sizes(H: Shape, G: Shape | None, F: Shape | None) -> tuple[int, int, int, Shape]:
    """N, K, the number M of antennas that hear the base station, and the batch, for channels of these shapes."""
    known: dict[str, int] = {}
    batches = {}
    for name, shape, axes in (("H", H, "NK"), ("G", G, "NM"), ("F", F, "MK")):
        if shape is not None:
            _fit(name, shape, axes, known)
            batches[name] = shape[:-2]
    return known["N"], known["K"], 0 if G is None else known["M"], common_batch(**batches)


def _channel(name: str, value: ArrayLike) -> tuple[Array, float]:
    """In double precision, with the precision in which it came."""
    array = value if type(value) is np.ndarray else as_array(name, value)
    return finite_complex(name, array), epsilon(array)


def _denoised(H: Array, G: Array | None, H_eps: float, G_eps: float) -> tuple[Array, Array | None]:
    moved = (denoised(H, H_eps), None) if G is None else denoised_pair(H, G, H_eps, G_eps)
    if names := [name for name, new, old in zip("HG", moved, (H, G), strict=True) if new is not old]:
        warnings.warn(
            f"{' and '.join(names)}: some channels came in less than double precision, and are of low rank to within "
            "its rounding. They were moved to that rank, and all results are for the moved channels. "
            "Pass denoise=False to keep the numbers as they are",
            InputWarning,
            stacklevel=3,
        )
    return moved


@dataclass(init=False, repr=False, eq=False)
class Link(Frozen):
    """The model of (1) and (4): user i hears h_iᵀx and radar antenna m hears g_mᵀx, with no conjugate.

    Args:
        H: (..., N, K), from the base station's N antennas to the K users.
        G: (..., N, M), from the base station to the radar's M antennas. None if no radar listens.
        F: (..., M, K), from the radar to the users. None if the users do not hear it.
        radar_power: P_R, a scalar or (...).
        user_noise: σ_C², a scalar or (..., K).
        radar_noise: σ_R², a scalar or (...).
        denoise: whether to restore the rank of channels that come in single precision. Rounding gives a
            line-of-sight G full rank, and a null would pay for nulling that noise too.

    Leading axes broadcast to `batch_shape`. Arrays of up to 32 MiB are copied. Larger complex128 ones are
    viewed instead, so leave those unchanged for as long as the link is in use.

    Raises:
        InputError: for shapes that do not agree, or numbers that are not finite.

    Warns:
        InputWarning: if `denoise` moves a channel. `H` and `G` then read back as moved.

    >>> import cicore
    >>> cicore.Link([[1, 2], [3, 4], [5, 6]], G=[[1], [0], [1j]])
    Link(N=3, K=2, M=1)
    """

    H: Array
    G: Array | None
    F: Array | None
    radar_power: Real
    user_noise: Real
    radar_noise: Real
    N: int = field(init=False)
    K: int = field(init=False)
    M: int = field(init=False)
    batch_shape: Shape = field(init=False)

    def __init__(
        self,
        H: ArrayLike,
        G: ArrayLike | None = None,
        F: ArrayLike | None = None,
        radar_power: ArrayLike = 1.0,
        user_noise: ArrayLike = 1.0,
        radar_noise: ArrayLike = 1.0,
        *,
        denoise: bool = True,
    ) -> None:
        H, H_eps = _channel("H", H)
        G, G_eps = (None, DOUBLE) if G is None else _channel("G", G)
        F = None if F is None else finite_complex("F", F)
        N, K, M, batch = _sizes(H.shape, None if G is None else G.shape, None if F is None else F.shape)
        if flag("denoise", denoise) and (H_eps > DOUBLE or G_eps > DOUBLE):
            H, G = _denoised(H, G, H_eps, G_eps)
        radar_power = positive("radar_power", radar_power, zero=True)
        user_noise = positive("user_noise", user_noise)
        radar_noise = positive("radar_noise", radar_noise)
        if radar_power.ndim or user_noise.ndim or radar_noise.ndim:
            channels = {name: part.shape[:-2] for name, part in zip("HGF", (H, G, F), strict=True) if part is not None}
            batch = common_batch(
                **channels,
                radar_power=radar_power.shape,
                user_noise=leading_axes("user_noise", user_noise, "K", K),
                radar_noise=radar_noise.shape,
            )
        object.__setattr__(self, "H", H)
        object.__setattr__(self, "G", G)
        object.__setattr__(self, "F", F)
        object.__setattr__(self, "radar_power", radar_power)
        object.__setattr__(self, "user_noise", user_noise)
        object.__setattr__(self, "radar_noise", radar_noise)
        object.__setattr__(self, "N", N)
        object.__setattr__(self, "K", K)
        object.__setattr__(self, "M", M)
        object.__setattr__(self, "batch_shape", batch)

    @property
    def effective_noise(self) -> Array:
        """σ_C² + P_R‖f_i‖²: all that user i hears but the base station. Shape (..., K)."""
        radar = np.zeros(self.K) if self.F is None else column_power(self.F)
        noise: Array = self.user_noise + self.radar_power[..., None] * radar
        return noise

    def replace(self, **changes: Any) -> Link:
        """The same link with some arguments changed."""
        return Link(**{name: getattr(self, name) for name in _TRAILING_AXES} | changes)

    def select(self, index: Any, batch_shape: Shape) -> Link:
        """The members at `index`, after broadcasting to `batch_shape`."""
        return self._picked(lambda value, core: pick(value, batch_shape, core, index))

    def _picked(self, rows: Callable[[Any, int], Array]) -> Link:
        given = {name: value for name in _TRAILING_AXES if (value := getattr(self, name)) is not None}
        return self.replace(**{name: rows(value, _TRAILING_AXES[name]) for name, value in given.items()})

    def _batched(self) -> Shape:
        if not self.batch_shape:
            raise TypeError("this Link has no batch axes to index")
        return self.batch_shape

    def __getitem__(self, index: Any) -> Link:
        return self.select(index, self._batched())

    def __len__(self) -> int:
        return self._batched()[0]

    def __bool__(self) -> bool:
        return True

    def __repr__(self) -> str:
        batch = f", batch_shape={self.batch_shape}" if self.batch_shape else ""
        return f"Link(N={self.N}, K={self.K}, M={self.M}{batch})"


@dataclass(init=False, repr=False, eq=False)
class ErrorBounds(Frozen):
    """The radii δ of the balls (53) that hold each channel's estimation error. They bound norms, not their squares.

    Args:
        h, f: for the columns of H and F, scalars or (..., K).
        g: for the columns of G, a scalar or (..., M).

    >>> import cicore
    >>> cicore.ErrorBounds(h=0.01)
    ErrorBounds(h=0.01, g=0.0, f=0.0)
    """

    h: Real
    g: Real
    f: Real

    def __init__(self, h: ArrayLike = 0.0, g: ArrayLike = 0.0, f: ArrayLike = 0.0) -> None:
        object.__setattr__(self, "h", positive("errors.h", h, zero=True))
        object.__setattr__(self, "g", positive("errors.g", g, zero=True))
        object.__setattr__(self, "f", positive("errors.f", f, zero=True))

    def _picked(self, rows: Callable[[Any, int], Array]) -> ErrorBounds:
        return ErrorBounds(rows(self.h, 1), rows(self.g, 1), rows(self.f, 1))

    def batches(self, link: Link) -> dict[str, Shape]:
        """Each radius's batch axes, once its last axis is known to fit the link."""
        if not (self.h.ndim or self.g.ndim or self.f.ndim):
            return {}
        return {
            "errors.h": leading_axes("errors.h", self.h, "K", link.K),
            "errors.g": leading_axes("errors.g", self.g, "M", link.M),
            "errors.f": leading_axes("errors.f", self.f, "K", link.K),
        }

    def __repr__(self) -> str:
        return f"ErrorBounds(h={self.h}, g={self.g}, f={self.f})"


NO_ERRORS = ErrorBounds()


def checked_link(link: object) -> Link:
    if not isinstance(link, Link):
        raise InputError(f"link: got {type(link).__name__}, expected a cicore.Link(H, G, F)")
    return link


def rayleigh(
    N: int,
    K: int,
    M: int = 0,
    batch: int | Shape = (),
    *,
    seed: Seed,
    radar_power: ArrayLike = 1.0,
    user_noise: ArrayLike = 1.0,
    radar_noise: ArrayLike = 1.0,
) -> Link:
    """A link whose H, G and F have independent CN(0, 1) entries, as in Section VII.

    Args:
        N, K, M: the numbers of transmit antennas, users and radar antennas. M = 0 means no radar.
        batch: how many links to draw, or their shape.
        seed: a whole number, or a NumPy `Generator`.
        radar_power, user_noise, radar_noise: as for `Link`.

    Returns:
        A `Link`.

    >>> import cicore
    >>> cicore.rayleigh(8, 4, 4, batch=100, seed=0)
    Link(N=8, K=4, M=4, batch_shape=(100,))
    """
    N, K, M = integer("N", N, 1, MAX_N), integer("K", K, 1, MAX_K), integer("M", M, 0, MAX_M)
    rng, axes = generator(seed), batch_axes("batch", batch)

    def draw(rows: int, columns: int) -> Array:
        parts = rng.normal(scale=0.5**0.5, size=(*axes, rows, 2 * columns))
        return parts.view(complex)

    H = draw(N, K)
    G = draw(N, M) if M else None
    F = draw(M, K) if M else None
    return Link(H, G, F, radar_power, user_noise, radar_noise)
