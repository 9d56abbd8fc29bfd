from dataclasses import replace

import numpy as np
import pytest

from tests.measurement.cases import case, exact_plateau, plateau_and_error
from xsff_qc._base._errors import InputError
from xsff_qc.analysis._average import measure_plateaus
from xsff_qc.analysis._constraints import Reply
from xsff_qc.analysis._derive import derive_constraints
from xsff_qc.measurement._estimate import estimate
from xsff_qc.measurement._schedule import draw_schedule
from xsff_qc.measurement._series import select
from xsff_qc.measurement._tally import Tally
from xsff_qc.protocol._load import load_protocol
from xsff_qc.simulators._numpy_sampler import Noise, Simulator, sample_numpy
from xsff_qc.workflow._setup import set_up


def noisy_run(name, noise, *, settings=600, shots=256, **options):
    protocol, symmetry = case(
        name, times=(4, 5), realizations=20, layers=3, settings=settings, shots=shots, **options
    )
    schedule = draw_schedule(protocol, symmetry, calibrate=True)
    taken = sample_numpy(schedule, protocol, symmetry, noise=noise)
    return schedule, taken, exact_plateau(protocol, symmetry)


@pytest.fixture(scope="module")
def potts():
    return noisy_run("potts", Noise(depolarizing=0.05, readout=0.02))


def test_the_correction_restores_the_plateaus(potts):
    schedule, shots, exact = potts
    found = estimate(schedule, shots)
    plateau, error = plateau_and_error(found.correlators)
    raw, raw_error = plateau_and_error(found.uncorrected)
    assert (np.abs(plateau - exact) < 3.5 * error).all()
    assert np.abs((raw - exact) / raw_error).max() > 6
    assert found.diagnostics["mean_readout_error"] == pytest.approx(0.02, abs=0.003)
    expected = np.mean((1 - 0.05 * 8 / 9) ** (2 * np.array([4, 5])))
    assert found.diagnostics["mean_fidelity_in_window"] == pytest.approx(expected, abs=0.04)
    assert found.warnings == ()


def test_global_depolarizing_noise_is_undone_floor_and_all():
    # One site makes local noise global. At this fidelity the floor is as high as the signal.
    noise = Noise(depolarizing=0.25)
    schedule, shots, exact = noisy_run("six levels", noise, settings=1500, shots=512)
    correlators = estimate(schedule, shots).correlators
    plateau, error = plateau_and_error(replace(correlators, shifts=None))
    occupied = np.flatnonzero(schedule.benchmark)
    assert error[occupied, occupied].max() < 0.15
    assert np.abs(plateau - exact).max() < 0.3


def test_readout_errors_are_undone_exactly_bit_by_bit():
    protocol, symmetry = case("z3", settings=40)
    series = draw_schedule(protocol, symmetry).series[1]
    assert series.probe.has_ancilla
    ideal = Simulator(protocol, symmetry).probabilities(
        select(series, np.arange(len(series.choices)))
    )
    flips, misread, outcomes = np.arange(1, 11).reshape(5, 2) / 100, ideal, np.arange(32)
    for bit, rates in enumerate(flips):
        moved = misread * rates[outcomes >> bit & 1]
        misread = misread - moved + moved[:, outcomes ^ 1 << bit]

    def values(probabilities, *undo):
        where = np.indices(ideal.shape).reshape(2, -1)
        return Tally(series, np.arange(len(ideal)), *where, probabilities.ravel()).values(*undo)

    assert np.allclose(values(misread, flips), values(ideal))
    assert not np.allclose(values(misread, flips[::-1]), values(ideal), atol=0.01)


@pytest.mark.parametrize("depolarizing", [0.25, 0.9])
def test_a_hopeless_fidelity_settles_nothing(depolarizing):
    schedule, shots, _ = noisy_run("xyz", Noise(depolarizing), settings=200)
    found = estimate(schedule, shots)
    assert "too low to correct" in found.warnings[0]
    evidence = derive_constraints(measure_plateaus(found.correlators)[1]).evidence
    assert {item.answer for item in evidence} == {Reply.UNDETERMINED}


def test_without_the_decay_correction_its_size_is_an_error(potts):
    schedule, shots, exact = potts
    found = estimate(replace(schedule, decay_correction=False), shots)
    plateau, error = plateau_and_error(found.correlators)
    assert plateau[1, 2] < 0.8 * exact[1, 2]
    assert (np.abs(plateau - exact) < 3 * error).all()
    assert "decay correction is off" in found.warnings[0]


def test_the_readout_calibration_is_optional_but_the_echoes_are_not(potts):
    schedule, shots, exact = potts
    found = estimate(schedule, {k: v for k, v in shots.items() if k != "readout-t0"})
    plateau, error = plateau_and_error(found.correlators)
    assert any("readout calibration" in warning for warning in found.warnings)
    assert (np.abs(plateau - exact) < 3.5 * error).all()
    with pytest.raises(InputError, match="echo"):
        estimate(schedule, {k: v for k, v in shots.items() if not k.startswith("echo")})
    without = draw_schedule(*case("xyz", settings=9, readout_correction=False), calibrate=True)
    assert {series.probe.role for series in without.series} == {"echo", "signal"}


def test_a_localised_model_gets_errors_that_cover_its_higher_floor():
    # Strong fields make Z nearly conserved, so a Z error leaves the plateaus almost intact.
    fields = {"products": [[1, "Z"]], "coupling": {"uniform": [-12, 12]}}
    changes = {"model.sites": 3, "model.terms": [fields], "evolution.kind": "trotter"}
    changes |= {"evolution.times": [20, 25], "evolution.window": [20, 25]}
    changes |= {"ensemble.realizations": 50, "measurement.settings": 60, "measurement.shots": 2048}
    setup = set_up(load_protocol("xyz-chain", changes, method="aer"))
    protocol, symmetry = setup.protocol, setup.symmetry
    schedule = draw_schedule(protocol, symmetry, calibrate=True)
    shots = sample_numpy(schedule, protocol, symmetry, noise=Noise(depolarizing=0.015))

    # The same settings without noise cancel most of the scatter.
    plain = replace(schedule, series=tuple(schedule.signals))
    ideal = plateau_and_error(estimate(plain, sample_numpy(plain, protocol, symmetry)).correlators)[
        0
    ]

    def worst(schedule):
        found = estimate(schedule, shots).correlators
        plateau, systematic = plateau_and_error(replace(found, noise=0 * found.noise))
        return np.abs((plateau - ideal) / systematic).max()

    assert worst(schedule) < 1.5
    assert worst(replace(schedule, memory=0.0)) > 2
    assert draw_schedule(*case("xyz", times=(20,), layers=3), calibrate=True).memory < 0.02
