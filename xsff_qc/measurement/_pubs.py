"""A schedule as circuits for a device."""

from qiskit.providers import BackendV2
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import ApplyLayout, TrivialLayout

from xsff_qc._base import InputError
from xsff_qc.circuits import Pub, assemble
from xsff_qc.measurement._schedule import Schedule
from xsff_qc.measurement._series import select
from xsff_qc.measurement._templates import Templates, parameter_table
from xsff_qc.protocol import Protocol
from xsff_qc.symmetry import Symmetry

MAX_GATES = 3 * 10**7
MAX_VALUES = 5 * 10**8


def build_pubs(
    schedule: Schedule, protocol: Protocol, symmetry: Symmetry, backend: BackendV2 | None = None
) -> list[Pub]:
    """Return one Pub for each probe and time, which serves all realisations.

    The calibrations come first, then the window time by time, then the other times, so that any
    long enough start of the list can be analysed. Without a backend the gates are rz, sx, x and cz.
    """
    templates = Templates(protocol, symmetry, [s.probe for s in schedule.series], backend)
    first, last = schedule.window
    entries = [
        (key, series, int(series.steps[time]), rows)
        for series in schedule.series
        for key, time, rows in series.pubs()
    ]
    entries.sort(key=lambda e: (e[1].probe.role == "signal") * (1, not first <= e[2] <= last, e[2]))
    gates = sum(templates.gates(series.probe, steps) for _, series, steps, _ in entries)
    deepest = templates.recipe(entries[-1][1].probe, max(int(schedule.times[-1]), 1))
    widest = sum(part.num_parameters for part, _ in deepest)
    if gates > MAX_GATES or widest * schedule.settings > MAX_VALUES:
        raise InputError(
            f"The {len(entries):,} circuits would hold {gates:.2g} gates and "
            f"{widest * schedule.settings:.2g} parameter values; the limits are {MAX_GATES:.0g} "
            f"and {MAX_VALUES:.0g}. Use fewer and earlier evolution.times, or fewer settings."
        )
    width = (backend and backend.num_qubits) or len(templates.qubits)
    # The layout marks the qubits as physical ones, which OpenQASM then names as such.
    physical = PassManager([TrivialLayout(backend.target), ApplyLayout()] if backend else [])
    pubs = []
    for key, series, steps, rows in entries:
        recipe = templates.recipe(series.probe, steps)
        circuit = physical.run(assemble(recipe, series.probe.num_qubits, templates.qubits, width))
        circuit.name = key
        part = select(series, rows)
        values = parameter_table(circuit, part, templates.step_values(part))
        pubs.append(Pub(key, circuit, values, schedule.shots))
    return pubs
