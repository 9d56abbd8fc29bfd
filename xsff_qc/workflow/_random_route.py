"""From random circuits, exact or measured, to a result."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from xsff_qc._base import InputError
from xsff_qc.analysis import (
    Correlators,
    Plateaus,
    gram_error_needed,
    in_window,
    measure_plateaus,
    to_classes,
    to_sectors,
)
from xsff_qc.exact import RandomMean, find_blocks, random_mean
from xsff_qc.models import fixed_value
from xsff_qc.verdict import Result, conclude
from xsff_qc.workflow._routes import disagreement_warning, with_certificate
from xsff_qc.workflow._setup import Setup

if TYPE_CHECKING:
    from xsff_qc.circuits import Shots
    from xsff_qc.measurement import Estimate, Schedule

_NO_CURVES = "The sectors are too large for the mean at each depth, so only its limit is given."
_ONE_GATE = (
    "A layer is a single gate, and all its powers commute with it, so the Gram matrix counts "
    "levels, not irreps. Give the model at least two terms that each keep N."
)
EACH_TERM = (
    "Random circuits give each term its own angles, so they see only the symmetries that keep "
    "every term by itself. Constant terms can have more in their sum, such as a reflection."
)
_LOST = (
    "The model has symmetries that its random circuits lack, since they keep its constant terms "
    "only in their sum. Put those into one term, or give them disorder."
)


def exact_random_result(setup: Setup) -> Result:
    """Return the verdict on the limit of the exact mean."""
    mean, symmetry = _required_mean(setup), setup.symmetry
    result = _conclude(setup, Plateaus(symmetry.subgroup, symmetry.benchmark, None, gram=mean.gram))
    if mean.layer is None:
        result = replace(result, warnings=(*result.warnings, _NO_CURVES))
    else:
        result = replace(result, curves=measure_plateaus(exact_random_correlators(setup))[0])
    return with_certificate(setup, result)


def exact_random_correlators(setup: Setup) -> Correlators:
    """Return the exact mean at the protocol's depths, or else at all until it has settled."""
    mean, symmetry, evolution = _required_mean(setup), setup.symmetry, setup.protocol.evolution
    if mean.layer is None:
        raise InputError(f"{_NO_CURVES} Use fewer sites, or `run` for the limit.")
    depths = evolution.times or np.union1d(
        mean.settling_depths(), np.ceil(evolution.window[:1] if evolution.window else ())
    )
    times = np.array(depths, dtype=float)
    values = mean.layer.at(times)
    return Correlators(
        symmetry.subgroup,
        symmetry.benchmark,
        times,
        evolution.window or (float(times[-1]),) * 2,
        to_classes(symmetry.subgroup, values),
        random=True,
        depth_bias=values - mean.gram,
    )


def random_estimate(setup: Setup, schedule: Schedule, shots: Mapping[str, Shots]) -> Estimate:
    """Return the measured correlators. The model only bounds their bias and widens errors."""
    from xsff_qc.measurement import estimate, few_site_shifts

    estimated, symmetry = estimate(schedule, shots), setup.symmetry
    found, raw = estimated.correlators, estimated.uncorrected
    found = replace(found, random=True, degrees_of_freedom=estimated.degrees_of_freedom)
    if raw is not None:
        raw = replace(raw, random=True, degrees_of_freedom=estimated.degrees_of_freedom)
    if (mean := _mean(setup)) and mean.layer:
        found = replace(found, depth_bias=mean.layer.at(found.times) - mean.gram)
    if estimated.fidelity is not None and found.shifts is not None:
        fidelity = estimated.fidelity.clip(max=1)
        values = to_sectors(symmetry.subgroup, found.values)
        local = [
            few_site_shifts(setup.protocol.model, symmetry, gram, each)
            for gram, each in zip(values, fidelity, strict=True)
        ]
        shifts = to_classes(symmetry.subgroup, np.stack(local, axis=1))
        found = replace(found, shifts=np.concatenate([found.shifts, shifts]))
        if found.depth_bias is not None:
            # What has not mixed yet may not have decayed either, and the correction then raises it.
            found = replace(found, depth_bias=found.depth_bias / fidelity[:, None, None])
    return replace(estimated, correlators=found, uncorrected=raw)


