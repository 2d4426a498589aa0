"""The Numba code behind the `newton` and `duality` methods. Importing any of it needs the `fast` extra."""
