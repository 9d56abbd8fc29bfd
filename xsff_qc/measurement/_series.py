"""The settings of one probe, over the realisations and times."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xsff_qc._base import Ints, Reals
from xsff_qc.circuits import Shots
from xsff_qc.measurement._probes import Probe
from xsff_qc.models import angle_distributions, draw_angles
from xsff_qc.protocol import Protocol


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
    """

    probe: Probe
    steps: Ints
    counts: Ints
    choices: Ints
    variance: float = 0.0
    echoes: tuple[str, ...] = ()

    @cached_property
    def cells(self) -> tuple[Ints, Ints]:
        """The realisation of each row, and the index of its time."""
        flat = np.repeat(np.arange(self.counts.size), self.counts.ravel())
        return np.divmod(flat, len(self.steps))

    def rows_of(self, realization: int) -> Ints:
        """Return the rows of one realisation."""
        start, stop = np.searchsorted(self.cells[0], [realization, realization + 1])
        return np.arange(start, stop)

    def pubs(self) -> Iterator[tuple[str, int, Ints]]:
        """Yield the key, the index of the time and the rows of each Pub."""
        order = np.argsort(self.cells[1], kind="stable")
        for time, rows in enumerate(np.split(order, np.cumsum(self.counts.sum(axis=0))[:-1])):
            if len(rows):
                yield f"{self.probe.name}-t{self.steps[time]}", time, rows

    def by_key(self, shots: Shots) -> dict[str, Shots]:
        """Cut the shots of all rows into those of each Pub."""
        return {key: shots[rows] for key, _, rows in self.pubs()}


@dataclass(frozen=True, eq=False)
class SeriesRows:
    """Some rows of a series, with the realisation, steps and choices of each."""

    probe: Probe
    rows: Ints
    realizations: Ints
    steps: Ints
    choices: Ints

    @property
    def checksum(self) -> int:
        """Tells these settings from those of another design."""
        table = np.column_stack([self.rows, self.realizations, self.steps, self.choices])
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
    return SeriesRows(
        series.probe, rows, realizations[rows], series.steps[times[rows]], series.choices[rows]
    )
