"""The layouts in which one array agrees with the arrays before it, and those of them that its owner would use."""

import re
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from cicore.arrays import Array, Shape
from cicore.errors import InputError
from cicore.exchange.files.axes import arrange, lengths_of, long
from cicore.exchange.inputs.forms import ArrayForm
from cicore.exchange.inputs.roles import LEVELS, LINK
from cicore.exchange.inputs.sources import Stored
from cicore.model.link import MAX_K, MAX_M, MAX_N

LIMITS = {"N": MAX_N, "K": MAX_K, "M": MAX_M}


class KnownSizes(NamedTuple):
    """What the arrays so far have fixed."""

    lengths: dict[str, int]
    """By letter. See `Role.key`."""
    batch: Shape = ()
    layout_of_H: str = ""


class Fit(NamedTuple):
    """One way to read one array."""

    stored: Stored
    form: ArrayForm
    layout: str
    axes: str
    """The letters of the axes that are longer than 1. Layouts that agree in these read the same numbers."""
    sizes: KnownSizes
    """With what this array adds."""
    unusual: bool
    """Whether to take it only if nothing else fits."""

    def array(self, *, framed: bool = False) -> Array:
        """As a problem takes it: (..., *core), where the last batch axis is the frame's if the problem is `framed`."""
        name, role = self.stored.name, self.stored.role
        if self.form.fault:
            raise InputError(f"{name}: {self.form.fault}")
        array = arrange(name, self.form.array, self.layout, "L" + role.core)
        array = array.conj() if self.stored.conjugated else array
        if array.size == 1 and role.spreads:
            return array.reshape(())
        batch, (slots, *core) = array.shape[: -1 - len(role.core)], array.shape[-1 - len(role.core) :]
        if long(batch) == long(self.sizes.batch) != ():
            batch = self.sizes.batch
        elif not long(batch) and role.kind != "link":
            batch = ()
        if slots > 1 and not framed:
            raise InputError(f"{name} differs between the vectors of a frame, and beamformers serve them all")
        frame = [slots] if framed and (slots > 1 or batch) else []
        return array.reshape((*batch, *frame, *core))


def fitting(stored: Stored, sizes: KnownSizes) -> list[Fit]:
    """Each different way to read the array that agrees with `sizes`."""
    fits: dict[object, Fit] = {}
    for form in stored.forms:
        candidates = _usual if stored.role.kind == "link" else _any_order
        for layout in [stored.named] if stored.named else candidates(stored, form, sizes):
            if fit := _fit(stored, form, layout, sizes):
                fits.setdefault(stored.named or (fit.axes, *form.labels), fit)
    return list(fits.values())


def _like_H(stored: Stored, sizes: KnownSizes) -> str:
    """The layout of a channel or of the symbols, if it is stored as H is."""
    core = stored.role.core
    return sizes.layout_of_H.translate({ord("N"): core[:-1], ord("K"): core[-1]})


def _usual(stored: Stored, form: ArrayForm, sizes: KnownSizes) -> Iterator[str]:
    """The layouts in use for a channel or the symbols. These set the lengths, so any order at all would fit."""
    core, shape, symbols = stored.role.core, form.array.shape, stored.role is LINK["symbols"]

    def plain(rank: int) -> list[str]:
        """The library's own comes first. The batch axes stand together at one end."""
        if symbols and rank <= 2:
            return ["K", *["BK", "KB"] * bool(sizes.batch), "LK", "KL"]
        pair, batch = "LK" if symbols else core, "B" * (rank - 2)
        return [batch + pair, batch + pair[::-1], pair + batch, pair[::-1] + batch]

    if stored.role is LINK["H"] and len(shape) <= 2 and len(long(shape)) <= 1:
        yield from "NK"
        return
    like = _like_H(stored, sizes)
    for layout in (like.replace("B", ""), like.replace("C", ""), like):
        # Symbols of 1 x L x K are a frame, even if L is the number of channels.
        if ("B" not in layout or sizes.batch) and not (symbols and len(layout) < len(shape) > 2):
            yield layout
    # A simulator keeps axes for what there is only one of, and a cell array of vectors has one too.
    ranks = (len(shape), len(long(shape))) if len(shape) > 3 else (len(shape),)
    yield from (layout for rank in ranks for layout in plain(rank))
    if isinstance(stored.value, list) and len(shape) == 4:
        yield "KBN"
    for rank in ranks if len(shape) > 2 or symbols else ():
        yield from (f"{layout[:at]}C{layout[at:]}" for at in reversed(range(rank)) for layout in plain(rank - 1))
    if form.labels and (stored.role is LINK["H"] or len(shape) > 2):  # a table's labels may give any order
        unlabelled = [letter for letter in core if letter not in "".join(form.labels.values())] or "B"
        yield from map("".join, product(*(form.labels.get(at, unlabelled) for at in range(len(shape)))))


def _any_order(stored: Stored, form: ArrayForm, sizes: KnownSizes) -> Iterator[str]:
    """The layouts of any other array: each axis takes any letter that has its length."""
    role = stored.role

    def letters(n: int) -> list[str]:
        known = [letter for letter in role.outer + role.core if sizes.lengths.get(role.key(letter)) == n]
        rows = ["R"] * (role.core == "RN")
        return list(dict.fromkeys(rows + known + ["B"] * (n in sizes.batch) + ["C"] * (role.kind != "level")))

    each = (letters(n) for at, n in enumerate(form.array.shape) if n != 1 or at in form.labels)
    return ("".join(layout) or "B" for layout in product(*each))


