"""Any SamplerV2."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from qiskit.primitives import BitArray
from qiskit.providers import BackendV2

from xsff_qc.circuits import Shots, shots_from_bits
from xsff_qc.devices._ledger import Job, Route
from xsff_qc.devices._sender import (
    Handle,
    Outcomes,
    Request,
    Sender,
    UnusableResultError,
    in_sent_order,
    label,
)


class SamplerSender(Sender):
    """Sends a job as one call of ``run``. A Sampler has no way to fetch it later."""

    route: Route = "sampler"
    suppresses = False

    def __init__(self, backend: BackendV2 | None, sampler: Any) -> None:
        super().__init__(backend, sampler)
        self._sampler = sampler

    def prepare(self, request: Request) -> Callable[[], Handle]:
        return partial(self._sampler.run, labelled_pubs(request), shots=request.pubs[0].shots)

    def outcomes(self, handle: Handle, job: Job, tag: str) -> Outcomes:
        results = list(handle.result())
        labels = [item.metadata.get("circuit_metadata", {}).get("xsff") for item in results]
        results = in_sent_order(results, labels, tag, len(job.parts))
        return [row for item in results for row in pub_shots(item)]


def labelled_pubs(request: Request) -> list[tuple[Any, ...]]:
    """Return a Sampler's input, each circuit marked so that results can come in any order."""
    pubs = []
    for k, pub in enumerate(request.pubs):
        circuit = pub.circuit.copy()
        circuit.metadata = {"xsff": label(request.tag, k)}
        pubs.append((circuit, pub.values))
    return pubs


def pub_shots(result: Any) -> Shots:
    """Unpack a Sampler's result for one Pub. Its bytes come most significant first."""
    registers = list(result.data.values())
    if len(registers) != 1 or not isinstance(registers[0], BitArray):
        raise UnusableResultError("it does not hold one register of classified bits")
    bits = registers[0]
    every = np.unpackbits(bits.array[..., ::-1], axis=-1, count=bits.num_bits, bitorder="little")
    return shots_from_bits(every.reshape(-1, bits.num_shots, bits.num_bits))
