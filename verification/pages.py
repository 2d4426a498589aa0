"""Run a page's Python examples in order: `python verification/pages.py docs/tutorial.md`.

A `text` block that follows an example with no blank line between them is what the example must print.
This file imports neither pytest nor the checkout, so it can also try an installed cicore.
"""

import contextlib
import io
import re
import sys
from pathlib import Path


def examples(page):
    """Pairs of code and its output, which is empty where the page shows none."""
    pattern = r"^```python\n(.*?)^```$(?:\n```text\n(.*?)^```$)?"
    return re.findall(pattern, page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def run(page):
    scope, found = {"__name__": "example"}, examples(page)
    assert found, f"{page} has no examples"
    for number, (code, shown) in enumerate(found, 1):
        where = f"{page.name}, example {number}"
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(compile(code, where, "exec"), scope)
        assert not shown or printed.getvalue() == shown, f"{where} shows\n{shown}but prints\n{printed.getvalue()}"


if __name__ == "__main__":
    run(Path(sys.argv[1]))
