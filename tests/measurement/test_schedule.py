import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from tests.measurement.cases import case
from xsff_qc._base._errors import InputError
from xsff_qc._base._files import load_arrays, save_arrays
from xsff_qc.analysis._correlators import to_sectors
from xsff_qc.analysis._derive import distances
from xsff_qc.measurement._allocation import _loads, probe_shares
from xsff_qc.measurement._estimate import estimate
from xsff_qc.measurement._probes import gradient, plan_probes
from xsff_qc.measurement._schedule import draw_schedule
from xsff_qc.planning._choices import choose_sampling, choose_settings
from xsff_qc.simulators._numpy_sampler import Noise, sample_numpy
from xsff_qc.storage._schedule_file import schedule_from_arrays, schedule_to_arrays

TIMES = {"times": (0, 1, 2, 10, 11, 12, 13), "window": (10, 13)}


@pytest.mark.parametrize("settings", [9, 10, 13, 37, 500])
def test_each_realization_has_the_settings_asked_for_and_meets_every_probe(settings):
    schedule = draw_schedule(*case("z3", **TIMES, realizations=7, settings=settings))
    counts = np.array([series.counts for series in schedule.series])
    assert (counts.sum(axis=(0, 2)) == settings).all()
    assert counts[:, :, 3:].sum(axis=2).min() >= 1
    assert counts[:, :, :3].sum() <= 0.1 * counts.sum()
    assert not schedule.notes


def test_too_few_settings_are_raised_with_a_note():
    schedule = draw_schedule(*case("z3", settings=2))
    assert schedule.settings == 9
    assert "raised from 2 to 9" in schedule.notes[0]


def test_a_longer_ensemble_extends_a_shorter_one():
    short, long, other = (
        draw_schedule(*case("xyz", **TIMES, settings=50, **options), calibrate=True)
        for options in ({"realizations": 3}, {"realizations": 5}, {"realizations": 3, "seed": 1})
    )
    for one, two in zip(short.series, long.series, strict=True):
        assert np.array_equal(one.counts, two.counts[:3])
        assert np.array_equal(one.choices, two.choices[: len(one.choices)])
    assert not np.array_equal(short.series[-1].choices, other.series[-1].choices)


@pytest.mark.parametrize("name", ["pauli", "hubbard", "s3"])
def test_a_stored_experiment_gives_the_same_estimate(name, tmp_path):
    protocol, symmetry = case(name, times=(1, 2), realizations=2, settings=170, shots=8)
    schedule = draw_schedule(protocol, symmetry, calibrate=True)
    shots = sample_numpy(schedule, protocol, symmetry, noise=Noise(readout=0.01))
    save_arrays(tmp_path / "experiment.npz", schedule_to_arrays(schedule))
    stored = schedule_from_arrays(load_arrays(tmp_path / "experiment.npz"))
    before, after = (estimate(e, shots).correlators for e in (schedule, stored))
    for field in ("values", "realizations", "noise", "shifts", "times"):
        assert np.array_equal(getattr(before, field), getattr(after, field))
    for field in ("sectors", "weights", "charge_names", "generators", "class_representatives"):
        assert getattr(stored.subgroup, field) == getattr(symmetry.subgroup, field)


def test_analysis_needs_no_qiskit():
    code = (
        "import sys, xsff_qc.measurement._estimate, xsff_qc.simulators._pieces;"
        "sys.exit('qiskit' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_a_newer_or_damaged_experiment_is_refused():
    arrays = schedule_to_arrays(draw_schedule(*case("xyz", settings=10)))
    description = json.loads(arrays["description"].tobytes()) | {"format": "xsff-experiment/3"}
    newer = np.frombuffer(json.dumps(description).encode(), dtype=np.uint8)
    with pytest.raises(InputError, match="newer"):
        schedule_from_arrays(arrays | {"description": newer})
    for name in arrays:
        with pytest.raises(InputError, match="damaged"):
            schedule_from_arrays(arrays | {name: arrays[name][..., :-1]})


def test_impossible_designs_are_refused():
    protocol, symmetry = case("xyz", settings=10**9)
    with pytest.raises(InputError, match=r"1e\+09 settings"):
        draw_schedule(protocol, symmetry)
    for change, message in ({"kind": "hamiltonian"}, "circuits"), ({"times": (0.5,)}, "whole"):
        evolution = replace(protocol.evolution, **change)
        with pytest.raises(InputError, match=message):
            draw_schedule(replace(protocol, evolution=evolution), symmetry)


@pytest.mark.parametrize("name", ["potts", "xyz", "s3"])
def test_the_predicted_error_is_within_a_factor_of_one_and_a_half(name):
    protocol, symmetry = case(name, times=(40, 47), realizations=30, layers=3, settings=300)
    schedule = draw_schedule(protocol, symmetry)
    noise = estimate(schedule, sample_numpy(schedule, protocol, symmetry)).correlators.noise
    noise = to_sectors(symmetry.subgroup, noise).mean(axis=1)
    predicted = np.array(
        [
            gradient(s.probe, schedule.projection) * np.sqrt(s.variance / len(s.choices))
            for s in schedule.series
        ]
    )
    for found, expected in (noise, predicted), (distances(noise), distances(predicted)):
        assert 1 / 1.5 < np.sqrt((found**2).mean(axis=0).sum() / (expected**2).sum()) < 1.5


def test_allocation_by_variance_needs_fewer_settings():
    needs = []
    for allocation in ("variance", "uniform"):
        protocol, symmetry = case("s3", allocation=allocation)
        estimator = plan_probes(protocol.model, symmetry, protocol.measurement)
        loads = _loads(estimator, symmetry, protocol.measurement.shots)
        needs.append((loads @ (1 / probe_shares(estimator, symmetry, protocol.measurement))).max())
    assert needs[0] < 0.9 * needs[1]


def test_the_chosen_settings_are_shared_among_the_realizations():
    few, many = (choose_settings(*case("xyz", realizations=count)) for count in (2, 20))
    assert few == pytest.approx(10 * many, rel=0.02)
    protocol, symmetry = case("xyz", realizations=20)
    assert draw_schedule(choose_sampling(protocol, symmetry, None), symmetry).settings == 20 * many
