"""Every group with a given count of irreps.

A count fixes |G|, so the catalogue's groups of that order are tried one by one, whatever their
rank. Fusion rings are sought only where the catalogue ends.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import gcd, isqrt, lcm

import numpy as np

from xsff_qc._base import Complexes, Finding, Ints
from xsff_qc.bootstrap._deadline import Deadline, OutOfTimeError
from xsff_qc.bootstrap._solution import FiniteSolution, NamedGroup, Rejection, Search
from xsff_qc.bootstrap._trivial import subgroup_itself
from xsff_qc.bootstrap.catalogue._embedding import Realisation, can_be_realised, realisations
from xsff_qc.bootstrap.catalogue._group import Group
from xsff_qc.bootstrap.catalogue._library import (
    ALL_GROUPS_UP_TO,
    MOST_CLASSES,
    entries,
    group_of,
    is_complete,
)
from xsff_qc.bootstrap.catalogue._naming import (
    naming_assumptions,
    phase_group_orders,
    phase_groups,
)
from xsff_qc.bootstrap.catalogue._overgroups import restrictions
from xsff_qc.bootstrap.counts._count import (
    IrrepCount,
    branchings,
    broken_law,
    column_key,
    rephasings,
)
from xsff_qc.bootstrap.counts._past_catalogue import unnamed_solutions
from xsff_qc.bootstrap.counts._solution_list import SolutionList
from xsff_qc.bootstrap.plateaus._branch_outcome import BranchOutcome

Objection = Callable[[Ints], Finding | None]
"""Given the columns that occur, says why other data rule them out."""

_OTHER_EMBEDDINGS = 2000
"""The steps spent on other ways to hold N in a group that is already known to fit."""
_QUICK_EXTENSIONS = 100
"""Past this order, extensions are tried only for want of an answer: order 128 alone has 2,328."""
_PROJECTIVE_STEPS = 3000
_MOST_REJECTIONS = 12

_EMPTY = "The irreps of G that the system lacks lie wholly in the empty sectors."


def solve_count(count: IrrepCount, objection: Objection, deadline: Deadline) -> Search:
    """Return the linear solutions by rank, then the projective ones."""
    irreps = f"Every group whose irreps are just these, with Σ d² = {count.squares}"
    if reason := broken_law(count):
        return Search((), (Rejection(irreps, reason),))
    if count.order == count.subgroup.order:
        return Search((subgroup_itself(count.subgroup),))
    search = _CountSearch(count, objection, deadline)
    try:
        search.linear()
        search.projective()
    except OutOfTimeError:
        search.outcome.limits_hit.append(
            deadline.cut_short(f"search at order {count.order}", ", so groups may be missing")
        )
    outcome = search.outcome
    if not outcome.solutions and not outcome.limits_hit:
        reason = f"no group of order {count.order} contains N and fits the data"
        outcome.rejected.insert(0, Rejection(irreps, reason))
    common = (*([] if count.occupied.all() else [_EMPTY]), *naming_assumptions(count.subgroup))
    outcome.solutions.sort(key=lambda s: (not s.groups, s.kind != "linear", len(s.dimensions)))
    return Search(
        tuple(replace(s, assumptions=s.assumptions + common) for s in outcome.solutions),
        tuple(outcome.rejected[:_MOST_REJECTIONS]),
        tuple(outcome.limits_hit),
    )


@dataclass(eq=False)
class _CountSearch:
    count: IrrepCount
    objection: Objection
    deadline: Deadline
    outcome: BranchOutcome = field(default_factory=BranchOutcome)

    @cached_property
    def _list(self) -> SolutionList:
        return SolutionList(self.count, self.outcome.solutions)

    @cached_property
    def _inners(self) -> list[Realisation]:
        inners = []
        for inner in realisations(self.count.subgroup):
            self.deadline.check()
            inners.append(inner)
        return inners

    def linear(self) -> None:
        """Add the groups that act linearly, with N's own phases if any group allows that."""
        subgroup = self.count.subgroup
        for unit, images in rephasings(self.count):
            self._linear(self.count.relabelled(images), np.argsort(images))
            if unit != subgroup.trivial:
                phases = (
                    f"N's operators are those of G times the phases of sector "
                    f"{subgroup.sectors[unit]}, which therefore holds G's unit."
                )
                found = self.outcome.solutions
                found[:] = [replace(s, assumptions=(phases, *s.assumptions)) for s in found]
            if self.outcome.solutions or self.outcome.limits_hit:
                return

    def _linear(self, count: IrrepCount, rows: Ints) -> None:
        """``rows`` takes a branching matrix of the rephased count back to N's own sectors."""
        degrees = Counter(_dimensions(count))
        for entry in entries(count.order):
            if degrees <= Counter(entry.degrees):
                self._try_linear(count, rows, entry.label, group_of(entry))
        empty = count.subgroup.dimensions[~count.occupied]
        # Each irrep adds at least 1 to the trace of M, and to Σ d² over the empty sectors.
        rank = degrees.total() or int(count.gram.trace())
        rank += count.order // count.subgroup.order * int(empty @ empty)
        if is_complete(count.order, rank) and can_be_realised(count.subgroup):
            return
        past = unnamed_solutions(count, lambda b: self.objection(b[rows]), self.deadline)
        named = {column_key(count.visible(s.branching[np.argsort(rows)])) for s in self._named}
        for solution in past.solutions:
            known = solution.fusion is not None and is_complete(count.order, len(solution.fusion))
            if not known and column_key(solution.branching) not in named:
                self.outcome.solutions.append(replace(solution, branching=solution.branching[rows]))
        self.outcome.rejected += past.rejected
        if past.limits_hit or any(not s.groups for s in self.outcome.solutions):
            which = f" with more than {MOST_CLASSES} irreps" if entries(count.order) else ""
            self.outcome.limits_hit.append(
                f"The catalogue lacks the groups of order {count.order}{which}, so any of those "
                "that fit are not named."
            )

    @property
    def _named(self) -> list[FiniteSolution]:
        return [solution for solution in self.outcome.solutions if solution.groups]

    def _try_linear(self, count: IrrepCount, rows: Ints, label: NamedGroup, group: Group) -> None:
        characters = group.irreps.characters
        reasons: list[Finding] = []
        for branching, image in self._embeddings(count, group, characters, rows, reasons):
            self._list.add_linear(label, group, branching, image)
        if reasons and all(label not in solution.groups for solution in self._named):
            self.outcome.reject_group(label, reasons[0].text, reasons[0].code)

    def _embeddings(
        self,
        count: IrrepCount,
        group: Group,
        characters: Complexes,
        rows: Ints,
        reasons: list[Finding],
    ) -> Iterator[tuple[Ints, Ints]]:
        """The embeddings that pass the objection. After the first, the search is brief."""
        clock, found = self.deadline.after(np.inf), False
        try:
            for branching, image in restrictions(count, self._inners, group, characters, clock):
                if reason := self.objection(self.count.visible(branching[rows])):
                    reasons.append(reason)
                    continue
                yield branching[rows], image
                if not found:
                    found = True
                    clock.allow(_OTHER_EMBEDDINGS)
        except OutOfTimeError:
            if self.deadline.passed:
                raise

    def projective(self) -> None:
        """Add the groups that act up to phases, for which one prime divides every dimension."""
        candidates = self._projective_branchings()
        if not candidates:
            return
        subgroup, order = self.count.subgroup, self.count.order
        dimensions = [(subgroup.dimensions @ b).tolist() for b in candidates.values()]
        sizes = phase_group_orders(subgroup, lcm(*(gcd(*each) for each in dimensions)))
        tried = []
        for size in sizes:
            if size * order <= (_QUICK_EXTENSIONS if self._named else ALL_GROUPS_UP_TO):
                self._extensions(size, [Counter(each) for each in dimensions])
                tried.append(size)
        if tried != sizes or not can_be_realised(subgroup):
            self._list.leave_open(list(candidates.values()))

    def _projective_branchings(self) -> dict[bytes, Ints]:
        index = self.count.order // self.count.subgroup.order
        found: dict[bytes, Ints] = {}
        # Where N holds the phases, a linear solution already is the projective action.
        if self._named and not self.count.occupied.all():
            return found
        # A cocycle that is trivial on N has an order that divides [G:N].
        for prime in _primes(index):
            brief = self.deadline.after(_PROJECTIVE_STEPS)
            try:
                for branching in branchings(self.count, prime, brief):
                    if not self.objection(branching):
                        found[column_key(branching)] = branching
            except OutOfTimeError:
                loss = ", so solutions of that kind may be missing"
                self.outcome.limits_hit.append(brief.cut_short("projective search", loss))
                break
        return found

    def _extensions(self, size: int, degrees: list[Counter[int]]) -> None:
        """Add the central extensions by ``size`` phases of groups that no smaller one showed."""
        count = self.count
        rows = np.arange(len(count.gram))
        for entry in entries(size * count.order):
            self.deadline.check()
            if not any(wanted <= Counter(entry.degrees) for wanted in degrees):
                continue
            group = group_of(entry)
            for centre, characters in phase_groups(group, size):
                have = Counter(np.rint(characters[:, 0].real).astype(int).tolist())
                if 1 in have or not any(wanted <= have for wanted in degrees):
                    continue
                for branching, image in self._embeddings(count, group, characters, rows, []):
                    self._list.add_projective(entry.label, group, centre, branching, image)


def _dimensions(count: IrrepCount) -> list[int]:
    return [] if count.branching is None else (count.subgroup.dimensions @ count.branching).tolist()


def _primes(number: int) -> Iterator[int]:
    for factor in range(2, isqrt(number) + 1):
        if number % factor == 0:
            yield factor
            while number % factor == 0:
                number //= factor
    if number > 1:
        yield number
