"""Whether some operators explain every multiplet: the test of a certificate's completeness."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from xsff_qc._base import COARSE_ROUNDING, ROUNDING, Complexes, components, stream
from xsff_qc.certificate.operators._products import ProductSymmetry
from xsff_qc.certificate.search._site_map import as_operation
from xsff_qc.exact import Commutant, Eigenspaces, action
from xsff_qc.models import Distribution, Factor, Product, Space, Term, term_matrix

_Action = Callable[[Complexes], Complexes]

_DEGREE = 8  # of the generic element; a lower one is degenerate for a few generators
_LARGEST_COREPRESENTATION = 40  # its test solves for d² unknowns


class Actions:
    """A product symmetry as maps on the Hilbert space.

    Attributes:
        linear: The charges, each of norm at most one, and the unitary generators.
        reversal: The anti-unitary operation, if there is one.
    """

    def __init__(self, space: Space, found: ProductSymmetry) -> None:
        self.linear: list[_Action] = []
        self.reversal: _Action | None = None
        for charge in found.charges:
            norm = sum(np.linalg.norm(matrix, 2) for matrix in charge.matrices)
            products = (
                Product(1 / norm, (Factor((j,), q),)) for j, q in enumerate(charge.matrices)
            )
            term = Term("charge", tuple(products), Distribution("constant", (1.0,)))
            self.linear.append(term_matrix(space, term).dot)
        for operator in found.operators:
            act = action(space, as_operation(space, operator))
            if operator.antiunitary:
                self.reversal = partial(_after_conjugation, act)
            else:
                self.linear.append(act)


def _after_conjugation(act: _Action, vectors: Complexes) -> Complexes:
    return act(vectors.conj())


def unexplained_blocks(commutant: Commutant, actions: Actions) -> list[int] | None:
    """Return the blocks on which the operators are reducible, or act as on another block.

    With none, the operators generate the commutant. None if they do not keep the blocks, which
    takes a symmetry that is broken near the limit of precision.
    """
    represented = [_within(multiplet, actions.linear) for multiplet in commutant.multiplets]
    if any(matrices is None for matrices in represented):
        return None
    weights = _weights(len(actions.linear))
    found = [_generic_spectrum(matrices, weights) for matrices in represented]  # type: ignore[arg-type]
    values = np.concatenate([spectrum for spectrum, _ in found])
    owners = np.repeat(np.arange(len(found)), commutant.dimensions)
    order = np.argsort(values)
    ties = np.flatnonzero(np.diff(values[order]) < ROUNDING)
    tied = {*owners[order[ties]].tolist(), *owners[order[ties + 1]].tolist()}
    return [index for index, (_, parts) in enumerate(found) if parts > 1 or index in tied]


def unexplained_levels(spaces: Eigenspaces, actions: Actions) -> list[int]:
    """Return the degeneracy of each level that is more than one irrep or corepresentation."""
    weights, sizes = _weights(len(actions.linear)), []
    for level in np.flatnonzero(spaces.levels.multiplicities.sum(axis=1) > 1).tolist():
        multiplet = spaces.multiplet(level)
        matrices = _within(multiplet, actions.linear)
        if matrices is None or not _is_one_multiplet(multiplet, matrices, actions, weights):
            sizes.append(multiplet.shape[1])
    return sizes


def _is_one_multiplet(
    multiplet: Complexes, matrices: Complexes, actions: Actions, weights: Complexes
) -> bool:
    spectrum, parts = _generic_spectrum(matrices, weights)
    size, distinct = len(spectrum), 1 + (np.diff(spectrum) > ROUNDING).sum()
    if parts == 1 and distinct == size:
        return True
    two_irreps = size % 2 == 0 and parts <= 2 and distinct in (size, size // 2)
    if actions.reversal is None or not two_irreps or size > _LARGEST_COREPRESENTATION:
        return False
    # In a corepresentation, the only Hermitian matrices that commute with everything are numbers.
    reversal = multiplet.conj().T @ actions.reversal(multiplet)
    units = np.eye(size * size).reshape(-1, size, size)
    hermitian = (units + units.swapaxes(1, 2)) + 1j * (units - units.swapaxes(1, 2))
    changes = [hermitian @ matrix - matrix @ hermitian for matrix in matrices]
    changes.append(hermitian @ reversal - reversal @ hermitian.conj())
    flat = np.concatenate(changes, axis=1).reshape(len(units), -1)
    return bool(np.linalg.eigvalsh((flat @ flat.conj().T).real)[1] > COARSE_ROUNDING)


def _within(multiplet: Complexes, actions: Sequence[_Action]) -> Complexes | None:
    """Return the identity and each operator on these states; None if one leads out of them."""
    matrices = [np.eye(multiplet.shape[1], dtype=np.complex128)]
    for act in actions:
        moved = act(multiplet)
        matrices.append(multiplet.conj().T @ moved)
        if np.linalg.norm(moved - multiplet @ matrices[-1], axis=0).max() > COARSE_ROUNDING:
            return None
    return np.array(matrices)


def _weights(operators: int) -> Complexes:
    """Return those of the identity and each operator, in each factor of a generic element."""
    draws = stream(0, "completeness").normal(size=(_DEGREE + 1, operators + 1, 2)) @ [1, 1j]
    draws /= np.linalg.norm(draws, axis=1, keepdims=True)
    draws[:, 0] += 1  # keeps the factors far from singular, so that no eigenvalues crowd at zero
    return np.asarray(draws)


def _generic_spectrum(matrices: Complexes, weights: Complexes) -> tuple[np.ndarray, int]:
    """Return a generic element's eigenvalues, and how many sets the operators link them into.

    Distinct eigenvalues in one set prove that the operators generate every matrix.
    """
    linking, *factors = np.tensordot(weights, matrices, 1)
    half = np.linalg.multi_dot(factors)
    values, vectors = np.linalg.eigh(half + half.conj().T)
    linked = np.abs(vectors.conj().T @ linking @ vectors) > COARSE_ROUNDING
    return values, len(np.unique(components(linked)))
