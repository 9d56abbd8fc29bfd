"""The cheapest window, and split into realisations, settings and shots, that gives a verdict."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from xsff_qc._base import Ints, Reals
from xsff_qc.measurement import MAX_EXECUTIONS, local_memory, plan_probes, probe_shares
from xsff_qc.planning._circuit_cost import CircuitCost
from xsff_qc.planning._forecast import Budget, Forecast, Forecaster
from xsff_qc.planning._obstacles import lost_signal
from xsff_qc.planning._pilot_run import Spread, pilot_run
from xsff_qc.planning._survey import Survey, Window
from xsff_qc.protocol import Protocol
from xsff_qc.symmetry import Symmetry

if TYPE_CHECKING:
    from qiskit.providers import BackendV2

WANTED_CHANCE = 0.9

_REALIZATIONS = (16, 24, 40, 60, 100, 150, 250, 400, 600, 1000, 1500, 2500)
SHOTS = (8, 16, 32, 64, 128, 256, 512, 1024)
_STARTS, _WIDTHS = 12, (1.25, 1.5, 2, 4)  # a window's last time over its first
_EARLIEST, _LATEST = 1 / 8, 32  # starts, in Heisenberg times
_CELLS, _FEWEST_TIMES, _MOST_TIMES = 4096, 16, 340
_SETTLED = 0.25  # the largest bias of a settled window, as a share of each threshold
_BISECTIONS = 11
_BASELINE_SECONDS = 120
_SECONDS_A_REALIZATION, _SECONDS_A_TIME = 0.02, 1e-3  # of Aer's, beside the settings
# Fewer settings are quicker to build, send and simulate, which is worth this much QPU time.
LENIENCE = 1.15


@dataclass(frozen=True, eq=False)
class Choice:
    """A window and a budget, with the seconds that they cost."""

    steps: Ints
    realizations: int
    settings: int
    shots: int
    price: float


class Planner:
    """Forecasts for the windows of one model's circuits on one backend, or without noise."""

    def __init__(self, protocol: Protocol, symmetry: Symmetry, backend: BackendV2 | None) -> None:
        self.protocol, self.symmetry, self.backend = protocol, symmetry, backend
        self.survey = Survey(protocol, symmetry)
        self.estimator = plan_probes(protocol.model, symmetry, protocol.measurement)
        self.circuit_cost = CircuitCost(protocol, symmetry, self.estimator.probes, backend)
        self.common = Forecaster(
            symmetry, protocol.measurement, self.estimator, self.survey.questions, self.circuit_cost
        )

    def pilot_run(self, steps: Ints) -> Spread:
        """Return the probes' variances at these times."""
        return pilot_run(self.protocol, self.symmetry, self.estimator, steps)

    @cached_property
    def settled(self) -> Window:
        """The earliest window (T, 2T) with little bias, noise aside; else the least biased."""
        windows = []
        for start in self._starts(math.inf):
            windows.append(self.survey.window(self._times(start, 2 * start)))
            if self._relative_bias(windows[-1]) < _SETTLED:
                break
        return min(windows, key=self._relative_bias)

    @cached_property
    def spread(self) -> Spread:
        """The probes' variances on the plateau."""
        return self.pilot_run(self.settled.steps)

    @cached_property
    def forecasts(self) -> list[Forecast]:
        """One for each window that ends before the signal is lost."""
        horizon = self.circuit_cost.horizon
        grids = {
            tuple(self._times(start, max(round(start * width), start + 1)))
            for start, width in product(self._starts(horizon), _WIDTHS)
        }
        # Small Floquet circuits often differ between even and odd times long into the plateau.
        grids |= {tuple(t for t in grid if t % 2 == odd) for grid in grids for odd in (0, 1)}
        usable = sorted(grid for grid in grids if len(grid) > 1 and grid[-1] <= horizon)
        memories = {start: self._memory(start) for start in {grid[0] for grid in usable}}
        return [
            Forecast(self.common, self.survey.window(np.array(g)), self.spread, memories[g[0]])
            for g in usable
        ]

    def cheapest(self, significance: float, *, most: float = 1) -> Choice | None:
        """Return the cheapest choice that works, within ``most`` times the limits on size."""
        choices = [c for f in self.forecasts for c in self._choices(f, significance, most)]
        if not choices:
            return None
        bound = min(choice.price for choice in choices) * (LENIENCE if self.backend else 1)
        affordable = (choice for choice in choices if choice.price <= bound)
        return min(affordable, key=lambda c: (c.realizations * c.settings, c.price))

    def lost_signal(self) -> str | None:
        """Say so if noise leaves nothing to correct by the time that the plateau forms."""
        return lost_signal(
            int(self.settled.steps[0]), self.circuit_cost, self.protocol, self.symmetry
        )

    @cached_property
    def _shares(self) -> Reals:
        options = (replace(self.protocol.measurement, shots=shots) for shots in SHOTS)
        return np.array([probe_shares(self.estimator, self.symmetry, each) for each in options])

    def _choices(self, forecast: Forecast, significance: float, most: float) -> list[Choice]:
        """Return, for each number of realisations and of shots, the fewest settings that work."""
        affordable = max(_BASELINE_SECONDS / self.survey.seconds, _REALIZATIONS[0])
        grid = product([n for n in _REALIZATIONS if n <= affordable], range(len(SHOTS)))
        realizations, index = np.array(list(grid)).T
        shots, shares = np.take(SHOTS, index), self._shares[index]

        def works(scale: Reals) -> np.ndarray:
            settings = np.maximum(shares * scale[:, None], 1)
            budget = Budget(realizations[:, None], shots[:, None], settings)
            outlook = forecast.outlook(budget, significance)
            return np.asarray(
                (outlook.chance >= WANTED_CHANCE) & (outlook.significance >= significance)
            )

        # A tenth is left for the calibrations and for rounding.
        limit = np.minimum(self.circuit_cost.most_settings(1), MAX_EXECUTIONS / shots)
        high = 0.9 * most * limit / realizations
        kept = works(high)
        realizations, shots, shares, high = (a[kept] for a in (realizations, shots, shares, high))
        if not kept.any():
            return []
        low = np.ones(len(high))
        for _ in range(_BISECTIONS):
            middle = np.sqrt(low * high)
            enough = works(middle)
            low, high = np.where(enough, low, middle), np.where(enough, middle, high)
        settings = np.ceil(np.maximum(shares * high[:, None], 1).sum(axis=1))

        steps = forecast.window.steps
        each = self.circuit_cost.price(float(steps.mean()), shots)
        if self.backend is None:
            fixed = self.survey.seconds + _SECONDS_A_REALIZATION + _SECONDS_A_TIME * len(steps)
        else:  # however few its settings, a realisation has a few echoes, and one for each probe
            fixed = each * (7 + shares.shape[1] / 2)
        prices = realizations * (settings * each + fixed)
        rows = zip(realizations, settings, shots, prices, strict=True)
        return [Choice(steps, int(r), int(s), int(n), float(price)) for r, s, n, price in rows]

    def _memory(self, start: int) -> float:
        if not self.circuit_cost.step_loss:
            return 0.0
        return local_memory(self.protocol, self.symmetry, np.array([start, start + 1]))

    def _starts(self, horizon: float) -> list[int]:
        scale = self.survey.heisenberg_time
        first, last = max(1, _EARLIEST * scale), min(_LATEST * scale, horizon / _WIDTHS[0])
        if first > last:
            return []
        return np.unique(np.geomspace(first, last, _STARTS).round().astype(int)).tolist()

    def _times(self, first: int, last: int) -> Ints:
        """Return evenly spaced times; more of them where there are few distinct realisations."""
        count = np.clip(_CELLS // len(self.survey.levels), _FEWEST_TIMES, _MOST_TIMES)
        return np.arange(first, last + 1, math.ceil((last + 1 - first) / count))

    def _relative_bias(self, window: Window) -> float:
        questions = self.survey.questions
        room = np.where(questions.present, questions.value, questions.threshold)
        return float((np.abs(window.bias) / room).max())
