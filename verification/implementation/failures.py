"""A failure in words, with a script that reproduces it."""

import numpy as np

from cicore.exchange.cases import formulation, maximised


def _literal(value):
    if isinstance(value, np.ndarray) and value.ndim:
        return f"[{', '.join(map(_literal, value))}]"
    value = value.item() if isinstance(value, np.generic | np.ndarray) else value
    return "float('inf')" if value == np.inf else repr(value).strip("()")


def snippet(problem, implementation, tol):
    """A script that builds the same problem, calls the implementation and prints the certificate."""
    link, arguments = problem.link, problem.arguments
    lines = ["import cicore, numpy", *implementation.setup.splitlines(), "link = cicore.Link("]
    names = ("H", "G", "F", "radar_power", "user_noise", "radar_noise")
    lines += [f"    {name}={_literal(getattr(link, name))}," for name in names]
    lines += [")", f"problem = cicore.{formulation(problem)}(", "    link,"]
    for name, value in arguments.items():
        if name == "errors":
            lines.append(f"    errors=cicore.ErrorBounds({', '.join(map(_literal, (value.h, value.g, value.f)))}),")
        elif name != "link":
            lines.append(f"    {name}={_literal(value)},")
    shape = problem.answer_shape
    lines += [
        ")",
        "answer = implementation(problem)",
        "print('yours: ', answer)",
        *["answer = answer[0] if isinstance(answer, tuple) else answer"] * maximised(problem),
        "print('cicore:', cicore.solve(problem))",
        "if answer is not None:",
        f"    print(cicore.certify(problem, numpy.reshape(answer, {shape}), tol={tol:g}))",
    ]
    return "\n".join(lines)


def describe(result, implementation, accuracy):
    problem = result.case.problem
    link = problem.link
    title = f"{formulation(problem)} with N={link.N}, K={link.K}, M={link.M}, case {result.case.id}"
    script = snippet(problem, implementation, accuracy.tol(problem))
    return f"{result.outcome}: {result.message}\nin {title}. To reproduce it:\n\n{script}\n"
