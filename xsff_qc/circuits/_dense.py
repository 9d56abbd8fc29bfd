"""The step as a dense matrix, for many realisations at once. Nothing here is synthesised."""

from collections.abc import Sequence

import numpy as np

from xsff_qc._base import Complexes, InputError, Reals
from xsff_qc.models import (
    Evolution,
    Model,
    connected_spectra,
    period_unitaries,
    space_dimension,
    step_gates,
    step_parameters,
    term_matrix,
)

_MAX_BYTES = 2**31
_CHUNK_ENTRIES = 2**15


def step_angles(
    model: Model, evolution: Evolution, seed: int, realizations: Sequence[int]
) -> Reals:
    """Return the `step_parameters` of each realisation, as rows."""
    rows = [step_parameters(model, evolution, seed, k) for k in realizations]
    return np.reshape(rows, (len(rows), len(step_parameters(model, evolution, seed, 0))))


def step_unitaries(
    model: Model, evolution: Evolution, seed: int, realizations: Sequence[int]
) -> Complexes:
    """Return one step of each realisation, in the basis of the model's space."""
    size = space_dimension(model.space)
    needed = 16 * len(realizations) * size**2
    if needed > _MAX_BYTES:
        raise InputError(
            f"{len(realizations)} dense steps of dimension {size:,} would take "
            f"{needed // 2**30:,} GiB; the limit is {_MAX_BYTES // 2**30} GiB. Use fewer sites or "
            "the exact method."
        )
    angles = step_angles(model, evolution, seed, realizations)
    if model.period is not None:
        return period_unitaries(model.period, angles)
    sequence = [gate.term for gate in step_gates(model, evolution, seed, 0)]
    spectra = [connected_spectra(term_matrix(model.space, term)) for term in model.terms]
    unitaries = np.tile(np.eye(size, dtype=np.complex128), (len(angles), 1, 1))
    chunk = max(1, _CHUNK_ENTRIES // size**2)
    for start in range(0, len(angles), chunk):
        product = unitaries[start : start + chunk]
        for term, column in zip(sequence, angles[start : start + chunk].T, strict=True):
            for rows, energies, states in spectra[term]:
                phases = np.exp(-1j * column[:, None, None] * energies)
                if rows.shape[1] == 1:
                    product[:, rows] *= phases[..., None]
                else:
                    gates = (states * phases[:, :, None]) @ states.conj().swapaxes(1, 2)
                    product[:, rows] = gates @ product[:, rows]
    return unitaries
