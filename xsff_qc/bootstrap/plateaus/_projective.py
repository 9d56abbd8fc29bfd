"""The projective branch: G acts up to phases, N acts linearly, and no irrep is one-dimensional.

The irreps of one cocycle have no fusion ring, but Frobenius reciprocity still holds:
Σ_α b_λα d_α = [G:N] d_λ. It says how often each column occurs.
"""

from collections.abc import Iterator

import numpy as np

from xsff_qc._base import Ints
from xsff_qc.analysis import Constraints
from xsff_qc.bootstrap._deadline import Deadline, OutOfTimeError
from xsff_qc.bootstrap._solution import FiniteSolution
from xsff_qc.bootstrap.catalogue._library import ALL_GROUPS_UP_TO
from xsff_qc.bootstrap.catalogue._naming import name_extensions, naming_assumptions
from xsff_qc.bootstrap.plateaus._branch_outcome import BranchOutcome, caveats_from_data
from xsff_qc.bootstrap.plateaus._plateau_fit import objection
from xsff_qc.bootstrap.rings._characters import equal_or_orthogonal
from xsff_qc.bootstrap.rings._decompose import decompositions
from xsff_qc.symmetry import Subgroup

_LARGEST_INDEX = 64
_MOST_ENTRIES_FITTED = 10_000
_ASSUMPTIONS = (
    "The unit is missing because G acts projectively, not because the system is too small to hold "
    "a one-dimensional irrep. Each named group is a central extension of G, which acts linearly.",
    "The hidden operations are unitary. An anti-unitary one that commutes with N only up to a "
    "phase can give the same plateaus.",
)


def cocycle_primes(constraints: Constraints, columns: Ints) -> list[int]:
    """The primes that could divide every d_α, as the order of a cocycle does."""
    dimensions = columns @ constraints.subgroup.dimensions
    numbers = range(2, dimensions.max(initial=1) + 1)
    primes = [p for p in numbers if all(p % q for q in range(2, p)) and not (dimensions % p).all()]
    if columns.size > _MOST_ENTRIES_FITTED:
        return primes
    return [p for p in primes if objection(constraints, columns[dimensions % p == 0].T) is None]


def projective_branch(
    constraints: Constraints,
    columns: Ints,
    primes: list[int],
    largest_rank: int,
    largest_index: int | None,
    deadline: Deadline,
) -> BranchOutcome:
    """The solutions of the least index [G:N] that has any, and of the first with an extension."""
    subgroup, outcome = constraints.subgroup, BranchOutcome()
    if not primes:
        return outcome
    try:
        for index in range(2, (largest_index or _LARGEST_INDEX) + 1):
            before = len(outcome.solutions)
            for branching in _branchings(subgroup, columns, primes, index, largest_rank, deadline):
                if reason := objection(constraints, branching):
                    outcome.reject(subgroup, branching, f"as a projective solution, {reason}")
                else:
                    outcome.solutions.append(_solution(constraints, branching, deadline))
            nameable = primes[0] * (index + 1) * subgroup.order <= ALL_GROUPS_UP_TO
            if outcome.close_level(before) == "named" or (outcome.best and not nameable):
                break
        if largest_index is None and not outcome.best:
            outcome.limits_hit.append(
                f"No projective solution with a group has rank {largest_rank} or less (max_rank) "
                f"and [G:N] ≤ {_LARGEST_INDEX}."
            )
    except OutOfTimeError:
        outcome.limits_hit.append(
            deadline.cut_short("projective search", ", so solutions of that kind may be missing")
        )
    outcome.rank(constraints)
    return outcome


def _branchings(
    subgroup: Subgroup, columns: Ints, primes: list[int], index: int, rank: int, deadline: Deadline
) -> Iterator[Ints]:
    dimensions = columns @ subgroup.dimensions
    seen = set()
    # A cocycle that is trivial on N has an order that divides [G:N].
    for prime in (prime for prime in primes if index % prime == 0):
        usable = np.flatnonzero(
            (dimensions % prime == 0) & (index * subgroup.order % dimensions == 0)
        )
        parts = columns[usable] * dimensions[usable, None]
        for chosen in decompositions(
            index * subgroup.dimensions, parts, range(1, rank + 1), deadline
        ):
            branching = columns[usable[chosen]].T
            values = branching.T @ subgroup.characters
            if branching.tobytes() not in seen and equal_or_orthogonal(values.conj().T @ values):
                seen.add(branching.tobytes())
                yield branching


def _solution(constraints: Constraints, branching: Ints, deadline: Deadline) -> FiniteSolution:
    subgroup = constraints.subgroup
    dimensions = subgroup.dimensions @ branching
    groups, status = name_extensions(subgroup, branching, deadline)
    return FiniteSolution(
        kind="projective",
        order=int(dimensions @ dimensions),
        dimensions=tuple(dimensions.tolist()),
        branching=branching,
        groups=groups,
        status=status,
        may_be_others=status != "no-group",  # only the smallest extensions were sought
        assumptions=_ASSUMPTIONS
        + caveats_from_data(constraints, branching)
        + naming_assumptions(subgroup),
    )
