import gzip
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.protocol.values import contents, mutated
from xsff_qc._base._errors import InputError
from xsff_qc.analysis._plateaus import Plateaus
from xsff_qc.models._builtin import BUILTINS
from xsff_qc.storage._plateau_file import plateaus_from_json, plateaus_to_json, read_plateaus
from xsff_qc.symmetry._group import resolve_symmetry

PAIRS = Path(__file__).parents[3] / "shared/data/group_pairs.jsonl.gz"
Z2 = {"class_sizes": [1, 1], "characters": [[[1, 0], [1, 0]], [[1, 0], [-1, 0]]]}
PERMUTED = Z2 | {"generators": [[1, 0]], "class_representatives": [[0, 1], [1, 0]]}
CLEAN = {
    "format": "xsff-plateaus/1",
    "subgroup": PERMUTED,
    "sectors": ["even", "odd"],
    "benchmark": [41, 40],
    "plateau": [[41, 27], [27, 40]],
}
ONES = [[1, 1], [1, 1]]
FULL = CLEAN | {
    "subgroup": PERMUTED | {"charge_names": ["Q"], "weights": [[[0]], [[1]]]},
    **dict.fromkeys(["stderr", "distance_stderr", "distance_bias"], ONES),
    "bias": [[0, "inf"], ["inf", 0]],
    "degrees_of_freedom": 7,
    "columns": [{"multiplicities": [1, 1], "levels": 27, "accidental": False}],
    "time_reversal": [0, 1],
    "notes": ["A note."],
}
CHARGED = CLEAN | {"subgroup": {"charge_names": ["Sz"], "charges": ["1/2", -0.5]}}


def read(**changes):
    return plateaus_from_json(CLEAN | changes, "file")


def read_table(characters, sizes=None, **permutations):
    count = len(characters)
    return read(
        subgroup={"characters": characters, "class_sizes": sizes or [1] * count, **permutations},
        sectors=list(range(count)),
        benchmark=[1] * count,
        plateau=np.eye(count),
    )


def cyclic(order):
    return np.exp(2j * np.pi * np.outer(range(order), range(order)) / order)


def test_every_key_round_trips():
    assert json.loads(json.dumps(plateaus_to_json(read(**FULL)), allow_nan=False)) == FULL
    assert plateaus_to_json(read()) == CLEAN


@pytest.mark.parametrize("name", BUILTINS)
def test_our_own_subgroups_are_accepted(name):
    symmetry = resolve_symmetry(BUILTINS[name](4))
    plateaus = Plateaus(symmetry.subgroup, symmetry.benchmark, np.diag(symmetry.benchmark))
    again = plateaus_from_json(json.loads(json.dumps(plateaus_to_json(plateaus))), "file")
    assert contents(again) == contents(plateaus)


def test_a_result_file_in_utf16(tmp_path):
    path = tmp_path / "result.json"
    path.write_text(json.dumps({"format": "xsff-result/1", "plateaus": CLEAN}), encoding="utf-16")
    assert contents(read_plateaus(path)) == contents(read())


def test_input_as_people_write_it():
    subgroup = PERMUTED | {"class_sizes": [1.0, "1"], "characters": [[1, 1], ["1", "i^2"]]}
    typed = {key.title(): value for key, value in (CLEAN | {"subgroup": subgroup}).items()}
    assert contents(plateaus_from_json(typed, "file")) == contents(read())
    assert read(time_reversal=["Odd", "even"]).time_reversal == (1, 0)


@pytest.mark.parametrize("decimals", [2, 3, 4, 8])
@pytest.mark.parametrize("order", [3, 7, 12])
def test_rounded_characters_are_made_exact_with_a_note(order, decimals):
    plateaus = read_table(cyclic(order).round(decimals))
    np.testing.assert_allclose(plateaus.subgroup.characters, cyclic(order), atol=1e-12)
    assert "rounded" in plateaus.notes[0]


def test_rounded_characters_of_a_non_abelian_group():
    table = [[1, 1, 1, 1], [1, 1, 1, -1], [2, 0.618, -1.618, 0], [2, -1.618, 0.618, 0]]
    golden = read_table(table, [1, 2, 2, 5]).subgroup.characters[2, 1]
    assert golden == pytest.approx((5**0.5 - 1) / 2, abs=1e-13)


def test_sectors_given_by_their_charges_alone():
    plateaus = read(**CHARGED, time_reversal=[1, 0])
    group = plateaus.subgroup
    assert group.weights == (((0.5,),), ((-0.5,),), ())
    assert (group.trivial, group.conjugates.tolist()) == (2, [1, 0, 2])
    assert plateaus.benchmark.tolist() == [41, 40, 0]
    assert contents(plateaus_from_json(plateaus_to_json(plateaus), "file")) == contents(plateaus)


