"""Each stage of the pipeline on its own. ``run`` is these in a row."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Integral
from typing import TYPE_CHECKING

from xsff_qc._base import Execution, InputError, load_arrays
from xsff_qc.analysis import Correlators, Plateaus, measure_plateaus, plateaus_from_scatter
from xsff_qc.protocol import Protocol, ProtocolSource, as_protocol, with_copies
from xsff_qc.workflow._random_route import exact_random_correlators, random_estimate
from xsff_qc.workflow._routes import exact_data
from xsff_qc.workflow._setup import Setup, set_up

# Qiskit is slow to import, so the stages that need it import it themselves.
if TYPE_CHECKING:
    from qiskit import QuantumCircuit
    from qiskit.primitives import BaseSamplerV2
    from qiskit.providers import BackendV2

    from xsff_qc.circuits import Pub, Shots
    from xsff_qc.measurement import Schedule
    from xsff_qc.storage import RunDirectory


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
    """Find C_nm(t) by exact diagonalisation. For a measurement's, pass ``design.protocol``.

    Returns:
        The ensemble mean. For random circuits it is the mean over all of them, at each depth.

    Examples:
        >>> import xsff_qc as xq
        >>> xq.exact_correlators("ising-chain").values[0].real.round(6)
        array([[2.]])
    """
    setup = set_up(as_protocol(protocol))
    if setup.is_random:
        return exact_random_correlators(setup)
    return exact_data(setup, Execution()).correlators


def evolution_circuit(
    protocol: ProtocolSource, steps: int, *, realization: int = 0
) -> QuantumCircuit:
    """Build U(t) of one realisation, for t = ``steps`` Trotter steps, periods or random layers.

    A Hamiltonian gives second-order Trotter steps. For random layers, ``realization`` numbers one
    circuit of the distribution from which a measurement draws a new one for each setting.

    Returns:
        The circuit. Site 0 is on the lowest qubits, and level k of a site is the binary number k.

    Examples:
        >>> import xsff_qc as xq
        >>> xq.evolution_circuit("ising-chain", 2).count_ops()["cz"]
        8
    """
    from xsff_qc.circuits import bound_circuit, random_circuit

    compiled = set_up(measured_on(as_protocol(protocol), None)).protocol
    seed = compiled.ensemble.seed
    build = random_circuit if compiled.evolution.kind == "random" else bound_circuit
    return build(compiled.model, compiled.evolution, steps, seed=seed, realization=realization)


def design_measurement(protocol: ProtocolSource, *, backend: BackendV2 | None = None) -> Design:
    """Draw the random settings, with echoes and a readout calibration if there is a backend.

    There is one copy, unless ``measurement.copies`` gives a number.

    Args:
        protocol: A protocol, a model, a protocol file, or the name of a shipped one.
        backend: In place of the one that the protocol names.

    Returns:
        The design, whose ``protocol`` has the times and the budget that were chosen.

    Examples:
        >>> import xsff_qc as xq
        >>> xq.design_measurement(xq.make_protocol("ising-chain", {"measurement.settings": 10}))
        <Design: 30 settings of 64 shots on up to 3 qubits>
    """
    protocol = measured_on(as_protocol(protocol), backend)
    if backend := backend or named_backend(protocol):
        protocol = with_copies(protocol, protocol.measurement.copies or 1)
    return design_for(set_up(protocol), backend, calibrate=backend is not None, sent=False)


def build_circuits(design: Design) -> list[Pub]:
    """Build the circuits of a design, in the gates of its backend.

    Returns:
        The parameterised circuits, each with its ``key``, ``values`` and ``shots``.

    Examples:
        >>> import xsff_qc as xq
        >>> small = xq.make_protocol("ising-chain", {"measurement.settings": 10})
        >>> pub = xq.build_circuits(xq.design_measurement(small))[0]
        >>> pub.key, len(pub.values), pub.shots
        ('c0-0-t1', 24, 64)
    """
    from xsff_qc.measurement import build_pubs

    setup = design._setup
    return build_pubs(design._schedule, setup.protocol, setup.symmetry, design._backend)


def sample(design: Design, *, workers: int | None = None) -> dict[str, Shots]:
    """Run the circuits on Aer.

    Args:
        design: From ``design_measurement``.
        workers: Local processes. None uses every core that the work and the memory justify. The
            shots are the same for any number.

    Returns:
        For each key, integer outcomes by (setting, shot). Past 64 bits, which only many copies
        need, a last axis holds words of 64 bits, the least significant first.

    Examples:
        >>> import xsff_qc as xq
        >>> small = xq.make_protocol("ising-chain", {"measurement.settings": 10})
        >>> xq.sample(xq.design_measurement(small), workers=1)["c0-0-t1"].shape
        (24, 64)
    """
    if workers is not None and not (isinstance(workers, Integral) and workers >= 1):
        raise InputError(f"workers must be a whole number, 1 or more, not {workers!r}.")
    return sample_with(design, Execution(workers=workers))


def estimate_correlators(design: Design, shots: Mapping[str, Shots]) -> Correlators:
    """Estimate C_nm(t) from shots, corrected for noise if the design has calibrations.

    Returns:
        The correlators with their errors. Those of random circuits also carry the bound on the
        bias from too few layers.

    Examples:
        >>> import xsff_qc as xq
        >>> small = xq.make_protocol("ising-chain", {"measurement.settings": 10})
        >>> design = xq.design_measurement(small)
        >>> xq.estimate_correlators(design, xq.sample(design)).times
        array([1., 2., 3.])
    """
    from xsff_qc.measurement import estimate

    if design._setup.is_random:
        return random_estimate(design._setup, design._schedule, shots).correlators
    return estimate(design._schedule, shots).correlators


def find_plateaus(correlators: Correlators) -> Plateaus:
    """Average K_ab(t) over the window.

    A window's mean is not the infinite-time plateau, so exact correlators get error bars too:
    ``solve`` takes them for sampled data.

    Returns:
        The plateaus or, for random circuits, the Gram matrix as ``gram``.

    Examples:
        >>> import xsff_qc as xq
        >>> xq.find_plateaus(xq.exact_correlators("ising-chain")).gram.round(6)
        array([[2.]])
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


