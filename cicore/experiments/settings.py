"""What a user may choose about a run."""

from dataclasses import dataclass

from cicore.arrays import integer
from cicore.errors import InputError

MAX_DRAWS = 100_000
LIMITS = {"N": 64, "K": 32, "M": 32}
WAVEFORMS = ("orthogonal", "m-sequence")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """All that decides a run's numbers. None stands for each figure's own default.

    Args:
        seed: with a figure's name and a block's number, it seeds each block of draws.
        draws: how many channels each figure averages over, the slow ones included.
        quick: take few draws where `draws` is None.
        N: the base station's antennas; 8, or 12 in Figs. 5 and 6.
        K: the users; 4. Figs. 5 and 6 sweep up to it, by default to N − M.
        M: the radar's antennas; 4.
        waveform: the radar's in simulations, "orthogonal" or "m-sequence".

    Raises:
        InputError: for a bad argument.

    >>> Settings(N=10, draws=50).draws
    50
    """

    seed: int = 0
    draws: int | None = None
    quick: bool = False
    N: int | None = None
    K: int | None = None
    M: int | None = None
    waveform: str = "orthogonal"

    def __post_init__(self) -> None:
        object.__setattr__(self, "seed", integer("seed", self.seed, 0, 2**53))
        for name, limit in {"draws": MAX_DRAWS, **LIMITS}.items():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, integer(name, value, 1, limit))
        if not isinstance(self.quick, bool):
            raise InputError(f"quick: got {self.quick!r}, expected True or False")
        if not isinstance(self.waveform, str) or self.waveform not in WAVEFORMS:
            raise InputError(f"waveform: got {self.waveform!r}, expected one of {', '.join(WAVEFORMS)}")
