from dataclasses import replace

import pytest
from qiskit.quantum_info import SparsePauliOp

from tests.protocol.values import contents
from xsff_qc.models.tables._define import builtin_model, define_model, term
from xsff_qc.models.tables._resize import resized
from xsff_qc.protocol._load import as_protocol


def qubits(*terms, sites=4, **keys):
    return define_model(sites=sites, terms=terms or [term("Z Z")], **{"dimension": 2} | keys)


@pytest.mark.parametrize(
    "build",
    [
        lambda n: builtin_model("obrien-fendley", sites=n, theta=0.3),
        lambda n: qubits(sites=n, periodic=True, generators=["translation"], constraints="n n"),
        lambda n: qubits(term("Z Z", on="pairs", coupling="1/r"), sites=n, fixed={"n": n // 2}),
        lambda n: qubits(
            sites=n, lattice="ladder", generators=[{"operators": ["X", "I"] * (n // 2)}]
        ),
        lambda n: qubits(term("n n"), sites=n, statistics="fermion", particles=n // 2),
    ],
)
def test_the_same_recipe_at_another_size(build):
    assert contents(resized(build(4), 6)) == contents(build(6))


@pytest.mark.parametrize(
    ("model", "sites"),
    [
        (replace(qubits()), 6),
        (as_protocol(SparsePauliOp(["ZZI", "IZZ"])).model, 4),
        (qubits(term("Z Z", on=[[0, 1], [1, 2], [2, 3]])), 6),
        (qubits(term("Z Z", coupling=[1, 2, 3])), 6),
        (qubits(term("Z Z Z Z")), 6),
        (qubits(lattice="square", size=2), 6),
        (qubits(lattice=[[0, 1], [2, 3]]), 6),
        (qubits(lattice="ladder"), 5),
        (qubits(dimension=[2, 2, 2, 3]), 8),
        (qubits(generators=[{"operators": ["X", "I"]}]), 5),
        (qubits(generators=[{"operators": ["X", "I", "I", "I"]}]), 8),
        (qubits(generators=[{"permutation": [1, 0, 3, 2]}]), 6),
        (qubits(fixed={"Sz": 0}), 5),
        (qubits(term("n"), statistics="fermion", particles=2), 5),
        (builtin_model("ashkin-teller", sites=3), 2),
    ],
)
def test_what_is_tied_to_its_size_has_no_other(model, sites):
    assert resized(model, sites) is None
