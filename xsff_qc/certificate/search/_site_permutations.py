"""Which of the candidate permutations some on-site unitaries complete to a symmetry."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from xsff_qc._base import Ints
from xsff_qc.certificate._clock import CutShortError
from xsff_qc.certificate.search._candidate_permutations import ColouredGraph

_MOST_FAILURES = 2000

Completes = Callable[[Ints, bool], bool]
"""Given a permutation and whether to conjugate: keeps the symmetry that has them, if one does."""


def _transversal(point: int, generators: Sequence[Ints], count: int) -> dict[int, Ints]:
    """Return a product of the generators that takes the point to each point of its orbit."""
    found, queue = {point: np.arange(count)}, [point]
    for reached in queue:  # grows as it goes
        for generator in generators:
            if (image := int(generator[reached])) not in found:
                found[image] = generator[found[reached]]
                queue.append(image)
    return found


class _Backtrack:
    """Tries one candidate from each coset of the permutations that are known to work."""

    def __init__(self, graph: ColouredGraph, count: int, completes: Completes) -> None:
        self._count, self._completes, self._failures = count, completes, 0
        self._base: list[int] = []
        self._transversals: list[dict[int, Ints]] = []
        while generators := graph.automorphisms(self._base):
            self._base.append(int((np.array(generators) != np.arange(count)).any(axis=0).argmax()))
            self._transversals.append(_transversal(self._base[-1], generators, count))
        self._orbits = [list(transversal) for transversal in self._transversals]

    def _cosets(self, start: Ints, top: int, level: int) -> Iterator[Ints]:
        """Yield one candidate of each coset below the level ``top``, having reached ``level``.

        It is the one that gives each base site the least image of all in that site's orbit.
        """
        base, orbits = self._base, self._orbits
        if level == len(base):
            if all(start[base[k]] == start[orbits[k]].min() for k in range(top, level)):
                yield start
            return
        earlier = (start[base[k]] for k in range(top, level) if base[level] in orbits[k])
        least, steps = max(earlier, default=-1), self._transversals[level]
        greatest = np.sort(start[list(steps)])[-len(orbits[level])]
        for site, step in steps.items():
            if least < start[site] <= greatest:
                yield from self._cosets(start[step], top, level + 1)

    def first(self, start: Ints, level: int, antiunitary: bool) -> Ints | None:
        """Return a candidate that works, among ``start`` times those from a level down."""
        for candidate in self._cosets(start, level, level):
            if self._completes(candidate, antiunitary):
                return candidate
            self._failures += 1
            if self._failures == _MOST_FAILURES:
                raise CutShortError(
                    "step-limit",
                    f"{_MOST_FAILURES} permutations of the sites were tried in vain, and more "
                    "remain. There may be further operations that move sites.",
                )
        return None

    def find_subgroup(self) -> None:
        """Find the permutations that work, from the smallest stabiliser up."""
        found: list[Ints] = []
        for level in reversed(range(len(self._base))):
            point, failed = self._base[level], set[int]()
            self._orbits[level] = [point]
            for image, start in self._transversals[level].items():
                if image in failed or image in self._orbits[level]:
                    continue
                if (working := self.first(start, level + 1, False)) is None:
                    failed.update(_transversal(image, found, self._count))
                else:
                    found.append(working)
                    self._orbits[level] = list(_transversal(point, found, self._count))


def search_permutations(graph: ColouredGraph, count: int, completes: Completes) -> None:
    """Ask for generators of all permutations that work, and for one anti-unitary operation."""
    identity = np.arange(count)
    antiunitary = completes(identity, True)
    if all(completes(generator, False) for generator in graph.automorphisms()):
        return  # Any anti-unitary operation is then one of these times one that moves no site.
    graph.refine()
    search = _Backtrack(graph, count, completes)
    search.find_subgroup()
    if not antiunitary:
        search.first(identity, 0, True)
