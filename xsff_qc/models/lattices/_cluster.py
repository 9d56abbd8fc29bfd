"""A finite piece of a lattice, or any graph: its sites, distances and named permutations."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xsff_qc._base import ROUNDING, InputError, Ints, Reals, decimals
from xsff_qc.models.hilbert._space import MAX_SITES
from xsff_qc.models.lattices._lattice import Placement
from xsff_qc.models.lattices._shapes import SHAPES, SIXTHS, LatticeShape, Pattern


@dataclass(frozen=True)
class Cluster:
    """Site b of the cell (x, y) has the number (x × ``size[1]`` + y) × (sites of a cell) + b.

    Attributes:
        name: A lattice's, or ``graph``, whose sites stand in a row and whose bonds are ``edges``.
        size: The cells along each lattice vector.
        periodic: Whether each direction wraps around.
    """

    name: str
    size: tuple[int, int]
    periodic: tuple[bool, bool] = (False, False)
    edges: tuple[Placement, ...] = ()

    @property
    def shape(self) -> LatticeShape:
        """The infinite lattice."""
        return SHAPES.get(self.name, SHAPES["chain"])

    @property
    def sites(self) -> int:
        """How many there are."""
        return self.size[0] * self.size[1] * len(self.shape.cell)

    @cached_property
    def positions(self) -> Ints:
        """By (site, lattice vector), in sixths."""
        cells = np.array(list(np.ndindex(self.size)))
        return np.reshape(SIXTHS * cells[:, None] + self.shape.cell, (-1, 2))

    @cached_property
    def graph_distances(self) -> Reals:
        """The fewest edges between each two sites of a graph."""
        from scipy.sparse.csgraph import shortest_path

        linked = np.zeros((self.sites, self.sites))
        linked[tuple(np.transpose(self.edges))] = 1
        return np.asarray(shortest_path(linked, directed=False))

    def lengths(self, steps: Ints) -> Reals:
        """Return the lengths of displacements in sixths, as multiples of a bond."""
        vectors = np.array([(1, 0), self.shape.second]) / (SIXTHS * self.shape.bond)
        return np.asarray(np.linalg.norm(steps @ vectors, axis=-1))

    def distance(self, first: int, second: int) -> float:
        """Return the shortest distance between two sites, across periodic edges too."""
        if self.name == "graph":
            return float(self.graph_distances[first, second])
        step = self.positions[second] - self.positions[first]
        return float(self.lengths(step + self._windings).min())

    @cached_property
    def _windings(self) -> Ints:
        """The ways around the periodic directions that can shorten a displacement."""
        is_slanted = bool(self.shape.second[0])
        turns = []
        for length, other, wraps in zip(self.size, self.size[::-1], self.periodic, strict=True):
            reach = wraps * (1 + is_slanted * (1 + other // length))
            turns.append([SIXTHS * length * k for k in range(-reach, reach + 1)])
        return np.array(list(itertools.product(*turns)))

    def copies(self, patterns: Sequence[Pattern]) -> list[Placement]:
        """Return each translate of the patterns that lies on distinct sites, in sorted order."""
        found = []
        for (x, y), pattern in itertools.product(np.ndindex(self.size), patterns):
            sites = [self._site(x + dx, y + dy, b) for dx, dy, b in pattern]
            if len(set(sites) - {-1}) == len(sites):
                found.append(tuple(sites))
        return sorted(found)

    def _site(self, x: int, y: int, b: int) -> int:
        """Return a site's number, or −1 past an open edge."""
        (length, width), (wrap_x, wrap_y) = self.size, self.periodic
        x, y = x % length if wrap_x else x, y % width if wrap_y else y
        inside = 0 <= x < length and 0 <= y < width
        return (x * width + y) * len(self.shape.cell) + b if inside else -1

    def neighbours(self, shell: int) -> list[Placement]:
        """Return the pairs at the ``shell``-th smallest distance of the infinite lattice."""
        if self.name == "graph":
            further = np.argwhere(np.triu(self.graph_distances == shell)).tolist()
            return list(self.edges) if shell == 1 else list(map(tuple, further))
        cell, reach = np.array(self.shape.cell), 2 * shell
        across = reach if self.shape.width is None else self.shape.width - 1
        steps = itertools.product(range(-reach, reach + 1), range(-across, across + 1))
        ends = itertools.combinations_with_replacement(range(len(cell)), 2)
        pairs = [(a, b, *s) for s, (a, b) in itertools.product(steps, ends) if a < b or s > (0, 0)]
        table = np.array(pairs)
        lengths = self.lengths(SIXTHS * table[:, 2:] + cell[table[:, 1]] - cell[table[:, 0]])
        rounded = lengths.round(decimals(ROUNDING))
        chosen = table[rounded == np.unique(rounded)[shell - 1]].tolist()
        return self.copies([((0, 0, a), (dx, dy, b)) for a, b, dx, dy in chosen])


def chain(sites: int, periodic: bool = False) -> Cluster:
    """Return an open chain or a ring."""
    return Cluster("chain", (sites, 1), (periodic, False))


