import numpy as np
import pytest
from scipy.stats import ortho_group, unitary_group

from xsff_qc.exact import _lapack


@pytest.mark.parametrize("two_stage", [False, True])
@pytest.mark.parametrize("unit", [0, 1j])
def test_both_solvers_read_only_the_lower_triangle(monkeypatch, unit, two_stage):
    if two_stage:
        routines = {dtype: (name, 1) for dtype, (name, _) in _lapack._TWO_STAGE.items()}
        monkeypatch.setattr(_lapack, "_TWO_STAGE", routines)
    matrix = np.random.default_rng(0).normal(size=(70, 70, 2)) @ [1, unit]
    matrix = matrix + matrix.conj().T
    found = _lapack.eigenvalues(np.asfortranarray(np.tril(matrix)))
    np.testing.assert_allclose(found, np.linalg.eigvalsh(matrix), rtol=0, atol=1e-12)


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("distance", [0, 1e-15, 1e-9, 1e-4, 1])
def test_a_level_at_the_pole_costs_no_precision(distance, symmetric):
    rng = np.random.default_rng(1)
    phases = np.sort([_lapack._POLE - distance, 0, 0, *rng.uniform(-3, 3, 150)])
    basis = (ortho_group if symmetric else unitary_group).rvs(len(phases), random_state=rng)
    unitary = (basis * np.exp(-1j * phases)) @ basis.conj().T
    found = _lapack.eigenphases(unitary, symmetric=symmetric)
    np.testing.assert_allclose(found, phases, rtol=0, atol=1e-12)
