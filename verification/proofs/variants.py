"""A strategy for every problem that `prove` covers, with any constellation and any options."""

import math

import numpy as np
from hypothesis import strategies as st

import cicore
from verification.options import EVERY, varied
from verification.strategies import FAMILIES, KINDS, problems

PROVABLE = EVERY
RINGS = np.concatenate([cicore.constellation(4, math.pi / 4), 2.6 * cicore.constellation(12)])
CONSTELLATIONS = (cicore.qam(16), cicore.qam(64) * np.exp(0.3j), np.array([-3, -1, 1, 3]) * np.exp(2j), RINGS)


@st.composite
def provable(draw, kind, families=FAMILIES, using=""):
    """`varied` has more options, and `problems` has more constellations and tighter limits."""
    kind = draw(st.sampled_from(kind)) if isinstance(kind, tuple) else kind
    if kind in KINDS and not using and draw(st.integers(0, 2)) == 2:
        return draw(problems(kind, families, any_points=True, peaks=kind.symbol_level))
    return draw(varied(kind, families, using=using))
