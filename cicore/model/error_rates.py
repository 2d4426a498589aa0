"""The users' symbol and bit error rates in Gaussian noise, computed exactly."""

from __future__ import annotations

from numpy.typing import ArrayLike

from cicore.arrays import Array
from cicore.model import bit_errors, symbol_errors
from cicore.model.link import Link
from cicore.model.reception import PSKReception, reception


def symbol_error_rate(
    link: Link,
    symbols: ArrayLike,
    x: ArrayLike,
    *,
    order: ArrayLike | None = None,
    constellation: ArrayLike | None = None,
    gain: ArrayLike | None = None,
) -> Array:
    """The probability that each user decides on a wrong symbol. It is computed exactly, and not simulated.

    User i hears h_iᵀx in Gaussian noise of power `link.effective_noise`, so the radar's signal counts as noise.
    It divides by its gain, and picks the nearest point.

    Args:
        link, symbols, order, constellation: as for `CIPowerMin`.
        x: the transmitted vector (..., N). Beamformers send `(beamformers @ symbols[..., None])[..., 0]`.
        gain: what each user expects a point to be multiplied by, a scalar or (..., K). For a CI design it is the
            threshold τ_i = √(Γ·effective_noise), and for beamformers it is h_iᵀt_i. PSK uses only its phase. Without
            it, users expect the points as they are given. If those lack a mean power of 1, the gain multiplies them
            as given (as beamformers send them) where the noiseless symbols clearly arrive so, and otherwise scaled
            to a mean power of 1 (as a CI design sends them).

    Returns:
        The probabilities (..., K). They are NaN where x is.

    Raises:
        InputError: for a bad argument, or if there is no `gain` and QAM arrives at a scale that would mislead.

    >>> import cicore
    >>> print(cicore.symbol_error_rate(cicore.Link([[1.0]]), [1], [2.0], order=2).round(5))
    [0.00234]
    """
    found = reception(link, symbols, x, order, constellation, gain)
    return symbol_errors.of_psk(found) if isinstance(found, PSKReception) else symbol_errors.of_points(found)


def bit_error_rate(
    link: Link,
    symbols: ArrayLike,
    x: ArrayLike,
    *,
    order: ArrayLike | None = None,
    constellation: ArrayLike | None = None,
    gain: ArrayLike | None = None,
) -> Array:
    """The probability that a bit of each user's symbol is wrong, with Gray labels. It is exact, and not simulated.

    The k-th point has the label k XOR (k >> 1). PSK counts k counterclockwise, from the first point at or after the
    phase 0. Square QAM labels each of its two axes so.

    Args:
        link, symbols, x, order, constellation, gain: as for `symbol_error_rate`. The points must be PSK or square
            QAM, and their number a power of two.

    Returns:
        The probabilities (..., K), each the mean over the symbol's bits. They are NaN where x is.

    >>> import cicore
    >>> print(cicore.bit_error_rate(cicore.Link([[1.0]]), [1], [2.0], order=4).round(5))
    [0.02275]
    """
    found = reception(link, symbols, x, order, constellation, gain)
    return bit_errors.of_psk(found) if isinstance(found, PSKReception) else bit_errors.of_points(found)
