"""Solving for a few of very many parts, as a molecule has, and only checking the others."""

from collections.abc import Iterator

import numpy as np

from xsff_qc._base import Complexes, Ints, Reals
from xsff_qc.certificate._clock import Clock
from xsff_qc.certificate.search._pauli_strings import Solve
from xsff_qc.certificate.search._phases import PhaseSolver, phase_solver
from xsff_qc.certificate.terms._parts import SplitTerms, changes, restricted, takes

_PARTS_A_SITE = 2
"""So many more are taken in each round. Frames need about as many equations as there are sites."""
_LEAST_SAVING = 4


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


def few_parts_solver(
    terms: SplitTerms, rates: Reals, clock: Clock, otherwise: Solve
) -> FewPartsSolver | None:
    """Take more parts for as long as their symmetries change others. None if that takes many."""
    sites, step = range(len(terms.spans)), _PARTS_A_SITE * len(terms.spans)
    strength = np.sqrt(terms.flat.by_part(terms.flat.values**2)) * [p.size for p in terms.parts]
    fields = np.array([len(part.sites) == 1 for part in terms.parts], dtype=np.bool_)
    order: Ints = np.lexsort([-strength, ~fields])
    chosen, wanted = list[int](), order[: fields.sum() + step]
    while len(wanted) and _LEAST_SAVING * (len(chosen) + len(wanted)) < len(terms.parts):
        chosen = sorted([*chosen, *wanted.tolist()])
        changed = np.ones(len(order), dtype=np.bool_)
        if solver := phase_solver(restricted(terms, sites, chosen), rates, clock):
            largest = np.max([changes(terms, terms, found) for found in solver.kernel], axis=0)
            if not (changed := largest >= terms.tolerance.change).any():
                return FewPartsSolver(terms, chosen, solver, otherwise)
        changed[chosen] = False
        wanted, step = order[changed[order]][:step], 2 * step
    return None
