"""The provider's price for circuits that are only planned."""

from collections.abc import Sequence

from qiskit.providers import BackendV2

from xsff_qc.devices._backends import provider_of
from xsff_qc.devices._connect import make_sender
from xsff_qc.devices._limits import Demand, backend_limits, overheads_on, split_jobs
from xsff_qc.devices.costs._cost import Quote, total_quote


def estimate_price(
    demands: Sequence[Demand], backend: BackendV2, *, twirled: bool = False
) -> Quote:
    """Return the provider's own estimate for all the demands. IonQ is asked; nothing is sent."""
    if provider_of(backend) is None:
        return Quote()
    sender = make_sender(backend, None)
    jobs = split_jobs(demands, backend, backend_limits(backend), overheads_on(backend, twirled))
    return total_quote(sender.quote(job, lambda pub: demands[pub].circuit) for job in jobs)
