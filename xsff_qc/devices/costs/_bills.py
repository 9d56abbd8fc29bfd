"""What the attempts at a job were billed, or may yet be."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from xsff_qc.devices._ledger import Attempt
from xsff_qc.devices._sender import LOST
from xsff_qc.devices.costs._cost import Quote

_FATES = {
    "queued": "is still live: `xsff collect` cancels it",
    "running": "is running: `xsff collect` cancels it",
    "done": "ran too, and was billed",
    "cancelled": "was cancelled",
    "failed": "failed",
    "overran": "ran too long",
}


def extra_cost(attempts: Sequence[Attempt]) -> str:
    """Say what was or may be billed for a job beyond the plan."""
    notes = []
    for attempt in attempts:
        amount = f" for {_seconds(attempt.billed_seconds)}" if attempt.billed_seconds else ""
        who = "it" if attempt is attempts[-1] else "an earlier attempt"
        if attempt.state == "overran":
            notes.append(f"{who} was stopped for running too long, and billed{amount} with no data")
        elif attempt.state in LOST and amount:
            notes.append(f"{who} {_FATES[attempt.state]}, and was billed{amount} with no data")
        for job_id, state in attempt.duplicates.items():
            billed = attempt.duplicates_billed.get(job_id)
            bill = f" ({_seconds(billed)} billed)" if billed else ""
            notes.append(f"the service queued a duplicate, {job_id}, which {_FATES[state]}{bill}")
    return "; ".join(notes)


def bills_of(attempts: Sequence[Attempt], quote: Quote, *, losses_free: bool) -> Iterator[Quote]:
    """Yield a bill for each time that a job reached the provider, or may have.

    What the provider has not reported counts as the job's quote.

    Args:
        losses_free: The provider bills nothing for a job that fails or is cancelled.
    """
    for attempt in attempts:
        runs: list[tuple[str, float | None]] = [(attempt.state, attempt.billed_seconds)]
        runs += [
            (state, attempt.duplicates_billed.get(k)) for k, state in attempt.duplicates.items()
        ]
        for state, billed in runs:
            if state == "refused" or (state in LOST and losses_free):
                continue
            if billed is None:
                yield quote
            elif state in (*LOST, "sending"):
                yield from [replace(quote, seconds=billed)] * bool(billed)
            else:
                yield replace(quote, seconds=max(billed, quote.seconds or 0))


def _seconds(seconds: float) -> str:
    return f"{seconds:,.0f} s" if seconds >= 1 else "less than 1 s"
