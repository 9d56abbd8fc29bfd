"""Plateaus of known pairs N < G, made from permutations and with no help from the solver."""

import gzip
import json
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from xsff_qc.analysis._derive import derive_constraints
from xsff_qc.analysis._plateaus import Column, Plateaus
from xsff_qc.bootstrap.catalogue._group import permutation_group
from xsff_qc.bootstrap.catalogue._library import entries, group_of
from xsff_qc.symmetry._subgroup import Subgroup

PAIRS = Path(__file__).parents[3] / "shared" / "data" / "group_pairs.jsonl.gz"


def cycles(degree: int, *each: Sequence[int]) -> tuple[int, ...]:
    images = list(range(degree))
    for cycle in each:
        for point, image in zip(cycle, [*cycle[1:], cycle[0]], strict=True):
            images[point] = image
    return tuple(images)


def cyclic(order: int) -> list[tuple[int, ...]]:
    return [cycles(order, range(order))]


def _affine(matrix, shift=(0, 0)):
    points = [(x, y) for x in range(3) for y in range(3)]
    return tuple(points.index(tuple((np.dot(matrix, p) + shift) % 3)) for p in points)


V4 = [cycles(4, (0, 1), (2, 3)), cycles(4, (0, 2), (1, 3))]
S3 = [*cyclic(3), cycles(3, (0, 1))]
D4 = [*cyclic(4), cycles(4, (0, 2))]
S4 = [*cyclic(4), cycles(4, (0, 1))]
A5 = [*cyclic(5), cycles(5, (0, 1, 2))]
Q8 = [cycles(8, (0, 1, 2, 3), (4, 5, 6, 7)), cycles(8, (0, 4, 2, 6), (1, 7, 3, 5))]
_ONE = np.eye(2, dtype=int)
TORUS = [_affine(_ONE, (1, 0)), _affine(_ONE, (0, 1)), _affine(-_ONE)]

# The generators of N, and those that G adds.
PAPER = {
    "s3-chain": (cyclic(3), S3),
    "kt-chain": (V4, D4),
    "ashkin-teller": (V4, S4),
    "torus-generic": (TORUS, [_affine([[0, 1], [1, 0]])]),
    "torus-self-dual": (TORUS, [_affine([[0, 1], [-1, 0]])]),
}


def subgroup_of(generators, *, permutations: bool = True) -> Subgroup:
    group, elements = permutation_group(generators)
    irreps = group.irreps
    if not permutations:
        return irreps
    first = np.unique(group.class_of, return_index=True)[1]
    representatives = tuple(map(tuple, elements[first].tolist()))
    return Subgroup(
        irreps.sectors, irreps.characters, irreps.class_sizes, tuple(generators), representatives
    )


def restriction(inner, outer, *, permutations: bool = True):
    """N, and G's branching matrix and fusion tensor with the unit first."""
    subgroup = subgroup_of(inner)
    group, elements = permutation_group([*inner, *outer])
    irreps = group.irreps
    classes = [
        group.class_of[(elements == n).all(axis=1).argmax()] for n in subgroup.class_representatives
    ]
    overlaps = (subgroup.characters.conj() * subgroup.class_sizes) @ irreps.characters[:, classes].T
    order = np.lexsort([irreps.dimensions, np.arange(len(irreps.sectors)) != irreps.trivial])
    branching = np.rint(overlaps.real / subgroup.order).astype(np.int64)[:, order]
    return (
        subgroup_of(inner, permutations=permutations),
        branching,
        irreps.fusion[np.ix_(order, order, order)],
    )


def bose_hubbard():
    """The dihedral group of a ring of 8, and columns that pair each momentum Q with π − Q."""
    rotation, reflection = cyclic(8)[0], tuple(-site % 8 for site in range(8))
    subgroup = subgroup_of([rotation, reflection])
    turned = subgroup.characters[:, subgroup.class_representatives.index(rotation)].real
    shift = np.flatnonzero(np.isclose(turned, -1))[0]
    columns = np.minimum(np.eye(7, dtype=np.int64) + subgroup.fusion[shift], 1)
    return subgroup, np.unique(columns, axis=1)


def plateaus_of(subgroup, branching, counts=None, *, columns: bool = False, **more) -> Plateaus:
    """K = B diag(m) Bᵀ and R = B m. By default m is near its large-system limit."""
    branching = np.asarray(branching)
    if counts is None:
        counts = 40 * (subgroup.dimensions @ branching) + np.arange(branching.shape[1]) % 3
    counts = np.asarray(counts, dtype=float)
    if columns:
        pairs = zip(branching.T.tolist(), counts, strict=True)
        more["columns"] = tuple(Column(tuple(column), m) for column, m in pairs if m)
    return Plateaus(subgroup, branching @ counts, (branching * counts) @ branching.T, **more)


def constraints_of(subgroup, branching, counts=None, **more):
    return derive_constraints(plateaus_of(subgroup, branching, counts, **more))


def ids(solution) -> list[tuple[int, int]]:
    return [group.small_group_id for group in solution.groups]


def is_truth(solution, truth: dict) -> bool:
    """Whether a solution names the true group and has its branching and fusion, relabelled."""
    return tuple(truth["small_group_id"]) in ids(solution) and same_ring(
        solution, np.array(truth["branching"]), np.array(truth["fusion"])
    )


def same_ring(solution, branching, fusion) -> bool:
    """By plain backtracking, with none of the solver's code."""

    def extend(image: list[int]) -> bool:
        count = len(image)
        if (fusion[np.ix_(image, image, image)] != solution.fusion[:count, :count, :count]).any():
            return False
        return count == len(fusion) or any(
            extend([*image, other])
            for other in range(len(fusion))
            if other not in image and (branching[:, other] == solution.branching[:, count]).all()
        )

    return solution.branching.shape == branching.shape and extend([0])


@cache
def group_pairs() -> list[dict]:
    if not PAIRS.exists():
        pytest.skip("../shared/data/group_pairs.jsonl.gz is absent")
    with gzip.open(PAIRS) as lines:
        return [json.loads(line) for line in lines]


def drawn_pair(rng, largest_order: int = 120):
    """A group of the catalogue over a random proper subgroup: its label, N, B and its fusion."""
    while True:
        options = entries(int(rng.integers(4, largest_order + 1)))
        # An order counts by the root of its number of groups, so that neither the cyclic groups
        # nor the 2-groups fill the sample.
        if rng.random() > (len(options) / 50) ** 0.5:
            continue
        entry = options[rng.integers(len(options))]
        table = group_of(entry).table
        inner = [tuple(row) for row in rng.choice(table, rng.integers(1, 4)).tolist()]
        if len(entry.degrees) <= 30 and len(permutation_group(inner)[1]) < len(table):
            return entry.label, *restriction(inner, [tuple(row) for row in table.tolist()])
