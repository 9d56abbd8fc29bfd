"""The correlators C_nm(t), which both routes produce, and the xSFF K_ab(t) that they give."""

from dataclasses import dataclass

import numpy as np

from xsff_qc._base import Complexes, Reals
from xsff_qc.analysis._device import DeviceRecord
from xsff_qc.symmetry import Subgroup


@dataclass(frozen=True, eq=False)
class Correlators:
    """C_nm(t) = ⟨tr[U_n U(t)] tr[U_m U(t)]*⟩, with n and m running over the classes of N.

    Each array ends in the axes (time, n, m) and is Hermitian in (n, m).

    Attributes:
        benchmark: R_λ = tr P_λ / d_λ.
        window: The first and last time of the plateau window.
        values: The ensemble mean.
        realizations: For sampled data, the estimate from each disorder realisation.
        noise: For sampled data, zero-mean replicas of the error that the random settings and shots
            leave in ``values``. Their mean square is that error's variance.
        shifts: Errors common to all realisations, such as those of a noise correction. Each is an
            independent shift of ``values`` by one standard deviation.
        sampled_shifts: How many of those, from the first on, more samples reduce.
        device: For a run with calibrations, its copies and its drift.
        random: Whether the times are depths of random circuits, so that K_ab tends to B Bᵀ.
        depth_bias: For those, a bound on how far each K_ab lies above that limit, by (time, a, b).
            It is negative where K_ab lies below.
        degrees_of_freedom: For those, of the variance in ``noise``. Heavy tails make them few.
    """

    subgroup: Subgroup
    benchmark: Reals
    times: Reals
    window: tuple[float, float]
    values: Complexes
    realizations: Complexes | None = None
    noise: Complexes | None = None
    shifts: Complexes | None = None
    random: bool = False
    depth_bias: Reals | None = None
    degrees_of_freedom: float | None = None
    sampled_shifts: int = 0
    device: DeviceRecord | None = None


@dataclass(frozen=True, eq=False)
class Curves:
    """K_ab(t) by (time, a, b), with its plateau window and, for sampled data, its error.

    Attributes:
        trace_stderr: For random circuits, the error of ⟨|tr U|²⟩ = Σ d_a d_b K_ab at each depth.
    """

    times: Reals
    values: Reals
    window: tuple[float, float]
    stderr: Reals | None = None
    trace_stderr: Reals | None = None


def to_sectors(subgroup: Subgroup, correlators: Complexes) -> Reals:
    """Return K_ab = Re Σ_nm χ_a(n)* χ_b(m) C_nm / |N|² over the last two axes."""
    weights = subgroup.projection
    return np.asarray((weights @ correlators @ weights.conj().T).real)


def to_classes(subgroup: Subgroup, products: Complexes | Reals) -> Complexes:
    """Return C_nm = Σ_ab χ_a(n) χ_b(m)* ⟨z_a z_b*⟩ over the last two axes."""
    return np.asarray(subgroup.characters.T @ products @ subgroup.characters.conj())
