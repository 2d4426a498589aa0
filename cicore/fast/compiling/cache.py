"""Where a kernel's machine code is kept, outside a package that may be read-only, and how it is loaded.

A folder is named after the machine, and a file after all the source that its kernel reaches. A file is the code with
one checksum over all of it. One that cannot be read or written costs a compilation, and no more.
"""

import contextlib
import ctypes
import hashlib
import importlib.util
import os
import re
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

FORMAT = b"cicore kernel 1\n"

_IMPORT = re.compile(rb"^from (cicore\.(?:fast|reference)[\w.]*) import (\([^)]*|.*)", re.MULTILINE)
_SETTINGS = ("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX", "OPT")
_ONE_ARGUMENT = 8
"""CPython's METH_O."""

_forever: list[object] = []
"""What the loaded code needs for as long as any thread may be running it."""


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _machine() -> tuple[object, ...]:
    """The processor, the versions whose structures the code reads, and Numba's settings."""
    import llvmlite
    import llvmlite.binding as llvm

    features = ""
    with contextlib.suppress(RuntimeError):  # LLVM cannot tell them on some systems
        features = llvm.get_host_cpu_features().flatten()
    settings = [os.environ.get(f"NUMBA_{name}") for name in _SETTINGS]
    processor = llvm.get_process_triple(), llvm.get_host_cpu_name(), features
    return processor, settings, llvmlite.__version__, np.__version__, sys.version


def _sources(module: str, found: dict[str, bytes]) -> dict[str, bytes]:
    """Add this module's source, and that of all that it imports from `fast` and `reference`."""
    if module not in found and (spec := importlib.util.find_spec(module)) and spec.origin:
        found[module] = spec.loader.get_data(spec.origin)  # type: ignore[union-attr]
        for imported, names in _IMPORT.findall(found[module]):
            _sources(parent := imported.decode(), found)
            if getattr(importlib.util.find_spec(parent), "submodule_search_locations", None):
                for name in re.findall(r"\w+", names.decode()):
                    _sources(f"{parent}.{name}", found)
    return found


def path_of(module: str, name: str) -> Path | None:
    """A kernel's file, under the first place that has it or is writable. None if there is no such place."""
    sources = _sources(module, _sources(f"{__package__}.builder", {}))
    file = f"{module.rpartition('.')[2]}.{name}-{_digest(sorted(sources.items()))}.nbc"
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    roots = [chosen and os.path.abspath(chosen), os.environ.get("XDG_CACHE_HOME"), os.environ.get("LOCALAPPDATA")]
    for root in filter(None, [*roots, os.path.expanduser("~/.cache")]):
        path = Path(root, "cicore", _digest(_machine()), file)
        if path.is_absolute():
            with contextlib.suppress(OSError):
                if not read(path):
                    path.parent.mkdir(parents=True, exist_ok=True)
                    probe = path.with_name(uuid.uuid4().hex)  # on Windows, `tempfile` retries a denied folder for hours
                    write(probe, b"")
                    probe.unlink()
                return path
    return None


def sealed(code: bytes, name: str = "") -> bytes:
    """The checksum covers the file's name too, so one kernel cannot pass for another."""
    return FORMAT + hashlib.sha256(name.encode() + code).digest() + code


def opened(data: bytes, name: str = "") -> bytes | None:
    """The code that was `sealed`, or None if any byte differs."""
    code = data[len(FORMAT) + hashlib.sha256().digest_size :]
    return code if data == sealed(code, name) else None


def read(path: Path | None) -> bytes | None:
    with contextlib.suppress(OSError):
        return opened(path.read_bytes(), path.name) if path else None
    return None


def write(path: Path, code: bytes) -> None:
    partial = path.with_name(uuid.uuid4().hex)
    try:
        partial.write_bytes(sealed(code, path.name))
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def load(code: bytes) -> tuple[Callable[[tuple[Any, ...]], int], int]:
    """The two ways in that `builder` gives a kernel: a built-in function, and an address."""
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    call, run = engine.get_function_address("cicore_call"), engine.get_function_address("cicore_run")
    engine.detach()  # or the interpreter's exit would free the code

    class Definition(ctypes.Structure):
        _fields_ = (
            ("name", ctypes.c_char_p),
            ("code", ctypes.c_void_p),
            ("flags", ctypes.c_int),
            ("doc", ctypes.c_char_p),
        )

    _forever.append(definition := Definition(b"kernel", call, _ONE_ARGUMENT, None))
    signature = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.py_object, ctypes.c_void_p)
    return signature(("PyCFunction_NewEx", ctypes.pythonapi))(ctypes.addressof(definition), np.ndarray, None), run
