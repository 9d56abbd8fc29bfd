"""Checking that a table read from a file is the character table of its group."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xsff_qc._base import COARSE_ROUNDING, ROUNDING, Complexes, InputError
from xsff_qc.symmetry import Permutation, Subgroup, fusion_characters, multiply_out

MAX_SECTORS = 1024
MAX_ORDER = 20_000

_ROUNDED = 0.01
_MAX_ROUNDED_SECTORS = 128
_MAX_FUSION_WORK = 2e8
_MAX_PERMUTATION_WORK = 20_000_000


def _fusion_rows(group: Subgroup) -> range:
    """Every sector, or for a large table as many as can be checked at once."""
    count = len(group.sectors)
    return range(count - 1, -1, -max(1, round(count**4 / _MAX_FUSION_WORK)))


def _worst_fault(group: Subgroup, tolerance: float) -> str | None:
    """Describe the first property of a character table that fails by more than ``tolerance``."""
    chi, names, dimensions = group.characters, group.sectors, group.dimensions
    if (error := np.abs(chi[group.trivial] - 1).max()) > tolerance:
        return f"no row is the trivial character, all 1 (the nearest is off by {error:.2g})"
    overlaps = np.abs(group.times(group.trivial) - np.eye(len(chi)))
    a, b = np.unravel_index(overlaps.argmax(), overlaps.shape)
    if overlaps[a, b] > 3 * tolerance:
        fault = f"row {names[a]!r} is not normalised"
        if a != b:
            fault = f"rows {names[a]!r} and {names[b]!r} are not orthogonal"
        return f"{fault} with these class sizes (off by {overlaps[a, b]:.2g})"
    errors = np.abs(chi - dimensions[:, None]).max(axis=0)[group.class_sizes == 1]
    if errors.min(initial=np.inf) > tolerance or dimensions.min() < 1:
        return "no class of size 1 is the identity's, whose characters are the integer dimensions"
    if (group.order % dimensions).any() or (group.order % group.class_sizes).any():
        return f"the dimensions and class sizes do not all divide the order {group.order}"
    for sector in _fusion_rows(group):
        fusion = group.times(sector)
        error = np.abs(fusion - np.maximum(np.rint(fusion.real), 0)).max()
        if error > 4 * tolerance * dimensions.max():
            return (
                f"the products of row {names[sector]!r} are not sums of rows: a fusion "
                f"coefficient is {error:.2g} from a non-negative integer"
            )
    return None


def _polished(group: Subgroup) -> Complexes:
    """Return the exact characters near rounded ones: the fusion rules' common eigenvectors."""
    exact = fusion_characters(group.fusion)
    nearest = [np.abs(exact.T - column).max(axis=1).argmin() for column in group.characters.T]
    return exact[:, nearest]


def exact_table(group: Subgroup) -> tuple[Subgroup, list[str]]:
    """Refuse an invalid character table, and make a rounded one exact, with a note."""
    fault = _worst_fault(group, ROUNDING)
    if fault is None:
        return group, []
    gross = _worst_fault(group, _ROUNDED)
    if gross is None and len(group.sectors) <= _MAX_ROUNDED_SECTORS:
        exact = replace(group, characters=_polished(group))
        change = np.abs(exact.characters - group.characters).max()
        if change <= _ROUNDED and _worst_fault(exact, ROUNDING) is None:
            note = f"The rounded characters were made exact, a change of at most {change:.1e}."
            return exact, [note]
    raise InputError(
        f"The character table is invalid: {gross or fault}. Give a row for each sector and a "
        "column for each class, to at least three decimals."
    )


def _class_labels(elements: np.ndarray, generators: np.ndarray) -> dict[bytes, int]:
    """Give each element the index of the first element of its conjugacy class."""
    pairs = [(generator, np.argsort(generator)) for generator in generators]
    labels: dict[bytes, int] = {}
    for index, element in enumerate(elements):
        pending = [element]
        while pending:
            member = pending.pop()
            if member.tobytes() not in labels:
                labels[member.tobytes()] = index
                pending += [generator[member[inverse]] for generator, inverse in pairs]
    return labels


def _as_array(permutations: Sequence[Permutation], degree: int) -> np.ndarray:
    for images in permutations:
        if sorted(images) != list(range(degree)):
            raise InputError(
                f"{list(images[:20])} is not a permutation of 0 to {degree - 1}. "
                "List images from 0, and give all permutations one length."
            )
    return np.array(permutations, dtype=np.int32).reshape(len(permutations), degree)


def check_permutations(group: Subgroup) -> None:
    """Refuse permutations that are not the group of this table, class by class."""
    # One element from each class always generates the group.
    given = group.class_representatives if group.generators is None else group.generators
    if given is None:
        return
    degree = len((given or group.class_representatives or [()])[0])
    if group.order * degree > _MAX_PERMUTATION_WORK:
        raise InputError("The permutations are too long to check. Leave them out.")
    generators = _as_array(given, degree)
    elements = multiply_out(generators, group.order)[0]
    if len(elements) != group.order:
        found = f"more than {group.order}" if len(elements) > group.order else len(elements)
        raise InputError(
            f"The permutations generate {found} elements, but the class sizes sum to {group.order}."
        )
    labels = _class_labels(elements, generators)
    sizes = np.bincount(list(labels.values()))
    if sorted(sizes[sizes > 0]) != sorted(group.class_sizes):
        raise InputError(
            f"The permutations' classes have sizes {sorted(sizes[sizes > 0].tolist())}, "
            "which are not the class_sizes."
        )
    if group.class_representatives is None:
        inverses = np.argsort(elements, axis=1).astype(elements.dtype)
        real = sum(labels[inverses[first].tobytes()] == first for first in np.flatnonzero(sizes))
        if real != (np.abs(group.characters.imag).max(axis=1) < COARSE_ROUNDING).sum():
            raise InputError(
                f"The permutations generate another group than the table's: it has {real} real "
                "classes, and so as many real characters."
            )
        return
    representatives = _as_array(group.class_representatives, degree)
    firsts = [labels.get(images.tobytes(), -1) for images in representatives]
    distinct = -1 not in firsts and len(set(firsts)) == len(firsts) == len(group.sectors)
    if not distinct or (sizes[firsts] != group.class_sizes).any():
        raise InputError(
            "class_representatives must hold one element from each class of the generated "
            "group, in the order of class_sizes."
        )
    column = dict(zip(firsts, range(len(firsts)), strict=True))
    abelian = len(firsts) == group.order
    probes = generators if abelian else representatives[: max(8, 200_000 // group.order)]
    _check_products(group, elements, {key: column[first] for key, first in labels.items()}, probes)


def _check_products(
    group: Subgroup, elements: np.ndarray, columns: dict[bytes, int], probes: np.ndarray
) -> None:
    """An irreducible character obeys χ(g) χ(h) / d = the mean of χ(gh′) over the class of h."""
    chi = group.characters
    own = [columns[element.tobytes()] for element in elements]
    for probe in probes:
        counts = np.zeros(chi.shape)
        np.add.at(counts, ([columns[product.tobytes()] for product in probe[elements]], own), 1)
        expected = chi * (chi[:, columns[probe.tobytes()]] / group.dimensions)[:, None]
        errors = np.abs(chi @ counts / group.class_sizes - expected).max(axis=1)
        if errors.max() > COARSE_ROUNDING:
            raise InputError(
                f"The character table is invalid for these permutations: row "
                f"{group.sectors[errors.argmax()]!r} is not one of their characters. "
                "Put its columns in the order of class_representatives."
            )
