"""The Numba code behind the `newton` and `duality` methods. Importing any of it needs the `fast` extra."""

SUPPORTS = {
    "newton": {"power": "symbols order sinr inr errors bound", "interference": "symbols order sinr budget"},
    "duality": {"power": "sinr inr", "interference": "sinr budget"},
}
"""For each compiled method and objective, the arguments that its kernel knows. `auto` passes other problems on."""
