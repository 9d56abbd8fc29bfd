"""Copies, drift and coherent errors, on a device that shares no code with the package."""

from functools import cache
from itertools import combinations
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure
from qiskit.quantum_info import Statevector

import xsff_qc as xq
from tests.hardware import Faults, Hardware, _programs, measure
from tests.planning.cases import line
from xsff_qc.analysis import measure_plateaus
from xsff_qc.circuits import choose_places
from xsff_qc.devices import get_backend
from xsff_qc.measurement import draw_schedule, estimate, tally_shots
from xsff_qc.measurement._calibration import Calibration
from xsff_qc.measurement._drift import measure_drift
from xsff_qc.report.plots._plot_chip import plot_chip
from xsff_qc.simulators import simulate_pub
from xsff_qc.storage import schedule_from_arrays, schedule_to_arrays

PERFECT = Faults(cz_error=(0, 0))


def protocol(copies, **changes):
    settings = {
        "evolution.times": [4],
        "evolution.window": [4, 4],
        "ensemble.realizations": 100,
        "measurement.settings": 24,
        "measurement.copies": copies,
        "search.certify": False,
    }
    return xq.make_protocol(
        "first-device", settings | {k.replace("_", ".", 1): v for k, v in changes.items()}
    )


@cache
def designed(copies):
    """Return a design on a line with just enough room, its backend and its Pubs."""
    backend = line(0.003, 4 * copies + 3)
    design = xq.design_measurement(protocol(copies), backend=backend)
    return design._schedule, backend, xq.build_circuits(design)


def shots_of(copies, faults, pubs=None):
    _, backend, own = designed(copies)
    pubs = pubs or own
    executions = sum(len(pub.values) * pub.shots for pub in pubs)
    return Hardware(backend, faults, executions, twirled=False, seed=1).shots(pubs)


def plateaus(schedule, shots):
    return measure_plateaus(estimate(schedule, shots).correlators)[1]


def with_signals(schedule, shots, copies, change):
    """Return the shots with the signals of some copies changed, which no calibration can see."""
    shots = dict(shots)
    for key, series, _, rows in schedule.pubs:
        if series.probe.role == "signal":
            each = series.split(rows, shots[key])
            own = np.isin(series.turns[0][rows], copies)
            each[own] = change(each[own])
            shots[key] = series.joined(rows, each)
    return shots


@pytest.mark.parametrize("twirled", [False, True])
def test_the_device_without_faults_is_qiskits_statevector(twirled):
    _, backend, pubs = designed(1)
    pub = next(pub for pub in pubs if pub.key.startswith("c1-0"))
    device = Hardware(backend, PERFECT, 1, twirled=twirled)
    ((program, qubits, _, columns),) = _programs(pub.circuit, device.graph)
    found = device.chances(program, np.tile(qubits, (3, 1)), pub.values[:3, columns], np.zeros(3))
    bare = pub.circuit.remove_final_measurements(inplace=False)
    expected = [
        Statevector(bare.assign_parameters(v)).probabilities(qubits) for v in pub.values[:3]
    ]
    np.testing.assert_allclose(found, expected, atol=1e-9)


@pytest.mark.parametrize(("sites", "ancilla", "least"), [(3, False, 25), (4, True, 15)])
def test_places_fill_a_heron_chip_with_an_idle_qubit_between(sites, ancilla, least):
    pytest.importorskip("qiskit_ibm_runtime")
    backend = get_backend("fake_fez")
    graph = nx.Graph(list(backend.coupling_map))
    places = list(choose_places(backend.target, sites, ancilla=ancilla))
    assert len(places) >= least
    assert all(nx.is_connected(graph.subgraph(place)) for place in places)
    for one, other in combinations(places, 2):
        assert not ({*one} | nx.node_boundary(graph, one)) & {*other}


def test_copies_past_64_bits_measure_what_one_copy_does():
    (one, *_), (many, _, pubs) = designed(1), designed(22)
    shots = shots_of(22, PERFECT)
    assert pubs[0].circuit.num_clbits == 66
    assert all(taken.shape[2:] == (2,) for taken in shots.values())
    assert not any(taken.any() for key, taken in shots.items() if key.startswith("echo"))
    assert sum(len(pub.values) for pub in pubs) < one.settings / 18
    alone, together = plateaus(one, shots_of(1, PERFECT)), plateaus(many, shots)
    # The settings are the same, so only the shots differ, which is half of the error or less.
    assert (np.abs(together.plateau - alone.plateau) < 2 * alone.stderr).all()
    np.testing.assert_allclose(together.stderr, alone.stderr, rtol=0.25)
    assert not any(copy.left_out for copy in together.device.copies)
    assert not together.device.scattered

    stored = schedule_from_arrays(schedule_to_arrays(many))
    assert (stored.places, stored.bonds) == (many.places, many.bonds)
    np.testing.assert_allclose(plateaus(stored, shots).plateau, together.plateau)
    with pytest.raises(xq.InputError, match="2 words of 64 bits"):
        estimate(many, {key: taken[..., 0] for key, taken in shots.items()})


@pytest.mark.parametrize(
    "changes",
    [
        {"evolution_kind": "random", "evolution_times": [1, 2], "evolution_window": [2, 2]},
        {"measurement_estimator": "ancilla", "evolution_times": [1, 2], "evolution_window": [1, 2]},
        {"measurement_decay_correction": False, "measurement_readout_correction": False},
    ],
)
def test_copies_serve_every_kind_of_measurement(changes):
    backend, found = line(0.003, 16), []
    for copies in (1, 3):
        small = protocol(copies, ensemble_realizations=20, measurement_shots=512, **changes)
        design = xq.design_measurement(small, backend=backend)
        shots = Hardware(backend, PERFECT, 1, twirled=False).shots(xq.build_circuits(design))
        found.append(measure_plateaus(xq.estimate_correlators(design, shots))[0])
    # With the same settings and so many shots, the two agree far better than their errors.
    assert (np.abs(found[1].values - found[0].values) < found[0].stderr / 2).all()


