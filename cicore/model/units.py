"""Decibels. Everything else in cicore is linear, and a power of 1 is 1 mW."""

import numpy as np
from numpy.typing import ArrayLike

from cicore.arrays import Real, numeric, refuse


def from_db(value_db: ArrayLike) -> Real:
    """10^(value_db / 10). Gives mW from dBm; -inf gives 0 and inf gives inf.

    Args:
        value_db: a number or an array.

    Returns:
        The linear values, in the same shape.

    >>> import cicore
    >>> print(cicore.from_db([0, 20]))
    [  1. 100.]
    """
    with np.errstate(over="ignore"):
        return 10.0 ** (numeric("value_db", value_db, float) / 10.0)


def to_db(value: ArrayLike) -> Real:
    """10 log10(value). Gives dBm from mW; 0 gives -inf, and NaN stays NaN.

    Args:
        value: a power or a ratio of powers, or an array of them.

    Returns:
        The decibels, in the same shape.

    >>> import cicore
    >>> print(cicore.to_db(100))
    20.0
    """
    array = numeric("value", value, float)
    if (array < 0).any():
        raise refuse("value", array, array < 0, "a power or a power ratio of 0 or more")
    with np.errstate(divide="ignore"):
        return 10.0 * np.log10(array)


from_dbm = from_db
to_dbm = to_db
