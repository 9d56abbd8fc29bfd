"""On-site conserved algebras of models whose continuous symmetries are known."""

import numpy as np
import pytest

import xsff_qc as xq
from xsff_qc.certificate._charges import on_site_algebra

DISORDER = {"normal": [1.0, 0.3]}
XX = [[1, "Sx", "Sx"], [1, "Sy", "Sy"]]
HEISENBERG = [*XX, [1, "Sz", "Sz"]]
SWAP = np.eye(9).reshape(3, 3, 9).swapaxes(0, 1).reshape(9, 9)


def chain(*terms, sites=5, dimension=2, **more):
    terms = [xq.term(term, coupling=DISORDER) for term in terms]
    return xq.define_model(sites=sites, dimension=dimension, terms=terms, **more)


def hubbard(**more):
    hopping = [[1, "cdag_up", "c_up"], [1, "cdag_dn", "c_dn"]]
    terms = [xq.term(hopping, hermitian_conjugate=True), xq.term(np.diag([0, -1, -1, 0]))]
    return xq.define_model(sites=4, dimension=4, statistics="fermion", terms=terms, **more)


CASES = {
    "XYZ": (lambda: chain("X X", "Y Y", "Z Z"), (0, True)),
    "XXZ": (lambda: chain(XX, "Z Z"), (1, True)),
    "XXZ along x": (lambda: chain(HEISENBERG, "X X", sites=9), (1, True)),
    "XXZ with its charge": (lambda: chain(XX, "Z Z", charges=["Z"]), (0, True)),
    "Heisenberg": (lambda: chain(HEISENBERG), (1, False)),
    "two spins": (lambda: chain(HEISENBERG, sites=2), (1, False)),
    "SU(3) with Sz": (lambda: chain(SWAP, dimension=3, charges=["Sz"]), (1, False)),
    "Hubbard": (hubbard, (2, False)),
    "Hubbard with its charges": (lambda: hubbard(charges=["Sz", "n"]), (0, False)),
    "a fixed number is no charge": (lambda: hubbard(particles=3), (1, False)),
    "Bose-Hubbard": (lambda: xq.builtin_model("bose-hubbard", sites=6, particles=3), (0, True)),
}


@pytest.mark.parametrize("case", CASES)
def test_undeclared_charges_are_counted(case):
    build, expected = CASES[case]
    assert on_site_algebra(build(), term_by_term=False) == expected


def test_a_circuit_keeps_only_what_each_term_keeps():
    model = xq.define_model(sites=4, dimension=2, terms=[xq.term("X X"), xq.term("Y Y")])
    assert on_site_algebra(model, term_by_term=False).undeclared == 1
    assert on_site_algebra(model, term_by_term=True).undeclared == 0
