"""Which circuits measure the C_nm that K needs, each giving one real number."""

from dataclasses import dataclass, replace
from itertools import combinations_with_replacement
from typing import Literal

import numpy as np

from xsff_qc._base import FINE_ROUNDING, ROUNDING, Complexes, InputError, Ints, Reals
from xsff_qc.circuits import Encoding, encode
from xsff_qc.measurement._patches import (
    Patch,
    ancilla_patch,
    design_patch,
    draw_choices,
    pauli_patch,
    twirl_patches,
)
from xsff_qc.measurement._random_states import AXES
from xsff_qc.models import Model, Operation
from xsff_qc.protocol import Measurement
from xsff_qc.symmetry import Symmetry, holds_states, inverses

MAX_CLASSES = 64


@dataclass(frozen=True, eq=False)
class Probe:
    """One circuit, V† U_m U(t) V, and the number x = ⟨Re(scale × Π weights)⟩ that it measures.

    Attributes:
        role: A ``signal`` is a part of C_nm. An ``echo`` undoes U(t) and the insertions, so that
            its x is the process fidelity. ``readout`` only prepares and measures bits.
        inserted: U_m, as an index into the elements of N.
        controlled: U_n U_m⁻¹, which follows on ancilla 1 if the last patch is an ancilla.
        parity: For the ancilla-free estimator, that of the number of imaginary weights. Only such
            settings are drawn, because the others add nothing to this x.
        entry: The probe adds ``coefficient`` × x to this entry of C, between measured classes,
            and the conjugate to the transposed entry.
        floor: What x would be if the system were fully depolarised.
    """

    name: str
    role: Literal["signal", "echo", "readout"]
    patches: tuple[Patch, ...]
    scale: complex = 1.0
    inserted: int = 0
    controlled: int = 0
    parity: int | None = None
    entry: tuple[int, int] = (0, 0)
    coefficient: complex = 0.0
    floor: float = 0.0

    @property
    def has_ancilla(self) -> bool:
        """Whether the circuit uses the ancilla."""
        return self.patches[-1].kind == "ancilla"

    @property
    def system(self) -> tuple[Patch, ...]:
        """The patches other than the ancilla."""
        return self.patches[:-1] if self.has_ancilla else self.patches

    @property
    def num_qubits(self) -> int:
        """The qubits, all of which are measured."""
        return self.patches[-1].qubits.stop


@dataclass(frozen=True, eq=False)
class Estimator:
    """The signal probes of a model.

    Attributes:
        projection: z_λ = Σ_i projection[λ, i] tr[U_i U(t)] over the measured classes i.
    """

    probes: tuple[Probe, ...]
    projection: Complexes


def plan_probes(model: Model, symmetry: Symmetry, measurement: Measurement) -> Estimator:
    """Return the probes. Only what holds for any U(t) that commutes with N is used to save some."""
    from xsff_qc.circuits import as_pauli  # imports Qiskit, which analysis does without

    encoding = encode(model.space)
    costs = np.array([_cost(element) for element in symmetry.elements])
    members, projection = _measured_classes(symmetry, costs)
    splits_patches = (measurement.twirl or 1) > 1 and measurement.estimator == "auto"
    with_ancilla = measurement.estimator == "ancilla" or splits_patches
    paulis = [None if with_ancilla else as_pauli(encoding, g) for g in symmetry.elements]
    control_costs = np.where([pauli is None for pauli in paulis], 10 * costs + 100, costs / 10)
    pairs = _Pairs(encoding, symmetry, twirl_patches(encoding, measurement.twirl))
    inverse = inverses(symmetry.table)

    probes: list[Probe] = []
    for first, second in combinations_with_replacement(range(len(members)), 2):
        if first == second:
            probes.append(
                pairs.diagonal(first, int(members[first][costs[members[first]].argmin()]))
            )
            continue
        # C_nm depends on the classes alone, and C_mn = C_nm*: take the cheapest circuit.
        options = []
        for entry in ((second, first), (first, second)):
            n, m = members[entry[0]], members[entry[1]]
            g = symmetry.table[n[:, None], inverse[m]]
            total = control_costs[g] + costs[m]
            at = np.unravel_index(total.argmin(), total.shape)
            options.append((total[at], entry, int(m[at[1]]), int(g[at])))
        _, entry, inserted, quotient = min(options, key=lambda option: option[0])
        pauli = paulis[quotient]
        if pauli is None and measurement.estimator == "ancilla-free":
            raise InputError(
                "The ancilla-free estimator needs Pauli strings on qubits, and the element "
                f"{symmetry.elements[quotient].name} of N is not one. "
                'Set measurement.estimator = "auto".'
            )
        probes += pairs.off_diagonal(entry, inserted, quotient, pauli)
    needed = (p for p in probes if np.abs(gradient(p, projection)).max() > FINE_ROUNDING)
    return Estimator(tuple(needed), projection)


def gradient(probe: Probe, projection: Complexes) -> Reals:
    """Return ∂K_ab/∂x for the sectors that are the rows of ``projection``."""
    i, j = probe.entry
    half = (probe.coefficient * np.outer(projection[:, i], projection[:, j].conj())).real
    return np.asarray(half + half.T)


def echo_probe(probe: Probe, name: str, *, insertions: bool) -> Probe:
    """Return the echo of a signal probe's preparation and measurement, and of its insertions."""
    patches = [design_patch(patch.first, patch.dimension) for patch in probe.system]
    if probe.has_ancilla:
        patches.append(ancilla_patch(probe.patches[-1].first, "X"))
    echo = Probe(name, "echo", tuple(patches))
    return (
        replace(echo, inserted=probe.inserted, controlled=probe.controlled) if insertions else echo
    )


