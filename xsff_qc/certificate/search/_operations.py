"""The search for all product operations that keep some terms, modulo a torus."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Protocol

import numpy as np
from scipy.sparse import coo_array

from xsff_qc._base import Complexes, Finding, Ints, Reals, components
from xsff_qc.certificate._clock import Clock, CutShortError
from xsff_qc.certificate.group._stabiliser_chain import (
    SURE,
    NotClosedError,
    StabiliserChain,
    generated,
)
from xsff_qc.certificate.lie._lie_group import ConnectedGroup
from xsff_qc.certificate.search._candidate_permutations import TermGraph
from xsff_qc.certificate.search._few_parts import few_parts_solver
from xsff_qc.certificate.search._frames import SiteFrame
from xsff_qc.certificate.search._pauli_strings import StringSolver, on_qubits
from xsff_qc.certificate.search._permuted_digits import DigitSolver, EntryGraph, digit_solver
from xsff_qc.certificate.search._phases import PhaseSolver, phase_solver
from xsff_qc.certificate.search._site_by_site import SiteBySiteSolver
from xsff_qc.certificate.search._site_map import SiteMap, on_site, stacked
from xsff_qc.certificate.search._site_permutations import search_permutations
from xsff_qc.certificate.terms._invariants import digit_starts
from xsff_qc.certificate.terms._parts import SplitTerms, changes, pulled_back, restricted

_MANY_PARTS = 200
_FEW_STATES = 9
"""On larger sites, random starts are the last resort."""

_Completion = Callable[[Ints, bool], SiteMap | None]


class Solver(Protocol):
    """Finds on-site unitaries for some terms."""

    def symmetries(self) -> Iterator[list[Complexes]]:
        """Yield some that keep the terms."""

    def solve(self, target: SplitTerms) -> list[Complexes] | None:
        """Return some that take the terms to a target, or None if there are none."""


@dataclass(eq=False)
class _Cluster:
    """Sites that the parts connect, those parts, and the solver for them if there is one."""

    sites: list[int]
    parts: list[int]
    solver: Solver | None = None


def clusters(terms: SplitTerms) -> list[_Cluster]:
    """Return the sets of sites that the parts connect, with no solvers yet."""
    flat, count = terms.flat, len(terms.spans)
    links = flat.sites, flat.sites[flat.firsts[flat.strings]]
    firsts = components(coo_array((flat.sites >= 0, links), shape=(count, count)))
    found = {k: _Cluster(np.flatnonzero(firsts == k).tolist(), []) for k in np.unique(firsts)}
    for index, part in enumerate(terms.parts):
        found[firsts[part.sites[0]]].parts.append(index)
    return list(found.values())


def _exact_solver(terms: SplitTerms, rates: Reals, clock: Clock) -> Solver | None:
    """Return the cheapest solver that needs no random starts, if there is any."""
    whole = cache(lambda: phase_solver(terms, rates, clock))

    def otherwise(target: SplitTerms) -> list[Complexes] | None:
        if (solver := whole()) is None:
            raise CutShortError(
                "precision-lost", "The terms single out the sites' bases too faintly to compare."
            )
        return solver.solve(target)

    if (strings := on_qubits(terms)) and strings.pins_all_axes:
        return StringSolver(strings, otherwise)
    return few_parts_solver(terms, rates, clock, otherwise) or whole()


class OperationSearch:
    """Finds the operations that keep the terms, of which ρ must be one.

    Attributes:
        found: Generators of their group.
        findings: Why there may be more.
        chain: What they are known to generate. It is not closed, so they may generate more.
    """

    def __init__(self, terms: SplitTerms, connected: ConnectedGroup, clock: Clock) -> None:
        self._terms, self._connected, self._clock = terms, connected, clock
        self._clusters = clusters(terms)
        self._units = [np.eye(q, dtype=np.complex128) for q in terms.dimensions]
        self._answers: dict[tuple[bytes, bool], bool] = {}
        self.chain = StabiliserChain(connected)
        self._by_chance = False
        self.found: list[SiteMap] = []
        self.findings: list[Finding] = []

    def run(self) -> None:
        """Search, and keep what was found if the search is cut short."""
        try:
            for cluster in self._clusters:
                if not self._solve_on_site(cluster) and self._digits:
                    self._permute_digits(self._digits)
                    return
            self._find_permutations()
        except CutShortError as error:
            self.findings.append(error.finding)

    @cached_property
    def _digits(self) -> DigitSolver | None:
        return digit_solver(self._terms, self._connected, self._clock)

    def _permute_digits(self, solver: DigitSolver) -> None:
        """Find every operation at once, on the sites and moving them."""
        self.keep(on_site(stacked(unitaries)) for unitaries in solver.phases.symmetries())
        graph = EntryGraph(self._terms, solver.bases, self._clock)
        search_permutations(graph, graph.points, partial(self._completes, by=solver.completed))

    def _find_permutations(self) -> None:
        count = len(self._units)
        self._clock.check()
        if len(self._terms.parts) > _MANY_PARTS and not self._by_chance and not self.findings:
            # Most often the sizes of the parts leave only true symmetries, at a tenth of the work.
            self._completes(np.arange(count), True)
            candidates = TermGraph(self._terms, self._clock, coarse=True).automorphisms()
            if all(self._completes(candidate, False) for candidate in candidates):
                return
        search_permutations(TermGraph(self._terms, self._clock), count, self._completes)

    def keep(self, operations: Iterable[SiteMap]) -> None:
        """Add symmetries that were found in another way. They must keep ρ."""
        for operation in operations:
            self._keep(operation)

    def _keep(self, operation: SiteMap) -> bool:
        if (operation := operation.cleaned()) in self.chain:
            return False
        self.found.append(operation)
        return self.chain.include(operation)

    def _spread(self, cluster: _Cluster, unitaries: list[Complexes]) -> SiteMap:
        if len(unitaries) == len(self._units):
            return on_site(stacked(unitaries))
        placed = dict(zip(cluster.sites, unitaries, strict=True))
        return on_site(stacked([placed.get(site, unit) for site, unit in enumerate(self._units)]))

    def _own(self, terms: SplitTerms, cluster: _Cluster) -> SplitTerms:
        alone = len(self._clusters) == 1
        return terms if alone else restricted(terms, cluster.sites, cluster.parts)

    def _solve_on_site(self, cluster: _Cluster) -> bool:
        """Return False, to leave a cluster that is too large to the search among the digits."""
        terms = self._own(self._terms, cluster)
        torus, starts = self._connected.torus, digit_starts(self._terms.dimensions)[cluster.sites]
        rates = (torus[:, starts + 1] - torus[:, starts]).astype(np.float64)
        before = len(self.found)
        try:
            cluster.solver = _exact_solver(terms, rates, self._clock)
            if cluster.solver is not None:
                for unitaries in cluster.solver.symmetries():
                    self._clock.check()
                    self._keep(self._spread(cluster, unitaries))
                return True
            if max(terms.dimensions) > _FEW_STATES and self._digits:
                return False
            self._by_chance = True
            cluster.solver, streak = SiteBySiteSolver(terms, self._clock), 0
            for unitaries in cluster.solver.symmetries():
                streak = 0 if self._keep(self._spread(cluster, unitaries)) else streak + 1
                if streak == SURE:
                    break
        except CutShortError as error:
            self._clock.check()
            if error.finding.code == "terms-too-large" and self._digits:
                return False
            self.findings.append(error.finding)
            cluster.solver = None
            if isinstance(error, NotClosedError):
                del self.found[before:]
                self.chain = generated(self._connected, self.found)
            self._keep_paulis_and_phases(cluster, terms)
        return True

    def _keep_paulis_and_phases(self, cluster: _Cluster, terms: SplitTerms) -> None:
        """Where the whole search fails, still find the Pauli strings and diagonal operations."""
        frames = [SiteFrame(self._units[j], len(self._units[j]) == 2) for j in cluster.sites]
        solver = PhaseSolver(terms, frames, np.zeros((0, len(frames))), 4, self._clock)
        for unitaries in solver.symmetries():
            if (operation := self._spread(cluster, unitaries)).keeps(self._terms):
                self._keep(operation)

    def _completes(
        self, permutation: Ints, antiunitary: bool, by: _Completion | None = None
    ) -> bool:
        key = permutation.tobytes(), antiunitary
        if key not in self._answers:
            self._clock.check()
            operation = (by or self._completed)(permutation, antiunitary)
            self._answers[key] = operation is not None
            if operation is not None:
                self._keep(operation)
        return self._answers[key]

    def _completed(self, permutation: Ints, antiunitary: bool) -> SiteMap | None:
        """Return a symmetry with this permutation, and with no on-site unitaries if it can."""
        if (target := pulled_back(self._terms, permutation, antiunitary)) is None:
            return None
        if abs(target.norms - self._terms.norms).max(initial=0) > target.tolerance.change:
            return None
        unitaries = list(self._units)
        changed = changes(self._terms, target, unitaries) >= target.tolerance.change
        for cluster in self._clusters:
            if changed[cluster.parts].any():
                own = self._own(target, cluster)
                if cluster.solver is None or (solution := cluster.solver.solve(own)) is None:
                    return None
                for site, unitary in zip(cluster.sites, solution, strict=True):
                    unitaries[site] = unitary.conj() if antiunitary else unitary
        operation = SiteMap(stacked(unitaries), permutation, antiunitary)
        return operation if operation.keeps(self._terms) else None
