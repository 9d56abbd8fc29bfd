"""The period's own levels, or the blocks of its family, set against the operators."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property

import numpy as np
from scipy.sparse import block_diag, coo_array, csr_array

from xsff_qc._base import ROUNDING, Complexes, decimals
from xsff_qc.analysis import Block
from xsff_qc.certificate._count import Counting, count_blocks, count_levels
from xsff_qc.certificate.operators._products import ProductSymmetry
from xsff_qc.certificate.periods._circuit import GENERIC_PHASE, Circuit, has_small_gates
from xsff_qc.certificate.periods._drive import Drive, Generator
from xsff_qc.exact import (
    Commutant,
    Eigenspaces,
    Sectors,
    TermModes,
    blocks_of_matrices,
    diagonalise,
    term_modes,
    within_reach,
)
from xsff_qc.models import Model, term_matrix
from xsff_qc.symmetry import Symmetry

# Two generic members generate what the whole family does, unless a degeneracy moves with the
# parameters. And any two levels have an anti-unitary symmetry for two members, but not for three.
_SAMPLES = 3
_MOST_ENTRIES = 3_000_000  # of all sectors together
_MOST_UPDATES = 1e9  # of one amplitude by one gate: about 10 seconds
_AMPLITUDES_AT_ONCE = 2**16


def _hermitian(unitary: Complexes) -> Complexes:
    """Return cU + (cU)†, which has the eigenspaces of U for all but a few phases c."""
    return np.asarray(GENERIC_PHASE * unitary + (GENERIC_PHASE * unitary).conj().T)


class PeriodSectors(Sectors):
    """N's sectors, for matrices that hold one block for each, since only a whole period keeps N."""

    def __init__(self, model: Model, symmetry: Symmetry, drive: Drive) -> None:
        super().__init__(model, symmetry)
        self.drive, self._modes = drive, cache(self._modes_in_sectors)
        ends = np.cumsum([basis.shape[1] for basis in self.bases.values()]).tolist()
        self._ranges = dict(zip(self.bases, map(slice, [0, *ends], ends), strict=True))

    def project(self, matrix: csr_array, sector: int) -> Complexes:
        """Return a sector's block."""
        return np.asarray(matrix[self._ranges[sector], self._ranges[sector]].toarray())

    def count(self, found: ProductSymmetry) -> Counting | None:
        """Judge one fixed matrix by its levels, and a family by all that commutes with it."""
        if self.drive.is_fixed:
            return count_levels(self._eigenspaces, found) if found.finished else None
        if self._commutant is None:
            return None
        return count_blocks(self.model.space, self.symmetry, self._commutant, found)

    def exceeds(self, blocks: Sequence[Block]) -> bool:
        """Return whether a generic member has degeneracies that the blocks do not force."""
        return len(self._eigenspaces.levels.energies) < sum(block.count for block in blocks)

    def has_pairs(self, blocks: Sequence[Block]) -> bool:
        """Return whether it has the pairs of levels that the blocks' Wigner types give.

        The layers' anti-unitary operation can pair them without keeping the period. With two
        layers it does keep it once it is multiplied by one of them, whose angles vary.
        """
        unpaired = sum(block.count for block in blocks)
        paired = sum(block.count for block in blocks if block.is_paired)
        return paired > 0 and len(self._eigenspaces.levels.energies) <= unpaired - paired // 2

    @cached_property
    def _commutant(self) -> Commutant | None:
        members = (self._first, *map(self._member, range(1, _SAMPLES)))
        matrices = (block_diag(list(map(_hermitian, member.values()))) for member in members)
        return blocks_of_matrices(self, list(map(csr_array, matrices)))

    @cached_property
    def _eigenspaces(self) -> Eigenspaces:
        """Those of one member. Its energies are quasi-energies, in no order."""
        spaces = diagonalise(self, lambda sector: _hermitian(self._first[sector]))
        period, energies = self.model.period, np.empty_like(spaces.levels.energies)
        for sector, vectors in spaces.vectors.items():
            values = (vectors.conj() * (self._first[sector] @ vectors)).sum(axis=0)
            phase = np.exp(1j * period.phase.offset) if period else 1
            energies[spaces.level_of[sector]] = -np.angle(phase * values).round(decimals(ROUNDING))
        return replace(spaces, levels=replace(spaces.levels, energies=energies))

    @cached_property
    def _first(self) -> dict[int, Complexes]:
        return self._member(0)

    def _member(self, sample: int) -> dict[int, Complexes]:
        if self.model.period is None:
            unitaries = self._from_terms(sample)
        else:
            unitaries = self._from_circuit(Circuit(self.drive, sample))
        return dict(zip(self.bases, unitaries, strict=True))

    def _modes_in_sectors(self, generator: Generator) -> list[TermModes]:
        matrix = term_matrix(self.model.space, generator.term)
        return [term_modes(coo_array(Sectors.project(self, matrix, s))) for s in self.bases]

    def _from_terms(self, sample: int) -> list[Complexes]:
        unitaries = [np.eye(basis.shape[1], dtype=np.complex128) for basis in self.bases.values()]
        for pulse, angle in zip(self.drive.pulses, self.drive.angles(sample), strict=True):
            for k, modes in enumerate(self._modes(pulse.generator)):
                phases = np.exp(-1j * angle * modes.values)[:, None]
                if modes.vectors is None or modes.adjoint is None:
                    unitaries[k] *= phases
                else:
                    unitaries[k] = modes.vectors @ (phases * (modes.adjoint @ unitaries[k]))
        return unitaries

    def _from_circuit(self, circuit: Circuit) -> list[Complexes]:
        unitaries = []
        for basis in self.bases.values():
            step, adjoint = max(1, _AMPLITUDES_AT_ONCE // basis.shape[0]), basis.conj().T
            parts = (basis[:, k : k + step] for k in range(0, basis.shape[1], step))
            dense = (part if isinstance(part, np.ndarray) else part.toarray() for part in parts)
            unitaries.append(np.hstack([adjoint @ circuit.apply(part + 0j) for part in dense]))
        return unitaries


def period_sectors(model: Model, symmetry: Symmetry, drive: Drive) -> PeriodSectors | None:
    """Return the sectors, if the period's matrices are in reach.

    Args:
        drive: For a model of terms, each of its pulses must keep N.
    """
    sizes = symmetry.benchmark
    if not within_reach(symmetry) or sizes @ sizes > _MOST_ENTRIES:
        return None
    if model.period is None:
        updates = len(drive.pulses) * (sizes @ sizes)
    elif has_small_gates(drive):
        updates = len(Circuit(drive, 0).gates) * symmetry.dimension * sizes.sum()
    else:
        return None
    if updates * (1 if drive.is_fixed else _SAMPLES) > _MOST_UPDATES:
        return None
    return PeriodSectors(model, symmetry, drive)
