"""The layout for parts on many qubits: only the strings that occur, or that charges reach."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from xsff_qc._base import Ints, Reals
from xsff_qc.certificate.near._layout import MOST_ENTRIES, Layout, Map, too_large
from xsff_qc.certificate.terms._parts import SplitTerms


class _Steps(NamedTuple):
    """The coordinate ``columns`` of a charge takes a string to ``factors`` times another.

    The other has ``letters`` at the place ``legs`` of the list of all letters, and has ``keys``.
    """

    strings: Ints
    columns: Ints
    factors: Reals
    legs: Ints
    letters: Ints
    keys: Ints


class Strings(Layout):
    """Each string is known by a key: a sum of random numbers, for its term and its letters.

    Args:
        reach: The coordinates of the charges that `turning` will be asked for.
    """

    def __init__(self, terms: SplitTerms, reach: np.ndarray | None = None) -> None:
        super().__init__(terms)
        parts, rng = terms.parts, np.random.default_rng(0)
        self._codes = rng.integers(-(2**63), 2**63 - 1, self.starts[-1])
        self._lengths = np.array([len(part.sites) for part in parts])
        self.owners = np.repeat(np.arange(len(parts)), [len(part.values) for part in parts])
        self.vector = np.concatenate([part.values for part in parts])
        self._letters = np.concatenate([(3 * np.array(p.sites) + p.indices).ravel() for p in parts])
        term_of = np.array([part.term for part in parts])
        of_terms = rng.integers(-(2**63), 2**63 - 1, term_of.max() + 1)[term_of[self.owners]]
        self._number_letters()
        self._keys = of_terms + np.add.reduceat(self._codes[self._letters], self._firsts)
        while reach is not None and self._add_images(reach):
            pass

    def _number_letters(self) -> None:
        lengths = self._lengths[self.owners]
        self._firsts = np.cumsum(lengths) - lengths
        self._string_of = np.repeat(np.arange(len(lengths)), lengths)

    def _steps(self, reach: np.ndarray) -> _Steps:
        letters = np.arange(len(reach))
        second, third = (letters - letters % 3 + (letters + shift) % 3 for shift in (1, 2))
        steps = []
        for columns, images, factor in (second, third, 2.0), (third, second, -2.0):  # i[Y, X] = 2Z
            legs = np.flatnonzero(reach[columns][self._letters])
            own, strings = self._letters[legs], self._string_of[legs]
            keys = self._keys[strings] + (self._codes[images] - self._codes)[own]
            steps.append(
                (strings, columns[own], np.full(len(own), factor), legs, images[own], keys)
            )
        return _Steps(*map(np.concatenate, zip(*steps, strict=True)))

    def _add_images(self, reach: np.ndarray) -> bool:
        """Give a place to each string that one more commutator gives; return whether any did."""
        steps = self._steps(reach)
        keys, new = np.unique(steps.keys, return_index=True)
        new = new[~np.isin(keys, self._keys)]
        sources = steps.strings[new]
        lengths = self._lengths[self.owners[sources]]
        if len(self._letters) + lengths.sum() > MOST_ENTRIES:
            raise too_large()
        shifts = self._firsts[sources] - (np.cumsum(lengths) - lengths)
        letters = self._letters[np.repeat(shifts, lengths) + np.arange(lengths.sum())]
        letters[steps.legs[new] - shifts] = steps.letters[new]
        self._letters = np.append(self._letters, letters)
        self._keys = np.append(self._keys, steps.keys[new])
        self.owners = np.append(self.owners, self.owners[sources])
        self.vector = np.append(self.vector, np.zeros(len(new)))
        self._number_letters()
        return bool(len(new))

    def indices(self, places: Ints) -> Ints:
        """Return the site operators, by (entry, leg), at some places of one part."""
        legs = np.arange(self._lengths[self.owners[places[0]]])
        return np.asarray(self._letters[self._firsts[places, None] + legs] % 3)

    def _jacobian(self, vector: Reals, reach: np.ndarray) -> tuple[csr_array, Ints]:
        steps = self._steps(reach)
        order = np.argsort(steps.keys)
        firsts = np.flatnonzero(np.diff(keys := steps.keys[order], prepend=~keys[:1]))
        rows = (steps.factors * vector[steps.strings])[order], steps.columns[order]
        jacobian = csr_array((*rows, np.append(firsts, len(order))), (len(firsts), self.starts[-1]))
        return jacobian, self.owners[steps.strings[order[firsts]]]

    def gram(self, vector: Reals, reach: np.ndarray | None = None) -> csr_array:
        """Return the matrix of the form ‖i[Q, h]‖² in the coordinates of a charge Q."""
        jacobian = self._jacobian(vector, self.even if reach is None else reach)[0]
        return csr_array(jacobian.T @ jacobian)

    def commutators(self, vector: Reals, charges: Reals) -> tuple[Reals, Ints]:
        """Return i[Q, h] by (charge, entry), and the part of each of those entries."""
        jacobian, owners = self._jacobian(vector, np.asarray(charges.any(axis=0)))
        return (jacobian @ charges.T).T, owners

    def turning(self, charge: Reals) -> Map:
        """Return the map h → i[Q, h], which is antisymmetric."""
        steps, order = self._steps(charge != 0), np.argsort(self._keys)
        rows = order[np.searchsorted(self._keys, steps.keys, sorter=order)]
        values = steps.factors * charge[steps.columns]
        return csr_array((values, (rows, steps.strings)), (len(order),) * 2).dot
