import numpy as np
import pytest

from tests.measurement.cases import case
from xsff_qc._base._errors import InputError
from xsff_qc._base._tasks import Execution
from xsff_qc.measurement._estimate import estimate
from xsff_qc.measurement._schedule import draw_schedule
from xsff_qc.measurement._series import select
from xsff_qc.measurement._tally import Tally, tally_shots
from xsff_qc.simulators._numpy_sampler import Simulator, sample_numpy
from xsff_qc.simulators._pieces import stored_aer_shots
from xsff_qc.simulators._sampling import sample_aer

SERIAL = Execution(workers=1)


def scores(schedule, protocol, symmetry, shots):
    """Return each setting's distance from its exact mean, in units of its shot noise."""
    simulator, found = Simulator(protocol, symmetry), []
    for tally in tally_shots(schedule, shots).values():
        series = tally.series
        exact = simulator.probabilities(select(series, tally.rows))
        owners, outcomes = np.indices(exact.shape).reshape(2, -1)
        each = np.arange(exact.size)
        weights = Tally(series, tally.rows[owners], each, outcomes, np.ones(exact.size)).values()
        mean, square = ((exact * weights.reshape(exact.shape) ** k).sum(axis=1) for k in (1, 2))
        noise = np.sqrt(np.abs(square - mean**2) / schedule.shots)
        assert np.allclose(tally.values()[noise < 1e-4], mean[noise < 1e-4], atol=1e-2)
        found.append(((tally.values() - mean) / np.maximum(noise, 1e-4))[noise >= 1e-4])
    return np.concatenate(found)


@pytest.mark.parametrize(
    "name",
    ["s3", "pauli", "five levels", "hubbard", "bosons", "ring", "fermion ring", "no symmetry"],
)
@pytest.mark.parametrize("sample", [sample_aer, sample_numpy])
def test_aer_and_numpy_draw_from_the_same_distribution(name, sample):
    times = {"times": (0, 3, 100_001), "window": (3, 100_001)}
    protocol, symmetry = case(name, **times, realizations=2, settings=90, shots=500)
    schedule = draw_schedule(protocol, symmetry, calibrate=name == "s3")
    found = scores(schedule, protocol, symmetry, sample(schedule, protocol, symmetry))
    assert len(found) > 100
    assert 0.75 < found.std() < 1.25
    assert abs(found.mean()) < 0.3


@pytest.mark.parametrize("name", ["s3", "five levels", "bosons", "no symmetry"])
def test_aer_draws_random_circuits_from_the_same_distribution(name):
    protocol, symmetry = case(name, kind="random", times=(0, 1, 3), settings=180, shots=500)
    schedule = draw_schedule(protocol, symmetry, calibrate=name == "s3")
    shots = sample_aer(schedule, protocol, symmetry, None, SERIAL)
    found = scores(schedule, protocol, symmetry, shots)
    assert len(found) > 100
    assert 0.75 < found.std() < 1.25
    assert abs(found.mean()) < 0.3


def test_equal_settings_get_independent_shots():
    protocol, symmetry = case("xyz", settings=12, shots=2500)
    schedule = draw_schedule(protocol, symmetry)
    for series in schedule.series:
        series.choices[:] = series.choices[0]
    for taken in sample_aer(schedule, protocol, symmetry).values():
        assert len(np.unique(taken, axis=0)) == len(taken)


def run(store=None, workers=1, **options):
    protocol, symmetry = case("xyz", times=(2, 3), shots=8, **{"settings": 30} | options)
    schedule = draw_schedule(protocol, symmetry)
    execution = Execution(store=store, workers=workers)
    return schedule, sample_aer(schedule, protocol, symmetry, None, execution)


def same(first, second):
    return first.keys() == second.keys() and all(np.array_equal(first[k], second[k]) for k in first)


def test_the_seed_alone_fixes_the_shots():
    shots = run(realizations=3)[1]
    assert same(shots, run(realizations=3, workers=2)[1])
    assert not same(shots, run(realizations=3, seed=1)[1])


def test_stored_pieces_are_extended_reread_and_never_mixed(tmp_path):
    short, shots = run(tmp_path, realizations=2)
    written = {path: path.stat().st_mtime_ns for path in tmp_path.iterdir()}
    long, extended = run(tmp_path, realizations=4)
    assert same(extended, run(realizations=4)[1])
    assert all(path.stat().st_mtime_ns == time for path, time in written.items())
    assert same(run(tmp_path, realizations=2, settings=20)[1], run(realizations=2, settings=20)[1])
    assert same(stored_aer_shots(short, tmp_path), shots)
    assert same(stored_aer_shots(long, tmp_path), extended)

    for path in tmp_path.glob("r3-*"):
        path.unlink()
    found = estimate(long, stored_aer_shots(long, tmp_path))
    assert len(found.correlators.realizations) == 3
    assert "partial" in found.warnings[0]


def test_too_many_qubits_are_refused(monkeypatch):
    monkeypatch.setattr("xsff_qc.simulators._sampling.MAX_QUBITS", 2)
    with pytest.raises(InputError, match="3 qubits"):
        run()
