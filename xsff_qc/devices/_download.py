"""Storing what a job returned, whole or in part."""

from dataclasses import replace
from math import prod
from pathlib import Path

import numpy as np

from xsff_qc._base import save_arrays
from xsff_qc.circuits import Shots, word_shape
from xsff_qc.devices._ledger import Attempt, Job, Ledger, record_attempt
from xsff_qc.devices._redact import redact
from xsff_qc.devices._sender import JobFailedError, Outcomes, Sender, UnusableResultError
from xsff_qc.devices._shots import Chunk, job_path, part_path, save_chunks
from xsff_qc.devices._tracking import Sighting, State


def download(
    folder: Path, ledger: Ledger, job: Job, sender: Sender, sighting: Sighting
) -> Sighting:
    """Wait for a job, store its shots or what went wrong, and say where it then stands."""
    attempt = sighting.attempt
    assert attempt is not None
    try:
        outcomes = sender.outcomes(sighting.handle, job, attempt.tag)
    except UnusableResultError as error:
        after = Sighting("unusable", attempt, message=str(error))
    except Exception as error:
        after = replace(sighting, state=_ending(sender, sighting, error), message=redact(error))
    else:
        after = _store(folder, ledger, job, attempt, outcomes)
    if after.state in ("collected", "queued", "running"):
        return after
    if after.state != "unknown":
        attempt = record_attempt(folder, job, attempt, state=after.state, message=after.message)
        return replace(after, attempt=attempt)
    message = f"its download failed ({after.message})"
    record_attempt(folder, job, attempt, message=message)
    return replace(after, state="done" if sender.fetchable else "unknown", message=message)


def mismatch(ledger: Ledger, job: Job, outcomes: Outcomes) -> str | None:
    """Say why the outcomes cannot be those of this job's circuits."""
    if len(outcomes) != job.circuits:
        return f"it has results for {len(outcomes)} circuits in place of {job.circuits}"
    widths = (ledger.pubs[part.pub].bits for part in job.parts for _ in range(part.rows))
    for row, bits in zip(outcomes, widths, strict=True):
        if row is not None and _every_set_bit(row) >> bits:
            return f"an outcome has more than the {bits} bits that were measured"
    return None


def _store(
    folder: Path, ledger: Ledger, job: Job, attempt: Attempt, outcomes: Outcomes
) -> Sighting:
    fault = mismatch(ledger, job, outcomes)
    good = [not fault and row is not None and len(row) == job.shots for row in outcomes]
    if not fault and all(good):
        save_chunks(job_path(folder, job), _chunks(ledger, job, outcomes, good))
        return Sighting("collected", attempt)
    if any(good):
        save_chunks(part_path(folder, job), _chunks(ledger, job, outcomes, good))
    rest = {k: row for k, row in enumerate(outcomes) if row is not None and not good[k]}
    if not fault and not rest:
        message = f"{good.count(False)} of its {job.circuits} circuits failed"
        return Sighting("partial" if any(good) else "failed", attempt, message=message)
    fault = fault or f"a circuit has {len(rest[min(rest)])} shots in place of {job.shots}"
    kept = Path("unusable", f"{attempt.tag}.npz")
    save_arrays(folder / kept, {f"circuit_{k}": row for k, row in rest.items()})
    return Sighting("unusable", attempt, message=f"{fault}; its shots are kept in {kept}")


def _ending(sender: Sender, sighting: Sighting, error: Exception) -> State:
    """Tell a job that failed from a download that failed, and from a wait that timed out."""
    if sender.local or isinstance(error, JobFailedError):
        return "failed"
    try:
        state = sender.state(sighting.handle)
    except Exception:
        return "unknown"
    return "unknown" if state == "done" else state


def _chunks(ledger: Ledger, job: Job, outcomes: Outcomes, good: list[bool]) -> list[Chunk]:
    chunks, first = [], 0
    for part in job.parts:
        kept = np.flatnonzero(good[first : first + part.rows])
        if len(kept):
            entry = ledger.pubs[part.pub]
            rows = (outcomes[first + k] for k in kept)
            shots = np.array([_widened(row, entry.bits) for row in rows if row is not None])
            chunks.append(Chunk(entry.key, part.start + kept, part.first_shot, shots))
        first += part.rows
    return chunks


def _every_set_bit(row: Shots) -> int:
    return int.from_bytes(np.bitwise_or.reduce(row, axis=0).astype("<u8").tobytes(), "little")


def _widened(row: Shots, bits: int) -> Shots:
    """Give outcomes that fit in so many bits the shape in which they are stored."""
    shape = (len(row), *word_shape(bits))
    if row.shape == shape:
        return row
    given, words = row.reshape(len(row), -1), np.zeros((len(row), prod(shape[1:])), np.uint64)
    words[:, : given.shape[1]] = given[:, : words.shape[1]]
    return words.reshape(shape)
