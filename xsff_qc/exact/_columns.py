"""The columns of the branching matrix that exact spectra show, and the accidents among them.

This rule is for plateaus alone. Where the blocks are known, they say which levels are accidents.
"""

from collections.abc import Mapping

import numpy as np

from xsff_qc._base import Ints
from xsff_qc.analysis import Column

_HANDFUL = 5
_NEGLIGIBLE_SHARE = 1e-3  # an irrep of a finite group holds about d / Σd of the levels


def _is_sum(vector: Ints, parts: Ints) -> bool:
    """Return whether a vector is a sum of rows of ``parts``, each taken any number of times."""
    parts = parts[(parts <= vector).all(axis=1)]
    if not np.array_equal(parts.any(axis=0), vector > 0):
        return False
    from scipy.optimize import LinearConstraint, milp

    total = LinearConstraint(parts.T, vector, vector)
    found = milp(
        np.zeros(len(parts)), integrality=1, constraints=total, options={"node_limit": 999}
    )
    return bool(found.success)


def read_columns(counts: Mapping[tuple[int, ...], int], realizations: int) -> tuple[Column, ...]:
    """Return the columns, given how many levels of all the realisations had each.

    An accident is a rare sum of true columns. It is rare if it has a negligible share of all
    levels, or if each true column within it is ten times as common (a hundred times, for more than
    a handful of levels). Rarity alone proves nothing: a Lie group's largest multiplet occurs once,
    and a small system has few levels of any kind.
    """
    ordered = sorted(counts, key=lambda vector: (sum(vector), [-n for n in vector]))
    vectors = np.array(ordered)
    levels = np.array([counts[vector] for vector in ordered]) / realizations
    true = np.zeros(len(vectors), dtype=bool)
    for index, (vector, count) in enumerate(zip(vectors, levels, strict=True)):
        within = true & (vectors <= vector).all(axis=1)
        rare = (levels[within] >= (10 if count <= _HANDFUL else 100) * count).all()
        rare |= count <= _NEGLIGIBLE_SHARE * levels.sum()
        true[index] = not (rare and _is_sum(vector, vectors[within]))
    return tuple(map(Column, ordered, levels.tolist(), (~true).tolist()))
