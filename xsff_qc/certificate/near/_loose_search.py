"""Product operations that keep the terms nearly, but not exactly.

The solvers are those of the exact search. No group is built from what they find, since the errors
of such operations add up in their products.
"""

import itertools
from dataclasses import replace
from functools import cache

import numpy as np

from xsff_qc._base import FINE_ROUNDING, Complexes, Ints
from xsff_qc.certificate._clock import Clock, CutShortError
from xsff_qc.certificate._tolerance import Tolerance
from xsff_qc.certificate.search._candidate_permutations import TermGraph
from xsff_qc.certificate.search._operations import Solver, clusters
from xsff_qc.certificate.search._pauli_strings import StringSolver, on_qubits
from xsff_qc.certificate.search._phases import phase_solver
from xsff_qc.certificate.search._site_by_site import SiteBySiteSolver
from xsff_qc.certificate.search._site_map import SiteMap, stacked
from xsff_qc.certificate.search._site_permutations import search_permutations
from xsff_qc.certificate.terms._parts import SplitTerms, changes, pulled_back, restricted, takes

EXACT = 10 * FINE_ROUNDING
"""An operator that changes no term by more has no breaking worth the name."""

_SLACK = 2.0
"""The solvers neither find the best fit nor measure it exactly, so they may pass this much more."""
_DRAWS = 10
"""Each random symmetry lies outside the exact group half the time or more."""


class LooseSearch:
    """Finds candidates for generators of the group that holds to within some limit.

    Attributes:
        exact, near: Those that keep the terms, and those that the solvers left with a misfit.
        finished: False if a solver gave up.
    """

    def __init__(self, terms: SplitTerms, limit: float, clock: Clock) -> None:
        self._all, self._clock = terms, clock
        strong = [k for k, p in enumerate(terms.parts) if np.linalg.norm(p.values) > limit / 2]
        self._sites = sorted({site for k in strong for site in terms.parts[k].sites})
        loose = replace(terms, tolerance=Tolerance(_SLACK * limit))
        self._terms = restricted(loose, self._sites, strong)
        self._units = [np.eye(q, dtype=np.complex128) for q in terms.dimensions]
        self._solvers: list[tuple[list[int], list[int], Solver]] = []
        self._answers: dict[tuple[bytes, bool], bool] = {}
        self.exact: list[SiteMap] = []
        self.near: list[SiteMap] = []
        self.finished = True
        try:
            for cluster in clusters(self._terms) if strong else ():
                self._solve_on_site(cluster.sites, cluster.parts)
            if self._has_like_sites():
                search_permutations(TermGraph(self._terms), len(self._sites), self._completes)
            else:
                self._completes(np.arange(len(self._sites)), True)
        except CutShortError:
            clock.check()
            self.finished = False

    def _has_like_sites(self) -> bool:
        """Return whether any two sites lie in the same terms, as they must to be exchanged."""
        owners: list[set[int]] = [set() for _ in self._sites]
        for part in self._terms.parts:
            for site in part.sites:
                owners[site].add(part.term)
        return len(set(map(frozenset, owners))) < len(owners)

    def _keep(self, unitaries: dict[int, Complexes], moves: Ints, antiunitary: bool) -> None:
        matrices, permutation = list(self._units), np.arange(len(self._units))
        for site, unitary in unitaries.items():
            matrices[self._sites[site]] = unitary.conj() if antiunitary else unitary
        permutation[self._sites] = np.array(self._sites)[moves]
        operation = SiteMap(stacked(matrices), permutation, antiunitary)
        (self.exact if operation.residual(self._all) < EXACT else self.near).append(operation)

    def _solve_on_site(self, sites: list[int], parts: list[int]) -> None:
        terms = restricted(self._terms, sites, parts)

        @cache
        def general() -> Solver:
            by_phases = phase_solver(terms, np.zeros((0, len(sites))), self._clock)
            return by_phases or SiteBySiteSolver(terms, self._clock, _DRAWS, 2.0**-_DRAWS)

        strings = on_qubits(terms)
        solver = (
            StringSolver(strings, lambda target: general().solve(target))
            if strings and strings.pins_all_axes
            else general()
        )
        draws = _DRAWS if isinstance(solver, SiteBySiteSolver) else None
        for unitaries in itertools.islice(solver.symmetries(), draws):
            self._keep(dict(zip(sites, unitaries, strict=True)), np.arange(len(self._sites)), False)
        self._solvers.append((sites, parts, solver))

    def _completes(self, permutation: Ints, antiunitary: bool) -> bool:
        if (key := (permutation.tobytes(), antiunitary)) not in self._answers:
            self._clock.check()
            unitaries = self._completion(permutation, antiunitary)
            self._answers[key] = unitaries is not None
            if unitaries is not None:
                self._keep(unitaries, permutation, antiunitary)
        return self._answers[key]

    def _completion(self, permutation: Ints, antiunitary: bool) -> dict[int, Complexes] | None:
        if (target := pulled_back(self._terms, permutation, antiunitary)) is None:
            return None
        units, unitaries = [self._units[site] for site in self._sites], dict[int, Complexes]()
        changed = changes(self._terms, target, units) >= target.tolerance.change
        for sites, parts, solver in self._solvers:
            if changed[parts].any():
                own = restricted(target, sites, parts)
                if (solution := solver.solve(own)) is None:
                    return None
                if not takes(restricted(self._terms, sites, parts), own, solution):
                    return None
                unitaries |= zip(sites, solution, strict=True)
        return unitaries
