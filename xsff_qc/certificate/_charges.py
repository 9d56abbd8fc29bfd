"""Continuous on-site symmetries of the terms, which no finite group can stand for.

They are the Q = Σ_j q_j with [H, Q] = 0 in every realisation, which is linear in the q_j. This
only guards the verdict: the solver never sees them.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from xsff_qc._base import ROUNDING, Complexes, Ints
from xsff_qc.models import (
    Model,
    Space,
    basis_states,
    fixed_value,
    occupations,
    site_digits,
    stride,
    term_matrix,
    total_charge,
)

_MOST_UNKNOWNS = 512
_MOST_ENTRIES = 2**23
_EQUATIONS_PER_UNKNOWN = 4


class OnSiteAlgebra(NamedTuple):
    """The conserved sums of on-site operators, up to constants.

    Attributes:
        undeclared: How many more commuting charges they hold than the model declares.
    """

    undeclared: int
    abelian: bool


class _Units(NamedTuple):
    """Every entry of the operators |a⟩⟨b| on one site: which operator, its row and its column."""

    which: Ints
    rows: Ints
    columns: Ints
    total: int

    def acting_on(self, ket: Complexes) -> csr_array:
        """Return each operator times the ket, one a column."""
        return csr_array((ket[self.columns], (self.rows, self.which)), (len(ket), self.total))


def on_site_algebra(model: Model, *, term_by_term: bool) -> OnSiteAlgebra | None:
    """Return what the terms conserve; None if the sites are too large to try.

    Args:
        term_by_term: Whether constant terms must each conserve it, as in a circuit.
    """
    states = basis_states(model.space)
    units = _units(model.space)
    if units is None:
        return None
    size, rng = len(states), np.random.default_rng(0)
    hamiltonians = [csr_array((size, size), dtype=np.complex128)] * 2
    for term in model.terms:
        matrix = term_matrix(model.space, term)
        value = None if term_by_term else fixed_value(term.coupling)
        couplings = rng.uniform(0.5, 1.5, 2) if value is None else (value, value)
        hamiltonians = [h + c * matrix for h, c in zip(hamiltonians, couplings, strict=True)]
    enough = _EQUATIONS_PER_UNKNOWN * units.total
    kets = np.exp(2j * np.pi * rng.random((1 + min(enough // size, size), size)))
    # A few rows nearly always leave no candidate, and all rows then test any that are left.
    algebra = np.eye(units.total, dtype=np.complex128)
    for rows in (rng.permutation(size)[:enough], np.arange(size)):
        algebra = _commuting(units, algebra, hamiltonians, kets, rows)
    if not algebra.size:
        return OnSiteAlgebra(undeclared=0, abelian=True)
    # What commutes with a generic element is a Cartan subalgebra.
    weights = algebra @ rng.normal(size=algebra.shape[1])
    generic = csr_array((weights[units.which], (units.rows, units.columns)), (size, size))
    cartan = _commuting(units, algebra, [generic], kets, np.arange(size))
    acted = np.vstack([units.acting_on(ket) @ cartan for ket in kets]) / kets.reshape(-1, 1)
    declared = np.zeros((size, len(model.charges)))
    for k, charge in enumerate(model.charges):
        declared[:, k] = total_charge(model.space, charge)
    return OnSiteAlgebra(_rank(acted) - _rank(declared), cartan.shape == algebra.shape)


def _units(space: Space) -> _Units | None:
    """All that keep the fermion parity or the fixed particle number, but |0⟩⟨0|."""
    states, moves = basis_states(space), []
    for site, dimension in enumerate(space.dimensions):
        kept = occupations(space, site)
        if space.particles is None:
            kept = kept % 2 * (space.statistics == "fermion")
        pairs = itertools.product(range(dimension), repeat=2)
        moves += [(site, a, b) for a, b in pairs if (a or b) and kept[a] == kept[b]]
    entries = len(states) * sum(1 / space.dimensions[site] for site, _, _ in moves)
    if not 0 < len(moves) <= _MOST_UNKNOWNS or entries > _MOST_ENTRIES:
        return None
    parts = []
    for index, (site, a, b) in enumerate(moves):
        columns = np.flatnonzero(site_digits(space, states, site) == b)
        rows = np.searchsorted(states, states[columns] + (a - b) * stride(space, site))
        parts.append((np.full(len(rows), index), rows, columns))
    which, rows, columns = map(np.concatenate, zip(*parts, strict=True))
    return _Units(which, rows, columns, len(moves))


def _commuting(
    units: _Units, basis: Complexes, matrices: Sequence[csr_array], kets: Complexes, rows: Ints
) -> Complexes:
    """Return the combinations Q of the basis for which these rows of [M, Q]ψ vanish."""
    if not basis.size:
        return basis
    equations = [
        (matrix[rows] @ units.acting_on(ket) - units.acting_on(matrix @ ket)[rows])
        @ basis
        / (abs(matrix.data).max(initial=0) or 1)
        for matrix in matrices
        for ket in kets
    ]
    _, values, vectors = np.linalg.svd(np.linalg.qr(np.vstack(equations), mode="r"))
    return np.asarray(basis @ vectors[(values > ROUNDING * len(rows) ** 0.5).sum() :].conj().T)


def _rank(columns: np.ndarray) -> int:
    """Return how many columns are independent of each other and of a constant."""
    values = np.linalg.svd(columns - columns.mean(axis=0), compute_uv=False)
    return int((values > ROUNDING * columns.size**0.5).sum())
