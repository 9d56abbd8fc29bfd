"""A finite group of product operations, modulo a torus, kept as a stabiliser chain (Sims).

Its levels fix in turn: being unitary, each site's place, each basis state of each site, and each
combination of phases that the torus leaves alone. So Z2^40 or S_40 costs 40 levels, not its order.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from xsff_qc._base import Complexes, Ints
from xsff_qc.certificate._clock import Clock, CutShortError
from xsff_qc.certificate._tolerance import Tolerance
from xsff_qc.certificate.lie._lie_group import ConnectedGroup, diagonals, no_charges
from xsff_qc.certificate.search._site_map import SiteMap, identity_map
from xsff_qc.certificate.terms._invariants import KeptStates
from xsff_qc.certificate.terms._site_basis import dagger

SURE = 24
"""A random element misses a proper subgroup half the time or more, so this many in a row that
all lie in it leave a chance below 1e-7 that it is not the whole group."""

_LARGEST_ORBIT = 4096
_MANY_PAIRS, _MANY_GENERATORS = 200, 12
"""A level that has more of both is tested by a sample: all of S_n's would take n⁴ steps."""
_NOT_CLOSED = "Rounding errors kept the operations' group from closing."


class NotClosedError(CutShortError):
    """The operations' group is infinite, too large on one site, or lost in rounding errors."""


@dataclass
class _Level:
    """One element of each coset of the next level's group, with its inverse and its mark.

    Attributes:
        untested: Pairs of a generator and an element, whose product may be missing below.
    """

    marks: list[complex]
    elements: list[SiteMap]
    inverses: list[SiteMap]
    generators: list[SiteMap] = field(default_factory=list)
    untested: list[tuple[SiteMap, SiteMap]] = field(default_factory=list)

    def find(self, mark: complex, same: float) -> int | None:
        distances = abs(np.array(self.marks) - mark)
        return int(distances.argmin()) if distances.min() < same else None


