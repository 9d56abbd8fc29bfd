"""Taking in the counts of exported circuits."""

import re
import reprlib
import uuid
from collections import defaultdict
from functools import cache
from pathlib import Path
from typing import TypeAlias

import numpy as np

from xsff_qc._base import InputError, located
from xsff_qc.devices._ledger import Ledger, circuit_prefixes, locked, read_ledger
from xsff_qc.devices._shots import Chunk, Collected, read_shots, save_chunks, stored_shots
from xsff_qc.devices.exports._counts_file import CountsFile, parse_count, read_counts_file

_Tallies: TypeAlias = dict[int, dict[int, dict[int, int]]]
"""Counts by Pub, row and outcome."""

_ID = re.compile(r"(.*_)([0-9]{1,12})(?:\.qasm)?")


def store_counts(folder: Path, path: Path) -> Collected:
    """Add a file of counts to an exported run, and return all that the folder then holds.

    A file is taken whole or not at all. It may cover any of the circuits, each with all its
    shots. Counts that are already there change nothing, and others in their place are refused.
    """
    ledger = read_ledger(folder)
    if ledger.route != "export":
        raise InputError(f"{folder} holds submitted jobs, not an export. Use `xsff collect`.")
    file = read_counts_file(Path(path))
    with locked(folder):
        with located(path):
            chunks = _new_chunks(folder, ledger, _tally(file, ledger))
        if chunks:
            save_chunks(folder / "shots" / f"import-{uuid.uuid4().hex[:12]}.npz", chunks)
    return read_shots(folder)


def _tally(file: CountsFile, ledger: Ledger) -> _Tallies:
    prefixes = circuit_prefixes(ledger)
    pubs = {prefix.lower(): pub for pub, prefix in enumerate(prefixes)}

    @cache
    def place(circuit: str) -> tuple[int, int]:
        found = _ID.fullmatch(circuit.strip().lower())
        if found and found[1] in pubs and int(found[2]) < ledger.pubs[pubs[found[1]]].rows:
            return pubs[found[1]], int(found[2])
        raise InputError(
            f"This run has no circuit {circuit[:100]!r}. Its ids, such as {prefixes[0]}0, are in "
            "the first column of the exported values. Are these the counts of another run?"
        )

    outcome_of = cache(file.outcome)
    tallies: _Tallies = defaultdict(lambda: defaultdict(dict))
    for circuit, text, count in file.lines:
        pub, row = place(circuit)
        try:
            outcome = outcome_of(text, ledger.pubs[pub].bits)
            if outcome in tallies[pub][row]:
                raise InputError(f"The outcome {reprlib.repr(text)} is given twice. Keep one.")
            tallies[pub][row][outcome] = parse_count(count)
        except InputError as error:
            raise InputError(f"circuit {circuit.strip()}: {error}") from None
    if not tallies:
        raise InputError("There are no counts in it.")
    return tallies


def _new_chunks(folder: Path, ledger: Ledger, tallies: _Tallies) -> list[Chunk]:
    stored = stored_shots(folder, ledger)
    prefixes = circuit_prefixes(ledger)
    chunks = []
    for pub, rows in tallies.items():
        entry = ledger.pubs[pub]
        new = {}
        for row, tally in rows.items():
            if (total := sum(tally.values())) != entry.shots:
                raise InputError(
                    f"The counts of circuit {prefixes[pub]}{row} add up to {total:,}, and it needs "
                    f"{entry.shots:,} shots. Give every shot of a circuit in one file, discarding "
                    "none. If the file is truncated, copy it again."
                )
            shots = np.sort(np.repeat(np.array(list(tally), np.uint64), list(tally.values())))
            if entry.key not in stored or not stored[entry.key][1][row].all():
                new[row] = shots
            elif not np.array_equal(shots, stored[entry.key][0][row]):
                raise InputError(
                    f"Circuit {prefixes[pub]}{row} already has other counts, which are never "
                    "overwritten. Leave it out, or export to a new folder and import there."
                )
        if new:
            chunks.append(Chunk(entry.key, np.array(list(new)), 0, np.array(list(new.values()))))
    return chunks
