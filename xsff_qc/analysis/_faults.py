"""Faults of a device that more shots do not cure, and what does."""

from dataclasses import replace

import numpy as np

from xsff_qc._base import COARSE_ROUNDING
from xsff_qc.analysis._derive import distances
from xsff_qc.analysis._device import DeviceRecord
from xsff_qc.analysis._plateaus import Plateaus

# The chance that sound data are said to be off. Without twirling that is likely beforehand, and the
# remedy is free.
_FALSE_ALARM, _FALSE_ALARM_UNTWIRLED = 1e-3, 0.05

_TWIRL = (
    "Set measurement.gate_twirling = true or, for your own Sampler or an export, turn on the "
    "provider's twirling."
)


def set_against_exact(measured: Plateaus, baseline: Plateaus) -> DeviceRecord | None:
    """Return the device's record, saying whether any K_ab or distance is off its exact value."""
    from scipy.special import stdtr

    if (device := measured.device) is None:
        return None
    gap = np.asarray(measured.plateau) - np.asarray(baseline.plateau)
    errors = np.array([measured.stderr, measured.distance_stderr]).clip(COARSE_ROUNDING)
    sigmas = (np.abs([gap, distances(gap)]) / errors).max()
    chance = 2 * gap.size * stdtr(measured.degrees_of_freedom or np.inf, -sigmas)
    limit = _FALSE_ALARM_UNTWIRLED if device.untwirled else _FALSE_ALARM
    return replace(device, off_exact=bool(chance < limit))


def coherent_errors(device: DeviceRecord | None) -> str | None:
    """Name the cause and its remedy, if the circuits that ran were plainly not the model's."""
    if device is None or not (device.scattered or device.off_exact):
        return None
    sign = "differ from the exact ones" if device.off_exact else "differ from copy to copy"
    lead = f"After the noise correction the values {sign}, which more shots would not cure."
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
    if device and device.limited_by_drift and not samples_help:
        lines.append(
            "The device drifted faster than the echoes could follow, which makes most of the noise "
            "correction's error. Repeat when it is steady, with all jobs sent at once."
        )
    if device and device.untwirled:
        lines.append(
            "xsff did not have these circuits twirled. If nothing else did, coherent errors may be "
            f"the cause, and more shots do not remove those. {_TWIRL}"
        )
    return lines
