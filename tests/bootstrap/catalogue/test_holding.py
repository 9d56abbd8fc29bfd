"""Which fits can hold a proven group."""

from dataclasses import replace

import numpy as np
import pytest

from tests.bootstrap.cases import cyclic, subgroup_of
from xsff_qc.analysis._plateaus import Block
from xsff_qc.bootstrap._solution import FiniteSolution
from xsff_qc.bootstrap.catalogue._holding import holding
from xsff_qc.bootstrap.catalogue._identify import identify_group
from xsff_qc.bootstrap.catalogue._library import entries, group_of
from xsff_qc.bootstrap.counts._from_blocks import solve_blocks

NAMED = {entry.label.name: entry.label for order in range(1, 25) for entry in entries(order)}


def fit(*groups, kind="linear"):
    return FiniteSolution(kind, groups[0].small_group_id[0], (), np.eye(1), groups, "named")


def held(solution, name):
    return holding(solution, NAMED[name], NAMED[name].small_group_id[0])


@pytest.mark.parametrize(
    ("outer", "inner", "expected"),
    [
        ("Z3", "Z2", False),
        ("Z4", "Z2 x Z2", False),
        ("Z2 x Z2", "Z4", False),
        ("A4", "Z6", False),
        ("S4", "Q8", False),
        ("SL(2,3)", "S3", False),
        ("Z3", "Z1", True),
        ("S3", "Z2", True),
        ("S4", "D4", True),
        ("Q8", "Z2 x Z2", True),  # its centre is the phase −1
        ("SL(2,3)", "A4", True),
    ],
)
def test_textbook_cases(outer, inner, expected):
    assert (held(fit(NAMED[outer]), inner) is not None) == expected


@pytest.mark.parametrize("seed", range(20))
def test_a_subgroup_up_to_a_central_phase_is_never_ruled_out(seed):
    rng = np.random.default_rng(seed)
    entry = rng.choice(entries(int(rng.choice([16, 24, 32, 36, 48]))))
    table = group_of(entry).table
    phase = rng.choice(np.flatnonzero((table == table.T).all(axis=1)))
    members, phases = [0, phase, *rng.choice(len(table), 2)], [0, phase]
    for _ in range(6):
        members, phases = (np.unique(table[np.ix_(x, x)]) for x in (members, phases))
    coset = table[:, phases].min(axis=1)
    kept = np.unique(coset[members])
    proven = identify_group(np.searchsorted(kept, coset[table[np.ix_(kept, kept)]]))
    assert holding(fit(entry.label), proven, len(kept)).groups == (entry.label,)


def test_only_the_groups_that_can_hold_it_stay():
    assert held(fit(NAMED["Z4"], NAMED["Z2 x Z2"]), "Z4").groups == (NAMED["Z4"],)


def test_without_a_name_only_the_order_counts():
    unnamed = replace(fit(NAMED["A4"]), groups=(), status="beyond-catalogue")
    assert held(unnamed, "Z6") is unnamed and held(unnamed, "Z5") is None
    assert holding(fit(NAMED["A4"]), None, 6) and not holding(fit(NAMED["A4"]), None, 8)


def test_unitary_operators_lie_in_half_of_a_magnetic_group():
    magnetic = fit(NAMED["S3"], kind="corepresentation")
    assert held(magnetic, "Z3") and not held(magnetic, "Z2")


def test_a_projective_fit_is_judged_by_its_quotients():
    (pauli,) = solve_blocks(subgroup_of(cyclic(1)), np.array([6]), [Block((2,), 3)]).solutions
    assert held(pauli, "Z2 x Z2").groups == pauli.groups
    assert held(pauli, "Z4") is None  # though both extensions have one
    assert held(replace(pauli, may_be_others=True), "Z4").groups == ()
