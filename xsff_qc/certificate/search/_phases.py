"""The exact solver, for sites that have frames: each entry of a part gives one linear equation.

For Pauli terms this is the kernel of their matrix over GF(2).
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from xsff_qc._base import Complexes, Ints, Reals
from xsff_qc.certificate._clock import Clock
from xsff_qc.certificate.search._congruences import PhaseEquations
from xsff_qc.certificate.search._frames import SiteFrame, find_frames
from xsff_qc.certificate.terms._parts import SplitTerms, TermPart, takes
from xsff_qc.certificate.terms._site_basis import (
    coordinates,
    dagger,
    from_coordinates,
    operator_basis,
)

_SAMPLES = (4, 32, 256)
"""Entries drawn for each string of a large part, until their equations prove to be enough."""
_ALL_ENTRIES = 256
_ENTRIES_AT_ONCE = 2**20


def _amplitudes(terms: SplitTerms, frames: Sequence[SiteFrame]) -> list[Complexes]:
    """Return each site's operators in its frame: by X, Y and Z, or by matrix entry."""
    found = []
    for span, (basis, pauli) in zip(terms.spans, frames, strict=True):
        turned = dagger(basis) @ from_coordinates(span) @ basis
        found.append(coordinates(turned) if pauli else turned.reshape(len(span), basis.size))
    return found


def _characters(frame: SiteFrame) -> Ints:
    """Return the multiple of each of a site's unknown phases by which each amplitude turns."""
    if frame.pauli:
        return np.array([[0, 1], [1, 1], [1, 0]])
    unit = np.eye(len(frame.basis), dtype=np.int64)[:, 1:]
    return np.asarray((unit[:, None] - unit).reshape(frame.basis.size, -1))


def _picks(part: TermPart, amplitudes: Sequence[Complexes], samples: int, zero: float) -> Ints:
    """Return entries that may be non-zero, by (entry, leg): all of them, or a sample."""
    legs = zip(part.sites, part.indices.T, strict=True)
    sizes = [abs(amplitudes[site][index]) for site, index in legs]
    live = [np.flatnonzero(size.max(axis=0) > zero) for size in sizes]
    count = len(part.values)
    if len(live) < 32 and math.prod(map(len, live)) <= max(_ALL_ENTRIES, samples * count):
        return np.array(np.meshgrid(*live)).reshape(len(live), -1).T
    rng, columns = np.random.default_rng(part.sites), []
    for size in sizes:
        chances = np.cumsum((size > zero) * size**0.25, axis=1)
        drawn = rng.random((samples, count, 1)) * chances[:, -1:]
        columns.append((chances <= drawn).sum(axis=2).ravel())
    return np.unique(np.column_stack(columns), axis=0)


