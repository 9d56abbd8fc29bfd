"""From a protocol to its plan."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np

from xsff_qc._errors import InputError
from xsff_qc._plan import Plan
from xsff_qc._setup import Setup, choose_sampling, set_up
from xsff_qc._stages import measured_on, named_backend
from xsff_qc.measurement._footprint import Footprint
from xsff_qc.measurement._probes import plan_probes
from xsff_qc.measurement._schedule import MAX_EXECUTIONS, require_size
from xsff_qc.planning._details import Details, Prospect
from xsff_qc.planning._obstacles import lost_signal, remedy
from xsff_qc.planning._prospect import moments, prospect
from xsff_qc.planning._search import Choice, Planner, window_for
from xsff_qc.planning._survey import check_size
from xsff_qc.protocol._load import ProtocolSource, as_protocol, make_protocol
from xsff_qc.protocol._measurement import Measurement
from xsff_qc.protocol._overrides import parse_overrides
from xsff_qc.protocol._protocol import Protocol
from xsff_qc.report._words import counted, duration

if TYPE_CHECKING:
    from qiskit.providers import BackendV2

_BEYOND_LIMITS = 1e6
_OUT_OF_REACH = "This model is out of reach of a measurement."


def plan(
    protocol: ProtocolSource, *, backend: BackendV2 | None = None, significance: float = 5.0
) -> Plan:
    """Predict what a measurement would show and cost, and find the cheapest that gives a verdict.

    Nothing is sent. The circuits stay as they are: only the times and the budget are chosen.

    Args:
        protocol: A protocol, a model, a protocol file, or the name of a shipped one.
        backend: In place of the one that the protocol names. With neither, the plan is for Aer
            without noise.
        significance: The standard errors by which each degeneracy should stand above zero.
    """
    if not (isinstance(significance, Real) and 0 < significance < math.inf):
        raise InputError(f"The significance must be a positive number, not {significance!r}.")
    protocol = measured_on(as_protocol(protocol), backend)
    backend, setup = backend or named_backend(protocol), set_up(protocol)
    details = Details(
        protocol.title, protocol.backend, float(significance), setup.symmetry.subgroup.sectors
    )
    try:
        check_size(setup.protocol, setup.symmetry)
    except InputError as error:
        return _without_spectra(setup, backend, details, error)
    try:
        planner = Planner(setup.protocol, setup.symmetry, backend)
    except InputError as error:
        options, usual = protocol.measurement, Measurement()
        if (options.twirl, options.estimator) != (usual.twirl, usual.estimator):
            raise  # a choice that does not fit is bad input, not a finding
        return Plan(f"{_OUT_OF_REACH} {error}", None, details)

    written, notes = _as_written(setup, planner)
    choice = planner.cheapest(significance)
    shown = (written or setup.protocol).evolution.times or ()
    details = replace(
        details,
        layout=planner.footprint.qubits,
        times=moments(planner.footprint, shown, (choice or planner.settled).steps, planner),
        as_written=written and prospect(planner, written, significance),
        notes=(*notes, *_notes(setup, planner)),
    )
    if choice is None:
        return Plan(_obstacle(planner, significance), None, details)
    changes = _changes(setup, choice)
    recommended = make_protocol(
        protocol, {".".join(path): value for path, value in parse_overrides(changes)}
    )
    compiled = replace(set_up(recommended).protocol, model=setup.protocol.model)
    best = prospect(planner, compiled, significance, planner.spread)
    details = replace(details, recommended=best, changes=changes)
    return Plan(_recommendation(best), recommended, details)


def _without_spectra(
    setup: Setup, backend: BackendV2 | None, details: Details, error: InputError
) -> Plan:
    """Judge the paper's circuit alone, at the least Heisenberg time that the sectors allow."""
    protocol, symmetry, lost = setup.protocol, setup.symmetry, None
    steps = int(symmetry.benchmark.max())
    if backend is not None:
        with suppress(InputError):
            probes = plan_probes(protocol.model, symmetry, protocol.measurement).probes
            footprint = Footprint(protocol, symmetry, probes[:1], backend)
            times = moments(footprint, (), np.array([steps]))
            details = replace(details, layout=footprint.qubits, times=times)
            lost = lost_signal(steps, footprint, protocol, symmetry)
    if lost:
        return Plan(lost, None, replace(details, notes=(str(error),)))
    return Plan(f"{_OUT_OF_REACH} {error}", None, details)


