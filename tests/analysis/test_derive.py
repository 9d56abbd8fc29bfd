from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from tests.analysis.synthetic import S3_OVER_Z2, S3_OVER_Z3, plateaus_of
from xsff_qc.analysis._advice import advise
from xsff_qc.analysis._constraints import Reply
from xsff_qc.analysis._derive import derive_constraints
from xsff_qc.analysis._plateaus import Column

YES, NO, OPEN = Reply.YES, Reply.NO, Reply.UNDETERMINED


def truth(branching):
    sign = lambda condition: np.where(condition, YES, NO)  # noqa: E731
    return (
        sign(branching @ branching.T > 0),
        sign((branching[:, None] == branching).all(axis=2)),
        sign(branching.max(axis=1) > 1),
    )


def answers(constraints):
    return constraints.overlap, constraints.equivalent, constraints.multiplicity


@settings(derandomize=True, max_examples=60, deadline=None)
@given(arrays(int, (3, 4), elements=st.integers(0, 2)).filter(lambda b: b.any(axis=1).all()))
def test_exact_answers_are_those_of_the_branching_matrix(branching):
    found = derive_constraints(plateaus_of(branching, [11, 13, 17, 19]))
    for ours, expected in zip(answers(found), truth(branching), strict=True):
        np.testing.assert_array_equal(ours, expected)


@pytest.mark.parametrize("branching", [S3_OVER_Z3, S3_OVER_Z2, np.eye(3, dtype=int)])
@pytest.mark.parametrize("stderr", [0.3, 3, 8, 30])
def test_noise_opens_questions_but_never_flips_them(branching, stderr):
    rng = np.random.default_rng(1)
    clean = plateaus_of(branching, 30 * branching.sum(axis=0) / 2, stderr=stderr)
    undetermined = 0
    for _ in range(100):
        noise = np.triu(rng.normal(0, stderr, clean.plateau.shape))
        noisy = replace(clean, plateau=clean.plateau + noise + np.triu(noise, 1).T)
        for ours, expected in zip(
            answers(derive_constraints(noisy)), truth(branching), strict=True
        ):
            assert (ours != -expected).all()
            undetermined += (ours == OPEN).sum()
    assert (undetermined == 0) == (stderr == 0.3)


def test_failing_to_see_a_difference_is_not_equality():
    found = derive_constraints(plateaus_of(S3_OVER_Z3, [15, 15, 30], stderr=3))
    assert found.overlap[1, 2] == YES
    assert found.equivalent[1, 2] == OPEN


def test_an_empty_sector_is_unknown():
    found = derive_constraints(plateaus_of([[1, 0], [0, 1], [0, 0]], [5, 5]))
    assert (found.overlap[2] == OPEN).all()
    assert found.multiplicity[2] == OPEN
    assert all(2 not in evidence.sectors for evidence in found.evidence)


def test_a_known_window_bias_withholds_a_false_overlap():
    early = replace(
        plateaus_of(np.eye(2), [8, 8], stderr=0.1), plateau=np.array([[9, 4.6], [4.6, 9]])
    )
    assert derive_constraints(early).overlap[0, 1] == YES
    biased = replace(early, bias=np.array([[1, 4.6], [4.6, 1]]))
    constraints = derive_constraints(biased)
    assert constraints.overlap[0, 1] == OPEN
    assert any("times later" in line for line in advise(biased, constraints))


def test_a_decayed_signal_is_not_read_as_no_symmetry():
    clean = plateaus_of(S3_OVER_Z3, [15, 15, 30], stderr=0.8)
    decayed = replace(clean, plateau=0.08 * clean.plateau)
    constraints = derive_constraints(decayed)
    assert constraints.overlap[1, 2] != NO
    assert (constraints.multiplicity == OPEN).all()
    assert any("below any possible plateau" in line for line in advise(decayed, constraints))


def test_flagged_accidents_do_not_drive_the_answer():
    plateaus = plateaus_of([[1, 0, 1], [0, 1, 1]], [500, 500, 2])
    columns = (Column((1, 0), 500), Column((0, 1), 500), Column((1, 1), 2, accidental=True))
    assert derive_constraints(replace(plateaus, columns=columns)).overlap[0, 1] == NO
    assert derive_constraints(plateaus).overlap[0, 1] == OPEN


def test_the_advised_samples_settle_the_questions():
    starved = plateaus_of(S3_OVER_Z3, [15, 15, 30], stderr=6)
    advice = advise(starved, derive_constraints(starved))
    assert advice[0].startswith("Undetermined whether")
    factor = int(advice[-1].split()[1].replace(",", ""))
    for share, settled in ((1, True), (0.1, False)):
        better = replace(starved, stderr=starved.stderr / np.sqrt(share * factor))
        assert (not advise(better, derive_constraints(better))) == settled


def test_small_sectors_need_only_exclude_one_shared_level():
    assert derive_constraints(plateaus_of(np.eye(2), [2, 1], stderr=0.2)).overlap[0, 1] == NO
    shared = plateaus_of([[1, 1], [0, 1]], [1, 1], stderr=0.2)
    low = replace(shared, plateau=shared.plateau - 0.6 * (1 - np.eye(2)))
    assert derive_constraints(low).overlap[0, 1] == OPEN
    # Benchmarks that are not whole numbers count no levels.
    assert derive_constraints(plateaus_of(np.eye(2), [2.5, 1], stderr=0.2)).overlap[0, 1] == OPEN


def test_no_window_can_feign_a_distance_but_an_early_one_can_hide_it():
    biased = {"stderr": 0.1, "distance_bias": np.full((2, 2), 50.0)}
    apart = plateaus_of(S3_OVER_Z2, [6, 6, 6], **biased)
    assert derive_constraints(apart).equivalent[0, 1] == NO
    together = plateaus_of([[1], [1]], [12], **biased)
    assert derive_constraints(together).equivalent[0, 1] == OPEN


def test_samples_are_not_advised_against_the_correction_s_own_error():
    noisy = plateaus_of(S3_OVER_Z3, [15, 15, 30], stderr=6)
    for correction, remedy in ((0.5, "as many samples"), (5.9, "shallower circuits")):
        errors = np.full((3, 3), correction)
        one = replace(noisy, correction_stderr=errors, distance_correction_stderr=errors)
        assert remedy in advise(one, derive_constraints(one))[-1]
