"""Bad options get an `InputError` that names the argument and the cause."""

import math

import numpy as np
import pytest

import cicore
from cicore import Ball, Equal, HalfSpace

LINK, FRAME, ERRORS = cicore.rayleigh(4, 2, 1, seed=0), [[1, 1j], [-1, 1], [1j, 1j]], cicore.ErrorBounds(0.01)
ROW, WIDE = np.ones(4), np.ones((2, 4))


def ci(kind=cicore.CIPowerMin, symbols=(1, 1j), **given):
    return kind(LINK, symbols, **{"order": 4, "sinr": 10.0} | given)


def sdr(kind=cicore.SDRPowerMin, **given):
    return kind(LINK, sinr=10.0, **given)


def squares(**given):
    return ci(cicore.CILeastSquares, **given)


REFUSED = {
    "radius: got -1": lambda: Ball(-1.0),
    "radius: got nan": lambda: Ball(math.nan),
    "radius: .*(complex|real)": lambda: Ball(1j),
    "center: .*nan": lambda: Ball(1.0, [math.nan] * 4),
    "A: .*inf": lambda: Ball(1.0, A=WIDE * math.inf),
    "center: .*each row of A": lambda: Ball(1.0, ROW, WIDE),
    "a: .*nan": lambda: HalfSpace(ROW * math.nan, 1.0),
    "b: .*(complex|real)": lambda: HalfSpace(ROW, 1j),
    "b: .*inf": lambda: HalfSpace(ROW, math.inf),
    "b: .*each row of A": lambda: Equal(WIDE, [1, 2, 3]),
    r"A: got shape \(0, 4\)": lambda: Equal(np.ones((0, 4)), 0),
    r"subject_to\[0\].center: .*each transmit antenna": lambda: ci(subject_to=[Ball(1.0, [1, 2, 3])]),
    r"subject_to\[1\].A: .*transposed": lambda: ci(subject_to=[Ball(1.0), Equal(WIDE.T, 0)]),
    r"subject_to\[0\].a: .*N = 4": lambda: ci(subject_to=[HalfSpace([1, 2], 0)]),
    r"subject_to\[0\]: got float": lambda: ci(subject_to=[1.0]),
    r"subject_to\[0\].radius": lambda: ci(symbols=FRAME, subject_to=[Ball([1.0, 2.0])]),
    "Ball off the origin": lambda: sdr(subject_to=[Ball(1.0, ROW)]),
    "got HalfSpace, expected a Ball": lambda: sdr(subject_to=[HalfSpace(ROW, 0)]),
    "got Equal, expected a Ball": lambda: sdr(cicore.SDRSinrMax, budget=1.0, subject_to=[Equal(WIDE, 0)]),
    "peak: SDRRobustPowerMin": lambda: sdr(cicore.SDRRobustPowerMin, errors=ERRORS, peak=1.0),
    "subject_to: SDRRobustPowerMin": lambda: sdr(cicore.SDRRobustPowerMin, errors=ERRORS, subject_to=[Ball(1.0)]),
    "strict: SDRPowerMin": lambda: sdr(strict=True),
    "strict: got a constellation": lambda: ci(order=None, constellation=[1, 1j, -1, -2j], strict=True),
    "strict: got errors.h": lambda: ci(cicore.CIRobustPowerMin, errors=ERRORS, strict=True),
    "strict: got 'no'": lambda: ci(strict="no"),
    "order: .*K = 2": lambda: ci(order=[4, 4, 2]),
    "order: .*1": lambda: ci(order=[4, 1]),
    "order: .*2.5": lambda: ci(order=[4, 2.5]),
    "block: CIPowerMin": lambda: ci(symbols=FRAME, block=True),
    "block: .*frame": lambda: ci(cicore.CISinrMax, budget=1.0, block=True),
    "budget: .*along the frame": lambda: ci(cicore.CISinrMax, FRAME, budget=[1.0, 2.0, 3.0], block=True),
    "budget: got inf.*limit the power": lambda: sdr(cicore.SDRSinrMax),
    "budget: got inf.*Ball": lambda: ci(cicore.CISinrMax, subject_to=[Ball(1.0, A=WIDE)]),
    "budget: got inf.*peak at every antenna": lambda: ci(cicore.CISinrMax, peak=[1, 1, 1, math.inf]),
    "budget: got inf.*dependent columns": lambda: squares(target=[1, 2], A=WIDE),
    "target: .*nan": lambda: squares(target=ROW * math.nan),
    "target: .*each transmit antenna": lambda: squares(target=[1, 2]),
    "A: .*transposed": lambda: squares(target=[1, 2], A=WIDE.T, budget=1.0),
    "P11.*no Program": lambda: sdr(cicore.SDRRobustPowerMin, errors=ERRORS).program(),
}


@pytest.mark.parametrize("words", REFUSED)
def test_bad_options_are_refused_with_their_cause(words):
    with pytest.raises(cicore.InputError, match=words):
        REFUSED[words]()
