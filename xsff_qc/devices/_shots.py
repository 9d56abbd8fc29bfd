"""The raw shots of a run: stored once, never overwritten, and readable without a backend."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from xsff_qc._base import Arrays, InputError, Ints, load_arrays, save_arrays
from xsff_qc.circuits import Shots, word_shape
from xsff_qc.devices._ledger import Job, Ledger, Part, read_ledger


@dataclass(frozen=True, eq=False)
class Chunk:
    """Outcomes of some rows of one Pub, from shot ``first_shot`` on."""

    key: str
    rows: Ints
    first_shot: int
    shots: Shots


@dataclass(frozen=True, eq=False)
class Collected:
    """The shots that are in so far.

    Attributes:
        shots: By key, for the Pubs that are whole.
        missing: The keys of the others. What they have so far is stored and waits for the rest.
        executions: All stored shots, those of unfinished Pubs included.
        warnings: What a result from these shots must say.
        outstanding: Where the missing jobs stand, and any bill beyond the plan.
    """

    shots: dict[str, Shots]
    missing: tuple[str, ...]
    executions: int
    planned_executions: int
    warnings: tuple[str, ...] = ()
    outstanding: str = ""

    @property
    def complete(self) -> bool:
        return not self.missing

    def summary(self) -> str:
        return (
            f"{self.executions:,} of {self.planned_executions:,} shots are in; {len(self.shots):,} "
            f"of {len(self.shots) + len(self.missing):,} PUBs are whole.\n"
            f"{self.outstanding}"
        ).strip()


def job_path(folder: Path, job: Job) -> Path:
    """Return where a job's shots are stored. The job is collected once that file exists."""
    return folder / "shots" / f"job-{job.number:05}.npz"


def part_path(folder: Path, job: Job) -> Path:
    """Return where the shots of a job are stored if only some of its circuits succeeded."""
    return folder / "shots" / f"job-{job.number:05}-part.npz"


def missing_parts(folder: Path, ledger: Ledger, job: Job) -> tuple[Part, ...]:
    """Return the rows of an uncollected job that have no shots yet."""
    path = part_path(folder, job)
    if not path.exists():
        return job.parts
    arrays = load_arrays(path)
    stored = {(key, row) for k, key in enumerate(arrays["keys"]) for row in arrays[f"rows_{k}"]}
    parts = []
    for part in job.parts:
        key = ledger.pubs[part.pub].key
        for present, run in groupby(range(part.start, part.stop), lambda r: (key, r) in stored):  # noqa: B023
            if not present:
                rows = list(run)
                parts.append(part.model_copy(update={"start": rows[0], "stop": rows[-1] + 1}))
    return tuple(parts)


def save_chunks(path: Path, chunks: Sequence[Chunk]) -> None:
    arrays: Arrays = {
        "keys": np.array([chunk.key for chunk in chunks]),
        "first_shots": np.array([chunk.first_shot for chunk in chunks]),
    }
    for k, chunk in enumerate(chunks):
        arrays |= {f"rows_{k}": chunk.rows, f"shots_{k}": chunk.shots}
    save_arrays(path, arrays)


def read_shots(folder: Path) -> Collected:
    """Return the shots stored in a folder, asking no backend."""
    ledger = read_ledger(folder)
    stored = stored_shots(folder, ledger)
    whole = {key: shots for key, (shots, present) in stored.items() if present.all()}
    missing = tuple(entry.key for entry in ledger.pubs if entry.key not in whole)
    executions = sum(int(present.sum()) for _, present in stored.values())
    warnings = []
    if ledger.route == "simulator":
        ignored = " It applies no decoupling or twirling." if ledger.suppression else ""
        warnings.append(f"The shots come from a simulation, {ledger.backend}.{ignored}")
    return Collected(whole, missing, executions, ledger.executions, tuple(warnings))


def stored_shots(folder: Path, ledger: Ledger) -> dict[str, tuple[Shots, NDArray[np.bool_]]]:
    """Return, for each Pub with any data, its outcomes and which of them are present."""
    shapes = {e.key: (e.rows, e.shots, *word_shape(e.bits)) for e in ledger.pubs}
    stored: dict[str, tuple[Shots, NDArray[np.bool_]]] = {}
    for path in sorted((folder / "shots").glob("[!.]*.npz")):
        arrays = load_arrays(path)
        try:
            for k, key in enumerate(arrays["keys"].tolist()):
                if key not in stored:
                    stored[key] = np.zeros(shapes[key], np.uint64), np.zeros(shapes[key][:2], bool)
                shots, present = stored[key]
                chunk, first = arrays[f"shots_{k}"], int(arrays["first_shots"][k])
                where = arrays[f"rows_{k}"], slice(first, first + chunk.shape[1])
                if (shots[where] != chunk)[present[where]].any():
                    raise InputError(f"{path} contradicts another file on {key}. Move one away.")
                shots[where], present[where] = chunk, True
        except InputError:
            raise
        except (KeyError, IndexError, ValueError) as error:
            raise InputError(f"{path} holds no shots of this run. Move it away.") from error
    return {key: stored[key] for key in shapes if key in stored}