class StabiliserChain:
    """The group that some maps generate, modulo the torus and what is constant on the space.

    Every map must keep ρ.
    """

    def __init__(self, connected: ConnectedGroup, largest_orbit: int = _LARGEST_ORBIT) -> None:
        self._connected, self._largest_orbit = connected, largest_orbit
        self.identity = identity_map(connected.dimensions)
        self._sites, size = connected.frames.shape[:2]
        self._same = connected.tolerance.operation
        self._rng = np.random.default_rng(0)
        self._bras = self._rng.normal(size=(2, size, 2)) @ [1, 1j]
        self._origin = self._matrix_marks(self.identity)
        self._levels: dict[int, _Level] = {}
        self._strong: list[tuple[int, SiteMap]] = []

    def _matrix_marks(self, element: SiteMap) -> Complexes:
        frames = self._connected.frames
        images = element.basis_images(frames)
        rays = np.ravel(np.array([1, 1j]) @ abs(self._bras @ images) ** 2)
        phases = np.angle(diagonals(dagger(frames) @ images, self._connected.dimensions))
        return np.concatenate([rays, np.exp(1j * (self._connected.neutral @ phases))])

    def _first_moved(self, element: SiteMap) -> tuple[int, complex] | None:
        """Return the first level that an element does not fix, and its mark there."""
        if element.antiunitary:
            return -1, 1
        if (site := element.first_moved_site) is not None:
            return site, element.site_image(site)
        marks = self._matrix_marks(element)
        if len(moved := np.flatnonzero(abs(marks - self._origin) > self._same)):
            return self._sites + int(moved[0]), marks[moved[0]]
        return None

    def _mark(self, depth: int, left: SiteMap, right: SiteMap) -> complex:
        """Return the mark of a product at one level."""
        if depth < 0:
            return complex(left.antiunitary != right.antiunitary)
        if depth < self._sites:
            return complex(left.site_image(right.site_image(depth)))
        return complex(self._matrix_marks(left @ right)[depth - self._sites])

    def _sift(self, element: SiteMap) -> tuple[tuple[int, SiteMap] | None, tuple[int, ...]]:
        """Return what is left of an element and at which level, and the cosets on the way."""
        path: list[int] = []
        while (moved := self._first_moved(element)) is not None:
            depth, mark = moved
            if path and depth <= path[-2]:
                raise NotClosedError("precision-lost", _NOT_CLOSED)
            level = self._levels.get(depth)
            if level is None or (index := level.find(mark, self._same)) is None:
                return (depth, element), tuple(path)
            element = level.inverses[index] @ element
            path += depth, index
        return None, tuple(path)

    def __contains__(self, element: SiteMap) -> bool:
        return self._sift(element)[0] is None

    def include(self, element: SiteMap, top: int = -1) -> bool:
        """Make an element one of the group, and return whether it was new. Call `close` after.

        The levels above ``top`` have it already.
        """
        if (left := self._sift(element)[0]) is None:
            return False
        depth, remainder = left
        self._strong.append(left)
        if depth not in self._levels:
            origin = self._mark(depth, self.identity, self.identity)
            self._levels[depth] = _Level([origin], [self.identity], [self.identity])
            self._extend(depth, [strong for own, strong in self._strong if own > depth])
        for above in self._levels:
            if top <= above <= depth:
                self._extend(above, [remainder])
        return True

    def _extend(self, depth: int, fresh: list[SiteMap]) -> None:
        """Give a level more generators, and the cosets that they reach."""
        level = self._levels[depth]
        level.generators += fresh
        old = len(level.elements)
        for index, element in enumerate(level.elements):  # grows as it goes
            self._connected.clock.check()
            for generator in fresh if index < old else level.generators:
                mark = self._mark(depth, generator, element)
                if level.find(mark, self._same) is not None:
                    level.untested.append((generator, element))
                    continue
                if len(level.marks) >= self._largest_orbit:
                    raise NotClosedError(
                        "step-limit",
                        f"The operations act on one site in more than {self._largest_orbit} ways, "
                        "which is the limit.",
                    )
                level.marks.append(mark)
                level.elements.append(generator @ element)
                level.inverses.append(level.elements[-1].inverse())

    def _random_element(self, level: _Level) -> SiteMap:
        element = self.identity
        for _ in range(2):
            element = level.elements[self._rng.integers(len(level.elements))] @ element
            for index in self._rng.permutation(len(level.generators))[::2]:
                element = level.generators[index] @ element
        return element

    def close(self) -> None:
        """Make the chain hold all that its elements generate, by Schreier's lemma."""
        while waiting := [depth for depth, level in self._levels.items() if level.untested]:
            depth = max(waiting)
            level = self._levels[depth]
            if len(level.untested) > _MANY_PAIRS and len(level.generators) > _MANY_GENERATORS:
                drawn = self._rng.choice(len(level.untested), SURE, replace=False)
                sample = [level.untested[k][0] @ level.untested[k][1] for k in drawn]
                sample += [self._random_element(level) for _ in range(SURE)]
                if not any(self.include(element, depth + 1) for element in sample):
                    level.untested.clear()
                continue
            while level.untested:
                self._connected.clock.check()
                generator, element = level.untested.pop()
                if self.include(generator @ element, depth + 1):
                    break

    def add(self, elements: Iterable[SiteMap]) -> bool:
        """Enlarge the group by some elements, and return whether it grew."""
        if grew := sum(map(self.include, elements)) > 0:
            self.close()
        return grew

    @property
    def order(self) -> int:
        """The number of unitary elements."""
        return math.prod(len(level.marks) for depth, level in self._levels.items() if depth >= 0)

    @property
    def on_site_order(self) -> int:
        """The number of unitary elements that move no site."""
        levels = self._levels.items()
        return math.prod(len(level.marks) for depth, level in levels if depth >= self._sites)

    def unitary_generators(self) -> list[SiteMap]:
        """Return generators of the unitary elements. Those that move no site generate all such."""
        return [element for depth, element in self._strong if depth >= 0]

    def on_site_elements(self) -> list[SiteMap]:
        """Return every unitary element that moves no site, the identity first."""
        found = [self.identity]
        for depth in sorted(self._levels, reverse=True):
            if depth >= self._sites:
                found += [t @ g for t in self._levels[depth].elements[1:] for g in found]
        return found

    def multiply_out(self, generators: list[SiteMap]) -> Ints:
        """Return the index of g·x by (x, g), for the elements x in the order of their discovery."""
        elements, number, steps = [self.identity], {self._sift(self.identity)[1]: 0}, []
        for element in elements:  # grows as it goes
            for generator in generators:
                product = generator @ element
                left, cosets = self._sift(product)
                if left is not None:
                    raise NotClosedError("precision-lost", _NOT_CLOSED)
                steps.append(number.setdefault(cosets, len(elements)))
                if steps[-1] == len(elements):
                    elements.append(product)
        return np.array(steps, dtype=np.int64).reshape(len(elements), len(generators))


def generated(connected: ConnectedGroup, maps: Iterable[SiteMap]) -> StabiliserChain:
    """Return the group that some maps generate."""
    chain = StabiliserChain(connected)
    chain.add(maps)
    return chain


def generated_exactly(
    dimensions: tuple[int, ...],
    states: KeptStates,
    maps: Iterable[SiteMap],
    most: int,
    clock: Clock = Clock(),
    tolerance: Tolerance = Tolerance(),
) -> StabiliserChain | None:
    """Return the group that some maps generate with no torus taken out, unless it is too large."""
    trivial = replace(no_charges(dimensions, states), clock=clock, tolerance=tolerance)
    chain = StabiliserChain(trivial, min(most, _LARGEST_ORBIT))
    try:
        chain.add(maps)
    except NotClosedError:
        return None
    return chain if chain.order <= most else None
