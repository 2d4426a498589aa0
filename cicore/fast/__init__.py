"""All that touches Numba. The package works without this folder, only more slowly."""
