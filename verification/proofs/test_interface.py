"""What `prove` returns, prints and refuses."""

import math
import sys
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cicore
from verification.oracles import lagrangian
from verification.oracles.members import members
from verification.plugins.extras import needs

LINK = cicore.rayleigh(4, 2, 1, seed=0)
PROBLEM = cicore.CIPowerMin(LINK, [1, 1j], order=4, sinr=10.0, inr=1.0)


def test_a_batch_is_proved_member_by_member_and_keeps_its_shape():
    flint, seen = needs("flint"), []
    symbols, before = cicore.random_symbols(4, (3, 2), seed=0), flint.ctx.prec
    batch = PROBLEM.replace(link=cicore.rayleigh(4, 2, 1, (2, 1), seed=0), symbols=symbols)
    proof = cicore.prove(batch, progress=lambda *counts: seen.append(counts))
    assert proof.lower.shape == proof.upper.shape == proof.infeasible.shape == proof.width.shape == (2, 3)
    for index in np.ndindex(2, 3):
        assert proof.upper[index] == pytest.approx(cicore.solve(batch[index]).value, rel=1e-6)
    assert repr(proof).startswith("Proof(batch_shape=(2, 3): 6 enclosed to ")
    assert seen[-1] == (6, 6)
    assert flint.ctx.prec == before
    assert cicore.prove(batch[:0]).lower.shape == (0, 3)


def test_progress_may_be_a_bar(capsys):
    needs("flint")
    cicore.prove(PROBLEM.replace(sinr=[[1.0], [2.0]]), progress=True)
    assert capsys.readouterr().err.endswith("] 2 of 2\n")


@pytest.mark.parametrize(
    ("lower", "upper", "shown"),
    [
        (27.80271, 27.80274, "is 27.8027, to 6 digits"),
        (9.9999999, 10.0000001, "is 10.00000, to 7 digits"),
        (1.23456, 5.43211, "is between 1.234 and 5.433"),
        (0.0, 1.00001e-25, "is between 0 and 1.001e-25"),
        (0.0, 0.0, "is exactly 0"),
        (2.99999, math.inf, "is at least 2.999, and no upper bound is proved"),
    ],
)
def test_only_the_digits_that_are_certain_are_shown(lower, upper, shown):
    assert repr(cicore.Proof(PROBLEM, lower, upper, False, 0.0)) == f"Proof(the least power {shown})"


@pytest.mark.parametrize(
    ("lower", "upper", "infeasible", "shown"),
    [
        (math.inf, math.inf, True, "infeasible"),
        (1e20, math.inf, True, "infeasible below the ceiling on the power"),
        ([math.inf, 1.0], [math.inf, math.inf], [True, False], "batch_shape=(2,): 1 infeasible, 1 left open"),
        ([], [], [], "batch_shape=(0,): empty"),
    ],
)
def test_a_proof_that_encloses_nothing_says_why(lower, upper, infeasible, shown):
    fields = (np.array(field)[()] for field in (lower, upper, infeasible))
    assert repr(cicore.Proof(PROBLEM, *fields, 0.0)) == f"Proof({shown})"


@pytest.mark.parametrize(
    "problem",
    [
        cicore.CISinrMax(LINK, [1, 1j], order=4, sinr=[4.0, 9.0], budget=1e3),
        cicore.CISinrMax(LINK, [1, 1j], order=4, sinr=[4.0, 9.0], budget=1e-3),
        cicore.CILeastSquares(LINK, [1, 1j], order=4, sinr=10.0, target=30.0),
        cicore.CILeastSquares(LINK, [1, 1j], order=4, sinr=10.0, target=0.0, A=3 * np.eye(4)),
    ],
)
def test_a_width_has_the_floor_that_a_gap_has(problem):
    needs("flint")
    assert cicore.prove(problem).floor == pytest.approx(lagrangian.floor(*members(problem)), rel=1e-12, abs=0)


@given(st.integers(1, 10**30), st.integers(1, 10**30), st.sampled_from([0, -330, -310, 300, 330]))
def test_a_ball_is_rounded_outward(top, bottom, exponent):
    flint = needs("flint")
    from cicore.proofs.balls import above, below

    exact = Fraction(top, bottom) * Fraction(10) ** exponent
    with flint.ctx.workprec(200):
        ball = flint.arb(exact.numerator) / exact.denominator
        low, high = below(ball), above(ball)
    assert low <= exact <= high
    assert high <= math.nextafter(math.nextafter(low, math.inf), math.inf)


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (cicore.SDRRobustPowerMin(LINK, sinr=1.0, errors=cicore.ErrorBounds(0.01)), r"P11\), which prove does not"),
        (PROBLEM.program(), "got a Program, which prove does not cover"),
        (PROBLEM.replace(subject_to=[cicore.Equal(np.ones((1024, 4)), 0)]), "1,025 constraints and rows"),
        (cicore.CISinrMax(LINK, np.ones((4097, 2)), order=4, budget=1.0, block=True), "a frame of 4,097"),
        (cicore.CIPowerMin, "expected a problem such as"),
        (cicore.SDRPowerMin(cicore.Link(np.ones((513, 1))), sinr=1.0), "N = 513.*limits of 512"),
    ],
)
def test_what_cannot_be_proved_is_refused_with_the_reason(problem, words):
    with pytest.raises(cicore.InputError, match=words):
        cicore.prove(problem)


def test_an_argument_or_a_subclass_that_is_not_known_is_refused_by_name(monkeypatch):
    class Tighter(cicore.CIPowerMin):
        pass

    class Ellipse(cicore.Ball):
        pass

    with pytest.raises(cicore.InputError, match="got Ellipse, which prove does not cover"):
        cicore.prove(PROBLEM.replace(subject_to=[Ellipse(1.0)]))
    with pytest.raises(cicore.InputError, match="got Tighter, which prove does not cover"):
        cicore.prove(Tighter(**PROBLEM.arguments))
    monkeypatch.setattr(cicore.CIPowerMin, "arguments", PROBLEM.arguments | {"sidelobes": 0.1})
    with pytest.raises(cicore.InputError, match="got sidelobes, which prove does not cover"):
        cicore.prove(PROBLEM)


def test_without_the_extra_the_install_command_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "flint", None)
    with pytest.raises(cicore.MissingExtraError, match=r"^prove needs .*\[prove\]"):
        cicore.prove(PROBLEM)
