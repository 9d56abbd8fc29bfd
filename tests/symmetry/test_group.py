import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from tests.symmetry.cases import CASES, SPIN
from tests.symmetry.reference import (
    HADAMARD,
    X,
    Z,
    charge,
    dense_operation,
    on_site,
    projectors,
    translation,
    xxz,
)
from xsff_qc._base._errors import InputError
from xsff_qc.models import Charge, Model, Operation, SectorName, Space
from xsff_qc.models._builtin import hubbard
from xsff_qc.symmetry._group import resolve_symmetry


def resolve(space, generators=(), **more):
    return resolve_symmetry(Model(space, (), tuple(generators), **more))


@pytest.mark.parametrize("name", CASES)
def test_the_table_and_characters_describe_the_actual_matrices(name):
    model = CASES[name]
    symmetry = resolve_symmetry(model)
    subgroup = symmetry.subgroup
    matrices = np.array([dense_operation(model.space, e) for e in symmetry.elements])
    assert np.allclose(matrices[0], np.eye(matrices.shape[1]))
    assert len({(m.round(6) + 0.0).tobytes() for m in matrices}) == subgroup.order
    for index in {*symmetry.generators, subgroup.order - 1}:
        assert np.allclose(matrices[index] @ matrices, matrices[symmetry.table[index]])

    chi = subgroup.characters
    assert np.allclose(
        (chi * subgroup.class_sizes) @ chi.conj().T, subgroup.order * np.eye(len(chi))
    )
    found = projectors(model.space, symmetry)
    assert np.allclose(found @ found, found)
    assert np.allclose(found.trace(axis1=1, axis2=2), symmetry.benchmark * subgroup.dimensions)
    assert len(set(subgroup.sectors)) == len(chi)
    assert model.sector_names or subgroup.trivial == 0


def test_generators_that_anticommute_give_d4_with_four_empty_sectors():
    symmetry = resolve_symmetry(CASES["anticommuting"])
    assert symmetry.subgroup.sectors == ("1a", "1b", "1c", "1d", "2a")
    assert symmetry.benchmark.tolist() == [0, 0, 0, 0, 16]


def test_a5_has_its_golden_characters():
    local = (np.eye(2) + 0j,) * 5
    moves = [Operation("a", local, (1, 2, 3, 4, 0)), Operation("b", local, (1, 2, 0, 3, 4))]
    subgroup = resolve(Space((2,) * 5), moves).subgroup
    assert subgroup.dimensions.tolist() == [1, 3, 3, 4, 5]
    assert sorted(subgroup.class_sizes) == [1, 12, 12, 15, 20]
    assert abs(subgroup.characters - (1 + 5**0.5) / 2).min() < 1e-14


def test_operations_that_agree_on_a_fixed_number_space_are_one_element():
    generators = [on_site("Z", Z, 4), translation(4)]
    orders = [
        resolve(Space((2,) * 4, particles=n), generators).subgroup.order for n in (None, 2, 0)
    ]
    assert orders == [8, 4, 1]


def test_abelian_labels_are_the_exponents_of_the_eigenvalues():
    symmetry = resolve(Space((2,) * 3), [translation(3), on_site("X", X, 3)])
    subgroup = symmetry.subgroup
    assert subgroup.sectors == tuple(f"({k},{x})" for k in range(3) for x in range(2))
    column = symmetry.classes.index((symmetry.generators[0],))
    assert np.isclose(subgroup.characters[2, column], np.exp(2j * np.pi / 3))


def test_hubbard_has_one_sector_for_each_pair_of_charges():
    symmetry = resolve_symmetry(hubbard(8))
    subgroup = symmetry.subgroup
    assert subgroup.order == 81
    for ((spin, number),), size in zip(subgroup.weights, symmetry.benchmark, strict=True):
        assert size == math.comb(8, int(number / 2 + spin)) * math.comb(8, int(number / 2 - spin))
    assert subgroup.weights[subgroup.sectors.index("(1/2,7)")] == ((0.5, 7.0),)


