"""IBM devices, through the runtime Sampler in a Batch."""

import copy
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from qiskit_ibm_runtime import Batch, IBMBackend, SamplerV2

from xsff_qc._base import InputError
from xsff_qc.devices._ledger import digest
from xsff_qc.devices._sampler_sender import SamplerSender, labelled_pubs
from xsff_qc.devices._sender import Handle, Request

_SHOTS_PER_TWIRL = 64


class IbmSender(SamplerSender):
    """Tags each job, so that it can be found even if its id was never recorded.

    A caller's own runtime Sampler gives its options, and its Batch or Session if it has one.
    """

    route = "ibm"
    fetchable = True
    searchable = True
    suppresses = True

    def __init__(self, backend: IBMBackend, sampler: Any = None) -> None:
        super().__init__(backend, sampler)
        if getattr(backend, "is_mock", False) is True:
            raise InputError(f"{backend.name} returns random data. Choose a real device.")
        self._service = backend.service
        self._instance = self._service.active_instance()
        self.account = digest(str(self._instance).encode())
        self._batch: Batch | None = None

    def prepare(self, request: Request) -> Callable[[], Handle]:
        own, shots = self._sampler, request.pubs[0].shots
        mode = own and own.mode
        if mode is None:
            mode = self._batch = self._batch or Batch(self.backend)
        sampler = type(own)(mode, copy.deepcopy(own.options)) if own else SamplerV2(mode)
        options = sampler.options
        options.environment.job_tags = [*(options.environment.job_tags or []), "xsff", request.tag]
        if request.suppression.dynamical_decoupling:
            options.dynamical_decoupling.enable = True
        if request.suppression.gate_twirling:
            options.twirling.enable_gates = True
        if own is None:
            options.twirling.enable_measure = False
        # Left to itself, twirling rounds the shots up to a multiple of its own.
        each = next(n for n in range(min(_SHOTS_PER_TWIRL, shots), shots + 1) if shots % n == 0)
        options.twirling.shots_per_randomization = each
        options.twirling.num_randomizations = shots // each
        return partial(sampler.run, labelled_pubs(request), shots=shots)

    def fetch(self, job_id: str) -> Handle:
        return self._service.job(job_id)

    def find(self, tag: str) -> Handle | None:
        jobs = self._service.jobs(limit=None, job_tags=[tag], instance=self._instance)
        # The client repeats a request after a server error, so a tag may have two jobs.
        return min(jobs, key=lambda job: self.state(job) in ("failed", "cancelled"), default=None)

    def close(self) -> None:
        if self._batch is not None:
            # Jobs are already queued and recorded, and an open Batch expires by itself.
            with suppress(Exception):
                self._batch.close()
            self._batch = None