def twirled_if_allowed(
    protocol: Protocol, backend: BackendV2 | None, sampler: BaseSamplerV2 | None
) -> Protocol:
    """Return the protocol with the choice of twirling made, for sending."""
    from xsff_qc.devices import allows_twirling

    if protocol.measurement.gate_twirling is not None:
        return protocol
    twirling = backend is not None and allows_twirling(backend, sampler)
    return replace(protocol, measurement=replace(protocol.measurement, gate_twirling=twirling))


def for_export(protocol: Protocol) -> Protocol:
    """Return the protocol with the one copy that an export has."""
    if (copies := protocol.measurement.copies or 1) > 1:
        raise InputError(
            f"An export holds one copy, and measurement.copies is {copies}. Set it to 1, or use "
            "`xsff submit`."
        )
    return with_copies(protocol, 1)


def design_for(
    setup: Setup,
    backend: BackendV2 | None,
    *,
    calibrate: bool = False,
    sent: bool = True,
    sampler: BaseSamplerV2 | None = None,
    earlier: Schedule | None = None,
) -> Design:
    """Make the open choices and draw the settings.

    Args:
        calibrate: Whether the circuits may leave this program. They then get calibrations even
            without a backend.
        sent: Whether they then go to the backend or the Sampler, within its limits.
        earlier: That of the run which is carried on, whose places and rounds stand.
    """
    from xsff_qc.measurement import draw_schedule
    from xsff_qc.planning import choose_copies, choose_sampling

    protocol = choose_sampling(setup.protocol, setup.symmetry, backend)
    places = earlier.places if earlier else ()
    if backend is not None and earlier is None and protocol.measurement.copies != 1:
        places = choose_copies(protocol, setup.symmetry, backend, sampler, sent=calibrate and sent)
    noisy = calibrate or backend is not None
    schedule = draw_schedule(
        protocol,
        setup.symmetry,
        calibrate=noisy,
        copies=len(places) or 1,
        rounds=earlier.rounds if earlier else None if noisy else 1,
    )
    schedule = _placed(schedule, places, backend, protocol.measurement.copies or 1)
    if calibrate and not protocol.measurement.gate_twirling:
        schedule = replace(schedule, untwirled=not _is_simulated(backend, sampler))
    if backend is not None:
        protocol = with_copies(protocol, schedule.copies)
    return Design(replace(setup, protocol=protocol), schedule, backend)


def _placed(
    schedule: Schedule, places: tuple[tuple[int, ...], ...], backend: BackendV2 | None, wanted: int
) -> Schedule:
    """Add the copies' places and the map of the chip, or else say why there is only one copy."""
    if backend is not None and len(places) > 1:
        bonds = {(min(bond), max(bond)) for bond in backend.target.build_coupling_map() or ()}
        return replace(schedule, places=places, bonds=tuple(sorted(bonds)))
    if wanted > 1:
        note = "measurement.copies applies on a backend's chip only. This run has one copy."
        return replace(schedule, notes=(*schedule.notes, note))
    return schedule


def _is_simulated(backend: BackendV2 | None, sampler: BaseSamplerV2 | None) -> bool:
    from xsff_qc.devices import is_local_simulator

    return sampler is None and backend is not None and is_local_simulator(backend)


def earlier_schedule(folder: RunDirectory | None) -> Schedule | None:
    """Return the schedule of the run whose data a folder holds, if it holds any."""
    from xsff_qc.storage import schedule_from_arrays

    if folder is None or not (folder.has_data() and folder.schedule.exists()):
        return None
    return schedule_from_arrays(load_arrays(folder.schedule))


def sample_with(design: Design, execution: Execution) -> dict[str, Shots]:
    """Run the circuits on Aer, where ``execution`` says."""
    from xsff_qc.simulators import sample_aer

    setup = design._setup
    return sample_aer(design._schedule, setup.protocol, setup.symmetry, design._backend, execution)
