"""The finite group that some operations generate, as matrices on the Hilbert space."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xsff_qc._base import (
    COARSE_ROUNDING,
    FINE_ROUNDING,
    INPUT_ROUNDING,
    ROUNDING,
    Complexes,
    InputError,
    Ints,
)
from xsff_qc.models import (
    Operation,
    Space,
    basis_states,
    breaking,
    exchange_signs,
    matrix_parity,
    site_digits,
)
from xsff_qc.symmetry._permutations import multiplication_table, walk

MAX_ORDER = 1024
"""The most elements that N may have, the stand-ins for its U(1)s included."""

_SAME = 10 * ROUNDING
_RANDOM_STATES = 64


@dataclass(frozen=True, eq=False)
class Fingerprinter:
    """Tells operations apart by Σ_s w_s ⟨φ|U|s⟩, for a random product state φ and some states s.

    Attributes:
        digits: By (site, state). Every level that a site can take is among them.
        bras: The factor of φ on each site.
        weights: Two independent sets of w_s.
    """

    space: Space
    digits: Ints
    bras: tuple[Complexes, ...]
    weights: Complexes

    def fingerprint(self, operation: Operation) -> Complexes:
        """Return two numbers that depend only on the operation's matrix on the space."""
        local, permutation = operation.factored()
        values = np.ones(self.digits.shape[1], dtype=np.complex128)
        for site, target in enumerate(permutation):
            values *= (self.bras[target] @ local[site])[self.digits[site]]
        if self.space.has_fermions and operation.moves_sites:
            pairs = zip(local, self.digits, strict=True)
            after = [abs(matrix).argmax(axis=0)[digits] for matrix, digits in pairs]
            values *= exchange_signs(self.space, permutation, after)
        return self.weights @ values


def make_fingerprinter(space: Space) -> Fingerprinter:
    """Return the same probe for the same space."""
    rng = np.random.default_rng(0)
    sites = range(len(space.dimensions))
    if space.is_product:
        size = _RANDOM_STATES + max(space.dimensions)
        digits = np.array([rng.permutation(size) % q for q in space.dimensions])
    else:
        states = rng.permutation(basis_states(space))
        picks = set(range(min(_RANDOM_STATES + sum(space.dimensions), len(states))))
        for site in sites:
            column = site_digits(space, states, site)
            picks.update(int((column == k).argmax()) for k in range(space.dimensions[site]))
        digits = np.array([site_digits(space, states[sorted(picks)], site) for site in sites])
    bras = tuple(np.exp(2j * np.pi * rng.random(q)) for q in space.dimensions)
    count = digits.shape[1]
    return Fingerprinter(
        space, digits, bras, np.exp(2j * np.pi * rng.random((2, count))) / count**0.5
    )


class OperationIndex:
    """Numbers operations by their fingerprints, exactly or up to a global phase."""

    def __init__(
        self,
        fingerprinter: Fingerprinter,
        known: Iterable[Operation] = (),
        *,
        up_to_phase: bool = False,
    ) -> None:
        self._fingerprint, self._up_to_phase = fingerprinter.fingerprint, up_to_phase
        self._known = np.array([*map(self._fingerprint, known)]).reshape(-1, 2)
        self.phases: list[complex] = []

    def _find(self, wanted: Complexes) -> tuple[int, complex] | None:
        known, tolerance = self._known, COARSE_ROUNDING if self._up_to_phase else _SAME
        first = abs(known[:, 0]) - abs(wanted[0]) if self._up_to_phase else known[:, 0] - wanted[0]
        for index in np.flatnonzero(abs(first) < tolerance).tolist():
            phase = np.exp(1j * np.angle(np.vdot(known[index], wanted))) if self._up_to_phase else 1
            if abs(known[index] * phase - wanted).max() < tolerance:
                return index, phase
        return None

    def number(self, operation: Operation) -> int:
        """Return an operation's number, which is the next if it is new, and note its phase."""
        wanted = self._fingerprint(operation)
        index, phase = self._find(wanted) or (len(self._known), 1)
        if index == len(self._known):
            self._known = np.vstack([self._known, wanted])
        self.phases.append(phase)
        return index

    def locate(self, operations: Iterable[Operation]) -> tuple[Ints, Complexes] | None:
        """Return x and the phase with which each operation is U_x; None unless all are known."""
        places = [self._find(self._fingerprint(operation)) for operation in operations]
        if None in places:
            return None
        indices, phases = (np.array(part) for part in zip(*places, strict=True))
        return indices, phases


def mapped_totals(
    states: Iterable[np.ndarray], operation: Operation, values: Sequence[np.ndarray]
) -> np.ndarray:
    """Return Σ_j ``values[j][digit]`` in each U|s⟩, or NaN where it is not definite.

    The states s are digits, by (site, state).
    """
    totals = np.zeros(1)
    for matrix, target, digits in zip(*operation.factored(), states, strict=True):
        reached = np.where(abs(matrix) > FINE_ROUNDING, values[target][:, None], np.nan)
        low, high = np.nanmin(reached, axis=0), np.nanmax(reached, axis=0)
        totals = totals + np.where(high - low < _SAME, low, np.nan)[digits]
    return totals


