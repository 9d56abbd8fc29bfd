"""A period as a list of pulses, whether it came from a model's terms or from a circuit."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import schur

from xsff_qc._base import COARSE_ROUNDING, Complexes, Reals, stream
from xsff_qc.models import (
    ONE,
    Angle,
    Distribution,
    Evolution,
    Factor,
    Model,
    PauliSum,
    Period,
    Product,
    Space,
    Term,
    commuting_pieces,
    fixed_value,
    local_matrix,
    pauli_sum,
    step_gates,
)

ANY_ANGLE = Distribution("uniform", (0.0, 2 * np.pi))


@dataclass(frozen=True, eq=False)
class Generator:
    """A Hermitian operator. Pulses that repeat it share one object, and so what it has computed."""

    space: Space
    term: Term

    @classmethod
    def of(cls, space: Space, products: Iterable[Product]) -> "Generator":
        """Return the sum of some products."""
        return cls(space, Term("gate", tuple(products), ONE))

    @cached_property
    def sites(self) -> tuple[int, ...]:
        """In increasing order."""
        return self.term.sites

    @cached_property
    def strings(self) -> PauliSum | None:
        """None unless the sites are qubits."""
        return pauli_sum(self.space, self.term.products)

    @cached_property
    def _modes(self) -> tuple[Reals, Complexes]:
        return np.linalg.eigh(local_matrix(self.space, self.term).toarray())

    def gate(self, angle: float) -> Factor:
        """Return exp(−i × angle × the operator)."""
        levels, vectors = self._modes
        return Factor(self.sites, (vectors * np.exp(-1j * angle * levels)) @ vectors.conj().T)


@dataclass(frozen=True)
class Pulse:
    """exp(−i × angle × generator)."""

    generator: Generator
    angle: Angle


@dataclass(frozen=True, eq=False)
class Drive:
    """One period up to its global phase, the first pulse acting first.

    Attributes:
        ranges: For each parameter, where to draw a generic value.
    """

    space: Space
    pulses: tuple[Pulse, ...]
    ranges: tuple[Distribution, ...] = ()

    @property
    def is_fixed(self) -> bool:
        """Whether it is one matrix."""
        return all(pulse.angle.is_fixed for pulse in self.pulses)

    def angles(self, sample: int) -> list[float]:
        """Return each pulse's angle at one generic point of the parameters."""
        rng = stream(0, "period", sample)
        values = np.array([[each.draw(rng) for each in self.ranges]])
        return [float(pulse.angle.at(values)[0]) for pulse in self.pulses]

    def in_pieces(self) -> "Drive":
        """Return the same period, with each wide pulse as narrower ones if those commute."""
        pieces = {
            whole: [
                Generator(self.space, term) for term in commuting_pieces(self.space, whole.term)
            ]
            for whole in {pulse.generator for pulse in self.pulses}
        }
        pulses = (Pulse(piece, p.angle) for p in self.pulses for piece in pieces[p.generator])
        return replace(self, pulses=tuple(pulses))


def _acting(pulses: Iterable[Pulse]) -> tuple[Pulse, ...]:
    return tuple(pulse for pulse in pulses if pulse.angle != Angle())


def drive_of_terms(model: Model, evolution: Evolution) -> Drive:
    """Return the Trotter step or Floquet period of a model whose terms are its gates.

    Each disordered coupling is a parameter, and so is each random Floquet angle.
    """
    space, values = model.space, [fixed_value(term.coupling) for term in model.terms]
    unit = replace(model, terms=tuple(replace(term, coupling=ONE) for term in model.terms))
    gates = step_gates(unit, evolution, 0, 0)
    if evolution.kind == "trotter":
        angles = [
            Angle(slopes=((term, angle / evolution.step),))
            if (value := values[term]) is None
            else Angle(value * angle)
            for term, angle in gates
        ]
    elif fixed_value(evolution.angles or ANY_ANGLE) is None:
        # The two halves of a palindrome share their draws.
        draws = {gate: index for index, gate in enumerate(gates)}
        angles = [Angle(slopes=((draws[gate], 1.0),)) for gate in gates]
    else:
        angles = [Angle(angle) for _, angle in gates]
    generators = [Generator(space, term) for term in model.terms]
    timed = zip(gates, angles, strict=True)
    pulses = (Pulse(generators[gate.term], angle) for gate, angle in timed)
    return Drive(space, _acting(pulses), (ANY_ANGLE,) * len(gates))


def drive_of_circuit(space: Space, period: Period, angles: Distribution | None) -> Drive:
    """Return a user's circuit, whose parameters are drawn from ``angles``."""
    angles, known, pulses = angles or ANY_ANGLE, dict[object, Generator](), []
    for gate in period.gates:
        for rotation in gate.rotations:
            if (key := (gate.qubits, rotation.generator)) not in known:
                known[key] = Generator.of(space, _placed(rotation.generator, gate.qubits))
            pulses.append(Pulse(known[key], rotation.angle))
        if not gate.rotations and gate.matrix is not None:
            if (entries := (gate.qubits, gate.matrix.tobytes())) not in known:
                factor = Factor(gate.qubits, logarithm(gate.matrix))
                known[entries] = Generator.of(space, [Product(1, (factor,))])
            pulses.append(Pulse(known[entries], Angle(1.0)))
    count = len(period.parameters)
    if (value := fixed_value(angles)) is not None:
        point = np.full((1, count), value)
        pulses = [replace(pulse, angle=Angle(float(pulse.angle.at(point)[0]))) for pulse in pulses]
    # Any range gives the same family, and a wide one tells its members apart best. A formula,
    # though, need only be real where the user draws.
    ranges = (angles if any(pulse.angle.formulas for pulse in pulses) else ANY_ANGLE,) * count
    return Drive(space, _acting(pulses), ranges)


def _placed(strings: PauliSum, qubits: Sequence[int]) -> list[Product]:
    return [
        replace(p, factors=tuple(Factor((qubits[f.sites[0]],), f.matrix) for f in p.factors))
        for p in strings.products()
    ]


def logarithm(unitary: Complexes) -> Complexes:
    """Return a Hermitian G with exp(−iG) equal to the unitary. What keeps one keeps the other."""
    triangle, vectors = schur(unitary, output="complex")
    phases = -np.angle(triangle.diagonal())
    around = np.sort(phases)
    gaps = np.diff(around, append=around[0] + 2 * np.pi)
    # The branch cut lies in the widest gap. Among equal gaps, rounding must not be what chooses.
    middles = around + gaps / 2
    cut = middles[(gaps + COARSE_ROUNDING * np.cos(middles - 2)).argmax()]
    return np.asarray((vectors * ((phases - cut) % (2 * np.pi) + cut)) @ vectors.conj().T)
