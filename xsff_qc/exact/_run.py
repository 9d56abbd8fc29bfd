"""The exact route: from a model to its curves, infinite-time plateaus and level statistics."""

import itertools
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from xsff_qc._base import Execution
from xsff_qc.analysis import Correlators, Plateaus, in_window, to_classes
from xsff_qc.exact._columns import read_columns
from xsff_qc.exact._cost import check_cost, check_memory, gate_count, has_one_spectrum
from xsff_qc.exact._curves import heisenberg_time, sector_traces
from xsff_qc.exact._ensemble import ensemble_spectra
from xsff_qc.exact._gap_ratios import GapStatistics
from xsff_qc.exact._levels import Levels, Resolution, count_columns, distinct_levels
from xsff_qc.models import Ensemble, Evolution, Model, plateau_window
from xsff_qc.symmetry import Symmetry, gate_model, holds_states


@dataclass(frozen=True, eq=False)
class ExactData:
    """What exact spectra give.

    Attributes:
        correlators: The ensemble mean of C_nm(t).
        plateaus: The mean of Σ_E n_a(E) n_b(E), accidents included, with its columns, gap
            ratios and doubts.
        warnings: What is unclear about the degeneracies, but not enough to be a doubt.
    """

    correlators: Correlators
    plateaus: Plateaus
    diagnostics: dict[str, float]
    warnings: tuple[str, ...]


def run_exact(
    model: Model,
    symmetry: Symmetry,
    evolution: Evolution,
    ensemble: Ensemble,
    execution: Execution = Execution(),
    choose_times: Callable[[Evolution, Levels], Evolution] | None = None,
) -> ExactData:
    """Diagonalise every sector of every realisation, keeping only running sums.

    Args:
        choose_times: Gives an evolution without times some, from the first realisation's levels.
            Without it, such curves hold t = 0 alone.
    """
    subgroup, count = symmetry.subgroup, ensemble.realizations
    check_cost(model, symmetry, evolution, ensemble, execution)
    points, sectors = len(evolution.times or ()), len(subgroup.sectors)
    curves = f"Keeping curves for {sectors} sectors at {points:,} times"
    check_memory(64 * points * sectors**2, curves, "Use fewer times.")
    model = gate_model(model, evolution)
    gates = gate_count(model, evolution)
    # Copies of one spectrum add nothing to its statistics.
    independent = 1 if has_one_spectrum(model, evolution) else count
    statistics = [
        GapStatistics(int(s), not gates) for s in np.flatnonzero(holds_states(symmetry.benchmark))
    ]
    resolution = Resolution(model.rounding)
    counts: Counter[tuple[int, ...]] = Counter()

    # The cores belong to the workers, and one thread gives the same bits on every machine size.
    with threadpool_limits(1):
        spectra = ensemble_spectra(model, symmetry, evolution, ensemble, execution)
        stream = (distinct_levels(realization, gates, model.rounding) for realization in spectra)
        first = next(stream)
        timed = (
            choose_times(evolution, first) if choose_times and not evolution.times else evolution
        )
        times = np.array(timed.times or (0,), dtype=float)
        window = plateau_window(times, timed.window)
        in_window(times, window)  # refuses an empty window
        products = np.zeros((len(times), *subgroup.characters.shape), dtype=np.complex128)
        for index, levels in enumerate(itertools.chain([first], stream)):
            traces = sector_traces(levels, times)
            products += traces[:, :, None] * traces[:, None, :].conj()
            counts.update(count_columns(levels))
            if index < independent:
                resolution.add(levels)
                for sector in statistics:
                    sector.add(levels.energies[levels.multiplicities[:, sector.sector] > 0])
        values = to_classes(subgroup, products / count)

    vectors = np.array(list(counts))
    plateau = (vectors.T * list(counts.values())) @ vectors / count
    columns = read_columns(counts, count)
    findings = resolution.findings()
    plateaus = Plateaus(
        subgroup,
        symmetry.benchmark,
        plateau,
        columns=columns,
        gap_ratios=tuple(filter(None, (sector.result() for sector in statistics))),
        doubts=tuple(finding.warning for finding in findings if finding.doubtful),
    )
    return ExactData(
        correlators=Correlators(subgroup, symmetry.benchmark, times, window, values),
        plateaus=plateaus,
        diagnostics={**resolution.diagnostics(), "heisenberg_time": heisenberg_time(first)},
        warnings=tuple(finding.warning for finding in findings if not finding.doubtful),
    )
