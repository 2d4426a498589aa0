"""The structure of a program: all that a method needs to know, to say whether it accepts it."""

from typing import Literal, NamedTuple, TypeAlias

Users: TypeAlias = Literal["sectors", "regions", "beams", "none"]


class Structure(NamedTuple):
    """Which objective and which kinds of constraint a program has, whatever its sizes and its numbers."""

    objective: str
    """As `objective` reads on the problem or the program."""
    users: Users
    """How the users are served. "sectors" is the paper's (12), with one half-angle for all, and "regions" is any other
    constructive region. "beams" is the SINR (2) of beamformers. With "none", nothing marks a constraint as a user's."""
    convex: bool = True
    robust: bool = False
    """Whether the constraints hold for a ball of channels."""
    peaks: bool = False
    """Whether each transmit antenna has a limit."""
    frame: bool = False
    """Whether several symbol vectors share a budget."""
    further: bool = False
    """Whether there are constraints of any other kind than these, a budget and the radar's limits."""

    @property
    def semidefinite(self) -> bool:
        """Robust beamformers have no cone form, and are bounded through their semidefinite relaxation."""
        return self.users == "beams" and self.robust
