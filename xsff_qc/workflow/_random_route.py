"""Gathering the Gram matrix of random circuits, exact or measured."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from xsff_qc._base import InputError
from xsff_qc.analysis import (
    Correlators,
    Plateaus,
    in_window,
    measure_plateaus,
    to_classes,
    to_sectors,
)
from xsff_qc.exact import RandomMean, find_blocks, random_mean
from xsff_qc.models import draws_commute, fixed_value
from xsff_qc.verdict import Circumstance, Observations
from xsff_qc.workflow._routes import disagreement_warning
from xsff_qc.workflow._setup import Setup

if TYPE_CHECKING:
    from xsff_qc.circuits import Shots
    from xsff_qc.measurement import Estimate, Schedule


def exact_random_observations(setup: Setup) -> Observations:
    """Return the limit of the exact mean."""
    mean, symmetry = _required_mean(setup), setup.symmetry
    seen = _observed(setup, Plateaus(symmetry.subgroup, symmetry.benchmark, None, gram=mean.gram))
    if mean.layer is None:
        return replace(seen, circumstances=seen.circumstances | {"no-depth-curves"})
    return replace(seen, curves=measure_plateaus(exact_random_correlators(setup))[0])


def exact_random_correlators(setup: Setup) -> Correlators:
    """Return the exact mean at the protocol's depths, or else at all until it has settled."""
    mean, symmetry, evolution = _required_mean(setup), setup.symmetry, setup.protocol.evolution
    if mean.layer is None:
        raise InputError(
            "The sectors are too large for the mean at each depth. Use fewer sites, or `run` for "
            "the limit."
        )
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


def sampled_random_observations(
    setup: Setup, schedule: Schedule, shots: Mapping[str, Shots]
) -> Observations:
    """Return the Gram matrix of the shots, with the exact mean at the same depths beside it."""
    estimated = random_estimate(setup, schedule, shots)
    curves, measured = measure_plateaus(estimated.correlators)
    notes = [*setup.protocol.model.notes, *estimated.warnings]
    baseline_curves = baseline = raw_curves = raw = None
    if estimated.uncorrected is not None:
        raw_curves, raw = measure_plateaus(estimated.uncorrected)
    if (mean := _mean(setup)) and mean.layer:
        values = to_classes(measured.subgroup, mean.layer.at(curves.times))
        exact = replace(estimated.correlators, values=values, noise=None, shifts=None)
        baseline_curves, window = measure_plateaus(exact)
        baseline = Plateaus(window.subgroup, window.benchmark, None, gram=window.gram)
        notes += disagreement_warning(
            "An entry of the Gram matrix differs from the exact mean",
            np.asarray(measured.gram) - np.asarray(baseline.gram),
            measured.gram_stderr,
            measured.gram_degrees_of_freedom,
        )
    return replace(
        _observed(setup, measured),
        correction_error=_correction_error(estimated.correlators, measured),
        notes=tuple(notes),
        curves=curves,
        baseline=baseline,
        baseline_curves=baseline_curves,
        uncorrected=raw and replace(raw, doubts=()),
        uncorrected_curves=raw_curves,
        diagnostics=estimated.diagnostics,
    )


def _observed(setup: Setup, gram: Plateaus) -> Observations:
    """Note where the gates may have other symmetries than the model."""
    model, asked = setup.protocol.model, setup.request.evolution
    circumstances: set[Circumstance] = set()
    if (asked.layers, asked.order) != (1, 1):
        circumstances.add("layers-ignored")
    if len(model.terms) == 1 or (model.period and draws_commute(model.period)):
        circumstances.add("one-gate")
    elif sum(fixed_value(term.coupling) is not None for term in model.terms) > 1:
        whole, mean = find_blocks(model, setup.symmetry), _mean(setup)
        if whole is None or mean is None:
            circumstances.add("terms-parted")
        elif not np.array_equal(whole.gram, mean.gram):
            circumstances.add("lost-in-layers")
    gram = replace(gram, time_reversal=setup.time_reversal)
    return Observations(gram, frozenset(circumstances), notes=setup.protocol.model.notes)


def _correction_error(correlators: Correlators, measured: Plateaus) -> float:
    """Return the noise correction's largest error among the entries where it is the main one."""
    if correlators.shifts is None:
        return 0.0
    late = correlators.shifts[:, in_window(correlators.times, correlators.window)].mean(axis=1)
    errors = np.linalg.norm(to_sectors(correlators.subgroup, late), axis=0)
    return float(errors[2 * errors**2 > np.square(np.asarray(measured.gram_stderr))].max(initial=0))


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
