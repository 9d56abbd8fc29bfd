"""Plateaus: the cheapest window, and split into realisations, settings and shots."""

from __future__ import annotations

import math
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from xsff_qc._base import Ints, Reals
from xsff_qc.measurement import MAX_EXECUTIONS, local_memory
from xsff_qc.planning._forecast import SHOTS, Budget, Choice, Forecast, Forecaster, fewest
from xsff_qc.planning._obstacles import capped_significance, lost_signal, remedy
from xsff_qc.planning._survey import Survey, Window
from xsff_qc.protocol import Protocol
from xsff_qc.symmetry import Symmetry

if TYPE_CHECKING:
    from qiskit.providers import BackendV2

_WANTED_CHANCE = 0.9
_REALIZATIONS = (16, 24, 40, 60, 100, 150, 250, 400, 600, 1000, 1500, 2500)
_STARTS, _WIDTHS = 12, (1.25, 1.5, 2, 4)  # a window's last time over its first
_EARLIEST, _LATEST = 1 / 8, 32  # starts, in Heisenberg times
_CELLS, _FEWEST_TIMES, _MOST_TIMES = 4096, 16, 340
_SETTLED = 0.25  # the largest bias of a settled window, as a share of each threshold
_HALVINGS = 11
_BEYOND_LIMITS = 1e6  # times the largest run, to say what a verdict would take
_BASELINE_SECONDS = 120
_SECONDS_A_REALIZATION, _SECONDS_A_TIME = 0.02, 1e-3  # of Aer's, beside the settings


class PlateauPlanner(Forecaster):
    """Forecasts for the windows of one model's circuits on one backend, or without noise."""

    def __init__(
        self,
        protocol: Protocol,
        symmetry: Symmetry,
        backend: BackendV2 | None,
        survey: Survey | None = None,
    ) -> None:
        self.survey = survey or Survey(protocol, symmetry)
        super().__init__(protocol, symmetry, backend, self.survey.questions)
        self.window, self.horizon = self.survey.window, self.circuit_cost.horizon

    @cached_property
    def settled(self) -> Window:
        """The earliest window (T, 2T) with little bias, noise aside; else the least biased."""
        windows = []
        for start in self._starts(math.inf):
            windows.append(self.window(self._times(start, 2 * start)))
            if self._relative_bias(windows[-1]) < _SETTLED:
                break
        return min(windows, key=self._relative_bias)

    @cached_property
    def forecasts(self) -> list[Forecast]:
        """One for each window that ends before the signal is lost."""
        horizon, spread = self.horizon, self.pilot_run(self.settled.steps)
        grids = {
            tuple(self._times(start, max(round(start * width), start + 1)))
            for start, width in product(self._starts(horizon), _WIDTHS)
        }
        # Small Floquet circuits often differ between even and odd times long into the plateau.
        grids |= {tuple(t for t in grid if t % 2 == odd) for grid in grids for odd in (0, 1)}
        usable = sorted(grid for grid in grids if len(grid) > 1 and grid[-1] <= horizon)
        memories = {start: self._memory(start) for start in {grid[0] for grid in usable}}
        return [self.forecast(self.window(np.array(g)), spread, memories[g[0]]) for g in usable]

    def cheapest(self, significance: float, *, most: float = 1) -> Choice | None:
        """Return the cheapest choice that works, within ``most`` times the limits on size."""
        choices = [c for f in self.forecasts for c in self._choices(f, significance, most)]
        return self.preferred(choices)

    def lost_signal(self) -> str | None:
        """Say so if noise leaves nothing to correct by the time that the plateau forms."""
        return lost_signal(
            int(self.settled.steps[0]), self.circuit_cost, self.protocol, self.symmetry
        )

    def obstacle(self, significance: float) -> str:
        """Say why no choice works, trying the easier goals in turn."""
        if large := self.cheapest(significance, most=_BEYOND_LIMITS):
            settings = large.realizations * large.settings
            return (
                f"A verdict at {significance:g}σ needs about {settings:.1g} settings and "
                f"{settings * large.shots:.1g} shots; a run may have "
                f"{self.circuit_cost.most_settings(1):.1g} and {MAX_EXECUTIONS:.0g}. "
                "Use fewer sites, a lower significance or the exact method."
            )
        if self.cheapest(0):
            low, high = 0.0, significance
            while high - low > 0.5 + 0.05 * low:
                middle = (low + high) / 2
                low, high = (middle, high) if self.cheapest(middle) else (low, middle)
            return capped_significance(significance, low)
        if lost := self.lost_signal():
            return lost
        start = int(self.settled.steps[0])
        if self.backend is None or not self.circuit_cost.step_loss:
            return (
                "No window that can be run gives a verdict: the least biased, from step "
                f"{start:,}, is still too far from the plateau. Add disorder or Floquet layers, "
                "or use the exact method."
            )
        return (
            f"Too little signal would survive on {self.backend.name} for a verdict, however many "
            f"shots are taken. The plateau takes about {start:,} steps to form, and the fidelity "
            f"is then {self.circuit_cost.fidelity_in_words(start)}. Earlier windows are too "
            "biased, and in later ones the noise correction is too uncertain. "
            f"{remedy(start, self.protocol, self.symmetry)}"
        )

    def _choices(self, forecast: Forecast, significance: float, most: float) -> list[Choice]:
        """Return, for each number of realisations and of shots, the fewest settings that work."""
        affordable = max(_BASELINE_SECONDS / self.survey.seconds, _REALIZATIONS[0])
        grid = product([n for n in _REALIZATIONS if n <= affordable], SHOTS)
        realizations, shots = np.array(list(grid)).T
        shares = self.shares(shots)

        def works(scale: Reals) -> np.ndarray:
            settings = np.maximum(shares * scale[:, None], 1)
            budget = Budget(realizations[:, None], shots[:, None], settings)
            outlook = forecast.outlook(budget, significance)
            return np.asarray(
                (outlook.chance >= _WANTED_CHANCE) & (outlook.significance >= significance)
            )

        high = most * self.most_settings(1, shots) / realizations
        kept = works(high)
        realizations, shots, shares, high = (a[kept] for a in (realizations, shots, shares, high))
        if not kept.any():
            return []
        scale = fewest(works, 1.0, high, _HALVINGS)
        settings = np.ceil(np.maximum(shares * scale[:, None], 1).sum(axis=1))

        steps = forecast.window.steps
        each = self.price(steps, shots, realizations * settings)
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
        questions = self.questions
        room = np.where(questions.present, questions.value, questions.threshold)
        return float((np.abs(window.bias) / room).max())
