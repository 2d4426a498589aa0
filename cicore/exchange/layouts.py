"""Which axis of a stored channel is which, when the user has not said.

A layout is taken only if the shapes leave no other, or if it is the library's own with more antennas than
users. Otherwise the error lists the readings, since a transposed channel would still solve and certify.
"""

from collections.abc import Collection
from itertools import combinations

import numpy as np

from cicore.arrays import Array
from cicore.errors import InputError
from cicore.exchange.files import arrange
from cicore.exchange.files.tree import Labelled
from cicore.model.link import MAX_K, MAX_M, MAX_N

CORES = {"H": "NK", "G": "NM", "F": "MK", "symbols": "LK"}
"""Each array's axes after its batch axes. L counts the symbol vectors of a frame."""

_LIMITS = {"N": MAX_N, "K": MAX_K, "M": MAX_M}
Sizes = dict[str, int | tuple[int, ...]]
"""The lengths of N, K and M, and under "B" the batch's shape, as far as they are known."""


class LayoutError(InputError):
    """The shapes allow several layouts, or none. `choices` has the layouts that were offered, by the array's name."""

    def __init__(self, message: str, choices: dict[str, list[str]] | None = None) -> None:
        super().__init__(message)
        self.choices = choices or {}


def _sizes(name: str, array: Array, layout: str, known: Sizes) -> Sizes | None:
    """`known` and what this reading adds to it, or None if the two disagree."""
    try:
        shape = arrange(name, array, layout, CORES[name]).shape
    except InputError:
        return None
    found: Sizes = {axis: n for axis, n in zip(CORES[name], shape[-2:], strict=True) if axis != "L"}
    if any(n > _LIMITS[axis] for axis, n in zip(CORES[name], shape[-2:], strict=True) if axis != "L"):
        return None
    if any(n != 1 for n in shape[:-2]):
        found["B"] = shape[:-2]
    return known | found if all(known.get(axis, n) == n for axis, n in found.items()) else None


def _layouts(name: str, array: Array, known: Sizes) -> list[str]:
    """The layouts in use for an array of this shape, the library's own first."""
    layouts = _usual(name, array.ndim, known)
    lengths = [n for n in array.shape if n != 1]
    if array.ndim > 3 and len(lengths) < array.ndim:  # a simulator's axes for what there is only one of
        layouts += _usual(name, len(lengths), known)
    if array.dtype.kind != "c" and (array.ndim > 2 or (name == "symbols" and len(lengths) == 2)):
        places = [at for at, n in enumerate(lengths) if n == 2][::-1]
        plain = _usual(name, len(lengths) - 1, known) if len(lengths) > 2 else [CORES[name][name == "symbols"]]
        layouts += [f"{layout[:at]}C{layout[at:]}" for at in places for layout in plain]
    return layouts


def _usual(name: str, ndim: int, known: Sizes) -> list[str]:
    core = CORES[name]
    if name == "symbols" and ndim <= 2:
        return ["K", "BK", "KB"] if "B" in known else ["K", "LK", "KL"]
    batch = "B" * max(ndim - 2, 0)
    return list(dict.fromkeys([batch + core, batch + core[::-1], core + batch, core[::-1] + batch]))


def _like(name: str, array: Array, layout_of_H: str) -> list[str]:
    """The layouts that someone who stored H this way would use for this array, with a batch and without."""
    letters = layout_of_H.upper().replace("C", "" if array.dtype.kind == "c" else "C")
    if name == "symbols":
        own = letters.replace("N", "")
        return ["K", own.replace("C", ""), own] if "B" in own or "C" in own else []
    letters = letters.translate(str.maketrans("NK", CORES[name]))
    return list(dict.fromkeys([letters.replace("B", ""), letters]))


def _fitting(name: str, array: Array, layouts: list[str], known: Sizes) -> dict[str, Sizes]:
    """The layouts that agree with `known`, less any that only repeats an earlier one's reading."""
    fits: dict[str, Sizes] = {}
    seen = set()
    for layout in layouts:
        if (sizes := _sizes(name, array, layout, known)) is not None:
            view = arrange(name, array, layout, CORES[name])
            steps = tuple(step for step, n in zip(view.strides, view.shape, strict=True) if n > 1)
            if (reading := (view.shape[-2:], steps)) not in seen:
                seen.add(reading)
                fits[layout] = sizes
    return fits


def _readings(name: str, array: Array, layout_of_H: str, known: Sizes) -> dict[str, Sizes]:
    like = _like(name, array, layout_of_H)
    if name == "symbols" and array.ndim > 2:  # 1 x L x K is a frame, even if L equals the number of channels
        like = [layout for layout in like if len(layout) >= array.ndim]
    # MATLAB drops a last axis of length 1, so one letter may be spare, but only to match H's batch.
    fits = _fitting(name, array, like[: 1 if array.ndim <= 2 and name != "symbols" else None], known)
    if not fits and "B" in known:
        fits = _fitting(name, array, like, known)
    return fits or _fitting(name, array, _layouts(name, array, known), known)


