"""Answers that the plateaus allow but that mislead unless something is said beside them."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import unitary_group

import xsff_qc as xq
from tests.bootstrap import cases
from tests.chains import HEISENBERG, SWAP, chain, hubbard
from xsff_qc.analysis._plateaus import GapRatio

FLIP = [cases.cycles(5, (1, 4), (2, 3))]


def warned(result, words):
    return any(words in warning for warning in result.warnings)


def test_no_finite_group_is_claimed_for_su2():
    result = xq.run(chain(HEISENBERG, sites=4, generators=["X", "Z"]))
    assert [(solution.kind, solution.name) for solution in result.solutions] == [("lie", "SO(3)")]


@pytest.mark.parametrize(("charges", "partial"), [(["Sz"], True), (["Sz", "Sz^2"], False)])
def test_an_understated_algebra_is_flagged_from_plateaus_alone(charges, partial):
    plateaus = xq.run(
        xq.make_protocol(
            chain(SWAP, sites=4, dimension=3, charges=charges), {"search.certify": False}
        )
    ).plateaus
    assert warned(xq.solve(plateaus), "not the whole symmetry") == partial


def test_a_rare_multiplet_does_not_withhold_a_lie_group():
    result = xq.run(hubbard(charges=["n_up", "n_dn"]))
    assert (result.verdict, result.solutions[0].name) == ("hidden-symmetry", "SO(4)")


def test_a_fit_that_a_larger_group_also_gives_claims_only_the_degeneracies():
    result = xq.solve(cases.plateaus_of(*cases.restriction(FLIP, cases.cyclic(5))[:2]))
    assert cases.ids(result.solutions[0]) == [(6, 1)]
    assert (result.support, result.extent) == ("candidate", "degeneracies")
    assert "a larger or another group" in result.advice[0]
    assert not xq.solve(cases.plateaus_of(*cases.restriction(cases.S3[1:], cases.S3)[:2])).warnings


def test_a_faint_irrep_is_not_lost_at_its_rank():
    subgroup, branching, _ = cases.restriction(cases.V4, cases.S4)
    counts = np.where(branching.max(axis=0) > 1, 1, 100)
    exact = cases.plateaus_of(subgroup, branching, counts)
    sampled = replace(exact, stderr=np.full(exact.plateau.shape, 2.0))
    result = xq.solve(sampled, rank=5)
    assert cases.ids(result.solutions[0]) == [(24, 12)]
    assert result.verdict == "inconclusive"
    assert "only faint" in result.advice[0]


def test_the_summary_owns_to_an_antiunitary_rival_until_statistics_exclude_it():
    plateaus = cases.plateaus_of(*cases.restriction(cases.cyclic(3), cases.S3)[:2])
    assert "anti-unitary" in xq.solve(plateaus).summary
    ratio = GapRatio(plateaus.subgroup.trivial, 0.42, 0.01, 500, "several")
    assert "time reversal" not in xq.solve(replace(plateaus, gap_ratios=(ratio,))).summary


def test_a_dominant_block_may_read_as_the_only_one():
    doubling = [(0, 2, 4, 1, 3)]
    plateaus = cases.plateaus_of(*cases.restriction(doubling, cases.cyclic(5))[:2])
    ratio = GapRatio(1, 0.5, 0.005, 500, "one")
    assert not xq.solve(replace(plateaus, gap_ratios=(ratio,))).warnings


def test_entries_of_twelve_digits_keep_their_degeneracies():
    basis = unitary_group.rvs(3, random_state=0)
    shift, flip = (basis[:, order] @ basis.conj().T for order in ([1, 2, 0], [1, 0, 2]))
    group = [np.linalg.matrix_power(shift, k) @ g for k in range(3) for g in (flip, flip @ flip)]
    draw = np.random.default_rng(0).normal(size=(9, 9, 2)) @ [1, 1j]
    term = sum(np.kron(g, g) @ (draw + draw.conj().T) @ np.kron(g, g).conj().T for g in group)
    result = xq.run(chain((term / 12).round(12), sites=4, dimension=3, generators=[shift]))
    assert (result.verdict, cases.ids(result.solutions[0])) == ("hidden-symmetry", [(6, 1)])


def test_a_report_never_overwrites_a_plateau_file_of_the_user(tmp_path):
    result = xq.solve(cases.plateaus_of(*cases.restriction(cases.S3[1:], cases.S3)[:2]))
    own = tmp_path / "plateaus.json"
    own.write_text("other data")
    with pytest.raises(xq.InputError, match="would overwrite"):
        xq.save_report(result, tmp_path)
    assert (list(tmp_path.iterdir()), own.read_text()) == ([own], "other data")
