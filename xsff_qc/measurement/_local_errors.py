"""How much of the plateau a local error leaves intact, which sizes the error of the noise floor."""

import math

import numpy as np

from xsff_qc._base import Ints
from xsff_qc.circuits import encode, step_unitaries
from xsff_qc.protocol import Protocol
from xsff_qc.symmetry import Symmetry

_SAMPLED_STATES = 512  # realisations × D
_MAX_DIMENSION = 1024
_TIMES = 4
_LOCALISED = 1 / 3  # one of a qubit's three Pauli errors commutes with U(t)


def local_memory(protocol: Protocol, symmetry: Symmetry, late: Ints) -> float:
    """Return μ − 1/D, where μ D is the mean of |tr[P U_n U(t)]|² over N and one-site errors P.

    A circuit with an error keeps about μ of its signal. The correction takes μ = 1/D, as for
    scrambling circuits, but a localised model has far more. This widens errors and moves no value.
    """
    model = protocol.model
    dimensions = [register.dimension for register in encode(model.space).registers]
    size = math.prod(dimensions)
    if size > _MAX_DIMENSION:
        return _LOCALISED
    realizations = range(max(1, _SAMPLED_STATES // size))
    steps = step_unitaries(model, protocol.evolution, protocol.ensemble.seed, realizations)
    times = late[:: -(-len(late) // _TIMES)]
    powers = np.concatenate([np.linalg.matrix_power(steps, int(time)) for time in times])
    total = 0.0
    for members in symmetry.classes:
        inserted = symmetry.elements[members[0]].matrix(model.space).toarray() @ powers
        for site, q in enumerate(dimensions):
            sides = math.prod(dimensions[:site]), q, math.prod(dimensions[site + 1 :])
            partial = np.einsum("saibajb->sij", inserted.reshape(-1, *sides, *sides))
            # The sum over a basis of q² unitaries P, less its term for the identity.
            squares = q * np.abs(partial) ** 2
            errors = squares.sum(axis=(1, 2)) - np.abs(np.einsum("sii->s", partial)) ** 2
            total += len(members) * float(errors.mean()) / max(q**2 - 1, 1)
    return max(total / len(symmetry.elements) / len(dimensions) - 1, 0) / size
