"""The spectra of every realisation, computed as stored tasks and handed on one at a time."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from xsff_qc._base import Arrays, Execution, Reals, Task, run_tasks
from xsff_qc.exact._cost import Effort, gate_count, has_one_spectrum, sector_effort
from xsff_qc.exact._sectors import (
    SectorEvolution,
    SectorHamiltonian,
    build_sectors,
    draw_parameters,
    stacked_spectra,
)
from xsff_qc.models import Ensemble, Evolution, Model, draw_couplings
from xsff_qc.symmetry import Symmetry

_STAGE = "Diagonalising"
_TASK_SECONDS = 0.1
_LARGEST_BATCH = 64


def _groups(
    parts: Sequence[SectorEvolution], costs: dict[int, Effort]
) -> list[list[SectorEvolution]]:
    """Give each large matrix a task of its own, the largest first, and let small ones share."""
    groups: list[list[SectorEvolution]] = []
    filled = _TASK_SECONDS
    for part in sorted(parts, key=lambda part: -part.size):
        if filled + costs[part.sector].seconds > _TASK_SECONDS:
            groups.append([])
            filled = 0.0
        groups[-1].append(part)
        filled += costs[part.sector].seconds
    return groups


def _drawn_spectra(
    parts: Sequence[SectorEvolution],
    model: Model,
    evolution: Evolution,
    seed: int,
    realizations: range,
) -> Arrays:
    parameters = np.array([draw_parameters(model, evolution, seed, k) for k in realizations])
    return {**stacked_spectra(parts, parameters), "realizations": np.array(realizations)}


def _rows(pieces: Sequence[Arrays], sectors: int) -> Iterator[list[Reals]]:
    """Yield the spectra, by sector, of each realisation in one batch's pieces."""
    levels: dict[int, Reals] = {}
    for piece in pieces:
        columns = np.split(piece["levels"], np.cumsum(piece["sizes"])[:-1], axis=1)
        levels.update(zip(piece["sectors"].tolist(), columns, strict=True))
    for row in range(len(pieces[0]["levels"])):
        yield [levels[s][row] if s in levels else np.empty(0) for s in range(sectors)]


def ensemble_spectra(
    model: Model, symmetry: Symmetry, evolution: Evolution, ensemble: Ensemble, execution: Execution
) -> Iterator[list[Reals]]:
    """Yield each realisation's spectra, by sector.

    Tiny matrices go in batches of realisations. A batch is always computed whole, so that neither
    its name nor its bits depend on the length of the ensemble.
    """
    parts = build_sectors(model, symmetry, evolution)
    gates = gate_count(model, evolution)
    costs = {}
    for part in parts:
        real = isinstance(part, SectorHamiltonian) and part.coefficients.dtype.kind == "f"
        costs[part.sector] = sector_effort(model, part.size, gates, real=real)
    groups = _groups(parts, costs)
    once = has_one_spectrum(model, evolution)
    scaled = evolution.kind == "hamiltonian" and len(model.terms) == 1
    fitting = int(_TASK_SECONDS / sum(cost.seconds for cost in costs.values()))
    batch = 1 if once else min(max(fitting, 1), _LARGEST_BATCH)

    def task(group: list[SectorEvolution], first: int) -> Task:
        sectors = f"s{group[0].sector}+{len(group)}"
        seconds = batch * sum(costs[part.sector].seconds for part in group)
        memory = batch * max(costs[part.sector].memory for part in group)
        if scaled:
            return Task(
                f"term-{sectors}", stacked_spectra, (group, np.ones((1, 1))), seconds, memory
            )
        arguments = (group, model, evolution, ensemble.seed, range(first, first + batch))
        key = f"{evolution.kind}-r{first}+{batch}-{sectors}"
        return Task(key, _drawn_spectra, arguments, seconds, memory)

    firsts = range(0, 1 if once else ensemble.realizations, batch)
    pieces = run_tasks(_STAGE, [task(g, first) for first in firsts for g in groups], execution)
    batches = iter(lambda: list(itertools.islice(pieces, len(groups))), [])
    rows = (row for batch_pieces in batches for row in _rows(batch_pieces, len(symmetry.benchmark)))
    if once:
        (shared,) = rows
        for realization in range(ensemble.realizations):
            factor = draw_couplings(model, ensemble.seed, realization)[0] if scaled else 1.0
            yield [np.sort(factor * spectrum) for spectrum in shared]
        return
    # Reading to the very end lets the workers shut down.
    yield from (row for index, row in enumerate(rows) if index < ensemble.realizations)
