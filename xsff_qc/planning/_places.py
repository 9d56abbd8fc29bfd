"""How many copies of an experiment pay, and where on the chip they go."""

import math
from functools import cached_property

import numpy as np
from qiskit.primitives import BaseSamplerV2
from qiskit.providers import BackendV2

from xsff_qc._base import InputError, Ints, Reals, counted
from xsff_qc.devices import allows_twirling, most_copies
from xsff_qc.measurement import LOWEST_FIDELITY, MAX_GATES, Probe, Templates, WideTemplates
from xsff_qc.protocol import Measurement

# A copy this far below the best adds under half a copy's worth, and more systematic error.
_LEAST_FIDELITY = 0.7
_FEWEST_SETTINGS = 32  # on each copy, lest its own calibrations cost more than it saves


class Places:
    """The places that a backend has for one probe's circuits, and the fidelity at each."""

    def __init__(
        self,
        templates: Templates,
        probe: Probe,
        probes: int,
        measurement: Measurement,
        backend: BackendV2 | None,
        sampler: BaseSamplerV2 | None = None,
    ) -> None:
        self._templates, self._probe, self._probes = templates, probe, probes
        self._backend, self._sampler, self._wanted = backend, sampler, measurement.copies
        self.twirled = measurement.gate_twirling
        if self.twirled is None:
            self.twirled = backend is not None and allows_twirling(backend, sampler)
        self._limits: dict[int, float] = {}

    def chosen(self, steps: Ints, settings: float = math.inf) -> list[Templates]:
        """Return the copies for a window with so many settings in all, the best first."""
        return [self._everywhere[k] for k in self._best(steps, settings)]

    def count(self, steps: Ints, settings: Reals) -> Reals:
        """Return their number, for many numbers of settings."""
        most = len(self._best(steps))
        filled = settings // max(_FEWEST_SETTINGS, self._probes * len(steps))
        return np.full(len(settings), most) if self._wanted else np.clip(filled, 1, most)

    def relative_fidelity(self, steps: Ints, settings: float = math.inf) -> Reals:
        """Return the copies' root mean square fidelity over the first place's, at each time."""
        if len(best := self._best(steps, settings)) == 1:
            return np.ones(len(steps))
        fixed, step = (self._losses[best] - self._losses[0]).T
        return np.asarray(
            np.exp(-2 * (fixed + step * steps[:, None]).clip(-50)).mean(axis=1) ** 0.5
        )

    def limit(self, steps: int) -> float:
        """Return the copies that the provider's limits allow in one circuit of so many steps."""
        if steps not in self._limits:
            circuit = WideTemplates([self._templates]).circuit(self._probe, steps)
            self._limits[steps] = most_copies(
                circuit, self._backend, self._sampler, twirled=bool(self.twirled)
            )
        return self._limits[steps]

    def _best(self, steps: Ints, settings: float = math.inf) -> Ints:
        if len(self._everywhere) == 1:
            return np.zeros(1, dtype=np.int64)
        losses = self._losses @ [1, steps[-1]]
        count = self._wanted
        if count is None:
            worst = min(losses.min() - math.log(_LEAST_FIDELITY), -math.log(LOWEST_FIDELITY))
            count = int(np.count_nonzero(losses <= worst))
            if count > 1:  # then the circuits are shallow enough to build
                circuits = self._probes * len(steps)
                gates = self._templates.gates(self._probe, int(steps[-1]))
                # Half of the gates are left for the echoes and for the times outside the window.
                most = min(MAX_GATES / 2 / circuits / gates, self.limit(int(steps[-1]) + 1))
                count = int(min(count, most, settings / max(_FEWEST_SETTINGS, circuits)))
        return np.argsort(losses, kind="stable")[:count] if count > 1 else np.zeros(1, np.int64)

    @cached_property
    def _everywhere(self) -> list[Templates]:
        backend, wanted = self._backend, self._wanted
        # Where any qubit meets any other, as in an ion trap, gates take turns: copies save little.
        if backend is None or wanted == 1 or not (wanted or backend.target.build_coupling_map()):
            return [self._templates]
        found = self._templates.everywhere()
        if wanted and wanted > len(found):
            raise InputError(
                f"measurement.copies is {wanted}, and {backend.name} has room for {len(found)} of "
                f"{counted(len(self._templates.qubits), 'qubit')}, with an idle qubit between any "
                'two. Lower it, or set it to "auto".'
            )
        return found

    @cached_property
    def _losses(self) -> Reals:
        """By place, −ln F at t = 0 and that of each step."""
        losses = [[place.loss(self._probe, t) for t in (0, 1)] for place in self._everywhere]
        return np.diff(losses, axis=1, prepend=0)
