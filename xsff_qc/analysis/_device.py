"""What a measurement showed of its device."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

LeftOut: TypeAlias = Literal["uncalibrated", "noisy", "disagrees"]


@dataclass(frozen=True)
class Copy:
    """One copy of the experiment on a chip.

    Attributes:
        qubits: Its place: the device's qubit for each of the circuits', the ancilla last.
        fidelity: The mean in the window, by its own echoes.
        weight: Its share of the result.
        deviation: How far it lies from the others, in standard deviations.
        left_out: Why it has no share, if it has none.
    """

    qubits: tuple[int, ...]
    fidelity: float | None
    weight: float
    deviation: float | None
    left_out: LeftOut | None


@dataclass(frozen=True)
class DeviceRecord:
    """The copies, the drift and the signs of coherent errors in a run with calibrations.

    Attributes:
        copies: Empty if there is only one.
        bonds: For their map, the pairs of qubits that the device couples.
        round_fidelities: The mean fidelity in the window, round by round.
        drifted: Whether those differ by more than chance.
        limited_by_drift: Whether that makes most of some plateau's systematic variance.
        scattered: Whether the copies differ by more than chance.
        untwirled: Whether the circuits went to real hardware that xsff did not have twirl them.
        off_exact: Whether the corrected plateaus differ from the exact ones of the same circuits.
    """

    copies: tuple[Copy, ...] = ()
    bonds: tuple[tuple[int, int], ...] = ()
    round_fidelities: tuple[float, ...] = ()
    drifted: bool = False
    limited_by_drift: bool = False
    scattered: bool = False
    untwirled: bool = False
    off_exact: bool = False
