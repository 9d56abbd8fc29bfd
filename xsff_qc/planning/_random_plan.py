"""The plan for random circuits: the protocol as written, and the cheapest that gives a verdict."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from xsff_qc._base import InputError, counted
from xsff_qc.measurement import MAX_EXECUTIONS
from xsff_qc.planning._plan_numbers import Moment, PlanNumbers, Prediction, Recommendation
from xsff_qc.planning._planner import LENIENCE, SHOTS
from xsff_qc.planning._prediction import circuit_loads, cost_in_words
from xsff_qc.planning._random_choices import (
    best_depth,
    choose_random,
    obstacle,
    require_reach,
    setting_price,
    window_depths,
    window_share,
    with_depths,
    with_settings,
)
from xsff_qc.planning._random_forecast import GramForecaster
from xsff_qc.protocol import Protocol, make_protocol, parse_overrides

if TYPE_CHECKING:
    from qiskit.providers import BackendV2

    from xsff_qc.symmetry import Symmetry


def recommend_random(
    request: Protocol,
    protocol: Protocol,
    symmetry: Symmetry,
    backend: BackendV2 | None,
    numbers: PlanNumbers,
) -> Recommendation:
    """Find the cheapest depth, settings and shots that decide every entry of the Gram matrix."""
    forecaster, numbers = GramForecaster(protocol, symmetry, backend), replace(numbers, random=True)
    shots, significance = protocol.measurement.shots, numbers.significance
    try:
        require_reach(forecaster, forecaster.ideal(shots).needed(), shots)
        nearest = best_depth(forecaster, shots, significance)
    except InputError as error:
        return Recommendation(str(error), None, numbers)
    depth = int(nearest.steps[0])
    numbers = replace(
        numbers, layout=forecaster.circuit_cost.qubits, times=_moments(forecaster, depth)
    )
    with suppress(InputError):  # a protocol that leaves its depth open may have none
        written = _predict(forecaster, choose_random(forecaster), significance)
        numbers = replace(numbers, as_written=written)
    try:
        best = _cheapest(forecaster, depth, significance)
    except InputError as error:
        return Recommendation(str(error), None, numbers)
    changes = (
        f"evolution.times=[{','.join(f'{time:g}' for time in best.evolution.times or ())}]",
        f"evolution.window=[{depth},{depth}]",
        f"measurement.settings={best.measurement.settings}",
        f"measurement.shots={best.measurement.shots}",
    )
    settings = {".".join(path): value for path, value in parse_overrides(changes)}
    predicted = _predict(forecaster, best, significance)
    summary = (
        f"Measure {counted(depth, 'layer')} with {counted(predicted.cost.circuits, 'setting')} of "
        f"{counted(predicted.shots, 'shot')}, each on its own circuit. That should decide every "
        f"entry of the Gram matrix. {cost_in_words(predicted.cost)}"
    )
    numbers = replace(numbers, recommended=predicted, changes=changes)
    return Recommendation(summary, make_protocol(request, settings), numbers)


def _cheapest(forecaster: GramForecaster, depth: int, significance: float) -> Protocol:
    """Return the protocol with the cheapest split into settings and shots, or refuse."""
    steps, protocol = np.array([depth]), forecaster.protocol
    forecasts = {shots: forecaster.forecast(steps, shots, pilot=True) for shots in SHOTS}
    needed = {shots: forecast.needed(significance) for shots, forecast in forecasts.items()}
    if math.isinf(needed[SHOTS[-1]]):
        if math.isinf(forecasts[SHOTS[-1]].needed()):
            raise InputError(obstacle(forecaster, forecasts[SHOTS[-1]]))
        raise InputError(
            f"A verdict is within reach, but not at {significance:g}σ: errors that shots do not "
            f"reduce hold it to about {0.9 / np.abs(forecasts[SHOTS[-1]].correction).max():.2g}σ. "
            "Plan again with that significance."
        )
    evolution = with_depths(replace(protocol.evolution, times=None, window=(depth, depth)))
    totals = {shots: count / window_share(evolution) for shots, count in needed.items()}
    most = forecaster.circuit_cost.most_settings(depth)
    prices = {
        shots: total * setting_price(forecaster, depth, shots)
        for shots, total in totals.items()
        if total <= 0.9 * min(most, MAX_EXECUTIONS / shots)  # the rest is for the calibrations
    }
    if not prices:
        raise InputError(
            f"A verdict needs about {min(totals.values()):.1g} settings of "
            f"{counted(depth, 'layer')}; a run may have {most:.1g} of them, and "
            f"{MAX_EXECUTIONS:.0g} shots. Use fewer sites, or the exact method."
        )
    bound = min(prices.values()) * (LENIENCE if forecaster.backend else 1)
    shots = max(shots for shots, price in prices.items() if price <= bound)
    measurement = replace(protocol.measurement, shots=shots)
    chosen = replace(protocol, evolution=evolution, measurement=measurement)
    return with_settings(forecaster, chosen, needed[shots])


def _predict(forecaster: GramForecaster, protocol: Protocol, significance: float) -> Prediction:
    steps, measurement = window_depths(protocol.evolution), protocol.measurement
    realizations, settings = protocol.ensemble.realizations, measurement.settings or 1
    forecast = forecaster.forecast(steps, measurement.shots, pilot=True)
    late = realizations * settings * window_share(protocol.evolution)
    stderr = np.zeros((len(forecaster.symmetry.benchmark),) * 2)
    stderr[forecaster.entries] = stderr[forecaster.entries[::-1]] = forecast.stderr(late)
    loads = circuit_loads(protocol, forecaster.symmetry, forecaster.backend)[0]
    return Prediction(
        window=(int(steps[0]), int(steps[-1])),
        times=len(steps),
        realizations=realizations,
        settings=settings,
        shots=measurement.shots,
        fidelity=float(forecaster.circuit_cost.fidelity(steps).mean()),
        bias=float(forecast.bias.max()),
        stderr=stderr.tolist(),
        error=float(stderr.max()),
        correction_error=float(np.abs(forecast.correction).max()),
        significance=float(1 / stderr.max()),
        chance=forecast.chance(late) * bool(stderr.max() * significance <= 1),
        cost=forecaster.circuit_cost.bill(loads, measurement.shots),
    )


def _moments(forecaster: GramForecaster, depth: int) -> tuple[Moment, ...]:
    mean, cost = forecaster.mean, forecaster.circuit_cost
    assert mean is not None and mean.layer is not None
    settling = mean.settling_depths()
    depths = np.union1d(np.geomspace(1, settling[-1], 8).round().astype(int), [depth])
    gaps = np.abs(mean.layer.at(depths) - mean.gram).max(axis=(1, 2))
    return tuple(
        Moment(t, cost.two_qubit_gates(t), cost.depth(t), cost.lowest_fidelity(t), gap)
        for t, gap in zip(depths.tolist(), gaps.tolist(), strict=True)
    )
