"""The permutations of a model's strings that may be symmetries: the automorphisms of two graphs."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from xsff_qc._base import Ints, graph_automorphisms, stream
from xsff_qc.certificate._clock import CutShortError
from xsff_qc.certificate.clifford._tableau import bits, spanning
from xsff_qc.certificate.terms._site_basis import ranks
from xsff_qc.models import PauliSum, Space

_MOST_EDGES = 500_000
_MOST_PAIRS = 2_000_000
_MOST_STRINGS_IN_FOURS = 1000


class ColouredStrings(NamedTuple):
    """The distinct strings of some terms, each signed so that its first coefficient is positive.

    A unitary that permutes the strings of each colour, with their signs, keeps every term.
    """

    strings: PauliSum
    colours: Ints

    @classmethod
    def of(cls, terms: Sequence[PauliSum], tolerance: float) -> "ColouredStrings":
        """Coefficients are equal, or zero, to within ``tolerance`` of their term's largest."""
        whole = PauliSum.joined(terms)
        owners = np.repeat(np.arange(len(terms)), list(map(len, terms)))
        values = whole.coefficients.real * bits(whole).any(axis=1)
        largest = np.zeros(len(terms))
        np.maximum.at(largest, owners, abs(values))
        present = np.flatnonzero(abs(values) > tolerance * largest[owners])
        owners, values = owners[present], values[present] / largest[owners[present]]
        sizes, signs = ranks(abs(values), tolerance).tolist(), np.sign(values).tolist()
        places = defaultdict(list)
        for k, row in enumerate(np.packbits(bits(whole)[present], axis=1)):
            places[row.tobytes()].append(k)
        numbers: dict[tuple[tuple[int, int, float], ...], int] = {}
        marks = (
            tuple((owners[k], sizes[k], signs[k] * signs[at[0]]) for k in at)
            for at in places.values()
        )
        colours = np.array([numbers.setdefault(mark, len(numbers)) for mark in marks], np.int64)
        firsts = np.array([at[0] for at in places.values()], np.int64)
        distinct = whole[present[firsts]]
        return cls(PauliSum(distinct.x, distinct.z, np.sign(values[firsts]) + 0j), colours)


def string_automorphisms(coloured: ColouredStrings) -> tuple[list[Ints], bool]:
    """Return generators of the permutations that keep colours and which strings anticommute.

    Also return whether there are twins: strings that these do not tell apart. Any exchange of twins
    would pass, so the permutations must then keep their short relations too.
    """
    strings, colours = coloured
    sizes = np.bincount(colours)[colours]
    if sizes.max(initial=0) < 2:
        return [], False
    # How a string commutes with a spanning set fixes how it commutes with all.
    order = np.lexsort([colours, sizes])
    core = np.flatnonzero(np.isin(colours, colours[order[spanning(strings[order])[0]]]))
    if len(core) * len(strings) > 100 * _MOST_EDGES:
        raise _too_large(len(strings))
    linked = strings.anticommutes(strings[core]).sorted_indices()
    rows = np.split(linked.indices, linked.indptr[1:-1])
    marks = [(colour, row.tobytes()) for colour, row in zip(colours.tolist(), rows, strict=True)]
    counts = Counter(marks)
    twins = np.flatnonzero([counts[mark] > 1 for mark in marks])
    own, other = linked.nonzero()
    edges = np.column_stack([own, core[other]])[~np.isin(own, core) | (own < core[other])]
    vertices = colours.tolist()
    for members in _short_relations(strings, twins) if len(twins) else ():
        hubs = len(vertices) + np.arange(members.size) // members.shape[1]
        edges = np.vstack([edges, np.column_stack([members.ravel(), hubs])])
        vertices += [len(strings)] * len(members)
    return _automorphisms(vertices, edges, len(strings)), len(twins) > 0