def sampled_random_result(setup: Setup, schedule: Schedule, shots: Mapping[str, Shots]) -> Result:
    """Return the verdict on shots, with the exact mean at the same depths beside it."""
    estimated = random_estimate(setup, schedule, shots)
    curves, measured = measure_plateaus(estimated.correlators)
    result = _conclude(setup, measured)
    result = replace(
        result,
        curves=curves,
        advice=_advice(result, estimated.correlators),
        warnings=(*result.warnings, *estimated.warnings),
        diagnostics=estimated.diagnostics,
    )
    if estimated.uncorrected is not None:
        raw_curves, raw = measure_plateaus(estimated.uncorrected)
        result = replace(result, uncorrected=replace(raw, doubts=()), uncorrected_curves=raw_curves)
    if not ((mean := _mean(setup)) and mean.layer):
        return with_certificate(setup, result)
    values = to_classes(measured.subgroup, mean.layer.at(curves.times))
    exact = replace(estimated.correlators, values=values, noise=None, shifts=None)
    exact_curves, baseline = measure_plateaus(exact)
    disagreement = disagreement_warning(
        "An entry of the Gram matrix differs from the exact mean",
        np.asarray(measured.gram) - np.asarray(baseline.gram),
        measured.gram_stderr,
        measured.gram_degrees_of_freedom,
    )
    result = replace(
        result,
        baseline=Plateaus(baseline.subgroup, baseline.benchmark, None, gram=baseline.gram),
        baseline_curves=exact_curves,
        warnings=(*result.warnings, *disagreement),
    )
    return with_certificate(setup, result)


def _conclude(setup: Setup, gram: Plateaus) -> Result:
    doubts, warnings = _what_gates_miss(setup)
    asked = setup.request.evolution
    if (asked.layers, asked.order) != (1, 1):
        warnings += (
            "evolution.layers and evolution.order do not apply to random circuits, and were left "
            "aside: evolution.times counts the layers.",
        )
    gram = replace(gram, time_reversal=setup.time_reversal, doubts=(*gram.doubts, *doubts))
    result = conclude(gram, setup.protocol.search)
    return replace(result, warnings=(*result.warnings, *setup.request.model.notes, *warnings))


def _advice(result: Result, correlators: Correlators) -> tuple[str, ...]:
    """Return the verdict's advice, but no call for samples where they would not help."""
    if correlators.shifts is None or result.verdict != "inconclusive":
        return result.advice
    late = correlators.shifts[:, in_window(correlators.times, correlators.window)].mean(axis=1)
    correction = np.linalg.norm(to_sectors(correlators.subgroup, late), axis=0)
    dominant = correction[2 * correction**2 > np.square(np.asarray(result.plateaus.gram_stderr))]
    if dominant.max(initial=0) < gram_error_needed(1):
        return result.advice
    return (
        *(line for line in result.advice if "ensemble.realizations" not in line),
        f"The noise correction alone leaves an error of {dominant.max():.2g}, which more samples "
        "barely reduce. Use a better device or fewer sites. `xsff plan` says whether any depth "
        "gives a verdict.",
    )


def _what_gates_miss(setup: Setup) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Return doubts and warnings where the gates may have other symmetries than the model."""
    gates = setup.protocol.model.terms
    if len(gates) == 1:
        return (_ONE_GATE,), ()
    if sum(fixed_value(term.coupling) is not None for term in gates) < 2:
        return (), ()
    whole, mean = find_blocks(setup.protocol.model, setup.symmetry), _mean(setup)
    if whole is None or mean is None:
        return (), (EACH_TERM,)
    return (() if np.array_equal(whole.gram, mean.gram) else (_LOST,)), ()


def _mean(setup: Setup) -> RandomMean | None:
    return random_mean(setup.protocol.model, setup.symmetry, setup.protocol.evolution.angles)


def _required_mean(setup: Setup) -> RandomMean:
    if (mean := _mean(setup)) is None:
        raise InputError(
            f"The Gram matrix of {setup.symmetry.dimension:,} states, in sectors of up to "
            f"{setup.symmetry.benchmark.max():,.0f}, is out of reach of the exact method. It is "
            "the same at every size that holds all the irreps, so use fewer sites."
        )
    return mean
