"""The errors that a depth and a budget would give a Gram matrix, and the chance that it is decided.

σ² = Σ_probes slope² × variance / settings + correction²
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import ndtr

from xsff_qc._base import Ints, Reals
from xsff_qc.exact import RandomMean, random_mean
from xsff_qc.measurement import (
    DECAY_ERROR,
    DECAY_SHARE,
    INSERTION_ERROR,
    LOWEST_FIDELITY,
    few_site_shifts,
    floor_errors,
    gram_slopes,
    plan_probes,
    probe_shares,
    setting_variance,
    typical_order,
)
from xsff_qc.planning._circuit_cost import CircuitCost
from xsff_qc.planning._pilot_run import Spread, pilot_run
from xsff_qc.protocol import Protocol
from xsff_qc.symmetry import Symmetry, holds_states

if TYPE_CHECKING:
    from qiskit.providers import BackendV2

INTERVAL_SIGMAS = 2.85
"""The errors that the analysis allows on either side of an entry, at 100 degrees of freedom."""

_WANTED_CHANCE = 0.99
# Bias and systematic errors raise the need without bound. A run takes at most this many times the
# settings that it would need without them, and only if they still give it this chance.
_MOST_EXTRA, _LEAST_CHANCE = 6, 0.5
_FEWEST, _MOST = 1e2, 1e300  # settings


@dataclass(frozen=True, eq=False)
class GramForecast:
    """The entries a ≤ b of the Gram matrix, as measured at some depths.

    Attributes:
        offset: The exact mean at those depths less its limit.
        sampling: The variance that one setting would leave.
        correction: The systematic error of the noise correction.
        fidelity: The lowest of any circuit.
        least: Which entries are as small as an entry can be, and so have no lower neighbour.
    """

    steps: Ints
    offset: Reals
    sampling: Reals
    correction: Reals
    fidelity: float
    least: NDArray[np.bool_]

    @property
    def bias(self) -> Reals:
        """The bound that the analysis puts on the offset."""
        return self.offset.clip(0) / self.fidelity

    def stderr(self, settings: float) -> Reals:
        """Return the errors from this many settings in the window."""
        return np.sqrt(self.sampling / settings + self.correction**2 + 1e-24)

    def chance(self, settings: float) -> float:
        """Return the chance that no entry's interval reaches a neighbouring integer."""
        room = 1 - INTERVAL_SIGMAS * self.stderr(settings)
        # The systematic errors are generous, so the values stray by about half of them.
        scatter = np.sqrt(self.sampling / settings + self.correction**2 / 4 + 1e-24)
        lowest = np.where(self.least, -np.inf, self.bias - room)
        inside = ndtr((room - self.offset) / scatter) - ndtr((lowest - self.offset) / scatter)
        return float(inside.clip(0).prod()) * (self.fidelity >= LOWEST_FIDELITY)

    def needed(self, significance: float = 0) -> float:
        """Return the settings in the window that make a verdict likely; infinity if none do."""
        settings = self._enough(_MOST_EXTRA * self.unbiased()._enough(_MOST))
        room = 1 / max(significance, 1e-9) ** 2 - self.correction**2
        if self.chance(settings) < _LEAST_CHANCE or room.min() <= 0:
            return math.inf
        return max(settings, float((self.sampling / room).max()))

    def _enough(self, most: float) -> float:
        if self.chance(most) <= _WANTED_CHANCE:
            return most
        if self.chance(_FEWEST) >= _WANTED_CHANCE:
            return _FEWEST
        ends = math.log(_FEWEST), math.log(most)
        return math.exp(brentq(lambda n: self.chance(math.exp(n)) - _WANTED_CHANCE, *ends))

    def unbiased(self) -> GramForecast:
        """Return the forecast with the statistical errors alone."""
        return replace(self, offset=0 * self.offset, correction=0 * self.correction, fidelity=1.0)


