"""What one given protocol would show and cost."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xsff_qc._base import Ints, Reals, counted, duration
from xsff_qc.analysis import in_window
from xsff_qc.measurement import draw_schedule
from xsff_qc.planning._circuit_cost import Bill, CircuitCost, Load
from xsff_qc.planning._forecast import Budget
from xsff_qc.planning._pilot_run import Spread
from xsff_qc.planning._plan_numbers import Moment, Prediction
from xsff_qc.planning._planner import PlateauPlanner
from xsff_qc.planning._random_planner import RandomPlanner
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
    copies = min(realizations, _DRAWN_REALIZATIONS, _DRAWN_SETTINGS // drawn)
    part = replace(
        protocol,
        ensemble=replace(protocol.ensemble, realizations=copies),
        measurement=replace(measurement, settings=drawn, shots=min(measurement.shots, 1024)),
    )
    schedule = draw_schedule(part, planner.symmetry, calibrate=planner.backend is not None)
    scale = settings / drawn / copies  # from that part to one realisation
    loads = [
        Load(series.probe, int(steps), max(1, round(count * scale * realizations)))
        for series in schedule.series
        for steps, count in zip(series.steps, series.counts.sum(axis=0), strict=True)
        if count
    ]
    inside = in_window(schedule.times, schedule.window)
    steps = schedule.times[inside].astype(np.int64)
    late = np.array([[series.counts[:, inside].sum() * scale for series in schedule.signals]])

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
        fidelity=float(planner.circuit_cost.fidelity(steps).mean()),
        bias=_largest(planner, forecast.bias),
        stderr=stderr.tolist(),
        error=_largest(planner, outlook.stderr[0]),
        correction_error=_largest(planner, forecast.correction),
        significance=float(outlook.significance[0]),
        chance=float(outlook.chance[0]),
        cost=planner.circuit_cost.bill(loads, measurement.shots),
    )


def cost_in_words(cost: Bill) -> str:
    """Say what a run takes, on its device and in simulation."""
    simulation = f"about {duration(cost.simulation_seconds)} on one core"
    if cost.jobs is None:
        return f"On Aer it takes {simulation}."
    qpu = "an unknown" if cost.qpu_seconds is None else f"about {duration(cost.qpu_seconds)} of"
    return (
        f"It takes {counted(cost.jobs, 'job')} and {qpu} QPU time. Simulating it under the "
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
