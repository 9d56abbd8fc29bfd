"""A device with the faults of real hardware, as density matrices in NumPy.

It reads transpiled circuits of rz, sx, x and cz, and shares no code with the package's simulators.
Its twirling is IBM's: random Paulis on every qubit around each layer of CZ gates, merged into the
one-qubit gates between the layers.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import reduce
from types import SimpleNamespace

import networkx as nx
import numpy as np
from qiskit.primitives import BaseSamplerV2, BitArray, DataBin, PrimitiveResult, SamplerPubResult

import xsff_qc as xq
from xsff_qc._base import Execution
from xsff_qc.workflow._routes import baseline_data, result_of, sampled_observations

LAYER_SECONDS = 130e-9  # a CZ and two sx gates on Heron


@dataclass(frozen=True)
class Faults:
    """What goes wrong. The sign of each coherent error is drawn for its qubit or bond.

    Attributes:
        cz_error: At the start and at the end of the run, for a median bond.
        jump: The share of the run at which it changes at once. None changes it steadily.
        detuning: In Hz, as are the least and the most ``zz`` of a bond.
        overrotation: In radians, of each CZ and of each sx.
        dephasing: T2, in seconds.
        pair_flips: The chance that two neighbours are both read wrong, beside their own errors.
        leakage: The chance, in each CZ, that a qubit leaks. It then reads 1 and scrambles the rest.
        bad_qubits: These have ten times the CZ error, and four times the detuning.
    """

    cz_error: tuple[float, float] = (0.003, 0.003)
    jump: float | None = None
    detuning: float = 0.0
    zz: tuple[float, float] = (0.0, 0.0)
    overrotation: float = 0.0
    dephasing: float = np.inf
    pair_flips: float = 0.0
    leakage: float = 0.0
    bad_qubits: tuple[int, ...] = ()


EVERYTHING = Faults(
    detuning=50e3, zz=(20e3, 100e3), overrotation=0.05, dephasing=80e-6, pair_flips=0.005,
    leakage=2e-4,
)  # fmt: skip


class Hardware(BaseSamplerV2):
    """A Sampler over a backend's coupling map and readout errors.

    Args:
        executions: Those of the whole run, over which the CZ error drifts.
        programs: The circuits that were read, by name, to share between runs of one protocol.
    """

    def __init__(self, backend, faults, executions, *, twirled, seed=0, programs=None):
        self.faults, self.executions, self.twirled, self.done = faults, executions, twirled, 0
        self.rng = rng = np.random.default_rng(seed)
        size, self.programs = backend.num_qubits, {} if programs is None else programs
        self.graph = nx.Graph(list(backend.target.build_coupling_map()))
        self.readout = np.array([backend.target["measure"][q,].error for q in range(size)])
        bad = np.isin(range(size), faults.bad_qubits)

        def for_bonds(values):
            return np.triu(values, 1) + np.triu(values, 1).T

        self.detuning = faults.detuning * rng.choice([-1, 1], size) * np.where(bad, 4, 1)
        self.sx_angle = np.pi / 2 + faults.overrotation * rng.choice([-1, 1], size)
        self.cz_angle = np.pi + faults.overrotation * for_bonds(rng.choice([-1, 1], (size, size)))
        self.zz = for_bonds(rng.uniform(*faults.zz, (size, size)))
        self.zz *= nx.to_numpy_array(self.graph, range(size))
        self.quality = for_bonds(rng.lognormal(0, 0.3, (size, size)))
        self.quality *= np.where(bad | bad[:, None], 10, 1)

    def run(self, pubs, *, shots=None):
        results = [
            SamplerPubResult(
                DataBin(c=BitArray.from_bool_array(bits, "little"), shape=bits.shape[:1])
            )
            for bits in self.bits(pubs, shots)
        ]
        return SimpleNamespace(
            result=lambda: PrimitiveResult(results), job_id=lambda: "job", status=lambda: "DONE"
        )

    def shots(self, pubs):
        """Return what `estimate_correlators` takes, for the package's Pubs run in their order."""
        found = {}
        every = self.bits([(pub.circuit, pub.values) for pub in pubs], pubs[0].shots)
        for pub, bits in zip(pubs, every, strict=True):
            words = [
                word.astype(np.uint64) @ 2 ** np.arange(word.shape[-1], dtype=np.uint64)
                for word in np.split(bits, range(64, bits.shape[-1], 64), axis=-1)
            ]
            found[pub.key] = words[0] if len(words) == 1 else np.stack(words, axis=-1)
        return found

    def bits(self, pubs, shots):
        """Return each Pub's bits by (row, shot, classical bit). Alike programs run as one batch."""
        batches, programs, results = defaultdict(list), self.programs, []
        for circuit, values in pubs:
            moments = (self.done + shots * np.arange(len(values))) / self.executions
            self.done += shots * len(values)
            results.append(np.zeros((len(values), shots, circuit.num_clbits), bool))
            if circuit.name not in programs:
                programs[circuit.name] = _programs(circuit, self.graph)
            for program, qubits, clbits, columns in programs[circuit.name]:
                rows = np.tile(qubits, (len(values), 1)), values[:, columns], moments
                batches[program, len(clbits)].append((rows, results[-1], clbits))
        for (program, measured), batch in batches.items():
            qubits, angles, moments = map(np.concatenate, zip(*(b[0] for b in batch), strict=True))
            bits = self._read(
                self.chances(program, qubits, angles, moments), program, qubits, shots
            )
            for _, result, clbits in batch:
                result[..., clbits], bits = bits[: len(result), :, :measured], bits[len(result) :]
        return results

    def chances(self, program, qubits, angles, moments):
        """Return the populations of the final states, by (row, outcome)."""
        rows, size = qubits.shape
        digits = np.arange(2**size)[:, None] >> np.arange(size) & 1
        ones = digits.astype(float)
        hertz = self.detuning[qubits] @ ones.T
        hertz += (
            np.einsum("rab,sa,sb->rs", self.zz[qubits[..., None], qubits[:, None]], ones, ones) / 2
        )
        waiting = np.exp(-2j * np.pi * LAYER_SECONDS * hertz)
        coherence = np.exp(
            -LAYER_SECONDS / self.faults.dephasing * (digits[:, None] ^ digits).sum(2)
        )
        progress = moments if self.faults.jump is None else moments > self.faults.jump
        error = np.interp(progress, [0, 1], self.faults.cz_error)
        state = np.zeros((rows, 2**size, 2**size), complex)
        state[:, 0, 0] = 1
        x, z = np.zeros((2, size, rows), bool)
        for gates, pairs in program:
            undo = x, z
            x, z = self.rng.integers(2, size=(2, size, rows), dtype=bool) & bool(pairs)
            turns = [
                self._turn(
                    gates[k],
                    angles,
                    self.sx_angle[qubits[:, k]],
                    undo[0][k],
                    undo[1][k],
                    x[k],
                    z[k],
                )
                for k in range(size)
            ]
            turn = reduce(_kron, reversed(turns))
            if not pairs:
                return ((turn @ state) * turn.conj()).sum(axis=2).real.clip(0)
            phases = waiting.copy()
            for a, b in pairs:
                angle = self.cz_angle[qubits[:, a], qubits[:, b]]
                phases[:, digits[:, a] & digits[:, b] == 1] *= np.exp(1j * angle)[:, None]
                z[a], z[b] = z[a] ^ x[b], z[b] ^ x[a]
            turn *= phases[..., None]
            state = turn @ state @ turn.conj().swapaxes(1, 2) * coherence
            for a, b in pairs:
                strength = 4 / 3 * error * self.quality[qubits[:, a], qubits[:, b]]
                _depolarise(state, digits, (a, b), strength)
        raise AssertionError("a program ends with one-qubit gates")

    def _turn(self, gates, angles, sx_angle, x_before, z_before, x_after, z_after):
        """Return one qubit's gates between two layers, as the pulses really turn it."""
        pulse = np.pi / 2 if self.twirled else sx_angle
        turn = np.ones(len(angles), complex), np.zeros(len(angles), complex)
        for name, angle, column in gates:
            if name == "rz":
                turn = _rz(angles[:, column] if angle is None else angle, turn)
            else:
                turn = _rx(pulse * (1 + (name == "x")), turn)
        if self.twirled:
            a, b = _pauli(x_before, z_before)
            turn = _times(_pauli(x_after, z_after), _times(turn, (a, b)))
            first, second = np.angle(turn)
            middle = 2 * np.arctan2(np.abs(turn[1]), np.abs(turn[0])) + np.pi
            turn = _rx(sx_angle, (np.exp(0.5j * (first + second)), 0))
            turn = _rz(second - first + np.pi, _rx(sx_angle, _rz(middle, turn)))
        a, b = turn
        return np.stack([a, -b.conj(), b, a.conj()], axis=1).reshape(-1, 2, 2)

    def _read(self, chances, program, qubits, shots):
        rng, (rows, size) = self.rng, qubits.shape
        draws = rng.random((rows, shots, 1))
        outcomes = (draws > chances.cumsum(axis=1)[:, None, :-1]).sum(axis=2)
        gates = sum(len(pairs) for _, pairs in program)
        leaked = rng.random(outcomes.shape) < self.faults.leakage * gates
        scrambled = rng.integers(2**size, size=leaked.sum())
        outcomes[leaked] = scrambled | 1 << rng.integers(size, size=leaked.sum())
        bits = (outcomes[..., None] >> np.arange(size) & 1).astype(bool)
        # A 1 decays while it is read, so it is read wrong more often than a 0.
        bits ^= rng.random(bits.shape) < self.readout[qubits][:, None] * (0.5 + bits)
        both = rng.random((rows, shots, size - 1)) < self.faults.pair_flips
        bits[..., 1:] ^= both
        bits[..., :-1] ^= both
        return bits


