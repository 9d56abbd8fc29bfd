"""Each kind of site and space in the measurement and in the certificate."""

import numpy as np
import pytest

import xsff_qc as xq
from tests.measurement.cases import plateau_and_error
from tests.models.kinds import EXCHANGE, KINDS
from xsff_qc.analysis._correlators import to_sectors
from xsff_qc.certificate.search._product_symmetry import find_product_symmetry
from xsff_qc.models import Operation
from xsff_qc.models.hilbert._fermions import fold_strings

each_kind = pytest.mark.parametrize("build", KINDS)


@pytest.mark.slow
@each_kind
def test_shots_agree_with_the_exact_route(build):
    evolution = {"kind": "trotter", "step": 0.2, "times": [1], "window": [1, 1]}
    settings = {"evolution": evolution, "measurement": {"settings": 8000, "shots": 16}}
    protocol = xq.make_protocol(
        build().model, settings | {"run.method": "aer", "ensemble.realizations": 1}
    )
    design = xq.design_measurement(protocol)
    measured, error = plateau_and_error(
        xq.estimate_correlators(design, xq.sample(design, workers=1))
    )
    exact = xq.exact_correlators(design.protocol)
    expected = to_sectors(exact.subgroup, exact.values)[0]
    assert (abs(measured - expected) < 5 * error + 1e-9).all()
    assert error.max() < 0.2 * expected.max()


@pytest.mark.slow
@each_kind
def test_the_certificates_operators_commute_with_the_matrix_written_out(build):
    kind = build()
    found, h = find_product_symmetry(kind.model), kind.restricted(kind.hamiltonian)
    assert found.finished and found.operators
    for operation in found.operators:
        local = fold_strings(kind.model.space, operation.matrices)
        u = Operation("U", local, operation.permutation).matrix(kind.model.space)
        np.testing.assert_allclose(u @ (h.conj() if operation.antiunitary else h), h @ u, atol=1e-9)
        np.testing.assert_allclose(abs(u.conj().T @ u).diagonal(), 1)


@pytest.mark.slow
def test_the_heisenberg_torus_has_the_symmetry_of_the_hypercube():
    keys = {"lattice": "square", "size": 4, "periodic": True, "dimension": 2}
    found = find_product_symmetry(xq.define_model(**keys, terms=[xq.term(EXCHANGE)]))
    assert (found.algebra, found.group.order) == ("su(2)", 384)
    kept = find_product_symmetry(
        xq.define_model(**keys, fixed={"Sz": 0}, terms=[xq.term(EXCHANGE)])
    )
    # Of the spin rotations, only the flip is left to act on the states with Sz = 0.
    assert (kept.algebra, kept.group.order) == ("", 2 * 384)
