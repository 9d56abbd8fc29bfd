"""Whether some operators explain every multiplet: the test of a certificate's completeness."""

import itertools
from collections.abc import Sequence

import numpy as np

from xsff_qc._base import COARSE_ROUNDING, ROUNDING, Complexes, complex_normal, components, stream
from xsff_qc.certificate.operators._operator import SymmetryOperator
from xsff_qc.exact import Commutant, Eigenspaces

_DEGREE = 8  # of the generic element; a lower one is degenerate for a few generators
_HELPING_DEGREE = 4
_LARGEST_COREPRESENTATION = 40  # its test solves for d² unknowns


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
        for moved in itertools.chain(linear, paired):
            matrices.append(multiplet.conj().T @ moved)
            if np.linalg.norm(moved - multiplet @ matrices[-1], axis=0).max() > COARSE_ROUNDING:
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

    def generic_spectrum(self, matrices: Complexes) -> tuple[np.ndarray, int]:
        """Return a generic element's eigenvalues, and how many sets the operators link them into.

        Distinct eigenvalues in one set prove that the operators generate every matrix.
        """
        linking, *factors = np.tensordot(self._weights, matrices, 1)
        half = np.linalg.multi_dot(factors)
        values, vectors = np.linalg.eigh(half + half.conj().T)
        linked = np.abs(vectors.conj().T @ linking @ vectors) > COARSE_ROUNDING
        return values, len(np.unique(components(linked)))


def unexplained_blocks(commutant: Commutant, actions: Actions) -> list[int] | None:
    """Return the blocks on which the operators are reducible, or act as on another block.

    With none, the operators generate the commutant. None if they do not keep the blocks, which
    takes a symmetry that is broken near the limit of precision.
    """
    found = []
    for multiplet in commutant.multiplets:
        if (matrices := actions.within(multiplet)) is None:
            return None
        found.append(actions.generic_spectrum(matrices))
    values = np.concatenate([spectrum for spectrum, _ in found])
    owners = np.repeat(np.arange(len(found)), commutant.dimensions)
    order = np.argsort(values)
    ties = np.flatnonzero(np.diff(values[order]) < ROUNDING)
    tied = {*owners[order[ties]].tolist(), *owners[order[ties + 1]].tolist()}
    return [index for index, (_, parts) in enumerate(found) if parts > 1 or index in tied]


def unexplained_levels(spaces: Eigenspaces, actions: Actions) -> list[int]:
    """Return the levels that are more than one irrep or corepresentation."""
    degenerate = np.flatnonzero(spaces.levels.multiplicities.sum(axis=1) > 1).tolist()
    return [k for k in degenerate if not _is_one_multiplet(spaces.multiplet(k), actions)]


def _is_one_multiplet(multiplet: Complexes, actions: Actions) -> bool:
    if (matrices := actions.within(multiplet)) is None:
        return False
    spectrum, parts = actions.generic_spectrum(matrices)
    size, distinct = len(spectrum), 1 + (np.diff(spectrum) > ROUNDING).sum()
    if parts == 1 and distinct == size:
        return True
    two_irreps = size % 2 == 0 and parts <= 2 and distinct in (size, size // 2)
    if not actions.time_reversals or not two_irreps or size > _LARGEST_COREPRESENTATION:
        return False
    # In a corepresentation, the only Hermitian matrices that commute with everything are numbers.
    unitary_part = multiplet.conj().T @ actions.time_reversals[0].apply(multiplet)
    units = np.eye(size * size).reshape(-1, size, size)
    hermitian = (units + units.swapaxes(1, 2)) + 1j * (units - units.swapaxes(1, 2))
    changes = [hermitian @ matrix - matrix @ hermitian for matrix in matrices]
    changes.append(hermitian @ unitary_part - unitary_part @ hermitian.conj())
    flat = np.concatenate(changes, axis=1).reshape(len(units), -1)
    return bool(np.linalg.eigvalsh((flat @ flat.conj().T).real)[1] > COARSE_ROUNDING)
