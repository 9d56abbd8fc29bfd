"""Whether some operators explain every multiplet: the test of a certificate's completeness."""

import itertools
from collections.abc import Iterable, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from xsff_qc._base import (
    COARSE_ROUNDING,
    ROUNDING,
    Complexes,
    Reals,
    complex_normal,
    components,
    stream,
)
from xsff_qc.certificate.operators._operator import SymmetryOperator
from xsff_qc.exact import Commutant, Eigenspaces

_DEGREE = 8  # of the generic element; a lower one is degenerate for a few generators
_HELPING_DEGREE = 4
_LARGEST_COREPRESENTATION = 128  # its test takes d⁴ steps


class _Generic(NamedTuple):
    """A generic Hermitian element of the operators' algebra, on one multiplet.

    Distinct eigenvalues in one part prove that the operators generate every matrix.

    Attributes:
        linking: A generic sum of the operators, between its eigenvectors.
        parts: How many sets that sum links the eigenvectors into.
    """

    values: Reals
    vectors: Complexes
    linking: Complexes
    parts: int


class Actions:
    """Some operators of any kind, as maps on the kept states."""

    def __init__(self, operators: Sequence[SymmetryOperator]) -> None:
        self._linear = [(op, op.norm_bound) for op in operators if not op.antiunitary]
        self.time_reversals = [op for op in operators if op.antiunitary]
        # Those of the identity and each linear map, in each factor of a generic element.
        shape = _DEGREE + 1, 1 + len(self._linear) + len(self.time_reversals[1:])
        self._weights = complex_normal(stream(0, "completeness"), *shape)
        self._weights /= np.linalg.norm(self._weights, axis=1, keepdims=True)
        self._weights[:, 0] += 1  # keeps the factors regular, so no eigenvalues crowd at zero

    def within(self, multiplet: Complexes) -> Complexes | None:
        """Return the identity and each linear map on these states; None if one leads out of them.

        Two anti-unitary operators give a linear map, which is their product.
        """
        linear = (op.apply(multiplet) / norm for op, norm in self._linear)
        paired = (
            op.apply(self.time_reversals[0].apply(multiplet)) for op in self.time_reversals[1:]
        )
        matrices = [np.eye(multiplet.shape[1], dtype=np.complex128)]
        adjoint, probe = multiplet.conj().T, np.exp(1j * np.arange(multiplet.shape[1]) ** 2)
        for moved in itertools.chain(linear, paired):
            matrices.append(adjoint @ moved)
            if np.linalg.norm(moved @ probe - multiplet @ (matrices[-1] @ probe)) > COARSE_ROUNDING:
                return None
        return np.array(matrices)

    def generic_hermitian(self, states: Complexes) -> Complexes:
        """Return W + W† between some states, for a product W of combinations of the linear maps."""
        moved = states
        for weights in self._weights[:_HELPING_DEGREE]:
            images = (op.apply(moved) / norm for op, norm in self._linear)
            moved = sum(
                (w * image for w, image in zip(weights[1:], images, strict=False)),
                weights[0] * moved,
            )
        half = states.conj().T @ moved
        return np.asarray(half + half.conj().T)

    def generic_element(self, matrices: Complexes) -> _Generic:
        """Return one of the algebra of the matrices that `within` gives."""
        linking, *factors = np.tensordot(self._weights, matrices, 1)
        half = reduce(np.matmul, factors)
        values, vectors = np.linalg.eigh(half + half.conj().T)
        linking = vectors.conj().T @ linking @ vectors
        parts = len(np.unique(components(abs(linking) > COARSE_ROUNDING)))
        return _Generic(values, vectors, linking, parts)


def unexplained_blocks(commutant: Commutant, actions: Actions) -> list[int] | None:
    """Return the blocks on which the operators are reducible, or act as on another block.

    With none, the operators generate the commutant. None if they do not keep the blocks, which
    takes a symmetry that is broken near the limit of precision.
    """
    found = []
    for multiplet in commutant.multiplets:
        if (matrices := actions.within(multiplet)) is None:
            return None
        found.append(actions.generic_element(matrices))
    values = np.concatenate([generic.values for generic in found])
    owners = np.repeat(np.arange(len(found)), commutant.dimensions)
    order = np.argsort(values)
    ties = np.flatnonzero(np.diff(values[order]) < ROUNDING)
    tied = {*owners[order[ties]].tolist(), *owners[order[ties + 1]].tolist()}
    return [index for index, generic in enumerate(found) if generic.parts > 1 or index in tied]


def unexplained_levels(
    spaces: Eigenspaces, actions: Actions, among: Iterable[int] | None = None
) -> list[int]:
    """Return the levels, of all or of some, that are more than one irrep or corepresentation."""
    if among is None:
        among = np.flatnonzero(spaces.levels.multiplicities.sum(axis=1) > 1).tolist()
    return [k for k in among if not _is_one_multiplet(spaces.multiplet(k), actions)]


def _is_one_multiplet(multiplet: Complexes, actions: Actions) -> bool:
    if (matrices := actions.within(multiplet)) is None:
        return False
    generic = actions.generic_element(matrices)
    labels = np.cumsum(np.diff(generic.values, prepend=-np.inf) > ROUNDING)
    size, distinct = len(labels), labels[-1]
    if generic.parts == 1 and distinct == size:
        return True
    two_irreps = size % 2 == 0 and generic.parts <= 2 and distinct in (size, size // 2)
    if not actions.time_reversals or not two_irreps or size > _LARGEST_COREPRESENTATION:
        return False
    # In a corepresentation, the only Hermitian matrices that commute with everything are numbers.
    # Any such matrix keeps the generic element's eigenspaces, which leaves few unknowns.
    states = multiplet @ generic.vectors
    reversal = states.conj().T @ actions.time_reversals[0].apply(states)
    rows, columns = np.nonzero(labels[:, None] == labels)
    if len(rows) > 2 * size:
        return False
    units = np.zeros((len(rows), size, size))
    units[np.arange(len(rows)), rows, columns] = 1
    hermitian = (units + units.swapaxes(1, 2)) + 1j * (units - units.swapaxes(1, 2))
    changes = (
        hermitian @ generic.linking - generic.linking @ hermitian,
        hermitian @ reversal - reversal @ hermitian.conj(),
    )
    flat = np.concatenate(changes, axis=1).reshape(len(units), -1).view(np.float64)
    return bool(np.linalg.eigvalsh(flat @ flat.T)[1] > COARSE_ROUNDING / len(matrices))
