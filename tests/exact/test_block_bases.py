"""The blocks' bases, against dense terms."""

import numpy as np
import pytest

from xsff_qc import make_protocol
from xsff_qc.exact import block_bases, find_blocks
from xsff_qc.models import define_model, term, term_matrix
from xsff_qc.symmetry import resolve_symmetry

DISORDER = {"normal": [1, 0.3]}
HEISENBERG = [[1, "X", "X"], [1, "Y", "Y"], [1, "Z", "Z"]]
MODELS = {
    "su2": lambda: define_model(sites=5, dimension=2, terms=[term(HEISENBERG, coupling=DISORDER)]),
    "declared-z3": lambda: make_protocol("s3-chain", {"model.sites": 3}).model,
    "fragmented": lambda: make_protocol("t-jz-chain", {"model.sites": 4}).model,
}


@pytest.mark.parametrize("name", MODELS)
def test_every_term_acts_on_the_levels_alone(name):
    model = MODELS[name]()
    symmetry = resolve_symmetry(model)
    commutant = find_blocks(model, symmetry)
    bases = block_bases(model, symmetry, commutant)
    assert tuple(basis.shape[2] for basis in bases) == commutant.dimensions
    whole = np.hstack([basis.reshape(len(basis), -1) for basis in bases])
    assert np.allclose(whole @ whole.conj().T, np.eye(symmetry.dimension), atol=1e-9)
    for each in model.terms:
        matrix = term_matrix(model.space, each).toarray()
        for basis in bases:
            flat, first = basis.reshape(len(basis), -1), basis[:, :, 0]
            expected = np.kron(first.conj().T @ matrix @ first, np.eye(basis.shape[2]))
            assert np.allclose(matrix @ flat, flat @ expected, atol=1e-8)
