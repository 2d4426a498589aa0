"""Keeping a fault to the variable that has it, so that one which nobody asked for cannot spoil a file."""

import struct
import tokenize
import zipfile
import zlib
from collections.abc import Callable
from typing import Any

from cicore.errors import InputError
from cicore.exchange.files.limits import TooLargeError
from cicore.exchange.files.tree import Tree, Unreadable

DAMAGE = (
    *(ValueError, TypeError, LookupError, ArithmeticError, AttributeError, EOFError, StopIteration),
    *(OSError, RuntimeError, SyntaxError, tokenize.TokenError),
    *(struct.error, zlib.error, zipfile.BadZipFile),
)
"""What the parsers, ours and the libraries', raise on bytes that break their format."""


def damaged(error: Exception) -> str:
    """What to say of a file or a variable whose parser raised this."""
    detail = str(error)[:120] if not isinstance(error, LookupError | struct.error) else ""
    return "is truncated or damaged" + (f" ({detail})" if detail else "")


def isolated(read: Callable[..., Tree], *arguments: Any, nested: bool = False) -> Tree:
    """The member that `read` gives, or an `Unreadable` that says what went wrong.

    Nesting or members past their limit spoil the whole variable, since a `nested` one's siblings may be as endless.
    """
    try:
        return read(*arguments)
    except InputError as error:
        if nested and not isinstance(error, TooLargeError):
            raise
        return Unreadable(f"a variable that {error}", too_large=True)
    except DAMAGE as error:
        return Unreadable(f"a variable that {damaged(error)}", damaged=True)
