"""Sampling under a device's noise, as a density matrix of the qubits in use.

The noisy gates are composed into channels, NumPy applies those to many settings at once, and Aer
draws the shots from the final states. A circuit that cannot be composed runs on Aer gate by gate.
"""

import weakref
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler.passes import RemoveBarriers
from qiskit_aer.noise import NoiseModel

from xsff_qc._base import Arrays, Reals, Task, stream
from xsff_qc.circuits import (
    Pub,
    Recipe,
    Shots,
    arrange_values,
    assemble,
    bits_of,
    restrict_target,
    shots_from_bits,
)
from xsff_qc.measurement import (
    LayerValues,
    Schedule,
    SeriesRows,
    parameter_vectors,
    place_templates,
    select,
)
from xsff_qc.protocol import Protocol
from xsff_qc.simulators._aer import draw_shots, simulate
from xsff_qc.simulators._apart import Island, islands
from xsff_qc.simulators._channel_circuit import ChannelCircuit
from xsff_qc.simulators._noisy_device import DeviceNoise
from xsff_qc.simulators._pieces import piece_key, to_piece
from xsff_qc.symmetry import Symmetry

_PIECE_SETTINGS = 512  # stored pieces are named by their settings, so a run resumes only at 512
_BOUND_GATES = 2**18  # gates × settings in one call to Aer, which keeps about 1 kB for each

Noise: TypeAlias = ChannelCircuit | NoiseModel
# By the id of a living circuit, which every round of a run sends again.
_COMPOSED: dict[tuple[int, BackendV2], list[tuple[Island, Noise]]] = {}


def noisy_seconds(gates: int, qubits: int, shots: int = 64) -> float:
    """Return a rough time on one core, for one setting with this many gates of any kind."""
    return 1.2e-4 + 1.5e-6 * shots + gates * (5e-8 + 1.2e-10 * 4.0**qubits)


def _gate_by_gate_seconds(gates: int, qubits: int, shots: int) -> float:
    return 2e-4 + 1.5e-6 * shots + gates * (2e-6 + 7e-9 * 4.0**qubits)


def noisy_tasks(
    schedule: Schedule,
    protocol: Protocol,
    symmetry: Symmetry,
    backend: BackendV2,
    *,
    compose: bool = True,
) -> list[Task]:
    """Return the tasks. Each holds the next settings of one time, so a longer ensemble adds some.

    With ``compose=False`` all of them run gate by gate, which is the reference for the channels.
    """
    copies = place_templates(schedule, protocol, symmetry, backend)
    devices = [DeviceNoise(restrict_target(backend.target, copy.qubits)) for copy in copies]
    qubits, size, tasks = len(copies[0].qubits), _PIECE_SETTINGS * len(copies), []
    for index, series in enumerate(schedule.series):
        for key, time, rows in series.by_time():
            steps, bits = int(series.steps[time]), series.probe.num_qubits
            recipes = [copy.recipe(series.probe, steps) for copy in copies]
            noises = [
                (compose and device.compose_recipe(recipe, bits)) or device.model
                for device, recipe in zip(devices, recipes, strict=True)
            ]
            composed = all(isinstance(noise, ChannelCircuit) for noise in noises)
            gates = copies[0].gates(series.probe, steps)
            each = (noisy_seconds if composed else _gate_by_gate_seconds)(
                gates, qubits, schedule.shots
            )
            memory = 2**28 + 32 * 4**qubits + (0 if composed else 1000 * max(gates, _BOUND_GATES))
            for start in range(0, len(rows), size):
                part = select(series, rows[start : start + size])
                seed = protocol.ensemble.seed, "noisy shots", index, steps, start
                values = copies[0].step_values(part)
                arguments = recipes, part, values, noises, schedule.shots, seed
                seconds = (0.02 if composed else 0.3) * len(copies) + len(part.rows) * each
                name = piece_key(f"{key}-{start}", [part])
                tasks.append(Task(name, _sample, arguments, seconds, memory))
    return tasks


