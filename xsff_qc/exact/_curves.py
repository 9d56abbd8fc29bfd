"""The traces z_λ(t) that a spectrum gives, and its Heisenberg time."""

import numpy as np

from xsff_qc._base import Complexes, Reals
from xsff_qc.exact._levels import Levels

_PHASES_AT_ONCE = 2**17


def heisenberg_time(levels: Levels) -> float:
    """Return 2π times the density of distinct levels mid-spectrum, in the densest sector."""
    densities = []
    for held in levels.multiplicities.T:
        energies = levels.energies[held > 0]
        middle = energies[len(energies) // 4 : len(energies) - len(energies) // 4]
        if len(middle) > 1:
            densities.append((len(middle) - 1) / np.ptp(middle))
    pooled = len(levels.gaps) / levels.gaps.sum() if len(levels.gaps) else 1 / levels.scale
    return float(2 * np.pi * max(densities, default=pooled))


def sector_traces(levels: Levels, times: Reals) -> Complexes:
    """Return z_λ(t) = Σ_E n_λ(E) exp(−iEt), by (time, sector)."""
    counts = levels.multiplicities.astype(float)
    traces = np.empty((len(times), counts.shape[1]), dtype=np.complex128)
    rows = max(1, _PHASES_AT_ONCE // len(counts))
    for start in range(0, len(times), rows):
        angles = np.outer(times[start : start + rows], levels.energies)
        traces[start : start + rows] = np.cos(angles) @ counts - 1j * (np.sin(angles) @ counts)
    return traces
