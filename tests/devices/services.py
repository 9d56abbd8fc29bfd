"""A made-up provider, for the rules that hold on any backend."""

from qiskit.providers import BackendV2, JobStatus, Options
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator

from tests.devices.network import TOKEN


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
        self.lost_circuits = {}
        self.on_call = lambda name: None

    target = property(lambda self: self._target)
    max_circuits = 5

    @classmethod
    def _default_options(cls):
        return Options(shots=4)

    def paid(self):
        return sum((len(j.circuits) - len(j.lost)) * j.shots for j in self.sent if not j.failed)

    def run(self, circuits, shots):
        assert len(circuits) <= self.max_circuits
        assert shots <= self.max_shots
        self.on_call("before run")
        self.sent.append(_CountsJob(self, circuits, shots, len(self.sent)))
        self.on_call("after run")
        return self.sent[-1]


class FetchingBackend(CountsBackend):
    """Like a real provider, it gives a new object for a job's id, which may work differently."""

    def retrieve_job(self, job_id):
        sent = {job.job_id(): job for job in self.sent}[job_id]
        job = _CountsJob(self, sent.circuits, sent.shots, sent.index)
        job.failed, job.fetched = sent.failed, True
        return job


class _CountsJob:
    def __init__(self, backend, circuits, shots, index):
        self.backend, self.circuits, self.shots, self.index = backend, circuits, shots, index
        self.failed, self.fetched = backend.fails(index), False
        self.lost = backend.lost_circuits.get(index, ())

    def job_id(self):
        return f"id{self.index}"

    def status(self):
        return JobStatus.ERROR if self.failed or self.lost else JobStatus.DONE

    def result(self):
        self.backend.on_call("results")
        if self.fetched:
            self.backend.on_call("fetched results")
        if self.failed:
            raise RuntimeError(f"failed at https://me:{TOKEN}@provider.invalid")
        shots = self.shots - self.backend.lost_shots
        result = AerSimulator().run(self.circuits[::-1], shots=shots).result()
        for k in self.lost:
            result.success = result.results[-1 - k].success = False
        return result
