"""The answers that plateaus alone would offer, and that a Gram matrix rules out."""

import numpy as np

from xsff_qc._base import either
from xsff_qc.analysis import Constraints, Plateaus, derive_constraints
from xsff_qc.bootstrap import (
    FiniteSolution,
    Rejection,
    SearchLimits,
    solve_finite,
    solve_magnetic,
)
from xsff_qc.symmetry import holds_states

_SECONDS = 2.0
_MOST = 4


def rivals(
    plateaus: Plateaus, constraints: Constraints, best: FiniteSolution | None, limits: SearchLimits
) -> tuple[Rejection, ...]:
    """Return the groups with the same degeneracies as the answer, each with why it fails.

    Args:
        best: The unitary group beyond N; None if there is none.
    """
    brief = SearchLimits(time_limit=min(limits.time_limit, _SECONDS))
    if best is None or best.leaves_degeneracies:
        search = solve_finite(constraints, brief)
    elif plateaus.plateau is not None:
        search = solve_magnetic(constraints, brief)
    else:
        search = solve_magnetic(_plateaus_of(best, plateaus), brief)
    gram = np.asarray(constraints.gram)
    found = (s for s in search.solutions if isinstance(s, FiniteSolution) and s.groups)
    rejections = (_rejection(solution, gram, plateaus) for solution in found)
    return tuple(dict.fromkeys(filter(None, rejections)))[:_MOST]


def _plateaus_of(solution: FiniteSolution, plateaus: Plateaus) -> Constraints:
    """Return the constraints that the solution would give in a large system."""
    lacking = solution.branching[~holds_states(plateaus.benchmark)].any(axis=0)
    counts = np.array(solution.dimensions) * ~lacking * 1.0
    heights = (solution.branching * counts) @ solution.branching.T
    return derive_constraints(Plateaus(plateaus.subgroup, solution.branching @ counts, heights))


def _rejection(solution: FiniteSolution, gram: np.ndarray, plateaus: Plateaus) -> Rejection | None:
    magnetic = solution.kind == "corepresentation"
    if magnetic and solution.branching.sum(axis=0).max() * solution.kramers == 1:
        return None  # an anti-unitary operation that adds no degeneracy is nobody's answer
    expected = (
        np.eye(len(gram), dtype=int) if magnetic else solution.branching @ solution.branching.T
    )
    occupied = holds_states(plateaus.benchmark)
    differing = np.argwhere((expected != gram) & np.outer(occupied, occupied)).tolist()
    if not differing:
        return None
    a, b = max(differing, key=lambda pair: pair[0] < pair[1])
    labels = plateaus.subgroup.sectors
    names = either(group.name for group in solution.groups)
    entry = (
        f"the Gram entry of sectors {labels[a]} and {labels[b]} would be {expected[a, b]}, "
        f"and it is {gram[a, b]}"
    )
    if magnetic:
        reason = f"an anti-unitary operation leaves no trace in random circuits, so {entry}"
        return Rejection(f"The anti-unitary {names}", reason)
    kind = "A projective action with the extension " if solution.kind == "projective" else ""
    return Rejection(f"{kind}{names}", f"it gives the plateaus, but {entry}")
