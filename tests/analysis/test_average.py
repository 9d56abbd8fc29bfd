from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tests.analysis.synthetic import S3_OVER_Z2, S3_OVER_Z3, cyclic, sampled_correlators
from xsff_qc._base._errors import InputError
from xsff_qc.analysis._average import measure_plateaus, scatter
from xsff_qc.analysis._constraints import Reply
from xsff_qc.analysis._correlators import to_sectors
from xsff_qc.analysis._derive import derive_constraints


def test_complex_characters_land_in_their_own_sector():
    subgroup, z = cyclic(3), np.array([1.0, 2 + 1j, -3j])
    traces = z @ subgroup.characters  # tr[U_n U] = Σ χ_λ(n) z_λ
    found = to_sectors(subgroup, np.outer(traces, traces.conj()))
    np.testing.assert_allclose(found, np.outer(z, z.conj()).real, atol=1e-12)


@pytest.mark.parametrize(
    ("realizations", "times"), [pytest.param(3, 60, marks=pytest.mark.slow), (40, 4)]
)
@pytest.mark.parametrize("noise", [1, 100])
def test_intervals_cover_the_true_plateau(realizations, times, noise):
    rng = np.random.default_rng(2)
    expected = (S3_OVER_Z3 * [3, 2, 5]) @ S3_OVER_Z3.T
    covered = []
    for _ in range(150):
        correlators = sampled_correlators(
            S3_OVER_Z3, [3, 2, 5], rng, realizations=realizations, times=times, noise=noise
        )
        _, plateaus = measure_plateaus(correlators)
        width = stats.t.ppf(0.975, plateaus.degrees_of_freedom) * plateaus.stderr
        covered.append(np.abs(plateaus.plateau - expected) < width)
    assert 0.92 < np.mean(covered) < 0.98


def test_common_shifts_add_in_quadrature():
    rng = np.random.default_rng(3)
    plain = sampled_correlators(S3_OVER_Z3, [3, 2, 5], rng, realizations=20, times=4, noise=1)
    _, before = measure_plateaus(plain)
    _, after = measure_plateaus(replace(plain, shifts=0.2 * plain.values[None]))
    np.testing.assert_allclose(after.stderr, np.hypot(before.stderr, 0.2 * before.plateau))


def test_a_window_that_still_falls_gets_a_bias():
    rng = np.random.default_rng(4)
    flat = sampled_correlators(S3_OVER_Z3, [3, 2, 5], rng, realizations=400, times=8, noise=1)
    assert measure_plateaus(flat)[1].bias.max() < 0.3
    tail = np.zeros_like(flat.values)
    tail[:, 0, 0] = 9 * 40 / np.arange(8, 16)  # adds 40/t to every K_ab
    falling = replace(flat, values=flat.values + tail)
    assert measure_plateaus(falling)[1].bias.min() > 1.5


def test_a_window_without_times_is_refused():
    rng = np.random.default_rng(5)
    correlators = sampled_correlators(S3_OVER_Z3, [1, 1, 1], rng, realizations=2, times=2, noise=1)
    with pytest.raises(InputError, match="holds none of the times"):
        measure_plateaus(replace(correlators, window=(1, 2)))


def overlap(correlators, a=0, b=1):
    return derive_constraints(measure_plateaus(correlators)[1]).overlap[a, b]


def test_a_partial_overlap_needs_a_window_that_is_shown_to_be_flat_and_late():
    rng = np.random.default_rng(6)
    late = sampled_correlators(S3_OVER_Z2, [9, 9, 18], rng, realizations=2000, times=8, noise=1)

    def at(times):
        return replace(late, times=times, window=(times[0], times[-1]))

    assert overlap(at(40.0 * np.arange(1, 9))) == Reply.YES
    assert overlap(at(1000.0 + np.arange(8))) == Reply.UNDETERMINED  # too narrow to show a tail
    assert overlap(at(2.0 * np.arange(1, 9))) == Reply.UNDETERMINED  # before the Heisenberg time


def test_equivalent_sectors_overlap_in_any_window():
    rng = np.random.default_rng(7)
    early = sampled_correlators(
        S3_OVER_Z3, [9, 9, 18], rng, realizations=400, times=1, noise=1, start=5
    )
    assert overlap(early, 1, 2) == Reply.YES


def test_one_realisation_s_own_fluctuation_is_not_an_overlap():
    rng = np.random.default_rng(8)
    runs = (
        sampled_correlators(np.eye(2), [6, 6], rng, realizations=1, times=8, noise=0.01, start=50)
        for _ in range(40)
    )
    assert Reply.YES not in map(overlap, runs)


def test_repeated_times_do_not_count_as_independent():
    rng = np.random.default_rng(9)
    once = sampled_correlators(S3_OVER_Z3, [3, 2, 5], rng, realizations=6, times=1, noise=1)
    repeated = replace(
        once,
        times=np.arange(1.0, 9),
        window=(1, 8),
        values=np.repeat(once.values, 8, axis=0),
        realizations=np.repeat(once.realizations, 8, axis=1),
        noise=np.repeat(once.noise, 8, axis=1),
    )
    plateaus = measure_plateaus(repeated)[1]
    assert plateaus.degrees_of_freedom == 5
    np.testing.assert_allclose(plateaus.stderr, measure_plateaus(once)[1].stderr)


def test_the_scatter_of_a_slow_curve_allows_for_its_correlation():
    rng = np.random.default_rng(10)
    curves = np.repeat(rng.normal(size=(6, 20, 20)), 4, axis=0)
    ratio = np.sqrt((scatter(curves) ** 2).mean()) / curves.mean(axis=0).std()
    assert 0.8 < ratio < 1.25
