"""The one place that turns a budget into errors, the chance of a verdict and a price.

    σ² = Σ_probes slope² × variance / settings + disorder / realisations + correction²

Plateaus and random circuits differ only in their questions, and in what settles one. A budget's
numbers are arrays, so that many budgets are judged at once.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.special import ndtr

from xsff_qc._base import COARSE_ROUNDING, Ints, Reals
from xsff_qc.analysis import confidence, degrees_of_freedom
from xsff_qc.measurement import (
    DECAY_ERROR,
    DECAY_SHARE,
    INSERTION_ERROR,
    LOWEST_FIDELITY,
    MAX_EXECUTIONS,
    few_site_shifts,
    floor_errors,
    gradient,
    plan_probes,
    probe_shares,
)
from xsff_qc.planning._circuit_cost import CircuitCost
from xsff_qc.planning._pilot_run import Spread, pilot_run
from xsff_qc.planning._survey import Questions, Window
from xsff_qc.protocol import Protocol
from xsff_qc.simulators import fused_random_seconds, fused_seconds
from xsff_qc.symmetry import Symmetry, holds_states

if TYPE_CHECKING:
    from qiskit.providers import BackendV2

SHOTS = np.array([8, 16, 32, 64, 128, 256, 512, 1024])
INTERVAL_SIGMAS = 2.85
"""The errors that the analysis allows on either side of a Gram entry, at 100 degrees of freedom."""

_LEAST_VARIANCE = COARSE_ROUNDING**2
_SIGNAL_SHARE = 0.9  # of a run's limits; the rest is for the calibrations and for rounding
# Fewer settings are quicker to build, send and simulate, which is worth this much QPU time.
_LENIENCE = 1.15


class Budget(NamedTuple):
    """Many budgets at once.

    Attributes:
        realizations: By (budget, 1), as are ``shots``.
        settings: Those of one realisation in the window, by (budget, probe).
    """

    realizations: np.ndarray
    shots: np.ndarray
    settings: Reals


class Outlook(NamedTuple):
    """What each budget gives.

    Attributes:
        stderr: The error bar of each question, by (budget, question).
        significance: Of the weakest degeneracy or, if there is none, of the smallest that the
            analysis has to exclude. For a Gram matrix, of the step between two integers.
        chance: That every question is settled, at the wanted significance.
    """

    stderr: Reals
    significance: Reals
    chance: Reals


class Choice(NamedTuple):
    """A window and a budget, with the seconds that they cost."""

    steps: Ints
    realizations: int
    settings: int
    shots: int
    price: float


class Forecaster:
    """All of a forecast that depends on neither the window nor the budget."""

    def __init__(
        self, protocol: Protocol, symmetry: Symmetry, backend: BackendV2 | None, asked: Questions
    ) -> None:
        self.protocol, self.symmetry, self.backend = protocol, symmetry, backend
        self.questions, self.random = asked, protocol.evolution.kind == "random"
        self.estimator = plan_probes(protocol.model, symmetry, protocol.measurement)
        probes, projection = self.estimator.probes, self.estimator.projection
        self.slopes = np.array([asked.pick(gradient(probe, projection)) for probe in probes])
        self.qubits = max(probe.num_qubits for probe in probes)
        self._pilots: dict[tuple[int, ...], Spread] = {}
        self._shares: dict[int, Reals] = {}

    @cached_property
    def circuit_cost(self) -> CircuitCost:
        """The transpiled circuits."""
        return CircuitCost(self.protocol, self.symmetry, self.estimator.probes, self.backend)

    def pilot_run(self, steps: Ints) -> Spread:
        """Return the probes' variances at these times."""
        if (key := tuple(steps.tolist())) not in self._pilots:
            self._pilots[key] = pilot_run(self.protocol, self.symmetry, self.estimator, steps)
        return self._pilots[key]

    def shares(self, shots: Ints) -> Reals:
        """Return each probe's share of the settings, by (number of shots, probe)."""
        for n in set(shots.tolist()) - set(self._shares):
            options = replace(self.protocol.measurement, shots=n)
            self._shares[n] = probe_shares(
                self.estimator, self.symmetry, options, random=self.random
            )
        return np.array([self._shares[n] for n in shots.tolist()])

    def budget(self, shots: Ints, settings: Reals) -> Budget:
        """Return budgets of so many settings in the window, taken as one realisation."""
        shared = self.shares(shots) * settings[:, None]
        return Budget(np.ones((len(shots), 1)), shots[:, None], shared)

    def price(self, steps: Ints, shots: Ints, settings: Reals) -> Reals:
        """Return the seconds that one of so many settings in this window costs.

        They are of QPU time, which the copies share, or without a backend of Aer's.
        """
        if self.backend is not None:
            cost = self.circuit_cost
            return cost.price(float(steps.mean()), shots) / cost.places.count(steps, settings)
        if self.random:
            return np.array(
                [fused_random_seconds(self.qubits, n, int(steps.mean())) for n in shots]
            )
        return np.array([fused_seconds(self.qubits, n) for n in shots])

    def most_settings(self, steps: int, shots: Ints) -> Reals:
        """Return those that a run may spend on signals, over all realisations."""
        limit = np.minimum(self.circuit_cost.most_settings(steps), MAX_EXECUTIONS / shots)
        return np.asarray(_SIGNAL_SHARE * limit)

    def preferred(self, choices: list[Choice]) -> Choice | None:
        """Return the choice with the fewest settings, of those that are about the cheapest."""
        if not choices:
            return None
        bound = min(choice.price for choice in choices) * (_LENIENCE if self.backend else 1)
        affordable = (choice for choice in choices if choice.price <= bound)
        return min(affordable, key=lambda c: (c.realizations * c.settings, c.price))

    def noiseless(self, window: Window, spread: Spread) -> Forecast:
        """Return the forecast for a window, as if there were no backend."""
        # The interval of a Gram entry allows for an excess. A deficit counts as an error.
        deficit = -window.bias.clip(max=0) * self.random
        return Forecast(self, window, spread, spread.shot, 0 * deficit, deficit, 1.0)

    def forecast(self, window: Window, spread: Spread, memory: float = 0) -> Forecast:
        """Return the forecast for a window, with the backend's noise and its correction."""
        clean = self.noiseless(window, spread)
        if self.backend is None:
            return clean
        cost, symmetry, options = self.circuit_cost, self.symmetry, self.protocol.measurement
        probes, pick = self.estimator.probes, self.questions.pick
        gates = cost.fidelity(window.steps) * cost.places.relative_fidelity(window.steps)[:, None]
        # A hopeless depth that was asked for is still measured, so its budget must stay finite.
        seen = (gates * np.exp(-cost.readout_loss)).clip(LOWEST_FIDELITY / 2 * self.random)
        fidelity = np.maximum(gates, seen) if options.readout_correction else seen
        # A depolarised shot in an unused level has no weight.
        valid = fidelity + (1 - fidelity) * symmetry.dimension / 2 ** probes[0].num_qubits
        moment = seen * spread.shot + (valid - seen) * spread.scrambled_shot
        signal = pick(window.plateau) - [probe.floor for probe in probes] @ self.slopes
        # The echo at each end of the window has a third of the echo shots.
        echo_share = DECAY_SHARE * min(len(window.steps), 2) / 3

        decay = (1 - fidelity ** (DECAY_ERROR if options.decay_correction else 1)).mean()
        insertions = INSERTION_ERROR * (cost.fixed_loss - cost.fixed_loss[0]) * spread.mean
        shifts = [clean.correction, signal * decay, *(insertions[:, None] * self.slopes)]
        if (lost := (valid / fidelity - 1).mean(keepdims=True)[0]).any():
            sectors = symmetry.subgroup, symmetry.benchmark
            shifts += [*pick(floor_errors(*sectors, lost, hopeless=False, memory=memory)[:, 0])]
        if self.random:
            local = few_site_shifts(self.protocol.model, symmetry, window.plateau, fidelity.mean())
            shifts += [*pick(local)]
        return replace(
            clean,
            shot_variance=(moment / seen**2).mean(axis=0),
            echo_variance=signal**2 * (1 / fidelity[:, 0] - 1).mean() / echo_share,
            correction=np.linalg.norm(shifts, axis=0),
            fidelity=float(min(gates.min(), fidelity.min())),
        )