def _check_generator(fingerprinter: Fingerprinter, generator: Operation, sites_move: bool) -> None:
    space, name = fingerprinter.space, generator.name
    local, permutation = generator.factored()
    sites = range(len(space.dimensions))
    if sorted(permutation) != list(sites) or len(local) != len(sites):
        raise InputError(
            f"Generator {name!r} needs one matrix and one distinct destination for each of the "
            f"{len(sites)} sites."
        )
    for site, matrix in enumerate(local):
        q, target = space.dimensions[site], permutation[site]
        if matrix.shape != (q, q) or space.dimensions[target] != q:
            raise InputError(
                f"Generator {name!r} does not fit site {site}, of dimension {q}: its matrix has "
                f"shape {matrix.shape} and its destination has dimension "
                f"{space.dimensions[target]}."
            )
        error = abs(matrix.conj().T @ matrix - np.eye(q)).max()
        if not error < INPUT_ROUNDING:
            raise InputError(
                f"Generator {name!r} is not unitary on site {site}: U†U differs from 1 by "
                f"{error:.1e}. Correct its entries, or give them to more digits."
            )
        if space.site_statistics[site] != space.site_statistics[target]:
            raise InputError(
                f"Generator {name!r} moves the {space.site_statistics[site]} of site {site} to "
                f"site {target}, which holds a {space.site_statistics[target]}."
            )
        if sites_move and matrix_parity(space, (site,), matrix) is None:
            raise InputError(
                f"Generator {name!r} mixes even and odd fermion numbers on site {site}, so it "
                "cannot be combined with moving sites. Leave it out."
            )
    if not space.is_product and (rule := _rule_broken_by(space, generator)):
        raise InputError(f"Generator {name!r} {rule}. Leave it out, or keep all the states.")


def _rule_broken_by(space: Space, operation: Operation) -> str | None:
    """Return a rule that some U|s⟩ breaks. That is a product state, so its digits vary freely."""
    local, permutation = operation.factored()
    states = basis_states(space)
    digits = [site_digits(space, states, j).astype(np.uint8) for j in range(len(local))]
    for fixed in space.fixed_charges:
        totals = mapped_totals(digits, operation, list(map(np.array, fixed.charge.values)))
        if not (abs(totals - fixed.value) < COARSE_ROUNDING).all():
            return breaking(space, fixed)
    for constraint in space.constraints:
        sources = [permutation.index(site) for site in constraint.sites]
        forbidden = ~constraint.allowed
        for source in sources:
            forbidden = np.tensordot(forbidden, abs(local[source]) > FINE_ROUNDING, (0, 0))
        if forbidden[tuple(digits[source] for source in sources)].any():
            return breaking(space, constraint)
    return None


def check_generators(fingerprinter: Fingerprinter, generators: Sequence[Operation]) -> None:
    """Refuse a generator that is not a unitary of finite order on the space."""
    sites_move = any(generator.moves_sites for generator in generators)
    for generator in generators:
        _check_generator(fingerprinter, generator, sites_move)
        if closure(fingerprinter.space, [generator], OperationIndex(fingerprinter)) is None:
            raise InputError(
                f"Generator {generator.name!r} has infinite order, or an order above the limit of "
                f"{MAX_ORDER}. Give its entries exactly, or declare a U(1) as a charge."
            )


@dataclass(frozen=True, eq=False)
class Closure:
    """The elements of N, the identity first, with U_i U_j = U_``table[i, j]``.

    Attributes:
        steps: The index of g·n by (n, g).
    """

    elements: tuple[Operation, ...]
    steps: Ints

    @cached_property
    def table(self) -> Ints:
        """The multiplication table."""
        return multiplication_table(self.steps)

    @property
    def generators(self) -> tuple[int, ...]:
        """The index of each generator."""
        return tuple(self.steps[0].tolist())


def closure(space: Space, generators: Sequence[Operation], index: OperationIndex) -> Closure | None:
    """Multiply the generators out into an empty index; None if the group is above the limit."""
    elements, steps = walk(
        Operation.identity(space),
        lambda element: (generator.compose(space, element) for generator in generators),
        index.number,
        MAX_ORDER,
    )
    return Closure(tuple(elements), steps) if len(elements) <= MAX_ORDER else None


def close(fingerprinter: Fingerprinter, generators: Sequence[Operation]) -> Closure:
    """Multiply the generators out, and refuse a group above the limit."""
    group = closure(fingerprinter.space, generators, OperationIndex(fingerprinter))
    if group is None:
        names = ", ".join(repr(generator.name) for generator in generators)
        raise InputError(
            f"The group generated by {names} is infinite or has more than {MAX_ORDER} elements, "
            "which is the limit. Declare fewer generators or charges: any subgroup will do."
        )
    return group


def conjugation(space: Space, elements: Sequence[Operation]) -> Ints | None:
    """Return the index of each U_n*, or None unless they are all among the elements."""
    conjugates = (element.conjugate() for element in elements)
    places = OperationIndex(make_fingerprinter(space), elements).locate(conjugates)
    return places[0] if places else None
