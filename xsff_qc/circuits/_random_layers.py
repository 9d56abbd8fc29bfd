"""Random layers as gates: one compiled step, with parameters of its own in each layer."""

from numbers import Integral

from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector

from xsff_qc.circuits._step import bound_circuit, require_gates
from xsff_qc.models import Evolution, Model

_LAYERS_APART = 2**32  # so that no two layers of any realisations share their angles


def renamed_segment(segment: QuantumCircuit, name: str) -> QuantumCircuit:
    """Return a copy of a segment whose one parameter vector has this name."""
    old = list(segment.parameters)
    new = ParameterVector(name, max((parameter.index + 1 for parameter in old), default=0))
    copy = segment.assign_parameters({parameter: new[parameter.index] for parameter in old})
    copy.metadata = segment.metadata | {"copy_of": old[0].vector.name if old else ""}
    return copy


def random_circuit(
    model: Model, evolution: Evolution, layers: int, *, seed: int = 0, realization: int = 0
) -> QuantumCircuit:
    """Return one random circuit, global phase included, with a barrier after each layer."""
    whole = isinstance(layers, Integral) and layers >= 0  # anything else is refused just below
    circuit = bound_circuit(
        model, evolution, 0 if whole else layers, seed=seed, realization=realization
    )
    for layer in range(layers):
        number = int(realization) * _LAYERS_APART + layer
        once = bound_circuit(model, evolution, 1, seed=seed, realization=number)
        require_gates(len(once) * layers, f"{layers:,} layers")
        circuit.compose(once, inplace=True, copy=False)
    return circuit
