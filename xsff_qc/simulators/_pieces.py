"""The stored pieces of a run on Aer. Each says which settings it holds."""

import zlib
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from xsff_qc._base import Arrays, InputError, load_arrays
from xsff_qc.circuits import Shots
from xsff_qc.measurement import Schedule, SeriesRows, select


def piece_key(label: str, parts: Sequence[SeriesRows]) -> str:
    """Return a name that changes with the settings, so that no stale piece is reused."""
    return f"{label}-{zlib.crc32(str([part.checksum for part in parts]).encode()):08x}"


def to_piece(parts: Sequence[SeriesRows], shots: Shots) -> Arrays:
    """Return what is stored for the shots of these parts, end to end."""
    return {
        "probes": np.array([part.probe.name for part in parts]),
        "sizes": np.array([len(part.rows) for part in parts]),
        "checksums": np.array([part.checksum for part in parts]),
        "rows": np.concatenate([part.rows for part in parts]),
        "shots": shots.astype(np.min_scalar_type(int(shots.max()))),
    }


def join_pieces(schedule: Schedule, pieces: Iterable[Arrays]) -> dict[str, Shots]:
    """Return each Pub's shots, up to its first missing setting. Other designs' are skipped."""
    series = {s.probe.name: s for s in schedule.series}
    filled = {name: np.zeros(len(s.choices), dtype=bool) for name, s in series.items()}
    taken = {name: np.empty((len(f), schedule.shots), np.uint64) for name, f in filled.items()}
    for piece in pieces:
        edges = np.cumsum(piece["sizes"])[:-1]
        contents = (np.split(piece[name], edges) for name in ("rows", "shots"))
        for name, checksum, rows, shots in zip(
            piece["probes"], piece["checksums"], *contents, strict=True
        ):
            if name not in series or shots.shape[1] != schedule.shots:
                continue
            if rows.max() < len(filled[name]) and select(series[name], rows).checksum == checksum:
                taken[name][rows], filled[name][rows] = shots, True
    joined = {}
    for name, one in series.items():
        shots = taken.pop(name)
        for key, _, rows in one.pubs():
            if filled[name][rows[0]]:
                first = rows[np.logical_and.accumulate(filled[name][rows])]
                joined[key] = one.joined(rows, shots[first])
    return joined


def stored_aer_shots(schedule: Schedule, folder: Path) -> dict[str, Shots]:
    """Return the shots that ``sample_aer`` stored in a folder, even if it did not finish."""
    try:
        return join_pieces(schedule, map(load_arrays, sorted(folder.glob("*.npz"))))
    except KeyError as error:
        raise InputError(
            f"{folder} holds an .npz file that is no piece of this run. Move it away."
        ) from error
