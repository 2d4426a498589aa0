"""A problem's other arguments, read from a file: their names, their units, and which axis is which."""

import numpy as np

from cicore.arrays import Array
from cicore.errors import InputError
from cicore.exchange.files import arrange

SETTINGS = {"sinr": "K", "inr": "M", "peak": "N", "user_noise": "K"}
SETTINGS |= dict.fromkeys(("budget", "radar_noise", "radar_power", "order", "constellation", "alphabet"), "")
"""The arguments that a file can give, each with the axes that it may have after the batch."""
POINTS = ("constellation", "alphabet")
UNITS = dict.fromkeys(("sinr", "inr"), "db")
UNITS |= dict.fromkeys(("budget", "peak", "user_noise", "radar_noise", "radar_power"), "dbm")
DECIBELS = {f"{name}_{unit}": name for name, unit in UNITS.items()}
"""The name under which each level is read in decibels, as its flag is."""


def linear(name: str, array: Array, *, decibels: bool) -> Array:
    """A level in linear units."""
    if array.dtype.kind == "c":
        return array  # for the problem to refuse
    if not decibels and (array < 0).any():
        raise InputError(f"{name}: got {array.min():g}, but it is linear; for decibels use --var {name}_{UNITS[name]}=")
    with np.errstate(over="ignore"):
        return 10 ** (array / 10) if decibels else array


def _points(name: str, array: Array, layout: str | None) -> Array:
    """A constellation's points, whose axis is P."""
    lengths = [n for n in array.shape if n != 1]
    if layout is None and len(lengths) == 2 and 2 in lengths and array.dtype.kind != "c":
        raise InputError(
            f"{name}: got {lengths[0]} x {lengths[1]} real numbers, expected a list of points. If these are "
            f"real and imaginary parts, pass --axes {name}={'PC' if lengths[1] == 2 else 'CP'}"
        )
    return (array if layout is None else arrange(name, array, layout, "P")).ravel()


def shaped(name: str, array: Array, layout: str | None, channels: dict[str, Array]) -> Array:
    """A scalar, one value a user or antenna, or one a channel, whichever the shape shows."""
    axis = SETTINGS[name]
    if name in POINTS:
        return _points(name, array, layout)
    if layout is not None and name != "order":
        return arrange(name, array, layout, axis)
    array = array.squeeze()
    if array.ndim == 0 or name == "order":  # the orders are the same for every channel
        return array
    batch = channels["H"].shape[:-2]
    lengths = dict(zip("NK", channels["H"].shape[-2:], strict=True))
    length = channels["G"].shape[-1] if axis == "M" and "G" in channels else lengths.get(axis, 0)
    shapes = {"B" * len(batch): batch}
    if axis:
        shapes |= {
            axis: (length,),
            "B" * len(batch) + axis: (*batch, length),
            axis + "B" * len(batch): (length, *batch),
        }
    fits = [letters for letters, shape in shapes.items() if shape == array.shape]
    if len(fits) != 1:
        flags = " or ".join(f"--axes {name}={letters}" for letters in fits)
        expected = ", ".join(str(shape) for shape in shapes.values() if shape)
        remedy = (
            f"which is ambiguous; pass {flags}" if fits else f"expected a scalar{' or ' if expected else ''}{expected}"
        )
        raise InputError(f"{name}: got shape {array.shape}, {remedy}")
    return arrange(name, array, fits[0], axis)
