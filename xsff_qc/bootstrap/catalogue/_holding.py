"""Which of a solution's groups can hold the group of the proven operators."""

from collections import Counter
from dataclasses import replace
from functools import lru_cache

import numpy as np

from xsff_qc.bootstrap._deadline import Deadline, OutOfTimeError
from xsff_qc.bootstrap._solution import FiniteSolution, NamedGroup
from xsff_qc.bootstrap.catalogue._embedding import Realisation, injections
from xsff_qc.bootstrap.catalogue._group import Group
from xsff_qc.bootstrap.catalogue._library import entries, group_of
from xsff_qc.symmetry import powers

_STEPS = 2000
"""For each group. One that is still undecided after them is kept."""


def holding(
    solution: FiniteSolution, proven: NamedGroup | None, order: int
) -> FiniteSolution | None:
    """Return the solution with only the groups that can hold a proven one; None if none can.

    The proven group is known up to global phases, and a fit may have some among its elements.
    Where either has no name, only Lagrange's theorem applies.

    Args:
        proven: The group of the unitary operators; None past the catalogue.
        order: Its order.
    """
    if solution.order // (2 if solution.kind == "corepresentation" else 1) % order:
        return None
    if proven is None or not solution.groups:
        return solution
    # An extension has its own phases, beside those that N may hold.
    phase_groups = 2 if solution.kind == "projective" else 1
    groups = tuple(g for g in solution.groups if _can_hold(g, proven, phase_groups))
    quotients = solution.quotients and tuple(
        g for g in solution.quotients if _can_hold(g, proven, 1)
    )
    if groups and quotients != ():
        return replace(solution, groups=groups, quotients=quotients)
    if solution.may_be_others:
        return replace(solution, groups=(), quotients=None, status="beyond-catalogue")
    return None


@lru_cache(maxsize=4096)
def _can_hold(fit: NamedGroup, proven: NamedGroup, phase_groups: int) -> bool:
    outer, inner = (
        next(group_of(e) for e in entries(order) if e.label.small_group_id == (order, number))
        for order, number in (fit.small_group_id, proven.small_group_id)
    )
    try:
        return _holds(
            outer, Realisation(inner, inner.class_of), phase_groups, Deadline().after(_STEPS)
        )
    except OutOfTimeError:
        return True


def _holds(outer: Group, inner: Realisation, phase_groups: int, deadline: Deadline) -> bool:
    """Whether ``inner`` is a subgroup, once up to so many cyclic central ones are divided out."""
    deadline.check()
    size, order = len(outer.table), len(inner.group.table)
    have, need = (Counter(group.element_orders.tolist()) for group in (outer, inner.group))
    if need <= have:
        anywhere = np.ones((order, size), dtype=bool)
        found = injections(inner, outer, anywhere, lambda _, rows: np.ones(len(rows)), deadline)
        if next(found, None) is not None:
            return True
    phases = np.flatnonzero(outer.central & (size // order % outer.element_orders == 0))[1:]
    kernels = {tuple(sorted(powers(outer.table, phase))) for phase in phases if phase_groups}
    return any(
        _holds(outer.quotient(list(kernel))[0], inner, phase_groups - 1, deadline)
        for kernel in sorted(kernels)
    )
