"""The same schedule sampled in NumPy, for planning and for studies over many seeds."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.linalg import schur

from xsff_qc._base import DUST, Complexes, InputError, Reals, stream
from xsff_qc.circuits import Shots, embed, encode, step_unitaries
from xsff_qc.measurement import (
    Patch,
    Schedule,
    SeriesRows,
    measured_states,
    prepared_states,
    select,
    setting_angles,
)
from xsff_qc.models import (
    CommutingGates,
    apply_layers,
    apply_period,
    commuting_sets,
    diagonalise_layer,
)
from xsff_qc.protocol import Protocol
from xsff_qc.symmetry import Symmetry

_BATCH_ENTRIES = 2**18
_MAX_OPERATIONS = 1e14


@dataclass(frozen=True)
class Noise:
    """A simple noise model.

    Attributes:
        depolarizing: The chance that a step replaces a site's state by a random one of its levels.
        readout: The chance that a bit is read wrongly.
    """

    depolarizing: float = 0.0
    readout: float = 0.0


def sample_numpy(
    schedule: Schedule,
    protocol: Protocol,
    symmetry: Symmetry,
    *,
    noise: Noise = Noise(),
    seed: int | None = None,
) -> dict[str, Shots]:
    """Return shots with the distribution of the schedule's circuits, without building them.

    Args:
        noise: To have it corrected, design the schedule with ``calibrate=True``.
        seed: For the shots alone. By default it is the ensemble's.
    """
    seed = protocol.ensemble.seed if seed is None else seed
    simulator = Simulator(protocol, symmetry, noise)
    simulator.require_size(schedule)
    shots: dict[str, Shots] = {}
    for index, series in enumerate(schedule.series):
        rng, size = stream(seed, "fast shots", index), len(series.choices)
        taken = np.empty((size, schedule.shots), dtype=np.uint64)
        for start in range(0, size, simulator.batch):
            rows = np.arange(start, min(start + simulator.batch, size))
            counts = rng.multinomial(schedule.shots, simulator.probabilities(select(series, rows)))
            outcomes = np.tile(np.arange(counts.shape[1], dtype=np.uint64), len(counts))
            taken[rows] = np.repeat(outcomes, counts.ravel()).reshape(len(counts), -1)
        shots |= series.by_key(taken)
    return shots


def step_spectrum(unitary: Complexes) -> tuple[Reals, Complexes]:
    """Return φ and W with U = W exp(iφ) W†, so that any power of U costs the same."""
    triangle, states = schur(unitary, output="complex")
    return np.angle(np.diag(triangle)), states


class Simulator:
    """The outcome probabilities of many settings at once."""

    def __init__(self, protocol: Protocol, symmetry: Symmetry, noise: Noise = Noise()) -> None:
        model, self.protocol, self.noise = protocol.model, protocol, noise
        self.random = protocol.evolution.kind == "random"
        self.encoding = encode(model.space)
        self.dimensions = [register.dimension for register in self.encoding.registers]
        self.spectrum: Callable[[int], tuple[Reals, Complexes]] = cache(
            lambda k: step_spectrum(self.steps[k])
        )
        self.element: Callable[[int], Complexes] = cache(
            lambda n: embed(self.encoding, symmetry.elements[n].matrix(model.space).toarray())
        )
        rank = math.prod(self.dimensions) if noise.depolarizing else 1
        layers = int(max(protocol.evolution.times or (0,))) * self.random  # each has its angles
        self.batch = max(1, _BATCH_ENTRIES // max(2**self.encoding.num_qubits * rank, layers))

    @cached_property
    def steps(self) -> Complexes:
        """The step of each realisation."""
        model, ensemble = self.protocol.model, self.protocol.ensemble
        every = range(ensemble.realizations)
        return step_unitaries(model, self.protocol.evolution, ensemble.seed, every)

    @cached_property
    def layer(self) -> list[CommutingGates]:
        """The gates of a random layer."""
        return diagonalise_layer(commuting_sets(self.protocol.model))

    def _after_layers(self, states: Complexes, angles: Reals) -> Complexes:
        """Return each row of ``states`` after its own random circuit, as `apply_layers` does."""
        if (period := self.protocol.model.period) is None:
            return apply_layers(self.layer, states, angles)
        for values in angles:
            states = apply_period(period, values, states.swapaxes(1, -1)).swapaxes(1, -1)
        return states

    def require_size(self, schedule: Schedule) -> None:
        """Refuse a schedule that would take days."""
        size, work = 2**self.encoding.num_qubits, 32.0 * schedule.settings
        if self.noise.depolarizing or self.random:
            work += 16 * sum(float(s.counts.sum(axis=0) @ s.steps) for s in schedule.series)
        if self.noise.depolarizing:
            work *= size
        if work * size**2 > _MAX_OPERATIONS:
            raise InputError(
                f"Sampling would take about {work * size**2:.1g} operations; the limit is "
                f"{_MAX_OPERATIONS:.0g}. Use fewer sites, settings or steps."
            )

    def evolved(self, part: SeriesRows) -> Complexes:
        """Return a few vectors for each setting, whose outer products sum to its state after U(t).

        That of an echo is taken back again.
        """
        states = np.ones((len(part.rows), 1), dtype=np.complex128)
        for patch, column in zip(part.probe.system, part.choices.T, strict=False):
            factor = _padded(patch, prepared_states(patch, column))
            states = (factor[:, :, None] * states[:, None]).reshape(len(states), -1)
        evolve = self._evolve_mixed if self.noise.depolarizing else self._evolve_pure
        return evolve(states[:, self.encoding.indices], part)

    def probabilities(self, part: SeriesRows) -> Reals:
        """Return the probabilities by (setting, outcome)."""
        probe, choices = part.probe, part.choices
        patches = list(zip(probe.system, choices.T, strict=False))
        if probe.role == "readout":
            bits = choices @ 2 ** np.arange(len(patches))
            return self._misread(np.eye(2 ** len(patches))[bits])
        echo, evolved = probe.role == "echo", self.evolved(part)
        vectors = np.zeros((*evolved.shape[:2], 2**self.encoding.num_qubits), dtype=np.complex128)
        vectors[..., self.encoding.indices] = evolved
        if probe.inserted and not echo:
            vectors = _times(vectors, self.element(probe.inserted))
        if probe.has_ancilla:
            other = vectors if echo else _times(vectors, self.element(probe.controlled))
            other = other * (-1j if probe.patches[-1].axis == "Y" else 1)
            vectors = np.concatenate([vectors + other, vectors - other], axis=-1) / 2
        for patch, column in patches:
            vectors = _reflect(vectors, patch, _padded(patch, measured_states(patch, column)))
        probabilities = (vectors.real**2 + vectors.imag**2).sum(axis=1)
        return self._misread(probabilities / probabilities.sum(axis=1, keepdims=True))

    def _evolve_pure(self, states: Complexes, part: SeriesRows) -> Complexes:
        if part.probe.role == "echo":
            return states[:, None]
        if self.random:
            angles = setting_angles(self.protocol, part)
            # With zero angles a period is still not the identity, so each depth goes by itself.
            for depth in np.unique(part.steps):
                rows = part.steps == depth
                states[rows] = self._after_layers(states[rows], angles[:depth, rows])
            return states[:, None]
        for k in np.unique(part.realizations):
            (phases, basis), rows = self.spectrum(k), part.realizations == k
            turned = states[rows] @ basis.conj() * np.exp(1j * np.outer(part.steps[rows], phases))
            states[rows] = turned @ basis.T
        return states[:, None]

    def _evolve_mixed(self, states: Complexes, part: SeriesRows) -> Complexes:
        angles = setting_angles(self.protocol, part) if self.random else None
        density = states[:, :, None] * states[:, None].conj()
        for backward in range(1 + (part.probe.role == "echo")):
            for step in range(part.steps.max())[:: -1 if backward else 1]:
                rows = part.steps > step
                if angles is None:
                    forward = self.steps[part.realizations[rows]]
                else:
                    ones = np.tile(np.eye(states.shape[1], dtype=complex), (rows.sum(), 1, 1))
                    forward = self._after_layers(ones, angles[[step]][:, rows]).swapaxes(1, 2)
                reverse = forward.conj().swapaxes(1, 2)
                if backward:
                    density[rows] = reverse @ self._depolarize(density[rows]) @ forward
                else:
                    density[rows] = self._depolarize(forward @ density[rows] @ reverse)
        jitter = 10 * DUST * np.eye(density.shape[1])  # keeps a pure state positive definite
        return np.asarray(np.linalg.cholesky(density + jitter), np.complex128).swapaxes(1, 2)

    def _depolarize(self, density: Complexes) -> Complexes:
        for site, dimension in enumerate(self.dimensions):
            sides = (
                math.prod(self.dimensions[:site]),
                dimension,
                math.prod(self.dimensions[site + 1 :]),
            )
            tensor = density.reshape(-1, *sides, *sides)
            rest = np.trace(tensor, axis1=2, axis2=5) * (self.noise.depolarizing / dimension)
            tensor *= 1 - self.noise.depolarizing
            for level in range(dimension):
                tensor[:, :, level, :, :, level] += rest
            density = tensor.reshape(density.shape)
        return density

    def _misread(self, probabilities: Reals) -> Reals:
        outcomes, error = np.arange(probabilities.shape[1]), self.noise.readout
        for bit in range(len(outcomes).bit_length() - 1 if error else 0):
            flipped = probabilities[:, outcomes ^ 1 << bit]
            probabilities = (1 - error) * probabilities + error * flipped
        return probabilities


def _padded(patch: Patch, states: Complexes) -> Complexes:
    return np.pad(states, ((0, 0), (0, 2 ** len(patch.qubits) - patch.dimension)))


def _times(vectors: Complexes, matrix: Complexes) -> Complexes:
    return (vectors.reshape(-1, len(matrix)) @ matrix.T).reshape(vectors.shape)


def _reflect(vectors: Complexes, patch: Patch, states: Complexes) -> Complexes:
    """Apply the Householder reflection that takes each setting's state to level 0."""
    normals = states.copy()
    normals[:, 0] += np.exp(1j * np.angle(states[:, 0]))
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    tensor = vectors.reshape(len(states), -1, states.shape[1], 2**patch.first)
    overlaps = np.einsum("sq,saqb->sab", 2 * normals.conj(), tensor)
    return (tensor - normals[:, None, :, None] * overlaps[:, :, None]).reshape(vectors.shape)
