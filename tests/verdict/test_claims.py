"""No name and no extent goes beyond what dense matrices show."""

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

import xsff_qc as xq
from tests.chains import chain

RANDOM = {"evolution.kind": "random"}


def run(source, settings=None):
    return xq.run(xq.make_protocol(source, settings or {}), workers=1)


def twisted_ring(sites):
    """Random terms that each keep the product of CZ over the bonds of a ring."""
    kinds = [["IXI", "ZXZ"], ["ZZ"], ["Z"], ["IXXI", "ZYYZ"], ["IXIXI", "ZXIXZ"]]
    rng, strings = np.random.default_rng(0), []
    for labels in kinds:
        for start, weight in enumerate(rng.normal(1, 0.3, sites)):
            strings += [(s, [(start + k) % sites for k in range(len(s))], weight) for s in labels]
    return SparsePauliOp.from_sparse_list(strings, sites)


def test_one_fixed_matrix_reaches_the_degeneracies_at_most():
    ring = chain("Z Z", "X", "Z", sites=5, coupling=1, periodic=True)
    certificate, result = xq.find_symmetries(ring), run(ring)
    assert certificate.complete and certificate.extent == result.extent == "degeneracies"
    assert "The unitary symmetry is" not in result.summary and "degeneracies" in repr(result)


def test_level_statistics_speak_where_one_matrix_hides_a_symmetry():
    h = twisted_ring(10)
    bits = np.arange(2**10)[:, None] >> np.arange(10) & 1
    signs = (-1.0) ** (bits * np.roll(bits, 1, axis=1)).sum(axis=1)
    matrix = h.to_matrix()
    np.testing.assert_allclose(signs[:, None] * matrix * signs, matrix, atol=1e-12)
    result = run(h)
    assert result.verdict != "none-visible" and result.extent != "all"
    control = run(h + SparsePauliOp.from_sparse_list([("X", [j], 0.5) for j in range(10)], 10))
    assert (control.verdict, control.warnings) == ("none-visible", ())


@pytest.mark.parametrize("settings", [{}, RANDOM])
def test_a_count_alone_only_fits_a_group(settings):
    plateaus = run(chain("Z Z", "X", sites=3), settings).plateaus
    counted = xq.solve(plateaus)
    assert (counted.support, counted.extent) == ("counted", "unchecked")
    assert "only fits" in counted.summary


def test_random_layers_claim_nothing_for_a_sum_of_constant_terms():
    result = run(chain("Z Z", "X", sites=3, coupling=1), RANDOM)
    assert (result.certificate.name, result.extent) == ("Z2", "unchecked")
