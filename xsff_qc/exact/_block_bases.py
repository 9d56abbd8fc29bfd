"""A basis for each block, in which every term is a matrix on the levels times 1 on the irrep."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy.sparse import csr_array, eye_array

from xsff_qc._base import COARSE_ROUNDING, Complexes, InputError, complex_normal, stream
from xsff_qc.exact._blocks import Commutant
from xsff_qc.exact._eigenspaces import Sectors, apply_product, diagonalise, independent_terms
from xsff_qc.models import Model
from xsff_qc.symmetry import Symmetry

_MOST_DENSE_STATES = 2**13
_DEGREES = (3, 4, 6)
_LINKS = 4  # of several elements, the one that reaches a level best carries the irrep's basis there


def block_bases(
    model: Model, symmetry: Symmetry, commutant: Commutant
) -> tuple[Complexes, ...] | None:
    """Return each block's orthonormal states, by (kept state, level, row of the irrep).

    On the m × d states of a block a term acts as h ⊗ 1, and all that commutes with the terms as
    1 ⊗ o. None if no draw resolves the levels.
    """
    if (size := symmetry.dimension) > _MOST_DENSE_STATES:
        raise InputError(
            f"The bases of {size:,} states would take {16 * size**2 / 1e9:.3g} GB; the limit is "
            f"{_MOST_DENSE_STATES:,} states. Use fewer sites."
        )
    sectors = Sectors(model, symmetry)
    terms = [t * (size**0.5 / np.linalg.norm(t.data)) for t in independent_terms(model) if t.nnz]
    for degree in _DEGREES:
        rng = stream(0, "block bases", degree)
        spaces = diagonalise(sectors, partial(_hermitian, sectors, _factors(terms, rng, degree)))
        levels = [spaces.multiplet(k) for k in range(len(spaces.levels.energies))]
        links = [_factors(terms, rng, max(_DEGREES)) for _ in range(_LINKS)]
        bases = _aligned(levels, commutant, links)
        if bases is not None and _are_aligned(bases, terms, rng):
            return bases
    return None


def _factors(terms: Sequence[csr_array], rng: np.random.Generator, degree: int) -> list[csr_array]:
    """Return random combinations of the terms and the identity, whose product is generic."""
    weights = complex_normal(rng, degree, len(terms)) / np.sqrt(2 * len(terms))
    identity = csr_array(eye_array(terms[0].shape[0]))
    return [sum((w * t for w, t in zip(row, terms, strict=True)), identity) for row in weights]


def _hermitian(sectors: Sectors, factors: Sequence[csr_array], sector: int) -> Complexes:
    inside = [sectors.project(factor, sector) for factor in factors]
    half = apply_product(inside, np.eye(inside[0].shape[0]))
    return np.asarray(half + half.conj().T)


def _aligned(
    levels: Sequence[Complexes], commutant: Commutant, links: Sequence[Sequence[csr_array]]
) -> tuple[Complexes, ...] | None:
    """Give each level to its block, in the basis that the terms carry over from its multiplet."""
    multiplets = np.hstack(commutant.multiplets)
    moved = np.array([apply_product(factors, multiplets) for factors in links])
    moved /= np.linalg.norm(moved, axis=1, keepdims=True)
    starts = np.cumsum([0, *commutant.dimensions])
    members: list[list[Complexes]] = [[] for _ in commutant.dimensions]
    for states in levels:
        overlaps = states.conj().T @ moved
        link, _, column = np.unravel_index(abs(overlaps).argmax(), overlaps.shape)
        block = int(np.searchsorted(starts, column, side="right")) - 1
        if states.shape[1] != commutant.dimensions[block]:
            return None
        # By Schur's lemma the overlap is a multiple of a unitary.
        left, _, right = np.linalg.svd(overlaps[link, :, starts[block] : starts[block + 1]])
        members[block].append(states @ (left @ right))
    return tuple(np.stack(own, axis=1) for own in members) if all(members) else None


def _are_aligned(
    bases: Sequence[Complexes], terms: Sequence[csr_array], rng: np.random.Generator
) -> bool:
    """Return whether a random 1 ⊗ o on every block commutes with each term, on a random state."""
    state = rng.normal(size=len(bases[0])) / np.sqrt(len(bases[0]))
    vectors = np.column_stack([state, *(term @ state for term in terms)])
    images = np.zeros(vectors.shape, dtype=np.complex128)
    for basis in bases:
        flat = basis.reshape(len(basis), -1)
        turned = basis @ rng.normal(size=(basis.shape[2],) * 2) / np.sqrt(basis.shape[2])
        images += turned.reshape(flat.shape) @ (flat.conj().T @ vectors)
    changes = np.column_stack([term @ images[:, 0] for term in terms]) - images[:, 1:]
    return bool(np.linalg.norm(changes, axis=0).max() < COARSE_ROUNDING)
