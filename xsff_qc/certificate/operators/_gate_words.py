"""The words for a circuit of phase gates on qubits, followed by a product operation."""

import cmath
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from xsff_qc._base import Complexes
from xsff_qc.certificate.operators._closed_forms import as_fraction, times_pi
from xsff_qc.certificate.operators._matrix_words import factor_between
from xsff_qc.certificate.operators._product_operation import ProductOperation

_MOST_PLACES, _MOST_KINDS, _LONGEST = 8, 3, 80


def gates_in_words(
    gates: Mapping[tuple[int, ...], complex],
    matrices: Sequence[Complexes],
    permutation: Sequence[int],
) -> str | None:
    """Return, for example, ``CZ on every bond, then X on every site``; None if that is too long.

    Args:
        gates: The phase that is applied where all of some qubits are 1.
        matrices, permutation: The product operation.
    """
    places = defaultdict(list)
    for sites, phase in sorted(gates.items()):
        angle = as_fraction(round(cmath.phase(phase) / math.pi, 10))
        if angle is None:
            return None
        gate = "Z" if abs(angle) == 1 else f"P({times_pi(angle)})"
        places["C" * (len(sites) - 1) + gate].append(sites)
    if len(places) > _MOST_KINDS:
        return None
    words = ", ".join(f"{gate} on {_places(own, len(matrices))}" for gate, own in places.items())
    unit, count = np.eye(2, dtype=np.complex128), len(matrices)
    steps = [words]
    if not all(factor_between(matrix, unit) for matrix in matrices):
        local = ProductOperation(tuple(matrices), tuple(range(count))).description
        steps.append(local if len(local) <= _LONGEST else "gates on single sites")
    if list(permutation) != sorted(permutation):
        move = ProductOperation((unit,) * count, tuple(permutation)).description
        steps.append(move if len(move) <= _LONGEST else "a permutation of the sites")
    return ", then ".join(steps)


def _places(places: list[tuple[int, ...]], count: int) -> str:
    width = len(places[0])
    ring = [tuple(sorted((j + k) % count for k in range(width))) for j in range(count)]
    every = "every bond" if width == 2 else f"every {width} adjacent sites"
    if count > width and set(places) == set(ring):
        return every
    if count > width and places == ring[: count - width + 1]:
        return f"{every} of the open chain"
    if len(places) > _MOST_PLACES:
        return f"{len(places)} {'pairs' if width == 2 else 'sets'} of sites"
    return ", ".join(map(str, places))
