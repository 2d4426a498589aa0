"""A strategy for every problem that `prove` covers, with any constellation and with peak limits."""

import math

import numpy as np
from hypothesis import note
from hypothesis import strategies as st

import cicore
from verification.strategies import FAMILIES, KINDS, problems, source

PROVABLE = tuple(kind for kind in KINDS if not kind.semidefinite)
RINGS = np.concatenate([cicore.constellation(4, math.pi / 4), 2.6 * cicore.constellation(12)])
CONSTELLATIONS = (cicore.qam(16), cicore.qam(64) * np.exp(0.3j), np.array([-3, -1, 1, 3]) * np.exp(2j), RINGS)


@st.composite
def provable(draw, kind, families=FAMILIES):
    kind = draw(st.sampled_from(kind)) if isinstance(kind, tuple) else kind
    if not kind.symbol_level:
        return draw(problems(kind, families))
    model = cicore.CIInterferenceMin if kind.objective == "interference" else cicore.CIPowerMin
    given = draw(problems(cicore.CIRobustPowerMin if "errors" in kind.fields else model, families)).arguments
    link = given.pop("link")
    gains = np.linalg.norm(link.H, axis=0) ** 2
    scale = (given["sinr"] * link.user_noise / np.where(gains > 0, gains, 1.0)).max()
    given = {"budget": scale * draw(st.sampled_from([10.0, 1e3, 0.5]))} | given
    if draw(st.booleans()):
        points = draw(st.sampled_from(CONSTELLATIONS))
        symbols = [draw(st.sampled_from(points.tolist())) for _ in range(link.K)]
        given |= {"order": None, "constellation": points, "symbols": symbols}
        if "errors" in given:
            given["errors"] = cicore.ErrorBounds(0.0, given["errors"].g, given["errors"].f)
    given["peak"] = scale * draw(st.sampled_from([math.inf, 1.0, 0.3, 10.0, math.inf]))
    problem = kind(link, **{name: value for name, value in given.items() if name in kind.fields})
    note(source(problem))
    return problem
