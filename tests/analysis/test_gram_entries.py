"""Which integer a measured entry of the Gram matrix is."""

import numpy as np
import pytest

from tests.bootstrap.cases import cyclic, subgroup_of
from xsff_qc.analysis._constraints import UNDECIDED
from xsff_qc.analysis._derive import derive_constraints
from xsff_qc.analysis._gram_advice import advise_on_gram
from xsff_qc.analysis._gram_entries import decide_gram, gram_error_needed
from xsff_qc.analysis._plateaus import Plateaus

GROUPS = {order: subgroup_of(cyclic(order)) for order in (1, 2, 3)}
S3 = np.array([[2, 0, 0], [0, 1, 1], [0, 1, 1]])


def measured(gram, stderr, bias=0.0, freedom=None, benchmark=None):
    gram = np.atleast_2d(np.array(gram, dtype=float))
    return Plateaus(
        GROUPS[len(gram)],
        np.array(benchmark or [30.0] * len(gram)),
        None,
        gram=gram,
        gram_stderr=np.broadcast_to(stderr, gram.shape).astype(float),
        gram_bias=np.full(gram.shape, bias),
        gram_degrees_of_freedom=freedom,
    )


@pytest.mark.parametrize(
    ("numbers", "integer"),
    [
        ((2.1, 0.1), 2),
        ((2.4, 0.1), UNDECIDED),  # significantly between integers
        ((2.4, 0.1, 0.3), 2),  # too few layers explain an excess
        ((1.6, 0.1, 0.3), UNDECIDED),  # but no deficit
        ((2.0, 0.0, 1.0), UNDECIDED),
        ((2.0, 0.4), UNDECIDED),
        ((2.0, 0.3), 2),
        ((2.0, 0.3, 0.0, 4), UNDECIDED),  # few circuits widen the interval
        ((0.5, 0.4), 1),  # an occupied sector lies in some irrep
        ((0.2, 0.1), UNDECIDED),
        ((np.nan, 0.1), UNDECIDED),
        ((2.0, np.inf), UNDECIDED),
    ],
)
def test_an_entry_is_decided_only_where_one_integer_fits(numbers, integer):
    plateaus = measured(*numbers)
    gram, (evidence,) = decide_gram(plateaus)
    assert gram[0, 0] == integer
    assert evidence.integer == (None if integer == UNDECIDED else integer)
    assert bool(advise_on_gram(plateaus, derive_constraints(plateaus))) == (integer == UNDECIDED)


def test_the_diagonal_bounds_the_other_entries():
    errors = [[0.1, 0.25], [0.25, 0.1]]
    assert decide_gram(measured([[1, 1.5], [1.5, 1]], errors))[0][0, 1] == 1
    assert decide_gram(measured([[2, 1.5], [1.5, 2]], errors))[0][0, 1] == UNDECIDED


def test_an_empty_sector_has_no_entries():
    gram, evidence = decide_gram(measured([[2, 0.5], [0.5, 0.5]], 0.1, benchmark=[8.0, 0.0]))
    assert gram.tolist() == [[2, 0], [0, 0]]
    assert [item.sectors for item in evidence] == [(0, 0)]


@pytest.mark.parametrize("bias", [0.0, 0.3])
def test_the_needed_error_decides_nineteen_runs_in_twenty(bias):
    rng, stderr = np.random.default_rng(0), gram_error_needed(6, bias)
    right = 0
    for _ in range(400):
        noise = np.triu(rng.normal(size=(3, 3)))
        values = S3 + bias + stderr * (noise + np.triu(noise, 1).T)
        right += np.array_equal(decide_gram(measured(values, stderr, bias))[0], S3)
    assert right >= 0.94 * 400


def test_wrong_integers_stay_below_one_in_a_hundred_at_the_worst_error():
    values = np.random.default_rng(1).normal(4, 0.178, 1000)
    integers = np.array([decide_gram(measured(value, 0.178))[0][0, 0] for value in values])
    assert np.mean((integers != 4) & (integers != UNDECIDED)) < 0.01
    assert np.mean(integers == 4) > 0.98


def test_the_advice_gives_the_factor_that_settles_the_entries():
    plateaus = measured(S3, 0.6)
    advice = advise_on_gram(plateaus, derive_constraints(plateaus))
    assert "About 11 times" in advice[-1]
    assert np.array_equal(decide_gram(measured(S3, 0.6 / 11**0.5))[0], S3)
    assert not any("layers" in line for line in advice)
    shallow = measured(S3 + 0.9, 0.05, 1.0)
    advice = advise_on_gram(shallow, derive_constraints(shallow))
    assert "too few layers" in advice[-1]
    assert not any("samples" in line for line in advice)
