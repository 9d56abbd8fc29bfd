"""Which conserved sums are new: not made of H, of the known operators, or of the sums before."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from operator import matmul

import numpy as np
from scipy.linalg import qr

from xsff_qc._base import COARSE_ROUNDING, ROUNDING, Complexes, Reals
from xsff_qc.certificate.operators._operator import SymmetryOperator
from xsff_qc.certificate.operators._product_operation import ProductOperation
from xsff_qc.certificate.operators._site_charge import ConservedCharge
from xsff_qc.certificate.search._site_map import SiteMap, on_site, unstacked
from xsff_qc.certificate.terms._site_basis import exp_i, rotations
from xsff_qc.models import Space

_WORDS_AT_ONCE, _FEW_MOVES = 8, 6


class Span:
    """An orthonormal basis that grows. A rest below ``smallest`` is nothing new."""

    def __init__(self, rows: np.ndarray, smallest: float) -> None:
        """The rows that it starts from must be orthonormal."""
        self.rows, self._smallest = rows, smallest

    def _rest(self, vectors: np.ndarray) -> np.ndarray:
        return np.asarray(vectors - (self.rows @ vectors.conj().T).conj().T @ self.rows)

    def holds(self, vectors: np.ndarray) -> np.ndarray:
        """Return which rows lie in it."""
        return np.asarray(np.linalg.norm(self._rest(vectors), axis=1) <= self._smallest)

    def add(self, vectors: np.ndarray) -> np.ndarray:
        """Add some rows, and return the new part of the basis."""
        rest = self._rest(vectors)
        if len(rest := rest[np.linalg.norm(rest, axis=1) > self._smallest]):
            basis, triangle, _ = qr(rest.T, mode="economic", pivoting=True)
            # The second pass removes the rounding errors of the first.
            rest = self._rest(basis.T[abs(triangle.diagonal()) > self._smallest])
            self.rows = np.vstack([self.rows, rest])
        return rest


def multiples(
    image: Complexes, operators: Sequence[SymmetryOperator], smallest: float, most: int
) -> Complexes:
    """Return orthonormal rows for what words in the operators make of some columns of amplitudes.

    They are all there if they are fewer than ``most``.
    """
    words = Span(image.reshape(1, -1) / np.linalg.norm(image), smallest)
    # Words in the charges come first, as a word that moves all the sites is seldom few-body.
    for stage in [op for op in operators if op.kind == "site-charge"], operators:
        done = 0
        while stage and done < len(words.rows) < most:
            count = min(_WORDS_AT_ONCE, 1 + (most - len(words.rows)) // len(stage))
            some = words.rows[done : done + count].reshape(-1, *image.shape)
            columns = np.hstack(list(some))
            moved = [np.hsplit(op.apply(columns) / op.norm_bound, len(some)) for op in stage]
            words.add(np.reshape(moved, (-1, image.size)))
            done += len(some)
    return words.rows


def _conjugations(space: Space, known: Sequence[SymmetryOperator]) -> Iterator[SiteMap]:
    """Yield the unitary product operations, and two generic turns by the charges."""
    if space.has_fermions:  # their sums would need signs
        return
    products = (g for g in known if isinstance(g, ProductOperation))
    maps, rng = [g.site_map() for g in products if not g.antiunitary], np.random.default_rng(0)
    moves = [g for g in maps if g.moves_sites]
    if len(moves) > _FEW_MOVES:  # a few random words all but surely generate as much
        words = (rng.integers(len(moves), size=4 * len(moves) + k) for k in range(3))
        moves = [reduce(matmul, (moves[index] for index in word)) for word in words]
    yield from (*moves, *(g for g in maps if not g.moves_sites))
    if charges := [q.stacked() for q in known if isinstance(q, ConservedCharge)]:
        weights = rng.normal(size=(2, len(charges)))
        yield from map(on_site, exp_i(np.tensordot(weights, charges, 1)))


class Orbits:
    """What the known operators turn a conserved sum into, among the sums that were solved for.

    Args:
        supports: The sets of sites whose operators the columns of ``solutions`` run through.
        solutions: Orthonormal rows. A sum is given by its coordinates in them.
    """

    def __init__(
        self,
        space: Space,
        known: Sequence[SymmetryOperator],
        supports: Sequence[tuple[int, ...]],
        solutions: Reals,
    ) -> None:
        self._space, self._solutions = space, solutions
        self._seen = Span(np.zeros((0, len(solutions))), COARSE_ROUNDING)
        sizes = [math.prod(space.dimensions[j] ** 2 - 1 for j in sites) for sites in supports]
        ends = np.cumsum(sizes).tolist()
        self._places = dict(zip(supports, map(slice, [0, *ends], ends), strict=True))
        turns = map(self._action, _conjugations(space, known) if len(solutions) > 1 else ())
        self._actions = [action for action in turns if action is not None]

    def _action(self, operation: SiteMap) -> tuple[Reals, Reals] | None:
        """Return the images' coordinates, and the entries that go to sites with no place."""
        turns = [rotations(u[None])[0] for u in unstacked(operation.stack, self._space.dimensions)]
        if not operation.moves_sites and all(abs(r.diagonal()).min() > 1 - ROUNDING for r in turns):
            return None  # it only changes signs
        images, lost = np.zeros_like(self._solutions), [self._solutions[:, :0]]
        for sites, place in self._places.items():
            if not (block := self._solutions[:, place]).any():
                continue
            moved = operation.permutation[list(sites)]
            if (arrival := self._places.get(tuple(sorted(moved.tolist())))) is None:
                lost.append(block)
                continue
            tensor = block.reshape(len(block), *(len(turns[j]) for j in sites))
            for site in sites:
                tensor = np.tensordot(tensor, turns[site], (1, 0))
            images[:, arrival] = tensor.transpose(0, *np.argsort(moved) + 1).reshape(len(block), -1)
        return images @ self._solutions.T, np.hstack(lost)

    def beyond(self, sums: Reals) -> Reals:
        """Return a basis of the orbits of some sums, less those that were asked for before."""
        found = [self._seen.add(sums)]
        while len(last := found[-1]):
            images = (
                last[abs(last @ lost).sum(axis=1) < ROUNDING] @ m for m, lost in self._actions
            )
            found.append(self._seen.add(np.vstack([last[:0], *images])))
        return np.vstack(found)


def new_sums(
    sums: Reals,
    orbits: Orbits,
    old: Reals,
    images: np.ndarray,
    span: Span,
    with_multiples: Callable[[np.ndarray], np.ndarray] = np.atleast_2d,
) -> Iterator[int]:
    """Yield which sums are new, each beside those before it.

    Args:
        sums, old: The coordinates of those to go through, and of any that are known.
        images: A row for each of the sums, linear in it, by which it is told from others.
        span: The images of all that is known.
        with_multiples: Gives rows for a new image, and for its multiples by what is known.
    """
    by_coordinates = np.linalg.pinv(sums) @ images
    waiting = np.arange(len(sums))
    while len(waiting):
        # If one sum of an orbit is known, so are the others.
        held = span.holds(images[waiting])
        old, waiting = np.vstack([old, sums[waiting[held]]]), waiting[~held]
        if len(old):
            span.add(orbits.beyond(old) @ by_coordinates)
            old = old[:0]
        elif len(waiting):
            yield int(waiting[0])
            span.add(with_multiples(images[waiting[0]]))
            old, waiting = sums[waiting[:1]], waiting[1:]
