"""`CIMseMin`, the one problem whose program has another unknown than its answer."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from cicore.arrays import Array, Real, Shape, common_batch, numeric
from cicore.errors import InputError
from cicore.model.constraints import Constraint, row_count
from cicore.model.dual import Dual, Layout
from cicore.model.link import Link
from cicore.model.multipliers import squared_error_layout
from cicore.model.problem import CIProblem, WithBudget, WithInr, every_member
from cicore.model.program import Program
from cicore.model.regions import RegionTable
from cicore.model.settings import checked_settings
from cicore.model.solvable import Rows, Run
from cicore.reference import squared_error
from cicore.reference.check import Verdict
from cicore.reference.formulations import Letters
from cicore.reference.program import StandardForm
from cicore.reference.tolerances import COLLINEAR


class CIMseMin(CIProblem, WithBudget, WithInr):
    """Minimise the users' mean squared error, within the budget and any other limits. It is always feasible.

    Every user multiplies what it hears by one gain β ≥ 0. The value of x is the least ‖β Hᵀx − s‖² + β²σ² over β and s,
    where σ² is the sum of the users' noise powers, and s_i is anywhere in the region of symbol i at a threshold of 1.
    This is known as CI-MMSE.

    Args:
        link, symbols, order, constellation, inr, peak: as for `CIPowerMin`.
        budget: the most power P, a scalar or (...). It may be left out if `peak` limits the power.
        regions: False holds s at the symbols themselves. That is the objective of the Wiener filter, and of most
            precoders for one-bit and constant-envelope transmitters.
        subject_to: further constraints, each a `Ball`, a `HalfSpace` or an `Equal` that admits x = 0.

    >>> import cicore
    >>> problem = cicore.CIMseMin(cicore.Link([[2.0]]), [1j], order=4, budget=1.0)
    >>> solution = cicore.solve(problem)
    >>> print(f"{solution.value:.3f} {problem.gain(solution.x):.3f}")
    0.200 0.400
    """

    objective = "mse"
    formulation = squared_error.ci_mse_min

    def __init__(
        self,
        link: Link,
        symbols: ArrayLike,
        *,
        order: ArrayLike | None = None,
        constellation: ArrayLike | None = None,
        budget: ArrayLike = math.inf,
        inr: ArrayLike = math.inf,
        peak: ArrayLike = math.inf,
        regions: bool = True,
        subject_to: Sequence[Constraint] = (),
    ) -> None:
        settings = checked_settings(budget=budget, inr=inr, peak=peak, regions=regions, subject_to=subject_to)
        super().__init__(link, settings, symbols, order, constellation)
        if self.subject_to:
            self._refuse_without_silence()

    @property
    def regions(self) -> bool:
        return self.settings.regions

    def gain(self, x: ArrayLike) -> Real:
        """The β (...) by which the users should multiply what they hear of x (..., N), before they decide."""
        answers = numeric("x", x, complex)
        if answers.shape[-1:] != (self.link.N,):
            raise InputError(f"x: got shape {answers.shape}, expected (..., N) with N = {self.link.N}")
        batch = common_batch(problem=self.batch_shape, x=answers.shape[:-1])
        answers = np.broadcast_to(answers, (*batch, self.link.N))
        with np.errstate(all="ignore"):
            return squared_error.best_gain(self._all_letters(), answers)[0][()]

    def program(self) -> Program:
        """The reduction of `cicore.reference.squared_error`: the same value and `Dual`, but another unknown than x."""
        return super().program()

    def limits(self) -> Program:
        with np.errstate(all="ignore"):
            return Program._of(squared_error.limits(self._all_letters()))

    def _all_letters(self) -> Letters:
        return self._letters(every_member, self.batch_shape)

    def _refuse_unbounded(self) -> None:
        if self._has_power_limit:
            return
        with np.errstate(all="ignore"):
            if np.isinf(squared_error.radius(self._all_letters())).any():
                raise InputError(
                    "budget: got inf, expected a finite number above 0, or else a finite peak at every antenna, to "
                    "limit the power"
                )

    def _refuse_without_silence(self) -> None:
        """An edge of an alphabet's hull may pass through 0 only to within rounding."""
        with np.errstate(all="ignore"):
            letters = self._all_letters()
            rounding = COLLINEAR * squared_error.radius(letters)
            for i, group in enumerate(letters.subject_to):
                if (group.lack > rounding * group.reach).any():
                    raise InputError(
                        f"subject_to[{i}]: got a constraint that shuts out x = 0, expected one that admits it, since "
                        "the users' best gain may be 0"
                    )

    @property
    def _targets(self) -> RegionTable:
        """Where each user's s may lie."""
        return self._regions if self.regions else self._signal.as_points()

    def _letters(self, rows: Rows, batch: Shape) -> Letters:
        return self.settings.letters(self.link, self._targets, rows, batch)

    def _entries(self) -> int:
        """Each row of a peak or of an added constraint is held densely, in a cone and again in an equation."""
        N = self.link.N
        rows = row_count(self.subject_to, N) + (N if self.structure.peaks else 0)
        return super()._entries() + 2 * rows * (N + 1 + self.link.K)

    def _limits(self, run: Run) -> StandardForm:
        with np.errstate(all="ignore"):
            return squared_error.limits(run.letters)

    def _answer(self, run: Run, X: Array) -> Array:
        with np.errstate(all="ignore"):
            return squared_error.answer(run.letters, X, self.default_tol)

    def _judge(self, run: Run, answer: Array, dual: Dual, tol: float) -> Verdict:
        return squared_error.judge(run.letters, run.program, answer, self._layout.unpack(run.program, dual), tol)

    @cached_property
    def _layout(self) -> Layout:
        return squared_error_layout(self.link, self.settings)
