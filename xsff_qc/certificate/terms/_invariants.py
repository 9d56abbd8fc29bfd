"""What a symmetry must keep: each disordered term, the constant terms' sum, and the space."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from xsff_qc._base import DUST, ROUNDING, Complexes, Ints, Reals
from xsff_qc.certificate._clock import Clock
from xsff_qc.certificate._tolerance import Tolerance
from xsff_qc.certificate.search._congruences import lattice_basis, split_lattice, whole_rows
from xsff_qc.certificate.terms._into_parts import Splitter, on_site_sum
from xsff_qc.certificate.terms._parts import SplitTerms
from xsff_qc.certificate.terms._site_basis import coordinates, from_coordinates, null_space
from xsff_qc.models import Factor, Model, Product, Space, fixed_value, spanning_states


@dataclass(frozen=True, eq=False)
class KeptStates:
    """The kept states, as vectors with a 1 for the digit of each site, in a list of all digits.

    Attributes:
        first: One of them.
        steps: A basis of the lattice of their differences.
        live: Whether any of them has each digit.
        exact: False if they were too many to follow, and the constraints were left out here.
    """

    first: Ints
    steps: Ints
    live: np.ndarray
    exact: bool = True


def digit_starts(dimensions: Sequence[int]) -> Ints:
    """Return where each site begins in the list of all digits."""
    return np.cumsum([0, *dimensions])


def product_states(dimensions: Sequence[int]) -> KeptStates:
    """Return the states of a whole product space."""
    starts = digit_starts(dimensions)
    digits, lowest = np.arange(starts[-1]), np.repeat(starts[:-1], dimensions)
    raised = np.flatnonzero(digits != lowest)
    # This alone grows as the square of the sites, so its entries are small.
    steps: np.ndarray = np.zeros((len(raised), len(digits)), dtype=np.int8)
    steps[np.arange(len(raised)), np.array([raised, lowest[raised]])] = [[1], [-1]]
    return KeptStates((digits == lowest).astype(np.int64), steps, digits >= 0)


def kept_states(space: Space) -> KeptStates:
    """Return the states of a space."""
    if space.is_product:
        return product_states(space.dimensions)
    if (digits := spanning_states(space)) is None:
        whole = product_states(space.dimensions)
        values = np.reshape(
            [np.hstack(f.charge.values) for f in space.fixed_charges], (-1, len(whole.live))
        )
        steps = split_lattice(whole.steps, whole_rows(values))[1]
        return replace(whole, steps=steps, exact=not space.constraints)
    starts = digit_starts(space.dimensions)
    vectors = np.zeros((len(digits), starts[-1]), dtype=np.int64)
    np.put_along_axis(vectors, digits + starts[:-1], 1, axis=1)
    return KeptStates(vectors[0], lattice_basis(vectors - vectors[0]), vectors.max(axis=0) > 0)


def _fixed_directions(space: Space) -> tuple[Reals, Reals]:
    """Return orthonormal coordinates for the span of the fixed charges, and their fixed values."""
    rows, totals = [], []
    for fixed in space.fixed_charges:
        values = fixed.charge.values
        rows.append(np.concatenate([coordinates(np.diag(site)).real for site in values]))
        totals.append(fixed.value - sum(np.mean(site) for site in values))
    left, sizes, directions = np.linalg.svd(np.array(rows), full_matrices=False)
    kept = sizes > ROUNDING
    return directions[kept], (totals @ left)[kept] / sizes[kept]


def site_matrices(dimensions: Sequence[int], vector: np.ndarray) -> list[Complexes]:
    """Return each site's matrix, from a list of all sites' coordinates."""
    ends = np.cumsum([q * q - 1 for q in dimensions])[:-1]
    return [from_coordinates(piece) for piece in np.split(vector, ends, axis=-1)]


def _fixed_terms(space: Space) -> Iterator[list[Product]]:
    """Yield terms whose symmetries are those that mix the charges Q − value among themselves."""
    directions, totals = _fixed_directions(space)
    if np.linalg.norm(totals) > ROUNDING:
        yield on_site_sum(site_matrices(space.dimensions, totals @ directions))
    # A charge that is fixed at the middle of its range may change its sign.
    centred = null_space(totals[None], ROUNDING) @ directions
    sums = (on_site_sum(site_matrices(space.dimensions, row)) for row in centred)
    pairs = itertools.chain.from_iterable(itertools.product(one, repeat=2) for one in sums)
    yield [Product(1, a.factors + b.factors) for a, b in pairs]


def _space_terms(space: Space, states: KeptStates) -> Iterator[list[Product]]:
    if space.fixed_charges:
        yield from _fixed_terms(space)
    forbidden = (Factor(c.sites, np.diag(~c.allowed.ravel()) + 0j) for c in space.constraints)
    yield [Product(1, (factor,)) for factor in forbidden]
    # Digits that never occur are told apart, so that no operation is spent on mixing them.
    dead = np.split(~states.live, digit_starts(space.dimensions)[1:-1])
    yield on_site_sum(np.diag(np.cumsum(site) * site) for site in dead)


def _drop_fixed_parts(splitter: Splitter, terms: SplitTerms, space: Space, count: int) -> None:
    """Take from each term its multiple of the fixed charges, which is a constant on the space."""
    directions = _fixed_directions(space)[0]
    starts = np.cumsum([0, *(q * q - 1 for q in space.dimensions)])
    charged = {j for j, (a, b) in enumerate(itertools.pairwise(starts)) if directions[:, a:b].any()}
    for term, parts in itertools.groupby(terms.parts, key=lambda part: part.term):
        fields = {part.sites[0]: part for part in parts if len(part.sites) == 1}
        if term < count and (term == 0 or charged <= fields.keys()):
            vector = np.zeros(starts[-1])
            for j, part in fields.items():
                vector[starts[j] : starts[j + 1]] = part.size * terms.dense(part, [terms.spans[j]])
            overlaps = directions @ vector
            if np.linalg.norm(overlaps) > 10 * DUST * np.linalg.norm(vector):
                constant = site_matrices(space.dimensions, overlaps @ directions)
                splitter.add(term, on_site_sum(constant), -1)


class KeptTerms:
    """The parts of all that must be kept. Term 0 is the sum of the constant terms."""

    def __init__(self, model: Model, clock: Clock, tolerance: Tolerance = Tolerance()) -> None:
        space = model.space
        self.states = kept_states(space)
        extra = list(_space_terms(space, self.states))
        products = itertools.chain(*(term.products for term in model.terms), *extra)
        self._splitter = Splitter(space, products, clock)
        self._names = ["The sum of the constant terms"]
        for term in model.terms:
            if (value := fixed_value(term.coupling)) is None:
                self._add(f"Term {term.family!r}", term.products)
            elif value:
                self._splitter.add(0, term.products, value)
        if space.fixed_charges:
            terms = self._splitter.split(self._names, tolerance)
            _drop_fixed_parts(self._splitter, terms, space, len(self._names))
        for term_products in extra:
            self._add("The space", term_products)
        self.terms = self._splitter.split(self._names, tolerance)

    def _add(self, name: str, products: Sequence[Product]) -> None:
        self._splitter.add(len(self._names), products)
        self._names.append(name)

    def with_charge(self, matrices: Sequence[Complexes]) -> SplitTerms:
        """Return the parts with a charge as one more term."""
        if not (products := on_site_sum(matrices)):
            return self.terms
        self._add("A charge", products)
        return self._splitter.split(self._names, self.terms.tolerance)
