"""What sending would cost, known before anything is sent."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from qiskit.providers import BackendV2

from xsff_qc.devices._backends import is_local_simulator
from xsff_qc.devices._ledger import Job
from xsff_qc.devices._limits import Demand, backend_limits, overheads_on, shot_seconds, split_jobs

SECONDS_PER_JOB = 2.0


@dataclass(frozen=True)
class Cost:
    """The size of what is about to be sent.

    Attributes:
        simulated: It runs on this machine, and costs no device time.
        circuits: Rows of parameter values.
        executions: Circuits × shots.
        qpu_seconds: 2 s × jobs + Σ executions × (rep_delay + duration), or None if the backend
            gives no durations. For a simulated device, what the real one would take.
        account: The IBM instance that pays, with its plan.
        remaining_seconds: The QPU time that is left there, if it has a limit.
        notes: What else to know before sending, such as jobs that must wait for more time.
    """

    backend: str
    simulated: bool
    jobs: int
    circuits: int
    executions: int
    qpu_seconds: float | None
    account: str = ""
    remaining_seconds: float | None = None
    notes: tuple[str, ...] = ()

    def summary(self) -> str:
        """Return the cost in words."""
        lines = [self._size()]
        if self.account:
            left = self.remaining_seconds
            quota = "no limit in seconds" if left is None else f"{left:,.0f} s of QPU time left"
            lines.append(f"They are charged to {self.account}, which has {quota}.")
        return "\n".join([*lines, *self.notes])

    def _size(self) -> str:
        size = (
            f"{self.jobs:,} job{'s' * (self.jobs != 1)} for {self.backend}: "
            f"{self.circuits:,} circuits, {self.executions:,} executions"
        )
        time = self.qpu_seconds and f"about {self.qpu_seconds:,.0f} s of QPU time"
        if self.simulated:
            real = f"; a real device would need {time}" if time else ""
            return f"{size}. This is a simulation on this machine{real}."
        return f"{size}, {time or 'QPU time unknown (the backend gives no gate durations)'}."


def estimate_cost(demands: Sequence[Demand], backend: BackendV2, *, twirled: bool = False) -> Cost:
    """Return the cost of running all the demands on a backend, with or without gate twirling."""
    jobs = split_jobs(demands, backend, backend_limits(backend), overheads_on(backend, twirled))
    seconds = dict(enumerate(shot_seconds(demands, backend)))
    return cost_of_jobs(jobs, seconds, backend.name, simulated=is_local_simulator(backend))


def cost_of_jobs(
    jobs: Sequence[Job], seconds: Mapping[int, float | None], backend: str, *, simulated: bool
) -> Cost:
    """Add up jobs, given the seconds that one shot of each of their Pubs takes."""
    busy = sum(job.shots * p.rows * (seconds[p.pub] or 0) for job in jobs for p in job.parts)
    return Cost(
        backend=backend,
        simulated=simulated,
        jobs=len(jobs),
        circuits=sum(job.circuits for job in jobs),
        executions=sum(job.executions for job in jobs),
        qpu_seconds=None if None in seconds.values() else SECONDS_PER_JOB * len(jobs) + busy,
    )
