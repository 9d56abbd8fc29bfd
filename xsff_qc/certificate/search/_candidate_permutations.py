"""The permutations that may keep the terms: the automorphisms of a coloured graph.

Its vertices are the sites and the parts, coloured by numbers that no on-site unitary changes. A
part joins a site through a vertex for its marginal there, which parts with equal marginals share.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from xsff_qc._base import COARSE_ROUNDING, Ints, Reals, components, graph_automorphisms
from xsff_qc.certificate._clock import Clock
from xsff_qc.certificate.terms._parts import SplitTerms, TermPart, marginals, site_marginals
from xsff_qc.certificate.terms._site_basis import from_coordinates, ranks

_FAINT = 1e-4
"""A part with a smaller norm has numbers that are too noisy to be colours."""
_SMALL_MATRIX = 256
_MOST_TRIANGLES = 50_000
_FEW_MARGINALS = 64


def _colours(terms: SplitTerms, rows: Sequence[Sequence[float]] | Reals) -> list[tuple[int, ...]]:
    """Give close numbers one colour. Too few colours cost time, and lose nothing."""
    columns = (ranks(column, terms.tolerance.derived).tolist() for column in np.transpose(rows))
    return list(zip(*columns, strict=True))


def _least_difference(terms: SplitTerms, clear: Sequence[TermPart]) -> float:
    """Return a bound on what a change within the tolerance does to parts of norm 1.

    Their sizes and marginals are that exact, and so tell apart what faint noise makes unlike.
    """
    norms = (part.size / terms.by_support[part.term, part.sites].size for part in clear)
    return min(terms.tolerance.entry / min(norms, default=1), terms.tolerance.derived)


def _like_marginals(terms: SplitTerms, matrices: Sequence[Reals], gap: float) -> Sequence[Hashable]:
    """Give close marginals of one site one mark."""
    rows = np.reshape(matrices, (len(matrices), -1))
    if len(rows) <= _FEW_MARGINALS or gap > COARSE_ROUNDING:
        # Unlike ones can be almost that close, and only their distance is alike in every basis.
        return components(cdist(rows, rows) < gap).tolist()
    return _colours(terms, rows @ np.random.default_rng(0).normal(size=(rows.shape[1], 2)))


def _skewness(terms: SplitTerms, part: TermPart) -> float:
    """Return tr h³ of a part on few sites, which tells a ferromagnet from an antiferromagnet."""
    dimensions = [terms.dimensions[site] for site in part.sites]
    if len(part.values) == 1 and max(dimensions) == 2:
        return 0.0
    if math.prod(dimensions) > _SMALL_MATRIX or any(terms.parities[j].any() for j in part.sites):
        return 0.0
    maps = [from_coordinates(terms.spans[site]) for site in part.sites]
    axes = range(2 * len(maps))
    matrix = terms.dense(part, maps).transpose(*axes[::2], *axes[1::2])
    matrix = matrix.reshape(math.prod(dimensions), -1) / np.linalg.norm(part.values)
    return float(np.vdot(matrix, matrix @ matrix).real) / len(matrix)


def _clear_parts(terms: SplitTerms) -> tuple[TermPart, ...]:
    """Return the parts with norm 1, less the faint ones and all that could be their images."""
    norms = terms.norms.tolist()
    floor: dict[tuple[int, int], float] = defaultdict(float)
    for part, norm in zip(terms.parts, norms, strict=True):
        if norm < max(_FAINT, terms.tolerance.entry):
            kind = part.term, len(part.sites)
            floor[kind] = max(floor[kind], math.e * norm * part.size)
    return tuple(
        part._replace(values=part.values / norm, size=part.size * norm)
        for part, norm in zip(terms.parts, norms, strict=True)
        if part.size * norm > floor[part.term, len(part.sites)]
    )


class ColouredGraph:
    """A graph whose first vertices are the points that the candidates permute."""

    def __init__(self, labels: Sequence[Hashable]) -> None:
        self._labels, self.points = list(labels), len(labels)
        self._edges: list[tuple[int, int]] = []

    def _vertex(self, label: Hashable, neighbours: Sequence[int] = ()) -> int:
        self._edges += [(other, len(self._labels)) for other in neighbours]
        self._labels.append(label)
        return len(self._labels) - 1

    def refine(self) -> None:
        """Add what costs more to work out, if there is anything. It leaves fewer candidates."""

    def automorphisms(self, fixed: Sequence[int] = ()) -> list[Ints]:
        """Return generators of the candidate permutations that leave some points in place."""
        labels, numbers = list(self._labels), dict[Hashable, int]()
        for point in fixed:
            labels[point] = ("fixed", point)
        colours = [numbers.setdefault(label, len(numbers)) for label in labels]
        found = graph_automorphisms(colours, self._edges)
        points = list(range(self.points))
        return [np.array(g[: len(points)]) for g in found if g[: len(points)] != points]


class TermGraph(ColouredGraph):
    """The graph of some terms. Its first vertices are the sites."""

    def __init__(self, terms: SplitTerms, clock: Clock = Clock(), *, coarse: bool = False) -> None:
        """A coarse graph knows only the size of each part, and joins it to its sites."""
        self._clock = clock
        parts = _clear_parts(terms)
        self._terms = replace(terms, parts=parts)
        super().__init__([odd.tobytes() for odd in terms.parities])
        skews = [(0.0 if coarse else _skewness(terms, p),) for p in self._parts()]
        self._gap = _least_difference(terms, parts)
        sizes = ranks(np.log([part.size for part in parts]), self._gap / 3).tolist()
        numbers = zip(sizes, _colours(terms, skews), strict=True)
        self._kinds = [(p.term, len(p.sites), n) for p, n in zip(parts, numbers, strict=True)]
        self._vertices = [
            self._vertex(("part", kind), part.sites if coarse else ())
            for part, kind in zip(parts, self._kinds, strict=True)
        ]
        if not coarse:
            self._join_marginals()

    def _parts(self) -> Iterator[TermPart]:
        for part in self._terms.parts:
            self._clock.check()
            yield part

    def _join_marginals(self) -> None:
        terms, rng = self._terms, np.random.default_rng(0)
        weight = {kind: rng.uniform(0.5, 1.5) for kind in sorted(set(self._kinds))}
        totals = site_marginals(terms, [weight[kind] for kind in self._kinds])
        totals = [total / (1 + total.trace()) for total in totals]
        metrics = [np.eye(len(total)) + total for total in totals]
        legs: dict[int, list[tuple[int, Reals]]] = defaultdict(list)
        for part, vertex in zip(self._parts(), self._vertices, strict=True):
            for site, matrix in zip(part.sites, marginals(terms, part, metrics), strict=True):
                legs[site].append((vertex, matrix))
        groups, numbers = [], []
        for site, own in legs.items():
            marks, alike = _like_marginals(terms, [m for _, m in own], self._gap), defaultdict(list)
            for mark, leg in zip(marks, own, strict=True):
                alike[mark].append(leg)
            for members in alike.values():
                matrix = np.mean([m for _, m in members], axis=0)
                groups.append([site, *(vertex for vertex, _ in members)])
                numbers.append(((matrix**2).sum(), (matrix * totals[site]).sum()))
        for group, colour in zip(groups, _colours(terms, numbers), strict=True):
            self._vertex(("marginal", colour), group)

    def refine(self) -> None:
        """Add the trace around each triangle of bonds, which sees fluxes."""
        terms, bonds = self._terms, defaultdict(list)
        for part, vertex in zip(self._parts(), self._vertices, strict=True):
            if len(part.sites) == 2:
                odd = terms.odd[terms.starts[part.sites[0]] : terms.starts[part.sites[0] + 1]]
                bonds[part.sites].append((vertex, terms.dense(part), odd))
        later = defaultdict(set)
        for first, second in bonds:
            later[first].add(second)
        triangles = (
            sides
            for a, b in list(bonds)
            for c in later[a] & later[b]
            for sides in itertools.product(bonds[a, b], bonds[b, c], bonds[a, c])
        )
        found = list(itertools.islice(triangles, _MOST_TRIANGLES + 1))
        if len(found) > _MOST_TRIANGLES:
            return
        traces = []
        for (_, ab, odd), (_, bc, _), (_, ac, _) in found:
            by_operator = (ab @ bc * ac).sum(axis=1)
            # For odd operators the sign depends on the order of the sites.
            traces.append((by_operator[~odd].sum(), abs(by_operator[odd].sum())))
        for sides, colour in zip(found, _colours(terms, traces), strict=True):
            self._vertex(("triangle", colour), [side[0] for side in sides])
