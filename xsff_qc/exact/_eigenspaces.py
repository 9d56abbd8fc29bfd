"""The eigenspaces of an operator that commutes with N, found sector by sector."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TypeAlias

import numpy as np
from scipy.linalg import eigh, orth
from scipy.sparse import csr_array

from xsff_qc._base import COARSE_ROUNDING, DUST, Complexes, Ints
from xsff_qc.exact._levels import Levels, distinct_levels
from xsff_qc.models import Distribution, Model, fixed_value, term_matrix
from xsff_qc.symmetry import (
    Symmetry,
    real_if_possible,
    sector_bases,
)

Matrix: TypeAlias = csr_array | np.ndarray

_DENSE_FILL = 0.05  # from here on, a dense product is the quicker one
_LEAST_ROUNDING = 10 * DUST  # of entries that were computed, and then written to 16 digits


def independent_terms(model: Model) -> list[csr_array]:
    """Return what a symmetry must keep: each disordered term, and the sum of the constant ones."""
    disordered, constant = [], []
    for term in model.terms:
        matrix, value = term_matrix(model.space, term), fixed_value(term.coupling)
        if value is None:
            disordered.append(matrix)
        else:
            constant.append(value * matrix)
    return disordered + ([sum(constant[1:], constant[0])] if constant else [])


class Sectors:
    """A basis for one row of each irrep of N that holds states."""

    def __init__(self, model: Model, symmetry: Symmetry) -> None:
        self.model, self.symmetry = model, symmetry
        self.bases = dict(sector_bases(model.space, symmetry))
        self._adjoints = {
            sector: basis.conj().T if isinstance(basis, np.ndarray) else basis.conj().T.tocsr()
            for sector, basis in self.bases.items()
        }

    def project(self, matrix: csr_array, sector: int) -> Matrix:
        """Return the matrix within a sector."""
        part = self._adjoints[sector] @ matrix @ self.bases[sector]
        if isinstance(part, np.ndarray):
            return part
        return part.toarray() if part.nnz > _DENSE_FILL * part.shape[0] ** 2 else csr_array(part)

    @cached_property
    def generators(self) -> list[Callable[[Complexes], Complexes]]:
        """The action of each generator of N."""
        elements = self.symmetry.elements
        return [elements[g].action(self.model.space) for g in self.symmetry.generators]


@dataclass(frozen=True, eq=False)
class Eigenspaces:
    """The levels of one Hermitian operator, with their states.

    Attributes:
        vectors: By sector, the eigenvectors in that sector's basis.
        level_of: By sector, the level of each eigenvector.
    """

    sectors: Sectors
    levels: Levels
    vectors: dict[int, np.ndarray]
    level_of: dict[int, Ints]

    def multiplet(self, level: int) -> Complexes:
        """Return an orthonormal basis of all the states of a level, by (state, vector)."""
        column = self.levels.multiplicities[level]
        parts = (
            self.sectors.bases[sector] @ self.vectors[sector][:, self.level_of[sector] == level]
            for sector in np.flatnonzero(column).tolist()
        )
        states = np.hstack(list(parts)).astype(np.complex128)
        # A sector's basis holds one row of its irrep, and N makes the other rows from it.
        while states.shape[1] < column @ self.sectors.symmetry.subgroup.dimensions:
            images = [states, *(act(states) for act in self.sectors.generators)]
            states = orth(np.hstack(images), rcond=COARSE_ROUNDING)
        return states


def diagonalise(sectors: Sectors, matrix_of: Callable[[int], Matrix]) -> Eigenspaces:
    """Return the eigenspaces of the operator that is ``matrix_of(sector)`` in each sector."""
    spectra = [np.empty(0) for _ in sectors.symmetry.benchmark]
    vectors = {}
    for sector in sectors.bases:
        matrix = matrix_of(sector)
        dense = matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
        spectra[sector], vectors[sector] = eigh(real_if_possible(dense), driver="evd")
    levels = distinct_levels(spectra, rounding=max(sectors.model.rounding, _LEAST_ROUNDING))
    numbers = np.arange(len(levels.energies))
    level_of = {s: np.repeat(numbers, levels.multiplicities[:, s]) for s in vectors}
    return Eigenspaces(sectors, levels, vectors, level_of)


def eigenspaces_of_sum(model: Model, symmetry: Symmetry) -> Eigenspaces:
    """Return the eigenspaces of a model that has one independent term."""
    sectors, (hamiltonian,) = Sectors(model, symmetry), independent_terms(model)
    return diagonalise(sectors, partial(sectors.project, hamiltonian))


def apply_product(factors: Sequence[Matrix], vectors: np.ndarray) -> np.ndarray:
    """Return the product of the factors, the last acting first, times the vectors."""
    for factor in reversed(factors):
        vectors = factor @ vectors
    return vectors


def gate_by_gate(model: Model) -> Model:
    """Return the model with every term independent, as the gates of a circuit are."""
    angle = Distribution("uniform", (0.0, 1.0))
    return replace(model, terms=tuple(replace(term, coupling=angle) for term in model.terms))
