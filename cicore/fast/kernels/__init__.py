"""The Numba code behind the `newton` and `duality` methods. Importing any of it needs the `fast` extra."""

SUPPORTS = {
    "newton": {
        "power": "symbols order orders constellation sinr peak inr errors bound",
        "interference": "symbols order orders constellation sinr peak budget errors",
        "sinr": "symbols order orders constellation sinr peak budget inr",
    },
    "duality": {"power": "sinr inr", "interference": "sinr budget"},
}
"""For each compiled method and objective, the arguments that its kernel knows. `auto` passes other problems on."""
