"""Small protocols and devices that plan in a second or so."""

from qiskit.circuit import Measure, Parameter
from qiskit.circuit.library import CZGate, RZGate, SXGate, XGate
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import InstructionProperties, Target

from xsff_qc import builtin_model, make_protocol, term

FIELDS = term("sigma_z", coupling={"normal": [0, 1]})


def xyz(sites=3, *, fields=False, **changes):
    """An XYZ circuit. A keyword's underscore is its key's dot, and None unsets the key."""
    settings = {
        "run.method": "aer",
        "evolution.kind": "floquet",
        "evolution.layers": 2,
        "evolution.times": [2, 8, 9, 10, 11],
        "evolution.window": [8, 11],
        "ensemble.realizations": 40,
        "measurement.settings": 60,
    } | {key.replace("_", ".", 1): value for key, value in changes.items()}
    model = builtin_model("xyz", sites=sites, terms=[FIELDS] * fields)
    return make_protocol(model, {k: v for k, v in settings.items() if v is not None})


def line(error, qubits=4):
    """A line of qubits whose only error is that of the CZ gate, which takes 100 ns."""
    target = Target(num_qubits=qubits)
    for gate in (RZGate(Parameter("angle")), SXGate(), XGate(), Measure()):
        target.add_instruction(gate, {(k,): InstructionProperties(0, 0) for k in range(qubits)})
    bonds = [pair for k in range(qubits - 1) for pair in ((k, k + 1), (k + 1, k))]
    target.add_instruction(CZGate(), {bond: InstructionProperties(1e-7, error) for bond in bonds})
    backend = GenericBackendV2(qubits, seed=1)
    backend._target = target
    return backend
