"""One member of a batch: a single statement, or with `block` one for each symbol of a frame."""

from flint import arb

from cicore.arrays import Shape
from cicore.model.problems import Problem
from cicore.proofs.balls import INFINITY, rms
from cicore.proofs.statement import Statement


class Frame:
    """Statements that share one t, and have the mean of their objectives.

    With `block`, no statement has a budget of its own, and the mean of ‖X‖² is at most P.
    """

    def __init__(self, problem: Problem, index: Shape) -> None:
        self.objective: str = problem.objective
        self.block = "block" in problem.arguments
        places = [(*index, symbol) for symbol in range(problem.answer_shape[0])] if self.block else [index]
        self.statements = [Statement(problem, place) for place in places]
        self.budget = self.statements[0].shared_budget
        """√P, or inf."""

    def cap(self) -> arb:
        """A bound on the root mean square of ‖X‖, which may be infinite."""
        caps = [statement.cap() for statement in self.statements]
        return min(self.budget.upper(), rms(caps).upper() if all(cap.is_finite() for cap in caps) else INFINITY)
