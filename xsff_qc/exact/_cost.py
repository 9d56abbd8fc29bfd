"""The memory and time of exact diagonalisation, estimated before any matrix is built."""

import os
from typing import NamedTuple

import numpy as np
import psutil

from xsff_qc._base import Execution, InputError
from xsff_qc.models import (
    Ensemble,
    Evolution,
    Model,
    fixed_value,
    fused_gates,
    space_dimension,
    step_gates,
)
from xsff_qc.symmetry import Symmetry, acts_monomially, holds_states, monomial_frame

MAX_DAYS = 30
"""The longest estimated run that is started without a cluster."""

MAX_REALIZATIONS = 1_000_000

_SECONDS_PER_CUBE = 2e-10  # eigenvalues of a block, between the real and the complex case


class Effort(NamedTuple):
    """Seconds on one core, and peak bytes."""

    seconds: float
    memory: int


def gate_count(model: Model, evolution: Evolution) -> int:
    """Return the gates of one step; a Hamiltonian has none."""
    if model.period is not None:
        return len(model.period.gates)
    return 0 if evolution.kind == "hamiltonian" else len(step_gates(model, evolution, 0, 0))


def sector_effort(model: Model, size: int, gates: int, *, real: bool = False) -> Effort:
    """Return the cost of one matrix's spectrum in one realisation."""
    if model.period is not None:
        entries = len(fused_gates(model.period)) * size * 2**model.period.sites
        seconds = 1e-5 * gates + 5 * _SECONDS_PER_CUBE * size**3 + 1e-8 * entries
        return Effort(2e-4 + seconds, 42 * size**2 + 2**9 * 2**model.period.sites)
    if not gates:
        return Effort(5e-5 + _SECONDS_PER_CUBE * (size + 40) ** 3, (9 if real else 18) * size**2)
    return Effort(2e-4 + 5 * _SECONDS_PER_CUBE * size**3 + 2e-8 * gates * size**2, 42 * size**2)


def has_one_spectrum(model: Model, evolution: Evolution) -> bool:
    """Return whether all realisations share one spectrum, up to a factor."""
    if model.period is not None and not model.period.parameters:
        return True
    if evolution.kind == "floquet":
        return evolution.angles is not None and fixed_value(evolution.angles) is not None
    if evolution.kind == "hamiltonian" and len(model.terms) == 1:
        return True
    return all(fixed_value(term.coupling) is not None for term in model.terms)


def check_memory(needed: float, what: str, advice: str) -> None:
    """Refuse what would not fit in this machine's memory."""
    if needed > (total := psutil.virtual_memory().total):
        raise InputError(
            f"{what} needs about {needed / 2**30:,.1f} GiB of memory, and this machine has "
            f"{total / 2**30:,.1f} GiB. {advice}"
        )


def check_cost(
    model: Model,
    symmetry: Symmetry,
    evolution: Evolution,
    ensemble: Ensemble,
    execution: Execution = Execution(),
) -> Effort:
    """Return the cost of a whole run, and refuse one that cannot fit or finish."""
    if not model.terms and model.period is None:
        raise InputError("The model has no terms. Give it at least one.")
    if not 1 <= ensemble.realizations <= MAX_REALIZATIONS:
        raise InputError(
            f"ensemble.realizations is {ensemble.realizations:,}; it must be from 1 to "
            f"{MAX_REALIZATIONS:,}."
        )
    sizes = [int(size) for size in symmetry.benchmark[holds_states(symmetry.benchmark)]]
    gates = gate_count(model, evolution)
    costs = [sector_effort(model, size, gates, real=True) for size in sizes]
    repeats = 1 if has_one_spectrum(model, evolution) else ensemble.realizations
    seconds = repeats * sum(cost.seconds for cost in costs)

    dense_terms = 0
    building = 0
    if not acts_monomially(symmetry if model.period else monomial_frame(model, symmetry)[1]):
        dense_terms = len(model.terms)
        building = 96 * space_dimension(model.space) * max(sizes)
    elif gates and any(generator.moves_sites for generator in model.generators):
        dense_terms = len({term.family for term in model.terms})
    building += 32 * dense_terms * int(np.square(sizes).sum())
    memory = building + max(cost.memory for cost in costs)

    elsewhere = execution.scheduler is not None or execution.stored_only
    check_memory(
        building if elsewhere else memory,
        f"Diagonalising sectors of up to {max(sizes):,} states",
        "Use fewer sites, or declare more of the symmetry that you know.",
    )
    cores = min(execution.workers or os.cpu_count() or 1, repeats * len(sizes))
    if not elsewhere and (days := seconds / cores / 86400) > MAX_DAYS:
        raise InputError(
            f"Diagonalising {repeats:,} realisations with sectors of up to {max(sizes):,} states "
            f"would take about {days:,.0f} days here; the limit is {MAX_DAYS}. Use fewer sites or "
            "realisations, or a cluster with --scheduler."
        )
    return Effort(seconds, memory)
