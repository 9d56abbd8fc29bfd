"""The columns of the branching matrix that exact spectra show, and the accidents among them."""

from collections.abc import Mapping, Sequence

import numpy as np

from xsff_qc._base import Ints
from xsff_qc.analysis import Column
from xsff_qc.exact._levels import Finding

_HANDFUL = 5
_SUSPECT = 4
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


def _evidence(vectors: Ints) -> np.ndarray:
    """Return which sectors overlap and, on the diagonal, which have a multiplicity."""
    return np.asarray(vectors.T @ vectors > np.diag(vectors.sum(axis=0)))


def accident_findings(columns: Sequence[Column], *, charged: bool = False) -> list[Finding]:
    """Report the accidents, and doubt a conclusion that rests on what may be one.

    Over U(1) charges none does: a root must hold at every level, and a pairing at a fair share.
    """
    findings = []
    total = sum(column.levels for column in columns)
    if accidents := sum(column.levels for column in columns if column.accidental):
        warning = (
            f"On average {accidents:.3g} of {total:,.0f} distinct levels look like accidental "
            "degeneracies: each is rare, and a sum of common multiplets. They are part of the "
            "plateaus shown, but not of the constraints."
        )
        findings.append(Finding(warning, False))
    if charged:
        return findings
    vectors = np.array([column.multiplicities for column in columns if not column.accidental])
    levels = np.array([column.levels for column in columns if not column.accidental])
    suspect = np.array(
        [
            count <= _HANDFUL and _is_sum(vector, vectors[levels >= _SUSPECT * count])
            for vector, count in zip(vectors, levels, strict=True)
        ]
    )
    if (_evidence(vectors) != _evidence(vectors[~suspect])).any():
        warning = (
            f"A degeneracy rests on {levels[suspect].sum():.3g} of {total:,.0f} distinct levels: "
            "too few to tell a symmetry from an accident. More sites would settle it."
        )
        findings.append(Finding(warning, True))
    return findings
