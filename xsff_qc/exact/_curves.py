"""The times of the exact curves, and the ensemble mean of C_nm(t) on them."""

import numpy as np

from xsff_qc._types import Complexes, Reals
from xsff_qc.analysis._average import in_window
from xsff_qc.exact._cost import check_memory
from xsff_qc.exact._levels import Levels
from xsff_qc.models._evolution import Evolution, plateau_window
from xsff_qc.symmetry._subgroup import Subgroup

_MOST_TIMES = 400
_FEWEST_TIMES = 16
_CURVE_VALUES = 2**20
_PHASES_AT_ONCE = 2**17
_WINDOW = (4, 8)  # in Heisenberg times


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


def choose_times(evolution: Evolution, levels: Levels) -> tuple[Reals, tuple[float, float]]:
    """Return the times and the plateau window, filling in those that are not given."""
    window = evolution.window
    if evolution.times is not None:
        times = np.array(evolution.times, dtype=float)
        window = plateau_window(times, window)
    else:
        sectors = levels.multiplicities.shape[1]
        half = int(np.clip(_CURVE_VALUES // sectors**2, _FEWEST_TIMES, _MOST_TIMES)) // 2
        steps = evolution.kind != "hamiltonian"
        first = 1.0 if steps else 0.5 / (np.ptp(levels.energies) or levels.scale)
        start, stop = window or np.multiply(_WINDOW, max(heisenberg_time(levels), 2 * first))
        early = np.geomspace(first, start, half, endpoint=False) if start > first else np.empty(0)
        times = np.concatenate([early, np.linspace(start, stop, half)])
        times = np.unique(np.rint(times) if steps else times)
        window = window or (float(times[times.searchsorted(start - steps / 2)]), float(times[-1]))
    in_window(times, window)  # refuses an empty window
    return times, window


def check_curves(times: int, subgroup: Subgroup) -> None:
    """Refuse curves that would not fit in memory."""
    sectors = len(subgroup.sectors)
    what = f"Keeping curves for {sectors} sectors at {times:,} times"
    check_memory(64 * times * sectors**2, what, "Use fewer times.")


def sector_traces(levels: Levels, times: Reals) -> Complexes:
    """Return z_λ(t) = Σ_E n_λ(E) exp(−iEt), by (time, sector)."""
    counts = levels.multiplicities.astype(float)
    traces = np.empty((len(times), counts.shape[1]), dtype=np.complex128)
    rows = max(1, _PHASES_AT_ONCE // len(counts))
    for start in range(0, len(times), rows):
        angles = np.outer(times[start : start + rows], levels.energies)
        traces[start : start + rows] = np.cos(angles) @ counts - 1j * (np.sin(angles) @ counts)
    return traces
