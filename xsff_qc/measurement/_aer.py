"""Running an experiment on Aer, without noise or under a device's."""

from qiskit.providers import BackendV2

from xsff_qc._errors import InputError
from xsff_qc._tasks import Execution, run_tasks
from xsff_qc.measurement._experiment import Experiment
from xsff_qc.measurement._fused import fused_tasks
from xsff_qc.measurement._noisy import noisy_tasks
from xsff_qc.measurement._pieces import join_pieces
from xsff_qc.measurement._workload import Shots
from xsff_qc.protocol._protocol import Protocol
from xsff_qc.symmetry._group import Symmetry

MAX_QUBITS = 12
MAX_HOURS = 12
"""Of one core. With a Dask scheduler the limit is a hundred times that."""


def sample_aer(
    experiment: Experiment,
    protocol: Protocol,
    symmetry: Symmetry,
    backend: BackendV2 | None = None,
    execution: Execution = Execution(),
) -> dict[str, Shots]:
    """Return the shots of every Pub. They depend on the seed, never on the workers.

    With a backend, its transpiled circuits run gate by gate under its noise.
    """
    if experiment.num_qubits > MAX_QUBITS:
        raise InputError(
            f"Simulating {experiment.num_qubits} qubits needs matrices of "
            f"{16 * 4**experiment.num_qubits / 2**30:,.0f} GiB each; the limit is {MAX_QUBITS} "
            "qubits. Use fewer sites or the exact method."
        )
    if backend is None:
        tasks = fused_tasks(experiment, protocol, symmetry)
    else:
        tasks = noisy_tasks(experiment, protocol, symmetry, backend)
    hours = sum(task.seconds for task in tasks) / 3600
    limit = MAX_HOURS * (100 if execution.scheduler else 1)
    if hours > limit:
        raise InputError(
            f"Simulating {experiment.settings:,} settings of up to {experiment.times[-1]:g} steps "
            f"on {experiment.num_qubits} qubits would take about {hours:,.0f} core-hours; the "
            f"limit is {limit}. Use fewer sites, settings or steps, or --scheduler."
        )
    return join_pieces(experiment, run_tasks("Sampling on Aer", tasks, execution))
