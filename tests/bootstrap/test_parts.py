"""The heights, the exact text, the relabellings and the verifier, each alone."""

import re
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from tests.bootstrap.cases import A5, S4, V4, constraints_of, cyclic, restriction, subgroup_of
from xsff_qc.bootstrap.plateaus._plateau_fit import objection
from xsff_qc.bootstrap.plateaus._solve import solve_finite
from xsff_qc.bootstrap.rings._algebraic import character_text
from xsff_qc.bootstrap.rings._isomorphism import automorphisms, colours_of, isomorphisms
from xsff_qc.bootstrap.rings._verify import violations

seeds = given(st.integers(0, 10**6))
quick = settings(derandomize=True, deadline=None, max_examples=25)


def test_the_heights_agree_with_a_linear_program():
    subgroup, rng, outcomes = subgroup_of(cyclic(3)), np.random.default_rng(0), []
    for _ in range(150):
        branching = np.column_stack([rng.integers(3, size=(3, 4)), [1, 1, 1]])
        exact = constraints_of(subgroup, branching, rng.integers(0, 30, size=5) + np.eye(5)[4])
        noise = rng.normal(size=(3, 3))
        unknown = np.zeros((3, 3), dtype=np.int64)
        data = replace(
            exact,
            overlap=unknown,
            equivalent=unknown,
            multiplicity=unknown[0],
            plateau=exact.plateau + noise + noise.T,
            tolerance=unknown + 2.0,
        )
        a, b = np.triu_indices(3)
        rows = np.vstack([branching[a] * branching[b], branching])
        values = np.concatenate([data.plateau[a, b], data.benchmark])
        errors = np.concatenate([data.tolerance[a, b], 1e-3 * data.benchmark])
        program = linprog(
            np.zeros(5),
            np.vstack([rows, -rows]),
            np.concatenate([errors + values, errors - values]),
        )
        assert (objection(data, branching) is None) == program.success
        outcomes.append(program.success)
    assert 30 < sum(outcomes) < 120


def evaluate(text):
    text = text.translate(str.maketrans("−", "-"))
    text = re.sub(
        "[⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda m: "^" + "".join(str("⁰¹²³⁴⁵⁶⁷⁸⁹".index(c)) for c in m[0]), text
    )
    if cosine := re.fullmatch(r"(\d+)cos\((\d*)π/(\d+)\)", text):
        return int(cosine[1]) * np.cos(int(cosine[2] or 1) * np.pi / int(cosine[3]))
    if half := re.fullmatch(r"\((.*)\)/2", text):
        return evaluate(half[1]) / 2
    total = 0
    for term in re.findall(r"[+-]?[^+-]+", text.replace("ω", "ζ3")):
        parts = re.fullmatch(r"([+-]?)(\d*)(i?)(?:√(\d+))?(?:ζ(\d+)(?:\^(\d+))?)?", term)
        sign, count, imaginary, radicand, order, power = parts.groups()
        root = np.exp(2j * np.pi * int(power or 1) / int(order or 1))
        total += (
            int(sign + (count or "1")) * (1j if imaginary else 1) * int(radicand or 1) ** 0.5 * root
        )
    return total


def affine(modulus, factor):
    return [*cyclic(modulus), tuple(factor * x % modulus for x in range(modulus))]


@pytest.mark.parametrize(
    ("generators", "expected"),
    [
        (cyclic(12), {"−1", "i", "−i", "ω", "ω²", "−ω", "ζ12"}),
        (A5, {"(1+√5)/2", "(1−√5)/2"}),
        (affine(7, -1), {"2cos(2π/7)"}),
        (affine(7, 2), {"(−1+i√7)/2"}),
        (affine(8, 3), {"i√2"}),
        (affine(13, 3), {"ζ13+ζ13³+ζ13⁹"}),
        (affine(20, 3), {"i√5"}),
    ],
)
def test_characters_are_written_exactly(generators, expected):
    table = subgroup_of(generators)
    text = character_text(table.characters, table.order)
    assert expected <= {entry for row in text for entry in row}
    np.testing.assert_allclose(
        [[evaluate(entry) for entry in row] for row in text], table.characters, atol=1e-9
    )


def test_a_long_sum_of_roots_is_given_by_its_minimal_polynomial():
    table = subgroup_of(affine(19, 8))
    entries = {entry for row in character_text(table.characters, table.order) for entry in row}
    assert "root of x^3+x^2−6x−7 near 2.5070" in entries


@quick
@seeds
def test_relabellings_match_a_search_through_all_permutations(seed):
    rng = np.random.default_rng(seed)
    tensor, shuffle = rng.random((5, 5, 5)) < 0.03, rng.permutation(5)
    for _ in range(5):
        tensor = tensor | tensor[np.ix_(shuffle, shuffle, shuffle)]
    tensor, colours = tensor.astype(np.int64), colours_of(np.zeros((5, 1), dtype=np.int64))
    every = {p for p in permutations(range(5)) if (tensor[np.ix_(p, p, p)] == tensor).all()}
    assert {tuple(image) for image in isomorphisms(tensor, colours, tensor, colours)} == every
    generators = [image.tolist() for image in automorphisms(tensor, colours)]
    assert subgroup_of([*generators, list(range(5))]).order == len(every)


def _changed(array, index, step=1):
    array = array.copy()
    array[index] += step
    return array


def test_the_verifier_rejects_each_kind_of_damage():
    constraints = constraints_of(*restriction(V4, S4)[:2])
    good = solve_finite(constraints).solutions[0]
    assert violations(good, constraints) == []
    # The two three-dimensional irreps have the same column, so only the ring's laws see this.
    traded = _changed(_changed(good.fusion, (3, 3, 3)), (3, 3, 4), -1)
    damage = {
        "associativity": {"fusion": traded},
        "rigidity": {"fusion": _changed(good.fusion, (2, 2, 0))},
        "commutativity": {"fusion": _changed(good.fusion, (1, 2, 3))},
        "monoidality": {"fusion": _changed(good.fusion, (2, 2, 2))},
        "unit": {"fusion": _changed(good.fusion, (0, 2, 2))},
        "class sizes": {"class_sizes": (1, 3, 4, 8, 8)},
        "order": {"order": 48},
        "dimensions": {"dimensions": (1, 1, 2, 3, 4)},
        "Frobenius reciprocity": {"branching": _changed(good.branching, (0, 3))},
        "overlaps": {"branching": np.maximum(good.branching, 1)},
        "multiplicities": {"branching": np.minimum(good.branching, 1)},
    }
    for law, fields in damage.items():
        assert law in violations(replace(good, **fields), constraints)