def _short_relations(strings: PauliSum, twins: Ints) -> Iterator[Ints]:
    """Yield all sets of three, then of four, that hold a twin and whose product is a number.

    A size is left out whole if it has too many.
    """
    # A random linear hash, so that of a product is the XOR of its factors'.
    weights = stream(0, "relations").integers(2**62, size=2 * strings.qubits)
    hashes = np.bitwise_xor.reduce(bits(strings) * weights, axis=1)
    if len(twins) * (count := len(strings)) > _MOST_PAIRS:
        return
    heads = np.stack(np.meshgrid(twins, np.arange(count)), axis=2).reshape(-1, 2)
    heads = heads[(heads[:, 0] < heads[:, 1]) | ~np.isin(heads[:, 1], twins)]
    wanted = np.bitwise_xor.reduce(hashes[heads], axis=1)
    options = [np.arange(count)[:, None]]
    if count <= _MOST_STRINGS_IN_FOURS:
        options.append(np.column_stack(np.triu_indices(count, 1)))
    for tails in options:
        products = np.bitwise_xor.reduce(hashes[tails], axis=1)
        order = np.argsort(products)
        starts, stops = (np.searchsorted(products[order], wanted, end) for end in ("left", "right"))
        if (counts := stops - starts).sum() - len(heads) > _MOST_EDGES:
            return
        places = np.arange(counts.sum()) + np.repeat(stops - counts.cumsum(), counts)
        sets = np.sort(np.hstack([np.repeat(heads, counts, axis=0), tails[order[places]]]))
        yield np.unique(sets[np.diff(sets).all(axis=1)], axis=0)


class SiteLetters:
    """Which letter each string has on each site. Product operations only rename sites and letters.

    On a fermion's site the letters are its two Majorana operators, and their product.
    """

    def __init__(self, space: Space, coloured: ColouredStrings) -> None:
        strings, self._colours = coloured
        fermions = np.array(space.site_statistics) == "fermion"
        odd = strings.x & fermions
        later = np.logical_xor.accumulate(odd[:, ::-1], axis=1)[:, ::-1] ^ odd
        x, z = strings.x, strings.z ^ (later & fermions)
        letters = np.stack([x & ~z, x & z, z & ~x], axis=2).reshape(len(x), -1)
        self._letters = csr_array(letters).astype(np.uint64).T.tocsr()
        self._packed = np.packbits(x | z, axis=1), np.packbits(letters, axis=1)
        self._kinds = np.outer(fermions, [1, 1, 2]).astype(np.uint64)
        self._hashes = stream(0, "letters").integers(2**63, size=len(x), dtype=np.uint64)

    def keys(self, permutations: Ints) -> list[int]:
        """Return values that two permutations share if they differ by a product operation."""
        moved = np.empty(permutations.shape[::-1], np.uint64)
        moved[permutations.T, np.arange(len(permutations))] = self._hashes[:, None]
        sets = (self._letters @ moved).reshape(len(self._kinds), 3, -1) + self._kinds[:, :, None]
        # Sums forget the order of a site's letters, and then that of the sites.
        return list(_scrambled(_scrambled(sets).sum(axis=1)).sum(axis=0).tolist())

    def nearest(self, options: Sequence[Ints]) -> Ints:
        """Return the permutation whose images share most sites, then letters, with the strings."""
        sites, letters = self._packed

        def shared(images: Ints) -> tuple[int, ...]:
            return tuple(int(np.bitwise_count(own & own[images]).sum()) for own in (sites, letters))

        return max(options, key=shared)

    def automorphisms(self) -> list[Ints]:
        """Return generators of what product operations do to the strings, whatever the signs."""
        count, letters = len(self._colours), np.arange(self._kinds.size)
        held, holders = self._letters.nonzero()
        sites = count + len(letters) + letters // 3
        # Letters that no string has get colours of their own, and no edge.
        used = np.isin(letters, held)
        edges = np.hstack([[holders, count + held], [count + letters[used], sites[used]]]).T
        kinds = np.where(used, self._kinds.ravel().astype(int), 4 + letters)
        colours = np.concatenate(
            [self._colours, count + kinds, np.full(len(kinds) // 3, count + 3)]
        )
        return _automorphisms(colours.tolist(), edges, count)


def _scrambled(numbers: np.ndarray) -> np.ndarray:
    """Return a hash of each 64-bit number that is far from linear."""
    for _ in range(2):
        numbers = (numbers ^ numbers >> 31) * np.uint64(0x9E3779B97F4A7C15)
    return np.asarray(numbers ^ numbers >> 29)


def _automorphisms(colours: list[int], edges: Ints, count: int) -> list[Ints]:
    """Return what the generators do to the first ``count`` vertices, where that is anything."""
    if len(edges) > _MOST_EDGES:
        raise _too_large(count)
    found = (np.array(g[:count]) for g in graph_automorphisms(colours, edges))
    return [images for images in found if (images != np.arange(count)).any()]


def _too_large(count: int) -> CutShortError:
    text = f"Clifford symmetries were not sought: {count:,} strings are too many for their graph."
    return CutShortError("cliffords-skipped", text)
