"""One Trotter step or Floquet period as a template that serves every realisation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from qiskit import QuantumCircuit

from xsff_qc._base import InputError, Reals
from xsff_qc.circuits._dense import step_angles
from xsff_qc.circuits._encoding import Encoding, encode, qubits_for
from xsff_qc.circuits._gate_runs import (
    GateRun,
    gate_run_unitaries,
    gate_run_values,
    synthesise_gate_run,
)
from xsff_qc.circuits._ops import (
    Op,
    count_cz,
    filled,
    inverted,
    inverted_values,
    missing_phase,
    moved,
    to_circuit,
)
from xsff_qc.circuits._period import period_circuit, period_shape
from xsff_qc.circuits._terms import LocalTerms, string_ops
from xsff_qc.models import Angle, Evolution, Model, Term, commuting_pieces, step_gates, sublayers
from xsff_qc.symmetry import merge_terms

MAX_GATES = 5_000_000
"""The most gates of any kind in one circuit."""


@dataclass(frozen=True, eq=False)
class Step:
    """A compiled step.

    Attributes:
        ops: Its shape.
        gate_runs: Each run in order, with the positions of its gates in `step_gates`.
        angles: For a period, the angles that those positions name in its place.
    """

    encoding: Encoding
    ops: Sequence[Op]
    gate_runs: Sequence[tuple[GateRun, list[int]]]
    angles: Sequence[Angle] = ()

    @property
    def two_qubit_gates(self) -> int:
        """The CZ gates of one step before routing."""
        return count_cz(self.ops)


def compile_step(model: Model, evolution: Evolution) -> Step:
    """Synthesise the step. Each term is exponentiated whole, so it keeps all its symmetries."""
    if evolution.kind == "hamiltonian":
        raise InputError('A circuit needs the evolution kind "trotter" or "floquet".')
    encoding = encode(model.space)
    if model.period is not None:
        return Step(encoding, *period_shape(model.period))
    pieces, sequence, gates = _piece_by_piece(model, evolution)
    terms = LocalTerms(pieces, encoding)
    ops: list[Op] = []
    gate_runs = []
    known: dict[tuple[tuple[int, ...], bytes], GateRun] = {}
    for support, positions in _gather(terms, sequence):
        dimensions = terms.dimensions(support)
        matrices = np.array([terms.matrix(sequence[k], support) for k in positions])
        key = (dimensions, matrices.tobytes())
        if key not in known:
            known[key] = synthesise_gate_run(
                dimensions, matrices, terms.name(sequence[positions[0]])
            )
        qubits = [qubit for k in support for qubit in encoding.registers[k].qubits]
        string = string_ops(encoding, support, matrices)
        ops += [*string, *moved(known[key].ops, qubits), *inverted(string)]
        gate_runs.append((known[key], [gates[k] for k in positions]))
        require_gates(
            len(ops) * len(sequence) // sum(len(done) for _, done in gate_runs), "One step"
        )
    return Step(encoding, ops, gate_runs)


def _piece_by_piece(model: Model, evolution: Evolution) -> tuple[Model, list[int], list[int]]:
    """Split each gate into the commuting pieces of its term, which all take the gate's angle.

    Returns:
        The model of the pieces, their sequence in a step, and the position of the gate of each.
    """
    pieces: list[Term] = []
    indices = []
    for term in model.terms:
        own = replace(model, terms=tuple(commuting_pieces(model.space, term)))
        indices.append([len(pieces) + k for layer in sublayers(own) for k in layer])
        pieces += own.terms
    gates = enumerate(step_gates(model, evolution, 0, 0))
    pairs = [(piece, position) for position, gate in gates for piece in indices[gate.term]]
    return replace(model, terms=tuple(pieces)), [p for p, _ in pairs], [k for _, k in pairs]


def step_circuit(step: Step, name: str = "step", *, inverse: bool = False) -> QuantumCircuit:
    """Return the step or its inverse, up to a global phase, with the parameter vector ``name``."""
    ops = inverted(step.ops) if inverse else step.ops
    return _repeated(to_circuit(ops, step.encoding.num_qubits, name), 1)


def step_values(step: Step, angles: Reals, *, inverse: bool = False) -> Reals:
    """Return the parameter vector of `step_circuit` for each row of `step_angles`."""
    if step.angles:
        angles = np.column_stack([angle.at(angles) for angle in step.angles])
    parts = [
        gate_run_values(gate_run, angles[:, positions]) for gate_run, positions in step.gate_runs
    ]
    values = np.hstack([angles[:, :0], *parts])
    return inverted_values(values) if inverse else values


def bound_circuit(
    model: Model, evolution: Evolution, steps: int, *, seed: int = 0, realization: int = 0
) -> QuantumCircuit:
    """Return U(t) of one realisation, with a barrier after each step.

    It is exact on the levels in use, global phase included, and never leaves them.
    """
    for name, value in (("number of steps", steps), ("realization", realization)):
        if not isinstance(value, int | np.integer) or value < 0:
            raise InputError(f"The {name} must be a whole number, 0 or more, not {value!r}.")
    if model.period is not None:
        values = step_angles(model, evolution, seed, [realization])[0]
        return _repeated(period_circuit(model.period, values), steps)
    model = merge_terms(model)
    step = compile_step(model, evolution)
    angles = step_angles(model, evolution, seed, [realization])
    circuit = to_circuit(filled(step.ops, step_values(step, angles)[0]), step.encoding.num_qubits)
    for gate_run, positions in step.gate_runs:
        ops = filled(gate_run.ops, gate_run_values(gate_run, angles[:, positions])[0])
        circuit.global_phase += missing_phase(
            ops, gate_run_unitaries(gate_run, angles[:, positions])[0]
        )
    return _repeated(circuit, steps)


def _gather(terms: LocalTerms, sequence: list[int]) -> list[tuple[tuple[int, ...], list[int]]]:
    """Move each gate back, past those it commutes with, into a run where it costs less.

    Returns:
        The registers of each run, and the positions of its gates in the sequence.
    """
    gate_runs: list[tuple[set[int], list[int]]] = []
    for position, term in enumerate(sequence):
        if terms.vanishes(term):
            continue
        support, home = set(terms.support(term)), None
        for registers, positions in reversed(gate_runs):
            if registers.isdisjoint(support):
                continue
            others = {sequence[k] for k in positions}
            if (support <= registers or registers <= support) and (
                others == {term}
                or qubits_for(*terms.dimensions(support | registers)) <= 2
                or all(terms.is_diagonal(other) for other in (term, *others))
            ):
                home = (registers, positions)
            if home or not all(terms.commute(term, other) for other in others):
                break
        if home:
            home[0].update(support)
            home[1].append(position)
        else:
            gate_runs.append((support, [position]))
    return [(tuple(sorted(registers)), positions) for registers, positions in gate_runs]


def _repeated(once: QuantumCircuit, repeats: int) -> QuantumCircuit:
    # Without barriers the transpiler merges steps, and cancels an echo to nothing.
    once.barrier()
    require_gates(len(once) * repeats, f"A circuit of {repeats} steps")
    circuit = QuantumCircuit(once.num_qubits)
    for _ in range(repeats):
        circuit.compose(once, inplace=True, copy=False)
    return circuit


def require_gates(gates: int, what: str) -> None:
    """Refuse a circuit with too many gates."""
    if gates > MAX_GATES:
        raise InputError(
            f"{what} would take about {gates:,} gates; the limit is {MAX_GATES:,}. Use fewer "
            "sites, layers or steps, or the exact method."
        )
