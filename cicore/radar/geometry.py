"""The radar's array: antenna positions and the steering vectors of (5)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from cicore.arrays import Array, integer, numeric, positive, refuse
from cicore.errors import InputError
from cicore.model.link import MAX_M

EPS = float(np.finfo(float).eps)


def uniform_line(M: int, spacing: float = 0.5) -> Array:
    """A uniform line of antennas, whose broadside is θ = 0.

    Args:
        M: how many antennas.
        spacing: the distance between neighbours, in wavelengths.

    Returns:
        Positions (M, 2), in wavelengths.

    Raises:
        InputError: for a bad argument.

    >>> from cicore import radar
    >>> radar.uniform_line(3).tolist()
    [[0.0, 0.0], [0.5, 0.0], [1.0, 0.0]]
    """
    step = positive("spacing", spacing)
    if step.ndim:
        raise InputError(f"spacing: got shape {step.shape}, expected one number of wavelengths")
    return np.outer(np.arange(integer("M", M, 1, MAX_M)), [float(step), 0.0])


def steering_vector(theta: ArrayLike, positions: ArrayLike) -> Array:
    """a_i(θ) = exp(−2πj (x_i sin θ + y_i cos θ)), so that (5) is A = a aᵀ.

    Args:
        theta: the angle in radians, (...).
        positions: (M, 2) in wavelengths, or (M,) for a line along x.

    Returns:
        a(θ), (..., M).

    Raises:
        InputError: for a bad argument.

    >>> import numpy as np
    >>> from cicore import radar
    >>> print(np.angle(radar.steering_vector(np.pi / 6, [0.5, 0.25]), deg=True).round())
    [-90. -45.]
    """
    return steer(check_angle("theta", theta), check_positions(positions))


def steering_derivative(theta: ArrayLike, positions: ArrayLike) -> Array:
    """ȧ = ∂a/∂θ, so that Ȧ = ȧ aᵀ + a ȧᵀ.

    Args:
        theta, positions: as for `steering_vector`.

    Returns:
        ȧ(θ), (..., M).

    Raises:
        InputError: for a bad argument.

    >>> from cicore import radar
    >>> print(radar.steering_derivative(0.0, [0.5, 1.0]).imag.round(2))
    [-3.14 -6.28]
    """
    angle, places = check_angle("theta", theta), check_positions(positions)
    return 1j * phase_rate(angle, places) * steer(angle, places)


def check_angle(name: str, value: ArrayLike) -> Array:
    angle = numeric(name, value, float)
    bad = ~(np.abs(angle) <= 2 * math.pi + 1e-6)
    if bad.any():
        raise refuse(name, angle, bad, "radians from −2π to 2π (numpy.radians converts degrees)")
    return angle


def check_positions(positions: ArrayLike | None, M: int | None = None) -> Array:
    """Positions as (M, 2). None stands for M antennas half a wavelength apart."""
    if positions is None and M is not None:
        return uniform_line(M)
    places = numeric("positions", positions, float)  # type: ignore[arg-type]
    shaped = places.ndim == 1 or (places.ndim == 2 and places.shape[1] == 2)
    if not shaped or not 1 <= len(places) <= MAX_M or M not in (None, len(places)):
        count = f"M from 1 to the limit of {MAX_M}" if M is None else f"M = {M}"
        raise InputError(
            f"positions: got shape {places.shape}, expected (M, 2) or (M,) in wavelengths with {count}"
            ", such as cicore.radar.uniform_line(M)"
        )
    bad = ~(np.abs(places) <= 1e9)
    if bad.any():
        raise refuse("positions", places, bad, "finite numbers of wavelengths, up to 1e9")
    return np.outer(places, [1.0, 0.0]) if places.ndim == 1 else places


def centred(positions: Array) -> Array:
    """The same array about its centroid. That changes only the phase of the path gain."""
    shifted: Array = positions - positions.mean(axis=0)
    return shifted


def phase(theta: Array, positions: Array) -> Array:
    """The phase of each a_i(θ), (..., M). Its second derivative is its own negative."""
    x, y = -2 * math.pi * positions.T
    angle: Array = np.sin(theta)[..., None] * x + np.cos(theta)[..., None] * y
    return angle


def phase_rate(theta: Array, positions: Array) -> Array:
    """The derivative of `phase` by θ."""
    x, y = -2 * math.pi * positions.T
    rate: Array = np.cos(theta)[..., None] * x - np.sin(theta)[..., None] * y
    return rate


def steer(theta: Array, positions: Array) -> Array:
    return np.exp(1j * phase(theta, positions))


def steer_with_derivatives(theta: Array, positions: Array) -> Array:
    """a, ȧ and ä as the rows of (..., 3, M)."""
    angle, rate = phase(theta, positions), phase_rate(theta, positions)
    a = np.exp(1j * angle)
    return np.stack([a, 1j * rate * a, (-1j * angle - rate**2) * a], axis=-2)