class GramForecaster:
    """Forecasts for the random circuits of one model on one backend, or without noise."""

    def __init__(self, protocol: Protocol, symmetry: Symmetry, backend: BackendV2 | None) -> None:
        self.protocol, self.symmetry, self.backend = protocol, symmetry, backend
        self.estimator = plan_probes(protocol.model, symmetry, protocol.measurement)
        self.slopes = gram_slopes(self.estimator, symmetry)
        occupied = np.flatnonzero(holds_states(symmetry.benchmark))
        self.entries = tuple(occupied[k] for k in np.triu_indices(len(occupied)))
        self._pilots: dict[tuple[int, ...], Spread] = {}
        self._shares: dict[int, Reals] = {}

    @cached_property
    def mean(self) -> RandomMean | None:
        """The exact mean, if it is known at every depth."""
        mean = random_mean(self.protocol.model, self.symmetry, self.protocol.evolution.angles)
        return mean if mean and mean.layer else None

    @cached_property
    def circuit_cost(self) -> CircuitCost:
        """The transpiled circuits."""
        return CircuitCost(self.protocol, self.symmetry, self.estimator.probes, self.backend)

    def ideal(self, shots: int) -> GramForecast:
        """Return the forecast for deep circuits without noise, which takes no time to make."""
        spread, steps = self._formula, np.ones(1, dtype=np.int64)
        sampling = self._sampling(spread.setting + spread.shot / shots, shots)
        zero = 0 * sampling
        return GramForecast(steps, zero, sampling, zero, 1.0, zero > 0)

    def forecast(self, steps: Ints, shots: int, *, pilot: bool = False) -> GramForecast:
        """Return the forecast for the mean over these depths.

        Args:
            pilot: Measure each probe's variance, in place of taking that of scrambling circuits.
        """
        spread = self._pilot(steps) if pilot else self._formula
        values = limit = np.eye(len(self.symmetry.benchmark))
        if self.mean and self.mean.layer:
            values, limit = self.mean.layer.at(steps).mean(axis=0), self.mean.gram
        sampling = self._sampling(spread.setting + spread.cell + spread.shot / shots, shots)
        offset = (values - limit)[self.entries]
        least = (limit == np.eye(len(limit)))[self.entries] & (self.mean is not None)
        ideal = GramForecast(steps, offset, sampling, offset.clip(max=0), 1.0, least)
        return ideal if self.backend is None else self._noisy(ideal, values, spread, shots)

    def _noisy(
        self, ideal: GramForecast, values: Reals, spread: Spread, shots: int
    ) -> GramForecast:
        cost, symmetry, measurement = self.circuit_cost, self.symmetry, self.protocol.measurement
        gates = cost.fidelity(ideal.steps).mean(axis=0)
        seen = np.maximum(gates * np.exp(-cost.readout_loss), LOWEST_FIDELITY / 2)
        each = np.maximum(gates, seen) if measurement.readout_correction else seen
        fidelity = float(each.mean())
        # A depolarised shot in an unused level has no weight.
        used = symmetry.dimension / 2 ** self.estimator.probes[0].num_qubits
        valid = each + (1 - each) * used
        moment = seen * spread.shot + (valid - seen) * spread.scrambled_shot
        sampling = self._sampling(spread.setting + spread.cell + moment / seen**2 / shots, shots)
        signal = values[self.entries] - [p.floor for p in self.estimator.probes] @ self.slopes
        sampling += signal**2 * (1 / fidelity - 1) / (shots * DECAY_SHARE / 3)

        decay = 1 - fidelity ** (DECAY_ERROR if measurement.decay_correction else 1)
        insertions = INSERTION_ERROR * (cost.fixed_loss - cost.fixed_loss[0])
        lost = np.array([(valid / each - 1).mean()])
        floors = floor_errors(symmetry.subgroup, symmetry.benchmark, lost, hopeless=False)[:, 0]
        local = few_site_shifts(self.protocol.model, symmetry, values, fidelity)
        variance = (signal * decay) ** 2 + (insertions * spread.mean) ** 2 @ self.slopes**2
        variance += (
            ideal.correction**2 + (np.concatenate([floors, local]) ** 2).sum(axis=0)[self.entries]
        )
        lowest = min(float(gates.min()), float(each.min()))
        return replace(ideal, sampling=sampling, correction=np.sqrt(variance), fidelity=lowest)

    def _sampling(self, variances: Reals, shots: int) -> Reals:
        if shots not in self._shares:
            options = replace(self.protocol.measurement, shots=shots)
            self._shares[shots] = probe_shares(self.estimator, self.symmetry, options, random=True)
        return np.asarray(variances / self._shares[shots] @ self.slopes**2)

    def _pilot(self, steps: Ints) -> Spread:
        if (key := tuple(steps.tolist())) not in self._pilots:
            self._pilots[key] = pilot_run(self.protocol, self.symmetry, self.estimator, steps)
        return self._pilots[key]

    @cached_property
    def _formula(self) -> Spread:
        height, probes = typical_order(self.symmetry), self.estimator.probes
        one, two = (np.array([setting_variance(p, n, 1, height) for p in probes]) for n in (1, 2))
        shot = 2 * (one - two)
        return Spread(0 * one, shot, shot, one - shot, 0 * one)
