"""Counting each setting's outcomes, and weighing them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from numpy.typing import NDArray

from xsff_qc._base import InputError, Ints, Reals
from xsff_qc.circuits import Shots, word_shape
from xsff_qc.measurement._schedule import Schedule
from xsff_qc.measurement._series import Series


@dataclass(frozen=True, eq=False)
class Tally:
    """The distinct outcomes of the settings of a series that have data.

    Attributes:
        rows: Those settings' rows in the series.
        owners: For each distinct outcome, its setting, as an index into ``rows``.
        repeats: How often it occurred.
    """

    series: Series
    rows: Ints
    owners: Ints
    outcomes: Ints
    repeats: Ints

    @cached_property
    def cells(self) -> tuple[Ints, Ints]:
        """The realisation of each setting, and the index of its time."""
        realizations, times = self.series.cells
        return realizations[self.rows], times[self.rows]

    @cached_property
    def shots(self) -> Reals:
        """The shots of each setting."""
        return self._total(np.ones(1))

    @cached_property
    def leaked(self) -> Reals:
        """The shots of each setting in which a site was in an unused level."""
        patches = self.series.probe.patches
        return self._total(
            np.any([b.outcomes(self.outcomes) >= b.dimension for b in patches], axis=0)
        )

    @property
    def copies(self) -> Ints:
        """The copy that ran each setting."""
        return self.series.turns[0][self.rows]

    @property
    def rounds(self) -> Ints:
        """The round in which each setting ran."""
        return self.series.turns[1][self.rows]

    def only(self, chosen: NDArray[np.bool_]) -> "Tally":
        """Return the tally of some of the settings."""
        kept = chosen[self.owners]
        owners = (np.cumsum(chosen) - 1)[self.owners[kept]]
        return Tally(
            self.series, self.rows[chosen], owners, self.outcomes[kept], self.repeats[kept]
        )

    def values(self, flips: Reals | None = None) -> Reals:
        """Return each setting's x. A leaked shot counts, with the weight 0.

        Args:
            flips: The readout errors to undo: P(1|0) and P(0|1) for each bit.
        """
        probe = self.series.probe
        product = np.full(len(self.outcomes), probe.scale, dtype=np.complex128)
        for patch, choices in zip(probe.patches, self.series.choices.T, strict=True):
            weights = patch.weights
            if flips is not None:
                confusions = [[[1 - up, down], [up, 1 - down]] for up, down in flips[patch.qubits]]
                weights = weights @ reduce(np.kron, np.linalg.inv(confusions)[::-1])
            choice = choices[self.rows][self.owners] if len(weights) > 1 else 0
            product *= weights[choice, patch.outcomes(self.outcomes)]
        return self._total(product.real) / self.shots

    def _total(self, values: np.ndarray) -> Reals:
        return np.bincount(self.owners, values * self.repeats, len(self.rows)).astype(float)


def tally_shots(schedule: Schedule, shots: Mapping[str, Shots]) -> dict[str, Tally]:
    """Return the tally of each series, by its probe's name."""
    tallies, unknown = {}, set(shots)
    for series in schedule.series:
        by_shots: dict[int, list[tuple[Ints, Shots]]] = {}
        for key, _, rows in series.pubs():
            unknown.discard(key)
            if key in shots and np.size(shots[key]):
                taken = series.split(rows, _checked(key, np.asarray(shots[key]), series, len(rows)))
                by_shots.setdefault(taken.shape[1], []).append((rows[: len(taken)], taken))
        groups = [tuple(map(np.concatenate, zip(*g, strict=True))) for g in by_shots.values()]
        tallies[series.probe.name] = _count(series, groups)
    if unknown:
        raise InputError(
            f"The shots hold the key {min(unknown)!r}, which this schedule lacks. They belong "
            "to another schedule."
        )
    return tallies


def _checked(key: str, taken: Shots, series: Series, rows: int) -> Shots:
    settings, words = -(-rows // series.copies), word_shape(series.copies * series.probe.num_qubits)
    fits = taken.ndim >= 2 and taken.shape[2:] == words and len(taken) <= settings
    if not fits or taken.dtype.kind not in "iu":
        wide = f" and {words[0]} words of 64 bits, the least significant first" if words else ""
        raise InputError(
            f"The shots of {key} must be whole numbers by (setting, shot{', word' * len(words)}), "
            f"with {settings} settings{wide}; they are {taken.dtype} of shape {taken.shape}."
        )
    return taken


def _count(series: Series, groups: list[tuple[np.ndarray, ...]]) -> Tally:
    empty = np.zeros(0, dtype=np.int64)
    parts, settings = [(empty, empty, empty, empty)], 0
    for rows, taken in groups:
        if taken.min() < 0 or taken.max() >= 2**series.probe.num_qubits:
            raise InputError(
                f"The shots of {series.probe.name} hold outcomes that do not fit its "
                f"{series.probe.num_qubits} bits. They belong to another schedule."
            )
        taken.sort(axis=1)
        new = np.ones(taken.shape, dtype=bool)
        new[:, 1:] = taken[:, 1:] != taken[:, :-1]
        starts = np.flatnonzero(new)
        outcomes, repeats = taken.ravel()[starts], np.diff(starts, append=taken.size)
        owners = settings + starts // taken.shape[1]
        parts.append((rows, owners, outcomes.astype(np.int64), repeats))
        settings += len(rows)
    return Tally(series, *map(np.concatenate, zip(*parts, strict=True)))
