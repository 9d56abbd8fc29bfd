"""The terms as sparse matrices, one for each sector, and the spectra that follow from them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csc_array, csr_array, issparse

from xsff_qc._base import DUST, Arrays, Ints, Reals
from xsff_qc.exact._lapack import eigenvalues
from xsff_qc.exact._steps import TermModes, period_phases, step_phases, term_modes
from xsff_qc.models import (
    Evolution,
    Model,
    Period,
    Term,
    draw_couplings,
    fixed_value,
    step_gates,
    step_parameters,
    term_matrix,
)
from xsff_qc.symmetry import Symmetry, gate_model, monomial_frame, real_if_possible, sector_bases


@dataclass(frozen=True, eq=False)
class SectorHamiltonian:
    """One sector's lower triangle: ``coefficients @ couplings``, at column-major ``positions``."""

    sector: int
    size: int
    positions: Ints
    coefficients: csr_array

    def spectra(self, couplings: Reals) -> Reals:
        """Return the energies for each row of couplings."""
        spectra = np.empty((len(couplings), self.size))
        for spectrum, row in zip(spectra, couplings, strict=True):
            matrix = np.zeros(self.size**2, dtype=self.coefficients.dtype)
            matrix[self.positions] = self.coefficients @ row
            spectrum[:] = eigenvalues(matrix.reshape(self.size, self.size).T)
        return spectra


@dataclass(frozen=True, eq=False)
class SectorCircuit:
    """One sector's gates, first gate first."""

    sector: int
    size: int
    gates: tuple[TermModes, ...]

    def spectra(self, angles: Reals) -> Reals:
        """Return the phases of one step for each row of angles."""
        return step_phases(self.gates, angles)


@dataclass(frozen=True, eq=False)
class SectorPeriod:
    """One sector of a period. Its gates may leave the sector, so they act on the whole space."""

    sector: int
    size: int
    period: Period
    basis: csc_array | np.ndarray

    def spectra(self, values: Reals) -> Reals:
        """Return the phases of the period for each row of parameter values."""
        return period_phases(self.period, self.basis, values)


SectorEvolution = SectorHamiltonian | SectorCircuit | SectorPeriod


def _project(matrix: csr_array, basis: csr_array | np.ndarray, adjoint: csr_array) -> coo_array:
    part = coo_array(adjoint @ matrix @ basis)
    sizes = abs(part.data)
    kept = sizes > DUST * sizes.max(initial=0)
    data = real_if_possible(part.data[kept])
    return coo_array((data, (part.row[kept], part.col[kept])), shape=part.shape)


def _sector_hamiltonian(sector: int, size: int, terms: Sequence[coo_array]) -> SectorHamiltonian:
    lower = [term.row >= term.col for term in terms]
    places = [t.col[k] * np.int64(size) + t.row[k] for t, k in zip(terms, lower, strict=True)]
    values = np.concatenate([term.data[kept] for term, kept in zip(terms, lower, strict=True)])
    positions, rows = np.unique(np.concatenate(places), return_inverse=True)
    columns = np.repeat(np.arange(len(terms)), list(map(len, places)))
    index = (rows.astype(np.int32), columns.astype(np.int32))
    coefficients = csr_array((real_if_possible(values), index), shape=(len(positions), len(terms)))
    return SectorHamiltonian(sector, size, positions, coefficients)


def _sum_constants(terms: Sequence[Term], matrices: list[csr_array]) -> None:
    """Move every constant term into the first, so that one matrix is projected and not each."""
    values = {k: value for k, term in enumerate(terms) if (value := fixed_value(term.coupling))}
    first = min(values, default=0)
    for k in sorted(values)[1:]:
        matrices[first] = matrices[first] + values[k] / values[first] * matrices[k]
        matrices[k] = csr_array(matrices[k].shape)


def build_sectors(model: Model, symmetry: Symmetry, evolution: Evolution) -> list[SectorEvolution]:
    """Return a matrix for each sector that holds states. Each term's gate must keep N."""
    if model.period is not None:
        return [
            SectorPeriod(
                k, basis.shape[1], model.period, csc_array(basis) if issparse(basis) else basis
            )
            for k, basis in sector_bases(model.space, symmetry)
        ]
    terms, symmetry = monomial_frame(model, symmetry)
    matrices = [term_matrix(model.space, term) for term in terms]
    if evolution.kind == "hamiltonian":
        _sum_constants(terms, matrices)
    for matrix in matrices:
        matrix.data = real_if_possible(matrix.data)
    parts: list[SectorEvolution] = []
    for sector, basis in sector_bases(model.space, symmetry):
        size = basis.shape[1]
        adjoint = basis.conj().T if isinstance(basis, np.ndarray) else basis.conj().T.tocsr()
        projected = [
            _project(m, basis, adjoint) if m.nnz else coo_array((size, size)) for m in matrices
        ]
        if evolution.kind == "hamiltonian":
            parts.append(_sector_hamiltonian(sector, size, projected))
        else:
            modes = [term_modes(term) for term in projected]
            gates = tuple(modes[gate.term] for gate in step_gates(model, evolution, 0, 0))
            parts.append(SectorCircuit(sector, size, gates))
    return parts


def draw_parameters(model: Model, evolution: Evolution, seed: int, realization: int) -> Reals:
    """Return one realisation's couplings, or what its step depends on."""
    if evolution.kind == "hamiltonian":
        return draw_couplings(model, seed, realization)
    return step_parameters(model, evolution, seed, realization)


def stacked_spectra(parts: Sequence[SectorEvolution], parameters: Reals) -> Arrays:
    """Return the matrices' ``levels`` side by side, one row for each row of ``parameters``."""
    return {
        "sectors": np.array([part.sector for part in parts]),
        "sizes": np.array([part.size for part in parts]),
        "levels": np.hstack([part.spectra(parameters) for part in parts]),
    }


def sector_spectra(
    model: Model, symmetry: Symmetry, evolution: Evolution, seed: int, realization: int
) -> list[Reals]:
    """Return each sector's R_λ energies, or phases a step, in order: z_λ(t) = Σ exp(−iEt)."""
    model = gate_model(model, evolution)
    parameters = draw_parameters(model, evolution, seed, realization)[None]
    spectra = [np.empty(0) for _ in symmetry.benchmark]
    for part in build_sectors(model, symmetry, evolution):
        spectra[part.sector] = part.spectra(parameters)[0]
    return spectra
