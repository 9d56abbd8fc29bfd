"""In-process stand-ins for IBM's service and for another provider.

On the IBM side all but the server is real: backend, Batch, Sampler, the encoded request and jobs.
"""

from functools import cache
from types import SimpleNamespace

from qiskit.primitives import PrimitiveResult
from qiskit.providers import BackendV2, JobStatus, Options
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import IBMBackend, RuntimeJobV2
from qiskit_ibm_runtime.decoders.executor_sampler.decoder import ClientSideSamplerResultDecoder
from qiskit_ibm_runtime.exceptions import IBMRuntimeError, RuntimeJobNotFound
from qiskit_ibm_runtime.fake_provider import FakeManilaV2
from qiskit_ibm_runtime.fake_provider.executor.run_quantum_program import run_quantum_program
from qiskit_ibm_runtime.quantum_program.params_converters import QUANTUM_PROGRAM_PARAMS_CONVERTERS

TOKEN = "k3Jx9QpL2mZv8TnB4rWc7YdH1sFg6AeU5oIi0XbNqMtR"


class Kill(BaseException):
    """Stands for the death of the process: no handler of errors may stop it."""


@cache
def _snapshot(fake):
    snapshot = fake()
    configuration = snapshot.configuration()
    configuration.backend_name = "ibm_stub"
    return configuration, snapshot.properties(), snapshot.target


class IbmService:
    """Keeps jobs QUEUED until ``finish``, and fails those over its limit, as IBM does."""

    is_local = False

    def __init__(self, fake=FakeManilaV2, *, max_executions=10_000_000):
        self.records = {}
        self.max_executions = max_executions
        self.instance = "crn:v1:first"
        self.downloads = 0
        self.on_call = lambda name: None
        configuration, properties, target = _snapshot(fake)
        self.device = IBMBackend(configuration, self, self)
        self.device._properties, self.device._target = properties, target

    def finish(self, *states):
        """Give the waiting jobs these states in turn, the last sent first."""
        waiting = [r for r in self.records.values() if r.state in ("QUEUED", "RUNNING")]
        for k, record in enumerate(reversed(waiting)):
            record.state = states[k % len(states)] if states else "COMPLETED"
            if record.executions > self.max_executions:
                record.state = "FAILED"

    def paid(self):
        return sum(r.executions for r in self.records.values() if r.state == "COMPLETED")

    def backend(self, name):
        return self.device

    def active_instance(self):
        return self.instance

    def _run(self, program_id, options, inputs, **unused):
        self.on_call("before run")
        converter = QUANTUM_PROGRAM_PARAMS_CONVERTERS[inputs["schema_version"]]
        program, settings = converter.decoder(converter.model.model_validate(inputs))
        job_id = f"job{len(self.records)}"
        self.records[job_id] = SimpleNamespace(
            program=program,
            simulator=settings.simulator,
            tags=options["job_tags"],
            instance=self.instance,
            state="QUEUED",
            executions=program.shots * sum(item.size() for item in program.items),
        )
        self.on_call("after run")
        return self._job(job_id)

    def job(self, job_id):
        self.on_call("job")
        if job_id not in self.records:
            raise RuntimeJobNotFound(f"Job not found: {job_id}")
        return self._job(job_id)

    def jobs(self, limit=10, job_tags=(), instance=None):
        self.on_call("jobs")
        found = [
            job_id
            for job_id, record in reversed(self.records.items())
            if set(job_tags) <= set(record.tags) and record.instance == (instance or self.instance)
        ]
        return [self._job(job_id) for job_id in found[:limit]]

    def job_get(self, job_id):
        state = self.records[job_id].state
        reason = f"Internal error for apikey={TOKEN}" if state == "FAILED" else None
        return {"state": {"status": state, "reason": reason}}

    def job_results(self, job_id):
        self.on_call("results")
        return job_id

    def _job(self, job_id):
        decoder = SimpleNamespace(is_applicable=bool, decode=self._result)
        tags = self.records[job_id].tags
        return RuntimeJobV2(self.device, self, job_id, "executor", self, None, decoder, tags=tags)

    def _result(self, job_id):
        self.downloads += 1
        record = self.records[job_id]
        for item in record.program.items:
            if hasattr(item, "samplex"):
                item.samplex.finalize()
        raw = run_quantum_program(AerSimulator(), record.program, record.simulator)
        return PrimitiveResult(list(ClientSideSamplerResultDecoder.decode(raw))[::-1])


def outage(*calls):
    """Return an ``on_call`` under which these calls fail, quoting a credential."""

    def on_call(name):
        if name in calls:
            raise IBMRuntimeError(f"503 Server Error. Authorization: Bearer {TOKEN}")

    return on_call


class CountsBackend(BackendV2):
    """A line of qubits with small jobs and no per-shot memory, whose results come reversed."""

    max_shots = 4

    def __init__(self, qubits=3):
        super().__init__(name="counter")
        line = [pair for k in range(qubits - 1) for pair in ([k, k + 1], [k + 1, k])]
        self._target = GenericBackendV2(qubits, coupling_map=line, seed=1).target
        self.sent = []
        self.fails = lambda index: False
        self.lost_shots = 0
        self.on_call = lambda name: None

    target = property(lambda self: self._target)
    max_circuits = 5

    @classmethod
    def _default_options(cls):
        return Options(shots=4)

    def paid(self):
        return sum(len(job.circuits) * job.shots for job in self.sent if not job.failed)

    def run(self, circuits, shots):
        assert len(circuits) <= self.max_circuits
        assert shots <= self.max_shots
        self.on_call("before run")
        self.sent.append(_CountsJob(self, circuits, shots, len(self.sent)))
        self.on_call("after run")
        return self.sent[-1]


class FetchingBackend(CountsBackend):
    def retrieve_job(self, job_id):
        return {job.job_id(): job for job in self.sent}[job_id]


class _CountsJob:
    def __init__(self, backend, circuits, shots, index):
        self.backend, self.circuits, self.shots, self.index = backend, circuits, shots, index
        self.failed = backend.fails(index)

    def job_id(self):
        return f"id{self.index}"

    def status(self):
        return JobStatus.ERROR if self.failed else JobStatus.DONE

    def result(self):
        self.backend.on_call("results")
        if self.failed:
            raise RuntimeError(f"failed at https://me:{TOKEN}@provider.invalid")
        shots = self.shots - self.backend.lost_shots
        return AerSimulator().run(self.circuits[::-1], shots=shots).result()
