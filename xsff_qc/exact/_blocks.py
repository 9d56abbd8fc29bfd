"""The terms as sparse blocks, one for each sector, and the spectra that follow from them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csr_array

from xsff_qc._files import Arrays
from xsff_qc._types import Ints, Reals
from xsff_qc.exact._lapack import eigenvalues
from xsff_qc.exact._steps import TermModes, step_phases, term_modes
from xsff_qc.models._evolution import Evolution, draw_couplings, step_gates
from xsff_qc.models._matrices import ROUNDING, term_matrix
from xsff_qc.models._model import Model
from xsff_qc.symmetry._bases import real_if_possible, sector_bases
from xsff_qc.symmetry._frame import monomial_frame
from xsff_qc.symmetry._group import Symmetry
from xsff_qc.symmetry._merge import gate_model


@dataclass(frozen=True, eq=False)
class HamiltonianBlock:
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
class CircuitBlock:
    """One sector's gates, first gate first."""

    sector: int
    size: int
    gates: tuple[TermModes, ...]

    def spectra(self, angles: Reals) -> Reals:
        """Return the phases of one step for each row of angles."""
        return step_phases(self.gates, angles)


Block = HamiltonianBlock | CircuitBlock


def _project(matrix: csr_array, basis: csr_array | np.ndarray, adjoint: csr_array) -> coo_array:
    block = coo_array(adjoint @ matrix @ basis)
    sizes = abs(block.data)
    kept = sizes > ROUNDING * sizes.max(initial=0)
    data = real_if_possible(block.data[kept])
    return coo_array((data, (block.row[kept], block.col[kept])), shape=block.shape)


def _hamiltonian_block(sector: int, size: int, terms: Sequence[coo_array]) -> HamiltonianBlock:
    lower = [term.row >= term.col for term in terms]
    places = [t.col[k] * np.int64(size) + t.row[k] for t, k in zip(terms, lower, strict=True)]
    values = np.concatenate([term.data[kept] for term, kept in zip(terms, lower, strict=True)])
    positions, rows = np.unique(np.concatenate(places), return_inverse=True)
    columns = np.repeat(np.arange(len(terms)), list(map(len, places)))
    index = (rows.astype(np.int32), columns.astype(np.int32))
    coefficients = csr_array((real_if_possible(values), index), shape=(len(positions), len(terms)))
    return HamiltonianBlock(sector, size, positions, coefficients)


def build_blocks(model: Model, symmetry: Symmetry, evolution: Evolution) -> list[Block]:
    """Return a block for each sector that holds states. Each gate must commute with N."""
    terms, symmetry = monomial_frame(model, symmetry)
    matrices = [term_matrix(model.space, term) for term in terms]
    for matrix in matrices:
        matrix.data = real_if_possible(matrix.data)
    blocks: list[Block] = []
    for sector, basis in sector_bases(model.space, symmetry):
        size = basis.shape[1]
        adjoint = basis.conj().T if isinstance(basis, np.ndarray) else basis.conj().T.tocsr()
        projected = [_project(matrix, basis, adjoint) for matrix in matrices]
        if evolution.kind == "hamiltonian":
            blocks.append(_hamiltonian_block(sector, size, projected))
        else:
            modes = [term_modes(term) for term in projected]
            gates = tuple(modes[gate.term] for gate in step_gates(model, evolution, 0, 0))
            blocks.append(CircuitBlock(sector, size, gates))
    return blocks


def draw_parameters(model: Model, evolution: Evolution, seed: int, realization: int) -> Reals:
    """Return one realisation's couplings, or the angles of its gates."""
    if evolution.kind == "hamiltonian":
        return draw_couplings(model, seed, realization)
    return np.array([gate.angle for gate in step_gates(model, evolution, seed, realization)])


def block_spectra(blocks: Sequence[Block], parameters: Reals) -> Arrays:
    """Return the blocks' ``levels`` side by side, one row for each row of ``parameters``."""
    return {
        "sectors": np.array([block.sector for block in blocks]),
        "sizes": np.array([block.size for block in blocks]),
        "levels": np.hstack([block.spectra(parameters) for block in blocks]),
    }


def sector_spectra(
    model: Model, symmetry: Symmetry, evolution: Evolution, seed: int, realization: int
) -> list[Reals]:
    """Return each sector's R_λ energies, or phases a step, in order: z_λ(t) = Σ exp(−iEt)."""
    model = gate_model(model, evolution)
    parameters = draw_parameters(model, evolution, seed, realization)[None]
    spectra = [np.empty(0) for _ in symmetry.benchmark]
    for block in build_blocks(model, symmetry, evolution):
        spectra[block.sector] = block.spectra(parameters)[0]
    return spectra
