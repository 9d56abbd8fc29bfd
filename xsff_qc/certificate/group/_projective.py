"""Whether a finite group of product operations acts projectively, at any order."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xsff_qc.certificate._clock import Clock
from xsff_qc.certificate._tolerance import Tolerance
from xsff_qc.certificate.group._cocycle import ProductStates, closing_phases
from xsff_qc.certificate.group._stabiliser_chain import StabiliserChain, generated
from xsff_qc.certificate.lie._lie_group import ConnectedGroup, no_charges
from xsff_qc.certificate.operators._product_operation import ProductOperation
from xsff_qc.certificate.search._site_map import SiteMap, stacked
from xsff_qc.certificate.terms._invariants import KeptStates, digit_starts
from xsff_qc.models import Space, matrix_parity
from xsff_qc.symmetry import MAX_ORDER


def commuting_pairs(trivial: StabiliserChain, maps: Sequence[SiteMap]) -> np.ndarray:
    """Return which pairs commute, modulo phases and the torus."""
    strings = np.array([trivial.string(g) is not None for g in maps], dtype=np.bool_)
    table = np.outer(strings, strings) | np.eye(len(maps), dtype=np.bool_)
    for j, k in np.argwhere(np.triu(~table)).tolist():
        table[j, k] = table[k, j] = (maps[j] @ maps[k]).inverse() @ maps[k] @ maps[j] in trivial
    return table


def _anticommute(a: int, b: int, qubits: int) -> bool:
    return bool((a & b >> qubits ^ b & a >> qubits).bit_count() % 2)


def acts_projectively(
    space: Space,
    states: KeptStates,
    operations: Sequence[ProductOperation],
    clock: Clock = Clock(),
    tolerance: Tolerance = Tolerance(),
) -> bool:
    """Return whether no phases make some unitary operations multiply as their group does.

    That is so just if a product of commutators is a phase other than 1. Past `MAX_ORDER`, this can
    miss a sign that needs both a move of the sites and an operator that is odd in the fermions.
    """
    bare = replace(no_charges(space.dimensions, states), clock=clock, tolerance=tolerance)
    maps = [op.site_map() for op in operations]
    trivial = StabiliserChain(bare)
    # A charge that is fixed, or a fermion's string, could hide a sign from the bits.
    plain = space.is_product and not space.has_fermions
    strings = [trivial.string(g) if plain else None for g in maps]
    pairs = itertools.combinations([bits for bits in strings if bits is not None], 2)
    if any(_anticommute(a, b, trivial.qubits) for a, b in pairs):
        return True
    unitaries = [op.unitary_part() for op in operations]
    acting = ProductStates(space, states, unitaries, tolerance)
    commuting = commuting_pairs(trivial, maps)
    for j, k in np.argwhere(np.triu(commuting, 1)).tolist():
        clock.check()
        if None in (strings[j], strings[k]) and not acting.commute(j, k):
            return True
    if commuting.all():
        return False
    sites = (site for op in operations if space.has_fermions for site in enumerate(op.matrices))
    if any(matrix_parity(space, (j,), matrix) for j, matrix in sites):
        if (chain := generated(bare, maps)).order <= MAX_ORDER:
            relations = acting.relations(chain.multiply_out(maps))
            return closing_phases(*relations, tolerance=tolerance) is None
        # Where no site moves, Jordan-Wigner strings carry every sign.
        on_site = (u.factored()[0] for u in unitaries if not u.moves_sites)
        maps = [SiteMap(stacked(local), np.arange(len(local))) for local in on_site]
        commuting = np.eye(len(maps), dtype=np.bool_)
    return _commutators_hold_a_phase(bare, states, maps, commuting)


class _ChainWithPhases(StabiliserChain):
    """A chain of true operators. Each that it has already is a relation, and may leave a phase.

    It takes a new string for a member, so it is only added to, and never asked with ``in``.
    """

    def __init__(self, bare: ConnectedGroup, states: KeptStates) -> None:
        super().__init__(bare)
        starts = digit_starts(bare.dimensions)
        self._digits = np.flatnonzero(states.first) - starts[:-1]
        self._digits[self._marks.qubits] = 0
        self._members: list[tuple[int, complex]] = []
        self.holds_a_phase = False

    def _phase(self, string: SiteMap) -> complex:
        """Return the φ of φ X^x Z^z, from what it does to one kept state."""
        return complex(string.stack[np.arange(self._sites), :, self._digits].sum(axis=1).prod())

    def _has_string(self, element: SiteMap, bits: int) -> bool:
        rest, members = self._strings.reduce(bits)
        phase, count = self._phase(element), self.qubits
        if rest:
            square = phase**2 * (-1) ** (bits & bits >> count).bit_count()
            others = (other for other, _ in self._members)
            self.holds_a_phase |= abs(square - 1) > self._tolerance.operation or any(
                _anticommute(bits, other, count) for other in others
            )
            self._members.append((bits, phase))
            return False
        for index, (other, factor) in enumerate(self._members):
            if members >> index & 1:
                phase *= factor * (-1) ** (other & bits >> count).bit_count()
                bits ^= other
        self.holds_a_phase |= abs(phase - 1) > self._tolerance.operation
        return True


def _commutators_hold_a_phase(
    bare: ConnectedGroup, states: KeptStates, maps: Sequence[SiteMap], commuting: np.ndarray
) -> bool:
    derived = _ChainWithPhases(bare, states)
    pairs = ((maps[j], maps[k]) for j, k in np.argwhere(np.triu(~commuting)).tolist())
    pending = [(a @ b).inverse() @ b @ a for a, b in pairs]
    for element in pending:  # grows as it goes
        bare.clock.check()
        if derived.include(element):
            pending += [g @ element @ g.inverse() for g in maps]
        if derived.holds_a_phase:
            return True
    derived.close()
    return derived.holds_a_phase
