"""Relabellings of cubic tensors with coloured indices, by individualisation and refinement.

Colours are hashes, so they compare between tensors. A collision could only slow the search down:
each relabelling is checked entry by entry before it is returned.
"""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from xsff_qc._base import Complexes, Ints

Colours: TypeAlias = NDArray[np.uint64]

_ODD = np.uint64(0x9E3779B97F4A7C15)
_SHIFT = np.uint64(29)


def colours_of(features: Ints) -> Colours:
    """One colour for each row of integers."""
    weights = _mix(np.arange(features.shape[1]))
    return _mix(_mix(features) @ weights)


def value_codes(values: Complexes) -> Colours:
    """A hash of each algebraic number, after rounding on a grid that no simple value borders."""
    parts = np.floor(np.column_stack([values.real.ravel(), values.imag.ravel()]) * 1000 + 0.4142)
    return colours_of(parts.astype(np.int64)).reshape(values.shape)


def table_colours(characters: Complexes, colours: Colours) -> Colours:
    """Split the irreps' colours by their characters, which tell more than a few fusion rules do."""
    codes = value_codes(characters)
    for _ in range(2):
        classes = _mix(codes + colours[:, None]).sum(axis=0)
        colours = _mix(_mix(codes + classes).sum(axis=1) + colours)
    return colours


def invariant(tensor: Ints, colours: Colours) -> bytes:
    """A value that isomorphic tensors share."""
    return np.sort(_refine(_mix(tensor), colours)).tobytes()


def isomorphisms(
    first: Ints, first_colours: Colours, second: Ints, second_colours: Colours
) -> Iterator[Ints]:
    """Every colour-preserving g with second[g[i], g[j], g[k]] = first[i, j, k]."""
    return _match(_mix(first), first_colours, _mix(second), second_colours)


def isomorphic(first: Ints, first_colours: Colours, second: Ints, second_colours: Colours) -> bool:
    """Whether some relabelling turns one coloured tensor into the other."""
    return next(isomorphisms(first, first_colours, second, second_colours), None) is not None


def automorphisms(tensor: Ints, colours: Colours) -> list[Ints]:
    """Generators of the group of relabellings that keep the tensor and its colours."""
    weights = _mix(tensor)
    path = []
    colours = _refine(weights, colours)
    while len(cell := _smallest_cell(colours)):
        path.append((colours, cell))
        colours = _refine(weights, _single_out(colours, cell[0]))
    generators = []
    orbit = np.arange(len(colours))
    for colours, cell in reversed(path):
        for other in cell[1:]:
            if orbit[other] == orbit[cell[0]]:
                continue
            swap = np.arange(len(colours))
            swap[[cell[0], other]] = other, cell[0]
            found: Ints | None = swap
            if not _carries(swap, weights, weights):
                here, there = _single_out(colours, cell[0]), _single_out(colours, other)
                found = next(_match(weights, here, weights, there), None)
            if found is not None:
                generators.append(found)
                for point, image in enumerate(found):
                    orbit[orbit == orbit[image]] = orbit[point]
    return generators


def _mix(values: NDArray[np.integer]) -> Colours:
    mixed = (values.astype(np.uint64) + _ODD) * _ODD
    mixed = (mixed ^ (mixed >> _SHIFT)) * _ODD
    return mixed ^ (mixed >> _SHIFT)


def _refine(weights: Colours, colours: Colours) -> Colours:
    """Split the colours by what each index sees of the others, until nothing more splits."""
    count = len(set(colours.tolist()))
    while count < len(colours):
        pairs = weights @ colours
        pairs.flat[:: len(colours) + 1] += _ODD
        colours = _mix(_mix(pairs) @ (colours ^ _ODD) + colours)
        before, count = count, len(set(colours.tolist()))
        if count <= before:
            break
    return colours


def _smallest_cell(colours: Colours) -> Ints:
    """The indices of the rarest colour that is shared; none if all colours differ."""
    sizes = (colours[:, None] == colours).sum(axis=1)
    shared = np.flatnonzero(sizes > 1)
    if not len(shared):
        return shared
    return np.flatnonzero(colours == colours[shared[sizes[shared].argmin()]])


def _single_out(colours: Colours, index: int) -> Colours:
    marked = colours.copy()
    marked[index] = ~marked[index]
    return _mix(marked)


def _carries(image: Ints, first: Colours, second: Colours) -> bool:
    return bool((second[image][:, image][:, :, image] == first).all())


def _match(first: Colours, here: Colours, second: Colours, there: Colours) -> Iterator[Ints]:
    here, there = _refine(first, here), _refine(second, there)
    if not np.array_equal(np.sort(here), np.sort(there)):
        return
    cell = _smallest_cell(here)
    if not len(cell):
        image = np.argsort(there)[np.argsort(np.argsort(here))]
        if _carries(image, first, second):
            yield image
        return
    marked = _single_out(here, cell[0])
    for other in np.flatnonzero(there == here[cell[0]]).tolist():
        yield from _match(first, marked, second, _single_out(there, other))