def _as_written(setup: Setup, planner: Planner) -> tuple[Protocol | None, list[str]]:
    """Return the protocol with the choices that a run would make, and what stands in its way."""
    evolution, backend = setup.protocol.evolution, planner.backend
    if planner.footprint.horizon < 1 and setup.protocol.measurement.settings is None:
        return None, []  # no number of settings would do, and choosing one is slow
    try:
        if backend is not None and evolution.times is None and evolution.window is None:
            setup = replace(setup, protocol=replace(setup.protocol, evolution=window_for(planner)))
        written = choose_sampling(setup, backend).protocol
    except InputError:
        return None, ["The protocol sets no times, and none could be chosen for it."]
    try:
        require_size(written.measurement.settings or 0, written)
    except InputError as error:
        return written, [f"The protocol as written would be refused. {error}"]
    return written, []


def _notes(setup: Setup, planner: Planner) -> list[str]:
    notes = []
    if setup.request.evolution.kind == "hamiltonian":
        notes.append(
            "The Hamiltonian runs as second-order Trotter steps of "
            f"{setup.protocol.evolution.step:g}, and the tables count those steps."
        )
    questions = planner.survey.questions
    if not (questions.present & ~questions.is_distance).any():
        notes.append(
            "The simulated spectra have no degeneracy beyond those of N, so the significance is "
            "that of the smallest one that a verdict must exclude."
        )
    if planner.backend is not None and not planner.footprint.step_loss:
        notes.append(f"{planner.backend.name} states no gate errors, so none are allowed for.")
    return notes


def _changes(setup: Setup, choice: Choice) -> tuple[str, ...]:
    # A Hamiltonian stays one, so that its run still checks that the circuit keeps its symmetry.
    is_hamiltonian = setup.request.evolution.kind == "hamiltonian"
    unit = setup.request.evolution.step if is_hamiltonian else 1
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


def _recommendation(best: Prospect) -> str:
    cost = best.cost
    text = (
        f"Measure steps {best.window[0]:,} to {best.window[1]:,} with "
        f"{counted(best.realizations, 'realisation')} of {counted(best.settings, 'setting')} of "
        f"{counted(best.shots, 'shot')}. That should give a verdict at {best.significance:.0f}σ."
    )
    simulation = f"about {duration(cost.simulation_seconds)} on one core"
    if cost.jobs is None:
        return f"{text} On Aer it takes {simulation}."
    qpu = "an unknown" if cost.qpu_seconds is None else f"about {duration(cost.qpu_seconds)} of"
    return (
        f"{text} It takes {counted(cost.jobs, 'job')} and {qpu} QPU time. Simulating it under the "
        f"device's noise takes {simulation}."
    )


def _obstacle(planner: Planner, significance: float) -> str:
    """Say why no choice works, trying the easier goals in turn."""
    if large := planner.cheapest(significance, most=_BEYOND_LIMITS):
        settings = large.realizations * large.settings
        return (
            f"A verdict at {significance:g}σ needs about {settings:.1g} settings and "
            f"{settings * large.shots:.1g} shots; a run may have "
            f"{planner.footprint.most_settings:.1g} and {MAX_EXECUTIONS:.0g}. "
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
    if planner.backend is None or not planner.footprint.step_loss:
        return (
            f"No window that can be run gives a verdict: the least biased, from step {steps[0]:,}, "
            "is still too far from the plateau. Add disorder or Floquet layers, or use the exact "
            "method."
        )
    fidelity = planner.footprint.lowest_fidelity(int(steps[0]))
    return (
        f"Too little signal would survive on {planner.backend.name} for a verdict, however many "
        f"shots are taken. The plateau takes about {steps[0]:,} steps to form, and the fidelity "
        f"is then {fidelity:.2g}. Earlier windows are too biased, and in later ones the noise "
        f"correction is too uncertain. {remedy(int(steps[0]), planner.protocol, planner.symmetry)}"
    )
