"""The verdict on a Gram matrix, alone and beside plateaus."""

import json
from dataclasses import replace

import numpy as np
import pytest

import xsff_qc as xq
from tests.bootstrap import cases
from xsff_qc.analysis._plateaus import Plateaus
from xsff_qc.storage._plateau_file import plateaus_from_json
from xsff_qc.symmetry._subgroup import Subgroup

S3 = [[2, 0, 0], [0, 1, 1], [0, 1, 1]]
PAIRED = 3 * np.array([[1, 0, 0], [0, 1, 1], [0, 1, 1]])
SPINS = np.array([0, 1, 2, -2, -1])


def clock(order, **more):
    turns = np.exp(2j * np.pi / order * np.outer(range(order), range(order)))
    return Subgroup(tuple(map(str, range(order))), turns, np.ones(order, dtype=int), **more)


def solve(subgroup, benchmark, gram, plateau=None, rank=None, **more):
    plateau = None if plateau is None else np.array(plateau, dtype=float)
    gram = np.array(gram, dtype=float)
    return xq.solve(
        Plateaus(subgroup, np.array(benchmark) * 1.0, plateau, gram=gram, **more), rank=rank
    )


def names(result, kind="linear"):
    return {group.name for s in result.solutions if s.kind == kind for group in s.groups}


def rejected(result):
    return {rejection.candidate: rejection.reason for rejection in result.search.rejected}


def test_a_symmetry_with_no_degeneracy_is_counted():
    result = solve(clock(1), [8], [[2]])
    assert (result.verdict, result.support, names(result)) == ("hidden-symmetry", "counted", {"Z2"})
    assert any("One size never shows" in caveat for caveat in result.caveats)
    assert json.loads(json.dumps(result.to_json()))["constraints"][0]["integer"] == 2


def test_every_group_that_fits_is_in_the_summary():
    result = solve(clock(1), [16], [[4]])
    assert "fits a group of order 4: Z4, Z2 x Z2 or Z2 x Z2 acting projectively" in result.summary
    assert "projectively" not in solve(clock(1), [9], [[4]]).summary  # pairs cannot fill 9 states
    assert "projectively" not in solve(clock(1), [16], [[4]], [[16]]).summary


@pytest.mark.parametrize("plateau", [None, PAIRED])
def test_the_potts_chain_is_not_antiunitary(plateau):
    result = solve(clock(3), [3, 3, 3], S3, plateau)
    assert ([s.kind for s in result.solutions], names(result)) == (["linear"], {"S3"})
    assert "sectors 1 and 2 would be 0" in rejected(result)["The anti-unitary Z6"]


def test_the_chiral_clock_is_antiunitary_only_beside_its_plateaus():
    alone = solve(clock(3), [3, 3, 3], np.eye(3))
    assert (alone.verdict, names(alone)) == ("none-visible", {"Z3"})
    assert "no unitary symmetry beyond N" in alone.summary
    assert "leave no trace" in alone.summary
    joined = solve(clock(3), [3, 3, 3], np.eye(3), PAIRED)
    assert (joined.verdict, joined.support) == ("hidden-symmetry", "counted")
    assert (joined.solutions[0].kind, names(joined)) == ("corepresentation", set())
    assert "S3" in rejected(joined)
    assert solve(clock(3), [3, 3, 3], np.eye(3), 3 * np.eye(3)).verdict == "none-visible"


def test_a4_with_time_reversal_is_not_s4():
    subgroup, branching, _ = cases.restriction(cases.V4, [cases.cycles(4, (0, 1, 2))])
    levels = branching[:, [0, 1, 3]] * [1, 2, 1]
    plateaus = cases.plateaus_of(subgroup, levels, [2, 2, 7])
    assert names(xq.solve(plateaus)) == {"S4"}
    result = xq.solve(replace(plateaus, gram=branching @ branching.T * 1.0))
    assert names(result) == {"A4"}
    assert "not unitary" in result.summary
    assert "S4" in rejected(result)
    assert "S4" not in result.summary


