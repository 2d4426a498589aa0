"""What the command line calls each problem of `cicore.model.problems.PROBLEMS`."""

import argparse

from cicore.model import problems
from cicore.model.problems import Problem

_AIMS = {"power": "power minimisation", "interference": "interference minimisation", "sinr": "SINR maximisation"}
_AIMS |= {"distance": "least squares", "mse": "least mean squared error"}


def robust(kind: type[Problem]) -> bool:
    return "errors" in kind.fields


def _scheme(kind: type[Problem]) -> str:
    return "ci" if kind.symbol_level else "sdr"


def _name(kind: type[Problem]) -> str:
    aim = "least-squares" if kind.objective == "distance" else kind.objective
    return f"{_scheme(kind)}{'-robust' * robust(kind)}-{aim}".replace("robust-power", "robust")


PROBLEMS = {_name(kind): kind for kind in problems.PROBLEMS.values()}
DEFAULT = next(iter(PROBLEMS))


def labelled(text: str, name: str) -> str:
    """The text, then the paper's name for the problem if it has one."""
    aliases = PROBLEMS[name].aliases
    return f"{text} ({aliases[0]})" if aliases else text


def title(name: str) -> str:
    kind = PROBLEMS[name]
    return labelled(f"{_scheme(kind).upper()} {'robust ' * robust(kind)}{_AIMS[kind.objective]}", name)


def rival(name: str) -> str | None:
    """The same problem under the other scheme, if there is one."""
    other = f"{'sdr' if PROBLEMS[name].symbol_level else 'ci'}-{name.partition('-')[2]}"
    return other if other in PROBLEMS else None


def taking(field: str) -> str:
    """The problems that have this argument, in words."""
    return ", ".join(name for name, kind in PROBLEMS.items() if field in kind.fields)


def parse(text: str) -> str:
    key = text.lower().replace("-", "").replace("_", "")
    for name, kind in PROBLEMS.items():
        spellings = (name.replace("-", ""), kind.__name__, kind.__name__.removesuffix("Min"), *kind.aliases)
        if key in map(str.lower, spellings):
            return name
    raise argparse.ArgumentTypeError(f"got {text!r}, expected one of {', '.join(PROBLEMS)}")