def _fit(stored: Stored, form: ArrayForm, layout: str, sizes: KnownSizes) -> Fit | None:
    """The array under this layout, or None if that contradicts its labels or `sizes`."""
    role, array = stored.role, form.array
    try:
        named = list(zip(layout, lengths_of(stored.name, array, layout, role.outer + role.core), strict=True))
    except InputError:
        return None
    found = {letter: n for letter, n in named if n != 1}
    axes = "".join(letter for letter, n in named if n != 1)
    whole = len(layout) == array.ndim  # otherwise nothing says which letter an axis of length 1 has
    labels = [form.labels.get(at, "") for at, n in enumerate(array.shape) if whole or n != 1]
    labelled = list(zip(layout if whole else axes, labels, strict=True))
    if any(label and letter not in label for letter, label in labelled):
        return None

    optional = role.optional
    if (array.size == 1 and role.spreads) or (role.kind == "answer" and np.isnan(array).all()):
        optional += role.core  # NaN alone says that a problem has no answer
    lengths = dict(sizes.lengths)
    for letter in (role.outer + role.core).replace("B", ""):
        n = found.get(letter, 1)
        if (letter in found or letter not in optional) and lengths.setdefault(role.key(letter), n) != n:
            return None
        if n > LIMITS.get(letter, n) and not stored.named:
            return None
    batch = _common_batch(stored, tuple(n for letter, n in named if letter == "B"), sizes.batch)
    if batch is None:
        return None

    if role.kind == "matrix" and re.search("N.*R", axes) and not (stored.named or form.labels):
        form = form._replace(transposed=True, unusual=True)
    sizes = KnownSizes(lengths, batch, sizes.layout_of_H or layout)
    swapped = any(label[:1] + letter in ("BL", "LB") for letter, label in labelled)  # a draw is read as a slot
    unusual = not stored.named and (swapped or ("LB" not in labels and _is_rare(stored, axes, sizes)))
    return Fit(stored, form, layout, axes, sizes, form.unusual or unusual)


def _is_rare(stored: Stored, axes: str, sizes: KnownSizes) -> bool:
    """Whether few files are stored so, though many could be read so."""
    role = stored.role
    if role.kind == "link":  # one frame for all the channels
        return len(stored.shape) <= 2 and "L" in axes and sizes.batch != ()
    if role.kind == "answer":  # one matrix for a whole frame
        return "L" in role.outer and "L" not in axes and sizes.lengths["L"] > 1
    # Two real rows, or two real numbers, that would be the parts of one.
    return "C" in axes and "C" not in sizes.layout_of_H and (role.core == "RN" or role.core not in axes)


def _common_batch(stored: Stored, found: Shape, known: Shape) -> Shape | None:
    """The batch of all the arrays, with one that has the batch axes `own`. None if they disagree."""
    role = stored.role
    if long(found) == long(known) or (not long(found) and "B" in role.optional):
        return known
    if role.kind == "answer" or not role.outer or not (stored.named or (role.kind == "link" and not known)):
        return None
    try:
        return np.broadcast_shapes(found, known)
    except ValueError:
        return None


def habitual(fits: list[Fit], layout_of_symbols: str) -> list[Fit]:
    """Those of an array's fits that go by the conventions in docs/files.md, or all of them if none does."""
    stored, sizes = fits[0].stored, fits[0].sizes
    role = stored.role
    if role is LINK["H"]:
        return _library_layout(fits) or fits
    if role.kind == "link":
        habit = _like_H(stored, sizes)
        if role.core == "K" and fits[0].form.how:  # a real model's vectors lie on the side where H has its matrix
            habit = habit.replace("K", "LK" if habit.startswith("B") else "KL")
        # A layout that has a letter for each stored axis comes first.
        return sorted(_ordered_as(habit, fits), key=lambda fit: len(fit.layout) != len(stored.shape))[:1] or fits
    if role.kind == "matrix":  # one matrix, and not a row for each problem
        fits = [fit for fit in fits if "R" in fit.axes] or fits
    if role in LEVELS.values() or len({"".join(sorted(fit.axes)) for fit in fits}) > 1:
        return fits
    if role.core == "NK":
        habit = sizes.layout_of_H.replace("KN", "NK")
    else:
        habit = layout_of_symbols.replace("K", role.core) + "C" * ("C" in sizes.layout_of_H)
    if isinstance(stored.value, list):
        habit = "".join(sorted(habit, key=lambda letter: letter not in "BL"))
    return _ordered_as(habit, fits) or fits


def _ordered_as(habit: str, fits: list[Fit]) -> list[Fit]:
    return [fit for fit in fits if re.search(".*".join(fit.axes), habit)]


def _library_layout(fits: list[Fit]) -> list[Fit]:
    """H as one user's vector, or as (..., N, K) with N > K, unless an axis may be something else."""
    shape, layouts = fits[0].form.array.shape, [fit.layout for fit in fits]
    batch_may_be_last = fits[0].stored.from_matlab and any(layout.endswith("B") for layout in layouts)
    padded = len(shape) > 3 and 1 in shape[1:]
    if batch_may_be_last or padded or "C" in "".join(layouts):
        return []
    return [fit for fit in fits if fit.layout == "N" or (fit.layout.lstrip("B") == "NK" and shape[-2] > shape[-1])]
