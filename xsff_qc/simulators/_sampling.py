"""Running a schedule on Aer, without noise or under a device's."""

from qiskit.providers import BackendV2

from xsff_qc._base import Execution, InputError, run_tasks
from xsff_qc.circuits import Shots
from xsff_qc.measurement import Schedule
from xsff_qc.protocol import Protocol
from xsff_qc.simulators._fused import fused_tasks
from xsff_qc.simulators._fused_random import fused_random_tasks
from xsff_qc.simulators._noisy import noisy_tasks
from xsff_qc.simulators._pieces import join_pieces
from xsff_qc.symmetry import Symmetry

MAX_QUBITS = 12
MAX_HOURS = 12
"""Of one core. With a Dask scheduler the limit is a hundred times that."""


def sample_aer(
    schedule: Schedule,
    protocol: Protocol,
    symmetry: Symmetry,
    backend: BackendV2 | None = None,
    execution: Execution = Execution(),
) -> dict[str, Shots]:
    """Return the shots of every Pub. They depend on the seed, never on the workers.

    With a backend, its transpiled circuits run under its noise.
    """
    if schedule.num_qubits > MAX_QUBITS:
        raise InputError(
            f"Simulating {schedule.num_qubits} qubits needs matrices of "
            f"{16 * 4**schedule.num_qubits / 2**30:,.0f} GiB each; the limit is {MAX_QUBITS} "
            "qubits. Use fewer sites or the exact method."
        )
    if backend is None:
        build = fused_random_tasks if protocol.evolution.kind == "random" else fused_tasks
        tasks = build(schedule, protocol, symmetry)
    else:
        tasks = noisy_tasks(schedule, protocol, symmetry, backend)
    hours = sum(task.seconds for task in tasks) / 3600
    limit = MAX_HOURS * (100 if execution.scheduler else 1)
    if hours > limit:
        raise InputError(
            f"Simulating {schedule.settings:,} settings of up to {schedule.times[-1]:g} steps "
            f"on {schedule.num_qubits} qubits would take about {hours:,.0f} core-hours; the "
            f"limit is {limit}. Use fewer sites, settings or steps, or --scheduler."
        )
    return join_pieces(schedule, run_tasks("Sampling on Aer", tasks, execution))
