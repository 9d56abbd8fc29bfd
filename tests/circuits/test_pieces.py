"""Wide terms whose pieces commute are compiled piece by piece, and stay exact."""

import numpy as np
import pytest
from qiskit.quantum_info import Operator

from tests.circuits.reference import exact_step, on_used_levels
from tests.models.kinds import EXCHANGE
from xsff_qc._base._errors import InputError
from xsff_qc.circuits._encoding import encode
from xsff_qc.circuits._step import bound_circuit, compile_step
from xsff_qc.models.dynamics._evolution import Evolution
from xsff_qc.models.dynamics._pieces import commuting_pieces
from xsff_qc.models.tables._define import define_model, term
from xsff_qc.symmetry._merge import merge_terms

TROTTER = Evolution("trotter", order=2, step=0.7)


def ring(sites, *terms, **keys):
    return define_model(sites=sites, periodic=True, terms=terms, **{"dimension": 2} | keys)


def whole(operator, **keys):
    return term(operator, shared=True, **keys)


@pytest.mark.parametrize(
    ("model", "pieces"),
    [
        (ring(5, term("Z Z"), term("X"), generators=["translation"]), [5, 5]),
        (ring(5, whole("Z X Z"), whole("Y Y")), [5, 5]),
        (ring(5, whole(EXCHANGE, on=[[0, 1], [1, 2], [3, 4]])), [2]),
        (ring(4, whole("X Z")), [1]),
        (ring(3, whole("Z Zdag", hermitian_conjugate=True), dimension=3), [3]),
        (ring(4, whole([[1j, "gamma1", "gamma0"]]), statistics="fermion"), [4]),
        (ring(3, whole("gamma0"), statistics="fermion"), [1]),
        # The parts on each set of sites are not Hermitian by themselves.
        (ring(3, term([[1, "S+@0"], [1, "S-@0", "I@1"], [1, "Z@2"]], on=[[0, 1, 2]])), [1]),
    ],
)
def test_the_step_is_that_of_the_whole_terms(model, pieces):
    merged = merge_terms(model)
    assert [len(commuting_pieces(model.space, entry)) for entry in merged.terms] == pieces
    step = Operator(bound_circuit(model, TROTTER, 1)).data
    found = on_used_levels(step, encode(model.space).indices)
    np.testing.assert_allclose(found, exact_step(merged, TROTTER), atol=1e-8)


def test_a_clean_ising_ring_takes_two_gates_a_bond():
    model = merge_terms(ring(12, term("Z Z"), term("X"), generators=["translation"]))
    assert compile_step(model, Evolution("trotter")).two_qubit_gates == 24


def test_a_ring_whose_bonds_do_not_commute_is_still_refused():
    with pytest.raises(InputError, match="12 qubits"):
        compile_step(ring(12, whole(EXCHANGE)), TROTTER)
