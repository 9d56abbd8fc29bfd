"""The errors that a window and a budget would give, and the chance that they settle everything.

    σ² = Σ_probes slope² × variance / settings + disorder / realisations + correction²

A budget's numbers may be arrays, so that many budgets are judged at once.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from xsff_qc._base import Reals
from xsff_qc.analysis import confidence, degrees_of_freedom
from xsff_qc.measurement import (
    DECAY_ERROR,
    DECAY_SHARE,
    INSERTION_ERROR,
    LOWEST_FIDELITY,
    Estimator,
    floor_errors,
    gradient,
)
from xsff_qc.planning._circuit_cost import CircuitCost
from xsff_qc.planning._pilot_run import Spread
from xsff_qc.planning._survey import Questions, Window
from xsff_qc.protocol import Measurement
from xsff_qc.symmetry import Symmetry, holds_states

_TINY = 1e-12


@dataclass(frozen=True, eq=False)
class Budget:
    """Many budgets at once.

    Attributes:
        realizations: By (budget, 1), as are ``shots``.
        settings: Those of one realisation in the window, by (budget, probe).
    """

    realizations: np.ndarray
    shots: np.ndarray
    settings: Reals


@dataclass(frozen=True, eq=False)
class Outlook:
    """What each budget gives.

    Attributes:
        stderr: The error bar of each question, by (budget, question).
        significance: Of the weakest degeneracy or, if there is none, of the smallest that the
            analysis has to exclude.
        chance: That every question is settled, with each degeneracy at the wanted significance.
    """

    stderr: Reals
    significance: Reals
    chance: Reals


class Forecaster:
    """All of a forecast that depends on neither the window nor the budget."""

    def __init__(
        self,
        symmetry: Symmetry,
        measurement: Measurement,
        estimator: Estimator,
        questions: Questions,
        circuit_cost: CircuitCost,
    ) -> None:
        self.measurement, self.questions, self.circuit_cost = measurement, questions, circuit_cost
        self.subgroup, self.benchmark = symmetry.subgroup, symmetry.benchmark
        self.slopes = np.array(
            [questions.pick(gradient(probe, estimator.projection)) for probe in estimator.probes]
        )
        self.floor = np.array([probe.floor for probe in estimator.probes]) @ self.slopes
        dimension = symmetry.dimension
        self.used_share = dimension / 2 ** estimator.probes[0].num_qubits


class Forecast:
    """The forecast for one window.

    Attributes:
        correction: The systematic error of the noise correction, for each question.
    """

    def __init__(self, common: Forecaster, window: Window, spread: Spread, memory: float) -> None:
        self.common, self.window, self.spread = common, window, spread
        circuit_cost, questions = common.circuit_cost, common.questions
        gates = circuit_cost.fidelity(window.steps)
        seen = gates * np.exp(-circuit_cost.readout_loss)
        fidelity = gates if common.measurement.readout_correction else seen
        self.correctable = bool(fidelity.min() >= LOWEST_FIDELITY)
        # A depolarised shot in an unused level has no weight.
        valid = fidelity + (1 - fidelity) * common.used_share
        moment = seen * spread.shot + (valid - seen) * spread.scrambled_shot
        self.shot_variance = (moment / seen**2).mean(axis=0)
        self.signal = questions.pick(window.plateau) - common.floor
        self.echo_variance = float((1 / fidelity[:, 0] - 1).mean())

        exponent = DECAY_ERROR if common.measurement.decay_correction else 1
        decay = self.signal * (1 - fidelity**exponent).mean()
        insertions = INSERTION_ERROR * (circuit_cost.fixed_loss - circuit_cost.fixed_loss[0])
        variance = decay**2 + (insertions * spread.mean) ** 2 @ common.slopes**2
        if (lost := (valid / fidelity - 1).mean(keepdims=True)[0]).any():
            floors = floor_errors(
                common.subgroup, common.benchmark, lost, hopeless=False, memory=memory
            )
            variance += (questions.pick(floors[:, 0]) ** 2).sum(axis=0)
        self.correction = np.sqrt(variance)

        # Thresholds shrink with a diagonal that is still on its ramp.
        risen = (np.diag(window.plateau) / np.maximum(common.benchmark, 1)).clip(0, 1)
        shrunk = np.minimum(risen[questions.first], risen[questions.second])
        diagonal = questions.first == questions.second
        self.threshold = questions.threshold * np.where(diagonal, 1, shrunk)

    def outlook(self, budget: Budget, wanted: float = 0) -> Outlook:
        """Return the errors and the chance of a verdict at the wanted significance."""
        questions, realizations = self.common.questions, budget.realizations
        sampling = self._sampling_variance(budget)
        disorder = self.window.variance / realizations
        # A single realisation's own fluctuation is part of its bias, not of its error bar.
        stderr = np.sqrt(sampling + disorder * (realizations > 1) + self.correction**2 + _TINY)
        presence, absence = self._quantiles(realizations)

        def above(slack: Reals, variance: Reals) -> Reals:
            return np.asarray(ndtr(slack / np.sqrt(variance + _TINY)))

        # The baseline finds the offset o of the run's window, and |o| widens each interval.
        bias = self.window.bias
        needed = np.maximum(presence, wanted * ~questions.is_distance) * stderr
        found = above(questions.value + 2 * bias.clip(max=0) - needed, sampling + 2 * disorder)
        room = self.threshold - absence * stderr
        excluded = np.minimum(
            above(room - questions.value - 2 * bias, sampling + 4 * disorder),
            above(room - bias.clip(0), sampling),
        ) * above(room + bias, disorder)
        chance = np.where(questions.present, found, excluded).prod(axis=1) * self.correctable

        degenerate = questions.present & ~questions.is_distance
        judged = degenerate if degenerate.any() else ~questions.is_distance
        sizes = np.where(degenerate, questions.value, self.threshold)
        return Outlook(stderr, (sizes / stderr)[:, judged].min(axis=1), chance)

    def _sampling_variance(self, budget: Budget) -> Reals:
        # With fewer settings than times, a realisation's mean misses some of its window.
        times = len(self.window.steps)
        missed = (1 - budget.settings / times).clip(0)
        each = self.spread.setting + self.shot_variance / budget.shots + missed * self.spread.cell
        cells = np.where(missed > 0, 1, times)
        variance = each * _mean_inverse(budget.settings / cells) / cells @ self.common.slopes**2
        # The two late echoes are near the window's ends, and have two thirds of the echo shots.
        echo_shots = budget.shots * budget.settings.sum(axis=1, keepdims=True) * DECAY_SHARE * 2 / 3
        variance += self.signal**2 * self.echo_variance / echo_shots
        return np.asarray(variance / budget.realizations)

    def _quantiles(self, realizations: np.ndarray) -> tuple[Reals, Reals]:
        sectors, times = holds_states(self.common.benchmark).sum(), len(self.window.steps)
        distinct, places = np.unique(realizations.ravel(), return_inverse=True)
        quantiles = [confidence(int(sectors), degrees_of_freedom(int(n), times)) for n in distinct]
        table = np.array([(one.presence, one.absence) for one in quantiles])[places]
        return table[:, :1], table[:, 1:]


def _mean_inverse(mean: Reals) -> Reals:
    """Return ⟨1/n⟩ over cells that hold the whole numbers of settings on either side of a mean."""
    lower = np.maximum(np.floor(mean), 1)
    return np.asarray((1 - (mean - lower) / (lower + 1)) / lower)
