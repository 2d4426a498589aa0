"""Files as users save them, read into one kind of tree and written back atomically.

    tree = read("channels.mat")                 # dicts, lists, arrays and strings
    H = numbers("H", member(tree, "H_total{2}"))
    write("result.json", {"H": H})

docs/files.md lists the formats and the limits.
"""

from cicore.exchange.files.axes import arrange, fit
from cicore.exchange.files.json import to_json
from cicore.exchange.files.reading import read
from cicore.exchange.files.tree import Tree, Unreadable, contents, is_empty, member, numbers
from cicore.exchange.files.writing import SUFFIXES, atomic, check_output, write

__all__ = [
    "SUFFIXES",
    "Tree",
    "Unreadable",
    "arrange",
    "atomic",
    "check_output",
    "contents",
    "fit",
    "is_empty",
    "member",
    "numbers",
    "read",
    "to_json",
    "write",
]
