"""A finite group of product operations, modulo a torus, kept as a stabiliser chain (Sims).

Its levels fix in turn: being unitary, each site's place, and each on-site mark. What is left are
Pauli strings, kept as a span over GF(2). So Z3^40 or S_40 costs 40 levels, not its order, and Z2^40
costs none.

The on-site elements form a normal subgroup, and beside Cliffords so do the strings. A normal
subgroup needs no place among the generators of the levels above it, if it holds its conjugates.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from xsff_qc._base import Ints, Reals
from xsff_qc.certificate._clock import Clock, CutShortError
from xsff_qc.certificate._tolerance import Tolerance
from xsff_qc.certificate.group._marks import OnSiteMarks
from xsff_qc.certificate.lie._lie_group import ConnectedGroup, no_charges
from xsff_qc.certificate.search._site_map import SiteMap, identity_map
from xsff_qc.certificate.terms._invariants import KeptStates
from xsff_qc.models import BinarySpan

SURE = 24
"""A random element misses a proper subgroup half the time or more, so this many in a row that
all lie in it leave a chance below 1e-7 that it is not the whole group."""

_LARGEST_ORBIT = 4096
_MANY_PAIRS, _MANY_GENERATORS = 200, 12
"""A level with more pairs is tested by a sample, if it moves sites or has more generators too: all
of S_n's would take n⁴ steps."""


class NotClosedError(CutShortError):
    """The operations' group is infinite, too large on one site, or lost in rounding errors."""


class GrainError(Exception):
    """At this grain it is not clear which marks differ. Only a wary chain raises it."""


def _apart(distances: Reals, tolerance: Tolerance) -> np.ndarray:
    """Return which distances are those of different marks."""
    same = tolerance.operation
    if tolerance.wary and ((distances > same / 4) & (distances < 4 * same)).any():
        raise GrainError
    return distances > same


class _Level:
    """The cosets of the next level's group, by their marks. Their elements are made on demand.

    Attributes:
        untested: Pairs of a generator and a coset, whose product may be missing below.
    """

    def __init__(self, origin: complex, identity: SiteMap, tolerance: Tolerance | None) -> None:
        """Marks are equal within a tolerance, or exactly if there is none."""
        self.marks, self._indices, self._tolerance = [origin], {origin: 0}, tolerance
        self._steps = [(identity, 0)]
        self._elements, self._inverses = {0: identity}, {0: identity}
        self.generators: list[SiteMap] = []
        self.untested: list[tuple[SiteMap, int]] = []

    def find(self, mark: complex) -> int | None:
        if self._tolerance is None:
            return self._indices.get(mark)
        distances = abs(np.array(self.marks) - mark)
        return None if _apart(distances, self._tolerance).all() else int(distances.argmin())

    def append(self, mark: complex, step: SiteMap, start: int) -> None:
        """Add the coset that a step reaches from an earlier one."""
        self._indices[mark] = len(self.marks)
        self.marks.append(mark)
        self._steps.append((step, start))

    def element(self, index: int) -> SiteMap:
        if index not in self._elements:
            step, start = self._steps[index]
            self._elements[index] = step @ self.element(start) if start else step
        return self._elements[index]

    def inverse(self, index: int) -> SiteMap:
        if index not in self._inverses:
            self._inverses[index] = self.element(index).inverse()
        return self._inverses[index]


