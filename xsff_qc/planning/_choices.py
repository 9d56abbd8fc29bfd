"""The one place that fills in what a measurement's protocol leaves open."""

import math
from dataclasses import replace

import numpy as np
from qiskit.primitives import BaseSamplerV2
from qiskit.providers import BackendV2

from xsff_qc._base import InputError
from xsff_qc.analysis import thresholds, twins
from xsff_qc.measurement import (
    LOWEST_FIDELITY,
    PLATEAU_ROOM,
    Templates,
    plan_probes,
    steps_and_window,
)
from xsff_qc.planning._circuit_cost import CircuitCost
from xsff_qc.planning._forecast import Forecaster
from xsff_qc.planning._pilot_run import scrambling_spread
from xsff_qc.planning._planner import PlateauPlanner
from xsff_qc.planning._random_planner import RandomPlanner
from xsff_qc.planning._survey import Questions, Window
from xsff_qc.planning._windows import device_window, noiseless_window, window_settings, window_steps
from xsff_qc.protocol import Protocol, with_copies
from xsff_qc.symmetry import Symmetry, holds_states

# An effect that is absent is then found so for almost any seed.
_ERRORS_BELOW_THRESHOLD = 6
_MANY = 1e15


def choose_sampling(
    protocol: Protocol,
    symmetry: Symmetry,
    backend: BackendV2 | None,
    planner: PlateauPlanner | None = None,
) -> Protocol:
    """Return the protocol with its times and its number of settings.

    Args:
        planner: One for this protocol and backend, if there is one already.
    """
    evolution = protocol.evolution
    if evolution.kind == "random":
        try:
            return RandomPlanner(protocol, symmetry, backend).completed()
        except InputError:
            if backend is None or protocol.measurement.copies:
                raise
        # The best place alone may still give a verdict.
        return RandomPlanner(with_copies(protocol, 1), symmetry, backend).completed()
    if backend is not None and evolution.times is None and evolution.window is None:
        evolution = device_window(planner or PlateauPlanner(protocol, symmetry, backend))
    elif evolution.times is None:
        evolution = noiseless_window(protocol, symmetry)
    protocol = replace(protocol, evolution=evolution)
    settings = protocol.measurement.settings or choose_settings(protocol, symmetry, backend)
    return replace(protocol, measurement=replace(protocol.measurement, settings=settings))


def choose_copies(
    protocol: Protocol,
    symmetry: Symmetry,
    backend: BackendV2,
    sampler: BaseSamplerV2 | None = None,
    *,
    sent: bool = False,
) -> tuple[tuple[int, ...], ...]:
    """Return the place of each copy, for a protocol whose times and settings are given.

    Args:
        sent: Whether the copies go out as one wide circuit, which the provider must accept.
    """
    probes = plan_probes(protocol.model, symmetry, protocol.measurement).probes
    places = CircuitCost(protocol, symmetry, probes, backend, sampler).places
    copies = places.chosen(window_steps(protocol.evolution)[0], window_settings(protocol))
    if sent and len(copies) > 1:
        most = max(places.limit(int(steps_and_window(protocol.evolution)[0][-1]) + 1), 1)
        if (protocol.measurement.copies or 0) > most:
            raise InputError(
                f"measurement.copies is {len(copies)}, and {backend.name} takes {most:.0f} in one "
                'circuit when run this way. Lower it, or set it to "auto".'
            )
        copies = copies[: int(min(most, len(copies)))]
    return tuple(copy.qubits for copy in copies)


def choose_settings(
    protocol: Protocol, symmetry: Symmetry, backend: BackendV2 | None = None
) -> int:
    """Return the settings of each realisation that would exclude any effect that is absent.

    It takes no spectra, so it serves at any size, and is more generous than a plan.
    """
    questions = _blind_questions(symmetry)
    forecaster = Forecaster(protocol, symmetry, None, questions)
    probes, spread = forecaster.estimator.probes, scrambling_spread(forecaster.estimator)
    steps, share = window_steps(protocol.evolution)
    if backend is not None:
        templates = Templates(protocol, symmetry, probes, backend)
        fidelity = min(templates.fidelity(probe, int(np.median(steps))) for probe in probes)
        spread = replace(spread, shot=spread.shot / max(fidelity, LOWEST_FIDELITY) ** 2)
    forecast = forecaster.noiseless(
        Window(steps, np.diag(symmetry.benchmark), questions.value), spread
    )
    # With so many settings, their rounding to whole numbers no longer counts.
    many = forecaster.budget(np.array([protocol.measurement.shots]), np.array([_MANY]))
    worst = _MANY * (forecast.sampling_variance(many) / questions.threshold**2).max()
    each = worst * _ERRORS_BELOW_THRESHOLD**2 / share / protocol.ensemble.realizations
    return max(math.ceil(each), 2 * len(probes))


def _blind_questions(symmetry: Symmetry) -> Questions:
    """Return every K_ab, and every distance between sectors that may be equivalent, as absent."""
    sizes, occupied = symmetry.benchmark, holds_states(symmetry.benchmark)
    pairs = np.outer(occupied, occupied)
    alike = pairs & twins(sizes, symmetry.subgroup.dimensions)
    kind, first, second = np.nonzero([np.triu(pairs), np.triu(alike, 1)])
    plateau, distance = thresholds(sizes)
    room = np.array([PLATEAU_ROOM * plateau, distance])[kind, first, second]
    height = np.sqrt(sizes[first] * sizes[second])
    return Questions(first, second, kind == 1, kind < 0, 0 * room, room, height)