def simulate_pub(pub: Pub, backend: BackendV2, rng: np.random.Generator) -> Shots:
    """Return the shots of a transpiled Pub under the backend's noise, copy by copy."""
    if (key := (id(pub.circuit), backend)) not in _COMPOSED:
        found = []
        for part in islands(pub.circuit, backend):
            device = _device_noise(backend, part.qubits)
            found.append((part, device.compose_circuit(part.circuit) or device.model))
        _COMPOSED[key] = found
        weakref.finalize(pub.circuit, _COMPOSED.pop, key)
    parts = _COMPOSED[key]
    runs = [(part.circuit, pub.values[:, part.columns], noise) for part, noise in parts]
    bits = np.zeros((len(pub.values), pub.shots, pub.circuit.num_clbits), np.uint8)
    for (part, _), shots in zip(parts, _run(runs, pub.shots, rng), strict=True):
        # Sorted shots would make the copies look correlated.
        shots = rng.permuted(shots, axis=1) if len(parts) > 1 else shots
        bits[..., part.bits] = bits_of(shots, len(part.bits))
    return shots_from_bits(bits)


@lru_cache(maxsize=128)
def _device_noise(backend: BackendV2, qubits: tuple[int, ...]) -> DeviceNoise:
    """Return the noise of these qubits alone, renumbered from 0."""
    return DeviceNoise(restrict_target(backend.target, qubits))


def _sample(
    recipes: list[Recipe],
    part: SeriesRows,
    steps: dict[str, Reals] | LayerValues,
    noises: list[Noise],
    shots: int,
    seed: tuple[int, str, int, int, int],
) -> Arrays:
    vectors, rng = parameter_vectors(part, steps), stream(*seed)
    copies = np.zeros_like(part.rows) if part.copies is None else part.copies
    taken, runs = np.empty((len(copies), shots), np.uint64), []
    for copy in np.unique(copies):
        recipe, noise, own = recipes[copy], noises[copy], copies == copy
        if isinstance(noise, ChannelCircuit):  # then the circuit only lists the parameters
            recipe = [(segment, 1) for segment, _ in recipe]
        width = recipe[0][0].num_qubits
        circuit = assemble(recipe, part.probe.num_qubits, range(width), width)
        values = arrange_values(circuit, {name: table[own] for name, table in vectors.items()})
        runs.append((circuit, values, noise))
    taken[np.argsort(copies, kind="stable")] = np.concatenate(_run(runs, shots, rng))
    return to_piece([part], taken)


def _run(
    runs: list[tuple[QuantumCircuit, Reals, Noise]], shots: int, rng: np.random.Generator
) -> list[Shots]:
    """Return the shots of each circuit. Small ones share their calls to Aer."""
    chances = [
        noise.probabilities([parameter.name for parameter in circuit.parameters], values)
        for circuit, values, noise in runs
        if isinstance(noise, ChannelCircuit)
    ]
    if len(chances) == len(runs) and len({each.shape[1] for each in chances}) == 1:
        every = np.concatenate(chances)
        batches = np.split(every, range(_PIECE_SETTINGS, len(every), _PIECE_SETTINGS))
        taken = np.concatenate([draw_shots(batch, shots, rng) for batch in batches])
        return np.split(taken, np.cumsum([len(each) for each in chances])[:-1])
    if len(runs) > 1:
        return [_run([run], shots, rng)[0] for run in runs]
    return [_gate_by_gate(*runs[0], shots, rng)]


def _gate_by_gate(
    circuit: QuantumCircuit, values: Reals, noise: NoiseModel, shots: int, rng: np.random.Generator
) -> Shots:
    circuit = RemoveBarriers()(circuit)  # without them, Aer leaves out an idle ancilla
    # Each gate gets its own error first. Aer then multiplies the channels that follow each other
    # on one pair of qubits, which is exact.
    options = {"method": "density_matrix", "noise_model": noise, "fusion_enable": True}
    options |= {"fusion_threshold": 1, "fusion_max_qubit": 2}
    if not circuit.num_parameters:  # Aer would run it once, not once for each row
        once = simulate([(circuit, values)], shots * len(values), rng, **options)
        return rng.permutation(once.ravel()).reshape(len(values), shots)
    size = max(1, _BOUND_GATES // len(circuit))
    batches = [values[start : start + size] for start in range(0, len(values), size)]
    return np.concatenate([simulate([(circuit, rows)], shots, rng, **options) for rows in batches])
