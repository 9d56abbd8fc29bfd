"""IBM devices, through the runtime Sampler in Batches."""

import copy
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from typing import Any

from qiskit_ibm_runtime import Batch, IBMBackend, SamplerOptions, SamplerV2

from xsff_qc._base import InputError, RunError
from xsff_qc.circuits import Pub
from xsff_qc.devices._ledger import Attempt, Suppression, digest
from xsff_qc.devices._limits import Limits, Overheads, shots_per_twirl
from xsff_qc.devices._redact import redact
from xsff_qc.devices._sender import TIME_MARGIN, Allowance, Handle, Request, refusing
from xsff_qc.devices.costs._cost import SECONDS_PER_JOB
from xsff_qc.devices.providers._sampler import SamplerSender, labelled_pubs

_SHORTEST_BATCH = 600  # seconds, that of the Open Plan
_FRACTIONAL_GATES = {"rzz", "rx"}


class IbmSender(SamplerSender):
    """Tags each job, so that it can be found even if its id was never recorded.

    A caller's own runtime Sampler gives its options, and its Batch or Session if it has one.
    """

    route = "ibm"
    fetchable = True
    searchable = True
    suppresses = True
    backend: IBMBackend

    def __init__(self, backend: IBMBackend, sampler: Any = None) -> None:
        super().__init__(backend, sampler)
        if getattr(backend, "is_mock", False) is True:
            raise InputError(f"{backend.name} returns random data. Choose a real device.")
        self._service = backend.service
        # A job goes to its backend's instance, which need not be the service's active one.
        self._crn = backend._instance or self._service.active_instance()
        self.instance = _digest(self._crn)
        self._options = sampler.options if sampler else SamplerOptions()
        self._batch: Batch | None = None
        self._batch_seconds = 0.0

    def limits(self) -> Limits:
        limits, cap = super().limits(), self._own_time_limit()
        if not cap:
            return limits
        if cap / TIME_MARGIN <= SECONDS_PER_JOB:
            raise InputError(f"No job fits in a max_execution_time of {cap} s. Raise it.")
        least_shot = self.overheads(Suppression()).least_shot
        return limits.within(cap / TIME_MARGIN - SECONDS_PER_JOB, least_shot)

    def overheads(self, suppression: Suppression) -> Overheads:
        delay, own = self._options.execution.rep_delay, self._options.twirling
        twirled = suppression.gate_twirling or own.enable_gates or own.enable_measure
        return replace(
            super().overheads(suppression),
            rep_delay=delay if isinstance(delay, int | float) else None,
            twirled=bool(twirled),
        )

    def notes(self, time_limits: Sequence[int | None]) -> list[str]:
        most = sum(self._own_time_limit() or limit or 0 for limit in time_limits)
        return [f"IBM stops a job that runs too long. Their time limits add up to {most:,} s."]

    def allowance(self) -> Allowance:
        try:
            # The service reports the usage of the instance in which it last looked for jobs.
            self._service.jobs(limit=1, job_tags=["xsff-usage"], instance=self._crn)
            usage = self._service.usage()
            known = next((i for i in self._service.instances() if i["crn"] == self._crn), None)
            batch_seconds, notes = self._own_batch()
        except InputError:
            raise
        except Exception as error:
            raise RunError(
                f"Cannot read the account's remaining time ({redact(error)}). Nothing was sent. "
                "Check the connection and try again."
            ) from None
        if "usage_remaining_ru" in usage:
            notes += (f"The instance has {usage['usage_remaining_ru']:,.0f} resource units left.",)
        return Allowance(
            f"the instance {known['name']!r} ({known['plan']} plan)" if known else "the instance",
            0 if usage.get("usage_limit_reached") else usage.get("usage_remaining_seconds"),
            batch_seconds,
            notes,
        )

    def check(self, pubs: Sequence[Pub], suppression: Suppression) -> None:
        self._check_options()
        by_size = sorted(pubs, key=lambda pub: -len(pub.circuit.data))
        smallest = {frozenset(pub.circuit.count_ops()): pub for pub in by_size}
        self._refresh(fractional=any(gates & _FRACTIONAL_GATES for gates in smallest))
        super().check(pubs, suppression)
        # Twirling is slow, and what it refuses is a kind of gate. One circuit of each kind will do.
        if isinstance(self._options, SamplerOptions):  # the older Sampler twirls on the server
            for pub in smallest.values():
                self._rehearse(pub, self._job_options(suppression, pub.shots))

    def prepare(self, request: Request) -> Callable[[], Handle]:
        own, shots = self._sampler, request.pubs[0].shots
        options = self._job_options(request.suppression, shots)
        options.environment.job_tags = [*(options.environment.job_tags or []), "xsff", request.tag]
        if not self._own_time_limit():
            options.max_execution_time = request.time_limit
        mode = (own and own.mode) or self._batch_for(request.qpu_seconds * TIME_MARGIN)
        sampler = (type(own) if own else SamplerV2)(mode, options)
        return partial(sampler.run, labelled_pubs(request), shots=shots)

    def billed_seconds(self, handle: Handle) -> float | None:
        with suppress(Exception):
            usage = handle.metrics()["usage"]
            # The job's own `usage` gives 0 for a bill that is not yet settled.
            if usage.get("status", "pending") != "pending":
                return float(usage["qpu_charge_time_seconds"])
        return None

    def fetch(self, job_id: str) -> Handle:
        return self._service.job(job_id)

    def find(self, attempt: Attempt) -> list[Handle]:
        crns = self._instances()
        # Version 1 of the record does not say for sure which instance a job went to.
        places = [crns[attempt.instance]] if attempt.instance in crns else crns.values()
        for crn in places:
            if jobs := self._service.jobs(limit=None, job_tags=[attempt.tag], instance=crn):
                return list(jobs)
        return []

    def can_see(self, attempt: Attempt) -> bool:
        return (attempt.instance or attempt.account) in self._instances()

    def close(self) -> None:
        if self._batch is not None:
            # Jobs are already queued and recorded, and an open Batch expires by itself.
            with suppress(Exception):
                self._batch.close()
            self._batch = None

    def _own_time_limit(self) -> int:
        """Return the ``max_execution_time`` of a caller's Sampler, or 0."""
        old = getattr(self._options.environment, "max_execution_time", None)
        return int(self._options.max_execution_time or old or 0)

    def _instances(self) -> dict[str | None, str]:
        crns = [self._crn, *(instance["crn"] for instance in self._service.instances())]
        return {_digest(crn): crn for crn in crns}

    def _refresh(self, *, fractional: bool) -> None:
        """Fetch today's calibration: a backend keeps the one that it first saw."""
        try:
            if fractional and not _FRACTIONAL_GATES & set(self.backend.operation_names):
                self.backend = self._service.backend(
                    self.name, self._crn, use_fractional_gates=True
                )
            self.backend.refresh()
        except Exception as error:
            raise RunError(
                f"Cannot read the calibration of {self.name} ({redact(error)}). Nothing was sent. "
                "Check the connection and try again."
            ) from None

    def _rehearse(self, pub: Pub, options: SamplerOptions) -> None:
        with refusing(self.name), suppress(ImportError):  # the module is internal, and may move
            from qiskit_ibm_runtime.executor_sampler.prepare import prepare

            prepare([(pub.circuit, pub.values[:1])], options, pub.shots, backend=self.backend)

    def _check_options(self) -> None:
        execution, fault = self._options.execution, None
        delay = self.overheads(Suppression()).rep_delay
        low, high = getattr(self.backend.configuration(), "rep_delay_range", (0, float("inf")))
        if (execution.meas_type or "classified") != "classified":
            fault = f'meas_type = "{execution.meas_type}" gives no bits. Set it to "classified".'
        elif execution.init_qubits is False:
            fault = "init_qubits = False starts each shot from the last. Set it to True."
        elif self._options.environment.private:
            fault = (
                "private = True lets a result be read only once, so a broken download would lose "
                "it. Set it to False."
            )
        elif delay is not None and not low <= delay <= high:
            fault = f"rep_delay = {delay:g} is not allowed. Set it between {low:g} and {high:g} s."
        if fault:
            raise InputError(f"The Sampler's option {fault} Nothing was sent.")

    def _job_options(self, suppression: Suppression, shots: int) -> Any:
        options = copy.deepcopy(self._options)
        if suppression.dynamical_decoupling:
            options.dynamical_decoupling.enable = True
            # Otherwise every unused qubit of the chip is pulsed too.
            options.dynamical_decoupling.skip_reset_qubits = True
        if suppression.gate_twirling:
            options.twirling.enable_gates = True
        if self._sampler is None:
            options.twirling.enable_measure = False
        options.twirling.shots_per_randomization = shots_per_twirl(shots)
        options.twirling.num_randomizations = shots // shots_per_twirl(shots)
        return options

    def _batch_for(self, seconds: float) -> Batch:
        """Return a Batch that will live long enough. One that expires fails its waiting jobs."""
        if self._batch is None or seconds > self._batch_seconds:
            self.close()
            self._batch = Batch(self.backend)
            self._batch_seconds = (self._batch.details() or {}).get("max_time") or _SHORTEST_BATCH
        self._batch_seconds -= seconds
        return self._batch

    def _own_batch(self) -> tuple[float | None, tuple[str, ...]]:
        """Return the seconds that a caller's Batch or Session has left, and a note on its price."""
        details = self._sampler and self._sampler.mode and self._sampler.mode.details()
        if not details:
            return None, ()
        if details["accepting_jobs"] is False or details["state"] == "closed":
            raise InputError("The Sampler's Batch or Session is closed. Open a new one.")
        left = details["max_time"]
        if left and details["started_at"]:
            spent = datetime.now(UTC) - datetime.fromisoformat(details["started_at"])
            left = max(0, left - spent.total_seconds())
        wall_time = "A Session is billed for its wall time, which is longer than this estimate."
        return left, (wall_time,) * (details["mode"] == "dedicated")


def _digest(crn: str) -> str:
    return digest(str(crn).encode())
