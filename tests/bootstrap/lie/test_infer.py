"""Lie inference on multiplets written out weight by weight."""

from collections import Counter
from dataclasses import replace
from itertools import combinations_with_replacement, product

import numpy as np
import pytest

from tests.analysis.synthetic import cyclic, plateaus_of
from xsff_qc.analysis._derive import derive_constraints
from xsff_qc.bootstrap.lie._infer import infer_lie


def spin(twice):
    return [(m / 2,) for m in range(-twice, twice + 1, 2)]


def outer(first, second):
    return [a + b for a, b in product(first, second)]


def add(weights):
    return tuple(np.sum(weights, axis=0).tolist())


def symmetric_power(weights, power):
    return [add(chosen) for chosen in combinations_with_replacement(weights, power)]


def axes(rank, length=1):
    return [tuple(s * length * row) for row in np.eye(rank, dtype=int) for s in (1, -1)]


def diagonals(rank):
    return [w for w in product((-1, 0, 1), repeat=rank) if np.count_nonzero(w) == 2]


def synthetic(multiplets):
    """Return plateaus over U(1)s. Only the weights of N matter here, not its characters."""
    points = sorted({weight for weights in multiplets for weight in weights})
    branching = np.array([[Counter(weights)[p] for weights in multiplets] for p in points])
    subgroup = replace(
        cyclic(len(points)),
        charge_names=tuple("abcd"[: len(points[0])]),
        weights=tuple((point,) for point in points),
    )
    return plateaus_of(branching, 20 + np.arange(len(multiplets)), subgroup=subgroup), branching


QUARKS = [(1, 0), (0, 1), (0, 0)]
OCTET = [(1, 1)] * 2 + [(2, 1), (2, 0), (1, 2), (0, 2), (1, 0), (0, 1)]
G2_SHORT = [(1, 0), (1, 1), (2, 1), (-1, 0), (-1, -1), (-2, -1)]
G2_LONG = [(0, 1), (3, 1), (3, 2), (0, -1), (-3, -1), (-3, -2)]

CASES = {
    "SO(3)": ("su(2)", [spin(0), spin(2), spin(4)]),
    "SU(2)": ("su(2)", [spin(1), spin(3)]),
    "SO(4)": (
        "su(2)+su(2)",
        [outer(spin(a), spin(b)) for a, b in [(0, 0), (1, 1), (2, 0), (0, 2), (3, 1)]],
    ),
    "SO(3) x SO(3)": ("su(2)+su(2)", [outer(spin(a), spin(b)) for a in (0, 2) for b in (0, 2)]),
    "U(2)": ("su(2)+u(1)", [outer(spin(n % 2 + k), [(n,)]) for n in range(4) for k in (0, 2)]),
    "SO(3) x U(1)": ("su(2)+u(1)", [outer(spin(k), [(n,)]) for n in range(3) for k in (0, 2)]),
    "SU(3)/Z3": ("su(3)", [[(1, 1)], OCTET, symmetric_power(QUARKS, 3)]),
    "SU(3)": ("su(3)", [symmetric_power(QUARKS, 2), [(1, 1), (1, 0), (0, 1)]]),
    "SO(5)": ("so(5)", [[(0, 0)], [(0, 0), *axes(2)], [(0, 0)] * 2 + axes(2) + diagonals(2)]),
    "SO(7)": ("so(7)", [[(0,) * 3], [(0,) * 3] * 3 + axes(3) + diagonals(3)]),
    "Sp(3)": ("sp(3)", [axes(3), [(0,) * 3] * 3 + axes(3, 2) + diagonals(3)]),
    "G2": ("g2", [[(0, 0)], [(0, 0), *G2_SHORT], [(0, 0)] * 2 + G2_SHORT + G2_LONG]),
}


@pytest.mark.parametrize("name", CASES)
def test_algebra_global_form_and_multiplets(name):
    algebra, multiplets = CASES[name]
    plateaus, branching = synthetic(multiplets)
    found = infer_lie(derive_constraints(plateaus))
    assert (found.algebra, found.name, found.discrete) == (algebra, name, ())
    expected = {(tuple(column), 20 + k) for k, column in enumerate(branching.T.tolist())}
    assert set(zip(map(tuple, found.branching.T.tolist()), found.counts, strict=True)) == expected


def test_a_reflection_alone_gives_no_root():
    plateaus, _ = synthetic([[(0,)], [(1,), (-1,)], [(2,), (-2,)]])
    found = infer_lie(derive_constraints(plateaus))
    assert (found.algebra, found.roots) == ("u(1)", ())
    assert "-2 = 2" in found.discrete[0]


def test_no_degeneracy_gives_nothing():
    plateaus, _ = synthetic([[(q,)] for q in range(-2, 3)])
    found = infer_lie(derive_constraints(plateaus))
    assert (found.roots, found.discrete) == ((), ())


def test_an_exchange_of_two_su2s_is_not_so5():
    exchanged = outer(spin(2), spin(0)) + outer(spin(0), spin(2))
    plateaus, _ = synthetic([[(0, 0)], exchanged, outer(spin(2), spin(2))])
    assert infer_lie(derive_constraints(plateaus)).algebra == "su(2)+su(2)"


def test_sampled_heights_give_the_same_algebra():
    plateaus, _ = synthetic(CASES["SO(4)"][1])
    noise = np.random.default_rng(0).normal(0, 0.3, plateaus.plateau.shape)
    noisy = replace(
        plateaus, plateau=plateaus.plateau + (noise + noise.T) / 2, stderr=np.full_like(noise, 0.3)
    )
    assert infer_lie(derive_constraints(noisy)).name == "SO(4)"
