"""Multipliers that no solver returned."""

import numpy as np
from hypothesis import strategies as st

import cicore
from verification.strategies import gaussian


def forged(dual, rng, noise, size=1.0):
    """Multipliers at any distance from true ones, of any size and sign."""

    def disturbed(part):
        change = gaussian(rng, *part.shape) * noise * (np.abs(part).max(initial=0.0) or 1.0)
        return size * (part + (change if np.iscomplexobj(part) else change.real))

    return cicore.Dual(**{name: disturbed(part) for name, part in dual.parts().items()})


def one_entry_at_a_time(dual, rng):
    """A batch of multipliers, each of which differs from the true ones in one entry, upward or downward.

    Noise on every entry weakens a bound by more than any one wrong term could strengthen it. Here nothing hides a
    multiplier that is accepted with the wrong sign, or one whose cost is left out.
    """
    parts = dual.parts()
    largest = max(np.abs(part).max(initial=0.0) for part in parts.values()) or 1.0
    forgeries = []
    for name, part in parts.items():
        for index in np.ndindex(part.shape):
            binds = abs(part[index]) > 1e-4 * largest
            step = rng.choice([1e-3, 0.03]) * (part[index] if binds else largest)
            for sign in (1, -1):
                forgeries.append(parts | {name: part.copy()})
                forgeries[-1][name][index] += sign * step
    return {name: np.array([forgery[name] for forgery in forgeries]) for name in parts}


NOISES = st.sampled_from([0.01, 1e-9, 1e-4, 0.3, 30.0])
