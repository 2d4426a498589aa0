"""Where each of a problem's multipliers lies in its `Dual`, as that class documents it."""

from cicore.arrays import Shape
from cicore.model import constraints
from cicore.model.constraints import HalfSpace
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
    """For the groups of `reference.squared_error`, in which each limit is a cone, and may be an equation instead."""
    N, K, M = link.N, link.K, link.M
    fields: dict[str, tuple[Shape, type]] = {"lam": ((K, 2), float), "mu": ((M,), complex)}
    if settings.peak is not None:
        fields["xi"] = (N,), complex
    homes = {"regions": {"lam": "lam"}, "antenna": {"u": "mu"}, "peak": {"u": "xi"}, "cap": {}}

    in_eta = [("error", "u", 1 + K), ("budget", "u", N), ("real gain", "lam", 1), ("antenna at 0", "u", M)]
    for name, constraint in settings.added.items():
        if isinstance(constraint, HalfSpace):
            in_eta.append((name, "lam", 1))
        else:
            in_eta += [(group, "u", constraint._count(N)) for group in (name, f"{name} at 0")]
    homes |= {group: {part: "eta"} for group, part, _ in in_eta}
    fields["eta"] = (sum(length for _, _, length in in_eta),), complex
    return Layout(fields, homes)
