"""The recommended protocol, or why there is none."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from xsff_qc._base import InputError, counted
from xsff_qc.measurement import MAX_EXECUTIONS, plan_probes, require_size
from xsff_qc.models import trotterize
from xsff_qc.planning._choices import choose_sampling
from xsff_qc.planning._circuit_cost import CircuitCost
from xsff_qc.planning._obstacles import lost_signal, remedy
from xsff_qc.planning._plan_numbers import PlanNumbers, Prediction, Recommendation
from xsff_qc.planning._planner import Choice, Planner
from xsff_qc.planning._prediction import cost_in_words, moments, predict
from xsff_qc.planning._random_plan import recommend_random
from xsff_qc.planning._survey import check_size
from xsff_qc.protocol import Measurement, Protocol, make_protocol, parse_overrides
from xsff_qc.symmetry import Symmetry

if TYPE_CHECKING:
    from qiskit.providers import BackendV2

_BEYOND_LIMITS = 1e6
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
        return recommend_random(request, protocol, symmetry, backend, numbers)
    try:
        check_size(protocol, symmetry)
    except InputError as error:
        return _without_spectra(protocol, symmetry, backend, numbers, error)
    try:
        planner = Planner(protocol, symmetry, backend)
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
    if choice is None:
        return Recommendation(_obstacle(planner, significance), None, numbers)
    changes = _changes(request, choice)
    recommended = make_protocol(
        request, {".".join(path): value for path, value in parse_overrides(changes)}
    )
    compiled = replace(
        recommended, model=protocol.model, evolution=trotterize(recommended.evolution)
    )
    best = predict(planner, compiled, significance, planner.spread)
    numbers = replace(numbers, recommended=best, changes=changes)
    return Recommendation(_recommendation(best), recommended, numbers)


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


def _as_written(planner: Planner) -> tuple[Protocol | None, list[str]]:
    """Return the protocol with the choices that a run would make, and what stands in its way."""
    protocol = planner.protocol
    if planner.circuit_cost.horizon < 1 and protocol.measurement.settings is None:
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


def _notes(request: Protocol, planner: Planner) -> list[str]:
    notes = []
    if request.evolution.kind == "hamiltonian":
        notes.append(
            "The Hamiltonian runs as second-order Trotter steps of "
            f"{request.evolution.step:g}, and the tables count those steps."
        )
    questions = planner.survey.questions
    if not (questions.present & ~questions.is_distance).any():
        notes.append(
            "The simulated spectra have no degeneracy beyond those of N, so the significance is "
            "that of the smallest one that a verdict must exclude."
        )
    if planner.backend is not None and not planner.circuit_cost.step_loss:
        notes.append(f"{planner.backend.name} states no gate errors, so none are allowed for.")
    return notes


def _changes(request: Protocol, choice: Choice) -> tuple[str, ...]:
    # A Hamiltonian stays one, so that its run still checks that the circuit keeps its symmetry.
    is_hamiltonian = request.evolution.kind == "hamiltonian"
    unit = request.evolution.step if is_hamiltonian else 1
    first, last, stride = (
        f"{steps * unit:.14g}"
        for steps in (choice.steps[0], choice.steps[-1], choice.steps[1] - choice.steps[0])
    )
    return (
        f"evolution.times={{start={first},stop={last},step={stride}}}",
        f"evolution.window=[{first},{last}]",
        f"ensemble.realizations={choice.realizations}",
        f"measurement.settings={choice.settings}",
        f"measurement.shots={choice.shots}",
    )


def _recommendation(best: Prediction) -> str:
    text = (
        f"Measure steps {best.window[0]:,} to {best.window[1]:,} with "
        f"{counted(best.realizations, 'realisation')} of {counted(best.settings, 'setting')} of "
        f"{counted(best.shots, 'shot')}. That should give a verdict at {best.significance:.0f}σ."
    )
    return f"{text} {cost_in_words(best.cost)}"


def _obstacle(planner: Planner, significance: float) -> str:
    """Say why no choice works, trying the easier goals in turn."""
    if large := planner.cheapest(significance, most=_BEYOND_LIMITS):
        settings = large.realizations * large.settings
        return (
            f"A verdict at {significance:g}σ needs about {settings:.1g} settings and "
            f"{settings * large.shots:.1g} shots; a run may have "
            f"{planner.circuit_cost.most_settings(1):.1g} and {MAX_EXECUTIONS:.0g}. "
            "Use fewer sites, a lower significance or the exact method."
        )
    if planner.cheapest(0):
        low, high = 0.0, significance
        while high - low > 0.5 + 0.05 * low:
            middle = (low + high) / 2
            low, high = (middle, high) if planner.cheapest(middle) else (low, middle)
        return (
            f"A verdict is within reach, but not at {significance:g}σ: errors that shots do not "
            f"reduce hold it to about {low:.2g}σ. Plan again with that significance."
        )
    if lost := planner.lost_signal():
        return lost
    steps = planner.settled.steps
    if planner.backend is None or not planner.circuit_cost.step_loss:
        return (
            f"No window that can be run gives a verdict: the least biased, from step {steps[0]:,}, "
            "is still too far from the plateau. Add disorder or Floquet layers, or use the exact "
            "method."
        )
    fidelity = planner.circuit_cost.lowest_fidelity(int(steps[0]))
    return (
        f"Too little signal would survive on {planner.backend.name} for a verdict, however many "
        f"shots are taken. The plateau takes about {steps[0]:,} steps to form, and the fidelity "
        f"is then {fidelity:.2g}. Earlier windows are too biased, and in later ones the noise "
        f"correction is too uncertain. {remedy(int(steps[0]), planner.protocol, planner.symmetry)}"
    )
