"""The shipped catalogue, and naming from it."""

import shutil
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.bootstrap.cases import D4, Q8, constraints_of, cycles, ids, restriction, subgroup_of
from xsff_qc.bootstrap.catalogue._build import pack, run_gap, tidy_name
from xsff_qc.bootstrap.catalogue._library import ARCHIVE, entries, group_of, is_complete
from xsff_qc.bootstrap.plateaus._solve import solve_finite


def test_every_group_up_to_order_200_is_there():
    counts = {order: len(entries(order)) for order in range(1, 201)}
    assert [counts[order] for order in (1, 8, 16, 32, 64, 96, 128, 192, 200)] == [
        1,
        5,
        14,
        51,
        267,
        231,
        2328,
        1543,
        52,
    ]
    assert sum(counts.values()) == 6065


def test_larger_orders_are_complete_only_for_few_classes():
    assert is_complete(200, 200)
    assert is_complete(400, 20)
    assert not any(is_complete(*pair) for pair in [(201, 21), (256, 19), (384, 5), (401, 2)])
    assert "A6" in [entry.label.name for entry in entries(360)]


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.integers(1, 400), st.integers(0, 10**4))
def test_the_stored_generators_give_gaps_degrees(order, number):
    found = entries(order) or entries(order // 2)
    entry = found[number % len(found)]
    assert tuple(sorted(group_of(entry).irreps.dimensions)) == entry.degrees


@pytest.mark.parametrize(
    ("order", "number", "description", "name"),
    [
        (8, 3, "D8", "D4"),
        (16, 8, "QD16", "QD16"),
        (16, 11, "C2 x D8", "Z2 x D4"),
        (128, 5, "", "SmallGroup(128, 5)"),
    ],
)
def test_names(order, number, description, name):
    assert tidy_name(order, number, description) == name


@pytest.mark.skipif(shutil.which("gap") is None, reason="GAP is not installed")
@pytest.mark.slow
def test_the_script_reproduces_the_archive(tmp_path):
    pack(run_gap([24, 60], 200), tmp_path / "groups.zip")
    with zipfile.ZipFile(tmp_path / "groups.zip") as fresh, zipfile.ZipFile(ARCHIVE) as shipped:
        for name in "24.json", "24.bin", "60.json", "60.bin":
            assert fresh.read(name) == shipped.read(name)


def test_permutations_tell_q8_from_d4_as_the_subgroup():
    def names(permutations):
        subgroup, branching, _ = restriction(
            Q8, [cycles(8, (1, 4, 5), (3, 6, 7))], permutations=permutations
        )
        best = solve_finite(constraints_of(subgroup, branching)).solutions[0]
        return ids(best), any("character table alone" in text for text in best.assumptions)

    assert names(True) == ([(24, 3)], False)
    assert names(False) == ([(24, 3)], True)


@pytest.mark.parametrize(
    ("generators", "permutations", "groups"),
    [
        (D4, True, {(16, 7), (16, 8)}),
        (Q8, True, {(16, 8), (16, 9)}),
        (D4, False, {(16, 7), (16, 8), (16, 9)}),
    ],
)
def test_a_character_table_alone_admits_more_groups(generators, permutations, groups):
    subgroup = subgroup_of(generators, permutations=permutations)
    # An outer automorphism swaps the two sectors that are odd under the first generator.
    named = subgroup_of(generators)
    odd = named.characters[:, named.class_representatives.index(generators[0])].real < -0.5
    unit = np.eye(5, dtype=int)
    search = solve_finite(constraints_of(subgroup, np.column_stack([unit[:, ~odd], odd])))
    assert {group for s in search.solutions if s.kind == "linear" for group in ids(s)} == groups
