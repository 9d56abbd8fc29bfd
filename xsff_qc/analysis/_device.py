"""What a measurement showed of its device, and the advice that follows from that."""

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
        scattered: Whether the copies do.
        untwirled: Whether the circuits went to real hardware that xsff did not have twirl them.
        off_exact: Whether the corrected plateaus differ from the exact ones of the same circuits.
    """

    copies: tuple[Copy, ...] = ()
    bonds: tuple[tuple[int, int], ...] = ()
    round_fidelities: tuple[float, ...] = ()
    drifted: bool = False
    scattered: bool = False
    untwirled: bool = False
    off_exact: bool = False


_TWIRL = (
    "Set measurement.gate_twirling = true or, for your own Sampler or an export, turn on the "
    "provider's twirling."
)


def coherent_errors(device: DeviceRecord | None) -> str | None:
    """Name the cause and its remedy, if the circuits that ran were plainly not the model's."""
    if device is None or not (device.scattered or device.off_exact):
        return None
    sign = "differ from the exact ones" if device.off_exact else "differ from copy to copy"
    lead = f"More shots would not settle this: after the noise correction, the values {sign}."
    if device.untwirled:
        return (
            f"{lead} The likely cause is coherent errors, such as a detuning, which the echoes "
            f"miss. Twirling turns them into noise that is corrected. {_TWIRL}"
        )
    return (
        f"{lead} The likely cause is coherent errors, or noise that is far from even. If the "
        "circuits were not twirled, twirl them. Otherwise try measurement.dynamical_decoupling = "
        "true, shallower circuits or another device."
    )


def before_more_samples(device: DeviceRecord | None, *, samples_help: bool) -> list[str]:
    """Return what about the device may stand in the way of a verdict."""
    lines = []
    if device and device.drifted and not samples_help:
        lines.append(
            "The device drifted between the rounds of echoes, which adds to the noise correction's "
            "error. Repeat when it is steady, with all jobs sent at once."
        )
    if device and device.untwirled:
        lines.append(
            "xsff did not have these circuits twirled. If nothing else did, coherent errors may be "
            f"the cause, and more shots do not remove those. {_TWIRL}"
        )
    return lines
