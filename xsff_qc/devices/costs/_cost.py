"""What sending would cost, known before anything is sent."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from qiskit.providers import BackendV2

from xsff_qc.devices._backends import is_local_simulator
from xsff_qc.devices._ledger import Job
from xsff_qc.devices._limits import (
    Demand,
    Overheads,
    backend_limits,
    overheads_on,
    shot_seconds,
    split_jobs,
)

SECONDS_PER_JOB = 2.0


@dataclass(frozen=True)
class Quote:
    """What a provider expects to bill for some jobs. None is a figure that it does not give.

    Attributes:
        fees: What it is known to charge on top of the price that its client states.
    """

    price: float | None = None
    currency: str = ""
    fees: float = 0.0
    seconds: float | None = None


@dataclass(frozen=True)
class Cost:
    """The size and the price of what is about to be sent.

    Attributes:
        simulated: It runs on this machine, and costs no device time.
        circuits: Rows of parameter values.
        executions: Circuits × shots.
        qpu_seconds: 2 s × jobs + Σ executions × (rep_delay + duration). If the backend gives no
            durations, the provider's estimate or None. For a simulated device, what the real one
            would take.
        account: The IBM instance that pays, with its plan.
        remaining_seconds: The QPU time that is left there, if it has a limit.
        notes: What else to know before sending, such as jobs that must wait for more time.
        price: The provider's own estimate in ``currency``, or None if its client gives none.
        fees: What comes on top of that. A cap counts both.
        counted_seconds: For each job the larger of our estimate and the provider's. A cap and
            an account's remaining time count this.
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
    price: float | None = None
    currency: str = ""
    fees: float = 0.0
    counted_seconds: float | None = None

    def summary(self) -> str:
        """Return the cost in words."""
        lines = [self._size()]
        if not self.simulated:
            lines.append(price_in_words(self.price, self.currency, self.fees))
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
        if time and round(self.counted_seconds or 0) > round(self.qpu_seconds or 0):
            time += f" ({self.counted_seconds:,.0f} s by the provider's own estimate)"
        if self.simulated:
            real = f"; a real device would need {time}" if time else ""
            return f"{size}. This is a simulation on this machine{real}."
        return f"{size}, {time or 'QPU time unknown (the backend gives no gate durations)'}."


def price_in_words(price: float | None, currency: str, fees: float) -> str:
    """Return a sentence on the provider's estimate."""
    if price is None:
        return "Price unknown: the provider gives no estimate. Look up your rates first."
    stated = f"Price: about {money(price, currency)}, by the provider's own estimate"
    if not fees:
        return f"{stated}."
    return f"{stated}, and {money(fees, currency)} in fees: {money(price + fees, currency)} in all."


def money(amount: float, unit: str) -> str:
    """Write an amount of a currency, or of seconds."""
    return f"{amount:,.{1 if unit == 's' else 2}f} {unit}".strip()


def total_quote(quotes: Iterable[Quote]) -> Quote:
    """Add up quotes. A figure that one of them lacks is unknown."""
    quotes = list(quotes)
    prices = [quote.price for quote in quotes if quote.price is not None]
    seconds = [quote.seconds for quote in quotes if quote.seconds is not None]
    return Quote(
        sum(prices) if len(prices) == len(quotes) else None,
        next((quote.currency for quote in quotes if quote.currency), ""),
        sum(quote.fees for quote in quotes),
        sum(seconds) if len(seconds) == len(quotes) else None,
    )


def own_seconds(job: Job, seconds: Mapping[int, float | None]) -> float | None:
    """Return our estimate of a job's QPU time, given that of one shot of each of its Pubs."""
    if any(seconds[part.pub] is None for part in job.parts):
        return None
    return SECONDS_PER_JOB + job.shots * sum(p.rows * (seconds[p.pub] or 0) for p in job.parts)


def counted_seconds(
    job: Job, seconds: Mapping[int, float | None], overheads: Overheads
) -> float | None:
    """Return the larger of our estimate and that of the provider's rule, if it has one."""
    rule = overheads.least_shot and SECONDS_PER_JOB + overheads.least_shot * job.executions
    return max(own_seconds(job, seconds) or 0, rule) or None


def estimate_cost(demands: Sequence[Demand], backend: BackendV2, *, twirled: bool = False) -> Cost:
    """Return the size of all the demands on a backend. No provider is asked for a price."""
    overheads = overheads_on(backend, twirled)
    jobs = split_jobs(demands, backend, backend_limits(backend), overheads)
    seconds = dict(enumerate(shot_seconds(demands, backend)))
    quote = total_quote(Quote(seconds=counted_seconds(job, seconds, overheads)) for job in jobs)
    return cost_of_jobs(jobs, seconds, quote, backend.name, simulated=is_local_simulator(backend))


def cost_of_jobs(
    jobs: Sequence[Job],
    seconds: Mapping[int, float | None],
    quote: Quote,
    backend: str,
    *,
    simulated: bool,
) -> Cost:
    """Add up jobs, given the seconds that one shot of each of their Pubs takes."""
    own = total_quote(Quote(seconds=own_seconds(job, seconds)) for job in jobs).seconds
    return Cost(
        backend=backend,
        simulated=simulated,
        jobs=len(jobs),
        circuits=sum(job.circuits for job in jobs),
        executions=sum(job.executions for job in jobs),
        qpu_seconds=quote.seconds if own is None else own,
        price=quote.price,
        currency=quote.currency,
        fees=quote.fees,
        counted_seconds=quote.seconds,
    )
