"""The groups that have a given set of irreps."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests.bootstrap import cases
from tests.bootstrap.cases import PAPER, V4, cyclic, ids, restriction, subgroup_of
from xsff_qc.analysis._plateaus import Block
from xsff_qc.bootstrap._deadline import Deadline
from xsff_qc.bootstrap._solution import LieSolution, SearchLimits
from xsff_qc.bootstrap.catalogue._library import entries
from xsff_qc.bootstrap.counts import _solution_list
from xsff_qc.bootstrap.counts._from_blocks import solve_blocks, solve_magnetic_blocks
from xsff_qc.bootstrap.plateaus._solve import solve_finite
from xsff_qc.bootstrap.rings._verify import broken_laws

NOTHING = subgroup_of(cyclic(1))


def solve(subgroup, branching, limits=SearchLimits()):
    branching = np.array(branching)
    blocks = [Block(tuple(column), 3) for column in branching.T.tolist()]
    return solve_blocks(subgroup, 3 * branching.sum(axis=1), blocks, limits)


def named(search):
    return sorted({group for solution in search.solutions for group in ids(solution)})


@pytest.mark.parametrize(
    ("name", "group"),
    [
        ("s3-chain", (6, 1)),
        ("kt-chain", (8, 3)),
        ("ashkin-teller", (24, 12)),
        ("torus-generic", (36, 10)),
        ("torus-self-dual", (36, 9)),
    ],
)
def test_the_papers_blocks_name_one_group(name, group):
    subgroup, branching, fusion = restriction(*PAPER[name])
    search = solve(subgroup, branching)
    assert (named(search), search.complete) == ([group], True)
    assert cases.same_ring(search.solutions[0], branching, fusion)


@pytest.mark.parametrize("seed", range(12))
def test_a_drawn_group_is_found_and_every_solution_is_lawful(seed):
    label, subgroup, branching, _ = cases.drawn_pair(np.random.default_rng(seed), 30)
    search = solve(subgroup, branching)
    assert label.small_group_id in named(search)
    for solution in search.solutions:
        assert not broken_laws(solution, subgroup)
        assert sorted(solution.branching.T.tolist()) == sorted(branching.T.tolist())


@pytest.mark.parametrize("seed", range(8))
def test_the_search_for_rings_names_the_same_groups(seed):
    _, subgroup, branching, _ = cases.drawn_pair(np.random.default_rng(100 + seed), 10)
    limits = SearchLimits(rank=branching.shape[1])
    rings = solve_finite(cases.constraints_of(subgroup, branching), limits).solutions
    columns = sorted(branching.T.tolist())
    alike = {g for s in rings if sorted(s.branching.T.tolist()) == columns for g in ids(s)}
    assert named(solve(subgroup, branching)) == sorted(alike)


def test_the_sectors_themselves_give_n():
    assert named(solve(subgroup_of(cases.Q8), np.eye(5, dtype=int))) == [(8, 4)]


@pytest.mark.parametrize(
    ("generators", "branching", "reason"),
    [
        (cyclic(1), [[1, 3, 5]], "3 does not divide"),  # the Heisenberg chain of 4 sites
        (cyclic(2), [[1, 1, 0], [0, 0, 1]], "Frobenius reciprocity fails"),
        (cyclic(1), [[1, 1, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 6]], "does not divide"),
        (cyclic(1), [[1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 2]], "no group of order 18"),
    ],
)
def test_irreps_of_no_group_are_rejected_with_the_reason(generators, branching, reason):
    search = solve(subgroup_of(generators), branching)
    assert (search.solutions, search.complete) == ((), True)
    assert reason in search.rejected[0].reason


def test_blocks_that_lack_some_states_name_no_group():
    search = solve_blocks(NOTHING, np.array([8]), [Block((1,), 3), Block((1,), 3)])
    assert not search.solutions
    assert "R = B m" in search.rejected[0].reason


def test_a_projective_group_is_named_with_and_without_its_phases():
    (pauli,) = solve(NOTHING, [[2]]).solutions
    assert (pauli.kind, pauli.order, ids(pauli)) == ("projective", 4, [(8, 3), (8, 4)])
    assert [group.name for group in pauli.quotients] == ["Z2 x Z2"]
    # The clock and shift of four levels need four phases, where two qubits need two.
    (larger,) = solve(NOTHING, [[4]]).solutions
    assert {"Z4 x Z4", "Z2 x Z2 x Z2 x Z2"} <= {group.name for group in larger.quotients}


def test_a_stray_phase_on_the_known_generator_changes_no_name():
    subgroup, branching, _ = restriction(*PAPER["s3-chain"])
    shifted = np.roll(branching, 1, axis=0)
    (solution,) = solve(subgroup, shifted).solutions
    assert ids(solution) == [(6, 1)]
    assert sorted(solution.branching.T.tolist()) == sorted(shifted.T.tolist())
    assert "phases of sector" in solution.assumptions[0]


def test_irreps_may_be_missing_in_empty_sectors_only():
    subgroup, branching, _ = restriction(cyclic(4), cases.D4)
    spinor = branching[:, -1:]
    assert named(solve(subgroup, spinor)) == [(8, 3), (8, 4)]
    assert not solve(subgroup, branching[:, 1:]).solutions


def test_past_the_catalogue_there_is_a_ring_and_no_name():
    inner = cyclic(41)
    subgroup, branching, _ = restriction(inner, [tuple(4 * x % 41 for x in range(41))])
    search = solve(subgroup, branching)
    best = search.solutions[0]
    assert (best.order, best.status, search.complete) == (410, "beyond-catalogue", False)
    assert not broken_laws(best, subgroup)
    assert not any("time_limit" in sentence for sentence in search.limits_hit)


def test_a_long_list_keeps_every_name_and_drops_the_rings(monkeypatch):
    branching = [[1] * 8 + [2] * 2]
    whole = solve(NOTHING, branching)
    monkeypatch.setattr(_solution_list, "_MOST_FUSION_ENTRIES", 1)
    short = solve(NOTHING, branching)
    assert named(short) == named(whole) == [(16, n) for n in (3, 4, 6, 11, 12, 13)]
    assert [solution.fusion is None for solution in short.solutions] == [False, True]


def test_more_time_is_asked_for_only_when_it_ran_out():
    subgroup, branching, _ = restriction(V4, cases.S4)
    search = solve(subgroup, branching, SearchLimits(time_limit=1e-9))
    assert "Raise time_limit" in search.limits_hit[0]
    brief = solve_finite(cases.constraints_of(subgroup, branching), brief=1e-9)
    sentences = [*brief.limits_hit, Deadline(50).after(0).cut_short("search")]
    assert len(sentences) > 1
    assert not any("time_limit" in sentence for sentence in sentences)


def test_wigner_types_give_the_magnetic_group():
    subgroup, branching, _ = restriction(*PAPER["torus-generic"])
    partners = np.arange(len(branching))
    for a, b in (np.flatnonzero(column) for column in branching.T if column.sum() == 2):
        partners[[a, b]] = b, a
    blocks = [
        Block(tuple(column), 5, "a") if partner == a else Block(tuple(column), 5, "c", int(partner))
        for a, (column, partner) in enumerate(
            zip(np.eye(6, dtype=int).tolist(), partners, strict=True)
        )
    ]
    (magnetic,) = solve_magnetic_blocks(subgroup, np.full(6, 5), blocks).solutions
    assert (magnetic.kind, ids(magnetic)) == ("corepresentation", [(36, 10)])
    assert not any("whole unitary" in text for text in magnetic.assumptions)
    untyped = [replace(block, wigner_type=None, partner=None) for block in blocks]
    assert not solve_magnetic_blocks(subgroup, np.full(6, 5), untyped).solutions


def test_blocks_of_type_b_are_kramers_pairs():
    (pairs,) = solve_magnetic_blocks(NOTHING, np.array([8]), [Block((1,), 8, "b")]).solutions
    assert (pairs.kind, pairs.kramers) == ("corepresentation", 2)


def test_every_documented_key_is_an_attribute_of_every_kind():
    page = (Path(__file__).parents[2] / "docs" / "formats.md").read_text(encoding="utf-8")
    table = page.partition("| Key of a solution")[2].partition("\n\n")[0]
    keys = re.findall(r"`(\w+)`", "".join(re.findall(r"^\| (`[^|]*)\|", table, re.MULTILINE)))
    assert {"groups", "algebra", "kramers"} <= set(keys)
    lie = LieSolution("u(1)", "U(1)", (), ("0",), (1,), (1,), np.eye(1, dtype=int))
    for solution in (lie, solve(NOTHING, [[2]]).solutions[0]):
        assert not [key for key in keys if not hasattr(solution, key)]
    assert lie.groups == ()


def test_no_name_is_cut_off_inside_a_bracket():
    names = [entry.label.name for order in (64, 96, 128) for entry in entries(order)]
    assert all(name.count("(") == name.count(")") for name in names)
