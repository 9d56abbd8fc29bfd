"""Qiskit's standard gates as rotations and matrices, and how they act on states."""

import math
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any

import numpy as np

from xsff_qc._base import INPUT_ROUNDING, Complexes, InputError, Reals, counted, suggestion
from xsff_qc.models.paulis._sum import PauliSum
from xsff_qc.models.periods._period import (
    MAX_UNITARY_QUBITS,
    Angle,
    PeriodGate,
    Rotation,
)

# Letter k is on the gate's qubit k.
_GENERATORS = {
    **{name: {name: 1 / 2} for name in ("X", "Y", "Z", "XX", "YY", "ZZ", "ZX", "ZI", "IZ")},
    **{f"C{axis}": {f"I{axis}": 1 / 4, f"Z{axis}": -1 / 4} for axis in "XYZ"},
    "P": {"I": -1 / 2, "Z": 1 / 2},
    "PI": {"II": -1 / 2, "ZI": 1 / 2},
    "CP": {"II": -1 / 4, "ZI": 1 / 4, "IZ": 1 / 4, "ZZ": -1 / 4},
    "XX+YY": {"XX": 1 / 4, "YY": 1 / 4},
    "XX-YY": {"XX": 1 / 4, "YY": -1 / 4},
}
# Each rotation's generator, which of the gate's angles it takes, and with which sign.
_U, _CU = [("P", 2, 1), ("Y", 0, 1), ("P", 1, 1)], [("CP", 2, 1), ("CY", 0, 1), ("CP", 1, 1)]
_ROTATIONS = {
    **{f"r{axes.lower()}": [(axes, 0, 1)] for axes in ("X", "Y", "Z", "XX", "YY", "ZZ", "ZX")},
    **{f"cr{axis.lower()}": [(f"C{axis}", 0, 1)] for axis in "XYZ"},
    **{name: [("P", 0, 1)] for name in ("p", "u1")},
    **{name: [("CP", 0, 1)] for name in ("cp", "cu1")},
    "r": [("Z", 1, -1), ("X", 0, 1), ("Z", 1, 1)],
    "u": _U,
    "u3": _U,
    "u2": [("P", 1, 1), ("Y", -1, 1), ("P", 0, 1)],
    "cu3": _CU,
    "cu": [*_CU, ("PI", 3, 1)],
    "xx_plus_yy": [("ZI", 1, 1), ("XX+YY", 0, 1), ("ZI", 1, -1)],
    "xx_minus_yy": [("IZ", 1, -1), ("XX-YY", 0, 1), ("IZ", 1, 1)],
}
_QUARTER_TURN = Angle(math.pi / 2)  # follows the gate's own angles, as number −1


@cache
def standard_gates() -> dict[str, Any]:
    """Return the gates of Qiskit that a period keeps by name."""
    from qiskit.circuit import Gate
    from qiskit.circuit.library import get_standard_gate_name_mapping

    return {
        name: gate
        for name, gate in get_standard_gate_name_mapping().items()
        if isinstance(gate, Gate) and gate.num_qubits and (name in _ROTATIONS or not gate.params)
    }


def reversed_qubits(matrix: Complexes) -> Complexes:
    """Turn a matrix from Qiskit's order of the qubits to that of a Kronecker product, or back."""
    width = len(matrix).bit_length() - 1
    order = np.arange(len(matrix)).reshape((2,) * width).T.ravel()
    return np.asarray(matrix, dtype=np.complex128)[np.ix_(order, order)]


def standard_gate(name: str, qubits: Sequence[int], angles: Sequence[Angle] = ()) -> PeriodGate:
    """Return the gate that Qiskit calls so."""
    if (known := standard_gates().get(name)) is None:
        raise InputError(f"There is no gate {name!r}. {suggestion(name, standard_gates())}")
    if (len(qubits), len(angles)) != (known.num_qubits, len(known.params)):
        raise InputError(
            f"{name} takes {counted(known.num_qubits, 'qubit')} and "
            f"{counted(len(known.params), 'angle')}, not {len(qubits)} and {len(angles)}."
        )
    return PeriodGate(name, tuple(qubits), tuple(angles), *_action(name, tuple(angles)))


def unitary_gate(matrix: Complexes, qubits: Sequence[int]) -> PeriodGate:
    """Return the gate with this matrix, ``qubits[0]`` leftmost in the Kronecker product."""
    require_narrow(len(qubits))
    if matrix.shape != (size := 2 ** len(qubits), size):
        raise InputError(
            f"A gate on {counted(len(qubits), 'qubit')} needs {size} × {size} entries."
        )
    if not (error := np.abs(matrix @ matrix.conj().T - np.eye(size)).max()) <= INPUT_ROUNDING:
        raise InputError(
            f"Its matrix is not unitary: U U† is {error:.1e} from 1. Give the entries to more "
            "digits."
        )
    return PeriodGate("unitary", tuple(qubits), matrix=matrix + 0j)


def require_narrow(qubits: int) -> None:
    """Refuse a matrix on too many qubits."""
    if qubits > MAX_UNITARY_QUBITS:
        raise InputError(
            f"It is a matrix on {qubits} qubits; the limit is {MAX_UNITARY_QUBITS}. Write it as "
            "narrower gates."
        )


@lru_cache(maxsize=4096)
def _action(name: str, angles: tuple[Angle, ...]) -> tuple[tuple[Rotation, ...], Complexes | None]:
    rotations = tuple(
        Rotation(_generator(generator), Angle.combined([(sign, (*angles, _QUARTER_TURN)[which])]))
        for generator, which, sign in _ROTATIONS.get(name, ())
    )
    if not rotations:
        return (), reversed_qubits(standard_gates()[name].to_matrix())
    fixed = all(angle.is_fixed for angle in angles)
    return rotations, _product(rotations, np.empty((1, 0)))[0] if fixed else None


@cache
def _generator(name: str) -> PauliSum:
    strings = [(text, range(len(text)), value) for text, value in _GENERATORS[name].items()]
    return PauliSum.from_letters(strings, len(strings[0][0]))


@lru_cache(maxsize=64)
def generator_matrix(generator: PauliSum) -> Complexes:
    """Return a rotation's generator, its first qubit leftmost in the Kronecker product."""
    return reversed_qubits(generator.to_qiskit().to_matrix())


@lru_cache(maxsize=64)
def generator_modes(generator: PauliSum) -> tuple[Reals, Complexes]:
    """Return the eigenvalues and eigenvectors of `generator_matrix`."""
    levels, vectors = np.linalg.eigh(generator_matrix(generator))
    return levels, vectors.astype(np.complex128)


def _product(rotations: Sequence[Rotation], values: Reals) -> Complexes:
    product = np.eye(2 ** rotations[0].generator.qubits, dtype=np.complex128)
    for rotation in rotations:
        levels, vectors = generator_modes(rotation.generator)
        phases = np.exp(-1j * rotation.angle.at(values)[:, None, None] * levels)
        product = (vectors * phases) @ vectors.conj().T @ product
    return product


def gate_matrices(gate: PeriodGate, values: Reals) -> Complexes:
    """Return the gate for each row of parameter values; just once if it is fixed."""
    return _product(gate.rotations, values) if gate.matrix is None else gate.matrix[None]
