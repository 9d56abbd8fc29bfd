"""The times and the plateau window, where a protocol leaves them open.

A late time costs nothing in a simulation, so only a device's window is a compromise.
"""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from xsff_qc._base import ROUNDING, InputError, Ints, stream
from xsff_qc.analysis import in_window
from xsff_qc.exact import Levels, heisenberg_time, sector_spectra
from xsff_qc.models import Evolution
from xsff_qc.protocol import Protocol
from xsff_qc.symmetry import Symmetry

if TYPE_CHECKING:
    from xsff_qc.planning._planner import PlateauPlanner

_MOST_TIMES = 400
_FEWEST_TIMES = 16
_CURVE_VALUES = 2**20
_WINDOW = (4, 8)  # in Heisenberg times
# Realisations × times that bring a plateau's own fluctuation down to 3% of its height.
_CELLS = 1000
_MAX_TIMES = 340
_MAX_DIMENSION_FOR_TIMES = 4096
_WINDOW_DEPTHS = 4  # of a window of random circuits that is given without times


def exact_window(evolution: Evolution, levels: Levels) -> Evolution:
    """Return a dense grid of times, with a window a few Heisenberg times on."""
    sectors = levels.multiplicities.shape[1]
    half = int(np.clip(_CURVE_VALUES // sectors**2, _FEWEST_TIMES, _MOST_TIMES)) // 2
    steps = evolution.kind != "hamiltonian"
    first = 1.0 if steps else 0.5 / (np.ptp(levels.energies) or levels.scale)
    start, stop = evolution.window or np.multiply(_WINDOW, max(heisenberg_time(levels), 2 * first))
    early = np.geomspace(first, start, half, endpoint=False) if start > first else np.empty(0)
    times = np.concatenate([early, np.linspace(start, stop, half)])
    times = np.unique(np.rint(times) if steps else times)
    window = evolution.window or (times[times.searchsorted(start - steps / 2)], times[-1])
    return _with_times(evolution, times, *window)


def noiseless_window(protocol: Protocol, symmetry: Symmetry) -> Evolution:
    """Return a few early times for the figure, and scattered ones far past the Heisenberg time."""
    evolution, seed = protocol.evolution, protocol.ensemble.seed
    if evolution.window:
        start, stop = (round(time) for time in evolution.window)
    elif symmetry.dimension > _MAX_DIMENSION_FOR_TIMES:
        raise InputError(
            f"The model has {symmetry.dimension:,} states. Randomized measurements need about that "
            "many squared shots, so choose fewer sites, or use --method exact."
        )
    else:
        spectra = sector_spectra(protocol.model, symmetry, evolution, seed, 0)
        gaps = np.diff(np.sort(np.concatenate(spectra)))
        gaps = gaps[gaps > ROUNDING]
        # The levels of all sectors are pooled, since cross plateaus must dephase too.
        dephasing_time = 2 * np.pi / np.median(gaps) if len(gaps) else 1
        # Levels of different sectors do not repel, so the closest pairs take far longer.
        start = int(np.ceil(4 * dephasing_time))
        stop = 50 * start
    count = int(np.clip(_CELLS // protocol.ensemble.realizations, 2, _MAX_TIMES))
    span = stop - start + 1
    late = start + stream(seed, "times").choice(span, min(count, span), replace=False)
    early = np.geomspace(1, max(start, 1), 6, endpoint=False).astype(int)
    return _with_times(evolution, np.union1d(early, late), start, stop)


def device_window(planner: "PlateauPlanner") -> Evolution:
    """Return the window of the cheapest verdict or, failing that, the earliest settled one."""
    if choice := planner.cheapest(0):
        steps = choice.steps
    elif lost := planner.lost_signal():
        raise InputError(lost)
    else:
        steps = planner.settled.steps[planner.settled.steps <= planner.horizon]
    early = np.geomspace(1, steps[0], 4, endpoint=False).astype(int)
    return _with_times(planner.protocol.evolution, np.union1d(early, steps), steps[0], steps[-1])


def with_depths(evolution: Evolution) -> Evolution:
    """Complete the times from the window, with a few more for the figure, or the other way."""
    if evolution.times is not None:
        return replace(evolution, window=evolution.window or (evolution.times[-1],) * 2)
    assert evolution.window is not None
    first, last = math.ceil(evolution.window[0]), math.floor(evolution.window[1])
    if first > last:
        raise InputError("evolution.window holds no whole number of layers. Widen it.")
    others = (1, first // 4 or 1, first // 2) if first > 3 else (1, 2, 3)
    depths = np.unique([*others, *np.linspace(first, last, _WINDOW_DEPTHS).round()])
    return replace(evolution, times=tuple(depths.astype(float).tolist()))


def window_steps(evolution: Evolution) -> tuple[Ints, float]:
    """Return the steps in the window, and the share of the settings that they get."""
    # Imported here, since exact runs need this module and no Qiskit.
    from xsff_qc.measurement import figure_share, steps_and_window

    steps, window = steps_and_window(evolution)
    inside = in_window(steps.astype(float), window)
    return steps[inside], 1 - figure_share(inside, evolution)


def window_settings(protocol: Protocol) -> float:
    """Return the settings in the window, over all realisations."""
    each = (protocol.measurement.settings or 1) * window_steps(protocol.evolution)[1]
    return each * protocol.ensemble.realizations


def _with_times(evolution: Evolution, times: np.ndarray, first: float, last: float) -> Evolution:
    window = float(first), float(last)
    return replace(evolution, times=tuple(times.astype(float).tolist()), window=window)
