"""A finite subgroup of the U(1)s that tells apart all the charge vectors that occur.

Those vectors span a lattice Λ. Each sublattice Λ' gives a subgroup, whose irreps are Λ/Λ'.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from xsff_qc._base import COARSE_ROUNDING, ROUNDING, Complexes, InputError, Ints, Reals
from xsff_qc.models import Charge, Model, Operation, Space, basis_states, site_digits
from xsff_qc.symmetry._closure import MAX_ORDER, Fingerprinter, mapped_totals
from xsff_qc.symmetry._subgroup import MAX_DENOMINATOR, as_fraction

_SHEARS = 256
_SEARCH_BUDGET = 10_000_000


@dataclass(frozen=True, eq=False)
class StandIn:
    """The generators that stand in for the U(1)s.

    Attributes:
        vectors: The charge vectors that occur, by (vector, charge).
        eigenvalues: Of the generators, by (generator, vector).
    """

    generators: tuple[Operation, ...]
    vectors: Reals
    eigenvalues: Complexes


def check_charge(space: Space, charge: Charge) -> int:
    """Return the common denominator of a charge's values, and refuse a charge that has none."""
    if tuple(map(len, charge.values)) != space.dimensions:
        raise InputError(f"Charge {charge.name!r} needs one value for each level of each site.")
    denominator = 1
    for value in sorted({value for site in charge.values for value in site}):
        fraction = as_fraction(value if abs(value) < 1e6 else 0)
        denominator = math.lcm(denominator, fraction.denominator)
        if not abs(fraction - value) < ROUNDING or denominator > MAX_DENOMINATOR:
            raise InputError(
                f"Charge {charge.name!r} has the value {value}. Values must be fractions below "
                f"1e6 with a common denominator of at most {MAX_DENOMINATOR}: rescale the charge."
            )
    return denominator


def _too_many(model: Model) -> InputError:
    names = ", ".join(repr(charge.name) for charge in model.charges)
    return InputError(
        f"Telling apart the values of {names} takes a group of more than {MAX_ORDER} elements, "
        "which is the limit. Use fewer charges or sites."
    )


def _occurring(model: Model, local: Sequence[Ints]) -> Ints:
    """Return the distinct sums of one row from each site, over the states of the space."""
    space = model.space
    if not space.is_product:
        states = basis_states(space)
        rows = (values[site_digits(space, states, site)] for site, values in enumerate(local))
        return np.unique(np.asarray(sum(rows)), axis=0)
    sums = np.zeros((1, len(model.charges)), dtype=np.int64)
    for values in local:
        sums = np.unique((sums[:, None] + values).reshape(-1, sums.shape[1]), axis=0)
        if len(sums) > MAX_ORDER:
            raise _too_many(model)
    return sums


def _images(
    fingerprinter: Fingerprinter, generator: Operation, local: Sequence[Ints], vectors: Ints
) -> Ints:
    """Return the charge vector that the generator turns each one into."""
    before = sum(values[digits] for values, digits in zip(local, fingerprinter.digits, strict=True))
    charges = range(vectors.shape[1])
    after = np.transpose(
        [mapped_totals(fingerprinter.digits, generator, [v[:, k] for v in local]) for k in charges]
    )
    affine = np.insert(before, 0, 1, axis=1)
    fit = np.linalg.lstsq(affine, np.nan_to_num(after))[0]
    if not np.allclose(affine @ fit, after, rtol=0, atol=COARSE_ROUNDING):
        raise InputError(
            f"Generator {generator.name!r} does not map the charges to combinations of charges, so "
            "together they generate a larger continuous group. Declare only one of the two."
        )
    return np.rint(np.insert(vectors, 0, 1, axis=1) @ fit).astype(np.int64)


