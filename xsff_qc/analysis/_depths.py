"""From the correlators of random circuits to K_ab by depth, and to the Gram matrix."""

import numpy as np

from xsff_qc._base import Reals
from xsff_qc.analysis._correlators import Correlators, Curves, to_sectors
from xsff_qc.analysis._plateaus import Plateaus

_NO_BOUND = (
    "The circuits are too large to simulate, so nothing bounds the bias from too few layers, "
    "which would invent symmetry. Use fewer sites."
)


def measure_gram(correlators: Correlators, inside: np.ndarray) -> tuple[Curves, Plateaus]:
    """Return K_ab at each depth, and its mean over the depths ``inside`` the window.

    Every setting has a circuit of its own, so the settings are the independent units.
    """
    subgroup, bias = correlators.subgroup, correlators.depth_bias
    values = to_sectors(subgroup, correlators.values)
    noise, shifts = (
        np.zeros((0, *values.shape)) if part is None else to_sectors(subgroup, part)
        for part in (correlators.noise, correlators.shifts)
    )
    errors = np.concatenate([noise / np.sqrt(max(len(noise), 1)), shifts])
    sizes = subgroup.dimensions

    def stderr(parts: Reals) -> Reals | None:
        return np.linalg.norm(parts, axis=0) if len(parts) else None

    curves = Curves(
        correlators.times,
        values,
        correlators.window,
        stderr(errors),
        trace_stderr=stderr(errors @ sizes @ sizes),
    )
    # The verdict allows for entries that are too high. One that is too low gets a wider error.
    excess = 0 * values[0] if bias is None else bias[inside].mean(axis=0)
    variance = (errors[:, inside].mean(axis=1) ** 2).sum(axis=0) + excess.clip(max=0) ** 2
    return curves, Plateaus(
        subgroup,
        correlators.benchmark,
        None,
        gram=values[inside].mean(axis=0),
        gram_stderr=np.sqrt(variance),
        gram_bias=None if bias is None else excess.clip(0),
        gram_degrees_of_freedom=correlators.degrees_of_freedom,
        doubts=(_NO_BOUND,) if bias is None else (),
        device=correlators.device,
    )
