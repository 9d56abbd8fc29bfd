"""The two routes from a checked protocol to a result."""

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
from xsff_qc.certificate import certify, hidden_in_words, proven_solution, reversal_blocks
from xsff_qc.exact import ExactData, has_one_spectrum, run_exact
from xsff_qc.models import Ensemble, Evolution, fixed_value
from xsff_qc.planning import exact_window
from xsff_qc.verdict import Proof, Result, conclude, conclude_certified, set_beside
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
_GATE_BY_GATE = (
    "The certificate is that of the circuit, in which each term is a gate of its own. A symmetry "
    "that exchanges gates is not sought. For the Hamiltonian's symmetries, run "
    "`xsff symmetries` with `--set evolution.kind=hamiltonian`."
)
_FOLDED = (
    "Nothing beyond N keeps every gate, but the circuit has further degeneracies. Special angles "
    "may cause them, or a symmetry that exchanges gates."
)
_DETUNE = 'Give the angles disorder, or set evolution.kind = "hamiltonian".'
_SECOND_RUN = (
    "Plateaus do not count the irreps, and random circuits do. In this run's directory, run "
    "`xsff run request.toml --set evolution.kind=random --out ../random` (for a device, `submit` "
    "and `collect` in place of `run`). Then `xsff analyze . ../random` joins the two runs."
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
    """Return the verdict on exact spectra, and by default on the terms' certificate."""
    plateaus = replace(exact.plateaus, time_reversal=setup.time_reversal)
    limits, model = setup.protocol.search, setup.request.model
    if limits.certify and limits.rank is None:
        result = conclude_certified(plateaus, _prove(setup), limits, rounded=bool(model.rounding))
        result = replace(result, caveats=(*result.caveats, *_gates_caveat(setup)))
        accidents = any(column.accidental for column in result.plateaus.columns)
        if result.verdict == "none-visible" and accidents and _has_fixed_gates(setup):
            result = replace(result, verdict="inconclusive", summary=_FOLDED, advice=(_DETUNE,))
    else:  # whoever sets a rank asks for the plateaus' own fits
        result = with_certificate(setup, conclude(plateaus, limits), plateaus)
    lost = (_LOST_IN_CIRCUIT,) if _circuit_loses_degeneracy(setup, exact.plateaus) else ()
    return replace(
        result,
        curves=measure_plateaus(exact.correlators)[0],
        warnings=(*result.warnings, *model.notes, *exact.warnings, *lost),
        diagnostics=exact.diagnostics,
    )


def with_certificate(setup: Setup, result: Result, spectra: Plateaus | None = None) -> Result:
    """Set the certificate beside a result whose solutions come from other data.

    Args:
        spectra: The exact infinite-time plateaus of the same evolution, if there are any.
    """
    if not setup.protocol.search.certify:
        return result
    result = set_beside(result, _prove(setup), spectra or result.plateaus, setup.protocol.search)
    return replace(result, caveats=(*result.caveats, *_gates_caveat(setup)))


def _prove(setup: Setup) -> Proof:
    model, symmetry = setup.request.model, setup.symmetry
    as_gates = setup.request.evolution.kind != "hamiltonian"
    certificate = certify(model, symmetry=symmetry, as_gates=as_gates)
    hidden = tuple(hidden_in_words(model, certificate.products))
    arguments = model.space, symmetry, certificate.products
    if not hidden:
        return Proof(certificate, hidden, pairing=reversal_blocks(*arguments))
    return Proof(certificate, hidden, None if certificate.charges else proven_solution(*arguments))


def _gates_caveat(setup: Setup) -> tuple[str, ...]:
    return (_GATE_BY_GATE,) if _has_fixed_gates(setup) else ()


def _has_fixed_gates(setup: Setup) -> bool:
    """Whether gates have constant angles, so that a symmetry may exchange them."""
    evolution = setup.request.evolution
    if evolution.kind == "trotter":
        return sum(fixed_value(t.coupling) is not None for t in setup.protocol.model.terms) > 1
    return evolution.kind == "floquet" and has_one_spectrum(setup.protocol.model, evolution)


def sampled_result(
    setup: Setup,
    schedule: Schedule,
    shots: Mapping[str, Shots],
    exact: ExactData | None,
    *,
    certified: bool = True,
) -> Result:
    """Return the verdict on shots. The exact data only bound the window's bias.

    Args:
        certified: Whether the certificate is set beside it, if the protocol asks for one.
    """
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
        warnings += _bias_warning(plateaus) + disagreement_warning(
            "A measured plateau differs from the exact baseline",
            np.asarray(plateaus.plateau) - baseline.plateau,
            plateaus.stderr,
            plateaus.degrees_of_freedom,
        )
        doubts = exact.plateaus.doubts
        if _circuit_loses_degeneracy(setup, exact.plateaus):
            # Whoever asked about a Hamiltonian must not get an answer about its Trotter circuit.
            if setup.request.evolution.kind == "hamiltonian":
                doubts += (_LOST_IN_CIRCUIT,)
            else:
                warnings.append(_LOST_IN_CIRCUIT)
    result = conclude(replace(plateaus, doubts=doubts), setup.protocol.search)
    if result.verdict != "inconclusive":
        result = replace(result, advice=(_SECOND_RUN,))
    result = replace(
        result,
        curves=curves,
        baseline=baseline,
        baseline_curves=baseline_curves,
        uncorrected=raw,
        uncorrected_curves=raw_curves,
        warnings=(*result.warnings, *warnings),
        diagnostics=estimated.diagnostics,
    )
    return (
        with_certificate(setup, result, exact.plateaus if exact else None) if certified else result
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