@pytest.mark.parametrize(
    ("model", "order"),
    [
        (Model(Space((2,) * 4), (), charges=(charge("Sz", SPIN, 4),)), 5),
        (Model(Space((2,) * 4), (), charges=(charge("Q", (2 / 3, -1 / 3), 4),)), 5),
        (Model(Space((2,) * 4, particles=2), (), charges=(charge("N", (0, 1), 4),)), 1),
        (replace(hubbard(4), space=Space((4,) * 4, "fermion", 4)), 5),
        (Model(Space((2,) * 4), (), (on_site("X", X, 4),), (charge("N", (0, 1), 4),)), 10),
    ],
)
def test_stand_ins_are_as_small_as_they_can_be(model, order):
    assert resolve_symmetry(model).subgroup.order == order


@pytest.mark.parametrize(("colours", "sites"), [(3, 6), (4, 4)])
def test_several_charges_are_told_apart(colours, sites):
    charges = tuple(charge(f"n{k}", np.eye(colours)[k], sites) for k in range(colours - 1))
    symmetry = resolve(Space((colours,) * sites), charges=charges)
    held = [weights for weights in symmetry.subgroup.weights if weights]
    every = itertools.product(range(sites + 1), repeat=colours - 1)
    assert sorted(held) == [(counts,) for counts in every if sum(counts) <= sites]
    assert symmetry.subgroup.order < (sites + 1) ** (colours - 1)
    assert np.count_nonzero(symmetry.benchmark) == len(held)


def test_a_spin_flip_joins_opposite_charges():
    subgroup = resolve_symmetry(CASES["flip-and-charge"]).subgroup
    held = {s: w for s, w in zip(subgroup.sectors, subgroup.weights, strict=True) if w}
    assert held == {f"{k}/2:2a": ((k / 2,), (-k / 2,)) for k in (1, 3, 5)}


def test_names_come_first_and_defaults_avoid_them():
    names = (SectorName("0", ((("Z",), -1),)),)
    symmetry = resolve(Space((2, 2)), [on_site("Z", Z, 2)], sector_names=names)
    assert symmetry.subgroup.sectors == ("0", "0'")
    assert symmetry.subgroup.trivial == 1


def _named(*characters):
    return {"generators": (on_site("Z", Z, 4),), "sector_names": (SectorName("a", characters),)}


def _swaps(sites):
    local = (np.eye(2) + 0j,) * sites
    return translation(sites), Operation("S", local, (1, 0, *range(2, sites)))


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (xxz(4, generators=(on_site("A", 1.001 * X, 4),)), "'A' is not unitary.*2.0e-03"),
        (xxz(4, generators=(on_site("A", X * np.nan, 4),)), "'A' is not unitary"),
        (xxz(4, generators=(on_site("A", np.eye(3), 4),)), "'A' does not fit site 0"),
        (xxz(4, generators=(on_site("A", np.diag([1, np.exp(1j)]), 4),)), "'A' has infinite order"),
        (xxz(8, generators=_swaps(8)), "more than 1024 elements"),
        (Model(Space((2,) * 4, particles=1), (), (on_site("X", X, 4),)), "leaves the space of 1"),
        (xxz(40), "limit is"),
        (xxz(4, charges=(charge("Q", (0, np.pi), 4),)), "must be fractions"),
        (xxz(4, charges=(charge("Q", (0, np.nan), 4),)), "must be fractions"),
        (xxz(12, charges=(Charge("Q", tuple((0, 2**j) for j in range(12))),)), "more than 1024"),
        (
            xxz(4, generators=(on_site("H", HADAMARD, 4),), charges=(charge("Sz", SPIN, 4),)),
            "'H' does not map the charges",
        ),
        (xxz(4, **_named((("Z",), 1j))), "matches 0 of the 2"),
        (xxz(4, **_named((("Z", "Z"), 1))), "matches 2 of the 2"),
        (xxz(4, **_named((("Y",), 1))), "'Y', which is not a generator"),
    ],
)
def test_refusals_name_the_cause(model, message):
    with pytest.raises(InputError, match=message):
        resolve_symmetry(model)
