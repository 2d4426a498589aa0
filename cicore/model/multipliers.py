"""Where each of a problem's multipliers lies in its `Dual`, as that class documents it."""

from cicore.arrays import Shape
from cicore.model import constraints
from cicore.model.constraints import Ball, HalfSpace
from cicore.model.dual import Layout
from cicore.model.link import Link
from cicore.model.settings import ProblemSettings
from cicore.model.structure import Structure


def layout(structure: Structure, link: Link, settings: ProblemSettings, frame: Shape) -> Layout:
    N, K, M = link.N, link.K, link.M
    if structure.semidefinite:
        return Layout({"lam": ((K, N + 1, N + 1), complex), "mu": ((M,), float)}, {})

    beams = structure.users == "beams"
    columns: Shape = (K,) if beams else ()
    fields: dict[str, tuple[Shape, type]] = {
        "lam": ((K, K), complex) if beams else ((K, 2), float),
        "mu": ((M, *columns), complex),
    }
    homes = {"regions": {"lam": "lam"}, "user": {"u": "lam"}, "antenna": {"u": "mu"}, "budget": {}}

    if structure.robust:
        fields["nu"] = (M,), float
        if structure.objective == "interference":  # the antennas are the objective's terms
            homes["antenna"]["lam"] = "nu"
        elif settings.bound == "paper":
            homes["antenna"]["nu"] = "nu"
    elif beams and structure.objective == "sinr":
        fields["nu"] = (K,), float
        homes["user"]["lam"] = "nu"

    if structure.peaks:
        fields["xi"] = (N, *columns), complex
        homes["peak"] = {"u": "xi"}

    homes["distance"] = {"u": "eta"}
    for name, constraint in settings.added.items():
        homes[name] = {"lam": "eta"} if isinstance(constraint, HalfSpace) else {"u": "eta"}
    added_rows = constraints.row_count(settings.subject_to, N)
    length = settings.rows_of_target(N) + added_rows * (K if beams else 1)
    if length:
        fields["eta"] = (length,), complex

    return Layout({name: (frame + shape, kind) for name, (shape, kind) in fields.items()}, homes)


def squared_error_layout(link: Link, settings: ProblemSettings) -> Layout:
    """For the groups of `reference.squared_error`, in which each limit is a cone, or else an equation.

    A cone keeps its λ as well as its u, since λ may pass ‖u‖ where the best gain is 0.
    """
    N, K, M = link.N, link.K, link.M
    fields: dict[str, tuple[Shape, type]] = {"lam": ((K, 2), float), "mu": ((M,), complex)}
    homes = {
        "error": {"u": "eta"},
        "regions": {"lam": "lam"},
        "budget": {"u": "eta", "lam": "eta"},
        "real gain": {"lam": "eta"},
        "antenna": {"u": "mu", "lam": "eta"},
        "antenna at 0": {"u": "eta"},
        "peak": {"u": "xi", "lam": "eta"},
        "cap": {},
    }
    length = (1 + K) + (N + 1) + 1 + M + M
    if settings.peak is not None:
        fields["xi"] = (N,), complex
        length += N
    for name, constraint in settings.added.items():
        homes[name] = {"u": "eta", "lam": "eta"}
        homes[f"{name} at 0"] = {"u": "eta"}
        rows = constraint._count(N)
        cones = 1 if isinstance(constraint, Ball) else rows
        length += rows if isinstance(constraint, HalfSpace) else cones + 2 * rows
    fields["eta"] = (length,), complex
    return Layout(fields, homes)
