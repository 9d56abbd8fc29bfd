"""Checking a protocol against its symmetry and the limits on size."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from xsff_qc._base import Execution, InputError
from xsff_qc.analysis import in_window
from xsff_qc.certificate import nearest_model
from xsff_qc.exact import check_cost
from xsff_qc.models import Model, fixed_value, trotterize
from xsff_qc.protocol import Protocol
from xsff_qc.symmetry import Symmetry, check_model, gate_model, resolve_symmetry


@dataclass(frozen=True, eq=False)
class Setup:
    """A checked protocol with its symmetry.

    Attributes:
        request: The protocol as it was asked for.
        protocol: What both routes run. Terms that keep N only in sum are one term in a circuit.
    """

    request: Protocol
    protocol: Protocol
    symmetry: Symmetry

    @property
    def stored(self) -> Protocol:
        """The request with every automatic choice filled in."""
        return replace(self.protocol, model=self.request.model)

    @property
    def is_random(self) -> bool:
        """Whether the circuits are random, and so give a Gram matrix in place of plateaus."""
        return self.protocol.evolution.kind == "random"

    @property
    def time_reversal(self) -> tuple[int, ...] | None:
        """Each sector's partner under the anti-unitary symmetry that the protocol declares."""
        if self.request.time_reversal is None:
            return None
        sectors = self.symmetry.subgroup.sectors
        partners = list(range(len(sectors)))
        for pair in self.request.time_reversal:
            if unknown := set(pair) - set(sectors):
                raise InputError(
                    f"symmetry.time_reversal names {min(unknown)!r}, which is no sector. "
                    f"The sectors are {'; '.join(sectors)}."
                )
            first, second = map(sectors.index, pair)
            partners[first], partners[second] = second, first
        return tuple(partners)


def set_up(
    request: Protocol, chosen: Protocol | None = None, execution: Execution = Execution()
) -> Setup:
    """Check the model against N, and compile it if the method needs a circuit.

    Args:
        chosen: The protocol with the choices of an earlier run, which then stand.
        execution: Where it will run, which decides what is too large.
    """
    protocol = chosen or request
    symmetry, evolution = resolve_symmetry(protocol.model), protocol.evolution
    # Before the model's check, which takes seconds on a large one.
    if protocol.method == "exact" and evolution.kind != "random":
        check_cost(protocol.model, symmetry, evolution, protocol.ensemble, execution)
    if protocol.method != "exact":
        evolution = trotterize(evolution)
    # A measurement runs the user's own terms, as far as N allows.
    model = nearest_model(
        protocol.model,
        protocol.search.tolerance,
        as_gates=evolution.kind != "hamiltonian",
        known_only=protocol.method != "exact",
    )
    check_model(model)
    if evolution.times and evolution.window:
        in_window(np.array(evolution.times), evolution.window)  # refuses an empty window
    if evolution.kind == "random":
        model, evolution = _without_absent_terms(model), replace(evolution, layers=1, order=1)
    model = gate_model(model, evolution)
    setup = Setup(request, replace(protocol, model=model, evolution=evolution), symmetry)
    _ = setup.time_reversal  # refuses a wrong label before any work
    return setup


def _without_absent_terms(model: Model) -> Model:
    """Leave out terms whose coupling is zero, which a random angle would bring in."""
    terms = tuple(term for term in model.terms if fixed_value(term.coupling) != 0)
    if not terms and model.period is None:
        raise InputError("The model has no terms, or only ones with no coupling. Give it some.")
    return model if len(terms) == len(model.terms) else replace(model, terms=terms)
