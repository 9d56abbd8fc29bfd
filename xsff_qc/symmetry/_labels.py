"""The label and the place of each sector."""

import string
from collections import Counter
from collections.abc import Sequence

import numpy as np

from xsff_qc._base import Complexes, InputError
from xsff_qc.models import Model, SectorName
from xsff_qc.symmetry._characters import powers
from xsff_qc.symmetry._closure import Closure
from xsff_qc.symmetry._subgroup import Weight, tuple_label

_TYPED = 1e-3


def _letters(number: int) -> str:
    rest, last = divmod(number, 26)
    return (_letters(rest - 1) if rest else "") + string.ascii_lowercase[last]


def _default_labels(
    model: Model, group: Closure, characters: Complexes, weights: Sequence[tuple[Weight, ...]]
) -> dict[int, str]:
    """Return the label of each irrep, in order: the trivial one first, those of no charge last."""
    generators = list(group.generators[: len(model.generators)])
    orders = np.array([len(powers(group.table, element)) for element in generators], dtype=int)
    turns = np.angle(characters[:, generators].round(9) + 0.0) / (2 * np.pi)
    exponents = (np.rint(turns * orders).astype(int) % orders).tolist()
    dimensions = np.rint(characters[:, 0].real).astype(int)
    abelian = len(characters) == len(group.table)

    def place(irrep: int) -> tuple[object, ...]:
        row = characters[irrep].round(6)
        values = exponents[irrep] if abelian else [*-row[generators].real, *-row.real, *-row.imag]
        return (row != 1).any(), not weights[irrep], weights[irrep][:1], dimensions[irrep], values

    labels = {}
    seen: Counter[object] = Counter()
    for irrep in sorted(range(len(characters)), key=place):
        highest = weights[irrep][0] if weights[irrep] else ()
        if model.charges and not highest:
            seen["empty"] += 1
            labels[irrep] = f"empty{seen['empty']}"
        elif abelian:
            labels[irrep] = tuple_label([*highest, *exponents[irrep]])
        else:
            kind = (dimensions[irrep], highest)
            charge = f"{tuple_label(highest)}:" if highest else ""
            labels[irrep] = f"{charge}{dimensions[irrep]}{_letters(seen[kind])}"
            seen[kind] += 1
    return labels


def _named_irrep(model: Model, group: Closure, characters: Complexes, name: SectorName) -> int:
    indices = {g.name: i for g, i in zip(model.generators, group.generators, strict=False)}
    fits = np.ones(len(characters), dtype=bool)
    for word, value in name.characters:
        element = 0
        for letter in word:
            if letter not in indices:
                raise InputError(
                    f"Sector {name.label!r} refers to {letter!r}, which is not a generator. The "
                    f"generators are: {', '.join(indices) or 'none'}."
                )
            element = group.table[element, indices[letter]]
        fits &= abs(characters[:, element] - value) < _TYPED
    if fits.sum() != 1:
        advice = "Give the characters of more elements." if fits.any() else "Check its characters."
        raise InputError(
            f"Sector {name.label!r} matches {fits.sum()} of the {len(characters)} irreps of N "
            f"(order {len(group.table)}), and must match one. {advice}"
        )
    return int(fits.argmax())


def label_sectors(
    model: Model, group: Closure, characters: Complexes, weights: Sequence[tuple[Weight, ...]]
) -> dict[int, str]:
    """Return a unique label for each irrep, in the sectors' order. χ is by (irrep, element)."""
    labels: dict[int, str] = {}
    for name in model.sector_names:
        irrep = _named_irrep(model, group, characters, name)
        if irrep in labels:
            raise InputError(
                f"Sectors {labels[irrep]!r} and {name.label!r} are the same irrep. Remove one."
            )
        if name.label in labels.values():
            raise InputError(f"Two sectors are labelled {name.label!r}. Rename one.")
        labels[irrep] = name.label
    for irrep, label in _default_labels(model, group, characters, weights).items():
        while irrep not in labels and label in labels.values():
            label += "'"
        labels.setdefault(irrep, label)
    return labels
