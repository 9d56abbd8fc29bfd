"""Symmetries that nearly hold: never certified, always named, and found with a tolerance."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

import xsff_qc as xq
from tests.certificate.planted_breaking import (
    GROUPS,
    UNSUITED,
    dense_change,
    generic_sum,
    outcome,
    planted,
    searched,
    size,
)
from tests.certificate.reference import (
    dense_terms,
    disordered,
    pauli_model,
    qubits,
)
from xsff_qc.certificate._clock import Clock
from xsff_qc.certificate._within import nearest_model, search_within
from xsff_qc.certificate.search._candidate_permutations import TermGraph
from xsff_qc.certificate.terms._invariants import KeptTerms
from xsff_qc.models import term

DATA = Path(__file__).parents[3] / "shared" / "data"
SIZES = [10.0**-k for k in range(3, 10)]


def xxz(delta, *more):
    return [[1, "X", "X"], [1, "Y", "Y"], [delta, "Z", "Z"], *more]


def check_planted(*case):
    if (result := outcome(*case)) == UNSUITED:
        pytest.skip(result)
    assert result == "right"


@pytest.mark.parametrize(
    "case", [("Z2", 1e-3, 0), ("S3", 1e-9, 1), ("O(2)", 1e-6, 2), ("O(2)", 1e-9, 1, "Z2")]
)
def test_a_planted_breaking(case):
    check_planted(*case)


@pytest.mark.parametrize(
    "case",
    [
        pytest.param(("O(2)", 1e-9, 16), id="entries that are almost equal by chance"),
        pytest.param(("D3", 4e-6, 1006), id="a turn that only the noise breaks on a bond"),
        pytest.param(("Z2 x Z2", 1.9e-6, 1099), id="marginals that are almost alike"),
        pytest.param(("Z3", 7.3e-5, 2635), id="a basis that is off by a grain"),
        pytest.param(("SU(2)", 1e-7, 7, "Z2 x Z2"), id="soft turns", marks=pytest.mark.slow),
        pytest.param(("A4", 2.12e-4, 3086), id="a tilt at second order", marks=pytest.mark.slow),
    ],
)
def test_a_planted_breaking_beside_a_coincidence(case):
    check_planted(*case)


@pytest.mark.slow
@pytest.mark.parametrize(("group", "seed"), list(itertools.product(GROUPS, range(10, 17))))
def test_every_planted_group_at_every_size(group, seed):
    check_planted(group, SIZES[(seed + len(group)) % len(SIZES)], seed)


@pytest.mark.slow
@pytest.mark.parametrize("breaking", [3e-10, 1e-9, 1e-8, 1e-7, 1e-5])
@pytest.mark.parametrize("leaving", ["O(2)", "U(1)", "Z2 x Z2", "D3"])
def test_a_faint_breaking_leaves_its_subgroup(leaving, breaking):
    check_planted("SU(2)", breaking, round(-np.log10(breaking)), leaving)


def test_the_near_miss_says_how_much_and_where():
    certificate = xq.find_symmetries(qubits(4, disordered("ZZ"), disordered(xxz(1.001))))
    assert certificate.approximate is None  # the first term breaks SU(2) in full
    certificate = xq.find_symmetries(qubits(4, disordered(xxz(1)), disordered(xxz(1.001))))
    near = certificate.to_json()["approximate"]
    assert (certificate.name, near["name"], near["term"]) == ("O(2)", "SO(3)", "term 1")
    # i[Sx, ε ZZ] = ε (YZ + ZY), beside the three strings of the bond.
    assert near["breaking"] == pytest.approx(1e-3 * np.sqrt(2 / 3), rel=1e-3)
    assert [charge.residual for charge in certificate.charges] == [0]


@pytest.mark.parametrize("sites", [6, pytest.param(110, marks=pytest.mark.slow)])
def test_a_pauli_sum_points_to_its_string(sites):
    bonds = [("ZZ", [j, (j + 1) % sites], 1.0) for j in range(sites)]
    fields = [("X", [j], 0.7) for j in range(sites)]
    for extra, string, order in (
        (("ZZ", [2, 3], 1e-5), "Z2 Z3", 4),
        (("XZ", [1, 3], 1e-7), "X1 Z3", 1),
    ):
        model = xq.make_protocol(
            SparsePauliOp.from_sparse_list([*bonds, *fields, extra], sites)
        ).model
        found, near = searched(model)
        assert found.group.order == order and f"the string {string} " in near.term
        assert 0.5 < near.breaking / extra[2] < 3
        assert search_within(model, tolerance=1e-4)[1].group.order == 4 * sites


def test_faint_noise_leaves_no_permutations_to_try():
    rng = np.random.default_rng(0)
    bonds = [("ZZ", [j, (j + 1) % 40], 1 + 1e-8 * rng.normal()) for j in range(40)]
    for noisy, count in ((bonds, 0), ([(*bond[:2], 1) for bond in bonds], 2)):
        model = xq.make_protocol(SparsePauliOp.from_sparse_list(noisy, 40)).model
        assert len(TermGraph(KeptTerms(model, Clock()).terms).automorphisms()) == count


def test_long_strings_that_nearly_keep_a_charge():
    rng, strings = np.random.default_rng(0), []
    for a, b in itertools.combinations(range(8), 2):
        hop = rng.normal()
        strings += [
            (p + "Z" * (b - a - 1) + p, range(a, b + 1), hop + 1e-8 * rng.normal()) for p in "XY"
        ]
        strings.append(("ZZ", [a, b], rng.normal()))
    model = xq.make_protocol(SparsePauliOp.from_sparse_list(strings, 8)).model
    found, near = searched(model)
    assert (found.algebra, near.algebra) == ("", "u(1)")
    (charge,) = search_within(model, tolerance=1e-6)[1].charges
    assert charge.description == "Σ_j Z_j" and 1e-9 < charge.residual < 1e-7


def test_fermions_nearly_keep_their_number_and_translation():
    hop = [[1, "cdag", "c"], [-1, "c", "cdag"], [0.6, "n", "n"]]
    pair = term([[1e-6, "cdag", "cdag"], [-1e-6, "c", "c"]], on=[[1, 2]])
    keys = {"sites": 5, "dimension": 2, "statistics": "fermion", "periodic": True}
    whole = searched(xq.define_model(terms=[term(hop)], **keys))[0]
    broken = xq.define_model(terms=[term(hop), pair], **keys)
    kept, loose = search_within(broken, tolerance=1e-5)
    assert size(loose) == size(whole) > size(searched(broken)[0])
    assert dense_change(kept, loose) < 1e-10 < dense_change(broken, loose) < 1e-5


def test_generic_models_have_no_near_miss():
    models = [generic_sum(seed) for seed in (0, 3)]
    models += [planted(group, 0.3, 1)[1] for group in ("Z2", "O(2)")]
    assert [searched(model)[1] for model in models] == [None] * len(models)


@pytest.mark.slow
def test_few_random_sums_have_a_near_miss():
    # Those that do have a true one: some coupling happens to be very small.
    assert sum(searched(generic_sum(seed))[1] is not None for seed in range(100, 140)) <= 2


def test_one_of_many_random_couplings_may_be_small_by_chance():
    sites = 12
    labels = ["I" * j + "ZZ" + "I" * (sites - j - 2) for j in range(sites - 1)]
    labels += ["I" * j + "X" + "I" * (sites - j - 1) for j in range(sites)]
    couplings = np.random.default_rng(0).uniform(0.02, 1, len(labels))
    couplings[-3:] = 0.03, 1, 4e-3
    assert searched(pauli_model(labels, couplings))[1] is None
    couplings[-1] = 1e-5
    assert searched(pauli_model(labels, couplings))[1].algebra == "u(1)"  # the last Z


def test_a_small_term_does_not_blur_the_blocks():
    tilted = [[1, "Y", "Y"], [0.92154, "X", "X"], [0.47846, "Z", "Z"]]
    model = qubits(6, disordered([*tilted, [0.20229, "X", "Z"], [0.20229, "Z", "X"]]))
    certificate = xq.find_symmetries(model)
    assert (certificate.name, certificate.approximate.name) == ("Z2 × Z2", "O(2)")
    assert (certificate.commutant_dimension, certificate.extent) == (4, "all")


@pytest.mark.parametrize("kind", ["hamiltonian", "trotter", "random"])
def test_a_run_takes_the_tolerance_for_its_own_symmetry_too(kind):
    charge = {"name": "Sz", "operator": "Sz"}
    model = qubits(4, disordered(xxz(1.00001, [1e-5, "X", "Z"])), charges=[charge])
    settings = {"evolution.kind": kind, "ensemble.realizations": 3}
    with pytest.raises(xq.InputError, match=r"search\.tolerance = 0\.0001"):
        xq.run(xq.make_protocol(model, settings))
    result = xq.run(xq.make_protocol(model, {**settings, "search.tolerance": 1e-4}), workers=1)
    certificate = result.certificate
    assert (result.verdict, result.extent) == ("hidden-symmetry", "all")
    assert (certificate.algebra, certificate.commutant_dimension) == ("su(2)", 1 + 9 + 25)
    assert 1e-6 < certificate.charges[0].residual < 1e-4
    assert any("only to the tolerance of 0.0001" in text for text in result.warnings)


def test_a_measurement_changes_only_what_breaks_its_own_symmetry():
    flip = {"name": "F", "operator": "X"}
    model = qubits(3, term(xxz(1.00001)), term([[1e-6, "Z"]]), generators=[flip])
    gates = nearest_model(model, 1e-4, as_gates=True, known_only=True)
    assert np.array_equal(dense_terms(gates)[-1], dense_terms(qubits(3, term(xxz(1.00001))))[-1])
    assert len(gates.notes) == len(model.notes) + 1


@pytest.mark.parametrize("tolerance", [0, -1e-6, 1e-15, 0.5, float("nan"), "tight"])
def test_a_tolerance_out_of_range_is_refused(tolerance):
    with pytest.raises(xq.InputError, match="tolerance"):
        xq.find_symmetries("ising-chain", tolerance=tolerance)


@pytest.mark.slow
@pytest.mark.skipif(not DATA.exists(), reason="../shared/data is absent")
@pytest.mark.parametrize("name", ["H2O", "NH3", "H3O+", "CO2"])
def test_molecules_keep_both_particle_numbers(name):
    model = xq.make_protocol(DATA / "molecules" / f"{name}.json.gz").model
    found, near = searched(model)
    assert (found.algebra if name == "H2O" else near.algebra) == "u(1)+u(1)"
    charges = search_within(model, tolerance=1e-6)[1].charges
    weights = [[matrix[0, 0].real for matrix in charge.matrices] for charge in charges]
    up = np.arange(len(weights[0])) % 2
    assert len(charges) == 2 == np.linalg.matrix_rank([*weights, up, 1 - up], 1e-9)
