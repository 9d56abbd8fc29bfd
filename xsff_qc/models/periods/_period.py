"""One Floquet period, as the gates that its user wrote. Nothing here needs Qiskit."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from xsff_qc._base import ROUNDING, Complexes, InputError, Reals, evaluate
from xsff_qc.models.paulis._sum import PauliSum

MAX_GATES = 20_000
"""In one period, with every composite gate written out."""

MAX_UNITARY_QUBITS = 6
"""The widest gate that is given as a matrix."""


@dataclass(frozen=True)
class Angle:
    """``offset`` + Σ slope × parameter + Σ weight × formula.

    Attributes:
        slopes: Pairs of a parameter's index and its slope, by index. None is zero.
        formulas: What is not linear: pairs of a text in ``p0``, ``p1``, … and its weight.
    """

    offset: float = 0.0
    slopes: tuple[tuple[int, float], ...] = ()
    formulas: tuple[tuple[str, float], ...] = ()

    @classmethod
    def combined(cls, parts: Iterable[tuple[float, "Angle"]]) -> "Angle":
        """Return Σ factor × angle."""
        offset, slopes, formulas = 0.0, dict[int, float](), dict[str, float]()
        for factor, angle in parts:
            offset += factor * angle.offset
            for index, slope in angle.slopes:
                slopes[index] = slopes.get(index, 0.0) + factor * slope
            for text, weight in angle.formulas:
                formulas[text] = formulas.get(text, 0.0) + factor * weight
        return cls(
            offset,
            tuple(sorted(pair for pair in slopes.items() if pair[1])),
            tuple(sorted(pair for pair in formulas.items() if pair[1])),
        )

    @property
    def is_fixed(self) -> bool:
        """Whether it is the number ``offset``."""
        return not self.slopes and not self.formulas

    def at(self, values: Reals) -> Reals:
        """Return the angle for each row of parameter values."""
        angles = np.full(len(values), self.offset)
        for index, slope in self.slopes:
            angles += slope * values[:, index]
        for text, weight in self.formulas:
            angles += weight * np.array([_formula(text, row) for row in values])
        return angles


def _formula(text: str, values: Reals) -> float:
    def parameter(name: str) -> complex:
        if name[0] != "p" or not name[1:].isdecimal() or int(name[1:]) >= len(values):
            raise InputError(f"{name!r} is no parameter")
        return complex(values[int(name[1:])])

    angle = complex(evaluate(text, parameter))
    if abs(angle.imag) > ROUNDING * max(abs(angle), 1):
        raise InputError(
            f"The angle {text} is not real for some of the values that are drawn. Change "
            "evolution.angles."
        )
    return angle.real


@dataclass(frozen=True, eq=False)
class Rotation:
    """exp(−i × angle × generator).

    Attributes:
        generator: Real strings that commute, the identity perhaps among them. Its qubit k is the
            gate's ``qubits[k]``.
    """

    generator: PauliSum
    angle: Angle


@dataclass(frozen=True, eq=False)
class PeriodGate:
    """One of Qiskit's standard gates, or a ``unitary``.

    Attributes:
        qubits: Its sites, in the order of Qiskit's arguments.
        angles: The standard gate's arguments.
        rotations: For a gate that takes angles, the gate itself, phase included, the first acting
            first. Others have none.
        matrix: The gate, ``qubits[0]`` leftmost in the Kronecker product, as in a ``Factor``. None
            if it depends on a parameter.
    """

    name: str
    qubits: tuple[int, ...]
    angles: tuple[Angle, ...] = ()
    rotations: tuple[Rotation, ...] = ()
    matrix: Complexes | None = None


@dataclass(frozen=True, eq=False)
class Period:
    """exp(i × phase) times the gates, the first acting first.

    Attributes:
        qubits: For each site, its qubit in the user's circuit. Idle qubits are no sites.
        width: The qubits of that circuit, idle ones included.
        parameters: The names of the unbound parameters, which are the disorder.
    """

    gates: tuple[PeriodGate, ...]
    qubits: tuple[int, ...]
    width: int
    parameters: tuple[str, ...] = ()
    phase: Angle = Angle()

    @property
    def sites(self) -> int:
        """How many there are."""
        return len(self.qubits)
