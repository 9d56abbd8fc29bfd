"""Solving for a few of very many parts, as a molecule has, and only checking the others."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from xsff_qc._base import Complexes, Ints, Reals
from xsff_qc.certificate._clock import Clock
from xsff_qc.certificate.lie._charges import find_charges
from xsff_qc.certificate.search._pauli_strings import Solve
from xsff_qc.certificate.search._phases import PhaseSolver, phase_solver
from xsff_qc.certificate.terms._invariants import site_matrices
from xsff_qc.certificate.terms._parts import SplitTerms, changes, restricted, takes
from xsff_qc.certificate.terms._site_basis import exp_i

_PARTS_A_SITE = 2
"""So many more are taken in each round. Frames need about as many equations as there are sites."""
_MANY_A_SITE, _LEAST_SAVING = 12, 2

_Found = TypeVar("_Found")
_Unitaries = list[list[Complexes]]


class FewPartsSolver:
    """The exact solver of some parts, which have no more on-site symmetry than all of them."""

    def __init__(
        self, terms: SplitTerms, chosen: list[int], solver: PhaseSolver, otherwise: Solve
    ) -> None:
        self._terms, self._chosen, self._solver, self._otherwise = terms, chosen, solver, otherwise

    def symmetries(self) -> Iterator[list[Complexes]]:
        """Yield generators of the on-site group, modulo the torus."""
        return self._solver.symmetries()

    def solve(self, target: SplitTerms) -> list[Complexes] | None:
        """Return unitaries that take the terms to the target, or None if there are none."""
        found = self._solver.solve(restricted(target, range(len(target.spans)), self._chosen))
        if found is None or takes(self._terms, target, found):
            return found
        return self._otherwise(target)  # which averages any noise over all the parts


def _enough_parts(
    terms: SplitTerms, solve: Callable[[SplitTerms], tuple[_Found, _Unitaries] | None], zero: float
) -> tuple[list[int], _Found] | None:
    """Take more parts for as long as their symmetries change others. None if that takes many.

    Args:
        solve: Gives an answer for some parts, and unitaries that generate all that it allows.
    """
    sites, step = range(len(terms.spans)), _PARTS_A_SITE * len(terms.spans)
    if len(terms.parts) < _MANY_A_SITE * len(sites):
        return None
    strength = terms.norms * [p.size for p in terms.parts]
    fields = np.array([len(part.sites) == 1 for part in terms.parts], dtype=np.bool_)
    order: Ints = np.lexsort([-strength, ~fields])
    chosen, wanted = list[int](), order[: fields.sum() + step]
    while len(wanted) and _LEAST_SAVING * (len(chosen) + len(wanted)) < len(terms.parts):
        chosen = sorted([*chosen, *wanted.tolist()])
        changed = np.ones(len(order), dtype=np.bool_)
        if (solved := solve(restricted(terms, sites, chosen))) is not None:
            changed = np.any([changes(terms, terms, each) >= zero for each in solved[1]], axis=0)
            if not changed.any():
                return chosen, solved[0]
        changed[chosen] = False
        # The strongest parts are often alike, so these are drawn from all that are left.
        left = order[changed[order]]
        wanted, step = left[:: max(1, len(left) // step)], step + step // 2
    return None


def few_parts_solver(
    terms: SplitTerms, rates: Reals, clock: Clock, otherwise: Solve
) -> FewPartsSolver | None:
    """Return the exact solver of a few parts, if they are enough."""

    def solve(some: SplitTerms) -> tuple[PhaseSolver, _Unitaries] | None:
        return (solver, solver.kernel) if (solver := phase_solver(some, rates, clock)) else None

    found = _enough_parts(terms, solve, terms.tolerance.change)
    return found and FewPartsSolver(terms, *found, otherwise)


def charges_from_few_parts(terms: SplitTerms, clock: Clock) -> Reals:
    """Return what `find_charges` does, from a few parts if they are enough."""

    def solve(some: SplitTerms) -> tuple[Reals, _Unitaries]:
        charges = find_charges(some, clock)
        generic = np.random.default_rng(0).uniform(1, 2, len(charges)) @ charges
        return charges, [[exp_i(matrix) for matrix in site_matrices(terms.dimensions, generic)]]

    found = _enough_parts(terms, solve, terms.tolerance.change / 3)
    return find_charges(terms, clock) if found is None else found[1]
