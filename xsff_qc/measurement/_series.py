"""The settings of one probe, over the realisations and times."""

import math
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xsff_qc._base import Ints, Reals
from xsff_qc.circuits import Shots, join_copies, split_copies
from xsff_qc.measurement._probes import Probe
from xsff_qc.models import angle_distributions, draw_angles
from xsff_qc.protocol import Protocol

GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True, eq=False)
class Series:
    """A probe's settings, in rows ordered by realisation and then by time.

    Attributes:
        steps: The times t, in steps. An echo goes that far forward and as far back.
        counts: The number of settings by (realisation, time).
        choices: The state of each patch, by (row, patch).
        variance: The predicted variance of one setting's x.
        echoes: For a signal on a noisy backend, the names of its probe's echoes without and with
            the insertions.
        copies: How many settings one circuit runs at once.
        rounds: Into how many parts the run is cut, each with its share of every series.
    """

    probe: Probe
    steps: Ints
    counts: Ints
    choices: Ints
    variance: float = 0.0
    echoes: tuple[str, ...] = ()
    copies: int = 1
    rounds: int = 1

    @cached_property
    def cells(self) -> tuple[Ints, Ints]:
        """The realisation of each row, and the index of its time."""
        flat = np.repeat(np.arange(self.counts.size), self.counts.ravel())
        return np.divmod(flat, len(self.steps))

    def rows_of(self, realization: int) -> Ints:
        """Return the rows of one realisation."""
        start, stop = np.searchsorted(self.cells[0], [realization, realization + 1])
        return np.arange(start, stop)

    @cached_property
    def turns(self) -> tuple[Ints, Ints]:
        """The copy that takes each row, and the round in which it does.

        The rows are dealt to the copies in turn, time after time, so each sees the whole ensemble.
        A round takes consecutive realisations, so it can be analysed alone.
        """
        copies, rounds = np.empty((2, len(self.choices)), dtype=np.int64)
        dealt = 0
        for _, time, rows in self.by_time():
            numbers = np.arange(len(rows))
            copies[rows], dealt = (dealt + numbers) % self.copies, dealt + len(rows)
            circuits = -(-len(rows) // self.copies)
            rounds[rows] = _rounds_of(circuits, self.rounds, time)[numbers // self.copies]
        return copies, rounds

    def by_time(self) -> Iterator[tuple[str, int, Ints]]:
        """Yield the name of each time's circuit, the index of the time and its rows."""
        order = np.argsort(self.cells[1], kind="stable")
        for time, rows in enumerate(np.split(order, np.cumsum(self.counts.sum(axis=0))[:-1])):
            if len(rows):
                yield f"{self.probe.name}-t{self.steps[time]}", time, rows

    def pubs(self) -> Iterator[tuple[str, int, Ints]]:
        """Yield the key, the index of the time and the rows of each Pub.

        A time's first Pub has the name of its circuit as its key, and later ones add their round.
        """
        for name, time, rows in self.by_time():
            rounds = self.turns[1][rows]
            for each in np.unique(rounds):
                yield name + f"-r{each + 1}" * bool(each > rounds[0]), time, rows[rounds == each]

    def grid(self, rows: Ints) -> Ints:
        """Return an index into a Pub's rows, by (circuit, copy). A spare copy repeats the last."""
        numbers = np.arange(len(rows))
        grid = np.full((-(-len(rows) // self.copies), self.copies), len(rows) - 1)
        grid[numbers // self.copies, self.turns[0][rows]] = numbers
        return grid

    def joined(self, rows: Ints, shots: Shots) -> Shots:
        """Return a Pub's shots as a device gives them, from those of its first rows."""
        if self.copies == 1:
            return shots
        grid = self.grid(rows)[: None if len(shots) == len(rows) else len(shots) // self.copies]
        return join_copies(shots[grid].swapaxes(1, 2), self.probe.num_qubits)

    def split(self, rows: Ints, shots: Shots) -> Shots:
        """Undo ``joined``."""
        if self.copies == 1:
            return shots
        rows = rows[: len(shots) * self.copies]
        each = split_copies(shots, self.copies, self.probe.num_qubits)
        return each[np.arange(len(rows)) // self.copies, :, self.turns[0][rows]]

    def by_key(self, shots: Shots) -> dict[str, Shots]:
        """Cut the shots of all rows into those of each Pub."""
        return {key: self.joined(rows, shots[rows]) for key, _, rows in self.pubs()}


def _rounds_of(circuits: int, rounds: int, time: int) -> Ints:
    """Return the round of each circuit of one time. Too few for all rounds move with the time."""
    offset = (0.5 + GOLDEN * time) % 1
    return ((np.arange(circuits) + offset) * rounds / circuits).astype(np.int64)


@dataclass(frozen=True, eq=False)
class SeriesRows:
    """Some rows of a series, with the realisation, steps, choices and any copy of each."""

    probe: Probe
    rows: Ints
    realizations: Ints
    steps: Ints
    choices: Ints
    copies: Ints | None = None

    @property
    def checksum(self) -> int:
        """Tells these settings from those of another design."""
        columns = self.rows, self.realizations, self.steps, self.choices, self.copies
        table = np.column_stack([column for column in columns if column is not None])
        return zlib.crc32(table.astype("<i8").tobytes())


def setting_angles(protocol: Protocol, part: SeriesRows) -> Reals:
    """Return the angles of each setting's own random circuit, by (layer, setting, term).

    They are zero past a setting's depth.
    """
    distributions = angle_distributions(protocol.model, protocol.evolution.angles)
    layers, seed = int(part.steps.max()), protocol.ensemble.seed
    angles = draw_angles(distributions, seed, part.probe.name, part.rows, layers)
    return np.asarray(angles * (np.arange(layers)[:, None] < part.steps)[..., None])


def select(series: Series, rows: Ints) -> SeriesRows:
    """Return some rows of a series."""
    realizations, times = series.cells
    steps, copies = series.steps[times[rows]], series.turns[0][rows] if series.copies > 1 else None
    return SeriesRows(series.probe, rows, realizations[rows], steps, series.choices[rows], copies)