def _lattice_basis(vectors: Ints) -> Ints:
    """Return rows that span the same lattice, by Euclid's algorithm on each column."""
    rows, basis = vectors.astype(object), []
    for column in range(vectors.shape[1]):
        while len(live := np.flatnonzero(rows[:, column])):
            pivot = rows[live[abs(rows[live, column]).argmin()]].copy()
            rows -= np.outer(rows[:, column] // pivot[column], pivot)
            if rows[:, column].any():
                rows = np.vstack([rows, pivot])
            else:
                basis.append(pivot if pivot[column] > 0 else -pivot)
    return np.array(basis, dtype=np.int64).reshape(-1, vectors.shape[1])


def _cosets(points: Ints, sublattices: Ints) -> Ints:
    """Number each point's coset, by (sublattice, point), for upper triangular bases."""
    codes = np.zeros((1, 1), dtype=np.int64)
    for axis in range(sublattices.shape[1]):
        row = sublattices[:, None, axis]
        points = points - (points[..., axis] // row[..., axis])[..., None] * row
        codes = codes * row[..., axis] + points[..., axis]
    return codes


def _separates(points: Ints, sublattices: Ints) -> np.ndarray:
    return np.asarray(np.diff(np.sort(_cosets(points, sublattices))).all(axis=1))


def _factorisations(number: int, count: int) -> Iterator[tuple[int, ...]]:
    if count == 1:
        yield (number,)
        return
    for first in range(1, number + 1):
        if number % first == 0:
            yield from ((first, *rest) for rest in _factorisations(number // first, count - 1))


def _sublattices(index: int, rank: int) -> Iterator[Ints]:
    """Yield batches of Hermite normal forms of one index: all of them, or a sample if many."""
    rng = np.random.default_rng(0)
    rows, columns = np.triu_indices(rank, 1)
    for diagonal in _factorisations(index, rank):
        ranges = [diagonal[column] for column in columns]
        if math.prod(ranges) <= _SHEARS:
            shears = np.array(list(itertools.product(*map(range, ranges))))
        else:
            shears = rng.integers(ranges, size=(_SHEARS, len(ranges)))
            shears[0] = 0
        batch = np.tile(np.diag(diagonal), (len(shears), 1, 1))
        batch[:, rows, columns] = shears
        yield batch


def _coarsest(points: Ints, actions: Sequence[Ints]) -> Ints | None:
    """Return a sublattice of least index that the actions keep and that separates the points."""
    rank = points.shape[1]
    # A multiple of Λ wins ties, because hidden symmetries that permute charges keep it too.
    multiples = [m * np.eye(rank, dtype=np.int64) for m in range(1, MAX_ORDER + 1)]
    allowed = itertools.takewhile(lambda basis: int(basis[0, 0]) ** rank <= MAX_ORDER, multiples)
    uniform = next((basis for basis in allowed if _separates(points, basis[None])[0]), None)
    stop = MAX_ORDER + 1 if uniform is None else int(uniform[0, 0]) ** rank
    spent = 0
    index = len(points)
    while index < stop:
        for batch in _sublattices(index, rank):
            spent += (len(batch) * len(points) + 1000) * rank
            for action in actions:
                batch = batch[~_cosets(batch @ action, batch).any(axis=1)]
            if len(found := batch[_separates(points, batch)]):
                return np.asarray(found[0])
            if spent > 2 * _SEARCH_BUDGET:
                return uniform
        # Once the search is costly, a nearly least index will do.
        index += 1 if spent < _SEARCH_BUDGET // 2 else 1 + index // 4
    return uniform


def stand_in(model: Model, fingerprinter: Fingerprinter) -> StandIn:
    """Return the stand-in for a model's charges. The model's generators normalise it."""
    space, charges = model.space, model.charges
    units = np.array([check_charge(space, charge) for charge in charges])
    local = [
        np.rint(np.transpose([charge.values[site] for charge in charges]) * units).astype(np.int64)
        for site in range(len(space.dimensions))
    ]
    vectors = _occurring(model, local)
    if len(vectors) > MAX_ORDER:
        raise _too_many(model)
    images = [_images(fingerprinter, generator, local, vectors) for generator in model.generators]
    # Under a map such as n → L − n, an origin that moved would add global phases to N.
    linear = all(np.allclose(vectors @ np.linalg.lstsq(vectors, im)[0], im) for im in images)
    count, total = (1, 0 * vectors[0]) if linear else (len(vectors), vectors.sum(axis=0))
    basis = _lattice_basis(count * vectors - total)
    if not len(basis):
        return StandIn((), vectors / units, np.ones((0, len(vectors)), dtype=np.complex128))
    to_lattice = np.linalg.pinv(basis)
    points, *mapped = (np.rint((count * v - total) @ to_lattice) for v in (vectors, *images))
    actions = [np.rint(np.linalg.lstsq(points, image)[0]).astype(np.int64) for image in mapped]
    sublattice = _coarsest(points.astype(np.int64), actions)
    if sublattice is None:
        raise _too_many(model)
    dual = 2 * np.pi * np.linalg.inv(sublattice)
    name = ",".join(charge.name for charge in charges)
    generators = []
    for k, angles in enumerate((to_lattice @ dual).T):
        phases = [np.exp(1j * count * values @ angles) for values in local]
        phases[0] = phases[0] * np.exp(-1j * total @ angles)
        matrices = tuple(np.diag(phase) for phase in phases)
        generators.append(Operation(f"exp[{name}]{k}", matrices, tuple(range(len(local)))))
    return StandIn(tuple(generators), vectors / units, np.exp(1j * points @ dual).T)
