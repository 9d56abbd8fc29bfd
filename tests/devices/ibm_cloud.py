"""IBM's servers, as far as the real ``QiskitRuntimeService`` talks to them."""

import json
import math
import re
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import jwt
import numpy as np
from ibm_quantum_schemas.common import CompressedTensorModel
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import QiskitRuntimeService, fake_provider
from qiskit_ibm_runtime.fake_provider.executor.run_quantum_program import run_quantum_program
from qiskit_ibm_runtime.quantum_program.params_converters import QUANTUM_PROGRAM_PARAMS_CONVERTERS

from tests.devices.network import TOKEN, Server

LIVE = ("Queued", "Running")


def crn(name):
    return f"crn:v1:bluemix:public:quantum-computing:us-east:a/made-up:{name}::"


@cache
def _snapshot(device, kind):
    folder = Path(fake_provider.__file__).parent / "backends" / device
    return (folder / f"{kind}_{device}.json").read_text()


class IbmCloud(Server):
    """An account with the instances ``free`` and ``paid``, and one device, ``ibm_stub``.

    Jobs stay queued until ``finish``. ``limits`` gives an instance's QPU seconds.
    """

    def __init__(self, monkeypatch, device="manila"):
        super().__init__(monkeypatch)
        self.configuration = json.loads(_snapshot(device, "conf")) | {"backend_name": "ibm_stub"}
        self.properties = json.loads(_snapshot(device, "props"))
        self.instances, self.limits, self.batch_lifetime = ["free", "paid"], {}, 600
        self.jobs, self.batches, self.downloads = {}, {}, 0
        for name, value in {
            "QISKIT_IBM_TOKEN": TOKEN,
            "QISKIT_IBM_URL": "https://cloud.invalid",
            "IAM_URL": "https://iam.invalid",
            "USAGE_DATA_OPT_OUT": "True",
        }.items():
            monkeypatch.setenv(name, value)

    def device(self, **options):
        """Return the device as a new process would get it."""
        return QiskitRuntimeService().backend("ibm_stub", **options)

    def finish(self, *states):
        """Give the waiting jobs these states in turn, the last sent first."""
        for k, job in enumerate(reversed(self.live())):
            job.state = states[k % len(states)] if states else "Completed"

    def stop_for_running_too_long(self, job, seconds):
        job.state, job.billed = "Cancelled", seconds
        job.reason = {"reason": "RAN TOO LONG", "reason_code": 1305}

    def live(self):
        return [job for job in self.jobs.values() if job.state in LIVE]

    def paid(self):
        return sum(job.executions for job in self.jobs.values() if job.state == "Completed")

    def add_fractional_gates(self):
        """Offer rzz wherever the device has a two-qubit gate, and with a smaller error."""
        pairs = [gate for gate in self.properties["gates"] if len(gate["qubits"]) == 2]
        for gate in json.loads(json.dumps(pairs)):
            gate["parameters"][0]["value"] /= 10
            self.properties["gates"].append(gate | {"gate": "rzz", "name": "rzz"})
        bonds = self.configuration["coupling_map"]
        self.configuration["basis_gates"].append("rzz")
        self.configuration["gates"].append(
            {"name": "rzz", "parameters": ["theta"], "qasm_def": "", "coupling_map": bonds}
        )

    def break_bond(self, *bond):
        for gate in self.properties["gates"]:
            if sorted(gate["qubits"]) == sorted(bond):
                next(p for p in gate["parameters"] if p["name"] == "gate_error")["value"] = 1

    def answer(self, call):
        path = call.path.removeprefix("/api/v1")
        if "Service-CRN" not in call.headers:
            return self._account(path)
        instance = call.headers["Service-CRN"].split(":")[-3]
        if path.startswith("/backends"):
            return {
                "backends": {"devices": [{"name": "ibm_stub"}]},
                "configuration": self.configuration,
                "properties": self.properties,
                "status": {"state": True, "status": "active"},
            }[path.rpartition("/")[2]]
        if path == "/instances/usage":
            return self._usage(instance)
        if path.startswith("/sessions"):
            return self._batch(call, path.removeprefix("/sessions").strip("/"))
        if path == "/jobs":
            return (self._queue if call.method == "POST" else self._list)(call, instance)
        job_id, action = re.fullmatch(r"/jobs/([^/]+)/?(.*)", path).groups()
        if job_id not in self.jobs or self.jobs[job_id].instance != instance:
            return 404, "Job not found"
        return self._job(self.jobs[job_id], action)

    def _account(self, path):
        if path.endswith("/token"):
            now = int(datetime.now(UTC).timestamp())
            return {"access_token": jwt.encode({"iat": now, "exp": now + 3600}, TOKEN)}
        if path.endswith("/search"):
            items = [
                {"crn": crn(n), "name": n, "service_plan_unique_id": n, "doc": {"extensions": [1]}}
                for n in self.instances
            ]
            return {"items": [item | {"tags": []} for item in items]}
        plan, pricing = ("Open", "free") if path.endswith("free") else ("Premium", "paid")
        return {
            "overview_ui": {"en": {"display_name": plan}},
            "metadata": {"pricing": {"type": pricing}},
        }

    def _usage(self, instance):
        if instance not in self.limits:
            return {"usage_consumed_seconds": 0}
        return {
            "usage_limit_seconds": 1000 + self.limits[instance],
            "usage_consumed_seconds": 1000,
            "usage_limit_reached": self.limits[instance] <= 0,
        }

    def _batch(self, call, name):
        if call.method == "POST":
            name = f"batch{len(self.batches)}"
            self.batches[name] = {"id": name, "state": "open", "accepting_jobs": True}
            self.batches[name] |= {"max_ttl": self.batch_lifetime} | call.json
        elif call.method == "PATCH":
            self.batches[name] |= call.json
        return self.batches[name]

    def _queue(self, call, instance):
        request = call.json
        converter = QUANTUM_PROGRAM_PARAMS_CONVERTERS[request["params"]["schema_version"]]
        program, options = converter.decoder(converter.model.model_validate(request["params"]))
        job = SimpleNamespace(
            id=f"job{len(self.jobs)}",
            instance=instance,
            request=request,
            bytes=len(call.body),
            program=program,
            options=options,
            executions=program.shots * sum(item.size() for item in program.items),
            state="Queued",
            reason={},
            billed=0,
        )
        self.jobs[job.id] = job
        return {"id": job.id, "backend": "ibm_stub"}

    def _list(self, call, instance):
        found = [
            self._job(job, "")
            for job in reversed(self.jobs.values())
            if job.instance == instance and set(call.query["tags"]) <= set(job.request["tags"])
        ]
        first, limit = int(call.query.get("offset", [0])[0]), int(call.query["limit"][0])
        return {"jobs": found[first : first + limit], "count": len(found)}

    def _job(self, job, action):
        if action == "cancel":
            if job.state not in LIVE:
                return 409, "The job has ended"
            job.state = "Cancelled"
        if action == "metrics":
            status = "pending" if job.billed is None else "complete"
            return {"usage": {"status": status, "qpu_charge_time_seconds": job.billed}}
        if action == "results":
            return self._result(job) if job.state == "Completed" else ""
        reason = {"reason": f"Internal error for apikey={TOKEN}"} if job.state == "Failed" else {}
        return {
            "id": job.id,
            "backend": "ibm_stub",
            "program": {"id": "executor"},
            "tags": job.request["tags"],
            "state": {"status": job.state} | reason | job.reason,
        }

    def _result(self, job):
        self.downloads += 1
        for item in job.program.items:
            if hasattr(item, "samplex"):
                item.samplex.finalize()
        result = run_quantum_program(AerSimulator(), job.program, job.options.simulator)
        tensors = [
            {
                k: CompressedTensorModel.from_numpy(np.asarray(v)).model_dump(mode="json")
                for k, v in item.items()
            }
            for item in result
        ]
        sent = job.request["params"]["quantum_program"]
        return {
            "schema_version": "v2.0",
            "data": [{"results": arrays, "metadata": {}} for arrays in tensors],
            "metadata": {"chunk_timing": []},
            "passthrough_data": sent["passthrough_data"],
            "semantic_role": sent["semantic_role"],
        }


def qpu_seconds(job, target):
    """Return a job's time by IBM's formula, from what the server received."""
    delay = job.options.execution.rep_delay or 250e-6
    each = [i.size() * (delay + i.circuit.estimate_duration(target)) for i in job.program.items]
    return 2 + job.program.shots * math.fsum(each)
