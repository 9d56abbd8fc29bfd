"""The Pauli sums of Qiskit, OpenFermion, PennyLane and Cirq, and plain labels, as a `PauliSum`."""

import numbers
import re
import reprlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from xsff_qc._base import COARSE_ROUNDING, FINE_ROUNDING, InputError, parse_number, parse_real
from xsff_qc.models.hilbert._space import MAX_SITES
from xsff_qc.models.paulis._sum import PauliSum
from xsff_qc.models.tables._couplings import moderate

MAX_STRINGS = 500_000
_MAX_LETTERS = 50_000_000

_LABEL = re.compile(r"[IXYZ]+")
_INDEXED = re.compile(r"([IXYZ])_?([0-9]{1,9})")
_INDEXED_LABEL = re.compile(rf"\s*(?:{_INDEXED.pattern}\s*)*")
_SIGNED_LABEL = re.compile(r"([+-]?)1?([ij]?)([IXYZ]+)")
_QISKIT_MARKS = (("paulis", "to_list"), ("to_label", "phase"), ("as_paulis", "to_sparse_list"))

Row = tuple[str, Sequence[Any], Any]
"""Letters, the wire of each, and a coefficient."""


def class_of(operator: object, names: Iterable[str]) -> str | None:
    """Return the first of these names that the operator's class or one of its bases has."""
    own = {kind.__name__ for kind in type(operator).__mro__}
    return next((name for name in names if name in own), None)


def coefficient(value: Any) -> complex:
    """Read a finite number of any library, its text, or ``[re, im]``."""
    if isinstance(value, list | tuple) and len(value) == 2:
        return complex(*map(parse_real, value))
    if isinstance(value, str | bool):
        return parse_number(value)
    try:
        return parse_number(complex(value))
    except (TypeError, RuntimeError, OverflowError):
        shown = str(value)[:60]
        raise InputError(f"The coefficient {shown} is no number. Assign it a value.") from None


def _is_label(label: object) -> bool:
    return isinstance(label, str) and bool(
        _LABEL.fullmatch(label) or _INDEXED_LABEL.fullmatch(label)
    )


def _label_pairs(operator: object) -> list[Any]:
    """Return the labels and coefficients of a dictionary or a list of pairs; else none."""
    if isinstance(operator, Mapping):
        return list(operator.items()) if all(map(_is_label, operator)) else []
    rows = list(operator) if isinstance(operator, list | tuple) else []
    fits = (
        isinstance(row, list | tuple)
        and len(row) == 2
        and _is_label(row[0])
        and isinstance(row[1], numbers.Number)
        for row in rows
    )
    return rows if all(fits) else []


def is_pauli_sum(operator: object, *, lists: bool = True) -> bool:
    """Whether this is one of Qiskit's Pauli sums or a set of labels, which have a width."""
    if any(all(hasattr(operator, name) for name in names) for names in _QISKIT_MARKS):
        return True
    pairs = _label_pairs(operator) if lists or isinstance(operator, Mapping) else []
    return bool(pairs) and all(_LABEL.fullmatch(label) for label, _ in pairs)


def _library(operator: object) -> str | None:
    roots = {kind.__module__.partition(".")[0] for kind in type(operator).__mro__}
    return next((name for name in ("pennylane", "cirq") if name in roots), None)


def names_its_qubits(operator: object, *, lists: bool = True) -> bool:
    """Whether this is a Pauli sum that says on which qubit each letter acts."""
    if _library(operator) == "pennylane":
        return hasattr(operator, "pauli_rep")
    if _library(operator) == "cirq":
        return class_of(operator, ("PauliSum", "PauliString")) is not None
    if class_of(operator, ("QubitOperator", "IsingOperator")):
        return isinstance(getattr(operator, "terms", None), Mapping)
    pairs = _label_pairs(operator) if lists or isinstance(operator, Mapping) else []
    return not all(_LABEL.fullmatch(label) for label, _ in pairs)


def own_wires(operator: Any) -> list[Any] | None:
    """Return the wires of PennyLane's or Cirq's sum, which need not be numbers from 0."""
    if _library(operator) == "pennylane":
        return list(operator.wires)
    return list(map(_cirq_wire, operator.qubits)) if _library(operator) else None


def _cirq_wire(qubit: Any) -> Any:
    return qubit.x if class_of(qubit, ("LineQubit",)) else qubit


def _wire_rows(operator: Any) -> list[Row]:
    if _library(operator) == "pennylane":
        if (sentence := operator.pauli_rep) is None:
            raise InputError(
                "This PennyLane operator is no sum of Pauli words. Give its qml.matrix, or "
                "qml.pauli_decompose of that."
            )
        return [("".join(word.values()), list(word), c) for word, c in sentence.items()]
    if _library(operator) == "cirq":
        strings = operator if class_of(operator, ("PauliSum",)) else [operator]
        return [
            ("".join(map(str, s.values())), list(map(_cirq_wire, s.keys())), s.coefficient)
            for s in strings
        ]
    return [
        ("".join(letter for _, letter in actions), [qubit for qubit, _ in actions], c)
        for actions, c in operator.terms.items()
    ]


def refuse_too_many(strings: int, qubits: int) -> None:
    """Refuse a sum past the limits, before its arrays are made."""
    if qubits > MAX_SITES:
        raise InputError(f"It has {qubits:,} qubits; the limit is {MAX_SITES:,}.")
    if strings > MAX_STRINGS or strings * qubits > _MAX_LETTERS:
        raise InputError(
            f"It has {strings:,} strings on {qubits:,} qubits; the limits are {MAX_STRINGS:,} "
            f"strings, and {_MAX_LETTERS:,} for strings × qubits."
        )


