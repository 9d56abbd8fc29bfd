"""The solver as a whole, on groups whose answer is known."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from tests.bootstrap import cases
from tests.bootstrap.cases import (
    A5,
    D4,
    PAPER,
    Q8,
    S3,
    S4,
    V4,
    constraints_of,
    cycles,
    cyclic,
    ids,
    restriction,
)
from xsff_qc._base._errors import InputError
from xsff_qc.analysis._constraints import Reply
from xsff_qc.analysis._derive import derive_constraints
from xsff_qc.analysis._plateaus import Column
from xsff_qc.bootstrap._solution import SearchLimits
from xsff_qc.bootstrap.plateaus._solve import solve_finite
from xsff_qc.bootstrap.rings._verify import violations
from xsff_qc.storage._plateau_file import plateaus_from_json

ANSWERS = {
    "s3-chain": ("S3", (6, 1), [1, 2, 3]),
    "kt-chain": ("D4", (8, 3), [1, 1, 2, 2, 2]),
    "ashkin-teller": ("S4", (24, 12), [1, 3, 6, 6, 8]),
    "torus-generic": ("S3 x S3", (36, 10), [1, 2, 2, 3, 3, 4, 6, 6, 9]),
    "torus-self-dual": ("(Z3 x Z3) : Z4", (36, 9), [1, 4, 4, 9, 9, 9]),
}


def solve(inner, outer, counts=None, **limits):
    subgroup, branching, _ = restriction(inner, outer)
    return solve_finite(constraints_of(subgroup, branching, counts), SearchLimits(**limits))


@pytest.mark.parametrize("columns", [False, True])
@pytest.mark.parametrize("name", PAPER)
def test_the_papers_cases(name, columns):
    subgroup, branching, fusion = restriction(*PAPER[name])
    search = solve_finite(constraints_of(subgroup, branching, columns=columns))
    best = search.solutions[0]
    (group,) = best.groups
    assert (group.name, group.small_group_id, list(best.class_sizes)) == ANSWERS[name]
    assert cases.same_ring(best, branching, fusion)
    assert search.complete
    assert (
        sum(
            solution.kind == "linear" and solution.status == "named"
            for solution in search.solutions
        )
        == 1
    )


def test_the_self_dual_table_has_the_imaginary_entries():
    text = solve(*PAPER["torus-self-dual"]).solutions[0].character_text
    assert sorted(row for row in text if "i" in row) == [
        ("1", "1", "1", "i", "−i", "−1"),
        ("1", "1", "1", "−i", "i", "−1"),
    ]


@pytest.mark.parametrize(
    ("inner", "outer", "group"),
    [
        ([cycles(3, (0, 1))], S3, (6, 1)),
        ([cycles(4, (0, 1))], S4, (24, 12)),
        ([cycles(4, (0, 1)), cycles(4, (0, 1, 2))], S4, (24, 12)),
        ([cycles(5, (0, 1), (2, 3))], A5, (60, 5)),
        (cyclic(5), A5, (60, 5)),
        (cyclic(7), [tuple(2 * x % 7 for x in range(7))], (21, 1)),
        ([cycles(5, (0, 1), (2, 3, 4))], cyclic(5), (120, 34)),
        (cyclic(5), [cycles(6, (0, 1, 2)), cycles(6, (3, 4, 5))], (360, 118)),
        (cyclic(45), [tuple(-x % 45 for x in range(45))], (90, 3)),
    ],
)
def test_groups_that_the_paper_never_tried(inner, outer, group):
    degree = len(outer[0])
    inner = [(*generator, *range(len(generator), degree)) for generator in inner]
    subgroup, branching, fusion = restriction(inner, outer)
    best = solve_finite(constraints_of(subgroup, branching)).solutions[0]
    assert ids(best) == [group]
    assert cases.same_ring(best, branching, fusion)


def test_every_group_that_fits_is_listed():
    assert ids(solve(cyclic(4), D4).solutions[0]) == [(8, 3), (8, 4)]


def test_a_group_with_the_ring_but_not_the_subgroup_is_rejected():
    search = solve(V4, D4)
    assert [solution.status for solution in search.solutions] == ["named", "named", "no-group"]
    assert any(rejection.candidate.startswith("Q8") for rejection in search.rejected)


def test_a_group_too_large_to_name():
    (solution,) = solve([cycles(6, (0, 1)), cycles(6, range(5))], cyclic(6)).solutions
    assert (solution.order, solution.status) == (720, "beyond-catalogue")


def test_rank_lists_solutions_above_the_minimal_one():
    search = solve(cyclic(3), S3, rank=6)
    assert {group for solution in search.solutions for group in ids(solution)} == {(12, 1), (12, 4)}
    assert all(len(s.dimensions) == 6 and s.kind == "linear" for s in search.solutions)
    assert solve(cyclic(3), S3, rank=2).solutions == ()


def test_rings_of_no_group_at_the_minimal_rank_are_reported_after_the_group():
    def affine(factor, shift):
        return tuple((factor * x + shift) % 8 for x in range(8))

    solutions = solve([affine(3, 1)], [affine(1, 1), affine(5, 0)]).solutions
    assert (32, 43) in ids(solutions[0])
    assert {(len(s.dimensions), s.status) for s in solutions} == {
        (8, "no-group"),
        (11, "no-group"),
        (11, "named"),
    }


def test_heights_far_from_the_large_system_limit_are_flagged():
    def flagged(counts):
        best = solve([cycles(3, (0, 1))], S3, counts).solutions[0]
        return any("large-system values" in text for text in best.assumptions)

    assert flagged([100, 100, 20])
    assert not flagged([100, 100, 200])


@pytest.mark.parametrize(
    "generators", [cyclic(2), Q8, [cycles(12, range(i, i + 3)) for i in range(0, 12, 3)]]
)
def test_plateaus_on_their_benchmarks_give_n_itself(generators):
    subgroup = cases.subgroup_of(generators)
    counts = np.arange(len(subgroup.sectors)) % 5  # some sectors are empty
    search = solve_finite(constraints_of(subgroup, np.eye(len(counts), dtype=int), counts))
    (solution,) = search.solutions
    assert ids(solution) == [{2: (2, 1), 8: (8, 4), 81: (81, 15)}[subgroup.order]]
    assert solution.branching[subgroup.trivial, 0] == 1
    assert search.complete


def test_an_irrep_that_a_small_system_lacks_is_found_and_flagged():
    subgroup, branching, _ = restriction([cycles(3, (0, 1))], S3)
    best = solve_finite(constraints_of(subgroup, branching, [2, 0, 1], columns=True)).solutions[0]
    assert ids(best) == [(6, 1)]
    assert any("No level of the data lies in α1" in text for text in best.assumptions)


def test_empty_sectors_are_unknown_and_not_zero():
    best = solve(cyclic(4), D4, [0, 0, 0, 0, 9]).solutions[0]
    assert ids(best) == [(8, 3), (8, 4)]
    assert best.branching.any(axis=1).all()


def test_many_empty_sectors_still_give_a_group():
    points = [(x, y) for x in range(3) for y in range(3)]
    shift, shear, flip = (
        tuple(points.index(((x + a) % 3, (b * y + c * x) % 3)) for x, y in points)
        for a, b, c in [(1, 1, 0), (0, 1, 1), (0, -1, 0)]
    )
    search = solve([shift, shear], [flip], [0] * 9 + [20], time_limit=15)
    assert ids(search.solutions[0]) == [(54, 5)]


def test_accidental_columns_do_not_drive_the_answer():
    subgroup, branching, _ = restriction(V4, D4)
    plateaus = cases.plateaus_of(subgroup, branching, columns=True)
    accident = Column((1, 1, 1, 1), 1, accidental=True)
    plateaus = replace(
        plateaus,
        benchmark=plateaus.benchmark + 1,
        plateau=plateaus.plateau + 1,
        columns=(*plateaus.columns, accident),
    )
    assert ids(solve_finite(derive_constraints(plateaus)).solutions[0]) == [(8, 3)]


@pytest.mark.parametrize("name", PAPER)
def test_undetermined_answers_widen_the_search_and_keep_the_truth(name):
    subgroup, branching, _ = restriction(*PAPER[name])
    plateaus = cases.plateaus_of(subgroup, branching)
    stderr = 0.06 * np.sqrt(np.outer(plateaus.benchmark, plateaus.benchmark))
    noise = np.random.default_rng(1).normal(size=stderr.shape)
    constraints = derive_constraints(
        replace(plateaus, plateau=plateaus.plateau + stderr * (noise + noise.T) / 2, stderr=stderr)
    )
    assert (constraints.equivalent == Reply.UNDETERMINED).any()
    assert ids(solve_finite(constraints).solutions[0]) == [ANSWERS[name][1]]


@pytest.mark.parametrize(
    ("limits", "option"),
    [
        ({"max_rank": 4}, "max_rank"),
        ({"max_multiplicity": 1}, "max_multiplicity"),
        ({"time_limit": 1e-9}, "time_limit"),
    ],
)
def test_a_search_that_hits_a_limit_says_so(limits, option):
    search = solve(V4, S4, **limits)
    assert not search.complete
    assert search.solutions == ()
    assert any(option in sentence for sentence in search.limits_hit)


@pytest.mark.parametrize(
    "limits", [{"rank": 0}, {"max_rank": 500}, {"max_multiplicity": 0}, {"time_limit": np.nan}]
)
def test_bad_limits_are_refused(limits):
    with pytest.raises(InputError, match=next(iter(limits))):
        solve(V4, S4, **limits)


def test_solving_imports_nothing_slow():
    program = (
        "import sys; from tests.bootstrap import cases;"
        "import xsff_qc.bootstrap.plateaus._solve as s;"
        "s.solve_finite(cases.constraints_of(*cases.restriction(cases.V4, cases.S4)[:2]));"
        "print({'ortools', 'networkx', 'sympy', 'qiskit'} & set(sys.modules))"
    )
    root = cases.Path(__file__).parents[2]
    run = subprocess.run(
        [sys.executable, "-c", program], cwd=root, capture_output=True, text=True, check=True
    )
    assert run.stdout.strip() == "set()"


@pytest.mark.parametrize("number", range(24))
def test_a_sample_of_gaps_pairs(number):
    small = [case for case in cases.group_pairs() if len(case["truth"]["dimensions"]) <= 9]
    case = small[number * len(small) // 24]
    constraints = derive_constraints(plateaus_from_json(case["input"], case["case"]))
    search = solve_finite(constraints, SearchLimits(rank=len(case["truth"]["dimensions"])))
    assert search.complete
    assert sum(cases.is_truth(solution, case["truth"]) for solution in search.solutions) == 1


def arbitrary_constraints(seed):
    """Exact or noisy plateaus of random columns, which are seldom of a group."""
    rng = np.random.default_rng(seed)
    subgroup = cases.subgroup_of([cyclic(1), cyclic(2), cyclic(3), cyclic(4), V4, S3, Q8][seed % 7])
    shape = len(subgroup.sectors), rng.integers(1, 5)
    branching = rng.choice(3, size=shape, p=[0.6, 0.3, 0.1])
    branching[rng.integers(shape[0], size=shape[1]), np.arange(shape[1])] |= 1
    style = rng.integers(3)
    plateaus = cases.plateaus_of(
        subgroup, branching, rng.integers(1, 30, shape[1]), columns=style == 0
    )
    if style == 2:
        stderr = rng.uniform(0.01, 0.1) * np.sqrt(np.outer(plateaus.benchmark, plateaus.benchmark))
        noise = rng.normal(size=stderr.shape)
        plateaus = replace(
            plateaus, plateau=plateaus.plateau + stderr * (noise + noise.T) / 2, stderr=stderr
        )
    return derive_constraints(plateaus)


@pytest.mark.parametrize("seed", range(150, 200))
def test_arbitrary_plateaus_give_a_verified_answer_or_say_why_not(seed):
    constraints = arbitrary_constraints(seed)
    search = solve_finite(constraints, SearchLimits(max_rank=5, time_limit=0.5))
    excluded = sum(rejection.candidate.startswith("Every") for rejection in search.rejected) == 2
    assert search.limits_hit or excluded or any(s.status != "no-group" for s in search.solutions)
    assert not any(violations(solution, constraints) for solution in search.solutions)
