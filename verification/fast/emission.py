"""Emit kernels for other systems, and read from the object files which symbols they need.

`python -m verification.fast.emission` does so for every kernel, and fails if a system lacks one. With the names of
kernels, it takes only those. It needs a process of its own, since translating a kernel changes Numba for good.
"""

import importlib
import pkgutil
import re
import struct
import sys

EVERYWHERE = {"memcmp", "memcpy", "memmove", "memset"}
"""C asks these of every system, even of one with no library, and so LLVM may call them."""

SYSTEMS = {
    # The triple, a processor, and what else is in every process there. On Windows, llvmlite loads only ELF.
    "Windows": ("x86_64-pc-windows-msvc-elf", "x86-64", {"__chkstk"}),
    "macOS on ARM": ("arm64-apple-darwin23.0.0", "apple-m1", {"bcmp", "bzero", "memset_pattern16"}),
    "Linux on ARM": ("aarch64-unknown-linux-gnu", "neoverse-n1", {"bcmp"}),
}


def _text(data, start):
    return data[start : data.index(0, start)].decode()


def _undefined_in_elf(data):
    (table,), (size, count) = struct.unpack_from("<Q", data, 40), struct.unpack_from("<HH", data, 58)
    sections = [struct.unpack_from("<4xI16xQQI", data, table + i * size) for i in range(count)]
    ((start, length, names),) = [rest for kind, *rest in sections if kind == 2]  # SHT_SYMTAB
    symbols = struct.iter_unpack("<I2xH16x", data[start : start + length])
    return {_text(data, sections[names][1] + name) for name, section in symbols if name and not section}


def _undefined_in_mach_o(data):
    at = 32
    while (command := struct.unpack_from("<6I", data, at))[0] != 2:  # LC_SYMTAB
        at += command[1]
    _, _, start, count, names, _ = command
    symbols = struct.iter_unpack("<IB11x", data[start : start + 16 * count])
    return {_text(data, names + name).removeprefix("_") for name, kind in symbols if kind == 1}  # N_UNDF | N_EXT


def needed(module, triple, processor):
    """The symbols that this module leaves to the process, when it is compiled with the options that Numba would use."""
    import llvmlite.binding as llvm

    from cicore.fast.compiling.decorators import emitted

    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    reloc = "static" if triple.startswith("x86") else "default"
    machine = llvm.Target.from_triple(triple).create_target_machine(processor, opt=3, reloc=reloc, jit=True)
    module = module.clone()
    module.triple, module.data_layout = triple, str(machine.target_data)
    code = emitted(module, machine)
    return _undefined_in_elf(code) if code.startswith(b"\x7fELF") else _undefined_in_mach_o(code)


def lacking(module):
    """For each system that cannot run this module, the symbols that it lacks."""
    import ctypes

    found = {}
    for system, (triple, processor, own) in SYSTEMS.items():
        symbols = needed(module, triple, processor)
        from_python = {name for name in symbols if re.match("_?Py", name) and hasattr(ctypes.pythonapi, name)}
        if rest := symbols - from_python - EVERYWHERE - own:
            found[system] = sorted(rest)
    return found


def kernels():
    """Every kernel, by its name within cicore.fast."""
    import cicore.fast
    from cicore.fast.compiling.decorators import Entry

    names = [each.name for each in pkgutil.walk_packages(cicore.fast.__path__, "cicore.fast.")]
    return {
        f"{module.removeprefix('cicore.fast.')}.{name}": entry
        for module in names
        for name, entry in vars(importlib.import_module(module)).items()
        if isinstance(entry, Entry)
    }


if __name__ == "__main__":
    entries = kernels()
    faults = {name: lacking(entries[name].module()) for name in sys.argv[1:] or entries}
    for name, fault in faults.items():
        print(f"{name}: {fault or 'every system has what it needs'}")
    sys.exit(any(faults.values()))
