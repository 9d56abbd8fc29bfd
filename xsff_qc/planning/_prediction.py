"""What one given protocol would show and cost."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xsff_qc._base import Ints, Reals, counted, duration
from xsff_qc.analysis import in_window
from xsff_qc.devices import price_in_words
from xsff_qc.measurement import Schedule, count_rounds, draw_schedule, fewest_calibrations
from xsff_qc.planning._circuit_cost import Bill, CircuitCost, Load
from xsff_qc.planning._forecast import Budget
from xsff_qc.planning._pilot_run import Spread
from xsff_qc.planning._plan_numbers import Moment, Prediction
from xsff_qc.planning._planner import PlateauPlanner
from xsff_qc.planning._random_planner import RandomPlanner
from xsff_qc.planning._windows import window_settings
from xsff_qc.protocol import Protocol

# The counts of a larger run are those of this much of it, scaled up.
_DRAWN_REALIZATIONS, _DRAWN_SETTINGS = 64, 400_000
_LISTED_TIMES = 24

Planner = PlateauPlanner | RandomPlanner


def predict(
    planner: Planner, protocol: Protocol, significance: float, spread: Spread | None = None
) -> Prediction:
    """Return the forecast for a protocol whose times and settings are all given.

    Args:
        spread: By default it is measured in the protocol's own window.
    """
    realizations, measurement = protocol.ensemble.realizations, protocol.measurement
    settings = measurement.settings or 1
    drawn = min(settings, _DRAWN_SETTINGS)
    sample = min(realizations, _DRAWN_REALIZATIONS, _DRAWN_SETTINGS // drawn)
    part = replace(
        protocol,
        ensemble=replace(protocol.ensemble, realizations=sample),
        measurement=replace(measurement, settings=drawn, shots=min(measurement.shots, 1024)),
    )
    schedule = draw_schedule(part, planner.symmetry, calibrate=planner.backend is not None)
    scale = settings / drawn / sample  # from that part to one realisation
    inside = in_window(schedule.times, schedule.window)
    steps = schedule.times[inside].astype(np.int64)
    late = np.array([[series.counts[:, inside].sum() * scale for series in schedule.signals]])

    places, in_window_total = planner.circuit_cost.places, window_settings(protocol)
    copies = places.chosen(steps, in_window_total)
    loads = _loads(schedule, scale, protocol, len(copies), on_device=planner.backend is not None)
    fidelity = planner.circuit_cost.fidelity(steps).mean(axis=1)

    window, questions = planner.window(steps), planner.questions
    memory = 0 if planner.random else schedule.memory
    forecast = planner.forecast(window, spread or planner.pilot_run(steps), memory)
    budget = Budget(np.array([[realizations]]), np.array([[measurement.shots]]), late)
    outlook = forecast.outlook(budget, significance)
    entries = ~questions.is_distance
    first, second = questions.first[entries], questions.second[entries]
    stderr = np.zeros_like(window.plateau)
    stderr[first, second] = stderr[second, first] = outlook.stderr[0, entries]
    return Prediction(
        window=(int(steps[0]), int(steps[-1])),
        times=len(steps),
        realizations=realizations,
        settings=settings,
        shots=measurement.shots,
        copies=len(copies),
        fidelity=float(np.mean(fidelity * places.relative_fidelity(steps, in_window_total))),
        bias=_largest(planner, forecast.bias),
        stderr=stderr.tolist(),
        error=_largest(planner, outlook.stderr[0]),
        correction_error=_largest(planner, forecast.correction),
        significance=float(outlook.significance[0]),
        chance=float(outlook.chance[0]),
        cost=planner.circuit_cost.bill(loads, measurement.shots, copies),
    )


def _loads(
    part: Schedule, scale: float, protocol: Protocol, copies: int, *, on_device: bool
) -> list[Load]:
    """Return the Pubs of a whole run. ``scale`` takes the drawn part to one realisation."""
    realizations, shots = protocol.ensemble.realizations, protocol.measurement.shots
    circuits = (protocol.measurement.settings or 1) * realizations // copies
    rounds, loads = count_rounds(circuits, shots) if on_device else 1, []
    for series in part.series:
        fewest = 0
        if series.probe.role != "signal":
            fewest = -(-fewest_calibrations(series.probe, copies, rounds, shots) // realizations)
        for time in np.flatnonzero(counts := series.counts.sum(axis=0)):
            settings = max(1, round(max(counts[time] * scale, fewest) * realizations))
            rows = -(-settings // copies)
            each, more = divmod(rows, rounds)
            sizes = [each + 1] * more + [each] * (rounds - more)
            loads += [Load(series.probe, int(series.steps[time]), n) for n in sizes if n]
    return loads


def cost_in_words(cost: Bill) -> str:
    """Say what a run takes, on its device and in simulation."""
    simulation = f"about {duration(cost.simulation_seconds)} on one core"
    if cost.jobs is None:
        return f"On Aer it takes {simulation}."
    qpu = "an unknown" if cost.qpu_seconds is None else f"about {duration(cost.qpu_seconds)} of"
    price = "" if cost.price is None else f"{price_in_words(cost.price, cost.currency, cost.fees)} "
    return (
        f"It takes {counted(cost.jobs, 'job')} and {qpu} QPU time. {price}Simulating it under the "
        f"device's noise takes {simulation}."
    )


def moments(
    circuit_cost: CircuitCost,
    written: Sequence[float],
    window: Ints,
    planner: Planner | None = None,
) -> tuple[Moment, ...]:
    """Return the circuits at the protocol's times, thinned if many, and at the window's ends."""
    early = written or np.geomspace(1, window[0], 8)
    count = min(len(early), _LISTED_TIMES)
    listed = np.take(early, np.linspace(0, len(early) - 1, count).round().astype(int))
    return tuple(
        Moment(
            steps=int(steps),
            two_qubit_gates=circuit_cost.two_qubit_gates(steps),
            depth=circuit_cost.depth(steps),
            fidelity=circuit_cost.lowest_fidelity(steps),
            bias=None if planner is None else _largest(planner, planner.window(steps[None]).bias),
        )
        for steps in np.union1d(listed.round(), window[[0, -1]]).astype(int)
    )


def _largest(planner: Planner, values: Reals) -> float:
    """Return the largest of the questions' values that belong to a K_ab, over √(R_a R_b)."""
    questions = planner.questions
    return float(np.abs(values / questions.height)[~questions.is_distance].max())
