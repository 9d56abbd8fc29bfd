"""The corepresentation branch: N is the whole unitary group, and one anti-unitary T is hidden.

T maps each sector to a partner. A sector that is its own partner stays single (Wigner's type a)
or doubles (type b), and two partners join (type c). So the pairing and the types fix everything.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import islice

import numpy as np

from xsff_qc._base import COARSE_ROUNDING, Ints
from xsff_qc.analysis import Constraints, Reply
from xsff_qc.bootstrap._deadline import Deadline, OutOfTimeError
from xsff_qc.bootstrap._solution import LARGEST_RANK, FiniteSolution
from xsff_qc.bootstrap.catalogue._naming import name_magnetic, naming_assumptions
from xsff_qc.bootstrap.plateaus._branch_outcome import BranchOutcome, caveats_from_data
from xsff_qc.bootstrap.plateaus._plateau_fit import objection
from xsff_qc.bootstrap.rings._characters import with_characters
from xsff_qc.bootstrap.rings._columns import shared_levels
from xsff_qc.bootstrap.rings._fusion import restricted_products
from xsff_qc.symmetry import Subgroup, holds_states

_MOST_PAIRINGS = 256

_NEGATIVE_SQUARE = (
    "The anti-unitary operation squares to −1 times an element of N, so the trivial sector holds "
    "Kramers pairs. The magnetic group is named without that phase."
)


def corepresentation_branch(constraints: Constraints, deadline: Deadline) -> BranchOutcome:
    """Every pairing of the sectors that fits the data, groups first and then by rank."""
    subgroup, outcome = constraints.subgroup, BranchOutcome()
    occupied = holds_states(constraints.benchmark)
    # One pairing stands for all those that differ from it only in empty sectors.
    visible: dict[bytes, FiniteSolution] = {}
    try:
        pairings = _pairings(constraints, deadline)
        for partners, signs in islice(pairings, _MOST_PAIRINGS):
            key = partners[occupied].tobytes() + signs[occupied].tobytes()
            # Doubling every level is Kramers degeneracy, which has a branch of its own.
            if (signs < 0).all() or (key in visible and visible[key].status != "no-group"):
                continue
            branching = _columns(subgroup, partners, signs)[0]
            if reason := objection(constraints, branching):
                outcome.reject(subgroup, branching, f"as a corepresentation, {reason}")
                continue
            solution = corepresentation(constraints, partners, signs, deadline)
            if key not in visible or solution.status != "no-group":
                visible[key] = solution
        if next(pairings, None) is not None:
            outcome.limits_hit.append(
                f"Only {_MOST_PAIRINGS} anti-unitary pairings of the sectors were tried."
                + " Give time_reversal, if it is known." * (constraints.time_reversal is None)
            )
    except OutOfTimeError:
        outcome.limits_hit.append(
            deadline.cut_short(
                "corepresentation search", ", so solutions of that kind may be missing"
            )
        )
    outcome.solutions += visible.values()
    outcome.rank(constraints)
    return outcome


def look_alike_rank(subgroup: Subgroup, solution: FiniteSolution) -> int:
    """The rank of a unitary group of index 2 that pairs the sectors as T does."""
    paired = (solution.wigner_types or ()).count("c")
    return 2 * len(subgroup.sectors) - 3 * paired


def corepresentation(
    constraints: Constraints, partners: Ints, signs: Ints, deadline: Deadline
) -> FiniteSolution:
    """The solution for a pairing, with the signs 1, −1 and 0 for types a, b and c."""
    subgroup = constraints.subgroup
    branching, column_signs = _columns(subgroup, partners, signs)
    square = int(signs[subgroup.trivial])
    groups, status = name_magnetic(subgroup, partners, square * signs, deadline)
    # The classes of N that no corepresentation tells apart form one magnetic class.
    values = branching.T @ subgroup.characters
    merged = np.array(
        [(np.abs(values.T - column).max(axis=1) < COARSE_ROUNDING).argmax() for column in values.T]
    )
    classes = np.unique(merged)
    sizes = np.bincount(merged, subgroup.class_sizes)[classes].astype(np.int64)
    fusion = None
    if square > 0 and len(classes) <= LARGEST_RANK:
        products = restricted_products(subgroup, branching)
        fusion = products[:, :, branching.argmax(axis=0)] // branching.max(axis=0)
    solution = FiniteSolution(
        kind="corepresentation",
        order=2 * subgroup.order,
        dimensions=tuple((subgroup.dimensions @ branching).tolist()),
        branching=branching,
        groups=groups,
        status=status,
        fusion=fusion,
        wigner_types=tuple("cab"[sign] for sign in column_signs),
        assumptions=(
            *([_NEGATIVE_SQUARE] if square < 0 else []),
            *caveats_from_data(constraints, branching),
            *naming_assumptions(subgroup),
        ),
    )
    return with_characters(solution, values[:, classes], sizes)


def _columns(subgroup: Subgroup, partners: Ints, signs: Ints) -> tuple[Ints, Ints]:
    """The branching matrix, with the trivial sector's column first, and each column's sign."""
    unit = np.eye(len(partners), dtype=np.int64)
    columns = unit + unit[partners] * (signs <= 0)
    first = np.flatnonzero(partners >= np.arange(len(partners)))
    first = first[np.lexsort([(subgroup.dimensions @ columns)[first], first != subgroup.trivial])]
    return columns[:, first], signs[first]


def _pairings(constraints: Constraints, deadline: Deadline) -> Iterator[tuple[Ints, Ints]]:
    """The involutions of the sectors that keep N's fusion rules, each with its signs."""
    subgroup = constraints.subgroup
    options = _options(constraints)
    if not all(options):
        return
    conjugates = subgroup.conjugates

    @lru_cache(maxsize=64)
    def fusions(sector: int) -> Ints:
        """N_si^j and N_ij^s for one sector s."""
        matrix = np.rint(subgroup.times(sector).real)
        return np.array([matrix, matrix[conjugates]], dtype=np.int64)

    order = sorted(range(len(options)), key=lambda a: (a != subgroup.trivial, len(options[a])))
    stack = [(np.full(len(options), -1), np.zeros(len(options), dtype=np.int64))]
    while stack:
        deadline.check()
        partners, signs = stack.pop()
        sector = next((a for a in order if partners[a] < 0), None)
        if sector is None:
            yield partners, signs
            continue
        for partner, sign in reversed(options[sector]):
            if partners[partner] >= 0:
                continue
            paired, signed = partners.copy(), signs.copy()
            paired[[sector, partner]], signed[sector] = (partner, sector), sign
            done = np.flatnonzero(paired >= 0)
            images = paired[done]
            slices = fusions(sector)[:, done][:, :, done]
            mapped = fusions(partner)[:, images][:, :, images]
            # T² is a sign on each self-paired sector. Where the signs of a product disagree, T
            # acts on the multiplicity space with square −1, which makes its dimension even.
            odd = np.outer(signed[done], signed[done]) * sign * signed[subgroup.trivial] < 0
            if np.array_equal(slices, mapped) and not (slices[:, odd] % 2).any():
                stack.append((paired, signed))


def _options(constraints: Constraints) -> list[list[tuple[int, int]]]:
    """The partners and signs that the answers leave to each sector."""
    subgroup, count = constraints.subgroup, len(constraints.benchmark)
    alone = np.eye(count, dtype=bool)
    occupied, multiple = holds_states(constraints.benchmark), constraints.multiplicity == Reply.YES
    shared = shared_levels(constraints)
    allowed = (constraints.equivalent != Reply.NO) & (constraints.overlap != Reply.NO)
    allowed &= (subgroup.dimensions[:, None] == subgroup.dimensions) & (
        occupied[:, None] == occupied
    )
    allowed &= ~multiple[:, None]
    allowed[subgroup.trivial] = False
    allowed = (allowed | alone) & (shared.sum(axis=1)[:, None] == shared)
    if constraints.time_reversal is not None:
        allowed &= alone[list(constraints.time_reversal)]
    allowed &= allowed.T
    signs = {Reply.NO: (1,), Reply.UNDETERMINED: (1, -1), Reply.YES: (-1,)}
    return [
        [
            (b, sign)
            for b in np.flatnonzero(allowed[a]).tolist()
            for sign in (signs[Reply(constraints.multiplicity[a])] if a == b else (0,))
        ]
        for a in range(count)
    ]
