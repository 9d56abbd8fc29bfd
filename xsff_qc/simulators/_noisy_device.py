"""Aer's model of the noise on some of a device's qubits, as channels or for Aer itself."""

import warnings
from functools import cached_property
from itertools import groupby

from qiskit import QuantumCircuit
from qiskit.providers import BackendV2, Options
from qiskit.transpiler import Target
from qiskit_aer.noise import NoiseModel

from xsff_qc.circuits import Recipe
from xsff_qc.simulators._channel_circuit import ChannelCircuit
from xsff_qc.simulators._channels import Channel, Composer, native_gates


class DeviceNoise:
    """The noise of a target's qubits.

    Circuits with delays, gates on three qubits or angles that are expressions cannot be composed.
    For those the methods return None, and Aer applies `model` gate by gate.
    """

    def __init__(self, target: Target) -> None:
        self._target, self._composer = target, Composer(target)
        # A circuit has no hash. It is kept beside its channels, so that its id is not reused.
        self._segments: dict[int, tuple[QuantumCircuit, list[Channel] | None]] = {}

    @cached_property
    def model(self) -> NoiseModel:
        """The noise as Aer takes it."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about devices without coherence times
            return NoiseModel.from_backend(_Described(self._target))

    def compose_recipe(self, recipe: Recipe, bits: int) -> ChannelCircuit | None:
        """Return the circuit that `assemble` makes of a recipe and a number of bits."""
        segments = []
        for segment, repeats in recipe:
            if id(segment) not in self._segments:
                gates = native_gates(segment, segment.data)
                found = None if gates is None else self._composer.channels(gates)
                self._segments[id(segment)] = segment, found
            if (channels := self._segments[id(segment)][1]) is None:
                return None
            segments.append((channels, repeats))
        return ChannelCircuit(segments, dict(enumerate(self._composer.readout[:bits])))

    def compose_circuit(self, circuit: QuantumCircuit) -> ChannelCircuit | None:
        """Return a measured circuit, whose barriers show where a segment may repeat."""
        body, last = list(circuit.data), []
        while body and body[-1].name == "measure":
            item = body.pop()
            last.append([circuit.find_bit(bit).index for bit in (*item.clbits, *item.qubits)])
        read = dict(sorted(map(tuple, last)))
        if not 0 < len(last) == len(read) == len(set(read.values())) == circuit.num_clbits:
            return None
        stretches = groupby(body, lambda item: item.name == "barrier")
        found = (native_gates(circuit, items) for barrier, items in stretches if not barrier)
        segments = []
        for gates, repeats in groupby(found):
            if gates is None:
                return None
            segments.append((self._composer.channels(gates), len(list(repeats))))
        return ChannelCircuit(segments, {q: self._composer.readout[q] for q in read.values()})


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
