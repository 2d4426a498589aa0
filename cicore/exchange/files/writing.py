"""Writing files so that a reader sees the old one or the whole new one, and never a part."""

import contextlib
import os
import shutil
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, TypeAlias

from cicore.errors import InputError
from cicore.exchange.files.json import to_json
from cicore.exchange.files.mat5 import write_mat5
from cicore.exchange.files.npz import write_npz
from cicore.exchange.files.tree import Tree

Name: TypeAlias = str | os.PathLike[str]
SUFFIXES = (".npz", ".mat", ".json")
_LOCKED = "cannot be replaced, and may be open in another program; close it there, or choose another name"


def check_output(path: Name, suffixes: Iterable[str] | None = SUFFIXES, inputs: Iterable[Name] = ()) -> None:
    """Refuse a path that cannot be written or is one of `inputs`. Call it before the work, not after."""
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise InputError(f"{path}: is {'a folder' if target.is_dir() else 'not a file'}; expected a file name")
    if suffixes is not None and Path(path).suffix.lower() not in (allowed := tuple(suffixes)):
        raise InputError(f"{path}: expected a name that ends in one of {', '.join(allowed)}")
    if not target.parent.is_dir():
        raise InputError(f"{path}: the folder {Path(path).parent} does not exist")
    if target.exists():
        if any(os.path.exists(source) and target.samefile(source) for source in inputs):
            raise InputError(f"{path}: is an input, and inputs are never overwritten; choose another name")
        if not os.access(target, os.W_OK):
            raise InputError(f"{path}: is read-only; choose another name")
        try:
            open(target, "r+b").close()
        except PermissionError:
            raise InputError(f"{path}: {_LOCKED}") from None
    try:  # not with tempfile, which on Windows tries name after name in a folder that denies access
        open(draft := _draft(target), "xb").close()
        draft.unlink()
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}; choose another folder") from None


def _draft(target: Path) -> Path:
    return target.with_name(f".{target.name[:40]}.{os.urandom(6).hex()}.part")


def _replace(draft: Path, target: Path, path: Name) -> None:
    """Windows refuses while any program has either file open, as a virus scanner does for a moment."""
    for pause in (0.0, 0.05, 0.2):
        time.sleep(pause)
        with contextlib.suppress(PermissionError):
            return os.replace(draft, target)
    raise InputError(f"{path}: {_LOCKED}")


@contextlib.contextmanager
def atomic(path: Name) -> Iterator[IO[bytes]]:
    """A binary stream whose bytes replace `path` only if the block ends without an exception."""
    check_output(path, None)
    target = Path(os.path.realpath(path))
    draft = _draft(target)
    try:
        with open(draft, "xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        _replace(draft, target, path)
    except OSError as error:
        if error.errno and error.filename in (None, draft, str(draft)):  # the user knows nothing of the draft
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None
        raise
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def write(path: Name, tree: dict[str, Tree]) -> None:
    """Save a tree as .npz, .mat or .json, by the name's ending. Equal trees give equal bytes.

    None is null in JSON and an empty array elsewhere. In a .mat file a list is a cell array, a vector is a
    column and an integer is a double.
    """
    check_output(path)
    suffix = Path(path).suffix.lower()
    with atomic(path) as stream:
        if suffix == ".json":
            stream.write(to_json(tree).encode("ascii") + b"\n")
        else:
            (write_npz if suffix == ".npz" else write_mat5)(stream, tree)
