"""Constellations for the properties, built without cicore. None is scaled, since a problem takes any scale."""

import math

import numpy as np
from hypothesis import strategies as st


def grid(columns, rows):
    return (np.arange(1 - columns, columns, 2)[:, None] + 1j * np.arange(1 - rows, rows, 2)).ravel()


def ring(count, radius=1.0, offset=0.0):
    return radius * np.exp(1j * (2 * math.pi * np.arange(count) / count + offset))


NAMED = {
    "16QAM": grid(4, 4),
    "4PAM": grid(4, 1),
    "8QAM": grid(4, 2),
    "64QAM": grid(8, 8),
    "32QAM": np.array([d for d in grid(6, 6) if abs(d) < 7]),
    "16APSK": np.concatenate([ring(4, 1.0, math.pi / 4), ring(12, 2.7, math.pi / 12)]),
    "8PSK": ring(8),
    "on-off": np.array([0j, 1]),
    "hexagon and centre": np.append(ring(6), 0),
    "off the origin": grid(2, 2) + 3,
}


def scaled(points):
    """To a mean power of 1."""
    return points / math.sqrt(np.mean(np.abs(points) ** 2))


@st.composite
def constellations(draw):
    """A named constellation or some Gaussian integers, at any angle and scale, and in any order."""
    whole = st.builds(complex, st.integers(-3, 3), st.integers(-3, 3))
    name = draw(st.sampled_from([*NAMED, None, None]))
    points = NAMED[name] if name else np.array(draw(st.lists(whole, min_size=2, max_size=8, unique=True)))
    turn = draw(st.sampled_from([1, 1, 1j, np.exp(0.3j), 1e-4 * np.exp(0.25j * math.pi), -250.0]))
    return turn * points[:: draw(st.sampled_from([1, -1]))]
