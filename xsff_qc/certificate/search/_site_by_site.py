"""The general solver: solve a few sites from a random start, and extend one part at a time.

Each solution that it reaches is uniformly random, and a target with solutions is reached as often
as the terms themselves. Both facts turn a run of failures to find more into a bound.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from xsff_qc._base import Complexes, Reals
from xsff_qc.certificate._clock import Clock, CutShortError
from xsff_qc.certificate.search._descent import Descent, Tensor
from xsff_qc.certificate.terms._parts import (
    SplitTerms,
    generic_weights,
    marginals,
    site_marginals,
    takes,
)

_BATCH, _ENTRIES_AT_ONCE = 32, 2**23
_MOST_STARTS = 4096
_MISS = 1e-6
_LARGEST_JACOBIAN, _ALL_JACOBIANS = 3e7, 1.5e8
_LARGEST_SITE = 12


class _Stage(NamedTuple):
    """Some more sites, and the tensors that they complete."""

    sites: tuple[int, ...]
    tensors: tuple[int, ...]


def _tensors(terms: SplitTerms) -> list[Tensor]:
    """Return the parts, then each site's marginal, which tells early of parts still to come."""
    found = [
        Tensor(part.sites, terms.dense(part, [terms.spans[site] for site in part.sites]))
        for part in terms.parts
    ]
    totals = site_marginals(terms, generic_weights(terms))
    for site, (span, total) in enumerate(zip(terms.spans, totals, strict=True)):
        found.append(Tensor((site, site), span.T @ total @ span / (1 + total.trace())))
    return found


def _stages(tensors: Sequence[Tensor], count: int) -> list[_Stage]:
    """Take next the part that adds the fewest sites, and touches those placed first."""
    left, stages, placed = dict(enumerate(set(t.sites) for t in tensors)), [], dict[int, int]()
    while len(placed) < count:
        joining = [sites for sites in left.values() if len(sites) > 1] or list(left.values())
        touching = [sites for sites in joining if not sites.isdisjoint(placed)] or joining
        chosen = min(
            touching,
            key=lambda s: (len(s - placed.keys()), min(placed.get(j, count + j) for j in s)),
        )
        new = tuple(sorted(chosen - placed.keys()))
        placed |= {site: len(placed) + k for k, site in enumerate(new)}
        done = tuple(index for index, sites in left.items() if sites <= placed.keys())
        left = {index: sites for index, sites in left.items() if index not in done}
        stages.append(_Stage(new, done))
    return stages


def _spectra(terms: SplitTerms, tensors: Sequence[Tensor]) -> Reals:
    """Return numbers that no on-site unitaries change."""
    found = [np.linalg.eigvalsh(tensor.array) for tensor in tensors[len(terms.parts) :]]
    for part in terms.parts:
        squares = np.array([(matrix**2).sum() for matrix in marginals(terms, part)])
        found.append(squares * (part.values @ part.values))
    return np.concatenate(found)


