"""A symmetry does not depend on the sites' bases, however little they are turned."""

import numpy as np
import pytest
from scipy.linalg import expm

from tests.certificate.planted_breaking import GROUPS, planted, random_hermitian
from tests.certificate.reference import checked, in_bases


def invariants(found):
    antiunitary = any(operator.antiunitary for operator in found.operators)
    return found.algebra, found.group.order, "projectively" in found.name, antiunitary


def check_tilts(group, seed, angles):
    model, rng = planted(group, 0, seed)[0], np.random.default_rng(seed)
    dimensions, expected = model.space.dimensions, invariants(checked(model))
    for angle in angles:
        bases = [expm(1j * angle * random_hermitian(rng, q)) for q in dimensions]
        bases = bases[:1] * len(bases) if seed % 2 else bases
        found = checked(in_bases(model, bases, range(len(bases))))
        assert invariants(found) == expected, angle


@pytest.mark.parametrize(
    ("group", "seed", "angles"),
    [
        ("Z2 x Z2", 2, [1e-11, 2e-11]),
        ("Z3 x Z3", 0, [5e-6, 1e-5, 2e-5]),
        ("O(2)", 3, [3e-11, 4e-10]),
        ("O(2)", 8, [2e-6, 6e-6]),
        ("SU(2)", 0, [1e-9]),
    ],
)
def test_a_tilt_of_the_size_of_a_threshold(group, seed, angles):
    check_tilts(group, seed, angles)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(100, 104))
@pytest.mark.parametrize("group", GROUPS)
def test_every_group_at_every_tilt(group, seed):
    check_tilts(group, seed, 10.0 ** np.arange(-10, -1, 0.5))
