"""Frames. With `block`, the last batch axis holds L symbol vectors x_l that make up one program.

Each x_l has constraints of its own. They share one t, the objective is the mean of theirs, and a budget limits their
mean power. The plain argument carries over. Each symbol has gain_l + t·slope_l ≤ D_l‖x_l‖ + q_l·s_l, and by
Cauchy–Schwarz the mean of a product is at most the product of the two root mean squares. So

    mean(gain) + t·mean(slope)  ≤  rms(D)·rms(‖x‖) + rms(q)·rms(s)

This is the plain inequality again, in which rms(‖x‖)² is the frame's power and rms(s)² its objective.

A budget is a group with `mean_power`. It says δ·rms(‖x‖) ≤ d, and so holds for no single symbol. It therefore takes no
multiplier, and enters the bound as the cap on rms(‖x‖). A program without `block` is a frame of one symbol.
"""

import numpy as np

from cicore.reference import residuals
from cicore.reference.arithmetic import Array, rms, share
from cicore.reference.bound import Inequality, Sums
from cicore.reference.program import Constraints, StandardForm, Weights
from cicore.reference.residuals import Point, Sides
from cicore.reference.sizes import Sizes, unit


def pooled(program: StandardForm, each: Inequality) -> Inequality:
    """A frame's inequality, from those of its symbols."""
    return Inequality(
        gain=program.over_frame(np.mean, each.gain),
        slope=program.over_frame(np.mean, each.slope),
        D=program.over_frame(rms, each.D),
        q=program.over_frame(rms, each.q),
    )


def for_each_symbol(program: StandardForm) -> tuple[Constraints, ...]:
    """The constraints that each symbol meets by itself: all but the budgets."""
    return tuple(group for group in program.constraints if not group.mean_power)


def budget_radius(program: StandardForm) -> Array:
    """The most that the budgets allow rms(‖x‖) to be, or inf."""
    radius = np.array(np.inf)
    for budget in (group for group in program.constraints if group.mean_power):
        allowed = np.where(budget.delta > 0, np.maximum(budget.d, 0.0) / budget.delta, np.inf)
        radius = np.minimum(radius, allowed.min(-1, initial=np.inf))
    return program.over_frame(np.min, radius)


def sides(budget: Constraints, point: Point) -> Sides:
    """δ·rms(‖x‖) and d."""
    return residuals.sides(budget, point._replace(length=point.mean_length))


def violations(budget: Constraints, at: Sides, sizes: Sizes) -> Array:
    """An excess of power, and not of amplitude: (left² − right²)/unit², in two factors that do not overflow."""
    return np.asarray(residuals.violations(budget, at, sizes) * share(at.left + np.abs(at.right), unit(budget, sizes)))


def sums(budget: Constraints, weights: Weights) -> Sums:
    """A budget has no part in them."""
    return Sums()
