"""The groups of qubits that are prepared, measured and weighed as one."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from xsff_qc._base import Complexes, InputError, Ints
from xsff_qc.circuits import Encoding, qubits_for
from xsff_qc.measurement._random_states import AXES, design_probabilities, design_states


@dataclass(frozen=True, eq=False)
class Patch:
    """Adjacent qubits with one random state. Qubit k is measured into bit k.

    Attributes:
        first: The lowest qubit.
        kind: ``design`` is measured in a basis that starts with its state. ``pauli`` is a qubit on
            which U_n U_m⁻¹ acts, in the ancilla-free estimator. ``bit`` is set to 0 or 1.
        weights: By (choice of state, outcome); one row serves every choice. Unused levels have 0.
        axis: The Pauli factor of a ``pauli`` patch, or what an ``ancilla`` measures.
    """

    first: int
    dimension: int
    kind: Literal["design", "pauli", "ancilla", "bit"]
    weights: Complexes
    axis: str = ""

    @property
    def qubits(self) -> range:
        """The qubits, least significant first."""
        return range(self.first, self.first + self.weights.shape[1].bit_length() - 1)

    def outcomes(self, shots: Ints) -> Ints:
        """Return this patch's part of whole outcomes."""
        return (shots >> self.first) & (self.weights.shape[1] - 1)


def design_patch(first: int, dimension: int) -> Patch:
    """Weigh outcome 0 with 1 and the other levels with −1/q: the paper's (−2)^(−s) for a qubit."""
    weights = np.zeros((1, 2 ** qubits_for(dimension)), dtype=np.complex128)
    weights[0, :dimension] = -1 / dimension
    weights[0, 0] = 1
    return Patch(first, dimension, "design", weights)


def pauli_patch(qubit: int, factor: str) -> Patch:
    """Weigh a qubit, prepared with eigenvalue a of P, on which U_n U_m⁻¹ has the factor Q.

    If P = Q the weight of the eigenvalue b of P is 3(a + b)/4. Otherwise PQ = σT, and that of the
    eigenvalue b of T is 3σab/4. Outcome 0 stands for b = a.
    """
    weights = np.empty((6, 2), dtype=np.complex128)
    for choice in range(6):
        turn = (AXES.index(factor) - choice // 2) % 3
        sigma = 1j if turn == 1 else -1j
        weights[choice] = [0.75 * sigma, -0.75 * sigma] if turn else [1.5 * (-1) ** choice, 0]
    return Patch(qubit, 2, "pauli", weights, factor)


def ancilla_patch(qubit: int, axis: str) -> Patch:
    """Weigh the ancilla with its eigenvalue of X or Y."""
    return Patch(qubit, 2, "ancilla", np.array([[1, -1]], dtype=np.complex128), axis)


def bit_patch(qubit: int) -> Patch:
    """Prepare a qubit in 0 or 1, to count its readout errors."""
    return Patch(qubit, 2, "bit", np.ones((1, 2), dtype=np.complex128))


def twirl_patches(encoding: Encoding, twirl: int | None) -> list[Patch]:
    """Cut the qubits into patches of ``twirl``, or by site. Sites with unused levels stay whole."""
    patches: list[Patch] = []
    free: list[int] = []

    def flush() -> None:
        for start in range(0, len(free), twirl or 1):
            patches.append(design_patch(free[start], 2 ** len(free[start:][:twirl])))
        free.clear()

    for register in encoding.registers:
        if twirl is not None and register.full:
            free.extend(register.qubits)
            continue
        width = len(register.qubits)
        if twirl is not None and not width <= twirl < 2 * width:
            raise InputError(
                f"measurement.twirl = {twirl} does not fit a site of {register.dimension} levels "
                f"on {width} qubits: a random unitary on other qubits than those would mix its "
                "unused levels in. Remove measurement.twirl, which twirls each site."
            )
        flush()
        patches.append(design_patch(register.qubits[0], register.dimension))
    flush()
    return patches


def draw_choices(patch: Patch, count: int, rng: np.random.Generator) -> Ints:
    """Return the choice of state in each of ``count`` settings."""
    if patch.kind == "ancilla":
        return np.zeros(count, dtype=np.int64)
    if patch.kind == "bit":
        # Both values occur, however few the settings. The first bit also varies against the last,
        # so that bits read in reverse order show.
        rows = np.arange(count)
        return (rows + rows // 2 * (patch.first == 0) + rng.integers(2)) % 2
    bounds = np.cumsum(design_probabilities(patch.dimension))[:-1]
    return np.searchsorted(bounds, rng.random(count), side="right")


def prepared_states(patch: Patch, choices: Ints) -> Complexes:
    """Return the state that each setting starts from."""
    if patch.kind == "bit":
        return np.eye(2, dtype=np.complex128)[choices]
    return design_states(patch.dimension, choices)


def measured_states(patch: Patch, choices: Ints) -> Complexes:
    """Return the state that outcome 0 stands for in each setting."""
    if patch.kind == "pauli":
        axes, factor = choices // 2, AXES.index(patch.axis)
        choices = 2 * np.where(axes == factor, axes, 3 - axes - factor) + choices % 2
    return design_states(patch.dimension, choices)
