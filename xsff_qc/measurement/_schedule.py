"""A randomized measurement as a value: all that it takes to turn its shots into correlators."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xsff_qc._base import Complexes, Ints, Reals
from xsff_qc.analysis import in_window
from xsff_qc.measurement._allocation import probe_shares, steps_and_window, typical_order
from xsff_qc.measurement._draw import calibration_series, count_rounds, require_size, signal_series
from xsff_qc.measurement._local_errors import local_memory
from xsff_qc.measurement._probes import plan_probes
from xsff_qc.measurement._series import Series
from xsff_qc.protocol import Protocol
from xsff_qc.symmetry import Subgroup, Symmetry


@dataclass(frozen=True, eq=False)
class Schedule:
    """Every setting of a run, with the weights of its outcomes.

    Attributes:
        benchmark: R_λ.
        projection: z_λ = Σ_i projection[λ, i] tr[U_i U(t)] over the measured classes i.
        series: The calibrations, if any, and then the signals.
        decay_correction: Whether the echoes correct the signals, or only widen their errors.
        memory: The share of the signal that survives a local error, beyond the noise floor.
        notes: What was adjusted in the design.
        places: If there are several copies, the device's qubits for each, the ancilla last.
        bonds: For their map, the pairs of qubits that the device couples.
        untwirled: Whether the circuits go to real hardware that xsff does not have twirl them.
    """

    subgroup: Subgroup
    benchmark: Reals
    times: Reals
    window: tuple[float, float]
    shots: int
    projection: Complexes
    series: tuple[Series, ...]
    decay_correction: bool = True
    memory: float = 0.0
    notes: tuple[str, ...] = ()
    places: tuple[tuple[int, ...], ...] = ()
    bonds: tuple[tuple[int, int], ...] = ()
    untwirled: bool = False

    @property
    def copies(self) -> int:
        """The copies of the experiment that share the settings."""
        return self.series[0].copies

    @property
    def rounds(self) -> int:
        """The parts of the run, each with its share of the calibrations and of the signals."""
        return self.series[0].rounds

    @property
    def signals(self) -> list[Series]:
        """The series that measure C_nm."""
        return [series for series in self.series if series.probe.role == "signal"]

    @property
    def realizations(self) -> int:
        """The number of disorder realisations."""
        return len(self.series[0].counts)

    @property
    def settings(self) -> int:
        """The settings of the whole run, calibrations included."""
        return sum(len(series.choices) for series in self.series)

    @property
    def num_qubits(self) -> int:
        """The qubits of the widest circuit."""
        return max(series.probe.num_qubits for series in self.series)

    @cached_property
    def pubs(self) -> list[tuple[str, Series, int, Ints]]:
        """The key, series, steps and rows of each Pub, in the order in which they should run.

        A round has its calibrations amid its signals, and every other one runs backwards, so a
        steady drift meets them all alike. A single round has its calibrations first.
        """
        first, last = self.window
        rounds: list[list[tuple[str, Series, int, Ints]]] = [[] for _ in range(self.rounds)]
        for series in self.series:
            for key, time, rows in series.pubs():
                rounds[series.turns[1][rows[0]]].append(
                    (key, series, int(series.steps[time]), rows)
                )
        order = []
        for number, pubs in enumerate(rounds):
            calibrations = [pub for pub in pubs if pub[1].probe.role != "signal"]
            signals = pubs[len(calibrations) :]
            signals.sort(key=lambda pub: (not first <= pub[2] <= last, pub[2]))
            done = np.cumsum([len(rows) for *_, rows in signals])
            half = np.count_nonzero(2 * done <= done[-1:]) * (self.rounds > 1)
            order += (signals[:half] + calibrations + signals[half:])[:: (-1) ** number]
        return order


def draw_schedule(
    protocol: Protocol,
    symmetry: Symmetry,
    *,
    calibrate: bool = False,
    copies: int = 1,
    rounds: int | None = 1,
) -> Schedule:
    """Draw the settings. Those of realisation k depend on the seed and k alone.

    Args:
        calibrate: Whether to add echoes and a readout calibration.
        copies: How many share the settings. The caller gives the schedule their places.
        rounds: None takes as many as suit a device that may drift.
    """
    steps, window = steps_and_window(protocol.evolution)
    inside, measurement = in_window(steps.astype(float), window), protocol.measurement
    settings = measurement.settings
    assert settings is not None, "planning chooses the settings first"
    require_size(settings, protocol)
    estimator = plan_probes(protocol.model, symmetry, measurement)
    random = protocol.evolution.kind == "random"
    shares = probe_shares(estimator, symmetry, measurement, random=random)
    notes: tuple[str, ...] = ()
    if settings < len(shares):
        notes = (
            f"measurement.settings was raised from {settings} to {len(shares)}, because each "
            "realisation needs a setting for each circuit that measures a part of C_nm.",
        )
        settings = len(shares)
        require_size(settings, protocol)
    height = typical_order(symmetry) if random else None
    series = signal_series(estimator.probes, shares, steps, inside, settings, protocol, height)
    circuits = settings * protocol.ensemble.realizations // copies
    rounds = rounds or count_rounds(circuits, measurement.shots)
    series = [replace(each, copies=copies, rounds=rounds) for each in series]
    if calibrate:
        series = calibration_series(series, steps[inside], settings, protocol)
    return Schedule(
        subgroup=symmetry.subgroup,
        benchmark=symmetry.benchmark,
        times=steps.astype(float),
        window=window,
        shots=measurement.shots,
        projection=estimator.projection,
        series=tuple(series),
        decay_correction=measurement.decay_correction,
        memory=local_memory(protocol, symmetry, steps[inside]) if calibrate and not random else 0.0,
        notes=notes,
    )