def test_runs_that_contradict_each_other_name_no_group():
    result = solve(clock(3), [3, 3, 3], S3, 3 * np.eye(3))
    assert (result.verdict, result.solutions) == ("inconclusive", ())
    assert "same model" in result.advice[0]


def test_one_layer_of_the_potts_chain_names_no_group():
    gram = [[2.78, 1.11, 1.11], [1.11, 1.67, 1.67], [1.11, 1.67, 1.67]]
    for stderr in (0.02, 0.05, 0.1, 0.2, 0.3):
        for bias in (None, np.array(gram) - S3):
            errors = {"gram_stderr": np.full((3, 3), stderr), "gram_bias": bias}
            assert names(solve(clock(3), [3, 3, 3], gram, **errors)) <= {"S3"}


def test_doubts_withhold_the_verdict():
    result = solve(clock(3), [3, 3, 3], S3, doubts=("The fidelity is 0.2.",))
    assert (result.verdict, result.solutions) == ("inconclusive", ())
    assert result.advice == ("The fidelity is 0.2.",)


def test_a_group_that_a_charge_imitates_is_stated_only_conditionally():
    xxz = solve(clock(2), [8, 8], [[3, 2], [2, 3]])
    assert "only fits" in xxz.summary and xxz.extent == "unchecked"
    assert "U(1) charge with 5 values" in xxz.summary
    assert "U(1)" not in solve(clock(3), [3, 3, 3], S3).summary


@pytest.mark.parametrize(("states", "dimension"), [(16, 35), (27, 450)])
def test_the_integers_of_no_finite_group_are_inconclusive(states, dimension):
    result = solve(clock(1), [states], [[dimension]])  # Heisenberg and biquadratic chains
    assert (result.verdict, names(result)) == ("inconclusive", set())
    assert "xsff symmetries" in result.advice[0]


def test_a_rank_only_narrows_the_list():
    assert names(solve(clock(1), [64], [[6]])) == {"S3", "Z6"}
    assert names(solve(clock(1), [64], [[6]], rank=3)) == {"S3"}
    assert "no rank" in solve(clock(1), [64], [[6]], rank=4).advice[0]


def test_charges_give_a_lie_group_only_if_it_has_the_counted_irreps():
    subgroup = clock(5, charge_names=("Sz",), weights=tuple(((q,),) for q in SPINS.tolist()))
    sizes, spins = [6, 4, 1, 1, 4], np.abs(SPINS)
    su2 = solve(subgroup, sizes, 3 - np.maximum.outer(spins, spins))
    assert (su2.support, su2.solutions[0].name) == ("counted", "SO(3)")
    o2 = solve(subgroup, sizes, (spins[:, None] == spins) + np.diag(spins == 0) * 1)
    assert (o2.verdict, o2.solutions[0].roots) == ("hidden-symmetry", ())
    merged = np.array([1 * (spins <= 2) + (spins <= 1), spins == 0])
    fragmented = solve(subgroup, sizes, merged.T @ merged)
    assert fragmented.verdict == "inconclusive"
    assert "SO(3)" not in fragmented.summary
    assert solve(subgroup, sizes, np.eye(5)).verdict == "none-visible"


@pytest.mark.parametrize("seed", range(10))
def test_a_drawn_group_is_named_from_sampled_entries(seed):
    rng = np.random.default_rng(seed)
    label, subgroup, branching, _ = cases.drawn_pair(rng, 30)
    gram = branching @ branching.T
    noise = rng.uniform(-0.1, 0.1, gram.shape)
    sizes = cases.plateaus_of(subgroup, branching).benchmark
    result = solve(subgroup, sizes, gram + noise + noise.T, gram_stderr=np.full(gram.shape, 0.15))
    assert any(label in solution.groups for solution in result.solutions)


@pytest.mark.parametrize("number", range(5, 416, 26))
def test_a_sample_of_gaps_pairs_needs_no_rank(number):
    case = cases.group_pairs()[number]
    branching = np.array(case["truth"]["branching"], dtype=float)
    plateaus = plateaus_from_json(case["input"], case["case"])
    result = xq.solve(replace(plateaus, gram=branching @ branching.T))
    assert any(cases.is_truth(s, case["truth"]) for s in result.solutions if s.kind == "linear")
