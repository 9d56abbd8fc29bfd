"""A random layer as sets of commuting gates, each diagonal in a basis of its own."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from xsff_qc._base import Complexes, Reals, stream
from xsff_qc.models._matrices import commute, term_matrix
from xsff_qc.models._model import Model
from xsff_qc.models.dynamics._evolution import layer_terms


@dataclass(frozen=True, eq=False)
class CommutingGates:
    """Consecutive gates whose terms are ``basis`` diag(``levels[k]``) ``basis``†.

    Attributes:
        terms: Their indices in the model.
    """

    terms: list[int]
    basis: Complexes
    levels: Reals


def commuting_sets(model: Model) -> list[dict[int, csr_array]]:
    """Cut a layer into consecutive terms that commute, each with its matrix."""
    sets: list[dict[int, csr_array]] = []
    for index in layer_terms(model):
        matrix = term_matrix(model.space, model.terms[index])
        if not sets or not all(commute(matrix, other) for other in sets[-1].values()):
            sets.append({})
        sets[-1][index] = matrix
    return sets


def diagonalise_layer(
    sets: Sequence[dict[int, csr_array]], sector: csr_array | np.ndarray | None = None
) -> list[CommutingGates]:
    """Return each set in its common eigenbasis, within the sector that has this basis if given."""
    layer, rng = [], stream(0, "common basis")
    for matrices in sets:
        parts = [m if sector is None else sector.conj().T @ m @ sector for m in matrices.values()]
        weights = rng.normal(size=len(parts)) / [abs(m).max() or 1 for m in matrices.values()]
        generic = sum(weight * part for weight, part in zip(weights, parts, strict=True))
        basis = np.linalg.eigh(csr_array(generic).toarray())[1].astype(np.complex128)
        levels = np.array([(basis.conj() * (part @ basis)).sum(axis=0).real for part in parts])
        layer.append(CommutingGates(list(matrices), basis, levels))
    return layer


def apply_layers(layer: Sequence[CommutingGates], states: Complexes, angles: Reals) -> Complexes:
    """Return each row of ``states`` after its own circuit. The angles are by (layer, row, term)."""
    for table in angles:
        for gates in layer:
            phases = np.exp(-1j * (table[:, gates.terms] @ gates.levels))
            phases = phases.reshape(len(states), *[1] * (states.ndim - 2), -1)
            states = (states @ gates.basis.conj() * phases) @ gates.basis.T
    return states
