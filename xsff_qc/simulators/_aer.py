"""One call to Aer: templates with their parameter values, to shots."""

from collections.abc import Sequence
from functools import cache
from itertools import chain
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Instruction, ParameterVector
from qiskit_aer import AerSimulator

from xsff_qc._base import Reals, RunError
from xsff_qc.circuits import Shots

_KEPT_BYTES = 30 * 2**20


def simulate(
    templates: Sequence[tuple[QuantumCircuit, Reals]],
    shots: int,
    rng: np.random.Generator,
    **options: Any,
) -> Shots:
    """Return the shots of every row of values of every template, in order.

    The method must sample all shots from one final state. Shot by shot, Aer would give
    neighbouring rows overlapping seeds.
    """
    # Aer copies each dense gate for every row. Once it has seen a block this large freed, glibc
    # keeps such copies' memory, where it would else return it to the system each time.
    np.empty(_KEPT_BYTES, dtype=np.uint8)
    simulator = AerSimulator(
        max_parallel_threads=1,
        runtime_parameter_bind_enable=True,
        **{"fusion_enable": False} | options,
    )
    circuits = [circuit for circuit, _ in templates]
    binds = [dict(zip(c.parameters, values.T.tolist(), strict=True)) for c, values in templates]
    seed = int(rng.integers(2**62))
    result = simulator.run(circuits, binds, shots=shots, seed_simulator=seed).result()
    if not result.success:
        raise RunError(f"Aer failed: {result.status}. Finished pieces are kept.")
    counts = [schedule.data.counts for schedule in result.results]
    numbers = {key: int(key, 16) for key in set().union(*counts)}
    outcomes = np.fromiter(map(numbers.__getitem__, chain.from_iterable(counts)), np.uint64)
    repeats = np.fromiter(chain.from_iterable(count.values() for count in counts), np.int64)
    # Aer lists the outcomes in the order of a hash table.
    return np.sort(np.repeat(outcomes, repeats).reshape(len(counts), shots), axis=1)


def draw_shots(probabilities: Reals, shots: int, rng: np.random.Generator) -> Shots:
    """Return Aer's shots of states with these chances, which are by (setting, outcome)."""
    circuit = _any_state(probabilities.shape[1].bit_length() - 1)
    return simulate([(circuit, np.sqrt(probabilities))], shots, rng, method="statevector")


@cache
def _any_state(qubits: int) -> QuantumCircuit:
    """Return a circuit that measures a state whose real amplitudes are the parameters."""
    circuit = QuantumCircuit(qubits, qubits)
    amplitudes = list(ParameterVector("amplitude", 2**qubits))
    # Qiskit's Initialize takes no parameters, but Aer binds those of any instruction.
    circuit.append(Instruction("initialize", qubits, 0, amplitudes), circuit.qubits)
    circuit.measure(circuit.qubits, circuit.clbits)
    return circuit
