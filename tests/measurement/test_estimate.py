import numpy as np
import pytest

from tests.measurement.cases import case, exact_plateau, plateau_and_error
from xsff_qc._base._errors import InputError
from xsff_qc.measurement._estimate import estimate
from xsff_qc.measurement._schedule import draw_schedule
from xsff_qc.simulators._numpy_sampler import sample_numpy


@pytest.fixture(scope="module")
def run():
    times = {"times": (0, 1, 20, 21, 22, 23), "window": (20, 23)}
    protocol, symmetry = case("potts", **times, realizations=6, layers=2, settings=1500, shots=16)
    schedule = draw_schedule(protocol, symmetry)
    shots = sample_numpy(schedule, protocol, symmetry)
    return schedule, shots, exact_plateau(protocol, symmetry)


def test_a_whole_run_matches_the_exact_value(run):
    schedule, shots, exact = run
    found = estimate(schedule, shots)
    plateau, error = plateau_and_error(found.correlators)
    assert (np.abs(plateau - exact) < 4 * error).all()
    assert error.max() < 0.25 * exact[1, 2]
    assert found.uncorrected is None
    assert found.warnings == ()
    assert found.diagnostics["leakage"] == 0
    correlators = found.correlators
    assert np.allclose(correlators.values, correlators.values.conj().swapaxes(1, 2))
    assert np.allclose(correlators.realizations.mean(axis=0), correlators.values)
    assert np.allclose(correlators.noise.mean(axis=0), 0)
    assert correlators.values[0, 0, 0] == pytest.approx(81)


def test_the_order_of_shots_and_keys_does_not_matter(run):
    schedule, shots, _ = run
    rng = np.random.default_rng(0)
    mixed = {key: rng.permuted(shots[key], axis=1) for key in reversed(shots)}
    kept = {key: value.copy() for key, value in mixed.items()}
    first, second = (estimate(schedule, data).correlators for data in (shots, mixed))
    assert np.array_equal(first.values, second.values)
    assert all(np.array_equal(mixed[key], kept[key]) for key in kept)


@pytest.mark.parametrize(
    "thin",
    [
        lambda shots: dict(list(shots.items())[::2] + list(shots.items())[3::6]),
        lambda shots: {key: value[: -(-len(value) // 2)] for key, value in shots.items()},
        lambda shots: {
            key: np.random.default_rng(k).permuted(value, axis=1)[:, : 2 + k % 3]
            for k, (key, value) in enumerate(shots.items())
        },
    ],
    ids=["keys", "settings", "shots"],
)
def test_partial_data_warn_and_widen_the_errors(run, thin):
    schedule, shots, exact = run
    found = estimate(schedule, thin(shots))
    plateau, error = plateau_and_error(found.correlators)
    assert "partial" in found.warnings[0]
    assert error.mean() > 1.1 * plateau_and_error(estimate(schedule, shots).correlators)[1].mean()
    assert np.abs(plateau - exact).max() < 4 * error.max() + 1  # other times or realisations


def test_times_without_data_are_left_out(run):
    schedule, shots, _ = run
    some = {k: v for k, v in shots.items() if not k.endswith("t23") and k != "c1-1-t1"}
    assert estimate(schedule, some).correlators.times.tolist() == [0, 20, 21, 22]


def test_unusable_shots_are_refused(run):
    schedule, shots, _ = run
    key = "c1-1-t20"
    for data, message in [
        ({}, "9 of 9"),
        ({k: v for k, v in shots.items() if not k.startswith("c1-1")}, "1 of 9"),
        (shots | {"other": shots[key]}, "another schedule"),
        (shots | {key: shots[key] + 16}, "4 bits"),
        (shots | {key: shots[key] / 2}, "whole numbers"),
        (shots | {key: np.vstack([shots[key]] * 2)}, "whole numbers"),
    ]:
        with pytest.raises(InputError, match=message):
            estimate(schedule, data)


def test_leaked_shots_are_counted(run):
    schedule, shots, _ = run
    leaky = {key: value.copy() for key, value in shots.items()}
    for value in leaky.values():
        value[:, 0] |= np.uint64(0b1100)
    found = estimate(schedule, leaky)
    assert found.diagnostics["leakage"] == pytest.approx(1 / 16)
    assert "unused levels" in found.warnings[0]


@pytest.mark.parametrize(
    ("realizations", "times", "settings"),
    [
        (1, 1, 150),
        pytest.param(4, 16, 48, marks=pytest.mark.slow),
        pytest.param(4, 16, 20, marks=pytest.mark.slow),
    ],
    ids=["many settings a cell", "one setting a cell", "empty cells"],
)
def test_the_errors_match_the_scatter_over_seeds(realizations, times, settings):
    # With 256 shots, errors that took the shot as their unit would be six times too small.
    options = {"realizations": realizations, "settings": settings, "allocation": "uniform"}
    scores = []
    for seed in range(60):
        protocol, symmetry = case(
            "xyz", times=range(30, 30 + times), seed=seed, shots=256, **options
        )
        schedule = draw_schedule(protocol, symmetry)
        found = estimate(schedule, sample_numpy(schedule, protocol, symmetry))
        plateau, error = plateau_and_error(found.correlators)
        scores.append((plateau - exact_plateau(protocol, symmetry)) / error)
    assert 0.75 < np.sqrt(np.mean(np.square(scores))) < 1.3
    assert np.abs(np.mean(scores)) < 0.4
