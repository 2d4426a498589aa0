"""Ratios and tables, written as `docs/performance.md` has them."""

import os
import platform
from collections.abc import Sequence


def ratio(speedup: float) -> str:
    """A speed-up, such as "40×". One below 1 is turned over, as in "1.30× slower"."""
    factor = max(speedup, 1 / speedup)
    return f"{factor:{',.0f' if factor >= 10 else '.1f' if factor >= 2 else '.2f'}}×" + (
        " slower" if speedup < 1 else ""
    )


def table(header: Sequence[str], rows: Sequence[Sequence[str]], numeric: Sequence[int]) -> str:
    """The `numeric` columns are aligned to the right, and a column that is empty throughout is left out."""
    used = [i for i in range(len(header)) if any(row[i] for row in rows)]
    head, *body = ("| " + " | ".join(row[i] for i in used) + " |" for row in (header, *rows))
    return "\n".join([head, "|" + "|".join("--:" if i in numeric else "---" for i in used) + "|", *body])


def machine(processor: str) -> str:
    return f"{processor}, {os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}"
