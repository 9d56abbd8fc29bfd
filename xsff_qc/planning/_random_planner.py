"""Random circuits: the cheapest depth, and split into settings and shots."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from xsff_qc._base import InputError, Ints, Reals, counted, duration
from xsff_qc.exact import DEPTHS, RandomMean, random_mean
from xsff_qc.measurement import LOWEST_FIDELITY, MAX_EXECUTIONS, MAX_SETTINGS, typical_order
from xsff_qc.models import Evolution
from xsff_qc.planning._forecast import INTERVAL_SIGMAS, SHOTS, Choice, Forecast, Forecaster, fewest
from xsff_qc.planning._obstacles import capped_significance
from xsff_qc.planning._pilot_run import scrambling_spread
from xsff_qc.planning._survey import Window, gram_questions
from xsff_qc.planning._windows import window_steps, with_depths
from xsff_qc.protocol import Protocol
from xsff_qc.simulators import fused_random_seconds
from xsff_qc.symmetry import Symmetry

if TYPE_CHECKING:
    from qiskit.providers import BackendV2

_WANTED_CHANCE = 0.99
# Bias and systematic errors raise the need without bound. A run takes at most this many times the
# settings that it would need without them, and only if they still give it this chance.
_MOST_EXTRA, _LEAST_CHANCE = 6, 0.5
# Where they cap the chance, a depth whose chance is 1% higher may cost this many % more.
_WORTH_OF_CHANCE = 8
_FEWEST, _MOST, _HALVINGS = 1e2, 1e100, 28  # settings, found to six digits
_MIXED, _NOTABLE = 0.001, 0.1  # offsets, in steps between two integers


class RandomPlanner(Forecaster):
    """Forecasts for the random circuits of one model on one backend, or without noise."""

    def __init__(self, protocol: Protocol, symmetry: Symmetry, backend: BackendV2 | None) -> None:
        super().__init__(protocol, symmetry, backend, gram_questions(symmetry))
        self.shots = np.array([protocol.measurement.shots])
        self._formula = scrambling_spread(self.estimator, typical_order(symmetry))

    @cached_property
    def mean(self) -> RandomMean | None:
        """The exact mean, if it is within reach."""
        return random_mean(self.protocol.model, self.symmetry, self.protocol.evolution.angles)

    def window(self, steps: Ints) -> Window:
        """Return the exact mean over these depths, or no bias if that is out of reach."""
        if self.mean is None or self.mean.layer is None:
            return self._unknown(steps)
        values, limit = self.mean.layer.at(steps).mean(axis=0), self.mean.gram
        offset, excess = self.questions.pick(np.array([values - limit, limit - np.eye(len(limit))]))
        return Window(steps, values, offset, least=excess == 0)

    def _unknown(self, steps: Ints) -> Window:
        return Window(steps, np.eye(len(self.symmetry.benchmark)), 0 * self.questions.value)

    def needed(self, forecast: Forecast, shots: Ints, significance: float = 0) -> Reals:
        """Return the settings in the window that make a verdict likely; infinity if none do."""

        def enough(of: Forecast, most: Reals) -> Reals:
            def works(settings: Reals) -> np.ndarray:
                return of.outlook(self.budget(shots, settings)).chance >= _WANTED_CHANCE

            return fewest(works, _FEWEST, most, _HALVINGS)

        unbiased = enough(forecast.unbiased(), np.full(len(shots), _MOST))
        settings = enough(forecast, _MOST_EXTRA * unbiased)
        budget = self.budget(shots, settings)
        room = 1 - (significance * forecast.correction) ** 2
        if room.min() <= 0:
            return settings * math.inf
        shortfall = (significance**2 * forecast.sampling_variance(budget) / room).max(axis=1)
        likely = forecast.outlook(budget).chance >= _LEAST_CHANCE
        return np.where(likely, settings * shortfall.clip(1), math.inf)

    @cached_property
    def least_needed(self) -> float:
        """The settings for deep circuits without noise, which take no time to work out."""
        return float(
            self.needed(self.noiseless(self._unknown(DEPTHS), self._formula), self.shots)[0]
        )

    def best_depth(self, significance: float = 0) -> Forecast:
        """Return the forecast at the depth of the cheapest verdict, or else the nearest to one."""
        if self.mean is None or self.mean.layer is None:
            raise InputError(
                "The circuits are too large to simulate, so no depth is known to be enough. "
                "Use fewer sites."
            )
        horizon = self.circuit_cost.horizon if self.backend else math.inf
        forecasts: list[Forecast] = []
        for depth in DEPTHS[max(horizon, 1) >= DEPTHS]:
            forecasts.append(self.forecast(self.window(np.array([depth])), self._formula))
            if np.abs(forecasts[-1].window.bias).max() < _MIXED:
                break

        def price_then_systematic_error(forecast: Forecast) -> tuple[float, float]:
            needed = self.needed(forecast, self.shots, significance)
            price = needed * self.price(forecast.window.steps, self.shots, needed.clip(max=_MOST))
            if np.isfinite(needed[0]):
                price /= (
                    forecast.outlook(self.budget(self.shots, needed)).chance ** _WORTH_OF_CHANCE
                )
            return price[0], (forecast.bias + INTERVAL_SIGMAS * forecast.correction).max()

        return min(forecasts, key=price_then_systematic_error)

    def completed(self) -> Protocol:
        """Return the protocol with its depths, its window and its number of settings."""
        evolution, measurement = self.protocol.evolution, self.protocol.measurement
        if (deepest := max(evolution.times or evolution.window or (0,))) > DEPTHS[-1]:
            raise InputError(
                f"evolution.times counts the layers of random circuits, and {deepest:,.0f} are too "
                f"many to measure; the limit is {DEPTHS[-1]:,}. A few are enough: set it and "
                'evolution.window to "auto".'
            )
        if measurement.settings is None:
            self.require_reach(self.least_needed)
        if evolution.times is None and evolution.window is None:
            best = self.best_depth()
            if measurement.settings is None and np.isinf(self.needed(best, self.shots)[0]):
                raise InputError(self._no_depth(best))
            evolution = replace(evolution, window=(float(best.window.steps[0]),) * 2)
        evolution = with_depths(evolution)
        if measurement.settings is None:
            steps = window_steps(evolution)[0]
            forecast = self.forecast(self.window(steps), self.pilot_run(steps))
            # Depths that were asked for are measured, even if they can give no verdict.
            if np.isinf(needed := self.needed(forecast, self.shots)[0]):
                needed = self.needed(forecast.unbiased(), self.shots)[0]
            self.require_reach(needed)
            measurement = replace(measurement, settings=self._settings(evolution, needed))
        return replace(self.protocol, evolution=evolution, measurement=measurement)

    def cheapest(self, depth: int, significance: float) -> Choice:
        """Return the cheapest split into settings and shots at this depth, or refuse."""
        steps = np.array([depth])
        forecast = self.forecast(self.window(steps), self.pilot_run(steps))
        needed = self.needed(forecast, SHOTS, significance)
        if np.isinf(needed[-1]):
            if np.isinf(self.needed(forecast, SHOTS)[-1]):
                raise InputError(self._no_depth(forecast))
            raise InputError(capped_significance(significance, 0.9 / forecast.correction.max()))
        evolution = with_depths(replace(self.protocol.evolution, times=None, window=(depth, depth)))
        totals, realizations = (
            needed / window_steps(evolution)[1],
            self.protocol.ensemble.realizations,
        )
        prices, allowed = (
            totals * self.price(steps, SHOTS, needed.clip(max=_MOST)),
            totals <= self.most_settings(depth, SHOTS),
        )
        choices = [
            Choice(steps, realizations, self._settings(evolution, count), int(shots), price)
            for count, shots, price in zip(
                needed[allowed], SHOTS[allowed], prices[allowed], strict=True
            )
        ]
        if choice := self.preferred(choices):
            return choice
        raise InputError(
            f"A verdict needs about {totals.min():.1g} settings of {counted(depth, 'layer')}; a "
            f"run may have {self.circuit_cost.most_settings(depth):.1g} of them, and "
            f"{MAX_EXECUTIONS:.0g} shots. Use fewer sites, or the exact method."
        )

    def require_reach(self, settings: float) -> None:
        """Refuse a verdict that needs more settings or shots than a run may have."""
        shots = self.protocol.measurement.shots
        if settings > MAX_SETTINGS or settings * shots > MAX_EXECUTIONS:
            seconds = settings * fused_random_seconds(self.qubits, shots, 1)
            raise InputError(
                f"A verdict from random circuits on {counted(self.qubits, 'qubit')} needs about "
                f"{settings:.1g} settings and {settings * shots:.1g} shots, which take "
                f"{duration(seconds)} or more on Aer; a run may have {MAX_SETTINGS:.0g} and "
                f"{MAX_EXECUTIONS:.0g}. The need grows about fivefold with each qubit: use fewer "
                "sites, or the exact method."
            )

    def _settings(self, evolution: Evolution, needed: float) -> int:
        """Return those of one realisation, for this many in the window over all of them."""
        each = needed / window_steps(evolution)[1] / self.protocol.ensemble.realizations
        # Two digits, lest rounding errors change a run from one machine to the next.
        unit = 10 ** max(math.floor(math.log10(each)) - 1, 0)
        return int(max(math.ceil(each / unit) * unit, 2 * len(self.estimator.probes)))

    def _no_depth(self, nearest: Forecast) -> str:
        """Say why no depth gives a verdict, with what the circuits would cost."""
        gaps = np.array([np.abs(self.window(depth).bias).max() for depth in DEPTHS[:, None]])
        if self.backend is None or gaps.min() > _NOTABLE:
            return (
                f"These random circuits mix too slowly: after {DEPTHS[-1]:,} layers an entry of "
                f"the Gram matrix is still {gaps[-1]:.2g} from its limit. Leave evolution.angles "
                'on "auto", or use the exact method.'
            )
        cost, depth = self.circuit_cost, int(DEPTHS[np.argmax(gaps <= _NOTABLE)])
        hopeless = cost.lowest_fidelity(depth) < LOWEST_FIDELITY
        why = "too low to correct" if hopeless else "too uncertain a correction"
        return (
            f"No depth gives a verdict on {self.backend.name}. The Gram matrix takes about "
            f"{counted(depth, 'layer')} to form, or {cost.two_qubit_gates(depth):,} two-qubit "
            f"gates. The fidelity is then {cost.fidelity_in_words(depth)}: {why}. Even without "
            f"noise it would take {self.least_needed:.1g} settings of {self.shots[0]} shots. Try "
            "fewer sites, a better device, or a simulation without a backend. To measure it "
            f"anyway, set evolution.times = [{int(nearest.window.steps[0])}]."
        )
