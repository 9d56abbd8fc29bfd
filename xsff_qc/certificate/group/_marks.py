"""Numbers that tell on-site operations apart, modulo a torus. A stabiliser chain fixes each."""

import numpy as np
from scipy.sparse import csr_array

from xsff_qc._base import Complexes, Ints, complex_normal
from xsff_qc.certificate.lie._lie_group import ConnectedGroup, diagonals
from xsff_qc.certificate.search._site_map import SiteMap
from xsff_qc.certificate.terms._invariants import digit_starts
from xsff_qc.certificate.terms._site_basis import dagger
from xsff_qc.models import as_integers

_PROBE = np.array([0.93, 1.07 * np.exp(1.1j), 1.01 * np.exp(2.03j)])
"""A generic vector, whose components have squares that lie far apart."""


def _free_qubits(dimensions: tuple[int, ...], neutral: Ints) -> tuple[Ints, Ints]:
    """Return the qubits whose flip is a neutral step that no other involves, and those steps."""
    rows, digits = np.nonzero(neutral)
    sites = np.repeat(np.arange(len(dimensions)), dimensions)[digits]
    alone = (np.bincount(rows)[rows] == 2) & (np.bincount(sites)[sites] == 2)
    flips = alone[1:] & (rows[1:] == rows[:-1]) & (sites[1:] == sites[:-1])
    values = neutral[rows, digits]
    flips &= (values[1:] * values[:-1] == -1) & (np.array(dimensions)[sites[1:]] == 2)
    return np.sort(sites[1:][flips]), rows[1:][flips]


class OnSiteMarks:
    """The marks of an on-site unitary. With all of them as the identity's, it is a Pauli string.

    A qubit that no charge involves has two: where its x and z axes go, up to their signs. The other
    sites have one for where each basis state goes, and one for each combination of phases that the
    torus leaves alone.
    """

    def __init__(self, connected: ConnectedGroup) -> None:
        dimensions = connected.dimensions
        self.qubits, flips = _free_qubits(dimensions, connected.neutral)
        self._others = np.setdiff1d(np.arange(len(dimensions)), self.qubits)
        self._frames = connected.frames[self._others]
        self._dimensions = [dimensions[site] for site in self._others]
        digits = np.delete(
            np.arange(sum(dimensions)), digit_starts(dimensions)[self.qubits, None] + np.arange(2)
        )
        rows = np.delete(np.arange(len(connected.neutral)), flips)
        self._neutral = csr_array(connected.neutral[rows]).astype(np.float64)[:, digits]
        size = self._frames.shape[-1]
        self._bras = complex_normal(np.random.default_rng(0), 2, size)
        self._same = connected.tolerance.operation

    def __call__(self, element: SiteMap) -> Complexes:
        marks = [self._axes(element)] if len(self.qubits) else []
        if len(self._others):
            images = element.matrices_on(self._others) @ self._frames
            phases = np.angle(diagonals(dagger(self._frames) @ images, self._dimensions))
            marks.append(np.ravel(np.array([1, 1j]) @ abs(self._bras @ images) ** 2))
            marks.append(np.exp(1j * (self._neutral @ phases)))
        return np.concatenate(marks)

    def _entries(self, element: SiteMap) -> Complexes:
        return element.matrices_on(self.qubits)[:, :2, :2].reshape(-1, 4).T

    def _axes(self, element: SiteMap) -> Complexes:
        a, b, c, d = self._entries(element)
        a_bar, b_bar = a.conj(), b.conj()
        # The first column of v Z v†, and of v X v†, on each qubit.
        upper = np.concatenate([a * a_bar - b * b_bar, 2 * a * b_bar]).real
        lower = np.concatenate([c * a_bar - d * b_bar, c * b_bar + d * a_bar])
        return np.asarray(
            (_PROBE[0] * lower.real + _PROBE[1] * lower.imag + _PROBE[2] * upper) ** 2
        )

    def is_clifford(self, element: SiteMap) -> bool:
        """Return whether it takes the qubits' Pauli matrices to Pauli matrices."""
        distances = abs(self._axes(element)[:, None] - _PROBE**2).min(axis=1)
        return bool((distances < self._same).all())

    def string(self, element: SiteMap) -> int:
        """Return the bits of a Pauli string: its x on each of the qubits, and then its z."""
        a, b, c, d = self._entries(element)
        bits = np.concatenate([abs(b) > abs(a), (a * d.conj() + b * c.conj()).real < 0])
        return as_integers(bits[None])[0]
