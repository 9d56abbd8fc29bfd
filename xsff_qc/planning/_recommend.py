"""The recommended protocol, or why there is none."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from xsff_qc._base import InputError, counted
from xsff_qc.devices import error_rates_hint
from xsff_qc.measurement import plan_probes, require_size
from xsff_qc.models import trotterize
from xsff_qc.planning._choices import choose_sampling
from xsff_qc.planning._circuit_cost import CircuitCost
from xsff_qc.planning._forecast import Choice
from xsff_qc.planning._obstacles import lost_signal
from xsff_qc.planning._plan_numbers import PlanNumbers, Recommendation
from xsff_qc.planning._planner import PlateauPlanner
from xsff_qc.planning._prediction import Planner, cost_in_words, moments, predict
from xsff_qc.planning._random_planner import RandomPlanner
from xsff_qc.planning._survey import check_size
from xsff_qc.planning._windows import with_depths
from xsff_qc.protocol import Measurement, Protocol, make_protocol, parse_overrides, with_copies
from xsff_qc.symmetry import Symmetry

if TYPE_CHECKING:
    from qiskit.providers import BackendV2

_OUT_OF_REACH = "This model is out of reach of a measurement."


def recommend(
    request: Protocol,
    protocol: Protocol,
    symmetry: Symmetry,
    backend: BackendV2 | None,
    significance: float,
) -> Recommendation:
    """Find the cheapest times and budget that give a verdict.

    Args:
        request: The protocol as it was asked for.
        protocol: The same, checked and compiled to gates.
    """
    numbers = PlanNumbers(
        protocol.title, protocol.backend, float(significance), symmetry.subgroup.sectors
    )
    if protocol.evolution.kind == "random":
        found = _recommend_depth(request, RandomPlanner(protocol, symmetry, backend), numbers)
        if found.recommended or backend is None or protocol.measurement.copies:
            return found
        # The best place alone may still give a verdict.
        alone = RandomPlanner(with_copies(protocol, 1), symmetry, backend)
        return _recommend_depth(request, alone, numbers)
    try:
        check_size(protocol, symmetry)
    except InputError as error:
        return _without_spectra(protocol, symmetry, backend, numbers, error)
    try:
        planner = PlateauPlanner(protocol, symmetry, backend)
    except InputError as error:
        options, usual = protocol.measurement, Measurement()
        if (options.twirl, options.estimator) != (usual.twirl, usual.estimator):
            raise  # a choice that does not fit is bad input, not a finding
        return Recommendation(f"{_OUT_OF_REACH} {error}", None, numbers)

    written, notes = _as_written(planner)
    choice = planner.cheapest(significance)
    shown = (written or protocol).evolution.times or ()
    numbers = replace(
        numbers,
        layout=planner.circuit_cost.qubits,
        times=moments(planner.circuit_cost, shown, (choice or planner.settled).steps, planner),
        as_written=predict(planner, written, significance) if written else None,
        notes=(*notes, *_notes(request, planner)),
    )
    if choice is None and not protocol.measurement.copies and _has_copies(planner):
        # The best place alone may still give a verdict.
        planner = PlateauPlanner(with_copies(protocol, 1), symmetry, backend, planner.survey)
        choice = planner.cheapest(significance)
    if choice is None:
        return Recommendation(planner.obstacle(significance), None, numbers)
    return _recommendation(request, planner, choice, numbers)


def _has_copies(planner: PlateauPlanner) -> bool:
    places = planner.circuit_cost.places
    return any(len(places.chosen(each.window.steps)) > 1 for each in planner.forecasts)


def _recommend_depth(
    request: Protocol, planner: RandomPlanner, numbers: PlanNumbers
) -> Recommendation:
    """Find the cheapest depth, settings and shots that decide every entry of the Gram matrix."""
    numbers, significance = replace(numbers, random=True), numbers.significance
    try:
        planner.require_reach(planner.least_needed)
        steps, cost = planner.best_depth(significance).window.steps, planner.circuit_cost
        assert planner.mean is not None
        shown = np.geomspace(1, planner.mean.settling_depths()[-1], 8).tolist()
        numbers = replace(numbers, layout=cost.qubits, times=moments(cost, shown, steps, planner))
        with suppress(InputError):  # a protocol that leaves its depth open may have none
            numbers = replace(
                numbers, as_written=predict(planner, planner.completed(), significance)
            )
        choice = planner.cheapest(int(steps[0]), significance)
    except InputError as error:
        return Recommendation(str(error), None, numbers)
    return _recommendation(request, planner, choice, numbers)


def _recommendation(
    request: Protocol, planner: Planner, choice: Choice, numbers: PlanNumbers
) -> Recommendation:
    """Return the request with this choice in it, and what it should give."""
    changes = _changes(request, choice)
    if (copies := planner.protocol.measurement.copies) != request.measurement.copies:
        changes += (f"measurement.copies={copies}",)
    recommended = make_protocol(
        request, {".".join(path): value for path, value in parse_overrides(changes)}
    )
    compiled = replace(
        recommended, model=planner.protocol.model, evolution=trotterize(recommended.evolution)
    )
    shots = counted(choice.shots, "shot")
    if isinstance(planner, RandomPlanner):
        best = predict(planner, compiled, numbers.significance)
        advice = (
            f"Measure {counted(best.window[0], 'layer')} with "
            f"{counted(best.cost.circuits, 'setting')} of {shots}, each on its own circuit. That "
            "should decide every entry of the Gram matrix."
        )
    else:
        spread = planner.pilot_run(planner.settled.steps)
        best = predict(planner, compiled, numbers.significance, spread)
        advice = (
            f"Measure steps {best.window[0]:,} to {best.window[1]:,} with "
            f"{counted(best.realizations, 'realisation')} of {counted(best.settings, 'setting')} "
            f"of {shots}. That should give a verdict at {best.significance:.0f}σ."
        )
    if best.copies > 1:
        advice += f" {best.copies} copies on the chip share the settings."
    numbers = replace(numbers, recommended=best, changes=changes)
    return Recommendation(f"{advice} {cost_in_words(best.cost)}", recommended, numbers)


def _without_spectra(
    protocol: Protocol,
    symmetry: Symmetry,
    backend: BackendV2 | None,
    numbers: PlanNumbers,
    error: InputError,
) -> Recommendation:
    """Judge the paper's circuit alone, at the least Heisenberg time that the sectors allow."""
    lost = None
    steps = int(symmetry.benchmark.max())
    if backend is not None:
        with suppress(InputError):
            probes = plan_probes(protocol.model, symmetry, protocol.measurement).probes
            circuit_cost = CircuitCost(protocol, symmetry, probes[:1], backend)
            times = moments(circuit_cost, (), np.array([steps]))
            numbers = replace(numbers, layout=circuit_cost.qubits, times=times)
            lost = lost_signal(steps, circuit_cost, protocol, symmetry)
    if lost:
        return Recommendation(lost, None, replace(numbers, notes=(str(error),)))
    return Recommendation(f"{_OUT_OF_REACH} {error}", None, numbers)