def _entries(
    terms: SplitTerms, part: TermPart, amplitudes: Sequence[Complexes], picks: Ints
) -> Complexes:
    maps = [amplitudes[site] for site in part.sites]
    work = len(picks) * len(part.values)
    if work > _ALL_ENTRIES and math.prod(m.shape[1] for m in maps) <= min(work, _ENTRIES_AT_ONCE):
        return np.asarray(terms.dense(part, maps)[tuple(picks.T)])
    found = []
    for some in np.array_split(picks, 1 + work // _ENTRIES_AT_ONCE):
        legs = zip(maps, part.indices.T, some.T, strict=True)
        found.append(part.values @ math.prod(m[index[:, None], pick] for m, index, pick in legs))
    return np.concatenate(found)


def _strongest(rows: np.ndarray, sizes: Reals, zero: float) -> list[int]:
    """Return the largest significant entry for each distinct equation."""
    order = np.argsort(sizes, kind="stable")
    return list({rows[k].tobytes(): k for k in order[sizes[order] > zero]}.values())


class PhaseSolver:
    """Finds the on-site unitaries that take some terms to others, as phases between frames."""

    def __init__(
        self, terms: SplitTerms, frames: list[SiteFrame], rates: Reals, samples: int, clock: Clock
    ) -> None:
        self._terms, self._frames, self._rates, self._clock = terms, frames, rates, clock
        characters = [_characters(frame) for frame in frames]
        order = sorted(range(len(frames)), key=lambda site: frames[site].pauli)
        owners = np.repeat(order, [characters[site].shape[1] for site in order])
        self._columns = [np.flatnonzero(owners == site) for site in range(len(frames))]
        amplitudes = _amplitudes(terms, frames)
        self._picks: list[Ints] = []
        rows, values = [np.zeros((0, len(owners)), dtype=np.int8)], [np.zeros(0, np.complex128)]
        for part in terms.parts:
            clock.check()
            picks = _picks(part, amplitudes, samples, terms.tolerance.entry)
            entries = _entries(terms, part, amplitudes, picks)
            block = np.zeros((len(picks), len(owners)), dtype=np.int8)
            for site, pick in zip(part.sites, picks.T, strict=True):
                block[:, self._columns[site]] = characters[site][pick]
            kept = _strongest(block, np.abs(entries), terms.tolerance.entry)
            self._picks.append(picks[kept])
            rows.append(block[kept])
            values.append(entries[kept])
        self._values = np.concatenate(values)
        signs = np.array([frames[site].pauli for site in owners], dtype=np.bool_)
        self._order = np.argsort(-abs(self._values).round(3), kind="stable")
        matrix = np.vstack(rows).astype(np.int64)[self._order]
        self._equations = PhaseEquations(matrix, signs, np.abs(self._values[self._order]))
        self.kernel = [self._unitaries(angles, frames) for angles in self._equations.homogeneous()]

    def has_all_equations(self) -> bool:
        """Return whether the entries that were drawn imply the equations of all the others."""
        return all(takes(self._terms, self._terms, unitaries) for unitaries in self.kernel)

    def _unitaries(self, angles: Reals, images: Sequence[SiteFrame]) -> list[Complexes]:
        found = []
        x, _, z = operator_basis(2)
        for (basis, pauli), image, columns in zip(self._frames, images, self._columns, strict=True):
            own = angles[columns]
            if pauli:
                between = (x if own[0] % 1 else np.eye(2)) @ (z if own[1] % 1 else np.eye(2))
            else:
                between = np.diag(np.exp(2j * np.pi * np.append(0, own)))
            found.append(image.basis @ between @ dagger(basis))
        return found

    def symmetries(self) -> Iterator[list[Complexes]]:
        """Yield generators of the on-site group, modulo the torus."""
        yield from self.kernel[1:]

    def solve(
        self, target: SplitTerms, images: list[SiteFrame] | None = None
    ) -> list[Complexes] | None:
        """Return unitaries that take the terms to the target, and the frames to any ``images``."""
        images = images or find_frames(target, self._rates, self._clock)
        if images is None or [f.pauli for f in images] != [f.pauli for f in self._frames]:
            return None
        amplitudes = _amplitudes(target, images)
        parts = zip(target.parts, self._picks, strict=True)
        values = np.concatenate([[], *(_entries(target, p, amplitudes, k) for p, k in parts)])
        if abs(abs(values) - abs(self._values)).max(initial=0) > 10 * target.tolerance.derived:
            return None
        phases = np.angle(values / self._values)[self._order] / (2 * np.pi)
        found = self._unitaries(self._equations.solve(phases), images)
        return found if takes(self._terms, target, found) else None


def phase_solver(
    terms: SplitTerms, rates: Reals, clock: Clock, frames: list[SiteFrame] | None = None
) -> PhaseSolver | None:
    """Return the exact solver, if every site has a frame or is given one."""
    if (frames := frames or find_frames(terms, rates, clock)) is None:
        return None
    solvers = (PhaseSolver(terms, frames, rates, samples, clock) for samples in _SAMPLES)
    return next((solver for solver in solvers if solver.has_all_equations()), None)
