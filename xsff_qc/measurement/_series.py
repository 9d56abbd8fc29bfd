"""The settings of one probe, over the realisations and times."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xsff_qc._types import Ints
from xsff_qc.measurement._probes import Probe
from xsff_qc.measurement._workload import Shots


@dataclass(frozen=True, eq=False)
class Series:
    """A probe's settings, in rows ordered by realisation and then by time.

    Attributes:
        steps: The times t, in steps. An echo goes that far forward and as far back.
        counts: The number of settings by (realisation, time).
        choices: The state of each block, by (row, block).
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
