"""Random layers as circuits, and the errors of what they measure."""

from dataclasses import replace

import numpy as np
import pytest
from qiskit.quantum_info import Operator, Statevector
from scipy.linalg import expm

import xsff_qc as xq
from tests.measurement.cases import case
from xsff_qc.analysis import measure_plateaus
from xsff_qc.circuits import encode
from xsff_qc.measurement import build_pubs, draw_schedule, few_site_shifts, select
from xsff_qc.models import step_gates, term_matrix
from xsff_qc.simulators._numpy_sampler import Noise, Simulator, sample_numpy
from xsff_qc.workflow._random_route import random_estimate, sampled_random_observations
from xsff_qc.workflow._routes import result_of
from xsff_qc.workflow._setup import set_up

DISORDER = {"normal": [1, 0.3]}


@pytest.mark.parametrize("name", ["potts", "xyz"])
def test_the_circuits_that_are_sent_have_the_samplers_probabilities(name):
    protocol, symmetry = case(name, kind="random", times=(3,), settings=24)
    schedule = draw_schedule(protocol, symmetry, calibrate=True)
    pubs = {pub.key: pub for pub in build_pubs(schedule, protocol, symmetry)}
    for series in (*schedule.series[1:2], *schedule.signals[:2]):
        key, _, rows = list(series.pubs())[-1]
        bare = pubs[key].circuit.remove_final_measurements(inplace=False)
        expected = Simulator(protocol, symmetry).probabilities(select(series, rows))
        # V† is fixed only on the state that it takes to outcome 0.
        outcomes, patches = np.arange(expected.shape[1]), series.probe.patches
        kinds = sum((patch.outcomes(outcomes) > 0) << k for k, patch in enumerate(patches))
        for values, wanted in zip(pubs[key].values[:2], expected, strict=False):
            state = Statevector(bare.assign_parameters(values))
            found = state.probabilities(range(series.probe.num_qubits))
            np.testing.assert_allclose(*(np.bincount(kinds, p) for p in (found, wanted)), atol=1e-8)


def test_every_layer_of_every_setting_has_fresh_angles():
    protocol = xq.make_protocol("ising-chain", {"evolution.times": [3], "measurement.settings": 4})
    (pub,) = xq.build_circuits(xq.design_measurement(protocol))
    names = np.array([parameter.vector.name for parameter in pub.circuit.parameters])
    layers = np.concatenate([pub.values[:, names == f"layer{k}"] for k in range(3)])
    assert len(np.unique(layers, axis=0)) == 3 * 12


def test_the_evolution_circuit_is_a_product_of_distinct_layers():
    setup = set_up(xq.make_protocol("s3-chain", {"evolution.kind": "random"}))
    model, expected = setup.protocol.model, np.eye(9)
    for layer in range(2):
        for term, angle in step_gates(model, setup.protocol.evolution, 1, layer):
            matrix = term_matrix(model.space, model.terms[term]).toarray()
            expected = expm(-1j * angle * matrix) @ expected
    used = np.ix_(*[encode(model.space).indices] * 2)
    first, other = (
        Operator(xq.evolution_circuit(setup.request, 2, realization=k)).data[used] for k in (0, 1)
    )
    np.testing.assert_allclose(first, expected, atol=1e-8)
    assert not np.allclose(other, expected)
    with pytest.raises(xq.InputError, match="whole number"):
        xq.evolution_circuit(setup.request, 1.5)


def one_conserved_spin():
    """Return three qubits on which Z of the first is all that is conserved."""
    terms = [xq.term("Z Z", coupling=DISORDER)]
    terms += [xq.term(name, on=[[1], [2]], coupling=DISORDER) for name in "XZ"]
    return xq.define_model(sites=3, dimension=2, terms=terms)


def test_the_correction_error_has_the_sign_and_size_of_each_operators_own_decay():
    # Depolarising noise shrinks a Pauli string on w of n qubits by F^(4w/3n), to first order.
    for source, weight in ((one_conserved_spin(), 1), ("ising-chain", 3)):
        setup = set_up(xq.make_protocol(source, {"evolution.kind": "random"}))
        shifts = few_site_shifts(setup.protocol.model, setup.symmetry, np.array([[2.0]]), 0.5)
        assert 2 * shifts[0, 0, 0] == pytest.approx(0.5 ** (4 * weight / 9) / 0.5 - 1)


def test_an_over_corrected_operator_stays_within_the_errors():
    settings = {"evolution.kind": "random", "evolution.times": [2], "measurement.settings": 9000}
    setup = set_up(xq.make_protocol(one_conserved_spin(), settings | {"measurement.shots": 256}))
    protocol = replace(setup.protocol, evolution=replace(setup.protocol.evolution, window=(2, 2)))
    schedule = draw_schedule(protocol, setup.symmetry, calibrate=True)
    shots = sample_numpy(schedule, protocol, setup.symmetry, noise=Noise(0.3))
    estimated = random_estimate(setup, schedule, shots)
    found = measure_plateaus(estimated.correlators)[1]
    assert estimated.fidelity[0] == pytest.approx(0.2, abs=0.04)
    assert found.gram[0, 0] > 2.7  # which would read as 3
    assert found.gram[0, 0] - 2 < 2 * found.gram_stderr[0, 0]
    result = result_of(setup, sampled_random_observations(setup, schedule, shots))
    assert result.verdict == "inconclusive"
    assert "noise correction alone" in result.advice[-1]
    assert not any("times as many" in line for line in result.advice)


def test_heavy_tails_leave_few_degrees_of_freedom():
    settings = {"model.sites": 5, "evolution.times": [1], "measurement.settings": 100}
    design = xq.design_measurement(xq.make_protocol("ising-chain", settings))
    correlators = xq.estimate_correlators(design, xq.sample(design, workers=1))
    # These 300 settings would leave 200 if their values were Gaussian.
    assert 1 < xq.find_plateaus(correlators).gram_degrees_of_freedom < 150
