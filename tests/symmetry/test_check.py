import re
from dataclasses import replace

import numpy as np
import pytest

from tests.symmetry.cases import CASES, SPIN
from tests.symmetry.reference import (
    LOWER,
    ONE,
    RANDOM,
    X,
    Z,
    charge,
    dense_operation,
    dense_term,
    fermion_ring,
    on_site,
    product,
    reflection,
    translation,
    xxz,
)
from xsff_qc._base._errors import InputError
from xsff_qc.models import Distribution, Term
from xsff_qc.symmetry._check import check_model
from xsff_qc.symmetry._merge import merge_terms


def plus(model, *products, coupling=RANDOM):
    return replace(model, terms=(*model.terms, Term("extra", products, coupling)))


@pytest.mark.parametrize("name", CASES)
def test_merged_terms_each_commute_and_keep_their_sum(name):
    model = CASES[name]
    check_model(model)
    merged = merge_terms(model)
    before, after = ([dense_term(m.space, term) for term in m.terms] for m in (model, merged))

    def mean(terms, matrices):
        return np.tensordot([term.coupling.parameters[0] for term in terms], matrices, 1)

    assert np.allclose(mean(model.terms, before), mean(merged.terms, after))
    for generator in model.generators:
        unitary = dense_operation(model.space, generator)
        assert np.allclose(unitary @ after, after @ unitary)
    assert merge_terms(merged) is merged


def test_only_mirror_images_are_merged_under_a_reflection():
    merged = merge_terms(xxz(6, coupling=ONE, generators=(reflection(6),)))
    assert [term.sites for term in merged.terms] == [(0, 1, 4, 5), (1, 2, 3, 4), (2, 3)]


def test_families_that_conserve_a_charge_only_together_are_merged_bond_by_bond():
    model = xxz(3, charges=(charge("Sz", SPIN, 3),))
    terms = tuple(
        Term(family, (item,), ONE)
        for term in model.terms
        for family, item in zip("xyz", term.products, strict=True)
    )
    merged = merge_terms(replace(model, terms=terms))
    assert [term.family for term in merged.terms] == ["x+y", "z", "x+y", "z"]


def test_disorder_of_no_width_is_constant():
    model = xxz(4, coupling=Distribution("normal", (1.0, 0.0)), generators=(reflection(4),))
    check_model(model)
    assert len(merge_terms(model).terms) == 2


FLIPPED = xxz(4, generators=(on_site("flip", X, 4),))
RING = xxz(4, coupling=ONE, ring=True, generators=(translation(4),))


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (xxz(4, generators=(reflection(4),)), r"'bond' on sites \[0, 1\].*'P'.*disordered"),
        (xxz(4, coupling=ONE, generators=(translation(4),)), "'bond'.*generator 'T'"),
        (plus(RING, product(1, (2, Z)), coupling=ONE), r"'extra' on sites \[2\].*'T'"),
        (plus(FLIPPED, product(1, (1, Z))), r"'extra' on sites \[1\].*generator 'flip'"),
        (plus(xxz(4, charges=(charge("Sz", SPIN, 4),)), product(1, (3, X))), "charge 'Sz'"),
        (plus(FLIPPED, product(1, (0, LOWER))), "'extra'.*not Hermitian"),
        (plus(FLIPPED, product(np.nan, (0, X))), "'extra'.*NaN"),
        (plus(fermion_ring(4, 2), product(1, (0, X))), "'extra'.*changes the number"),
    ],
)
def test_refusals_name_the_term_and_the_symmetry(model, message):
    with pytest.raises(InputError, match=message):
        check_model(model)


def test_a_small_violation_is_refused_with_its_size():
    with pytest.raises(InputError, match="rounding") as caught:
        check_model(plus(FLIPPED, product(1, (1, X + 1e-6 * Z))))
    assert 1e-6 < float(re.search(r"about (\S+)\. ", str(caught.value))[1]) < 4e-6