def make_cluster(
    lattice: str | Sequence[Sequence[int]],
    sites: int | None,
    size: Sequence[int] | None,
    periodic: bool | Sequence[bool],
) -> Cluster:
    """Return the cluster that the keys of ``[model]`` describe."""
    if not isinstance(lattice, str):
        return _graph(lattice, sites, size, periodic)
    width = SHAPES[lattice].width
    wraps = [periodic, periodic and width is None] if isinstance(periodic, bool) else [*periodic]
    if len(wraps) != 2 or (width is not None and wraps[1]):
        form = "true or false" if width else "true, false or one for each of its two directions"
        raise InputError(f"model.periodic: For a {lattice} lattice it is {form}.")
    cluster = Cluster(lattice, _cells(lattice, sites, size), (wraps[0], wraps[1]))
    cells = f"{cluster.size[0]} × {cluster.size[1]}"
    if cluster.sites > MAX_SITES:
        raise InputError(
            f"model.size: {cells} cells have {cluster.sites:,} sites; the limit is {MAX_SITES:,}."
        )
    if sites not in (None, cluster.sites):
        raise InputError(
            f"model.sites: A {lattice} lattice of {cells} cells has {cluster.sites} sites, not "
            f"{sites}. Give size alone."
        )
    return cluster


def _cells(lattice: str, sites: int | None, size: Sequence[int] | None) -> tuple[int, int]:
    width = SHAPES[lattice].width
    if width is None:
        if size is None or len(size) not in (1, 2):
            raise InputError(
                f"model.size: Give the {lattice} lattice's cells along its two directions, such "
                "as size = [4, 3]."
            )
        return size[0], size[-1]
    if size is None:
        if sites is None:
            raise InputError("model.sites: This key is missing. Add it, or a lattice and its size.")
        return max(1, sites // width), width
    if not size or list(size[1:]) not in ([], [width]):
        raise InputError(
            f"model.size: A {lattice} takes one number, its length. For two directions, set "
            'lattice = "square".'
        )
    return size[0], width


def _graph(
    edges: Sequence[Sequence[int]], sites: int | None, size: object, periodic: object
) -> Cluster:
    if size is not None or periodic is not False:
        raise InputError("model.lattice: A list of bonds takes neither size nor periodic.")
    if not edges or any(len(edge) != 2 or edge[0] == edge[1] for edge in edges):
        raise InputError("model.lattice: Each bond is two distinct sites: [[0, 1], [1, 2]].")
    last = max(map(max, edges))
    if sites is not None and last >= sites:
        raise InputError(f"model.lattice: There is no site {last} among {sites}, counted from 0.")
    seen: set[frozenset[int]] = set()
    for edge in edges:
        if frozenset(edge) in seen:
            raise InputError(f"model.lattice: The bond {list(edge)} is listed twice. Keep one.")
        seen.add(frozenset(edge))
    return Cluster("graph", (sites or last + 1, 1), edges=tuple(map(tuple, edges)))


def named_permutation(cluster: Cluster, name: str, step: int = 1) -> list[int]:
    """Return where each site goes when a translation or a point-group operation is done often."""
    translations = {"translation-x": 0, "translation-y": 1}
    if cluster.shape.width is not None:
        translations = {"translation": 0, "translation-x": 0}
    if name in translations:
        return _translation(cluster, translations[name], step)
    if name not in cluster.shape.point_group:
        known = ", ".join([*translations, *cluster.shape.point_group])
        raise InputError(f"A {cluster.name} lattice has no {name!r}. Choose from: {known}.")
    matrix = np.linalg.matrix_power(np.array(cluster.shape.point_group[name]), step % 12)
    periods = np.diag(SIXTHS * np.multiply(cluster.size, cluster.periodic))
    if not _wrapped(cluster, periods @ matrix.T).any():
        turned, positions = cluster.positions @ matrix.T, cluster.positions
        number = {tuple(position): site for site, position in enumerate(positions.tolist())}
        shifts = positions - turned[0]
        # The best centre is the one that moves the cluster's own centre least.
        drift = _wrapped(cluster, shifts + (turned - positions).mean(axis=0))
        lengths = cluster.lengths(drift).round(decimals(ROUNDING))
        for shift in shifts[np.argsort(lengths, kind="stable")]:
            images = [number.get(tuple(p), -1) for p in _wrapped(cluster, turned + shift).tolist()]
            if -1 not in images:
                return images
    raise InputError(
        f"{name!r} does not map this cluster of {cluster.size[0]} × {cluster.size[1]} cells onto "
        "itself. Make its two directions alike in size and edges, or choose another operation."
    )


def _wrapped(cluster: Cluster, positions: np.ndarray) -> np.ndarray:
    return np.where(cluster.periodic, positions % (SIXTHS * np.array(cluster.size)), positions)


def _translation(cluster: Cluster, axis: int, step: int) -> list[int]:
    # A chain's own bond lists may close a ring that the key periodic does not know of.
    if not cluster.periodic[axis] and cluster.shape.width != 1:
        raise InputError(f"The lattice is open along {'xy'[axis]}. Set periodic = true.")
    numbers = np.arange(cluster.sites).reshape(*cluster.size, -1)
    return list(np.roll(numbers, -step % cluster.size[axis], axis).ravel().tolist())
