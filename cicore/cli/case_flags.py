"""The flags that choose test cases. `cicore vectors` and the pytest plugin share them."""

import argparse
import re
from collections.abc import Callable
from typing import Any

from cicore.conformance.choices import COUNT, Choices
from cicore.psk import MAX_ORDER


def _orders(text: str) -> tuple[int, ...]:
    orders = []
    for word in text.lower().split(","):
        match = re.fullmatch(r"([bq]|\d{1,9})(-?psk)?", word.strip())
        order = {"b": 2, "q": 4}.get(match[1]) or int(match[1]) if match else 0
        if not 2 <= order <= MAX_ORDER:
            raise argparse.ArgumentTypeError(
                f"got {text!r}, expected PSK orders from 2 to {MAX_ORDER}, such as 8, qpsk or 4,8"
            )
        orders.append(order)
    return tuple(dict.fromkeys(orders))


def add_flags(add: Callable[..., Any]) -> None:
    """`add` is argparse's `add_argument`, or pytest's `addoption`."""
    add("--no-radar", action="store_true", help="no INR limit and no radar interference, so G and F may be ignored")
    add("--order", type=_orders, default=(), help="only this PSK order, or these: 8, qpsk, 4,8")
    add("-N", "--antennas", type=int, metavar="N", help="only this many base-station antennas")
    add("-K", "--users", type=int, metavar="K", help="only this many users")
    add("-M", "--radar-antennas", type=int, metavar="M", help="only this many radar antennas")
    add("--count", type=int, help=f"how many cases of each formulation (default {COUNT})")
    add("--seed", type=int, help="another seed gives other cases (default 0)")


def choices_in(args: argparse.Namespace) -> Choices:
    sizes = (args.antennas, args.users, args.radar_antennas)
    return Choices(not args.no_radar, args.order, *sizes, args.count, args.seed)
