"""The error of the noise correction for random circuits, whose signal is the conserved operators.

The correction takes each of them to decay as the echo does. Under local noise, one that acts on
few qubits decays more slowly and is over-corrected, and one that acts on all decays faster. Two
models of local noise give the size of that error. They widen the error bars and move no value.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import expm

from xsff_qc._base import FINE_ROUNDING, ROUNDING, Complexes, Reals, complex_normal, stream
from xsff_qc.circuits import Encoding, encode
from xsff_qc.models import Model, period_terms, term_matrix
from xsff_qc.symmetry import Symmetry

_MOST_STATES, _MOST_UNKNOWNS, _MOST_ENTRIES = 512, 2000, 2**23
# Each model's effect counts as this many standard deviations. A device's errors also strike inside
# gates and on pairs of qubits, which is nearer to what the correction assumes, and seldom dephase
# alone. benchmarks/calibration.py measures the coverage.
_DEPOLARISING_SIGMAS, _DEPHASING_SIGMAS = 2, 4


@dataclass(frozen=True, eq=False)
class ConservedDecay:
    """How one-qubit errors act on an orthonormal basis O_i of the commutant.

    Attributes:
        weights: K_ab is Σ_ij ``weights[a, b, i, j]`` Λ_ji under a channel Λ.
        identity: The normalised identity in that basis.
        channels: One error's mean channel, for depolarising and for dephasing noise.
        survivals: The process fidelity of each.
    """

    weights: Complexes
    identity: Complexes
    channels: Complexes
    survivals: Reals

    def shifts(self, fidelity: float) -> Reals:
        """Return two independent errors of the corrected K_ab, each one standard deviation."""
        depolarising, dephasing = (
            self._excess(channel, survival, min(fidelity, 1))
            for channel, survival in zip(self.channels, self.survivals, strict=True)
        )
        return np.array(
            [depolarising / _DEPOLARISING_SIGMAS, (dephasing - depolarising) / _DEPHASING_SIGMAS]
        )

    def _excess(self, channel: Complexes, survival: float, fidelity: float) -> Reals:
        errors, one = -np.log(fidelity) / max(1 - survival, ROUNDING), np.eye(len(channel))
        gained = expm(errors * (channel - one)) / fidelity - one
        floor = np.outer(self.identity, self.identity.conj())
        excess = gained - floor * np.trace(floor @ gained)
        return np.asarray(np.einsum("abij,ji->ab", self.weights, excess).real)


def few_site_shifts(model: Model, symmetry: Symmetry, gram: Reals, fidelity: float) -> Reals:
    """Return errors of the corrected K_ab by (error, a, b), each one standard deviation.

    Where the commutant is too large to find, allow for operators that do not decay at all.
    """
    if (decay := _conserved_decay(model, symmetry)) is not None:
        return decay.shifts(fidelity)
    return np.array([np.abs(gram) * (1 / fidelity - 1) / _DEPOLARISING_SIGMAS, 0 * gram])


@lru_cache(maxsize=4)
def _conserved_decay(model: Model, symmetry: Symmetry) -> ConservedDecay | None:
    operators = _commutant(model) if symmetry.dimension <= _MOST_STATES else None
    if operators is None or (len(operators) * len(symmetry.benchmark)) ** 2 > _MOST_ENTRIES:
        return None
    flat = operators.reshape(len(operators), -1)
    means = np.zeros((len(symmetry.classes), *operators.shape[1:]), dtype=np.complex128)
    for mean, members in zip(means, symmetry.classes, strict=True):
        for n in members:
            mean += symmetry.elements[n].matrix(model.space).toarray() / len(members)
    projectors = np.tensordot(symmetry.subgroup.projection, means, 1)
    weights = np.array(
        [
            [flat.conj() @ (left @ operators @ right).reshape(flat.shape).T for right in projectors]
            for left in projectors
        ]
    )
    identity = np.einsum("kii->k", operators).conj() / np.sqrt(symmetry.dimension)
    effects = [_error_channel(encode(model.space), operators, paulis) for paulis in ("XYZ", "Z")]
    return ConservedDecay(weights, identity, *map(np.array, zip(*effects, strict=True)))


def _error_channel(
    encoding: Encoding, operators: Complexes, paulis: str
) -> tuple[Complexes, float]:
    """Return the mean channel and fidelity of these Paulis on any one qubit. A leak is lost."""
    states, flat = encoding.indices, operators.reshape(len(operators), -1)
    places = np.full(2**encoding.num_qubits, -1)
    places[states] = np.arange(len(states))
    images, survivals = np.zeros_like(operators), []
    for qubit in range(encoding.num_qubits):
        for pauli in paulis:
            sources = places[states ^ (pauli != "Z") << qubit]
            signs = (sources >= 0) * (1.0 if pauli == "X" else 1.0 - 2 * (states >> qubit & 1))
            images += operators[:, sources[:, None], sources] * np.outer(signs, signs)
            survivals.append((signs * (sources == np.arange(len(states)))).mean() ** 2)
    channel = flat.conj() @ images.reshape(flat.shape).T / len(survivals)
    return channel, float(np.mean(survivals))


def _commutant(model: Model) -> Complexes | None:
    """Return an orthonormal basis of all that commutes with two generic elements of the algebra."""
    terms = [term_matrix(model.space, term) for term in period_terms(model).terms]
    terms = [term / (abs(term).max() or 1) for term in terms]
    rng, size = stream(0, "conserved operators"), terms[0].shape[0]

    def generic() -> Complexes:
        product = np.eye(size, dtype=np.complex128)
        for weights in complex_normal(rng, 3, len(terms) + 1):
            pairs = zip(weights[1:], terms, strict=True)
            product = weights[0] * product + sum(w * (term @ product) for w, term in pairs)
        return (product + product.conj().T) / np.linalg.norm(product, 2)

    energies, basis = np.linalg.eigh(generic())
    tolerance = 10 * max(ROUNDING, model.rounding)
    levels = np.cumsum(np.diff(energies, prepend=energies[0]) > tolerance)
    i, j = np.nonzero(levels[:, None] == levels)
    if len(i) > _MOST_UNKNOWNS:
        return None
    other = basis.conj().T @ generic() @ basis
    square, rows, columns = other @ other, np.ix_(i, i), np.ix_(j, j)
    # The overlaps of the commutators of `other` with each |i⟩⟨j| within a level.
    overlaps = square[rows] * (j[:, None] == j) + (i[:, None] == i) * square[columns].conj()
    values, vectors = np.linalg.eigh(overlaps - 2 * other[rows] * other[columns].conj())
    vectors = vectors[:, values < max(10 * FINE_ROUNDING, 100 * tolerance**2)]
    if vectors.shape[1] * size**2 > _MOST_ENTRIES:
        return None
    operators = np.zeros((vectors.shape[1], size, size), dtype=np.complex128)
    operators[:, i, j] = vectors.T
    return np.asarray(basis @ operators @ basis.conj().T)
