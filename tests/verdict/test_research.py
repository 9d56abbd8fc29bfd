"""Researchers' models, and drawn ones: every claim is set against dense matrices."""

import json

import numpy as np
import pytest

import xsff_qc as xq
from tests.command import ROOT
from xsff_qc.models import basis_states, fixed_value, term_matrix

RESEARCH = ROOT.parent / "shared" / "data" / "research"
# The name, the extent, and the kinds of operator beside the products. Model-labelled.
EXPECTED = {
    "central-spin": ("U(1)", "degeneracies", {"charge"}),
    "cluster-duality": ("Rep(D4)", "all", {"matrix-product"}),
    "critical-ising": ("Z2 × D8", "part", {"duality", "charge"}),
    "cz-ring": ("Z2", "all", {"matrix-product", "clifford"}),
    "dipole": ("(U(1) × U(1)) ⋊ Z2", "part", set()),
    "exponential-charge": ("U(1) × U(1)", "all", set()),
    "golden": ("Fibonacci", "all", {"matrix-product"}),
    "golden-uniform": ("D7", "degeneracies", {"matrix-product"}),
    "levin-gu": ("Z2", "part", {"charge"}),
    "near-su2": ("O(2), acting projectively", "all", set()),
    "obrien-fendley-ising": ("D10", "degeneracies", {"duality"}),
    "quantum-group-xxz": ("U(1)", "part", set()),
    "quantum-link": ("U(1)^4", "part", set()),
    "rep-s3": ("Rep(S3)", "all", {"matrix-product"}),
    "rounded-xxz": ("Z2 × Z2", "all", set()),
    "spectral-reflection": ("Z1", "all", set()),
    "spin-1-xy": ("U(1)", "part", set()),
    "su4-hubbard": ("U(4) ⋊ Z2", "part", set()),
}


def kept_terms(model):
    pairs = [(term_matrix(model.space, t).toarray(), fixed_value(t.coupling)) for t in model.terms]
    constant = [value * matrix for matrix, value in pairs if value]
    return [matrix for matrix, value in pairs if value is None] + [sum(constant)] * bool(constant)


def checked_operators(model, certificate):
    """Return the linear operators on the kept states, each of which must keep every term."""
    kept, terms, linear = basis_states(model.space), kept_terms(model), []
    for operator in (*certificate.charges, *certificate.operators, *certificate.nonproduct):
        matrix = operator.to_matrix()[np.ix_(kept, kept)]
        assert abs(matrix).max() > 1e-6
        for h in terms:
            moved = matrix @ (h.conj() if operator.antiunitary else h)
            np.testing.assert_allclose(moved, h @ matrix, atol=1e-6)
        linear += [matrix] * (not operator.antiunitary)
    return linear


def commutant_dimension(matrices):
    unit = np.eye(len(matrices[0]))
    maps = [np.kron(m, unit) - np.kron(unit, m.T) for m in matrices]
    return int((np.linalg.eigvalsh(sum(m.conj().T @ m for m in maps)) < 1e-8).sum())


def algebra_dimension(matrices, size):
    span = [np.eye(size).ravel() / size**0.5]
    for element in span:
        for matrix in matrices:
            new = (matrix @ element.reshape(size, size)).ravel()
            for _ in range(2):
                new = new - (np.conj(span) @ new) @ span
            if np.linalg.norm(new) > 1e-6:
                span.append(new / np.linalg.norm(new))
    return len(span)


def drawn_model(seed, sites=4):
    rng, terms = np.random.default_rng(seed), []
    for _ in range(rng.integers(2, 4)):
        width = rng.integers(1, 4)
        strings = {tuple(rng.choice(list("XYZI"), width)) for _ in range(rng.integers(1, 3))}
        products = [[1, *string] for string in sorted(strings) if set(string) != {"I"}]
        coupling = {"normal": [1, 0.3]} if seed % 3 else float(rng.choice([1, 0.6]))
        terms.append(xq.term(products or "Z", coupling=coupling))
    return xq.define_model(sites=sites, dimension=2, periodic=bool(seed % 2), terms=terms)


@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(4, 60))]
)
def test_the_extent_is_all_only_if_the_operators_generate_the_commutant(seed):
    model = drawn_model(seed)
    result = xq.run(model, workers=1)
    json.dumps(result.to_json())
    linear = checked_operators(model, result.certificate)
    if seed % 3:
        whole = algebra_dimension(linear, 16) == commutant_dimension(kept_terms(model))
        assert (result.certificate.extent == "all") == whole and (whole or result.extent != "all")
    else:
        assert result.extent in ("degeneracies", "part", "unchecked")


@pytest.mark.slow
@pytest.mark.skipif(not RESEARCH.is_dir(), reason="../shared/data is absent")
@pytest.mark.parametrize("name", EXPECTED)
def test_a_research_model_gets_what_its_first_line_says(name):
    protocol = xq.make_protocol(RESEARCH / f"{name}.toml")
    result = xq.run(protocol, workers=1)
    certificate, (title, extent, kinds) = result.certificate, EXPECTED[name]
    assert (certificate.name, result.extent) == (title, extent)
    assert {operator.kind for operator in certificate.nonproduct} >= kinds
    checked_operators(protocol.model, certificate)
