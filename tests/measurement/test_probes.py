"""Every estimator is exactly unbiased: the sum over all its settings is the exact value."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from qiskit_aer import AerSimulator

from tests.measurement.cases import case, exact_correlators
from xsff_qc._base._errors import InputError
from xsff_qc.analysis._correlators import to_sectors
from xsff_qc.measurement._estimate import _assemble
from xsff_qc.measurement._probes import has_parity, plan_probes
from xsff_qc.measurement._pubs import build_pubs
from xsff_qc.measurement._random_states import design_probabilities, design_states
from xsff_qc.measurement._schedule import draw_schedule
from xsff_qc.measurement._series import select
from xsff_qc.measurement._tally import Tally
from xsff_qc.simulators._numpy_sampler import Simulator


@pytest.mark.parametrize("dimension", [2, 3, 4, 5, 6, 10, 16])
def test_the_states_are_a_two_design(dimension):
    weights = design_probabilities(dimension)
    states = design_states(dimension, np.arange(len(weights)))
    pairs = np.einsum("si,sj->sij", states, states).reshape(len(states), -1)
    identity = np.eye(dimension**2)
    swap = identity.reshape(dimension, dimension, -1).swapaxes(0, 1).reshape(dimension**2, -1)
    moment = (pairs.T * weights) @ pairs.conj()
    assert np.allclose(moment, (identity + swap) / dimension / (dimension + 1), atol=1e-12)


def test_a_qutrit_gets_four_mutually_unbiased_bases():
    states = design_states(3, np.arange(12))
    overlaps = np.sort(np.abs(states @ states.conj().T) ** 2, axis=1)
    assert np.allclose(design_probabilities(3), 1 / 12)
    assert np.allclose(overlaps, [0, 0, *[1 / 3] * 9, 1])


def with_every_setting(schedule):
    """Return the experiment with each setting once, and the probability of each."""
    all_series, all_weights = [], []
    for series in schedule.series:
        chances = [
            np.ones(1) if patch.kind == "ancilla" else design_probabilities(patch.dimension)
            for patch in series.probe.patches
        ]
        choices = np.array(list(product(*(range(len(p)) for p in chances))))
        choices = choices[has_parity(series.probe, choices)]
        weights = np.prod([p[c] for p, c in zip(chances, choices.T, strict=True)], axis=0)
        all_series.append(replace(series, choices=choices, counts=np.array([[len(choices)]])))
        all_weights.append(weights / weights.sum())
    return replace(schedule, series=tuple(all_series)), all_weights


def from_circuits(schedule, protocol, symmetry):
    """Return the outcome probabilities of the very circuits that a device gets."""
    pubs = {pub.key: pub for pub in build_pubs(schedule, protocol, symmetry)}
    simulator = AerSimulator(max_parallel_threads=1, runtime_parameter_bind_enable=True)
    for series in schedule.series:
        pub = pubs[next(series.pubs())[0]]
        circuit = pub.circuit.remove_final_measurements(inplace=False)
        circuit.save_probabilities(range(series.probe.num_qubits))
        binds = [dict(zip(circuit.parameters, pub.values.T.tolist(), strict=True))]
        results = simulator.run([circuit], binds, shots=1).result().results
        yield np.array([result.data.probabilities for result in results])


def from_numpy(schedule, protocol, symmetry):
    simulator = Simulator(protocol, symmetry)
    for series in schedule.series:
        yield simulator.probabilities(select(series, np.arange(len(series.choices))))


def summed(protocol, symmetry, source, change=lambda series: series):
    """Return the mean of the estimated C_nm over every setting and outcome."""
    schedule, weights = with_every_setting(draw_schedule(protocol, symmetry))
    means = []
    for series, weight, probabilities in zip(
        schedule.series, weights, source(schedule, protocol, symmetry), strict=True
    ):
        owners, outcomes = np.indices(probabilities.shape).reshape(2, -1)
        rows = np.arange(len(weight))
        tally = Tally(change(series), rows, owners, outcomes, probabilities.ravel())
        assert tally.leaked.max() < 1e-12
        means.append(weight @ tally.values())
    return _assemble(schedule, np.array(means))


@pytest.mark.parametrize(
    ("name", "options", "source"),
    [
        pytest.param("z3", {}, from_circuits, marks=pytest.mark.slow),
        ("s3", {}, from_circuits),
        ("z4", {}, from_circuits),
        ("pauli", {"estimator": "ancilla-free"}, from_circuits),
        ("pauli", {"estimator": "ancilla", "twirl": 2}, from_circuits),
        ("five levels", {}, from_circuits),
        pytest.param("bosons", {}, from_circuits, marks=pytest.mark.slow),
        ("z3", {}, from_numpy),
        ("s3", {}, from_numpy),
        ("six levels", {}, from_numpy),
        ("pauli", {}, from_numpy),
        ("xyz", {}, from_numpy),
        ("xyz", {"twirl": 2}, from_numpy),
        ("ashkin-teller", {}, from_numpy),
        ("ashkin-teller", {"estimator": "ancilla", "twirl": 3}, from_numpy),
        ("hubbard", {"twirl": 4}, from_numpy),
        ("bosons", {}, from_numpy),
    ],
)
def test_the_sum_over_every_setting_is_exact(name, options, source):
    protocol, symmetry = case(name, times=(2,), settings=100, **options)
    exact = exact_correlators(protocol, symmetry)[0]
    measured = summed(protocol, symmetry, source)
    plateau = to_sectors(symmetry.subgroup, exact)
    assert np.abs(plateau - np.diag(np.diag(plateau))).max() > 0.01
    assert np.allclose(to_sectors(symmetry.subgroup, measured), plateau, atol=1e-8)
    if name == "z3":  # with complex characters, K needs the imaginary parts too
        assert np.abs(exact.imag).max() > 0.1
        assert np.allclose(measured, exact, atol=1e-8)


def test_the_qubit_weight_is_wrong_for_a_qutrit():
    def qubit_weights(series):
        weights = np.array([[1, -0.5, -0.5, 0]], dtype=complex)
        patches = [
            replace(b, weights=weights) if b.dimension == 3 else b for b in series.probe.patches
        ]
        return replace(series, probe=replace(series.probe, patches=tuple(patches)))

    protocol, symmetry = case("z3", settings=100)
    measured = summed(protocol, symmetry, from_numpy, qubit_weights)
    assert np.abs(measured - exact_correlators(protocol, symmetry)[0]).max() > 0.1


def probes(name, **options):
    protocol, symmetry = case(name, **options)
    return plan_probes(protocol.model, symmetry, protocol.measurement).probes


def test_only_what_k_needs_is_measured():
    assert len(probes("z3")) == 9
    assert len(probes("s3")) == 6  # three classes with real characters, not 36 pairs
    assert len(probes("ashkin-teller")) == 10
    protocol, symmetry = case("pauli")
    assert symmetry.subgroup.order == 8
    assert (
        len({p.entry for p in plan_probes(protocol.model, symmetry, protocol.measurement).probes})
        == 10
    )


def test_the_ancilla_is_used_only_where_it_is_needed():
    assert not any(probe.has_ancilla for probe in probes("ashkin-teller"))
    for probe in probes("z3") + probes("xyz", estimator="ancilla"):
        assert probe.has_ancilla == (probe.entry[0] != probe.entry[1])
    assert {probe.parity is None for probe in probes("z4") if len(set(probe.entry)) == 2} == {
        True,
        False,
    }


def test_impossible_options_are_refused():
    with pytest.raises(InputError, match="Pauli strings"):
        probes("z3", estimator="ancilla-free")
    for twirl in (1, 4):
        with pytest.raises(InputError, match="unused levels"):
            probes("z3", twirl=twirl)
