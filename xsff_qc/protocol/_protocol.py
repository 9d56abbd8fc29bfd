"""A whole experiment, as a value."""

from dataclasses import dataclass, replace
from typing import Literal

from xsff_qc.bootstrap import SearchLimits
from xsff_qc.models import Ensemble, Evolution, Model
from xsff_qc.protocol._measurement import Measurement


@dataclass(frozen=True, eq=False)
class Protocol:
    """A model, and how to evolve, measure and solve it.

    Attributes:
        method: ``exact`` diagonalises, and ``aer`` samples randomized measurements.
        backend: The device whose gates, layout and noise the circuits meet, if any.
        time_reversal: Pairs of sector labels that a known anti-unitary symmetry exchanges. It
            keeps the other sectors in place.
    """

    model: Model
    evolution: Evolution = Evolution()
    ensemble: Ensemble = Ensemble()
    measurement: Measurement = Measurement()
    search: SearchLimits = SearchLimits()
    method: Literal["exact", "aer"] = "exact"
    backend: str | None = None
    time_reversal: tuple[tuple[str, str], ...] | None = None
    title: str = ""

    def __post_init__(self) -> None:
        if self.model.period is not None and self.evolution.kind == "hamiltonian":  # the default
            object.__setattr__(self, "evolution", replace(self.evolution, kind="floquet"))


def with_copies(protocol: Protocol, copies: int) -> Protocol:
    """Return the protocol with this number of copies."""
    return replace(protocol, measurement=replace(protocol.measurement, copies=copies))
