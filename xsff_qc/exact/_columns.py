"""The columns of the branching matrix that exact spectra show, and the accidents among them."""

from collections.abc import Mapping

import numpy as np

from xsff_qc._types import Ints
from xsff_qc.analysis._plateaus import Column

_HANDFUL = 5


def _is_sum(vector: Ints, parts: Ints) -> bool:
    """Return whether a vector is a sum of rows of ``parts``, each taken any number of times."""
    parts = parts[(parts <= vector).all(axis=1)]
    if not parts.any(axis=0)[vector > 0].all():
        return False
    from scipy.optimize import LinearConstraint, milp

    total = LinearConstraint(parts.T, vector, vector)
    options = {"node_limit": 1000}
    return bool(
        milp(np.zeros(len(parts)), integrality=1, constraints=total, options=options).success
    )


def read_columns(counts: Mapping[tuple[int, ...], int], realizations: int) -> tuple[Column, ...]:
    """Return the columns, given how many levels of all the realisations had each.

    An accident is a sum of columns that are each ten times as common, or a hundred times if it has
    more than a handful of levels. Rarity alone proves nothing: a Lie group's largest multiplet
    occurs once, and a small system has few levels of any kind.
    """
    ordered = sorted(counts, key=lambda vector: (sum(vector), [-n for n in vector]))
    vectors = np.array(ordered)
    levels = np.array([counts[vector] for vector in ordered]) / realizations
    columns = []
    for vector, count in zip(vectors, levels, strict=True):
        common = levels >= max((10 if count <= _HANDFUL else 100) * count, 0.5)
        columns.append(
            Column(tuple(vector.tolist()), float(count), _is_sum(vector, vectors[common]))
        )
    return tuple(columns)
