"""Bases of the sites that every on-site symmetry keeps, up to phases or signs.

A site has one if the parts single out an operator with distinct eigenvalues, or three axes of a
qubit. The same steps on the parts' images give the bases that those must go to.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xsff_qc._base import ROUNDING, Complexes, Ints, Reals
from xsff_qc.certificate._clock import Clock
from xsff_qc.certificate.terms._parts import SplitTerms, generic_weights, site_marginals
from xsff_qc.certificate.terms._site_basis import from_coordinates, null_space, ranks


class SiteFrame(NamedTuple):
    """A symmetry is diagonal between two frames or, if ``pauli``, a Pauli matrix."""

    basis: Complexes
    pauli: bool


class _Axes:
    """Three axes of a qubit. Those with one label are not yet told apart."""

    def __init__(self, fermion: bool) -> None:
        self.axes: Reals = np.eye(3)
        self.labels: Ints = np.array([0, 0, int(fermion)])

    @property
    def resolved(self) -> bool:
        return bool(self.labels[2] == 2)

    @property
    def metric(self) -> Reals:
        return np.asarray(self.axes * (1.0 + 0.37 * self.labels) @ self.axes.T)

    def refine(self, marginal: Reals, gap: float) -> bool:
        """Split the axes that share a label by a marginal, and return whether any did split."""
        shared = np.flatnonzero(self.labels == self.labels[1])
        if len(shared) == 1 or not marginal.any():
            return False
        axes = self.axes[:, shared]
        values, vectors = np.linalg.eigh(axes.T @ marginal @ axes)
        finer = ranks(values, gap)
        if finer[-1]:
            self.axes[:, shared] = axes @ vectors
            self.labels[shared] += finer
            self.labels[shared[-1] + 1 :] += finer[-1]
        return bool(finer[-1])

    def frame(self, span: Reals) -> SiteFrame:
        x, _, z = from_coordinates(self.axes.T @ span)
        up = np.linalg.eigh(z)[1][:, 1]
        return SiteFrame(np.column_stack([up, x @ up]), True)


def _state_frames(terms: SplitTerms, totals: Sequence[Reals]) -> list[SiteFrame | None]:
    """Return the eigenbasis of an operator that each site must keep, where it has only one."""
    vectors = [np.zeros(len(span)) for span in terms.spans]
    for part, weight in zip(terms.parts, generic_weights(terms, 1), strict=True):
        if len(part.sites) == 1:
            vectors[part.sites[0]][part.indices[:, 0]] += weight * part.values
    frames: list[SiteFrame | None] = []
    for span, vector, total, odd in zip(terms.spans, vectors, totals, terms.parities, strict=True):
        operators = from_coordinates(span)
        square = (operators @ np.tensordot(total, operators, 1)).sum(axis=0) / (1 + total.trace())
        values, basis = np.linalg.eigh(np.tensordot(vector, operators, 1) + 0.61 * square)
        graded = (abs(odd @ abs(basis) ** 2 - 0.5) > 0.5 - ROUNDING).all()
        distinct = np.diff(values).min() > terms.tolerance.gap
        frames.append(SiteFrame(basis, False) if graded and distinct else None)
    return frames


def _propagate(
    terms: SplitTerms, qubits: dict[int, _Axes], changed: set[int], clock: Clock
) -> None:
    """Let the axes that have been told apart tell apart those of the neighbours."""
    weights = generic_weights(terms, 2)
    metrics = [
        qubits[j].metric if j in qubits else np.eye(len(s)) for j, s in enumerate(terms.spans)
    ]
    while changed and (waiting := {j for j, axes in qubits.items() if not axes.resolved}):
        clock.check()
        for site in changed:
            metrics[site] = qubits[site].metric
        near = [
            not changed.isdisjoint(part.sites) and not waiting.isdisjoint(part.sites)
            for part in terms.parts
        ]
        totals = site_marginals(terms, weights * near, metrics)
        changed = {
            site for site in waiting if qubits[site].refine(totals[site], terms.tolerance.gap)
        }


def find_frames(terms: SplitTerms, rates: Reals, clock: Clock) -> list[SiteFrame] | None:
    """Return a frame for every site, if the parts give one.

    Args:
        rates: How fast each generator of the torus turns each qubit. Where it does, any axis in
            the plane of that turn will do, since the torus can bring it back.
    """
    totals = site_marginals(terms, generic_weights(terms))
    frames = _state_frames(terms, totals)
    qubits = {j: _Axes(bool(odd.any())) for j, odd in enumerate(terms.parities) if len(odd) == 2}
    if any(frame is None and site not in qubits for site, frame in enumerate(frames)):
        return None
    for site, axes in qubits.items():
        axes.refine(totals[site], terms.tolerance.gap)
    changed = set(qubits)
    while lacking := [j for j, axes in qubits.items() if frames[j] is None and not axes.resolved]:
        if changed:
            _propagate(terms, qubits, changed, clock)
            changed = set()
            continue
        turned = [
            j for j in lacking if qubits[j].labels[2] and np.linalg.norm(rates[:, j]) > ROUNDING
        ]
        if not turned:
            return None
        qubits[turned[0]].labels = np.arange(3)
        rates = null_space(rates[:, turned[0]][None], ROUNDING) @ rates
        changed = {turned[0]}
    for site, axes in qubits.items():
        frames[site] = axes.frame(terms.spans[site]) if axes.resolved else frames[site]
    return [frame for frame in frames if frame is not None]
