"""A matrix as MATLAB or Octave shows it: under a common factor, and in blocks of columns if it is wide.

NumPy's arrays are shown after a prompt, and cut short if they are large.
"""

import re

from cicore.errors import InputError

Line = tuple[int, str]
"""A line's number and its text."""

_FACTOR = re.compile(r"\s*(?:\w+ =\s*)?(\d+(?:\.\d*)?(?:[eE][+-]?\d{1,3})?)\s*\*\s*")
_POWER = r"(?:10\^?[({]?[-+⁻]?[\d⁰¹²³⁴-⁹]{1,3}[)}]?|1(?:\.0*)?[eE][-+]?\d{1,3})"
_OTHER_FACTOR = re.compile(
    rf"(?<![\w.]){_POWER} ?[*×] *(?:\[|$)|(?i:scale factor)"
    rf"|(?:^|[(\[]|[A-Za-z,] |\] ?)[x*×] ?(?!10\d){_POWER}[])]?[,;\s]*$"
)
"""A factor as a live script, a line of code or a title gives it. Pasted text may have lost its exponent's sign."""
_COLUMNS = re.compile(r"\s*Columns? (\d{1,9})(?: (?:through|and|to) \d+)?:?\s*")
_NAME = re.compile(r"\s*[\w.{}]+(\([:,\d ]+\))? =\s*")


def undisplayed(lines: list[Line]) -> tuple[list[Line], float]:
    """The lines with each row whole, and the factor that their entries are to be multiplied by."""
    names = [(n, line.strip()) for n, line in lines if line.rstrip().endswith("=") and _NAME.fullmatch(line)]
    factors = [(n, float(found[1])) for n, line in lines if "*" in line and (found := _FACTOR.fullmatch(line))]
    if len(names) > 1 or len(factors) > 1:
        second = (names if len(names) > 1 else factors)[1][0]
        raise InputError(
            f"shows several arrays or pages, the second from line {second}; expected one. Save them with save -v7"
        )
    lines = [(n, line) for n, line in lines if not line.startswith((">>", "octave:"))]
    for n, line in lines[:5] + lines[-1:]:
        if n not in dict(factors) and _OTHER_FACTOR.search(line):
            raise InputError(
                f"line {n} seems to give a factor for all the entries; write it on a line of its own above them, "
                "as in 1.0e-03 *, or delete it if it is none"
            )
    if factors:
        lines = [(n, line) for n, line in lines if n > factors[0][0]]
    return _side_by_side(lines), factors[0][1] if factors else 1.0


def _side_by_side(lines: list[Line]) -> list[Line]:
    headings = [(at, int(found[1])) for at, (_, line) in enumerate(lines) if (found := _COLUMNS.fullmatch(line))]
    if not headings:
        return lines
    starts = [at for at, _ in headings]
    blocks = [lines[start + 1 : stop] for start, stop in zip(starts, [*starts[1:], len(lines)], strict=True)]
    if headings[0][1] != 1 or len(set(map(len, blocks))) > 1:
        raise InputError("shows a matrix in blocks of columns, of which some part is missing; save it with save -v7")
    return [(row[0][0], "  ".join(line for _, line in row)) for row in zip(*blocks, strict=True)]


def unprompted(text: str) -> str:
    """The text without the prompts of a notebook or of Python. An array that NumPy did not print whole is refused."""
    text = re.sub(r"(?m)^(?:(?:>>>|In ?\[\d*\]:).*|Out ?\[\d*\]:)", "", text)
    if re.match(r'\s*+(?:(?:array|tensor)\(\[{3}|\[{3}[^,]*?[\d.j] +-?\d|(?:\w+\()?\[[^"]* \.\.\.[ ,\n])', text):
        raise InputError(
            'shows an array that has more than two axes, or that NumPy cut short with "..."; save it with numpy.save'
        )
    return text