def _as_written(planner: PlateauPlanner) -> tuple[Protocol | None, list[str]]:
    """Return the protocol with the choices that a run would make, and what stands in its way."""
    protocol = planner.protocol
    if planner.horizon < 1 and protocol.measurement.settings is None:
        return None, []  # no number of settings would do, and choosing one is slow
    try:
        written = choose_sampling(protocol, planner.symmetry, planner.backend, planner)
    except InputError:
        return None, ["The protocol sets no times, and none could be chosen for it."]
    try:
        require_size(written.measurement.settings or 0, written)
    except InputError as error:
        return written, [f"The protocol as written would be refused. {error}"]
    return written, []


def _notes(request: Protocol, planner: PlateauPlanner) -> list[str]:
    notes = []
    if request.evolution.kind == "hamiltonian":
        notes.append(
            "The Hamiltonian runs as second-order Trotter steps of "
            f"{request.evolution.step:g}, and the tables count those steps."
        )
    questions = planner.questions
    if not (questions.present & ~questions.is_distance).any():
        notes.append(
            "The simulated spectra have no degeneracy beyond those of N, so the significance is "
            "that of the smallest one that a verdict must exclude."
        )
    if planner.backend is not None and not planner.circuit_cost.step_loss:
        note = f"{planner.backend.name} states no gate errors, so none are allowed for."
        notes.append(f"{note} {error_rates_hint(planner.backend)}".strip())
    return notes


def _changes(request: Protocol, choice: Choice) -> tuple[str, ...]:
    evolution, steps = request.evolution, choice.steps
    budget = f"measurement.settings={choice.settings}", f"measurement.shots={choice.shots}"
    # A Hamiltonian stays one, so that its run still checks that the circuit keeps its symmetry.
    unit = evolution.step if evolution.kind == "hamiltonian" else 1
    first, last = (f"{step * unit:.14g}" for step in steps[[0, -1]])
    window = f"evolution.window=[{first},{last}]"
    if evolution.kind == "random":
        depths = with_depths(replace(evolution, times=None, window=(steps[0], steps[0]))).times
        return f"evolution.times=[{','.join(f'{t:g}' for t in depths or ())}]", window, *budget
    times = (
        f"evolution.times={{start={first},stop={last},step={(steps[1] - steps[0]) * unit:.14g}}}"
    )
    return times, window, f"ensemble.realizations={choice.realizations}", *budget
