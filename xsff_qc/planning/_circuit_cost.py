"""The size, fidelity and price of a protocol's circuits at any time, with few of them built."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from qiskit.primitives import BaseSamplerV2
from qiskit.providers import BackendV2

from xsff_qc._base import DUST, InputError, Ints, Reals
from xsff_qc.circuits import log_infidelity
from xsff_qc.devices import (
    SECONDS_PER_JOB,
    Demand,
    backend_limits,
    estimate_cost,
    estimate_price,
    shot_seconds,
)
from xsff_qc.measurement import (
    LOWEST_FIDELITY,
    MAX_SETTINGS,
    MAX_VALUES,
    Probe,
    Templates,
    WideTemplates,
)
from xsff_qc.planning._places import Places
from xsff_qc.protocol import Protocol
from xsff_qc.simulators import fused_random_seconds, fused_seconds, noisy_seconds
from xsff_qc.symmetry import Symmetry

_EXAMPLES = 5  # probes transpiled, with an ancilla and without; the others get their mean
_DEEPEST = 50_000  # gates in a circuit worth sending
_GATES_TO_BUILD = 1_000_000
_ROWS = 10**6
_NOMINAL_SHOT = 1e-3  # seconds, to compare designs where no durations are known


@dataclass(frozen=True)
class Load:
    """The circuits of one probe at one time, in one round."""

    probe: Probe
    steps: int
    rows: int


@dataclass(frozen=True)
class Bill:
    """What a run takes.

    Attributes:
        jobs: None without a backend.
        qpu_seconds: None without a backend, or if it states no durations.
        simulation_seconds: On Aer, on one core.
        price: The provider's own estimate in ``currency``, or None. Its ``fees`` come on top.
    """

    jobs: int | None
    circuits: int
    executions: int
    qpu_seconds: float | None
    simulation_seconds: float
    price: float | None = None
    currency: str = ""
    fees: float = 0.0


class CircuitCost:
    """The signal circuits on a backend. Each quantity is that of t = 0 plus t times a step's.

    Attributes:
        qubits: The device's qubit for each of the circuits', the ancilla last.
        readout_loss: −ln of the chance that all of a probe's bits are read right.
        fixed_loss: −ln F of each probe's gates outside U(t).
        step_loss: −ln F of one step.
        places: The copies. The losses above are those of the first place.
    """

    def __init__(
        self,
        protocol: Protocol,
        symmetry: Symmetry,
        probes: Sequence[Probe],
        backend: BackendV2 | None,
        sampler: BaseSamplerV2 | None = None,
    ) -> None:
        self.backend, self._templates = backend, Templates(protocol, symmetry, probes, backend)
        self.qubits = self._templates.qubits
        kinds = np.array([probe.has_ancilla for probe in probes])
        sizes = np.empty((len(probes), 4))
        self._examples: dict[bool, Probe] = {}
        for kind in np.unique(kinds):
            members = np.flatnonzero(kinds == kind)
            picked = members[np.unique(np.linspace(0, len(members) - 1, _EXAMPLES).astype(int))]
            known = np.array([self._size(probes[k], 0) for k in picked])
            sizes[members], sizes[picked] = known.mean(axis=0), known
            self._examples[bool(kind)] = probes[picked[np.argsort(known[:, 1])[len(picked) // 2]]]
        self._fixed, self._step = sizes.max(axis=0), self._size(probes[0], 1) - sizes[0]
        self.fixed_loss, self.step_loss = sizes[:, 0], float(self._step[0])
        widest = self._examples[max(self._examples)]
        self.places = Places(
            self._templates, widest, len(probes), protocol.measurement, backend, sampler
        )
        self._twirled = bool(self.places.twirled)
        self._first, self._random = probes[0], protocol.evolution.kind == "random"
        self._limits, target = backend_limits(backend), self._templates.target
        bits = np.cumsum([log_infidelity(target, "measure", (k,)) for k in range(len(self.qubits))])
        self.readout_loss = bits[[probe.num_qubits - 1 for probe in probes]]

    def most_settings(self, steps: int) -> float:
        """Return those that one run may have. Only random layers add parameters with each step."""
        values = sum(part.num_parameters for part, _ in self._templates.recipe(self._first, steps))
        return min(MAX_SETTINGS, MAX_VALUES / values if self.backend else math.inf)

    def fidelity(self, steps: Ints) -> Reals:
        """Return the gates' process fidelity, by (time, probe). Readout errors come on top."""
        return np.exp(-np.minimum(self.fixed_loss + self.step_loss * steps[:, None], 200))

    def lowest_fidelity(self, steps: int) -> float:
        """Return that of the worst circuit."""
        return float(self.fidelity(np.array([steps])).min())

    def fidelity_in_words(self, steps: int) -> str:
        """Return the same, to two digits."""
        fidelity = self.lowest_fidelity(steps)
        return f"{fidelity:.2g}" if fidelity > 0.001 else "below 0.001"

    def two_qubit_gates(self, steps: int) -> int:
        """Return those of the largest circuit."""
        return round(self._fixed[2] + steps * self._step[2])

    def depth(self, steps: int) -> int:
        """Return the layers of two-qubit gates in the deepest circuit."""
        return round(self._fixed[3] + steps * self._step[3])

    @cached_property
    def horizon(self) -> float:
        """The last step at which every circuit could still be sent and corrected."""
        if self.backend is None:
            return math.inf
        spare = -math.log(LOWEST_FIDELITY) - self.fixed_loss.max()
        return float(min(spare / max(self.step_loss, DUST), _DEEPEST / max(self._step[1], 1)))

    def price(self, steps: float, shots: Ints) -> Reals:
        """Return the seconds of QPU time that one setting costs, on one copy."""
        share, seconds = self._rates[0] + steps * self._rates[1]
        return np.asarray(
            SECONDS_PER_JOB * self._jobs(share, 1, seconds, shots)
            + (seconds or _NOMINAL_SHOT) * shots
        )

    def bill(self, loads: Sequence[Load], shots: int, copies: Sequence[Templates]) -> Bill:
        """Return what these Pubs take. An echo counts as a signal of twice its steps."""
        rows = np.array([load.rows for load in loads])
        depths = np.array([load.steps * (1 + (load.probe.role == "echo")) for load in loads])
        circuits = int(rows.sum())
        if self.backend is None:
            each = fused_seconds(len(self.qubits), shots)
            if self._random:
                each = fused_random_seconds(len(self.qubits), shots, depths.max())
            return Bill(None, circuits, circuits * shots, None, circuits * each)
        gates = self._fixed[1] + depths * self._step[1]
        simulation = (
            len(copies) * rows @ [noisy_seconds(int(n), len(self.qubits), shots) for n in gates]
        )
        shapes = [(load.probe.has_ancilla, int(t)) for load, t in zip(loads, depths, strict=True)]
        share, busy = rows @ (self._rates[0] + depths[:, None] * self._rates[1])
        jobs = math.ceil(self._jobs(share, circuits, busy, shots))
        seconds = float(SECONDS_PER_JOB * jobs + busy * shots) if busy else None
        to_build = len(copies) * sum(self._fixed[1] + t * self._step[1] for _, t in set(shapes))
        if to_build <= _GATES_TO_BUILD:
            wide = WideTemplates(copies)
            built = {(kind, t): wide.circuit(self._examples[kind], t) for kind, t in set(shapes)}
            demands = [Demand(built[s], int(n), shots) for s, n in zip(shapes, rows, strict=True)]
            with suppress(InputError):  # too many jobs to list, so the rates stand
                cost = estimate_cost(demands, self.backend, twirled=self._twirled)
                quote = estimate_price(demands, self.backend, twirled=self._twirled)
                size = cost.jobs, circuits, circuits * shots, cost.qpu_seconds, float(simulation)
                return Bill(*size, quote.price, quote.currency, quote.fees)
        return Bill(jobs, circuits, circuits * shots, seconds, float(simulation))

    def _jobs(self, share: float, circuits: int, busy: float, shots: Ints | int) -> Reals:
        """Return the jobs of circuits that, with one shot, fill ``share`` of one for ``busy`` s."""
        rounds = np.maximum(np.ceil(shots / self._limits.shots), 1)
        each = max(circuits / self._limits.executions, busy / self._limits.seconds)
        return np.asarray(np.maximum(share * rounds, each * shots))

    @cached_property
    def _rates(self) -> Reals:
        """One setting's share of a job and one shot's seconds: at t = 0, and for each step."""
        assert self.backend is not None
        far = max(1, int(min(self.horizon, 16)))
        rows, rates = int(min(_ROWS, 100 * self._limits.circuits)), []
        widest = self._examples[max(self._examples)]
        for steps in (0, far):
            demands = [Demand(WideTemplates([self._templates]).circuit(widest, steps), rows, 1)]
            jobs = estimate_cost(demands, self.backend, twirled=self._twirled).jobs
            rates.append([jobs / rows, shot_seconds(demands, self.backend)[0] or 0])
        start, end = np.array(rates)
        return np.array([start, (end - start) / far])

    def _size(self, probe: Probe, steps: int) -> Reals:
        """Return a circuit's −ln F, gates, two-qubit gates and two-qubit depth."""
        size = np.zeros(4)
        for segment, repeats in self._templates.recipe(probe, steps):
            depth = segment.depth(lambda instruction: len(instruction.qubits) > 1)
            counts = segment.metadata["loss"], len(segment), segment.num_nonlocal_gates(), depth
            size += repeats * np.array(counts)
        return size
