"""Keeping the circuits and values of a run, so that a later send uses the very same ones."""

import io
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from qiskit import QuantumCircuit, qasm3, qpy
from qiskit.circuit import CircuitInstruction, Gate, Parameter
from qiskit.transpiler import Target

from xsff_qc._base import InputError, Reals, load_arrays, save_arrays, write_atomically
from xsff_qc.circuits import Pub, gate_out_of_bounds, is_dead
from xsff_qc.devices._ledger import Ledger, PubRecord, digest


@dataclass(frozen=True, eq=False)
class Workload:
    """Pubs with their ledger entries, and the OpenQASM 3 text of each template by its digest."""

    pubs: Sequence[Pub]
    entries: tuple[PubRecord, ...]
    texts: dict[str, str]


def describe_pubs(pubs: Sequence[Pub]) -> Workload:
    """Check the Pubs and name each template and table by its content."""
    if not pubs or len({pub.key.lower() for pub in pubs}) < len(pubs):
        raise InputError("There must be at least one circuit to run, each with a key of its own.")
    names: dict[int, str] = {}
    texts: dict[str, str] = {}
    entries = []
    for pub in pubs:
        _check_pub(pub)
        if id(pub.circuit) not in names:
            text = _to_qasm(pub)
            names[id(pub.circuit)] = digest(text.encode())
            texts[names[id(pub.circuit)]] = text
        entries.append(
            PubRecord(
                key=pub.key,
                template=names[id(pub.circuit)],
                values=_values_digest(pub.values),
                rows=len(pub.values),
                shots=pub.shots,
                bits=pub.circuit.num_clbits,
            )
        )
    return Workload(pubs, tuple(entries), texts)


def check_target(pubs: Sequence[Pub], target: Target, backend: str) -> None:
    """Refuse any instruction that does not work on those very qubits, or with those angles."""
    for pub in {id(pub.circuit): pub for pub in pubs}.values():
        index = {qubit: k for k, qubit in enumerate(pub.circuit.qubits)}
        for name, qubits in dict.fromkeys((item.name, item.qubits) for item in pub.circuit.data):
            where = tuple(index[qubit] for qubit in qubits)
            if name == "barrier":
                continue
            offered = target.instruction_supported(name, where)
            if not offered or is_dead(target, name, where):
                fault = "reports as broken" if offered else "does not offer"
                raise InputError(
                    f"Circuit {pub.key} needs {name} on qubits {list(where)}, which {backend} "
                    f"{fault} now. Nothing was sent. If those qubits are out of service, try "
                    "later; otherwise submit the protocol for this backend to a new folder."
                )
    for pub in pubs:
        if name := gate_out_of_bounds(pub.circuit, target, pub.values):
            raise InputError(
                f"Circuit {pub.key} has {name} gates with angles that {backend} does not allow. "
                "Nothing was sent. Submit the protocol for this backend to a new folder."
            )


def check_same_pubs(ledger: Ledger, workload: Workload, folder: Path) -> None:
    """Refuse Pubs that are not those of the ledger."""
    if workload.entries == ledger.pubs:
        return
    changed = sorted({entry.key for entry in set(workload.entries) ^ set(ledger.pubs)})
    raise InputError(
        f"These circuits are not those recorded in {folder} "
        f"({changed[0] if changed else 'their order'} differs): the protocol changed, or new "
        "calibrations moved the layout. Carry on with the recorded ones by giving the run's "
        "folder alone, or choose a new --out folder."
    )


def store_pubs(folder: Path, workload: Workload) -> None:
    circuits = {}
    for entry, pub in zip(workload.entries, workload.pubs, strict=True):
        circuits[entry.template] = pub.circuit
        save_arrays(folder / "values" / f"{entry.key}.npz", {"values": pub.values})
    for name, circuit in circuits.items():
        buffer = io.BytesIO()
        qpy.dump(_with_plain_gates(circuit), buffer)
        write_atomically(folder / "templates" / f"{name}.qpy", buffer.getvalue())
        write_atomically(folder / "templates" / f"{name}.qasm", workload.texts[name])


def pub_loader(folder: Path, ledger: Ledger) -> Callable[[int], Pub]:
    """Return a function from an index to the stored Pub, which reads each file at most once."""

    @cache
    def template(name: str) -> QuantumCircuit:
        path = folder / "templates" / f"{name}.qpy"
        try:
            with path.open("rb") as file, warnings.catch_warnings():
                warnings.simplefilter("ignore")
                return qpy.load(file)[0]
        except Exception as error:
            raise InputError(
                f"Cannot read {path} ({type(error).__name__}). Restore it from a copy, or use a "
                "Qiskit at least as new as the one that wrote it."
            ) from error

    @cache
    def load(index: int) -> Pub:
        entry = ledger.pubs[index]
        path = folder / "values" / f"{entry.key}.npz"
        values = load_arrays(path).get("values")
        if values is None or _values_digest(values) != entry.values:
            raise InputError(f"{path} has changed since it was recorded. Restore it from a copy.")
        return Pub(entry.key, template(entry.template), values, entry.shots)

    return load


def input_names(circuit: QuantumCircuit) -> list[str]:
    """Name the parameters so that their alphabetical order is that of the columns of values."""
    width = len(str(circuit.num_parameters))
    return [f"angle_{k:0{width}}" for k in range(circuit.num_parameters)]


def _is_providers_gate(item: CircuitInstruction) -> bool:
    """Say whether it is a device's own gate, such as IonQ's, which Qiskit does not know."""
    if item.is_standard_gate() or not isinstance(item.operation, Gate):
        return False
    return (
        not type(item.operation).__module__.startswith("qiskit.") or not item.operation.definition
    )


def _with_plain_gates(circuit: QuantumCircuit) -> QuantumCircuit:
    """QPY names a gate by its class, and would read IonQ's MSGate back as Qiskit's own."""
    plain = circuit.copy()
    for k, item in enumerate(circuit.data):
        if _is_providers_gate(item):
            plain.data[k] = item.replace(operation=Gate(item.name, len(item.qubits), item.params))
    return plain


def _values_digest(values: Reals) -> str:
    return digest(np.ascontiguousarray(values, dtype="<f8").tobytes())


def _check_pub(pub: Pub) -> None:
    circuit, shape = pub.circuit, pub.values.shape
    if len(circuit.cregs) != 1 or not 0 < len(circuit.cregs[0]) == circuit.num_clbits:
        raise InputError(f"Circuit {pub.key} must measure into one register.")
    if shape[1:] != (circuit.num_parameters,) or not np.isfinite(pub.values).all():
        raise InputError(
            f"Circuit {pub.key} needs rows of {circuit.num_parameters} finite values each; "
            f"its table has shape {shape}."
        )
    if shape[0] < 1 or pub.shots < 1:
        raise InputError(f"Circuit {pub.key} needs at least one row of values and one shot.")


def _to_qasm(pub: Pub) -> str:
    inputs = [Parameter(name) for name in input_names(pub.circuit)]
    renamed = _with_plain_gates(pub.circuit).assign_parameters(inputs)
    native = {item.name for item in renamed.data if _is_providers_gate(item)}
    try:
        # Constants would round an angle that lies near a fraction of π.
        return qasm3.dumps(renamed, basis_gates=["U", *sorted(native)], disable_constants=True)
    except qasm3.QASM3ExporterError as error:
        raise InputError(f"Circuit {pub.key} has no OpenQASM 3 form: {error}") from error