@dataclass(frozen=True, eq=False)
class Forecast:
    """The forecast for one window.

    Attributes:
        shot_variance: Of one corrected shot, for each probe.
        echo_variance: What the echoes would leave in each question, in a run of one shot.
        correction: The systematic error of each question.
        fidelity: The lowest of any circuit.
    """

    forecaster: Forecaster
    window: Window
    spread: Spread
    shot_variance: Reals
    echo_variance: Reals
    correction: Reals
    fidelity: float

    @property
    def bias(self) -> Reals:
        """Each question's bias or, for a Gram matrix, the bound that the analysis puts on it."""
        bias = self.window.bias
        return bias.clip(0) / self.fidelity if self.forecaster.random else bias

    def unbiased(self) -> Forecast:
        """Return the forecast with the statistical errors alone."""
        zero = 0 * self.correction
        return replace(self, window=replace(self.window, bias=zero), correction=zero, fidelity=1.0)

    def sampling_variance(self, budget: Budget) -> Reals:
        """Return what the settings and the shots leave, by (budget, question)."""
        realizations, shots, settings = budget
        if self.forecaster.random:  # no two settings share a circuit
            missed, weight = np.ones_like(settings), 1 / settings
        else:  # with fewer settings than times, a realisation's mean misses some of its window
            missed = (1 - settings / len(self.window.steps)).clip(0)
            cells = np.where(missed > 0, 1, len(self.window.steps))
            weight = _mean_inverse(settings / cells) / cells
        each = self.spread.setting + self.shot_variance / shots + missed * self.spread.cell
        echoes = self.echo_variance / (shots * settings.sum(axis=1, keepdims=True))
        return np.asarray((each * weight @ self.forecaster.slopes**2 + echoes) / realizations)

    def outlook(self, budget: Budget, wanted: float = 0) -> Outlook:
        """Return the errors, and the chance of a verdict at the wanted significance."""
        questions, realizations = self.forecaster.questions, budget.realizations
        sampling = self.sampling_variance(budget) + _LEAST_VARIANCE
        # A single realisation's own fluctuation is part of its bias, not of its error bar.
        disorder = self.window.variance / realizations * (realizations > 1)
        stderr = np.sqrt(sampling + disorder + self.correction**2)
        degenerate = questions.present & ~questions.is_distance
        judged = degenerate if degenerate.any() else ~questions.is_distance
        sizes = np.where(degenerate, questions.value, questions.threshold * self.window.risen)
        significance = (sizes / stderr)[:, judged].min(axis=1)
        if self.forecaster.random:
            chance = self._gram_chances(stderr, sampling).prod(axis=1) * (significance >= wanted)
        else:
            chance = self._plateau_chances(stderr, sampling, realizations, wanted).prod(axis=1)
        return Outlook(stderr, significance, chance * (self.fidelity >= LOWEST_FIDELITY))

    def _gram_chances(self, stderr: Reals, sampling: Reals) -> Reals:
        """Return each entry's chance that its interval reaches no neighbouring integer."""
        room, offset = 1 - INTERVAL_SIGMAS * stderr, self.window.bias
        # The systematic errors are generous, so the values stray by about half of them.
        scatter = np.sqrt(sampling + (self.correction / 2) ** 2)
        lowest = np.where(self.window.least, -np.inf, self.bias - room)
        inside = ndtr((room - offset) / scatter) - ndtr((lowest - offset) / scatter)
        return np.asarray(inside.clip(0))

    def _plateau_chances(
        self, stderr: Reals, sampling: Reals, realizations: np.ndarray, wanted: float
    ) -> Reals:
        """Return each question's chance to be found if it is present, or else to be excluded."""
        questions, window, bias = self.forecaster.questions, self.window, self.bias
        sectors = int(holds_states(self.forecaster.symmetry.benchmark).sum())
        distinct, places = np.unique(realizations.ravel(), return_inverse=True)
        levels = [
            confidence(sectors, degrees_of_freedom(int(n), len(window.steps))) for n in distinct
        ]
        presence, absence = np.array([(x.presence, x.absence) for x in levels])[places].T[..., None]
        disorder = window.variance / realizations

        def above(slack: Reals, variance: Reals) -> Reals:
            return np.asarray(ndtr(slack / np.sqrt(variance)))

        # The baseline finds the offset o of the run's window, and |o| widens each interval.
        needed = np.maximum(presence, wanted * ~questions.is_distance) * stderr
        found = above(questions.value + 2 * bias.clip(max=0) - needed, sampling + 2 * disorder)
        room = questions.threshold * window.risen - absence * stderr
        excluded = np.minimum(
            above(room - questions.value - 2 * bias, sampling + 4 * disorder),
            above(room - bias.clip(0), sampling),
        ) * above(room + bias, disorder + _LEAST_VARIANCE)
        return np.where(questions.present, found, excluded)


def fewest(works: Callable[[Reals], np.ndarray], low: float, high: Reals, halvings: int) -> Reals:
    """Return, for each budget, the fewest settings that work, or ``high`` if none below it do."""
    below = np.full(len(high), low)
    for _ in range(halvings):
        middle = np.sqrt(below * high)
        enough = works(middle)
        below, high = np.where(enough, below, middle), np.where(enough, middle, high)
    return high


def _mean_inverse(mean: Reals) -> Reals:
    """Return ⟨1/n⟩ over cells that hold the whole numbers of settings on either side of a mean."""
    lower = np.maximum(np.floor(mean), 1)
    return np.asarray((1 - (mean - lower) / (lower + 1)) / lower)
