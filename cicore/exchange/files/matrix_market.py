"""Matrix Market text, dense or sparse, as scipy.io.mmwrite and mmwrite.m save it."""

import numpy as np

from cicore.arrays import Array
from cicore.errors import InputError
from cicore.exchange.files.limits import MAX_SPARSE
from cicore.exchange.files.sparse import filled, from_triplets

BANNER = "%%matrixmarket"
_MIRRORS = {"symmetric": np.positive, "skew-symmetric": np.negative, "hermitian": np.conj}


def read_matrix_market(text: str) -> Array:
    banner, *lines = text.strip().split("\n")
    _, _, layout, field, symmetry, *_ = banner.lower().split()
    if layout not in ("array", "coordinate") or field == "pattern" or symmetry not in ("general", *_MIRRORS):
        raise InputError(f"is a Matrix Market file of the kind {layout} {field} {symmetry}; save a general array")
    sizes, *entries = (line.split() for line in lines if line.strip() and not line.lstrip().startswith("%"))
    rows, columns, *stored = map(int, sizes)
    if rows * columns > MAX_SPARSE:
        raise InputError(f"holds a {rows} x {columns} matrix, past the limit of {MAX_SPARSE:,} entries")
    if layout == "array":  # column by column, and only the lower triangle if the rest follows from it
        kept = np.ones((rows, columns)) if symmetry == "general" else np.tri(rows, columns, -(symmetry[1] == "k"))
        j, i = np.nonzero(kept.T)
    count, width = stored[0] if stored else len(i), 2 * len(stored) + 1 + (field == "complex")
    table = np.array(entries, float).reshape(len(entries), width)
    if len(table) != count:
        raise EOFError(f"it has {len(table)} entries, and announces {count}")
    matrix = from_triplets((rows, columns), table) if stored else filled((rows, columns), i, j, *table.T)
    return matrix + _MIRRORS[symmetry](np.tril(matrix, -1).T) if symmetry in _MIRRORS else matrix
