"""What one branch of the search collects, and the words for it."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from xsff_qc._base import Ints
from xsff_qc.analysis import Constraints
from xsff_qc.bootstrap._solution import FiniteSolution, NamedGroup, NamingStatus, Rejection
from xsff_qc.bootstrap.plateaus._plateau_fit import CLOSE_FIT, limit_misfit
from xsff_qc.bootstrap.rings._columns import observed_columns
from xsff_qc.symmetry import Subgroup, holds_states

_STATUSES: tuple[NamingStatus, ...] = ("named", "beyond-catalogue", "no-group")
_EXAMPLES_OF_EACH_REASON = 3
_MOST_COLUMNS_SHOWN = 10


@dataclass(eq=False)
class BranchOutcome:
    """Solutions, the first few candidates that failed for each reason, and the limits hit."""

    solutions: list[FiniteSolution] = field(default_factory=list)
    rejected: list[Rejection] = field(default_factory=list)
    limits_hit: list[str] = field(default_factory=list)
    _reasons: Counter[str] = field(default_factory=Counter)

    @property
    def best(self) -> FiniteSolution | None:
        """The first solution that is, or may be, of a group."""
        return next((s for s in self.solutions if s.status != "no-group"), None)

    def close_level(self, start: int) -> NamingStatus:
        """The best status from ``start`` on. Of levels that have no group, only the first stays."""
        statuses = {solution.status for solution in self.solutions[start:]}
        best: NamingStatus = next(
            (status for status in _STATUSES if status in statuses), "no-group"
        )
        if best == "no-group" and start:
            del self.solutions[start:]
        return best

    def rank(self, constraints: Constraints) -> None:
        """Put groups first, then low ranks, then heights near the large-system limit."""
        self.solutions.sort(
            key=lambda solution: (
                _STATUSES.index(solution.status),
                len(solution.dimensions),
                round(limit_misfit(constraints, solution.branching), 6),
                solution.order,
            )
        )

    def reject(self, subgroup: Subgroup, branching: Ints, reason: str, code: str = "") -> None:
        """Note that a branching matrix failed."""
        if self._is_instructive(code or reason):
            self.rejected.append(Rejection(_describe(subgroup, branching), reason, code))

    def reject_group(self, group: NamedGroup, reason: str, code: str = "") -> None:
        """Note that a group of the catalogue failed."""
        if self._is_instructive(code or reason):
            order, number = group.small_group_id
            self.rejected.append(Rejection(f"{group.name} [{order}, {number}]", reason, code))

    def _is_instructive(self, kind: str) -> bool:
        self._reasons[kind] += 1
        return self._reasons[kind] <= _EXAMPLES_OF_EACH_REASON


def caveats_from_data(constraints: Constraints, branching: Ints) -> tuple[str, ...]:
    """Warn of irreps that have no level, and of heights that a large system would not have."""
    caveats = []
    unseen = branching[~holds_states(constraints.benchmark)].any(axis=0)
    if len(observed := observed_columns(constraints)):
        unseen |= ~(branching.T[:, None] == observed).all(axis=2).any(axis=1)
    if unseen.any():
        listed = ", ".join(f"α{index}" for index in np.flatnonzero(unseen))
        caveats.append(f"No level of the data lies in {listed}; only the algebra calls for them.")
    if (misfit := limit_misfit(constraints, branching)) > CLOSE_FIT:
        caveats.append(
            f"The heights differ by {misfit:.2f} R from this solution's large-system values. That "
            "is put down to noise or a small size; in a large system it would mean another group."
        )
    return tuple(caveats)


def _describe(subgroup: Subgroup, branching: Ints) -> str:
    dimensions = subgroup.dimensions @ branching
    columns = []
    for column, count in Counter(map(tuple, branching.T.tolist())).items():
        terms = [
            name if b == 1 else f"{b}·{name}"
            for name, b in zip(subgroup.sectors, column, strict=True)
            if b
        ]
        columns.append("{" + " ⊕ ".join(terms) + "}" + (f" ×{count}" if count > 1 else ""))
    if len(columns) > _MOST_COLUMNS_SHOWN:
        columns[_MOST_COLUMNS_SHOWN:] = ["…"]
    return f"Rank {len(dimensions)}, order {dimensions @ dimensions}: {', '.join(columns)}"
