"""The Jordan-Wigner strings of generators, Majorana operators, and terms of odd parity."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.models.kinds import lowering
from tests.models.written_out import X, Z, annihilators, at, hamiltonian, kron
from xsff_qc._base._errors import InputError
from xsff_qc.models import Operation
from xsff_qc.models.hilbert._fermions import fold_strings, unfold_strings
from xsff_qc.models.hilbert._space import Space
from xsff_qc.models.tables._define import define_model, term
from xsff_qc.protocol._load import make_protocol
from xsff_qc.symmetry._check import check_model

HOP = term("cdag c", hermitian_conjugate=True, coupling={"normal": [1, 0.25]})


def spinless(*terms, sites=4, **keys):
    return define_model(sites=sites, statistics="fermion", terms=terms, **keys)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.text("fs", min_size=1, max_size=5), st.integers(0, 2**30))
def test_folding_gives_the_product_of_the_operators(modes, seed):
    rng = np.random.default_rng(seed)
    space = Space((2,) * len(modes), tuple("fermion" if m == "f" else "spin" for m in modes))
    matrices, product = [], np.eye(2 ** len(modes))
    for c in lowering(modes):
        a, b = rng.normal(size=2) + 1j * rng.normal(size=2)
        odd = rng.random() < 0.6
        matrices.append(np.array([[0, a], [b, 0]] if odd else [[a, 0], [0, b]]))
        product = product @ (a * c + b * c.T if odd else a * c @ c.T + b * c.T @ c)
    factors = fold_strings(space, matrices)
    np.testing.assert_allclose(kron(*factors), product, atol=1e-12)
    np.testing.assert_array_equal(unfold_strings(space, factors), matrices)


@pytest.mark.parametrize("sites", [4, 5])
def test_the_staggered_particle_hole_map_commutes_and_the_uniform_one_does_not(sites):
    check_model(spinless(HOP, sites=sites, generators=[{"operators": ["c + cdag", "c - cdag"]}]))
    with pytest.raises(InputError, match="does not commute"):
        check_model(spinless(HOP, sites=sites, generators=["c + cdag"]))


def test_a_generator_of_mixed_parity_needs_to_say_that_it_has_no_strings(tmp_path):
    mixed = "(c + cdag + parity)/sqrt(2)"
    with pytest.raises(InputError, match="both even and odd"):
        spinless(HOP, generators=[mixed])
    model = spinless(HOP, generators=[{"operator": mixed, "strings": False}])
    assert "plain Kronecker product" in model.notes[0]
    changed = replace(model, generators=(Operation("H", model.generators[0].local, (0, 1, 2, 3)),))
    again = make_protocol(changed, {"model.sites": 4}).model
    np.testing.assert_allclose(kron(*again.generators[0].local), kron(*[X + Z] * 4) / 4)


def test_a_term_of_odd_parity_gets_a_note():
    spin_flip = term([[1, np.diag([0.0, 1, 1, 0]), X]], on=[[0, 1]], name="exchange")
    model = spinless(spin_flip, sites=2, dimension=[4, 2])
    assert "'exchange' is odd in fermion parity" in model.notes[0]
    assert not spinless(HOP, term("c c", hermitian_conjugate=True)).notes


def test_majoranas_by_site_and_along_their_own_chain():
    gammas = [g for c in annihilators(4) for g in (c + c.T, 1j * (c.T - c))]
    chain = sum(1j * gammas[k] @ gammas[k + 1] for k in range(7))
    by_site = [term([[1j, "gamma0@0", "gamma1@0"]]), term([[1j, "gamma1", "gamma0"]])]
    along = term([[1j, "gamma", "gamma"]])
    np.testing.assert_allclose(hamiltonian(spinless(*by_site)), chain)
    np.testing.assert_allclose(hamiltonian(spinless(along)), chain)
    closed = spinless(along, sites=2, dimension=4, periodic=True)
    np.testing.assert_allclose(hamiltonian(closed), chain + 1j * gammas[7] @ gammas[0])


def test_a_users_own_gamma_stays_theirs():
    model = spinless(term("gamma1 gamma"), sites=2, operators={"Gamma1": Z, "Gamma": 2 * Z})
    np.testing.assert_allclose(hamiltonian(model), at(2, {0: Z, 1: 2 * Z}))


@pytest.mark.parametrize(
    ("entry", "keys", "cause"),
    [
        (term("gamma n"), {}, "no other operator"),
        (term("gamma gamma", on=[[0, 8]]), {}, "no Majorana operator 8"),
        (term("gamma gamma"), {"dimension": 3}, "dimension 2, 4"),
        (term("gamma gamma"), {"lattice": "ladder"}, 'on = "all"'),
    ],
)
def test_refusals(entry, keys, cause):
    with pytest.raises(InputError, match=cause):
        spinless(entry, **keys)