def draw_settings(probe: Probe, count: int, rng: np.random.Generator) -> Ints:
    """Return the choices of state by (setting, patch)."""
    kept = np.empty((0, len(probe.patches)), dtype=np.int64)
    while len(kept) < count:
        choices = np.column_stack([draw_choices(patch, count, rng) for patch in probe.patches])
        kept = np.concatenate([kept, choices[has_parity(probe, choices)]])
    return kept[:count]


def has_parity(probe: Probe, choices: Ints) -> np.ndarray:
    """Return which settings belong to the probe."""
    if probe.parity is None:
        return np.ones(len(choices), dtype=bool)
    imaginary = sum(
        column // 2 != AXES.index(patch.axis)
        for patch, column in zip(probe.patches, choices.T, strict=True)
        if patch.kind == "pauli"
    )
    return np.asarray(imaginary) % 2 == probe.parity


class _Pairs:
    """Builds the probes of one pair of classes."""

    def __init__(self, encoding: Encoding, symmetry: Symmetry, patches: list[Patch]) -> None:
        self.patches, self.ancilla = tuple(patches), encoding.num_qubits
        by_class = symmetry.benchmark @ symmetry.subgroup.characters
        self.traces = np.empty(len(symmetry.elements), dtype=np.complex128)
        for trace, members in zip(by_class, symmetry.classes, strict=True):
            self.traces[list(members)] = trace
        self.scale = float(self.traces[0].real) ** 2

    def diagonal(self, index: int, element: int) -> Probe:
        """Return the paper's circuit."""
        probe = Probe(f"c{index}-{index}", "signal", self.patches, self.scale, element)
        return replace(probe, entry=(index, index), coefficient=0.5, floor=1.0)

    def off_diagonal(
        self, entry: tuple[int, int], m: int, g: int, pauli: tuple[str, complex] | None
    ) -> list[Probe]:
        """Return the two quadratures of C_nm, where U_n = U_g U_m."""
        probes = []
        for part, unit in enumerate((1, 1j)):
            name = f"c{entry[0]}-{entry[1]}{'xy'[part]}"
            if pauli is None:
                patches = (*self.patches, ancilla_patch(self.ancilla, "XY"[part]))
                probe = Probe(name, "signal", patches, self.scale, m, g, coefficient=unit)
            else:
                letters, phase = pauli
                share = (1 + (-1) ** part * (-1 / 3) ** (len(letters) - letters.count("I"))) / 2
                scale = self.scale * share / unit
                probe = Probe(name, "signal", self._split(letters), scale, m, parity=part)
                probe = replace(probe, coefficient=complex(unit * phase))
            floor = (self.traces[g] / self.traces[0] / probe.coefficient).real
            probes.append(replace(probe, entry=entry, floor=float(floor)))
        return probes

    def _split(self, letters: str) -> tuple[Patch, ...]:
        """Return the patches, with those that a Pauli string touches cut into qubits."""
        patches: list[Patch] = []
        for patch in self.patches:
            if all(letters[k] == "I" for k in patch.qubits):
                patches.append(patch)
                continue
            patches += [
                design_patch(k, 2) if letters[k] == "I" else pauli_patch(k, letters[k])
                for k in patch.qubits
            ]
        return tuple(patches)


def _measured_classes(symmetry: Symmetry, costs: Reals) -> tuple[list[Ints], Complexes]:
    """Return the elements of each class to measure, and the projection on the sectors.

    tr[U_n U] = Σ_λ χ_λ(n) z_λ over the occupied sectors. Where those characters vanish the class
    is skipped, and where they differ from another class's by a phase, the cheaper serves both.
    """
    subgroup, occupied = symmetry.subgroup, holds_states(symmetry.benchmark)
    characters = subgroup.characters[occupied]
    weights = subgroup.projection * occupied[:, None]
    norms = np.linalg.norm(characters, axis=0)
    classes = [np.array(members) for members in symmetry.classes]
    measured: list[int] = []
    columns: list[Complexes] = []
    for c in sorted(np.flatnonzero(norms > ROUNDING), key=lambda c: (costs[classes[c]].min(), c)):
        ratios = characters[:, measured].conj().T @ characters[:, c] / norms[measured] ** 2
        misfits = np.abs(characters[:, measured] * ratios - characters[:, [c]]).sum(axis=0)
        if measured and misfits.min() < ROUNDING:
            columns[misfits.argmin()] += ratios[misfits.argmin()] * weights[:, c]
            continue
        measured.append(int(c))
        columns.append(weights[:, c].astype(np.complex128))
        if len(measured) > MAX_CLASSES:
            raise InputError(
                f"N has {len(classes)} classes, and a measurement needs a circuit for each pair; "
                f"the limit is {MAX_CLASSES} classes. Use a smaller N or the exact method."
            )
    return [classes[c] for c in measured], np.column_stack(columns)


def _cost(operation: Operation) -> float:
    """Rank elements by their gates: moving a site costs most, and a diagonal factor least."""
    unitaries, targets = operation.factored()
    cost = 4.0 * sum(site != target for site, target in enumerate(targets))
    for matrix in unitaries:
        diagonal = np.diag(matrix)
        if np.abs(matrix - np.diag(diagonal)).max() > ROUNDING:
            cost += 1 + np.count_nonzero(np.abs(diagonal - 1) > ROUNDING) / len(diagonal)
        else:
            cost += (np.abs(diagonal - diagonal[0]).max() > ROUNDING) + 0.01 * abs(diagonal[0] - 1)
    return float(cost)
