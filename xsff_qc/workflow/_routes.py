"""Gathering plateaus, from exact spectra or from shots, and the certificate beside them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from xsff_qc._base import COARSE_ROUNDING, Execution, Reals
from xsff_qc.analysis import (
    Plateaus,
    Reply,
    confidence,
    derive_constraints,
    measure_plateaus,
    with_known_bias,
)
from xsff_qc.certificate import nearest_model
from xsff_qc.exact import ExactData, has_one_spectrum, has_special_angles, run_exact
from xsff_qc.models import Ensemble, Evolution
from xsff_qc.planning import exact_window
from xsff_qc.verdict import Circumstance, Observations, Result, conclude, set_against_known
from xsff_qc.workflow._setup import Setup
from xsff_qc.workflow._symmetries import certificate_of

if TYPE_CHECKING:
    from xsff_qc.circuits import Shots
    from xsff_qc.measurement import Schedule

_NOTABLE_BIAS = 0.1  # of the plateau height
_MAX_SIMULATED_DIMENSION = 4096


def result_of(setup: Setup, seen: Observations) -> Result:
    """Return the verdict, with the certificate unless the protocol turns that off."""
    limits, proof = setup.protocol.search, None
    if limits.certify:
        certificate = certificate_of(replace(setup.request, search=limits), setup.symmetry)
        proof = set_against_known(certificate, setup.symmetry)
    return conclude(seen, limits, proof)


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
    if setup.symmetry.dimension > _MAX_SIMULATED_DIMENSION:
        return None
    protocol = setup.protocol
    model = nearest_model(protocol.model, protocol.search.tolerance, as_gates=True)
    return exact_data(replace(setup, protocol=replace(protocol, model=model)), execution)


def exact_observations(setup: Setup, exact: ExactData) -> Observations:
    """Return the infinite-time plateaus, with the curves beside them."""
    plateaus = replace(exact.plateaus, time_reversal=setup.time_reversal)
    return Observations(
        plateaus,
        _circumstances(setup, exact),
        spectra=plateaus,
        exact=True,
        notes=(*setup.protocol.model.notes, *exact.warnings),
        curves=measure_plateaus(exact.correlators)[0],
        diagnostics=exact.diagnostics,
    )


def _circumstances(setup: Setup, exact: ExactData | None) -> frozenset[Circumstance]:
    lost = exact is not None and _circuit_loses_degeneracy(setup, exact.plateaus)
    # Whoever asked about a Hamiltonian must not get an answer about its Trotter circuit.
    asked_for_circuit = setup.request.evolution.kind != "hamiltonian"
    holds: dict[Circumstance, object] = {
        "measured": setup.protocol.method != "exact",
        "no-baseline": exact is None,
        "lost-in-circuit": lost and asked_for_circuit,
        "lost-in-trotter": lost and not asked_for_circuit,
        "own-circuit": setup.protocol.model.period,
        "one-period": _is_one_period(setup),
        "special-angles": has_special_angles(setup.protocol.model, setup.protocol.evolution),
        "rounded": setup.protocol.model.rounding,
    }
    return frozenset(code for code, true in holds.items() if true)


def _is_one_period(setup: Setup) -> bool:
    """Whether every gate has a constant angle."""
    evolution = setup.request.evolution
    return evolution.kind != "hamiltonian" and has_one_spectrum(setup.protocol.model, evolution)


def sampled_observations(
    setup: Setup, schedule: Schedule, shots: Mapping[str, Shots], exact: ExactData | None
) -> Observations:
    """Return the plateaus of the shots. The exact data only bound the window's bias."""
    from xsff_qc.measurement import estimate

    estimated = estimate(schedule, shots)
    curves, plateaus = measure_plateaus(estimated.correlators)
    plateaus = replace(plateaus, time_reversal=setup.time_reversal)
    notes = [*setup.protocol.model.notes, *estimated.warnings]
    baseline_curves = baseline = raw_curves = raw = None
    if estimated.uncorrected is not None:
        raw_curves, raw = measure_plateaus(estimated.uncorrected)
    if exact is not None:
        # A partial set of shots may lack some times, and the baseline must lack the same.
        kept = np.isin(exact.correlators.times, curves.times)
        same_times = replace(
            exact.correlators, times=curves.times, values=exact.correlators.values[kept]
        )
        baseline_curves, baseline = measure_plateaus(same_times)
        plateaus = with_known_bias(plateaus, baseline, exact.plateaus)
        plateaus = replace(plateaus, doubts=exact.plateaus.doubts)
        notes += _bias_warning(plateaus) + disagreement_warning(
            "A measured plateau differs from the exact baseline",
            np.asarray(plateaus.plateau) - baseline.plateau,
            plateaus.stderr,
            plateaus.degrees_of_freedom,
        )
    return Observations(
        plateaus,
        _circumstances(setup, exact),
        spectra=replace(exact.plateaus, time_reversal=setup.time_reversal) if exact else None,
        notes=tuple(notes),
        curves=curves,
        baseline=baseline,
        baseline_curves=baseline_curves,
        uncorrected=raw,
        uncorrected_curves=raw_curves,
        diagnostics=estimated.diagnostics,
    )


def _bias_warning(plateaus: Plateaus) -> list[str]:
    scale = np.sqrt(np.outer(plateaus.benchmark, plateaus.benchmark))
    share = np.asarray(plateaus.bias) / np.maximum(scale, 1)
    if share.max() < _NOTABLE_BIAS:
        return []
    a, b = (plateaus.subgroup.sectors[i] for i in np.unravel_index(share.argmax(), share.shape))
    where = f"of sector {a}" if a == b else f"between sectors {a} and {b}"
    return [
        f"In this window the exact plateau {where} differs from its "
        f"infinite-time value by {share.max():.0%} of the benchmark. Every answer allows for that."
    ]


def disagreement_warning(
    lead: str, difference: Reals, stderr: Reals | None, degrees_of_freedom: float | None
) -> list[str]:
    """Return a warning that starts with ``lead`` if a measured matrix is off the exact one."""
    # The floor keeps the rounding in empty sectors, which have no error, from counting.
    errors = np.maximum(np.asarray(stderr), COARSE_ROUNDING)
    sigmas = float(np.max(np.abs(difference) / errors))
    if sigmas < confidence(len(errors), degrees_of_freedom).presence:
        return []
    return [
        f"{lead} by {sigmas:.0f}σ. The circuits that ran are not quite the model's, or their noise "
        "is not fully corrected."
    ]


def _circuit_loses_degeneracy(setup: Setup, circuit: Plateaus) -> bool:
    protocol = setup.protocol
    if (
        protocol.evolution.kind == "hamiltonian"
        or protocol.model.period is not None
        or setup.symmetry.dimension > _MAX_SIMULATED_DIMENSION
    ):
        return False
    once = Ensemble(1, protocol.ensemble.seed)
    hamiltonian = run_exact(protocol.model, setup.symmetry, Evolution(), once).plateaus
    had, has = derive_constraints(hamiltonian), derive_constraints(circuit)
    return any(
        ((getattr(had, kind) == Reply.YES) & (getattr(has, kind) == Reply.NO)).any()
        for kind in ("overlap", "equivalent", "multiplicity")
    )
