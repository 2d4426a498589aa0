"""Filling in a sparse matrix, whichever format it came in."""

import math

import numpy as np

from cicore.arrays import Array, Shape
from cicore.exchange.files.limits import MAX_SPARSE, TooLargeError
from cicore.exchange.files.names import from_parts


def filled(shape: Shape, rows: Array, columns: Array, *parts: Array) -> Array:
    """The matrix with these entries, which are real or come in two parts. Rows and columns count from 0."""
    if math.prod(shape) > MAX_SPARSE:
        raise TooLargeError(f"is a sparse {shape[0]} x {shape[1]} matrix, past the limit of {MAX_SPARSE:,} entries")
    values = from_parts(*parts) if len(parts) == 2 else parts[0]
    matrix = np.zeros(shape, values.dtype)
    np.add.at(matrix.ravel(), np.ravel_multi_index((rows, columns), shape), values)  # refuses an entry outside
    return matrix


def from_triplets(shape: Shape, table: Array) -> Array:
    """As `filled`, from a table with a row for each entry: its row and column, counting from 1, and its parts."""
    rows, columns = table[:, :2].astype(int).T - 1
    return filled(shape, rows, columns, *table[:, 2:].T)
