"""A measured circuit of channels, and the exact chances of its outcomes for many settings."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from xsff_qc._base import Reals
from xsff_qc.simulators._channels import Channel

_STATE_ENTRIES = 2**18  # in one batch; more would fall out of the processor's cache
_KEPT_CHANNELS = 2**15  # channels × settings of a repeated segment, at 2 kB each
_ZERO = np.array([1.0, 0, 0, 1])  # ⟨I⟩, ⟨X⟩, ⟨Y⟩ and ⟨Z⟩ in |0⟩
_TRACE = np.array([[1.0, 0, 0, 0]])


@dataclass(frozen=True, eq=False)
class ChannelCircuit:
    """Channels applied to |0…0⟩, and a measurement.

    Attributes:
        segments: The channels of each segment, with its repeats.
        readout: For each classical bit in order, its qubit and that qubit's `Composer.readout`.
    """

    segments: Sequence[tuple[Sequence[Channel], int]]
    readout: Mapping[int, Reals]

    @property
    def qubits(self) -> set[int]:
        """Those that are measured or that a channel acts on."""
        acted = (channel.qubits for channels, _ in self.segments for channel in channels)
        return set(self.readout).union(*acted)

    def probabilities(self, parameters: Sequence[str], values: Reals) -> Reals:
        """Return the chances by (setting, outcome), for values by (setting, parameter)."""
        qubits = self.qubits
        kept = max((len(channels) for channels, n in self.segments if n > 1), default=0)
        size = max(1, min(_STATE_ENTRIES // 4 ** len(qubits), _KEPT_CHANNELS // max(kept, 128)))
        batches = (values[start : start + size] for start in range(0, len(values), size))
        chances = np.concatenate([self._batch(qubits, parameters, rows) for rows in batches])
        return np.maximum(chances, 0)  # rounding can leave an impossible outcome just below 0

    def _batch(self, qubits: set[int], parameters: Sequence[str], values: Reals) -> Reals:
        angles = np.ascontiguousarray(values.T)
        every = np.stack([np.ones_like(angles), np.cos(angles), np.sin(angles)], axis=1)
        waves = dict(zip(parameters, every, strict=True))
        states = _States(qubits, len(values))
        for channels, repeats in self.segments:
            matrices: Iterable[Reals] = (_matrices(channel, waves) for channel in channels)
            matrices = list(matrices) if repeats > 1 else matrices
            for _ in range(repeats):
                for channel, matrix in zip(channels, matrices, strict=True):
                    states.apply(matrix, channel.qubits)
        for qubit in qubits:
            states.apply(self.readout.get(qubit, _TRACE), (qubit,))
        return states.joined([*(qubits - set(self.readout)), *reversed(list(self.readout))])


def _matrices(channel: Channel, waves: Mapping[str, Reals]) -> Reals:
    """Return the channel for each setting, given 1, cos θ and sin θ of each parameter."""
    names, product = iter(channel.parameters), None
    for table in channel.tables:
        factor, size = table, table.shape[-1]
        if table.ndim > 2:
            terms = waves[next(names)]
            for _ in range(table.ndim - 3):
                terms = (terms[:, None] * waves[next(names)]).reshape(3 * len(terms), -1)
            factor = (terms.T @ table.reshape(len(terms), -1)).reshape(-1, size, size)
        product = factor if product is None else factor @ product
    assert product is not None
    return product


class _States:
    """The Pauli expectation values of a batch of settings.

    Qubits are kept apart until a channel joins them, so a waiting ancilla costs nothing. Each
    cluster is an array by (setting, one axis for each of its qubits).
    """

    def __init__(self, qubits: Iterable[int], settings: int) -> None:
        self._clusters = {qubit: ([qubit], np.tile(_ZERO, (settings, 1))) for qubit in qubits}

    def apply(self, matrix: Reals, qubits: tuple[int, ...]) -> None:
        """Apply one matrix, or one for each setting. On a single qubit it need not be square."""
        order, state = self._cluster(qubits)
        rest = [qubit for qubit in order if qubit not in qubits]
        state = state.transpose(0, *(1 + order.index(qubit) for qubit in (*qubits, *rest)))
        shape = state.shape if len(qubits) > 1 else (len(state), -1, *state.shape[2:])
        state = matrix @ state.reshape(len(state), matrix.shape[-1], -1)
        order = [*qubits, *rest]
        self._clusters.update(dict.fromkeys(order, (order, state.reshape(shape))))

    def joined(self, qubits: Sequence[int]) -> Reals:
        """Return the values by (setting, index), the first of all the qubits most significant."""
        order, state = self._cluster(qubits)
        return state.transpose(0, *(1 + order.index(q) for q in qubits)).reshape(len(state), -1)

    def _cluster(self, qubits: Sequence[int]) -> tuple[list[int], Reals]:
        order, state = self._clusters[qubits[0]]
        for qubit in qubits:
            if qubit not in order:
                more, other = self._clusters[qubit]
                outer = state.reshape(len(state), -1, 1) * other.reshape(len(state), 1, -1)
                order, state = order + more, outer.reshape(state.shape + other.shape[1:])
        return order, state
