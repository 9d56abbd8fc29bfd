"""Corepresentations, Kramers degeneracy and projective solutions."""

from dataclasses import replace

import numpy as np
import pytest

from tests.bootstrap.cases import (
    PAPER,
    S3,
    V4,
    bose_hubbard,
    constraints_of,
    cycles,
    cyclic,
    ids,
    restriction,
    subgroup_of,
)
from xsff_qc.analysis._constraints import Reply
from xsff_qc.bootstrap._solution import SearchLimits
from xsff_qc.bootstrap.plateaus._solve import solve_finite


def of_kind(kind, constraints):
    return [solution for solution in solve_finite(constraints).solutions if solution.kind == kind]


@pytest.mark.parametrize(
    ("name", "dimensions", "types", "sizes", "groups"),
    [
        # An anti-unitary operation that swaps ω and ω² commutes with Z3, so the group is not S3.
        ("s3-chain", (1, 2), "ac", (1, 2), [(6, 2)]),
        ("torus-generic", (1, 1, 2, 2, 4), "aaaac", (1, 2, 2, 4, 9), [(36, 10)]),
        ("torus-self-dual", (1, 1, 4, 4), "aacc", (1, 4, 4, 9), []),
    ],
)
def test_the_papers_corepresentations(name, dimensions, types, sizes, groups):
    subgroup, branching, _ = restriction(*PAPER[name])
    (solution,) = of_kind("corepresentation", constraints_of(subgroup, branching))
    assert (solution.dimensions, "".join(solution.wigner_types)) == (dimensions, types)
    assert (solution.class_sizes, ids(solution)) == (sizes, groups)
    assert solution.order == 2 * subgroup.order
    assert "whole unitary" in solution.assumptions[0]


def test_the_rank_two_corepresentation_holds_the_unit_twice_in_a_square():
    (solution,) = of_kind("corepresentation", constraints_of(*restriction(cyclic(3), S3)[:2]))
    assert solution.fusion[1, 1].tolist() == [2, 1]
    assert solution.character_text == (("1", "1"), ("2", "−1"))


def test_three_joined_sectors_are_no_corepresentation():
    assert (
        of_kind("corepresentation", constraints_of(*restriction(*PAPER["ashkin-teller"])[:2])) == []
    )


def test_type_b():
    subgroup = subgroup_of(cyclic(2))
    branching = np.diag(np.where(np.arange(2) == subgroup.trivial, 1, 2))
    (solution,) = of_kind("corepresentation", constraints_of(subgroup, branching))
    assert (solution.wigner_types, ids(solution)) == (("a", "b"), [(4, 1)])
    assert solution.fusion[1, 1].tolist() == [4, 0]


def test_known_time_reversal_comes_first_or_rules_the_pairing_out():
    subgroup, branching, _ = restriction(cyclic(3), S3)
    swapping = constraints_of(subgroup, branching, time_reversal=tuple(subgroup.conjugates))
    assert solve_finite(swapping).solutions[0].kind == "corepresentation"
    assert of_kind("corepresentation", replace(swapping, time_reversal=(0, 1, 2))) == []


def test_a_uniform_doubling_is_kramers_first_and_then_projective_or_linear():
    solutions = solve_finite(
        constraints_of(subgroup_of(cyclic(2)), 2 * np.eye(2, dtype=int))
    ).solutions
    assert [(s.kind, s.kramers, s.order) for s in solutions[:3]] == [
        ("corepresentation", 2, 4),
        ("projective", 1, 8),
        ("linear", 1, 12),
    ]


@pytest.mark.parametrize("columns", [False, True])
def test_kramers_degeneracy_on_top_of_a_hidden_group(columns):
    subgroup, branching, _ = restriction([cycles(3, (0, 1))], S3)
    constraints = constraints_of(subgroup, 2 * branching, columns=columns)
    best = solve_finite(constraints, SearchLimits(time_limit=15)).solutions[0]
    assert (best.kind, best.kramers, ids(best)) == ("linear", 2, [(6, 1)])


def test_half_integer_spin_doubles_only_the_sectors_without_a_partner():
    subgroup = subgroup_of(cyclic(3))
    unit = np.eye(3, dtype=int)[subgroup.trivial]
    best = solve_finite(constraints_of(subgroup, np.column_stack([2 * unit, 1 - unit]))).solutions[
        0
    ]
    assert (best.wigner_types, best.fusion) == (("b", "c"), None)


def test_bose_hubbard():
    search = solve_finite(constraints_of(*bose_hubbard()))
    (solution,) = search.solutions
    assert (solution.kind, solution.dimensions, solution.order) == (
        "projective",
        (2, 2, 2, 2, 4),
        32,
    )
    assert sorted(np.unique(solution.branching, axis=1, return_counts=True)[1]) == [1, 1, 1, 2]
    assert {order for order, _ in ids(solution)} == {64}
    assert "no column can be the unit" in search.rejected[0].reason
    assert search.complete


def test_an_anticommuting_partner_gives_d4_and_not_q8():
    (solution,) = solve_finite(constraints_of(subgroup_of(cyclic(2)), [[1], [1]])).solutions
    assert (solution.kind, solution.order, ids(solution)) == ("projective", 4, [(8, 3)])


def test_two_anticommuting_partners_give_the_extraspecial_group():
    (solution,) = solve_finite(
        constraints_of(subgroup_of(V4), np.ones((4, 1), dtype=int))
    ).solutions
    assert (solution.dimensions, solution.order) == ((4,), 16)
    assert (32, 49) in ids(solution)


def test_both_kinds_are_offered_while_the_unit_is_undetermined():
    exact = constraints_of(subgroup_of(cyclic(2)), [[1], [1]])
    sampled = replace(
        exact,
        equivalent=np.eye(2, dtype=int) * Reply.YES,
        tolerance=0.2 * exact.plateau,
        sampled=True,
    )
    solutions = solve_finite(sampled).solutions
    assert [(s.kind, ids(s)) for s in solutions] == [("projective", [(8, 3)]), ("linear", [(6, 1)])]
