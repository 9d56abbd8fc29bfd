import numpy as np
import pytest

from xsff_qc.exact._columns import read_columns
from xsff_qc.exact._levels import Resolution, count_columns, distinct_levels


def judged(*spectra, rounding=0.0):
    resolution = Resolution(rounding)
    resolution.add(distinct_levels(spectra))
    findings = resolution.findings()
    return [f.warning for f in findings], any(f.doubtful for f in findings)


def poisson(count, seed=0):
    return np.random.default_rng(seed).uniform(-1, 1, count)


def test_phases_are_merged_across_the_branch_cut():
    spectra = [np.array([-np.pi + 1e-15, 1.0]), np.array([0.0, np.pi - 1e-15])]
    assert count_columns(distinct_levels(spectra, gates=1)) == {(1, 1): 1, (1, 0): 1, (0, 1): 1}


@pytest.mark.parametrize("scale", [1e-20, 1.0, 1e20])
def test_the_tolerance_follows_the_energy_scale(scale):
    levels = scale * poisson(50)
    spectra = [levels, levels * (1 + 1e-15), levels + 1e-10 * scale]
    assert count_columns(distinct_levels(spectra)) == {(1, 1, 0): 50, (0, 0, 1): 50}


@pytest.mark.parametrize("count", [3, 100, 20_000])
def test_uncorrelated_levels_raise_no_doubt(count):
    assert all(judged(poisson(count, seed)) == ([], False) for seed in range(10))


@pytest.mark.parametrize("splitting", [1e-5, 1e-9, 3e-13])
def test_weakly_split_pairs_are_doubtful(splitting):
    levels = poisson(100)
    warnings, doubtful = judged(levels, levels + splitting * poisson(100, 1), poisson(100, 2))
    assert doubtful
    assert warnings


def test_a_few_split_pairs_warn_without_doubt():
    levels = poisson(2000)
    warnings, doubtful = judged(levels, levels[:8] + 1e-10)
    assert not doubtful
    assert "edge modes" in warnings[0]


def test_one_gap_near_the_tolerance_makes_the_margin_thin():
    levels = poisson(500)
    warnings, doubtful = judged(levels, levels[:1] + 1e-13, levels[1:2] + 1e-12)
    assert not doubtful
    assert "thin" in warnings[0]


def test_rounding_near_the_level_spacing_cannot_show_that_there_is_no_degeneracy():
    levels = poisson(2000)
    assert judged(levels, rounding=1e-4)[1]
    assert not judged(levels, rounding=1e-9)[1]
    assert not judged(levels, levels, rounding=1e-4)[1]


@pytest.mark.parametrize(
    ("counts", "realizations", "accidents"),
    [
        ({(1, 0, 0): 300, (0, 1, 1): 300, (1, 1, 1): 2, (3, 0, 0): 1}, 1, {(1, 1, 1), (3, 0, 0)}),
        ({(1, 0, 0): 1000, (0, 1, 1): 1000, (1, 1, 1): 1}, 1000, {(1, 1, 1)}),
        ({(1, 0, 0): 6, (2, 0, 0): 1, (0, 1, 1): 8}, 1, set()),
        ({(1,): 14, (3,): 28, (5,): 20, (7,): 7, (9,): 1}, 1, set()),
        ({(0, 1, 0): 5000, (1, 1, 1): 7, (1, 2, 1): 2}, 1, {(1, 2, 1)}),
        ({(1, 0, 0): 300, (2, 0, 0): 20}, 1, set()),
        ({(0, 1, 0): 300, (1, 1, 1): 1}, 1, set()),
        ({(1, 1, 0): 300, (0, 1, 1): 300, (1, 1, 1): 1}, 1, set()),
    ],
)
def test_only_rare_sums_of_common_columns_are_accidents(counts, realizations, accidents):
    columns = read_columns(counts, realizations)
    assert {c.multiplicities for c in columns if c.accidental} == accidents
    assert {c.multiplicities: round(c.levels * realizations) for c in columns} == counts
