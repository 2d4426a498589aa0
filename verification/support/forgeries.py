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


NOISES = st.sampled_from([0.01, 1e-9, 1e-4, 0.3, 30.0])
