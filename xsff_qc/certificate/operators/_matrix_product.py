"""A simple operator of the commutant that is no product, as a product of matrices of operators."""

import math
from dataclasses import dataclass, field

import numpy as np

from xsff_qc._base import COARSE_ROUNDING, ROUNDING, Complexes
from xsff_qc.certificate.operators._gate_words import gates_in_words
from xsff_qc.certificate.operators._operator import SymmetryOperator
from xsff_qc.models import Space, basis_states, stride

_NO_BOND = 10 * ROUNDING  # a singular value, relative to the largest across its cut
_ENTRIES_AT_ONCE = 2**22


@dataclass(frozen=True, eq=False)
class MatrixProduct(SymmetryOperator):
    """⟨s|D|t⟩ = A_0[s_0, t_0] A_1[s_1, t_1] …, which is zero outside the kept states.

    Attributes:
        label: Its name in the fusion rules.
        dimension: Its norm, and the largest eigenvalue of its fusion matrix: 1 if it is unitary.
        bond_dimension: Its largest rank across a cut. On a ring, which must be cut twice, the
            root of that rank, rounded up.
        tensors: A_j by (left bond, s_j, t_j, right bond). The outer bonds have size 1, so those of
            a ring are up to the square of ``bond_dimension``.
    """

    kind = "matrix-product"
    label: str
    dimension: float
    bond_dimension: int
    tensors: tuple[Complexes, ...] = field(repr=False)
    residual: float = 0.0
    words: str = field(default="", repr=False)
    space: Space = field(kw_only=True, repr=False)

    @property
    def description(self) -> str:
        """Such as ``CZ on every bond``, or ``the non-invertible W, with W² = 1 + W``."""
        return self.words

    @property
    def norm_bound(self) -> float:
        """Its dimension."""
        return self.dimension

    def to_json(self) -> dict[str, object]:
        """Return the kind, the description and the fields."""
        return {key: value for key, value in super().to_json().items() if key != "words"}

    def apply(self, vectors: Complexes) -> Complexes:
        """Return the image of each column."""
        columns = vectors.reshape(len(vectors), -1)
        entries = columns.size * max(tensor.shape[0] for tensor in self.tensors)
        batches = np.array_split(columns, 1 + entries // _ENTRIES_AT_ONCE, axis=1)
        return np.hstack([self._swept(batch) for batch in batches]).reshape(vectors.shape)

    def _swept(self, columns: Complexes) -> Complexes:
        """Apply one tensor at a time. Only beginnings and ends of kept states are ever listed."""
        states = basis_states(self.space)
        heads, tails, carried = np.zeros(1, dtype=np.int64), states, columns[None, None]
        for site, tensor in enumerate(self.tensors):
            (left, q, _, right), step = tensor.shape, stride(self.space, site)
            digits, (tails, place) = tails // step, np.unique(tails % step, return_inverse=True)
            padded = np.zeros((len(heads), left, q, len(tails), columns.shape[1]), np.complex128)
            padded[:, :, digits, place] = carried
            matrix = tensor.transpose(1, 3, 0, 2).reshape(q * right, left * q)
            carried = matrix @ padded.reshape(len(heads), left * q, -1)
            heads = (q * heads[:, None] + np.arange(q)).ravel()
            kept = np.isin(heads, states // step)
            heads, carried = heads[kept], carried.reshape(len(kept), right, len(tails), -1)[kept]
        return np.asarray(carried[:, 0, 0])


def site_tensors(space: Space, matrix: Complexes) -> tuple[Complexes, ...]:
    """Return a matrix on the kept states as one tensor a site, with the smallest bonds."""
    tails, carried, tensors = basis_states(space), matrix[None], []
    for site, q in enumerate(space.dimensions):
        step = stride(space, site)
        digits, (tails, place) = tails // step, np.unique(tails % step, return_inverse=True)
        padded = np.zeros((len(carried), q, q, len(tails), len(tails)), dtype=np.complex128)
        padded[:, digits[:, None], digits, place[:, None], place] = carried
        flat = padded.reshape(len(carried) * q * q, -1)
        # The triangle of a QR has the same singular values, and is far smaller.
        triangle = np.asarray(np.linalg.qr(flat.T, mode="r"))
        left, values, _ = np.linalg.svd(triangle.T, full_matrices=False)
        left = left[:, values > _NO_BOND * values[0]]
        tensors.append(left.reshape(len(carried), q, q, -1))
        carried = (left.conj().T @ flat).reshape(-1, len(tails), len(tails))
    return (*tensors[:-1], tensors[-1] * carried.item())


def circuit_in_words(space: Space, matrix: Complexes) -> str | None:
    """Return the gates of a unitary on qubits that only flips some of them and adds phases."""
    count, states = len(space.dimensions), np.arange(len(matrix))
    if set(space.dimensions) != {2} or not space.is_product:
        return None
    flipped = int(abs(matrix[:, 0]).argmax())
    phases = matrix[states ^ flipped, states].reshape(space.dimensions)
    if abs(abs(phases) - 1).max() > COARSE_ROUNDING:
        return None
    for site in range(count):  # leaves at each set of qubits the phase of its own gate
        by_digit = np.moveaxis(phases, site, 0)
        by_digit[1] /= by_digit[0]
    acting = np.argwhere(abs(phases - 1) > COARSE_ROUNDING)
    gates = {tuple(np.flatnonzero(at).tolist()): phases[tuple(at)] for at in acting if at.sum() > 1}
    bits = [math.prod(space.dimensions[site + 1 :]) for site in range(count)]
    local = [np.diag([1, phases.flat[bit]])[:: -1 if flipped & bit else 1] for bit in bits]
    return gates_in_words(gates, local, range(count))
