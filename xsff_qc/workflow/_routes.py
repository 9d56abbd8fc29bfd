"""The two routes from a checked protocol to a result."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, get_args

import numpy as np

from xsff_qc._base import Execution
from xsff_qc.analysis import (
    Answer,
    Plateaus,
    QuestionKind,
    confidence,
    derive_constraints,
    measure_plateaus,
    with_known_bias,
)
from xsff_qc.exact import ExactData, run_exact
from xsff_qc.models import Ensemble, Evolution
from xsff_qc.planning import exact_window
from xsff_qc.verdict import Result, conclude
from xsff_qc.workflow._setup import Setup

if TYPE_CHECKING:
    from xsff_qc.circuits import Shots
    from xsff_qc.measurement import Schedule

_NOTABLE_BIAS = 0.1  # of the plateau height
_MAX_SIMULATED_DIMENSION = 4096

_NO_BASELINE = (
    "The circuits are too large to simulate, so there is no baseline, and the window's bias is "
    "judged from its flatness alone."
)
_LOST_IN_CIRCUIT = (
    "The Hamiltonian has degeneracies that its circuit lacks: a circuit keeps only what each term "
    "keeps. Put terms that are symmetric only in sum into one term. For an anti-unitary symmetry, "
    "set evolution.order = 2."
)


def exact_data(setup: Setup, execution: Execution) -> ExactData:
    """Return the exact correlators and infinite-time plateaus."""
    protocol = setup.protocol
    return run_exact(
        protocol.model,
        setup.symmetry,
        protocol.evolution,
        protocol.ensemble,
        execution,
        exact_window,
    )


def baseline_data(setup: Setup, execution: Execution) -> ExactData | None:
    """Return the exact data beside a measurement, unless the circuits are too large for it."""
    return (
        exact_data(setup, execution)
        if setup.symmetry.dimension <= _MAX_SIMULATED_DIMENSION
        else None
    )


def exact_result(setup: Setup, exact: ExactData) -> Result:
    """Return the verdict on exact spectra."""
    result = conclude(
        replace(exact.plateaus, time_reversal=setup.time_reversal),
        setup.protocol.search,
        gap_ratios=exact.gap_ratios,
        doubts=exact.doubts,
    )
    lost = (_LOST_IN_CIRCUIT,) if _circuit_loses_degeneracy(setup, exact.plateaus) else ()
    others = (warning for warning in exact.warnings if warning not in exact.doubts)
    return replace(
        result,
        curves=measure_plateaus(exact.correlators)[0],
        warnings=(*result.warnings, *setup.request.model.notes, *others, *lost),
        diagnostics=exact.diagnostics,
    )


def sampled_result(
    setup: Setup, schedule: Schedule, shots: Mapping[str, Shots], exact: ExactData | None
) -> Result:
    """Return the verdict on shots. The exact data only bound the window's bias."""
    from xsff_qc.measurement import estimate

    estimated = estimate(schedule, shots)
    curves, plateaus = measure_plateaus(estimated.correlators)
    plateaus = replace(plateaus, time_reversal=setup.time_reversal)
    warnings = [*setup.request.model.notes, *estimated.warnings]
    baseline_curves = baseline = raw_curves = raw = None
    doubts: tuple[str, ...] = ()
    if estimated.uncorrected is not None:
        raw_curves, raw = measure_plateaus(estimated.uncorrected)
    if exact is None:
        warnings.append(_NO_BASELINE)
    else:
        # A partial set of shots may lack some times, and the baseline must lack the same.
        kept = np.isin(exact.correlators.times, curves.times)
        same_times = replace(
            exact.correlators, times=curves.times, values=exact.correlators.values[kept]
        )
        baseline_curves, baseline = measure_plateaus(same_times)
        plateaus = with_known_bias(plateaus, baseline, exact.plateaus)
        warnings += _bias_warning(plateaus) + _disagreement_warning(plateaus, baseline)
        doubts = exact.doubts
        if _circuit_loses_degeneracy(setup, exact.plateaus):
            # Whoever asked about a Hamiltonian must not get an answer about its Trotter circuit.
            if setup.request.evolution.kind == "hamiltonian":
                doubts += (_LOST_IN_CIRCUIT,)
            else:
                warnings.append(_LOST_IN_CIRCUIT)
    result = conclude(plateaus, setup.protocol.search, doubts=doubts)
    return replace(
        result,
        curves=curves,
        baseline=baseline,
        baseline_curves=baseline_curves,
        uncorrected=raw,
        uncorrected_curves=raw_curves,
        warnings=(*result.warnings, *warnings),
        diagnostics=estimated.diagnostics,
    )


def _bias_warning(plateaus: Plateaus) -> list[str]:
    scale = np.sqrt(np.outer(plateaus.benchmark, plateaus.benchmark))
    share = np.asarray(plateaus.bias) / np.maximum(scale, 1)
    if share.max() < _NOTABLE_BIAS:
        return []
    a, b = (plateaus.subgroup.sectors[i] for i in np.unravel_index(share.argmax(), share.shape))
    return [
        f"In this window the exact plateau between sectors {a} and {b} differs from its "
        f"infinite-time value by {share.max():.0%} of the benchmark. Every answer allows for that."
    ]


def _disagreement_warning(plateaus: Plateaus, baseline: Plateaus) -> list[str]:
    # The floor keeps the rounding in empty sectors, which have no error, from counting.
    errors = np.maximum(np.asarray(plateaus.stderr), 1e-6)
    sigmas = float(np.max(np.abs(plateaus.plateau - baseline.plateau) / errors))
    if sigmas < confidence(len(errors), plateaus.degrees_of_freedom).presence:
        return []
    return [
        f"A measured plateau differs from the exact baseline by {sigmas:.0f}σ. The circuits that "
        "ran are not quite the model's, or their noise is not fully corrected."
    ]


def _circuit_loses_degeneracy(setup: Setup, circuit: Plateaus) -> bool:
    protocol = setup.protocol
    if (
        protocol.evolution.kind == "hamiltonian"
        or setup.symmetry.dimension > _MAX_SIMULATED_DIMENSION
    ):
        return False
    once = Ensemble(1, protocol.ensemble.seed)
    hamiltonian = run_exact(protocol.model, setup.symmetry, Evolution(), once).plateaus
    had, has = derive_constraints(hamiltonian), derive_constraints(circuit)
    return any(
        ((getattr(had, kind) == Answer.YES) & (getattr(has, kind) == Answer.NO)).any()
        for kind in get_args(QuestionKind)
    )
