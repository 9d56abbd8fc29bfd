"""Sampling gate by gate under a device's noise, as a density matrix of the qubits in use."""

import warnings
from functools import lru_cache

import numpy as np
from qiskit import QuantumCircuit
from qiskit.providers import BackendV2, Options
from qiskit.transpiler import Target
from qiskit.transpiler.passes import RemoveBarriers
from qiskit_aer.noise import NoiseModel

from xsff_qc._base import Arrays, Reals, Task, stream
from xsff_qc.circuits import Pub, Recipe, Shots, assemble, restrict_target
from xsff_qc.measurement import Schedule, SeriesRows, Templates, parameter_table, select
from xsff_qc.protocol import Protocol
from xsff_qc.simulators._aer import simulate
from xsff_qc.simulators._pieces import piece_key, to_piece
from xsff_qc.symmetry import Symmetry

_PIECE_SETTINGS = 512
_BOUND_GATES = 2**18  # gates × settings in one call to Aer, which keeps about 1 kB for each


def noisy_seconds(gates: int, qubits: int) -> float:
    """Return a rough time on one core, for a circuit with this many gates of any kind."""
    return 3e-4 + gates * (2e-6 + 7e-9 * 4.0**qubits)


def noisy_tasks(
    schedule: Schedule, protocol: Protocol, symmetry: Symmetry, backend: BackendV2
) -> list[Task]:
    """Return the tasks. Each holds the next settings of one Pub, so a longer ensemble adds some."""
    templates = Templates(protocol, symmetry, [s.probe for s in schedule.series], backend)
    qubits, noise = len(templates.qubits), _device_noise(backend, templates.qubits)
    tasks = []
    for index, series in enumerate(schedule.series):
        for key, time, rows in series.pubs():
            steps = int(series.steps[time])
            recipe = templates.recipe(series.probe, steps)
            gates = templates.gates(series.probe, steps)
            for start in range(0, len(rows), _PIECE_SETTINGS):
                part = select(series, rows[start : start + _PIECE_SETTINGS])
                seed = protocol.ensemble.seed, "noisy shots", index, steps, start
                arguments = (
                    recipe,
                    part,
                    templates.step_values(part),
                    noise,
                    schedule.shots,
                    seed,
                )
                seconds = 0.3 + len(part.rows) * noisy_seconds(gates, qubits)
                memory = 2**28 + 32 * 4**qubits + 1000 * max(gates, _BOUND_GATES)
                name = piece_key(f"{key}-{start}", [part])
                tasks.append(Task(name, _sample, arguments, seconds, memory))
    return tasks


def simulate_pub(pub: Pub, backend: BackendV2, rng: np.random.Generator) -> Shots:
    """Return the shots of a transpiled Pub under the backend's noise."""
    circuit = pub.circuit
    busy = {q for i in circuit.data if i.name not in ("barrier", "delay") for q in i.qubits}
    used = [qubit for qubit in circuit.qubits if qubit in busy]
    small = QuantumCircuit(used, circuit.clbits)
    for instruction in circuit.data:
        if instruction.name != "barrier" and busy.issuperset(instruction.qubits):
            small.append(instruction, copy=False)
    noise = _device_noise(backend, tuple(circuit.find_bit(qubit).index for qubit in used))
    return _run(small, pub.values, noise, pub.shots, rng)


@lru_cache(maxsize=8)
def _device_noise(backend: BackendV2, qubits: tuple[int, ...]) -> NoiseModel:
    """Return the noise of these qubits alone, renumbered from 0."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # about devices that state no coherence times
        return NoiseModel.from_backend(_Described(restrict_target(backend.target, qubits)))


def _sample(
    recipe: Recipe,
    part: SeriesRows,
    steps: dict[str, Reals],
    noise: NoiseModel,
    shots: int,
    seed: tuple[int, str, int, int, int],
) -> Arrays:
    width = recipe[0][0].num_qubits
    # Without the barriers, Aer leaves out an idle ancilla.
    circuit = RemoveBarriers()(assemble(recipe, part.probe.num_qubits, range(width), width))
    taken = _run(circuit, parameter_table(circuit, part, steps), noise, shots, stream(*seed))
    return to_piece([part], taken)


def _run(
    circuit: QuantumCircuit, values: Reals, noise: NoiseModel, shots: int, rng: np.random.Generator
) -> Shots:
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


class _Described(BackendV2):
    """A target in the form from which Aer builds a noise model."""

    def __init__(self, target: Target) -> None:
        super().__init__()
        self._target = target

    @property
    def target(self) -> Target:
        return self._target

    @property
    def max_circuits(self) -> None:
        return None

    @classmethod
    def _default_options(cls) -> Options:
        return Options()

    def run(self, run_input: object, **options: object) -> None:
        raise NotImplementedError("This backend only describes a device.")
