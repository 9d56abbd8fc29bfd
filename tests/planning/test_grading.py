"""The truth and the grades of benchmarks/calibration.py."""

import numpy as np

import xsff_qc as xq
from benchmarks.calibration import grade
from benchmarks.drawn_models import PAULIS, Planted, whole_symmetry


def test_a_draw_with_more_symmetry_than_was_planted_is_not_kept():
    bonds = [xq.term(f"{p} {p}", coupling={"normal": [1, 0.5]}) for p in "XYZ"]
    model = xq.define_model(sites=3, dimension=2, terms=bonds)
    flips = [np.kron(np.kron(PAULIS[p], PAULIS[p]), PAULIS[p]) for p in "XZ"]
    assert whole_symmetry(model, flips) == Planted((4, 2), projective=True, hidden=True)
    assert whole_symmetry(model, flips[:1]) is None


def test_only_the_planted_group_is_right():
    result = xq.run("s3-chain", workers=1)
    assert grade(result, Planted((6, 1), projective=False, hidden=True)) == "right"
    assert grade(result, Planted((12, 3), projective=False, hidden=True)) == "wrong"
    assert grade(result, Planted((3, 1), projective=False, hidden=False)) == "wrong"