def test_the_package_simulates_each_copy_on_its_own_bits():
    schedule, backend, pubs = designed(8)
    key, series, _, rows = next(pub for pub in schedule.pubs if pub[1].probe.role == "readout")
    taken = simulate_pub(next(p for p in pubs if p.key == key), backend, np.random.default_rng(0))
    np.testing.assert_array_equal(series.split(rows, taken)[:, 0], series.choices[rows] @ [1, 2, 4])
    np.testing.assert_array_equal(taken, shots_of(8, PERFECT)[key])


def test_each_copy_is_corrected_by_its_own_echoes_and_a_noisy_one_is_left_out():
    schedule = designed(8)[0]
    steady = plateaus(schedule, shots_of(8, PERFECT))
    for error, fate in ((0.0012, None), (0.008, "noisy")):
        faults = Faults(cz_error=(error, error), bad_qubits=schedule.places[2])
        found = plateaus(schedule, shots_of(8, faults))
        bad, *good = sorted(found.device.copies, key=lambda copy: copy.fidelity)
        assert (bad.qubits, bad.left_out) == (schedule.places[2], fate)
        assert bad.weight < min(copy.weight for copy in good)
        assert not any(copy.left_out for copy in good)
        assert (np.abs(found.plateau - steady.plateau) < 2 * found.stderr).all()


def test_a_copy_that_disagrees_is_left_out_and_many_widen_the_error():
    schedule, shots = designed(8)[0], shots_of(8, Faults())
    sound = plateaus(schedule, shots)
    one = plateaus(schedule, with_signals(schedule, shots, [5], np.zeros_like))
    assert [copy.left_out for copy in one.device.copies] == [None] * 5 + ["disagrees", None, None]
    assert (np.abs(one.plateau - sound.plateau) < 2 * sound.stderr).all()
    drawn = plot_chip(SimpleNamespace(plateaus=one), ax=Figure().add_subplot())
    assert drawn.get_title() == "7 of 8 copies kept"
    assert drawn.get_legend().get_texts()[-1].get_text() == "left out: disagrees"

    def quarter_stuck(taken):
        return np.where(np.arange(taken.shape[1]) % 4, taken, 0)

    half = plateaus(schedule, with_signals(schedule, shots, [0, 2, 4, 6], quarter_stuck))
    assert (half.device.scattered, sound.device.scattered) == (True, False)
    assert half.correction_stderr.max() > 2 * sound.stderr.max()


@pytest.mark.parametrize("cz_error", [(0.025, 0.001), (0.001, 0.025)])
def test_drift_is_measured_and_moves_no_plateau(cz_error):
    schedule, backend, pubs = designed(1)
    steady = plateaus(schedule, shots_of(1, Faults(cz_error=(0.013, 0.013))))
    shots = shots_of(1, Faults(cz_error=cz_error))
    found = plateaus(schedule, shots)
    assert (found.device.drifted, steady.device.drifted) == (True, False)
    assert (np.sign(np.diff(found.device.round_fidelities)) == -np.sign(np.diff(cz_error))).all()
    assert (np.abs(found.plateau - steady.plateau) < found.stderr).all()

    # The control: the same settings, with all calibrations first.
    setup = xq.design_measurement(protocol(1), backend=backend)._setup
    once = draw_schedule(setup.protocol, setup.symmetry, calibrate=True)
    in_order = xq.build_circuits(xq.Design(setup, once, backend))
    missed = plateaus(once, shots_of(1, Faults(cz_error=cz_error), in_order))
    # All three runs share their settings, whose scatter is most of the error.
    gaps = [abs(run.plateau[0, 1] - steady.plateau[0, 1]) for run in (found, missed)]
    assert 2 * gaps[0] < gaps[1] > missed.stderr[0, 1]

    for part in (pubs[: len(pubs) // 4], pubs[len(pubs) // 2 :]):
        partial = plateaus(schedule, {pub.key: shots[pub.key] for pub in part})
        assert (np.abs(partial.plateau - steady.plateau) < 3 * partial.stderr).all()


def test_a_jump_between_two_rounds_of_echoes_enters_the_error():
    schedule, errors = designed(1)[0], []
    for cz_error in ((0.01, 0.01), (0, 0.03)):
        tallies = tally_shots(schedule, shots_of(1, Faults(cz_error=cz_error, jump=0.3)))
        errors.append(measure_drift(schedule, tallies, Calibration(schedule, tallies)).errors.max())
    assert 2 * errors[0] < errors[1] > 0.03


def test_the_advice_names_a_detuning_and_twirling_cures_it():
    pytest.importorskip("qiskit_ibm_runtime")
    backend, detuned = get_backend("fake_fez"), Faults(detuning=50e3)
    times = {"evolution_times": [4, 6, 8], "evolution_window": [4, 8]}
    run = protocol(
        1, ensemble_realizations=200, measurement_settings=30, measurement_shots=64, **times
    )
    bare = measure(run, backend, detuned, twirled=False)
    advice = " ".join(bare.advice)
    assert bare.verdict == "inconclusive"
    assert "The likely cause is coherent errors" in advice
    assert "gate_twirling = true" in advice
    assert "times as many samples" not in advice
    twirled = measure(run, backend, detuned, twirled=True)
    assert not twirled.plateaus.device.off_exact
    assert "coherent" not in " ".join(twirled.advice)
