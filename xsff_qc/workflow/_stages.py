"""Each stage of the pipeline on its own. ``run`` is these in a row."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from xsff_qc._base import Execution
from xsff_qc.analysis import Correlators, Plateaus, measure_plateaus, plateaus_from_scatter
from xsff_qc.protocol import Protocol, ProtocolSource, as_protocol
from xsff_qc.workflow._random_route import exact_random_correlators, random_estimate
from xsff_qc.workflow._routes import exact_data
from xsff_qc.workflow._setup import Setup, set_up

# Qiskit is slow to import, so the stages that need it import it themselves.
if TYPE_CHECKING:
    from qiskit import QuantumCircuit
    from qiskit.providers import BackendV2

    from xsff_qc.circuits import Pub, Shots
    from xsff_qc.measurement import Schedule


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """The random settings of a measurement, ready to be built, sampled and estimated."""

    _setup: Setup
    _schedule: Schedule
    _backend: BackendV2 | None

    @property
    def protocol(self) -> Protocol:
        """The protocol, with the times and the settings that were chosen for it."""
        return self._setup.stored

    def __repr__(self) -> str:
        schedule = self._schedule
        return (
            f"<Design: {schedule.settings:,} settings of {schedule.shots} shots "
            f"on up to {schedule.num_qubits} qubits>"
        )


def exact_correlators(protocol: ProtocolSource) -> Correlators:
    """Return C_nm(t) by exact diagonalisation. For a measurement's, pass ``design.protocol``."""
    setup = set_up(as_protocol(protocol))
    if setup.is_random:
        return exact_random_correlators(setup)
    return exact_data(setup, Execution()).correlators


def evolution_circuit(
    protocol: ProtocolSource, steps: int, *, realization: int = 0
) -> QuantumCircuit:
    """Return U(t) of one realisation, for t = ``steps`` Trotter steps or Floquet periods.

    A Hamiltonian gives second-order Trotter steps. Site 0 is on the lowest qubits, and level k of
    a site is the binary number k.
    """
    from xsff_qc.circuits import bound_circuit, random_circuit

    compiled = set_up(measured_on(as_protocol(protocol), None)).protocol
    seed = compiled.ensemble.seed
    build = random_circuit if compiled.evolution.kind == "random" else bound_circuit
    return build(compiled.model, compiled.evolution, steps, seed=seed, realization=realization)


def design_measurement(protocol: ProtocolSource, *, backend: BackendV2 | None = None) -> Design:
    """Draw the random settings, with echoes and a readout calibration if there is a backend.

    Args:
        backend: In place of the one that the protocol names.
    """
    protocol = measured_on(as_protocol(protocol), backend)
    return design_for(set_up(protocol), backend or named_backend(protocol))


def build_circuits(design: Design) -> list[Pub]:
    """Return the parameterised circuits, each with its ``key``, ``values`` and ``shots``."""
    from xsff_qc.measurement import build_pubs

    setup = design._setup
    return build_pubs(design._schedule, setup.protocol, setup.symmetry, design._backend)


def sample(design: Design, *, workers: int | None = None) -> dict[str, Shots]:
    """Run the circuits on Aer. Return, for each key, integer outcomes by (setting, shot)."""
    return sample_with(design, Execution(workers=workers))


def estimate_correlators(design: Design, shots: Mapping[str, Shots]) -> Correlators:
    """Return C_nm(t) with its errors, corrected for noise if the design has calibrations."""
    from xsff_qc.measurement import estimate

    if design._setup.is_random:
        return random_estimate(design._setup, design._schedule, shots).correlators
    return estimate(design._schedule, shots).correlators


def find_plateaus(correlators: Correlators) -> Plateaus:
    """Return the mean of K_ab(t) over the window.

    A window's mean is not the infinite-time plateau, so exact correlators get error bars too:
    ``solve`` takes them for sampled data.
    """
    curves, plateaus = measure_plateaus(correlators)
    if plateaus.stderr is not None or correlators.random:
        return plateaus
    return plateaus_from_scatter(correlators.subgroup, correlators.benchmark, curves)


def measured_on(protocol: Protocol, backend: BackendV2 | None) -> Protocol:
    """Return the protocol for a measurement, naming the backend if one is given."""
    return replace(protocol, method="aer", backend=backend.name if backend else protocol.backend)


def named_backend(protocol: Protocol) -> BackendV2 | None:
    """Return the backend that the protocol names."""
    if protocol.backend is None:
        return None
    from xsff_qc.devices import get_backend

    return get_backend(protocol.backend)


def design_for(setup: Setup, backend: BackendV2 | None, *, calibrate: bool = False) -> Design:
    """Make the open choices and draw the settings."""
    from xsff_qc.measurement import draw_schedule
    from xsff_qc.planning import choose_sampling

    setup = replace(setup, protocol=choose_sampling(setup.protocol, setup.symmetry, backend))
    schedule = draw_schedule(
        setup.protocol, setup.symmetry, calibrate=calibrate or backend is not None
    )
    return Design(setup, schedule, backend)


def sample_with(design: Design, execution: Execution) -> dict[str, Shots]:
    """Run the circuits on Aer, where ``execution`` says."""
    from xsff_qc.simulators import sample_aer

    setup = design._setup
    return sample_aer(design._schedule, setup.protocol, setup.symmetry, design._backend, execution)