def _problem(name: str, array: Array, fits: dict[str, Sizes], known: Sizes) -> LayoutError:
    def spelt(sizes: Sizes) -> str:
        return ", ".join(
            f"a batch of {' x '.join(map(str, n))}" if isinstance(n, tuple) else f"{axis} = {n}"
            for axis, n in sizes.items()
        )

    shape = " x ".join(map(str, array.shape))
    if not fits:
        others = (
            f"that agrees with {spelt(known)}" if known else f"with N up to {MAX_N} and K up to {MAX_K}, the limits"
        )
        frame = "; --axes symbols=LK sends one frame over every channel" if name == "symbols" and "B" in known else ""
        frame += f", or leave it out with --var {name}=none" if name != "H" else ""
        stacked = array.dtype.kind != "c" and any(2 * n in array.shape for n in known.values())
        return LayoutError(
            f"{name} is {shape}, which has no usual layout {others}. "
            f"Name its axes, as in --axes {name}=B{CORES[name]}{frame}."
            + " If it stacks real and imaginary parts, join them into complex numbers."
            * stacked
        )
    lines = "".join(f"\n  --axes {name}={layout}   {spelt(sizes)}" for layout, sizes in fits.items())
    parts = ", C the real and imaginary parts" if any("C" in layout for layout in fits) else ""
    return LayoutError(
        f"{name} is {shape}, and its layout is ambiguous. With N antennas, K users{parts} and B the batch, "
        f"pass one of{lines}",
        {name: list(fits)},
    )


def _is_vector(H: Array) -> bool:
    """A row or a column is one user's channel, if it can be."""
    return H.ndim <= 2 and H.size in (1, *H.shape)


def _layouts_of_H(H: Array) -> list[str]:
    return ["N", "K"] if _is_vector(H) else _layouts("H", H, {})


def _suited(arrays: dict[str, Array], given: dict[str, str]) -> dict[str, Sizes]:
    """The layouts of H, given or usual, under which every other array can be read, with the sizes that follow."""
    suited = _fitting("H", arrays["H"], [*filter(None, [given.get("H")]), *_layouts_of_H(arrays["H"])], {})
    for name in [name for name in arrays if name != "H"]:
        for layout, known in list(suited.items()):
            array = arrays[name]
            fits = (
                _fitting(name, array, [given[name]], known) if name in given else _readings(name, array, layout, known)
            )
            if not fits:
                del suited[layout]
            elif len(fits) == 1:
                [suited[layout]] = fits.values()
    return suited


def without_misfits(arrays: dict[str, Array], given: dict[str, str], spare: Collection[str]) -> dict[str, Array]:
    """The arrays, less as few of the `spare` ones as leaves a layout that suits them all.

    A spare G or F also goes if it is alone and would have M = N, which is the shape of a Gram matrix or a precoder.
    """
    arrays = {name: array for name, array in arrays.items() if name not in spare or np.isfinite(array).all()}
    spare = [name for name in reversed(arrays) if name in spare]
    for dropped in (names for count in range(len(spare)) for names in combinations(spare, count)):
        kept = {name: array for name, array in arrays.items() if name not in dropped}
        radar, suited = kept.keys() & {"G", "F"}, _suited(kept, given).values()
        alone = len(radar) == 1 and radar <= set(spare)
        if suited and not (alone and any(sizes.get("M") == sizes["N"] for sizes in suited)):
            return kept
    return {name: array for name, array in arrays.items() if name not in spare}


def _layout_of_H(arrays: dict[str, Array], given: dict[str, str], matlab: bool) -> str:
    H = arrays["H"]
    vector, layouts = _is_vector(H), _layouts_of_H(H)
    possible, suited = _fitting("H", H, layouts, {}), _suited(arrays, given)
    # If nothing suits, the fault lies with another array, which will be named in its turn.
    fits = {layout: possible[layout] for layout in suited} or possible
    if len(fits) == 1:
        return next(iter(fits))
    batch_may_be_last = matlab and any(layout.endswith("B") for layout in fits)
    parts = any("C" in layout for layout in fits)
    padded = H.ndim > 3 and 1 in H.shape[1:]
    if layouts[0] in fits and (vector or H.shape[-2] > H.shape[-1]) and not (batch_may_be_last or parts or padded):
        return layouts[0]
    raise _problem("H", H, fits, {})


def refuse_grid(H: Array) -> None:
    """A cell array with a vector in each row and column has the users along one of the two, and nothing says which."""
    if H.ndim == 4 and min(H.shape[:2]) > 1 and sorted(H.shape[2:])[0] == 1 < max(H.shape[2:]):
        raise _problem("H", H, _fitting("H", H, ["BKN", "KBN", "KNB", "NKB", "BBN"], {}), {})


def labelled_layout(H: Array) -> str | None:
    """The layout that a table's own labels give, as a column headed "user" does."""
    if not isinstance(H, Labelled) or not H.axes.strip("?"):
        return None
    missing = [letter for letter in "NK" if letter not in H.axes] or ["B"]
    layout = H.axes.replace("?", missing[0]) if len(missing) == 1 == H.axes.count("?") else H.axes
    if "?" in layout and "B" in layout:
        raise LayoutError(
            "H is a table of draws that does not say which axis has the antennas; name the axes, as in "
            f"--axes H={layout.replace('?', 'N', 1).replace('?', 'K')}"
        )
    return layout if "?" not in layout and layout.count("N") < 2 and layout.count("K") < 2 else None


def resolve(arrays: dict[str, Array], given: dict[str, str], *, matlab: bool) -> dict[str, str]:
    """A layout for each array: the given one, or else the one that the shapes show.

    `matlab` says that H comes from MATLAB or Octave, where a batch is as often last as first.
    """
    for name in [name for name in arrays if name in given]:
        arrange(name, arrays[name], given[name], CORES[name])  # a wrong --axes is named before what follows from it
    layouts = {"H": given.get("H") or _layout_of_H(arrays, given, matlab)}
    known: Sizes = {}
    for name, array in arrays.items():
        if name in given or name == "H":
            layouts[name] = given.get(name, layouts["H"]).upper()
            known = _sizes(name, array, layouts[name], known) or known  # Link names any mismatch
        else:
            fits = _readings(name, array, layouts["H"], known)
            if len(fits) != 1:
                raise _problem(name, array, fits, known)
            [(layouts[name], known)] = fits.items()
    return layouts
