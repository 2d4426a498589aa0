"""The flags that choose test cases. `cicore vectors` and the pytest plugin share them."""

import argparse
from collections.abc import Callable
from typing import Any

from cicore.cli.shared.modulation import parse
from cicore.conformance.cases.choices import COUNT, Choices
from cicore.conformance.cases.modulations import Modulation


def _order(word: str) -> Modulation:
    name, order = parse(word)
    return order if isinstance(order, int) else name.lower().replace("-", "")


def _orders(text: str) -> tuple[Modulation, ...]:
    return tuple(dict.fromkeys(_order(word.strip()) for word in text.split(",")))


def add_flags(add: Callable[..., Any], *strict: str) -> None:
    """`add` is argparse's `add_argument`, or pytest's `addoption`. pytest has its own --strict, hence `strict`."""
    add("--no-radar", action="store_true", help="no INR limit and no radar interference, so G and F may be ignored")
    add("--order", type=_orders, default=(), help="only these constellations: 8, qpsk, 4,8, 16qam, 4pam, 16apsk")
    add("--peak", action="store_true", help="limit the power at each transmit antenna")
    add("--strict-phase", *strict, action="store_true", help="each PSK symbol must stay on its own ray")
    add("--block", action="store_true", help="each case is a frame of a few vectors, which share the budget")
    add("--no-infeasible", action="store_true", help="leave out the infeasible cases, and keep the others as they are")
    add("-N", "--antennas", type=int, metavar="N", help="only this many base-station antennas")
    add("-K", "--users", type=int, metavar="K", help="only this many users")
    add("-M", "--radar-antennas", type=int, metavar="M", help="only this many radar antennas")
    add("--count", type=int, help=f"how many cases of each formulation (default {COUNT})")
    add("--seed", type=int, help="another seed gives other cases (default 0)")


def choices_in(args: argparse.Namespace) -> Choices:
    sizes = (args.antennas, args.users, args.radar_antennas)
    options = (args.peak, args.strict_phase, args.block, not args.no_infeasible)
    return Choices(not args.no_radar, args.order, *sizes, args.count, args.seed, *options)
