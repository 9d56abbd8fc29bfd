"""The numbers of a plan: the circuits, the protocol as written, and the recommendation."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from xsff_qc.protocol import Protocol

if TYPE_CHECKING:
    from xsff_qc.planning._circuit_cost import Bill


@dataclass(frozen=True)
class Moment:
    """The largest circuit at one time.

    Attributes:
        depth: Layers of two-qubit gates.
        fidelity: The lowest process fidelity of any circuit, before readout errors.
        bias: The largest gap between a K_ab and its infinite-time plateau, over √(R_a R_b).
            None if the model is too large to diagonalise.
    """

    steps: int
    two_qubit_gates: int
    depth: int
    fidelity: float
    bias: float | None


@dataclass(frozen=True)
class Prediction:
    """What a protocol would give and take.

    Attributes:
        window: In steps.
        times: How many lie in the window.
        copies: How many share the settings on the chip.
        fidelity: The mean in the window.
        bias: As in ``Moment``, for the window's mean.
        stderr: The error bar of each K_ab.
        error: The largest of them, over √(R_a R_b).
        correction_error: The largest systematic error of the noise correction, likewise.
        significance: Of the weakest degeneracy, or of the smallest that would have to be excluded.
        chance: That every question is settled.
    """

    window: tuple[int, int]
    times: int
    realizations: int
    settings: int
    shots: int
    copies: int
    fidelity: float
    bias: float
    stderr: list[list[float]]
    error: float
    correction_error: float
    significance: float
    chance: float
    cost: "Bill"


@dataclass(frozen=True)
class PlanNumbers:
    """The numbers behind a plan. Those that could not be worked out are empty.

    Attributes:
        layout: The device's qubit for each of one copy's, the ancilla last.
        changes: ``table.key=value`` for each setting that the recommendation changes.
        random: Whether the circuits are random. Steps are then layers, and biases and errors are
            those of the Gram matrix's entries themselves.
    """

    title: str
    backend: str | None
    significance: float
    sectors: tuple[str, ...]
    layout: tuple[int, ...] = ()
    times: tuple[Moment, ...] = ()
    as_written: Prediction | None = None
    recommended: Prediction | None = None
    changes: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    random: bool = False


class Recommendation(NamedTuple):
    """A plan's summary, the protocol to run if a verdict is within reach, and their numbers."""

    summary: str
    recommended: Protocol | None
    numbers: PlanNumbers
