"""The search on qubits, over GF(2). Its work grows with the letters of the terms' strings.

A Pauli string is a symmetry if it commutes with every string of every term. Where the terms tell
each qubit's three axes apart, there is no other on-site symmetry and no charge.
"""

import itertools
from collections.abc import Callable, Iterator
from functools import cache, cached_property

import numpy as np

from xsff_qc._base import Complexes, Ints, Reals
from xsff_qc.certificate.terms._parts import SplitTerms
from xsff_qc.certificate.terms._site_basis import coordinates, dagger, operator_basis
from xsff_qc.models import BinarySpan, as_bits, as_integers

Solve = Callable[[SplitTerms], list[Complexes] | None]
"""Returns on-site unitaries that take some terms to a target, or None if there are none."""

_X, _Y, _Z = operator_basis(2)
_BY_BITS = np.array([np.eye(2), _X, _Z, _Y])
"""By x + 2z."""


@cache
def _cliffords() -> tuple[Ints, Complexes, Reals]:
    """Return each order of the axes, a unitary that takes them there, and the signs it gives."""
    turn = (np.eye(2) - 1j * (_X + _Y + _Z)) / 2
    swaps = [np.diag([1, 1j]), (_X + _Z) / 2**0.5, (_Y + _Z) / 2**0.5]
    unitaries = np.array([np.eye(2), *swaps, turn, dagger(turn)])
    turned = coordinates(unitaries[:, None] @ operator_basis(2) @ dagger(unitaries)[:, None]).real
    return abs(turned).argmax(axis=2), unitaries, np.rint(turned.sum(axis=2))


