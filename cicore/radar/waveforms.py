"""The radar's transmit waveforms S (M, L), and their validation."""

import numpy as np
from numpy.typing import ArrayLike

from cicore.arrays import Array, finite_complex, integer, refuse
from cicore.errors import InputError
from cicore.model.link import MAX_M

MAX_L = 2**14


def orthogonal_waveform(M: int, L: int = 40) -> Array:
    """S (M, L) of unit modulus with S Sᴴ = L·I exactly, as the paper assumes. It needs L ≥ M.

    Antenna m = 1 … M sends the tone exp(2πj ml/L + jπ m²/M). The quadratic phases spread the energy sent
    in any one direction over the frame. For L > 2M also S Sᵀ = 0, so even BPSK interference leaves the
    matched filter circular.

    Args:
        M: the radar's antennas.
        L: the slots of a frame, at least M.

    Returns:
        S, complex (M, L).

    Raises:
        InputError: for a bad argument.

    >>> import numpy as np
    >>> from cicore import radar
    >>> S = radar.orthogonal_waveform(4, 40)
    >>> np.allclose(S @ S.conj().T, 40 * np.eye(4))
    True
    """
    M, L = _sizes(M, L)
    m = np.arange(1, M + 1)[:, None]
    waveform: Array = np.exp(1j * np.pi * (2 * (m * np.arange(L) % L) / L + m**2 % (2 * M) / M))
    return waveform


def m_sequence_waveform(M: int, L: int = 40) -> Array:
    """S (M, L) of ±1: successive shifts of the shortest m-sequence that has L digits or more, cut to L.

    An m-sequence has 2ⁿ − 1 digits. At that length the rows correlate by −1/L, and at any other usually by more.

    Args:
        M: the radar's antennas.
        L: the slots of a frame, at least M.

    Returns:
        S, real (M, L).

    Raises:
        InputError: for a bad argument.

    >>> from cicore import radar
    >>> S = radar.m_sequence_waveform(2, 63)
    >>> print(S[0] @ S[1])
    -1.0
    """
    M, L = _sizes(M, L)
    digits = _m_sequence(max(L.bit_length(), 2))
    shifts = np.arange(M)[:, None]
    waveform: Array = 1.0 - 2.0 * digits[(shifts + np.arange(L)) % len(digits)]
    return waveform


def _sizes(M: int, L: int) -> tuple[int, int]:
    M, L = integer("M", M, 1, MAX_M), integer("L", L, 1, MAX_L)
    if L < M:
        raise InputError(f"L: got {L} slots, expected at least one for each of the M = {M} antennas")
    return M, L


def _m_sequence(degree: int) -> Array:
    """One period of the shift register of the first primitive polynomial of this degree."""
    size = 1 << degree
    for polynomial in range(size + 1, 2 * size, 2):
        state, digits = 1, list[int]()
        while state != 1 or not digits:
            digits.append(state & 1)
            state <<= 1
            if state & size:
                state ^= polynomial
        if len(digits) == size - 1:
            return np.array(digits)
    raise AssertionError("every degree has a primitive polynomial")


def check_waveform(waveform: ArrayLike, M: int | None = None) -> Array:
    """A waveform (M, L) whose rows have unit mean power, so that the radar's SNR means what it says."""
    S = finite_complex("waveform", waveform)
    if S.ndim != 2 or M not in (None, len(S)) or not 1 <= len(S) <= S.shape[1] <= MAX_L:
        antennas = "" if M is None else f"M = {M} and "
        raise InputError(
            f"waveform: got shape {S.shape}, expected (M, L) with {antennas}L from M to the limit of {MAX_L}"
        )
    power = np.mean(np.abs(S) ** 2, axis=1)
    bad = np.abs(power - 1) > 1e-2
    if bad.any():
        raise refuse("waveform's mean power", power, bad, "1 in every row, so that S Sᴴ is close to L·I")
    return S
