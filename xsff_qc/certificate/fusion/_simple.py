"""The basis of a commutant whose operators have the least rank between two halves of the sites.

As matrices from the operators of one half to those of the other, different simple operators have
independent rows and independent columns. So for two random elements M₁ and M₂ of the commutant,
M₁⁻¹ M₂ has one eigenvalue for each simple operator (Jennrich's method).
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from xsff_qc._base import COARSE_ROUNDING, Complexes, Ints, components, stream
from xsff_qc.bootstrap import quantum_dimensions
from xsff_qc.certificate._clock import Clock
from xsff_qc.certificate.fusion._algebra import BlockAlgebra
from xsff_qc.models import Space, basis_states, site_digits

_SKETCH = 300
"""The ranks of all simple operators together must stay below this."""
_MOST_PAIRS = 2**12
"""Of a state of one half and a state of the other. A matrix on that many takes 270 MB."""
_NO_RANK, _SAME = COARSE_ROUNDING / 10, 10 * COARSE_ROUNDING


class SimpleOperators(NamedTuple):
    """Elements with D_a D_b = Σ_c ``rules[a, b, c]`` D_c, the unit first and then by dimension.

    Attributes:
        positive_blocks: Those on which each D_a is a phase times d_a. The phases are 1 on the
            first. With none, the rules hold only up to phases.
    """

    elements: Complexes
    rules: Ints
    positive_blocks: Ints


def simple_operators(
    space: Space, algebra: BlockAlgebra, preference: Sequence[int], clock: Clock
) -> SimpleOperators | None:
    """Return the simple operators; None if no cut gives a basis with whole fusion rules.

    Args:
        preference: The blocks, in the order in which they should serve to fix the phases.
    """
    rng = stream(0, "simple operators")
    weights = np.exp(2j * np.pi * rng.random((2, len(algebra.unit))))
    generic = [algebra.dense(element) for element in weights]
    for cut in _cuts(space):
        clock.check()
        elements = _separated(algebra, cut, generic, rng)
        if elements is not None and (found := _normalised(algebra, elements, preference)):
            return found
    return None


class _Cut(NamedTuple):
    """For each kept state, which state it has on some adjacent sites, and which on the others."""

    inside: Ints
    outside: Ints

    @property
    def shape(self) -> tuple[int, int]:
        return int(self.inside.max()) + 1, int(self.outside.max()) + 1

    def rearranged(self, matrix: Complexes) -> Complexes:
        """Return ⟨a b|O|a' b'⟩ by ((a, a'), (b, b'))."""
        (rows, columns), (inside, outside) = self.shape, self
        padded = np.zeros((rows, rows, columns, columns), dtype=np.complex128)
        padded[inside[:, None], inside, outside[:, None], outside] = matrix
        return padded.reshape(rows**2, columns**2)

    def apply(self, first: Complexes, second: Complexes, vectors: Complexes) -> Complexes:
        """Apply the transpose of first ⊗ second, whose entries come as rows and columns above."""
        rows, columns = self.shape
        padded = np.zeros((rows, columns, vectors.shape[1]), dtype=np.complex128)
        padded[self.inside, self.outside] = vectors
        padded = second.reshape(columns, columns).T @ padded
        padded = np.tensordot(first.reshape(rows, rows), padded, (0, 0))
        return padded[self.inside, self.outside]


def _cuts(space: Space) -> Iterator[_Cut]:
    """Yield the halves, and then cuts beside theirs, where an operator may have a smaller bond."""
    count, states = len(space.dimensions), basis_states(space)
    digits = np.array([site_digits(space, states, site) for site in range(count)]).T
    half = count // 2
    for start, stop in (0, half), (1, half + 1), (0, half + 1), (1, half), (1, half + 2):
        inside = (np.arange(count) >= start) & (np.arange(count) < stop)
        if inside.any() and not inside.all():
            sides = (
                np.unique(digits[:, s], axis=0, return_inverse=True) for s in (inside, ~inside)
            )
            cut = _Cut(*(side[1].ravel() for side in sides))
            if np.prod(cut.shape) <= _MOST_PAIRS:
                yield cut


def _separated(
    algebra: BlockAlgebra, cut: _Cut, generic: Sequence[Complexes], rng: np.random.Generator
) -> Complexes | None:
    """Return the simple operators up to their factors, if the eigenvalues are as many."""
    rows, columns = (
        rng.normal(size=(n * n, _SKETCH)) if n * n > _SKETCH else np.eye(n * n) for n in cut.shape
    )
    first, second = (rows.T @ cut.rearranged(matrix) @ columns for matrix in generic)
    left, values, right = np.linalg.svd(first, full_matrices=False)
    rank = np.count_nonzero(values > _NO_RANK * values[0])
    left, right = (left[:, :rank] / values[:rank]).conj().T, right[:rank].conj().T
    ratios, vectors = np.linalg.eig(left @ second @ right)
    firsts = np.unique(components(abs(ratios[:, None] - ratios) < _SAME * (1 + abs(ratios))))
    if len(firsts) != len(algebra.unit):
        return None
    # A left and a right eigenvector are a product over the halves that sees one operator alone.
    probes = (
        np.linalg.pinv(vectors)[firsts] @ left @ rows.T,
        (columns @ right @ vectors[:, firsts]).T,
    )
    table = np.array([algebra.traces(partial(cut.apply, *p)) for p in zip(*probes, strict=True)])
    if np.linalg.matrix_rank(table, rtol=_NO_RANK) < len(table):
        return None
    return np.asarray(np.linalg.inv(table).T)


def _normalised(
    algebra: BlockAlgebra, elements: Complexes, preference: Sequence[int]
) -> SimpleOperators | None:
    """Scale each D so that D D† holds the unit once, and check that the rules come out whole."""
    elements = elements / np.linalg.norm(elements, axis=1, keepdims=True)
    shares = algebra.unit @ np.linalg.inv(elements)
    unit = int(abs(shares).argmax())
    if np.count_nonzero(abs(shares) > _SAME) > 1:
        return None
    elements[unit] = algebra.unit
    inverse = np.linalg.inv(elements)
    with_unit = algebra.products(elements) @ inverse[:, unit]
    norms = abs((with_unit * (algebra.adjoints(elements) @ inverse)).sum(axis=1))
    if norms.min() < _SAME:
        return None
    elements /= np.sqrt(norms)[:, None]
    sizes = abs(algebra.products(elements) @ np.linalg.inv(elements))
    rules = sizes.round().astype(np.int64)
    dimensions = quantum_dimensions(rules)
    misfit = abs(rules @ dimensions - np.outer(dimensions, dimensions)).max()
    if max(abs(sizes - rules).max(), misfit) > _SAME:
        return None
    blocks = algebra.matrices(elements)
    numbers = {k: blocks[k][:, 0, 0] for k in preference if blocks[k].shape[1] == 1}
    positive = [k for k, own in numbers.items() if abs(abs(own) - dimensions).max() < _SAME]
    if positive:
        elements *= np.exp(-1j * np.angle(numbers[positive[0]]))[:, None]
    order = np.lexsort([np.arange(len(rules)) != unit, dimensions.round(6)])
    return SimpleOperators(elements[order], rules[np.ix_(order, order, order)], np.array(positive))