class SiteBySiteSolver:
    """Finds the on-site unitaries that take some terms to others, from random starts.

    Args:
        batch: How many starts run at once.
        miss: The accepted chance of missing a solution that exists.
    """

    def __init__(
        self, terms: SplitTerms, clock: Clock, batch: int = _BATCH, miss: float = _MISS
    ) -> None:
        shapes = ([terms.dimensions[j] ** 2 - 1 for j in part.sites] for part in terms.parts)
        sizes = [math.prod(shape) * sum(shape) for shape in shapes]  # of the Jacobians
        if (
            max(sizes, default=0) > _LARGEST_JACOBIAN
            or sum(sizes) > _ALL_JACOBIANS
            or max(terms.dimensions) > _LARGEST_SITE
        ):
            raise CutShortError(
                "terms-too-large",
                "Some on-site operations were not searched for: the terms single out no basis on "
                "their sites, and act on too many states for a search from random starts.",
            )
        self._terms, self._clock, self._tensors = terms, clock, _tensors(terms)
        self._spectra = _spectra(terms, self._tensors)
        self._stages = _stages(self._tensors, len(terms.spans))
        self._descent = Descent(self._tensors, terms.parities, terms.tolerance)
        self._rng = np.random.default_rng(0)
        self._starts = self._successes = 0
        entries = sum(tensor.array.size for tensor in self._tensors)
        self._batch = min(batch, max(1, _ENTRIES_AT_ONCE // entries))
        self._miss = miss

    def symmetries(self) -> Iterator[list[Complexes]]:
        """Yield uniformly random on-site symmetries, for as long as they are asked for."""
        while self._starts < _MOST_STARTS:
            found = self._solutions(self._terms, self._tensors, self._batch)
            self._starts, self._successes = self._starts + self._batch, self._successes + len(found)
            yield from found
        raise self._gave_up()

    def _gave_up(self) -> CutShortError:
        return CutShortError(
            "step-limit",
            f"Only {self._successes} of {self._starts} random starts reached an on-site operation, "
            "too few to show that none is missing.",
        )

    def solve(self, target: SplitTerms) -> list[Complexes] | None:
        """Return unitaries that take the terms to the target, or None if there are none."""
        tensors = _tensors(target)
        if abs(_spectra(target, tensors) - self._spectra).max() > self._terms.tolerance.derived:
            return None
        # The rate is taken two standard errors low.
        rate = (self._successes - 2 * self._successes**0.5) / max(self._starts, 1)
        needed = math.log(self._miss) / math.log1p(-rate) if rate > 0 else math.inf
        tried, batch = 0, min(4, self._batch)
        while tried < needed:
            if tried >= _MOST_STARTS:
                raise self._gave_up()
            if found := self._solutions(target, tensors, batch):
                return found[0]
            tried += batch
            batch = math.ceil(min(self._batch, needed - tried))
        return None

    def _solutions(
        self, target: SplitTerms, tensors: Sequence[Tensor], starts: int
    ) -> list[list[Complexes]]:
        arrays = [tensor.array for tensor in tensors]
        unitaries: dict[int, Complexes] = {}
        done: tuple[int, ...] = ()
        for stage in self._stages:
            done += stage.tensors
            unitaries = self._extend(stage, done, arrays, unitaries, starts)
            if not (starts := len(unitaries[stage.sites[0]])):
                return []
        sites = tuple(range(len(unitaries)))
        if self._descent.soft:  # each stage has left the errors of those before it
            self._descent.fit(done, arrays, unitaries, sites)
        found = ([unitaries[site][start] for site in sites] for start in range(starts))
        return [u for u in found if takes(self._terms, target, u)]

    def _extend(
        self,
        stage: _Stage,
        done: tuple[int, ...],
        targets: Sequence[Reals],
        unitaries: dict[int, Complexes],
        starts: int,
    ) -> dict[int, Complexes]:
        """Return the starts that reach the stage's sites. Those that fail retry, more freely."""
        new, everything = stage.sites, (*unitaries, *stage.sites)
        near = tuple(sorted({j for k in stage.tensors for j in self._tensors[k].sites}))
        tries = [(new, new)]
        if unitaries:
            tries += [(new, new), (new, everything), (near, near), (new, everything)]
        solved: list[dict[int, Complexes]] = []
        for redrawn, free in tries:
            self._clock.check()
            trial = {
                j: u.copy() if j in free else u for j, u in unitaries.items() if j not in redrawn
            }
            which = tuple(k for k in done if not set(free).isdisjoint(self._tensors[k].sites))
            for site in redrawn:
                ready = [k for k in which if self._lacks_only(k, site, trial)]
                trial[site] = self._descent.draw(site, ready, targets, trial, starts, self._rng)
            good = self._descent.fit(which, targets, trial, free)
            if good.all() and not solved:
                return trial
            solved.append({site: u[good] for site, u in trial.items()})
            unitaries = {site: u[~good] for site, u in unitaries.items()}
            if not (starts := int((~good).sum())):
                break
        return {site: np.concatenate([some[site] for some in solved]) for site in everything}

    def _lacks_only(self, index: int, site: int, placed: dict[int, Complexes]) -> bool:
        return [j for j in self._tensors[index].sites if j not in placed] == [site]