def measure(protocol, backend, faults, *, twirled, bad_copy=None, part=1.0, programs=None):
    """Return the result of a protocol on such a device, or that of the first ``part`` of its Pubs.

    This is ``submit`` and ``collect`` without their files.
    """
    protocol = xq.make_protocol(protocol, {"measurement.gate_twirling": twirled})
    design = xq.design_measurement(protocol, backend=backend)
    schedule, pubs = replace(design._schedule, untwirled=not twirled), xq.build_circuits(design)
    if bad_copy is not None:
        faults = replace(faults, bad_qubits=schedule.places[bad_copy])
    executions = sum(len(pub.values) * pub.shots for pub in pubs)
    device = Hardware(
        backend, faults, executions, twirled=twirled, seed=protocol.ensemble.seed, programs=programs
    )
    shots, setup = device.shots(pubs[: round(part * len(pubs))]), design._setup
    exact = baseline_data(setup, Execution(workers=1))
    return result_of(setup, sampled_observations(setup, schedule, shots, exact))


def _programs(circuit, graph):
    """Return each copy's layers, with its qubits, its classical bits and its parameters' columns.

    A layer is the one-qubit gates of each qubit, and then some CZ gates.
    """
    index = {bit: k for bits in (circuit.qubits, circuit.clbits) for k, bit in enumerate(bits)}
    columns = {parameter: k for k, parameter in enumerate(circuit.parameters)}
    items = [(i, [index[q] for q in i.qubits]) for i in circuit.data if i.name != "barrier"]
    read = {qubits[0]: index[item.clbits[0]] for item, qubits in items if item.name == "measure"}
    used = {qubit for _, qubits in items for qubit in qubits}
    places = [
        sorted(group, key=lambda qubit: read.get(qubit, np.inf))
        for group in nx.connected_components(graph.subgraph(used))
    ]
    homes = {qubit: (copy, k) for copy, place in enumerate(places) for k, qubit in enumerate(place)}
    depth, own = dict.fromkeys(used, 0), [[] for _ in places]
    singles, pairs = defaultdict(list), defaultdict(list)
    for item, qubits in items:
        copy, k = homes[qubits[0]]
        if item.name == "cz":
            layer = max(depth[qubit] for qubit in qubits)
            pairs[copy, layer].append(tuple(sorted((k, homes[qubits[1]][1]))))
            depth |= dict.fromkeys(qubits, layer + 1)
        elif item.is_parameterized():
            singles[qubits[0], depth[qubits[0]]].append((item.name, None, len(own[copy])))
            own[copy].append(columns[item.params[0]])
        elif item.name != "measure":
            assert item.name in ("rz", "sx", "x")
            singles[qubits[0], depth[qubits[0]]].append((item.name, sum(item.params), None))
    found = []
    for copy, place in enumerate(places):
        program = tuple(
            (tuple(tuple(singles[q, layer]) for q in place), tuple(pairs[copy, layer]))
            for layer in range(max(depth[qubit] for qubit in place) + 1)
        )
        found.append((program, place, [read[q] for q in place if q in read], own[copy]))
    return found


# A turn of one qubit is the first column (a, b) of its matrix in SU(2).
def _rz(angle, turn):
    phase = np.exp(-0.5j * angle)
    return phase * turn[0], phase.conj() * turn[1]


def _rx(angle, turn):
    return _times((np.cos(angle / 2), -1j * np.sin(angle / 2)), turn)


def _pauli(x, z):
    phase = np.where(z, 1j, 1)
    return phase * ~x, -1j * phase * x


def _times(later, earlier):
    (a, b), (c, d) = later, earlier
    return a * c - np.conj(b) * d, b * c + np.conj(a) * d


def _kron(left, right):
    product = left[:, :, None, :, None] * right[:, None, :, None, :]
    return product.reshape(len(left), 2 * left.shape[1], -1)


def _depolarise(state, digits, pair, strength):
    """Replace a share of each state by one in which the pair is fully mixed."""
    labels = digits[:, pair] @ [1, 2]
    blocks = np.array([np.flatnonzero(labels == k) for k in range(4)])
    where = slice(None), blocks[:, :, None], blocks[:, None]
    rest = state[where].mean(axis=1, keepdims=True) * strength[:, None, None, None]
    state *= 1 - strength[:, None, None]
    state[where] += rest