class PauliTerms:
    """The parts of terms on qubits, as strings of X, Y and Z."""

    def __init__(self, terms: SplitTerms) -> None:
        self._flat, self._tolerance, self._qubits = terms.flat, terms.tolerance, len(terms.spans)
        signs = np.array(terms.spans).diagonal(axis1=1, axis2=2).ravel()  # Y* = −Y
        self._values = self._flat.values * self._over_legs(np.multiply, signs[self._flat.operators])
        # Whatever signs the faint strings of a part get, together they change it too little.
        # A sign changes a string by twice its value; the rest is a margin for estimates of that.
        faint = 3 * abs(self._values) < self._tolerance.change
        crowd = np.sqrt(self._flat.by_part(faint))[self._flat.owners]
        self._counts = ~faint | (3 * abs(self._values) * crowd >= self._tolerance.change)

    def _over_legs(self, operation: np.ufunc, numbers: np.ndarray) -> np.ndarray:
        return np.asarray(operation.reduceat(numbers, self._flat.firsts))

    @cached_property
    def _equations(self) -> tuple[BinarySpan, list[int]]:
        """The strings that X or Z on each qubit negates, and the products that negate none."""
        flat, span, kernel = self._flat, BinarySpan(), []
        for commuting in (0, 2):
            legs = np.flatnonzero(self._counts[flat.strings] & (flat.indices != commuting))
            legs = legs[np.argsort(flat.sites[legs], kind="stable")]
            for own in np.split(legs, np.searchsorted(flat.sites[legs], range(1, self._qubits))):
                negated = np.zeros((1, len(self._values)), dtype=np.bool_)
                negated[0, flat.strings[own]] = True
                kernel.append(span.add(as_integers(negated)[0]))
        return span, list(filter(None, kernel))

    def _matrices(self, bits: int) -> Complexes:
        x, z = as_bits([bits], 2 * self._qubits).reshape(2, -1)
        return np.asarray(_BY_BITS[x + 2 * z])

    def _own_strings(self) -> Iterator[int]:
        """Yield the bits of the terms' strings, the shortest first."""
        flat, count = self._flat, self._qubits
        letters = 1, 1 | 1 << count, 1 << count
        for string in np.argsort(flat.weights, kind="stable").tolist():
            legs = slice(flat.firsts[string], flat.firsts[string] + flat.weights[string])
            pairs = zip(flat.indices[legs].tolist(), flat.sites[legs].tolist(), strict=True)
            yield sum(letters[index] << site for index, site in pairs)

    def symmetries(self) -> Iterator[list[Complexes]]:
        """Yield independent generators of the Pauli symmetries, first any among the terms' own."""
        kernel, whole, chosen = self._equations[1], BinarySpan(), BinarySpan()
        for bits in kernel:
            whole.add(bits)
        # A stabiliser code's own strings are the plainest. A few generators are tidied later.
        own = self._own_strings() if len(kernel) > 8 else ()
        for bits in itertools.chain((bits for bits in own if not whole.reduce(bits)[0]), kernel):
            if chosen.reduce(bits)[0]:
                chosen.add(bits)
                yield list(self._matrices(bits))

    def _keys(self, indices: Ints) -> np.ndarray:
        """Return a random number for each leg, so that their sums tell the strings apart."""
        shape = len(self._flat.slot_sites), 4
        numbers = np.random.default_rng(0).integers(2**64, size=shape, dtype=np.uint64)
        return np.asarray(numbers[self._flat.slots, indices])

    @cached_property
    def _marginals(self) -> tuple[Reals, np.ndarray]:
        """The weight of X, Y and Z in each slot, and whether these are its marginal's axes.

        They are, unless two strings differ in that slot alone.
        """
        flat, slots = self._flat, len(self._flat.slot_sites)
        weights = np.bincount(
            3 * flat.slots + flat.indices, self._values[flat.strings] ** 2, 3 * slots
        )
        # A faint string may be all that shows a tilt of the axes, which other strings then follow.
        present = abs(self._values) > self._tolerance.exact / 3
        keys, legs = self._keys(flat.indices), np.flatnonzero(present[flat.strings])
        blank = np.full_like(flat.indices, 3)
        rest = self._over_legs(np.add, keys)[flat.strings] - keys + self._keys(blank)
        _, first, repeats = np.unique(rest[legs], return_index=True, return_counts=True)
        diagonal = np.ones(slots, dtype=np.bool_)
        diagonal[flat.slots[legs[first[repeats > 1]]]] = False
        return weights.reshape(-1, 3).astype(np.float64), diagonal

    @cached_property
    def pins_all_axes(self) -> bool:
        """Whether every on-site symmetry must keep each axis of each qubit, up to its sign."""
        weights, diagonal = self._marginals
        slots, pairs = np.nonzero(abs(weights - np.roll(weights, 1, axis=1)) > self._tolerance.gap)
        apart = np.zeros((self._qubits, 3), dtype=np.bool_)
        apart[self._flat.slot_sites[slots[diagonal[slots]]], pairs[diagonal[slots]]] = True
        return bool(apart.all())

    def has_same_axes(self, target: "PauliTerms") -> bool:
        """Return whether a target's marginals have the axes X, Y and Z wherever these do."""
        return bool(target._marginals[1][self._marginals[1]].all())

    def cliffords_to(self, target: "PauliTerms") -> list[Complexes] | None:
        """Return the only on-site unitaries, up to symmetries, that may take these to a target."""
        flat, (orders, unitaries, signs) = self._flat, _cliffords()
        misfits = np.zeros((self._qubits, len(orders)))
        squares = (self._marginals[0][:, None] - target._marginals[0][:, orders]) ** 2
        np.add.at(misfits, flat.slot_sites, squares.sum(axis=2) * self._marginals[1][:, None])
        best = misfits.argmin(axis=1)
        turned = best[flat.sites], flat.indices
        theirs = target._over_legs(np.add, target._keys(target._flat.indices))
        values = dict(zip(theirs.tolist(), target._values.tolist(), strict=True))
        images = self._over_legs(np.add, self._keys(orders[turned])).tolist()
        ratios = self._values * self._over_legs(np.multiply, signs[turned])
        ratios *= [values.get(image, 0.0) for image in images]
        rest, bits = self._equations[0].reduce(as_integers((self._counts & (ratios < 0))[None])[0])
        return None if rest else list(unitaries[best] @ self._matrices(bits))


def on_qubits(terms: SplitTerms) -> PauliTerms | None:
    """Return the terms as Pauli strings, if every site has two states."""
    return PauliTerms(terms) if set(terms.dimensions) == {2} else None


class StringSolver:
    """Finds the on-site unitaries that take terms which pin all axes to others."""

    def __init__(self, terms: PauliTerms, otherwise: Solve) -> None:
        """``otherwise`` serves a target whose qubits have other axes than X, Y and Z."""
        self._terms, self._otherwise, self.symmetries = terms, otherwise, terms.symmetries

    def solve(self, target: SplitTerms) -> list[Complexes] | None:
        """Return the unitaries, if any do it. They are still to be checked."""
        if self._terms.has_same_axes(strings := PauliTerms(target)):
            return self._terms.cliffords_to(strings)
        return self._otherwise(target)
