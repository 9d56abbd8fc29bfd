"""The ring search against known counts, and the whole linear branch against brute force."""

from itertools import combinations_with_replacement, permutations, product

import numpy as np
import pytest

from tests.bootstrap.cases import PAPER, S3, V4, cyclic, restriction, subgroup_of
from xsff_qc.analysis._constraints import Constraints
from xsff_qc.bootstrap._deadline import Deadline
from xsff_qc.bootstrap._solution import SearchLimits
from xsff_qc.bootstrap.plateaus._solve import solve_finite
from xsff_qc.bootstrap.rings._characters import class_sizes
from xsff_qc.bootstrap.rings._fusion import fusion_rings
from xsff_qc.symmetry._characters import fusion_characters


@pytest.mark.parametrize(
    ("name", "rings", "whole"),
    [
        ("s3-chain", 1, 1),
        ("kt-chain", 2, 2),
        ("ashkin-teller", 3, 2),
        ("torus-generic", 1, 1),
        ("torus-self-dual", 2, 2),
    ],
)
def test_the_papers_matrices_have_more_rings_than_groups(name, rings, whole):
    subgroup, branching, _ = restriction(*PAPER[name])
    sizes = [
        class_sizes(fusion_characters(ring))
        for ring in fusion_rings(subgroup, branching, Deadline())
    ]
    assert len(sizes) == rings
    assert sum(np.allclose(size, size.round()) for size in sizes) == whole


def canonical(branching, fusion):
    orders = ([0, *rest] for rest in permutations(range(1, len(fusion))))
    return min((branching[:, p].tolist(), fusion[np.ix_(p, p, p)].tolist()) for p in orders)


def sums_to(target, columns):
    """Every n ≥ 0 with columns @ n = target."""
    if not columns.shape[1]:
        return [] if target.any() else [()]
    counts = range(min(t // b for t, b in zip(target, columns[:, 0], strict=True) if b) + 1)
    return [
        (n, *rest) for n in counts for rest in sums_to(target - n * columns[:, 0], columns[:, 1:])
    ]


def brute_force_rings(subgroup, branching):
    rank = branching.shape[1]
    pairs = list(combinations_with_replacement(range(1, rank), 2))
    targets = np.einsum("abc,ai,bj->ijc", subgroup.fusion, branching, branching)
    options = {pair: [n for n in sums_to(targets[pair], branching) if n[0] <= 1] for pair in pairs}
    for dual in permutations(range(rank)):
        if any(dual[dual[i]] != i for i in dual) or dual[0]:
            continue
        partial = [{}]
        for i, j in pairs:
            # Keep the choices that agree with N_ij^k = N_(i k̄)^j̄ on the products already made.
            partial = [
                {**known, (i, j): n, (j, i): n}
                for known in partial
                for n in options[i, j]
                if n[0] == (dual[i] == j)
                and all(
                    known[a, dual[k]][dual[b]] == n[k]
                    for a, b in ((i, j), (j, i))
                    for k in range(rank)
                    if (a, dual[k]) in known
                )
            ]
        for known in partial:
            fusion = np.zeros((rank,) * 3, dtype=np.int64)
            fusion[0] = fusion[:, 0] = np.eye(rank)
            for pair, n in known.items():
                fusion[pair] = n
            left, right = (
                np.einsum("ijm,mkl->ijkl", fusion, fusion),
                np.einsum("jkm,iml->ijkl", fusion, fusion),
            )
            rigid = (fusion[list(dual)] == fusion.transpose(0, 2, 1)).all()
            if (
                rigid
                and (left == right).all()
                and (branching[:, dual] == branching[subgroup.conjugates]).all()
            ):
                yield fusion


def brute_force(subgroup, rank, bound):
    unit = np.eye(len(subgroup.sectors), dtype=np.int64)[subgroup.trivial]
    columns = [c for c in product(range(bound + 1), repeat=len(unit)) if any(c)]
    matrices = np.array(
        [[unit, *rest] for rest in combinations_with_replacement(columns, rank - 1)]
    )
    dimensions = matrices @ subgroup.dimensions
    orders = (dimensions**2).sum(axis=1, keepdims=True)
    regular = np.einsum("nas,na->ns", matrices, dimensions) * subgroup.order
    keep = (regular == orders * subgroup.dimensions).all(axis=1) & ~(orders % dimensions).any(
        axis=1
    )
    for matrix, (order,) in zip(matrices[keep], orders[keep], strict=True):
        for fusion in brute_force_rings(subgroup, matrix.T):
            centralisers = np.linalg.eigvalsh(sum(n @ n.T for n in fusion))
            if (
                np.allclose(centralisers, centralisers.round())
                and not (order % centralisers.round()).any()
            ):
                yield canonical(matrix.T, fusion)


@pytest.mark.parametrize(
    ("generators", "bound", "ranks"),
    [(cyclic(2), 2, 5), (cyclic(3), 2, 5), (cyclic(4), 1, 5), (V4, 1, 5), (V4, 2, 4), (S3, 1, 6)],
)
def test_brute_force_finds_the_same_solutions(generators, bound, ranks):
    subgroup = subgroup_of(generators)
    count = len(subgroup.sectors)
    unknown, benchmark = np.zeros((count, count), dtype=np.int64), 100.0 * subgroup.dimensions
    constraints = Constraints(
        subgroup,
        unknown,
        unknown,
        unknown[0],
        benchmark,
        np.diag(benchmark),
        unknown + 1e4,
        sampled=True,
    )
    total = 0
    for rank in range(2, ranks + 1):
        search = solve_finite(constraints, SearchLimits(rank=rank, max_multiplicity=bound))
        found = sorted(repr(canonical(s.branching, s.fusion)) for s in search.solutions)
        assert found == sorted(set(map(repr, brute_force(subgroup, rank, bound))))
        total += len(found)
    assert total >= 2