def row_strings(rows: Sequence[Row], qubits: int = 1) -> PauliSum:
    """Return strings whose letters go with their sites, on at least this many qubits."""
    for letters, sites, _ in rows:
        are_sites = all(isinstance(site, numbers.Integral) and int(site) >= 0 for site in sites)
        if not are_sites or not len(letters) == len(sites) == len(set(sites)):
            raise InputError(
                f"{reprlib.repr(letters)} needs {len(letters)} distinct sites, counted from 0, "
                f"not {reprlib.repr(list(sites))}."
            )
    qubits = max(qubits, 1 + max((max(sites, default=0) for _, sites, _ in rows), default=0))
    refuse_too_many(len(rows), qubits)
    return PauliSum.from_letters(((*row[:2], coefficient(row[2])) for row in rows), qubits)


def labelled_strings(pairs: Sequence[tuple[str, Any]]) -> PauliSum:
    """Read labels with coefficients: ``"ZIX"`` from the right, as Qiskit does, or ``"X0 Z2"``."""
    if wrong := [label for label, _ in pairs if not _is_label(label)]:
        raise InputError(f'{reprlib.repr(wrong[0])} is no Pauli label, such as "ZIX" or "X0 Z2".')
    plain = [label for label, _ in pairs if _LABEL.fullmatch(label)]
    if len(plain) < len(pairs):
        if mixed := [label for label in plain if label.strip("I")]:
            raise InputError(f"Some labels number their qubits, but {mixed[0][:40]!r} does not.")
        rows = [(_INDEXED.findall(label), c) for label, c in pairs]
        return row_strings(
            [("".join(x for x, _ in row), [int(k) for _, k in row], c) for row, c in rows]
        )
    if len(widths := set(map(len, plain))) != 1:
        raise InputError(f"Its labels have {sorted(widths)} letters. Pad them alike with I.")
    refuse_too_many(len(pairs), max(widths))
    letters = np.frombuffer("".join(plain).encode(), "S1").reshape(len(pairs), -1)[:, ::-1]
    y, values = letters == b"Y", np.array([coefficient(c) for _, c in pairs])
    return PauliSum(y | (letters == b"X"), y | (letters == b"Z"), values)


def pauli_strings(operator: Any, sites: Mapping[Any, int] | None = None) -> PauliSum:
    """Return the strings of any Pauli sum. Qubit k is site k, unless ``sites`` has the wires."""
    if hasattr(operator, "paulis") and operator.coeffs.dtype != object:
        refuse_too_many(len(operator), operator.num_qubits)
        list(map(coefficient, operator.coeffs[~np.isfinite(operator.coeffs)]))  # which refuses them
        return PauliSum.from_qiskit(operator)
    if hasattr(operator, "as_paulis"):
        return row_strings(operator.as_paulis().to_sparse_list(), operator.num_qubits)
    if hasattr(operator, "to_label") and (match := _SIGNED_LABEL.fullmatch(operator.to_label())):
        sign, imaginary, label = match.groups()
        return labelled_strings([(label, (-1 if sign == "-" else 1) * (1j if imaginary else 1))])
    if pairs := operator.to_list() if hasattr(operator, "paulis") else _label_pairs(operator):
        return labelled_strings(pairs)
    rows = _wire_rows(operator)
    if (wires := own_wires(operator)) and sites and all(wire in sites for wire in wires):
        rows = [(letters, [sites[wire] for wire in at], c) for letters, at, c in rows]
        return row_strings(rows, 1 + max(sites[wire] for wire in wires))
    if odd := [wire for wire in wires or () if not isinstance(wire, numbers.Integral)]:
        raise InputError(
            f"The wire {odd[0]!r} is no site. Number the wires from 0, or give as the lattice a "
            "graph whose nodes they are."
        )
    return row_strings(rows)


def imaginary_note(part: float, scale: float, where: str) -> list[str]:
    """Return the note on dropping a part that is not Hermitian, or refuse one that is no noise."""
    if part > COARSE_ROUNDING * scale:
        raise InputError(
            f"It is not Hermitian: {where} has an imaginary part of {part:.1e}, and only noise of "
            f"up to {COARSE_ROUNDING:.0e} of the largest coefficient ({scale:.3g}) is dropped. "
            "Add the Hermitian conjugate, or correct the coefficient."
        )
    note = (
        f"Imaginary parts of up to {part:.1e}, the largest in {where}, were dropped to make the "
        "Hamiltonian Hermitian."
    )
    return [note] if part > FINE_ROUNDING * scale else []


def hermitian_strings(strings: PauliSum) -> tuple[PauliSum, list[str]]:
    """Return the sum without the noise in its imaginary parts, and a note on what was dropped."""
    if not moderate(strings.coefficients).imag.any():
        return strings, []
    total = strings.simplified()
    real, imaginary = np.abs(total.coefficients.real), np.abs(total.coefficients.imag)
    if (imaginary <= FINE_ROUNDING * real).all():
        return strings, []
    ((letters, sites, _),) = total[[imaginary.argmax()]].letters()
    where = " ".join(f"{x}{site}" for x, site in zip(letters, sites, strict=True)) or "the constant"
    scale = real[(total.x | total.z).any(axis=1)].max(initial=0) or real.max()
    notes = imaginary_note(imaginary.max(), scale, where)
    return PauliSum(strings.x, strings.z, strings.coefficients.real.astype(np.complex128)), notes
