"""All parts laid end to end, so that thousands of them cost one operation on arrays."""

from collections.abc import Sequence
from functools import cached_property
from typing import Protocol

import numpy as np

from xsff_qc._base import Complexes, Ints, Reals


class _Part(Protocol):
    @property
    def sites(self) -> tuple[int, ...]: ...
    @property
    def indices(self) -> Ints: ...
    @property
    def values(self) -> Reals: ...


class FlatParts:
    """The strings of some parts. A string is a product of site operators, and each is a leg.

    Attributes:
        values, owners: The value of each string, and the index of its part.
        weights, firsts: How many legs each string has, and the first of them.
        sites, indices: The site of each leg, and its operator there.
        operators: That operator's place in the list of all sites' operators.
        slots: For each leg, a number for its part and its site. ``slot_sites`` has those sites.
    """

    def __init__(self, parts: Sequence[_Part], starts: Ints) -> None:
        counts = np.array([len(part.values) for part in parts], dtype=np.int64)
        widths = np.array([len(part.sites) for part in parts], dtype=np.int64)
        self.parts = len(parts)
        self.values = np.concatenate([np.zeros(0), *(part.values for part in parts)])
        self.owners = np.repeat(np.arange(len(parts)), counts)
        self.weights = widths[self.owners]
        self.firsts = np.cumsum(self.weights) - self.weights
        self.slot_sites = np.array([j for part in parts for j in part.sites], dtype=np.int64)
        offsets = (np.cumsum(widths) - widths)[self.owners] - self.firsts
        self.slots = np.repeat(offsets, self.weights) + np.arange(self.weights.sum())
        self.sites = self.slot_sites[self.slots]
        self.indices = np.concatenate([counts[:0], *(part.indices.ravel() for part in parts)])
        self.operators = starts[self.sites] + self.indices

    @cached_property
    def strings(self) -> Ints:
        """The string of each leg."""
        return np.repeat(np.arange(len(self.values)), self.weights)

    def by_part(self, numbers: np.ndarray) -> Reals:
        """Add up a real number of each string."""
        return np.bincount(self.owners, numbers, self.parts).astype(np.float64)

    def overlaps(self, coordinates: Complexes) -> Complexes:
        """Return each part's overlap with each product, given by (product, operator)."""
        found = np.zeros((self.parts, len(coordinates)), dtype=np.complex128)
        for column, row in zip(found.T, coordinates, strict=True):
            strings = np.multiply.reduceat(row[self.operators], self.firsts) * self.values
            column[:] = self.by_part(strings.real) + 1j * self.by_part(strings.imag)
        return found