def test_positivity_is_judged_within_the_errors():
    noisy = [[41, 43], [43, 39]]
    assert read(plateau=noisy, stderr=ONES).plateau[0, 1] == 43
    far = {"plateau": [[41, 60], [60, 40]], "stderr": ONES}
    with pytest.raises(InputError, match=r"not positive semidefinite.*-19\.5"):
        read(**far)
    assert read(**far, degrees_of_freedom=2).degrees_of_freedom == 2


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"plateau": [[41, 27], [26, 40]]}, "not symmetric"),
        ({"stderr": [[1, 2], [1, 1]]}, "stderr.*not symmetric"),
        ({"plateau": [[41, 50], [50, 40]]}, "not positive semidefinite"),
        ({"plateau": [[41, 27], [27]]}, "plateau.*Wrong shape"),
        ({"benchmark": [41, 40, 1]}, "benchmark: Wrong shape"),
        ({"plateau": [[41, np.nan], [np.nan, 40]]}, "NaN"),
        ({"plateau": [[30, 0], [0, 40]]}, "below its benchmark"),
        ({"plateau": [[41, -5], [-5, 40]]}, "negative"),
        ({"benchmark": [41, 0]}, "'odd' is empty"),
        ({"benchmark": [0, 0]}, "Every sector is empty"),
        ({"stderr": [[-1, 0], [0, 1]]}, "negative"),
        ({"sectors": ["a", "a"]}, "repeated"),
        ({"sectors": list(range(5000))}, "limit"),
        ({"stder": ONES}, "Did you mean 'stderr'"),
        ({"plateau": None}, "missing"),
        ({"format": "xsff-plateaus/2", "new": 1}, "newer"),
        ({"format": "xsff-result/2"}, "newer"),
        ({"time_reversal": [1, 1]}, "name each other"),
        ({"subgroup": Z2 | {"generators": [[2, 1]]}}, "from 0"),
        ({"subgroup": Z2 | {"generators": [[1, 2, 0]]}}, "more than 2 elements"),
        ({"subgroup": PERMUTED | {"class_representatives": [[0, 1]] * 2}}, "each class"),
        ({"subgroup": PERMUTED | {"class_representatives": [[1, 0], [0, 1]]}}, "invalid"),
        ({"subgroup": Z2 | {"class_sizes": [1, 10**9]}}, "limit"),
        ({"subgroup": {"charge_names": ["Q"], "charges": [1, 1]}}, "of its own"),
        ({"subgroup": {"charge_names": ["Q"], "charges": [0.333, 1]}}, "simple fraction"),
    ],
)
def test_refusals(changes, cause):
    with pytest.raises(InputError, match=cause):
        read(**changes)


@pytest.mark.parametrize(
    ("characters", "sizes", "cause"),
    [
        ([[1, 1], [1, 1]], None, "not orthogonal"),
        ([[1, 1], [2, -2]], None, "not normalised"),
        ([[1, 1], [1, -1]], [1, 2], "not orthogonal"),
        ([[1, -1], [-1, -1]], None, "trivial"),
        ([[1, 1], [1j, -1j]], None, "identity"),
        ([[1, 1], [2**0.5, -(0.5**0.5)]], [1, 2], "identity"),
        ([[1, 1], [2, -0.5]], [1, 4], "divide"),
        (cyclic(3).round(1), None, r"off by 0\.0\d"),
        (
            [
                [1, 1, 1, 1],
                [1, -1, 1, -1],
                *([1, s * np.exp(1j), -1, -s * np.exp(1j)] for s in (1, -1)),
            ],
            None,
            "fusion",
        ),
    ],
)
def test_invalid_character_tables(characters, sizes, cause):
    with pytest.raises(InputError, match=f"character table is invalid.*{cause}"):
        read_table(characters, sizes)


def test_permutations_of_another_group_of_the_same_order():
    klein = [[0, 1, 2, 3], [1, 0, 3, 2], [2, 3, 0, 1], [3, 2, 1, 0]]
    for keys in ({"class_representatives": klein}, {"generators": klein}):
        with pytest.raises(InputError, match="permutations"):
            read_table(cyclic(4), **keys)


@settings(derandomize=True, deadline=None, max_examples=400)
@given(st.data(), st.sampled_from([CLEAN, FULL, CHARGED]))
def test_a_damaged_file_is_refused_or_round_trips(data, content):
    try:
        plateaus = plateaus_from_json(mutated(content, data), "file")
    except InputError:
        return
    assert contents(plateaus_from_json(plateaus_to_json(plateaus), "file")) == contents(plateaus)


@pytest.mark.skipif(not PAIRS.exists(), reason="the tables computed by GAP are not here")
def test_tables_computed_by_gap_are_accepted_unchanged():
    with gzip.open(PAIRS) as lines:
        for line in lines:
            assert plateaus_from_json(json.loads(line)["input"], "case").notes == ()