class StabiliserChain:
    """The group that some maps generate, modulo the torus and what is constant on the space.

    Every map must keep ρ.
    """

    def __init__(self, connected: ConnectedGroup, largest_orbit: int = _LARGEST_ORBIT) -> None:
        self._clock, self._largest_orbit = connected.clock, largest_orbit
        self.identity = identity_map(connected.dimensions)
        self._tolerance = connected.tolerance
        self._rng = np.random.default_rng(0)
        self._marks = OnSiteMarks(connected)
        self._origin = self._marks(self.identity)
        # The first depth of the on-site marks, and that of the strings.
        self._sites = len(connected.dimensions)
        self._bottom = self._sites + len(self._origin)
        self._levels: dict[int, _Level] = {}
        self._strings, self._strings_are_normal = BinarySpan(), True
        self._strong: list[tuple[int, SiteMap]] = []
        self._conjugators: list[tuple[int, SiteMap, SiteMap]] = []
        self._unconjugated: list[tuple[SiteMap, SiteMap, SiteMap]] = []

    def _not_closed(self) -> Exception:
        text = "Rounding errors kept the operations' group from closing."
        return GrainError() if self._tolerance.wary else NotClosedError("precision-lost", text)

    def _first_moved(self, element: SiteMap) -> tuple[int, complex] | None:
        """Return the first level that an element does not fix, and its mark there."""
        if element.antiunitary:
            return -1, 1
        if (site := element.first_moved_site) is not None:
            return site, element.site_image(site)
        if element.only_moves:
            return None
        marks = self._marks(element)
        if len(moved := np.flatnonzero(_apart(np.abs(marks - self._origin), self._tolerance))):
            return self._sites + int(moved[0]), marks[moved[0]]
        return None

    def _image(self, depth: int, element: SiteMap, coset: int) -> complex:
        """Return the mark of the coset to which an element takes another."""
        level = self._levels[depth]
        if depth < 0:
            return element.antiunitary != bool(coset)
        if depth < self._sites:
            return element.site_image(int(level.marks[coset].real))
        return complex(self._marks(element @ level.element(coset))[depth - self._sites])

    def _sift(self, element: SiteMap) -> tuple[tuple[int, SiteMap] | None, tuple[int, ...]]:
        """Return what is left of an element and at which level, and the cosets on the way."""
        path: list[int] = []
        while (moved := self._first_moved(element)) is not None:
            depth, mark = moved
            if path and depth <= path[-2]:
                raise self._not_closed()
            level = self._levels.get(depth)
            if level is None or (index := level.find(mark)) is None:
                return (depth, element), tuple(path)
            element = level.inverse(index) @ element
            path += depth, index
        bits = 0 if element.only_moves else self._marks.string(element)
        return None if self._has_string(element, bits) else (self._bottom, element), (*path, bits)

    def _has_string(self, element: SiteMap, bits: int) -> bool:
        """Return whether the group has what is left of an element at the last level."""
        return not self._strings.reduce(bits)[0]

    def __contains__(self, element: SiteMap) -> bool:
        return self._sift(element)[0] is None

    @property
    def qubits(self) -> int:
        """How many sites a string can act on. They are the qubits that no charge involves."""
        return len(self._marks.qubits)

    def string(self, element: SiteMap) -> int | None:
        """Return an element's x bits and then its z bits, if it is a Pauli string."""
        return None if self._first_moved(element) else self._marks.string(element)

    def _layer(self, depth: int) -> int:
        """Return 0 for the elements that conjugate or move, 1 on the sites, and 2 for strings."""
        return (depth >= self._sites) + (depth == self._bottom)

    def _generates(self, own: int, depth: int) -> bool:
        """Return whether a level lists a generator of some depth."""
        layer = self._layer(own) if self._strings_are_normal else min(self._layer(own), 1)
        return own >= depth and layer == self._layer(depth)

    def include(self, element: SiteMap, top: int = -1) -> bool:
        """Make an element one of the group, and return whether it was new. Call `close` after.

        The levels above ``top`` have it already.
        """
        if (left := self._sift(element)[0]) is None:
            return False
        depth, remainder = left
        if depth == self._bottom:
            self._strings.add(self._marks.string(remainder))
        elif depth >= self._sites and not self._marks.is_clifford(remainder):
            self._list_strings()
        self._note_conjugates(depth, remainder, top)
        self._strong.append(left)
        if depth < self._bottom and depth not in self._levels:
            on_site = depth >= self._sites
            origin = self._origin[depth - self._sites] if on_site else max(depth, 0)
            tolerance = self._tolerance if on_site else None
            self._levels[depth] = _Level(origin, self.identity, tolerance)
            deeper = [g for own, g in self._strong[:-1] if self._generates(own, depth)]
            self._extend(depth, deeper)
        for above in self._levels:
            if top <= above and self._generates(depth, above):
                self._extend(above, [remainder])
        return True

    def _list_strings(self) -> None:
        """Stop taking the strings for a normal subgroup of the on-site elements."""
        if self._strings_are_normal:
            self._strings_are_normal = False
            for depth in (depth for depth in self._levels if depth >= self._sites):
                self._extend(depth, [g for own, g in self._strong if own == self._bottom])

    def _note_conjugates(self, depth: int, element: SiteMap, top: int) -> None:
        """Pair a new generator with those of the other layers."""
        layer = self._layer(depth)
        self._unconjugated += [(g, element, back) for k, g, back in self._conjugators if k < layer]
        # One that comes from a level of its own layer is a product of the others there.
        if layer < 2 and top <= (-1, self._sites)[layer]:
            self._conjugators.append((layer, element, back := element.inverse()))
            lower = (g for own, g in self._strong if self._layer(own) > layer)
            self._unconjugated += [(element, g, back) for g in lower]

    def _extend(self, depth: int, fresh: list[SiteMap]) -> None:
        """Give a level more generators, and the cosets that they reach."""
        level = self._levels[depth]
        level.generators += fresh
        old = len(level.marks)
        for coset, _ in enumerate(level.marks):  # grows as it goes
            self._clock.check()
            for generator in fresh if coset < old else level.generators:
                if level.find(self._image(depth, generator, coset)) is not None:
                    level.untested.append((generator, coset))
                    continue
                if depth >= self._sites and len(level.marks) >= self._largest_orbit:
                    raise NotClosedError(
                        "step-limit",
                        f"The operations act on one site in more than {self._largest_orbit} ways, "
                        "which is the limit.",
                    )
                # Taking this step from every site so far reaches all of a ring in log n steps.
                step = generator @ level.element(coset)
                for start in range(len(level.marks) if 0 <= depth < self._sites else 1):
                    if level.find(mark := self._image(depth, step, start)) is None:
                        level.append(mark, step, start)

    def _sample(self, level: _Level) -> Iterator[SiteMap]:
        """Yield the products of some untested pairs, and then the steps of a random walk."""
        for index in self._rng.choice(len(level.untested), SURE, replace=False):
            generator, coset = level.untested[index]
            yield generator @ level.element(coset)
        for _ in range(SURE):
            element = self.identity
            for _ in range(2):
                element = level.element(int(self._rng.integers(len(level.marks)))) @ element
                count = len(level.generators)
                for index in self._rng.permutation(count)[self._rng.random(count) < 0.5]:
                    element = level.generators[index] @ element
            yield element

    def _test(self, depth: int) -> None:
        """Test a level's pairs, until one adds to the group."""
        level = self._levels[depth]
        many = depth < self._sites or len(level.generators) > _MANY_GENERATORS
        if many and len(level.untested) > _MANY_PAIRS:
            for element in self._sample(level):
                self._clock.check()
                if self.include(element, depth + 1):
                    return
            level.untested.clear()
        while level.untested:
            self._clock.check()
            generator, coset = level.untested.pop()
            if self.include(generator @ level.element(coset), depth + 1):
                return

    def close(self) -> None:
        """Make the chain hold all that its elements generate, by Schreier's lemma."""
        while True:
            depth = max((d for d, level in self._levels.items() if level.untested), default=None)
            if self._unconjugated and (depth is None or depth < self._sites):
                self._clock.check()
                outer, inner, back = self._unconjugated.pop()
                self.include(outer @ inner @ back)
            elif depth is None:
                return
            else:
                self._test(depth)

    def add(self, elements: Iterable[SiteMap]) -> bool:
        """Enlarge the group by some elements, and return whether it grew."""
        if grew := sum(map(self.include, elements)) > 0:
            self.close()
        return grew

    def _order_from(self, top: int) -> int:
        cosets = (len(level.marks) for depth, level in self._levels.items() if depth >= top)
        return math.prod(cosets) << len(self.strings())

    @property
    def order(self) -> int:
        """The number of unitary elements. Before `close`, there may be more."""
        return self._order_from(0)

    @property
    def on_site_order(self) -> int:
        """The number of unitary elements that move no site."""
        return self._order_from(self._sites)

    def strings(self) -> list[SiteMap]:
        """Return independent generators of the Pauli strings."""
        return [element for depth, element in self._strong if depth == self._bottom]

    def unitary_generators(self) -> list[SiteMap]:
        """Return generators of the unitary elements. Those that move no site generate all such."""
        return [element for depth, element in self._strong if depth >= 0]

    def on_site_elements(self) -> list[SiteMap]:
        """Return every unitary element that moves no site, the identity first."""
        found = [self.identity]
        for string in self.strings():
            found += [string @ g for g in found]
        for depth in sorted(self._levels, reverse=True):
            if depth >= self._sites:
                level = self._levels[depth]
                found += [level.element(k) @ g for k in range(1, len(level.marks)) for g in found]
        return found

    def multiply_out(self, generators: list[SiteMap]) -> Ints:
        """Return the index of g·x by (x, g), for the elements x in the order of their discovery."""
        elements, number, steps = [self.identity], {self._sift(self.identity)[1]: 0}, []
        for element in elements:  # grows as it goes
            for generator in generators:
                product = generator @ element
                left, cosets = self._sift(product)
                if left is not None:
                    raise self._not_closed()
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
