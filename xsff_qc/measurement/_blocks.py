"""The groups of qubits that are prepared, measured and weighed as one."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from xsff_qc._errors import InputError
from xsff_qc._types import Complexes, Ints
from xsff_qc.circuits._encoding import Encoding, qubits_for
from xsff_qc.measurement._designs import AXES, design_probabilities, design_states


@dataclass(frozen=True, eq=False)
class Block:
    """Adjacent qubits with one random state. Qubit k is measured into bit k.

    Attributes:
        first: The lowest qubit.
        kind: ``design`` is measured in a basis that starts with its state. ``pauli`` is a qubit on
            which U_n U_m⁻¹ acts, in the ancilla-free estimator. ``bit`` is set to 0 or 1.
        weights: By (choice of state, outcome); one row serves every choice. Unused levels have 0.
        axis: The Pauli factor of a ``pauli`` block, or what an ``ancilla`` measures.
    """

    first: int
    levels: int
    kind: Literal["design", "pauli", "ancilla", "bit"]
    weights: Complexes
    axis: str = ""

    @property
    def qubits(self) -> range:
        """The qubits, least significant first."""
        return range(self.first, self.first + self.weights.shape[1].bit_length() - 1)

    def outcomes(self, shots: Ints) -> Ints:
        """Return this block's part of whole outcomes."""
        return (shots >> self.first) & (self.weights.shape[1] - 1)


def design_block(first: int, levels: int) -> Block:
    """Weigh outcome 0 with 1 and the other levels with −1/q: the paper's (−2)^(−s) for a qubit."""
    weights = np.zeros((1, 2 ** qubits_for(levels)), dtype=np.complex128)
    weights[0, :levels] = -1 / levels
    weights[0, 0] = 1
    return Block(first, levels, "design", weights)


def pauli_block(qubit: int, factor: str) -> Block:
    """Weigh a qubit, prepared with eigenvalue a of P, on which U_n U_m⁻¹ has the factor Q.

    If P = Q the weight of the eigenvalue b of P is 3(a + b)/4. Otherwise PQ = σT, and that of the
    eigenvalue b of T is 3σab/4. Outcome 0 stands for b = a.
    """
    weights = np.empty((6, 2), dtype=np.complex128)
    for choice in range(6):
        turn = (AXES.index(factor) - choice // 2) % 3
        sigma = 1j if turn == 1 else -1j
        weights[choice] = [0.75 * sigma, -0.75 * sigma] if turn else [1.5 * (-1) ** choice, 0]
    return Block(qubit, 2, "pauli", weights, factor)


def ancilla_block(qubit: int, axis: str) -> Block:
    """Weigh the ancilla with its eigenvalue of X or Y."""
    return Block(qubit, 2, "ancilla", np.array([[1, -1]], dtype=np.complex128), axis)


def bit_block(qubit: int) -> Block:
    """Prepare a qubit in 0 or 1, to count its readout errors."""
    return Block(qubit, 2, "bit", np.ones((1, 2), dtype=np.complex128))


def twirl_blocks(encoding: Encoding, twirl: int | None) -> list[Block]:
    """Cut the qubits into blocks of ``twirl``, or by site. Sites with unused levels stay whole."""
    blocks: list[Block] = []
    free: list[int] = []

    def flush() -> None:
        for start in range(0, len(free), twirl or 1):
            blocks.append(design_block(free[start], 2 ** len(free[start:][:twirl])))
        free.clear()

    for register in encoding.registers:
        if twirl is not None and register.full:
            free.extend(register.qubits)
            continue
        width = len(register.qubits)
        if twirl is not None and not width <= twirl < 2 * width:
            raise InputError(
                f"measurement.twirl = {twirl} does not fit a site of {register.levels} levels on "
                f"{width} qubits: a random unitary on other qubits than those would mix its "
                "unused levels in. Remove measurement.twirl, which twirls each site."
            )
        flush()
        blocks.append(design_block(register.qubits[0], register.levels))
    flush()
    return blocks


def draw_choices(block: Block, count: int, rng: np.random.Generator) -> Ints:
    """Return the choice of state in each of ``count`` settings."""
    if block.kind == "ancilla":
        return np.zeros(count, dtype=np.int64)
    if block.kind == "bit":
        # Both values occur, however few the settings.
        return (np.arange(count) + rng.integers(2)) % 2
    bounds = np.cumsum(design_probabilities(block.levels))[:-1]
    return np.searchsorted(bounds, rng.random(count), side="right")


def prepared_states(block: Block, choices: Ints) -> Complexes:
    """Return the state that each setting starts from."""
    if block.kind == "bit":
        return np.eye(2, dtype=np.complex128)[choices]
    return design_states(block.levels, choices)


def measured_states(block: Block, choices: Ints) -> Complexes:
    """Return the state that outcome 0 stands for in each setting."""
    if block.kind == "pauli":
        axes, factor = choices // 2, AXES.index(block.axis)
        choices = 2 * np.where(axes == factor, axes, 3 - axes - factor) + choices % 2
    return design_states(block.levels, choices)
