"""Roots: the steps in charge along which every level fills whole su(2) strings."""

from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import combinations

import numpy as np

from xsff_qc._base import Ints
from xsff_qc.analysis import distance_bounds, distances
from xsff_qc.bootstrap.lie._weights import WeightData


@dataclass(frozen=True, eq=False)
class Root:
    """A positive root α.

    Attributes:
        label: ⟨q, α^∨⟩ for each point q: twice its height above the middle of its string.
        mirror: The index of each point's Weyl reflection, q − ⟨q, α^∨⟩ α.
    """

    step: Ints
    label: Ints
    mirror: Ints


@dataclass(frozen=True, eq=False)
class RootSystem:
    """Positive roots that are closed under their own reflections."""

    data: WeightData
    positive: tuple[Root, ...]

    @cached_property
    def simple(self) -> tuple[Root, ...]:
        """The positive roots that are no sum of two others."""
        sums = {tuple(a.step + b.step) for a, b in combinations(self.positive, 2)}
        return tuple(root for root in self.positive if tuple(root.step) not in sums)

    @cached_property
    def labels(self) -> Ints:
        """The Dynkin labels, by (point, simple root)."""
        labels = np.array([root.label for root in self.simple], dtype=np.int64)
        return labels.reshape(len(self.simple), len(self.data.points)).T

    @cached_property
    def dominant(self) -> Ints:
        """The points that can be highest weights."""
        return np.flatnonzero((self.labels >= 0).all(axis=1))

    @cached_property
    def counting(self) -> Ints:
        """The matrix from n_E(q) to the number of multiplets of each highest weight.

        By Weyl's character formula it is Π_α (1 − shift by α), read at the dominant points.
        """
        origin = (0,) * self.data.points.shape[1]
        signs = reduce(_times_one_minus, (root.step for root in self.positive), {origin: 1})
        terms = (sign * self.data.shift(np.array(step)) for step, sign in signs.items())
        return np.asarray(sum(terms))[self.dominant]

    def pairing(self, step: Ints, root: Root) -> int:
        """Return ⟨step, α^∨⟩ for a step that joins two points."""
        return _pairing(self.data, step, root)


def find_root_system(data: WeightData) -> RootSystem:
    """Return the largest root system whose multiplets can make up every level."""
    roots = _single_roots(data)
    whole = _closure(data, roots, roots)
    if whole is not None and data.stays_nonnegative(whole.counting):
        return whole
    # A discrete symmetry can mimic a root, as the exchange does for two equal su(2)s.
    seeds = (s for n in range(data.points.shape[1] + 1) for s in combinations(roots, n))
    systems = [system for seed in seeds if (system := _closure(data, list(seed), roots))]
    # Among equally large systems, the one with the shortest steps explains the most degeneracy.
    systems.sort(key=lambda system: (-len(system.positive), len(system.dominant)))
    return next(system for system in systems if data.stays_nonnegative(system.counting))


def _single_roots(data: WeightData) -> list[Root]:
    """Return the shortest root in each direction that has one."""
    first, second = np.triu_indices(len(data.points), 1)
    # The points are sorted, so each of these steps is positive in lexical order.
    steps = np.unique(data.points[second] - data.points[first], axis=0)
    found: dict[tuple[int, ...], Root] = {}
    for step in steps:
        direction = tuple(step // np.gcd.reduce(step))
        if direction not in found and (root := _as_root(data, step)):
            found[direction] = root
    return list(found.values())


def _as_root(data: WeightData, step: Ints) -> Root | None:
    above, below = (_steps_to_end(data.locate(data.points + s)) for s in (step, -step))
    label = below - above
    # Strings of two are what any reflection gives; only a third point shows a ladder operator.
    if (above + below).max() < 2 or not _is_affine(data.points, label):
        return None
    mirror = data.locate(data.points - np.outer(label, step))
    pairs = np.arange(len(mirror)), mirror
    slack = distance_bounds(data.tolerance)
    symmetric = (
        np.allclose(data.states, data.states[mirror])
        and not data.distinct[pairs].any()
        and (distances(data.plateau)[pairs] <= slack[pairs]).all()
    )
    root = Root(step, label, mirror)
    if symmetric and data.stays_nonnegative(RootSystem(data, (root,)).counting):
        return root
    return None


def _steps_to_end(following: Ints) -> Ints:
    steps, place = np.zeros_like(following), following
    while (place >= 0).any():
        steps += place >= 0
        place = np.where(place >= 0, following[place], -1)
    return steps


def _is_affine(points: Ints, values: Ints) -> bool:
    design = np.column_stack([points, np.ones(len(points))])
    return bool(np.allclose(design @ np.linalg.lstsq(design, values)[0], values))


def _pairing(data: WeightData, step: Ints, root: Root) -> int:
    following = data.locate(data.points + step)
    start = int(following.argmax())
    return int(root.label[following[start]] - root.label[start])


def _closure(data: WeightData, seed: list[Root], allowed: list[Root]) -> RootSystem | None:
    """Add the reflections of roots in each other; None if one of them is not allowed."""
    known = {tuple(sign * root.step): root for root in allowed for sign in (1, -1)}
    members = list(seed)
    for index, new in enumerate(members):  # grows as it goes
        for old in members[:index]:
            for a, b in ((new, old), (old, new)):
                image = known.get(tuple(a.step - _pairing(data, a.step, b) * b.step))
                if image is None:
                    return None
                if image not in members:
                    members.append(image)
    return RootSystem(data, tuple(sorted(members, key=lambda r: tuple(r.step), reverse=True)))


def _times_one_minus(signs: dict[tuple[int, ...], int], step: Ints) -> dict[tuple[int, ...], int]:
    result = dict(signs)
    for offset, sign in signs.items():
        moved = tuple((np.array(offset) + step).tolist())
        result[moved] = result.get(moved, 0) - sign
    return {offset: sign for offset, sign in result.items() if sign}
