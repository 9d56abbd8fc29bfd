"""The linear branch: branching matrices, fusion rings and groups, rank by rank."""

from collections.abc import Iterator

import numpy as np

from xsff_qc._types import Ints
from xsff_qc.analysis._constraints import Constraints
from xsff_qc.bootstrap._algebraic import character_text
from xsff_qc.bootstrap._branching import branching_matrices, closed_under_twists
from xsff_qc.bootstrap._characters import class_sizes, ring_characters
from xsff_qc.bootstrap._deadline import Deadline, OutOfTimeError
from xsff_qc.bootstrap._findings import Findings, unseen_irreps
from xsff_qc.bootstrap._fusion import fusion_rings
from xsff_qc.bootstrap._gram import ClassFusion, class_fusions
from xsff_qc.bootstrap._heights import limit_misfit, objection
from xsff_qc.bootstrap._solution import FiniteSolution
from xsff_qc.bootstrap.catalogue._library import LARGEST_ORDER
from xsff_qc.bootstrap.catalogue._naming import (
    groups_with_ring,
    name_linear,
    naming_assumptions,
    status_of,
)

_NO_RING = "no associative, rigid fusion ring restricts to N through these columns"
_STATUSES = ("named", "beyond-catalogue", "no-group")
# A ring that is too large to name may be of no group, so a few more ranks are tried after it.
_RANKS_PAST_CATALOGUE = 2


def linear_branch(
    constraints: Constraints, columns: Ints, ranks: range, deadline: Deadline
) -> Findings:
    """The solutions of the first rank that has any, and of the first that has a group."""
    findings = Findings()
    objections: dict[bytes, str | None] = {}
    rank, last, first_rings = ranks.start, ranks.stop - 1, None
    try:
        fusions = class_fusions(constraints, columns, deadline)
        while rank <= last:
            before = len(findings.solutions)
            for branching in _plausible(constraints, fusions, rank, objections, findings, deadline):
                _add_rings(constraints, branching, findings, deadline)
            statuses = {solution.status for solution in findings.solutions[before:]}
            if "named" in statuses:
                break
            if "beyond-catalogue" in statuses:
                hopeless = 2 * constraints.subgroup.order > LARGEST_ORDER
                last = min(last, rank if hopeless else rank + _RANKS_PAST_CATALOGUE)
            elif first_rings is not None:
                del findings.solutions[before:]
            if statuses and first_rings is None:
                first_rings = rank
            rank += 1
    except OutOfTimeError:
        findings.limits_hit.append(
            f"The linear search ran out of time at rank {rank}, so solutions of that rank or above "
            "may be missing. Raise time_limit."
        )
    findings.solutions.sort(
        key=lambda solution: (
            _STATUSES.index(solution.status),
            len(solution.dimensions),
            round(limit_misfit(constraints, solution.branching), 6),
            solution.order,
        )
    )
    return findings


def _plausible(
    constraints: Constraints,
    fusions: list[ClassFusion],
    rank: int,
    objections: dict[bytes, str | None],
    findings: Findings,
    deadline: Deadline,
) -> Iterator[Ints]:
    """The branching matrices that fit the data. ``objections`` remembers each set of columns."""
    subgroup = constraints.subgroup
    for branching in branching_matrices(subgroup, fusions, rank, deadline):
        if not closed_under_twists(subgroup, branching):
            findings.reject(subgroup, branching, _NO_RING)
            continue
        key = np.unique(branching, axis=1).tobytes()
        if key not in objections:
            objections[key] = objection(constraints, branching)
        if (reason := objections[key]) is None:
            yield branching
        else:
            findings.reject(subgroup, branching, reason)


def _add_rings(
    constraints: Constraints, branching: Ints, findings: Findings, deadline: Deadline
) -> None:
    subgroup = constraints.subgroup
    dimensions = subgroup.dimensions @ branching
    order = int(dimensions @ dimensions)
    fusion = None
    for fusion in fusion_rings(subgroup, branching, deadline):
        characters = ring_characters(fusion)
        sizes = class_sizes(characters)
        whole = np.rint(sizes).astype(np.int64)
        if np.abs(sizes - whole).max() > 1e-6 or (order % whole).any():
            listed = ", ".join(f"{size:.4g}" for size in sizes)
            reason = f"one of its rings has class sizes that do not all divide |G|: {listed}"
            findings.reject(subgroup, branching, reason)
            continue
        alike = groups_with_ring(dimensions, fusion, deadline)
        groups = name_linear(subgroup, branching, fusion, alike, deadline)
        for entry in alike:
            if entry.label not in groups:
                findings.reject_group(
                    entry.label, "it has the fusion ring, but no subgroup N with that branching"
                )
        findings.solutions.append(
            FiniteSolution(
                kind="linear",
                order=order,
                dimensions=tuple(dimensions.tolist()),
                branching=branching,
                groups=groups,
                status=status_of(subgroup, groups, order, len(dimensions)),
                fusion=fusion,
                characters=characters,
                character_text=character_text(characters, order),
                class_sizes=tuple(whole.tolist()),
                assumptions=unseen_irreps(constraints, branching) + naming_assumptions(subgroup),
            )
        )
    if fusion is None:
        findings.reject(subgroup, branching, _NO_RING)
