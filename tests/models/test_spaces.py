"""Fixed charges and constraints: the states that are kept, and what may not leave them."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.models.kinds import EXCHANGE
from xsff_qc._base._errors import InputError
from xsff_qc.models.hilbert._space import Charge, FixedCharge, LocalConstraint, Space
from xsff_qc.models.hilbert._states import basis_states, diagonal_sum, space_dimension
from xsff_qc.models.tables._define import builtin_model, define_model, term
from xsff_qc.symmetry._check import check_model
from xsff_qc.symmetry._group import resolve_symmetry


def qubits(*terms, sites=4, **keys):
    return define_model(sites=sites, terms=terms or [term("Z")], **{"dimension": 2} | keys)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.integers(0, 2**30))
def test_random_rules_keep_what_a_filter_keeps(seed):
    rng = np.random.default_rng(seed)
    dimensions = tuple(rng.integers(2, 4, rng.integers(3, 7)).tolist())
    states = np.array(list(itertools.product(*map(range, dimensions))))
    kept, fixed, constraints = np.ones(len(states), bool), [], []
    for _ in range(rng.integers(3)):
        values = tuple(tuple(rng.integers(-2, 3, q) / 2) for q in dimensions)
        totals = sum(np.array(v)[column] for v, column in zip(values, states.T, strict=True))
        fixed.append(FixedCharge(Charge("Q", values), rng.choice(totals)))
        kept &= totals == fixed[-1].value
    for _ in range(rng.integers(4)):
        sites = tuple(rng.permutation(len(dimensions))[: rng.integers(1, 4)].tolist())
        allowed = rng.random([dimensions[site] for site in sites]) < 0.7
        constraints.append(LocalConstraint("C", sites, allowed.shape, allowed.tobytes()))
        kept &= allowed[tuple(states[:, site] for site in sites)]
    space = Space(dimensions, fixed=tuple(fixed), constraints=tuple(constraints))
    if not kept.any():
        with pytest.raises(InputError, match="No state"):
            basis_states(space)
        return
    assert basis_states(space).tolist() == np.flatnonzero(kept).tolist()
    assert space_dimension(space) == kept.sum()
    weights = [rng.normal(size=q) for q in dimensions]
    expected = math.prod(w[column] for w, column in zip(weights, states[kept].T, strict=True))
    assert diagonal_sum(space, weights) == pytest.approx(expected.sum())


def test_known_dimensions():
    assert len(basis_states(qubits(sites=20, periodic=True, constraints="n n").space)) == 15_127
    assert space_dimension(qubits(sites=16, fixed={"Sz": 0}).space) == 12_870
    assert space_dimension(builtin_model("hubbard", sites=4, fixed={"n": 4, "Sz": 0}).space) == 36
    hard_squares = qubits(sites=25, lattice="square", size=5, constraints=["n n"])
    assert space_dimension(hard_squares.space) == 55_447


def test_few_states_among_very_many_are_listed():
    # Each site of the first half equals its partner in the second, as do its neighbours.
    on = [(j, j + 30) for j in range(30)] + [(j, j + 1) for j in range(30, 57)]
    space = qubits(sites=60, constraints=[term([[1, "Z", "Z"], [-1, "I"]], on=on)]).space
    assert len(basis_states(space)) == 8


def test_a_large_model_is_built_but_not_indexed():
    model = qubits(term(EXCHANGE), sites=100, fixed={"Sz": 0})
    assert len(model.terms) == 99
    with pytest.raises(InputError, match="too many to index"):
        resolve_symmetry(model)


def test_particles_is_a_fixed_charge():
    keys = {"statistics": "fermion", "dimension": 4, "sites": 3}
    one, other = (
        qubits(term("n"), **keys, **k).space for k in ({"particles": 2}, {"fixed": {"n": 2}})
    )
    np.testing.assert_array_equal(basis_states(one), basis_states(other))


def test_a_name_counts_only_on_the_sites_that_know_it():
    keys = {"statistics": ["fermion", "spin"], "dimension": [4, 2]}
    model = qubits(term("Sz"), **keys, fixed={"n_up": 1}, charges=["n"])
    assert space_dimension(model.space) == 2 * 4 * 4
    assert "n counts on every kind of site" in model.notes[0]


def test_charges_beside_constraints_count_the_values_that_occur():
    model = qubits(sites=6, periodic=True, constraints=["n n"], charges=["n"])
    assert sorted(resolve_symmetry(model).benchmark) == [1, 2, 6, 9]


@pytest.mark.parametrize(
    "keys",
    [
        {"fixed": {"sz": "0"}},
        {"fixed": {"Z/2": 0.0}},
        {"fixed": {"N": 2}},
        {"fixed": [{"Operators": ["Sz", "Sz"], "value": 0}]},
    ],
)
def test_ways_to_fix_a_charge(keys):
    assert basis_states(qubits(**keys).space).tolist() == [3, 5, 6, 9, 10, 12]


@pytest.mark.parametrize(
    ("terms", "keys", "cause"),
    [
        ([term("X", name="field")], {"fixed": {"Sz": 0}}, r"'field' on sites \[0\] changes Sz"),
        ([term("X", name="flip")], {"constraints": "n n"}, "'flip'.* breaks the constraint.*n n"),
        ([], {"fixed": {"Sz": 1}, "generators": ["X"]}, "Generator 'X' changes Sz"),
        ([], {"fixed": {"Sz": 0}, "generators": ["(X+Z)/sqrt(2)"]}, "changes Sz"),
        ([], {"constraints": "n n", "generators": ["X"]}, "'X' breaks the constraint"),
        ([], {"constraints": "n n", "generators": ["translation"]}, "breaks the constraint"),
        ([], {"fixed": {"Sz": 0.5}}, "No state has Sz = 0.5.* skips"),
        ([], {"fixed": {"Sz": 0.25}}, "No state has Sz = 0.25"),
        ([], {"fixed": {"Sz": 3}}, "from -2 to 2"),
        ([], {"fixed": {"n": 3}, "constraints": "n n"}, "No state meets n = 3 and the constraint"),
        ([], {"fixed": {"Sx": 0}}, "fixed.Sx.*diagonal"),
        ([], {"fixed": {"Szz": 0}}, "Did you mean 'Sz'"),
        ([], {"fixed": {"pi*Sz": 0}}, "fractions"),
        ([], {"fixed": {"Sz": "up"}}, "fixed: Sz"),
        ([], {"fixed": 0}, "Sz = 0"),
        ([], {"fixed": [{"operator": "Sz"}]}, "value.*missing"),
        ([], {"constraints": "X X"}, r"constraints\[0\].*diagonal"),
        ([], {"constraints": "Z Z"}, "subtract the value"),
        ([], {"constraints": [term("n n", shared=True)]}, "no coupling or shared"),
        ([], {"constraints": [term("n n", coupling=0)]}, "no coupling or shared"),
        ([], {"statistics": ["spin", "fermion", "spin"]}, "statistics: It lists 3 sites"),
        ([], {"statistics": ["spin", "anyon"]}, "Unknown choice 'anyon'"),
        ([], {"statistics": "fermion", "dimension": 5}, "not 5"),
        ([], {"statistics": "fermion"}, "It is a spin's"),
        (
            [],
            {"statistics": ["spin", "fermion"], "generators": ["reflection"]},
            "statistics differ",
        ),
    ],
)
def test_refusals(terms, keys, cause):
    with pytest.raises(InputError, match=cause):
        check_model(qubits(*terms, **keys))
