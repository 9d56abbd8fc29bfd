"""The search for all product operations that keep some terms, modulo a torus."""

from dataclasses import dataclass

import numpy as np

from xsff_qc._base import Complexes, Finding, Ints, components
from xsff_qc.certificate._clock import CutShortError
from xsff_qc.certificate.group._stabiliser_chain import (
    SURE,
    NotClosedError,
    StabiliserChain,
    generated,
)
from xsff_qc.certificate.lie._lie_group import ConnectedGroup
from xsff_qc.certificate.search._candidate_permutations import TermGraph
from xsff_qc.certificate.search._frames import SiteFrame
from xsff_qc.certificate.search._phases import PhaseSolver, phase_solver
from xsff_qc.certificate.search._site_by_site import SiteBySiteSolver
from xsff_qc.certificate.search._site_map import SiteMap, on_site, stacked
from xsff_qc.certificate.search._site_permutations import search_permutations
from xsff_qc.certificate.terms._invariants import digit_starts
from xsff_qc.certificate.terms._parts import SplitTerms, changes, pulled_back, restricted


@dataclass(eq=False)
class _Cluster:
    """Sites that the parts connect, those parts, and the solver for them if there is one."""

    sites: list[int]
    parts: list[int]
    solver: PhaseSolver | SiteBySiteSolver | None = None


def _clusters(terms: SplitTerms) -> list[_Cluster]:
    linked = np.eye(len(terms.spans), dtype=np.bool_)
    for part in terms.parts:
        linked[part.sites[0], list(part.sites)] = True
    firsts = components(linked)
    found = {k: _Cluster(np.flatnonzero(firsts == k).tolist(), []) for k in np.unique(firsts)}
    for index, part in enumerate(terms.parts):
        found[firsts[part.sites[0]]].parts.append(index)
    return list(found.values())


class OperationSearch:
    """Finds the operations that keep the terms, of which ρ must be one.

    Attributes:
        found: Generators of their group.
        findings: Why there may be more.
    """

    def __init__(self, terms: SplitTerms, connected: ConnectedGroup) -> None:
        self._terms, self._connected, self._clock = terms, connected, connected.clock
        self._clusters = _clusters(terms)
        self._units = [np.eye(q, dtype=np.complex128) for q in terms.dimensions]
        self._answers: dict[tuple[bytes, bool], bool] = {}
        self._chain = StabiliserChain(connected)
        self.found: list[SiteMap] = []
        self.findings: list[Finding] = []

    def run(self) -> None:
        """Search, and keep what was found if the search is cut short."""
        try:
            for cluster in self._clusters:
                self._solve_on_site(cluster)
            search_permutations(TermGraph(self._terms), len(self._units), self._completes)
        except CutShortError as error:
            self.findings.append(error.finding)

    def _keep(self, operation: SiteMap) -> bool:
        if (operation := operation.cleaned()) in self._chain:
            return False
        self.found.append(operation)
        return self._chain.include(operation)

    def _spread(self, cluster: _Cluster, unitaries: list[Complexes]) -> SiteMap:
        placed = dict(zip(cluster.sites, unitaries, strict=True))
        return on_site(stacked([placed.get(site, unit) for site, unit in enumerate(self._units)]))

    def _solve_on_site(self, cluster: _Cluster) -> None:
        terms = restricted(self._terms, cluster.sites, cluster.parts)
        torus, starts = self._connected.torus, digit_starts(self._terms.dimensions)[cluster.sites]
        rates = (torus[:, starts + 1] - torus[:, starts]).astype(np.float64)
        before = len(self.found)
        try:
            cluster.solver = phase_solver(terms, rates, self._clock)
            if cluster.solver is not None:
                for unitaries in cluster.solver.symmetries():
                    self._keep(self._spread(cluster, unitaries))
                return
            cluster.solver, streak = SiteBySiteSolver(terms, self._clock), 0
            for unitaries in cluster.solver.symmetries():
                streak = 0 if self._keep(self._spread(cluster, unitaries)) else streak + 1
                if streak == SURE:
                    return
        except CutShortError as error:
            self._clock.check()
            self.findings.append(error.finding)
            cluster.solver = None
            if isinstance(error, NotClosedError):
                del self.found[before:]
                self._chain = generated(self._connected, self.found)
            self._keep_paulis_and_phases(cluster, terms)

    def _keep_paulis_and_phases(self, cluster: _Cluster, terms: SplitTerms) -> None:
        """Where the whole search fails, still find the Pauli strings and diagonal operations."""
        frames = [SiteFrame(self._units[j], len(self._units[j]) == 2) for j in cluster.sites]
        solver = PhaseSolver(terms, frames, np.zeros((0, len(frames))), 4, self._clock)
        for unitaries in solver.symmetries():
            if (operation := self._spread(cluster, unitaries)).keeps(self._terms):
                self._keep(operation)

    def _completes(self, permutation: Ints, antiunitary: bool) -> bool:
        key = permutation.tobytes(), antiunitary
        if key not in self._answers:
            self._clock.check()
            operation = self._completed(permutation, antiunitary)
            self._answers[key] = operation is not None
            if operation is not None:
                self._keep(operation)
        return self._answers[key]

    def _completed(self, permutation: Ints, antiunitary: bool) -> SiteMap | None:
        """Return a symmetry with this permutation, and with no on-site unitaries if it can."""
        if (target := pulled_back(self._terms, permutation, antiunitary)) is None:
            return None
        unitaries = list(self._units)
        changed = changes(self._terms, target, unitaries) >= target.tolerance.change
        for cluster in self._clusters:
            if changed[cluster.parts].any():
                own = restricted(target, cluster.sites, cluster.parts)
                if cluster.solver is None or (solution := cluster.solver.solve(own)) is None:
                    return None
                for site, unitary in zip(cluster.sites, solution, strict=True):
                    unitaries[site] = unitary.conj() if antiunitary else unitary
        operation = SiteMap(stacked(unitaries), permutation, antiunitary)
        return operation if operation.keeps(self._terms) else None
