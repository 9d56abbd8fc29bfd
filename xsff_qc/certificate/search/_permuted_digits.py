"""The search on large sites, where every symmetry permutes one basis of each, and adds phases.

The states with definite charges are such a basis, if no two have the same charges. So are the
colours of a Potts model. The candidates are the automorphisms of a graph of the terms' entries.
"""

import itertools
import math
from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from xsff_qc._base import ROUNDING, Complexes, Ints
from xsff_qc.certificate._clock import Clock
from xsff_qc.certificate.lie._lie_group import ConnectedGroup
from xsff_qc.certificate.search._candidate_permutations import ColouredGraph
from xsff_qc.certificate.search._frames import SiteFrame
from xsff_qc.certificate.search._phases import PhaseSolver, phase_solver
from xsff_qc.certificate.search._site_map import SiteMap, stacked
from xsff_qc.certificate.terms._invariants import digit_starts
from xsff_qc.certificate.terms._parts import (
    SplitTerms,
    generic_weights,
    pulled_back,
    site_marginals,
)
from xsff_qc.certificate.terms._site_basis import dagger, from_coordinates, ranks

_MOST_STATES = 1024
"""A part on more states is left out of the graph, which only adds candidates."""


def _common_basis(operators: Complexes, odd: Ints, terms: SplitTerms) -> Complexes | None:
    """Return the eigenbasis that some operators share, if they have just one."""
    for weights in np.random.default_rng(0).normal(size=(3, len(operators))):
        values, basis = np.linalg.eigh(np.tensordot(weights, operators, 1))
        if np.diff(values).min() > terms.tolerance.gap:
            mixing = abs(np.triu(dagger(basis) @ operators @ basis, 1)).max()
            graded = (abs(odd @ abs(basis) ** 2 - 0.5) > 0.5 - ROUNDING).all()
            return basis if graded and mixing < terms.tolerance.entry else None
    return None


def _permuted_bases(terms: SplitTerms, connected: ConnectedGroup) -> list[Complexes] | None:
    """Return each site's basis: that of the torus, if need be with the fields or the bonds."""
    fields = np.array([len(part.sites) == 1 for part in terms.parts], dtype=np.bool_)
    weights, starts = generic_weights(terms), digit_starts(terms.dimensions)
    pools = [site_marginals(terms, weights * some) for some in (0, fields, ~fields)]
    bases = []
    for site, q in enumerate(terms.dimensions):
        frame = connected.frames[site, :q, :q]
        torus = frame * connected.torus[:, None, starts[site] : starts[site + 1]] @ dagger(frame)
        # The rows of a marginal span all that its parts do on the site.
        sets = (np.vstack([torus, from_coordinates(p[site] @ terms.spans[site])]) for p in pools)
        options = (_common_basis(operators, terms.parities[site], terms) for operators in sets)
        if (basis := next((found for found in options if found is not None), None)) is None:
            return None
        bases.append(basis)
    return bases


class EntryGraph(ColouredGraph):
    """Its first vertices are the digits. An entry of a part joins two states of its sites."""

    def __init__(self, terms: SplitTerms, bases: Sequence[Complexes], clock: Clock) -> None:
        starts = digit_starts(terms.dimensions).tolist()
        super().__init__(["digit"] * starts[-1])
        for first, end in itertools.pairwise(starts):
            self._vertex("site", range(first, end))
        states: dict[tuple[int, ...], int] = {}
        for colour, ends in self._entries(terms, bases, clock):
            for digits in ends:
                if digits not in states:
                    states[digits] = self._vertex("state", digits)
            self._vertex(colour, [states[digits] for digits in ends])

    @staticmethod
    def _entries(
        terms: SplitTerms, bases: Sequence[Complexes], clock: Clock
    ) -> Iterator[tuple[Hashable, set[tuple[int, ...]]]]:
        """Yield each entry's colour and its states. Only a diagonal one keeps its sign."""
        starts, found, numbers = digit_starts(terms.dimensions), [], []
        turned = zip(bases, map(from_coordinates, terms.spans), strict=True)
        maps = [(dagger(b) @ span @ b).reshape(len(span), b.size) for b, span in turned]
        for part in terms.parts:
            clock.check()
            shape = np.array([terms.dimensions[site] for site in part.sites])
            if math.prod(shape.tolist()) > _MOST_STATES:
                continue
            tensor = terms.dense(part, [maps[site] for site in part.sites])
            places = np.argwhere(abs(tensor) > terms.tolerance.derived)
            rows, columns = np.divmod(places, shape) + starts[list(part.sites)]
            values = tensor[tuple(places.T)] / np.linalg.norm(part.values)
            numbers.append(np.where((rows == columns).all(axis=1), values.real, abs(values)))
            found += [
                (part.term, *ends) for ends in zip(rows.tolist(), columns.tolist(), strict=True)
            ]
        colours = ranks(np.concatenate([[], *numbers]), terms.tolerance.derived).tolist()
        for (term, row, column), colour in zip(found, colours, strict=True):
            if row <= column:
                yield (term, colour), {tuple(row), tuple(column)}


class DigitSolver:
    """Finds the phases that complete a permutation of all sites' digits.

    Attributes:
        phases: The solver for those, whose own symmetries move no digit.
    """

    def __init__(self, terms: SplitTerms, bases: list[Complexes], phases: PhaseSolver) -> None:
        self._terms, self.bases, self.phases = terms, bases, phases
        self._starts = digit_starts(terms.dimensions)

    def completed(self, digits: Ints, antiunitary: bool) -> SiteMap | None:
        """Return a symmetry that moves the digits so, if there is one."""
        terms, starts = self._terms, self._starts
        permutation = np.searchsorted(starts, digits[starts[:-1]], side="right") - 1
        if (target := pulled_back(terms, permutation, antiunitary)) is None:
            return None
        pairs = zip(permutation, np.split(digits, starts[1:-1]), strict=True)
        images = (self.bases[site][:, own - starts[site]] for site, own in pairs)
        frames = [SiteFrame(basis.conj() if antiunitary else basis, False) for basis in images]
        if (unitaries := self.phases.solve(target, frames)) is None:
            return None
        stack = stacked(unitaries)
        operation = SiteMap(stack.conj() if antiunitary else stack, permutation, antiunitary)
        return operation if operation.keeps(terms) else None


def digit_solver(terms: SplitTerms, connected: ConnectedGroup, clock: Clock) -> DigitSolver | None:
    """Return the solver, if every site has a basis that all symmetries permute."""
    if (bases := _permuted_bases(terms, connected)) is None:
        return None
    frames = [SiteFrame(basis, False) for basis in bases]
    phases = phase_solver(terms, np.zeros((0, len(bases))), clock, frames)
    return None if phases is None else DigitSolver(terms, bases, phases)
