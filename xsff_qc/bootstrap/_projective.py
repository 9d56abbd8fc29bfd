"""The projective branch: G acts up to phases, N acts linearly, and no irrep is one-dimensional.

The irreps of one cocycle have no fusion ring, but Frobenius reciprocity still holds:
Σ_α b_λα d_α = [G:N] d_λ. It says how often each column occurs.
"""

from math import gcd

import numpy as np

from xsff_qc._types import Ints
from xsff_qc.analysis._constraints import Constraints
from xsff_qc.bootstrap._deadline import Deadline, OutOfTimeError
from xsff_qc.bootstrap._decompose import decompositions
from xsff_qc.bootstrap._findings import Findings, unseen_irreps
from xsff_qc.bootstrap._heights import limit_misfit, objection
from xsff_qc.bootstrap._solution import FiniteSolution
from xsff_qc.bootstrap.catalogue._library import ALL_GROUPS_UP_TO
from xsff_qc.bootstrap.catalogue._naming import name_extensions, naming_assumptions
from xsff_qc.symmetry._subgroup import Subgroup

_LARGEST_INDEX = 64
_ASSUMPTIONS = (
    "The unit is missing because G acts projectively, and not because the system is too small to "
    "hold a one-dimensional irrep. Each named group is a central extension of G that acts linearly.",
    "The hidden operations are unitary. An anti-unitary one that commutes with N only up to a "
    "phase can give the same plateaus.",
)


def projective_branch(constraints: Constraints, columns: Ints, deadline: Deadline) -> Findings:
    """The solutions of the least index [G:N] that has any, and of the first with an extension."""
    subgroup, findings = constraints.subgroup, Findings()
    dimensions = columns @ subgroup.dimensions
    # The order of the cocycle divides every dimension.
    primes = [p for p in range(2, dimensions.max() + 1) if all(p % q for q in range(2, p))]
    primes = [p for p in primes if objection(constraints, columns[dimensions % p == 0].T) is None]
    if not primes:
        return findings
    try:
        for index in range(2, _LARGEST_INDEX + 1):
            found = _of_index(constraints, columns, primes, index, findings, deadline)
            named = any(solution.groups for solution in found)
            if named or not findings.solutions:
                found.sort(
                    key=lambda s: (
                        not s.groups,
                        round(limit_misfit(constraints, s.branching), 6),
                        len(s.dimensions),
                    )
                )
                findings.solutions[:0] = found
            if named or (
                findings.solutions and primes[0] * (index + 1) * subgroup.order > ALL_GROUPS_UP_TO
            ):
                return findings
        findings.limits_hit.append(
            f"No projective solution with a group has [G:N] ≤ {_LARGEST_INDEX}, the most that is tried."
        )
    except OutOfTimeError:
        findings.limits_hit.append("The projective search ran out of time. Raise time_limit.")
    return findings


def _of_index(
    constraints: Constraints,
    columns: Ints,
    primes: list[int],
    index: int,
    findings: Findings,
    deadline: Deadline,
) -> list[FiniteSolution]:
    subgroup = constraints.subgroup
    order, dimensions = index * subgroup.order, columns @ subgroup.dimensions
    found = []
    # A cocycle that is trivial on N has an order that divides [G:N].
    primes = [prime for prime in primes if index % prime == 0]
    for place, prime in enumerate(primes):
        usable = (dimensions % prime == 0) & (order % dimensions == 0)
        parts = columns[usable] * dimensions[usable, None]
        for chosen in decompositions(index * subgroup.dimensions, parts, deadline):
            branching = columns[usable][chosen].T
            sizes = tuple(dimensions[usable][chosen].tolist())
            if any(gcd(*sizes) % earlier == 0 for earlier in primes[:place]):
                continue
            if not _is_orthogonal(subgroup, branching):
                continue
            if reason := objection(constraints, branching):
                findings.reject(subgroup, branching, f"as a projective solution, {reason}")
                continue
            groups = name_extensions(subgroup, branching, deadline)
            found.append(
                FiniteSolution(
                    kind="projective",
                    order=order,
                    dimensions=sizes,
                    branching=branching,
                    groups=groups,
                    # The phases of an extension may form a group of any size.
                    status="named" if groups else "beyond-catalogue",
                    assumptions=_ASSUMPTIONS
                    + unseen_irreps(constraints, branching)
                    + naming_assumptions(subgroup),
                )
            )
    return found


def _is_orthogonal(subgroup: Subgroup, branching: Ints) -> bool:
    """Whether any two classes give orthogonal columns of characters, or equal ones up to a phase."""
    values = branching.T @ subgroup.characters
    overlaps = np.abs(values.conj().T @ values)
    norms = np.diag(overlaps)
    same = (np.abs(overlaps - norms) < 1e-6) & (np.abs(overlaps - norms[:, None]) < 1e-6)
    return bool((same | (overlaps < 1e-6)).all())
