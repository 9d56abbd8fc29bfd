"""The one place that fills in what a measurement's protocol leaves open."""

import math
from dataclasses import replace

import numpy as np
from qiskit.providers import BackendV2

from xsff_qc.analysis import in_window
from xsff_qc.measurement import (
    LOWEST_FIDELITY,
    Templates,
    figure_share,
    plan_probes,
    settings_needed,
    steps_and_window,
)
from xsff_qc.planning._planner import Planner
from xsff_qc.planning._random_choices import choose_random
from xsff_qc.planning._random_forecast import GramForecaster
from xsff_qc.planning._windows import device_window, noiseless_window
from xsff_qc.protocol import Protocol
from xsff_qc.symmetry import Symmetry


def choose_sampling(
    protocol: Protocol,
    symmetry: Symmetry,
    backend: BackendV2 | None,
    planner: Planner | None = None,
) -> Protocol:
    """Return the protocol with its times and its number of settings.

    Args:
        planner: One for this protocol and backend, if there is one already.
    """
    evolution = protocol.evolution
    if evolution.kind == "random":
        return choose_random(GramForecaster(protocol, symmetry, backend))
    if backend is not None and evolution.times is None and evolution.window is None:
        evolution = device_window(planner or Planner(protocol, symmetry, backend))
    elif evolution.times is None:
        evolution = noiseless_window(protocol, symmetry)
    protocol = replace(protocol, evolution=evolution)
    settings = protocol.measurement.settings or choose_settings(protocol, symmetry, backend)
    return replace(protocol, measurement=replace(protocol.measurement, settings=settings))


def choose_settings(
    protocol: Protocol, symmetry: Symmetry, backend: BackendV2 | None = None
) -> int:
    """Return the settings of each realisation that a verdict should need."""
    steps, window = steps_and_window(protocol.evolution)
    inside, fidelity = in_window(steps.astype(float), window), 1.0
    estimator = plan_probes(protocol.model, symmetry, protocol.measurement)
    if backend is not None:
        templates = Templates(protocol, symmetry, estimator.probes, backend)
        middle = int(np.median(steps[inside]))
        fidelity = min(templates.fidelity(probe, middle) for probe in estimator.probes)
    needed = settings_needed(
        estimator, symmetry, protocol.measurement, max(fidelity, LOWEST_FIDELITY)
    )
    each = needed / (1 - figure_share(inside, protocol.evolution)) / protocol.ensemble.realizations
    return max(math.ceil(each), 2 * len(estimator.probes))
