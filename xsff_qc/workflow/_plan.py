"""From a protocol to its plan."""

import math
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

from qiskit.providers import BackendV2

from xsff_qc._base import InputError, json_ready
from xsff_qc.planning import PlanNumbers, recommend
from xsff_qc.protocol import Protocol, ProtocolSource, as_protocol
from xsff_qc.report import plan_fragment, plan_text
from xsff_qc.workflow._setup import set_up
from xsff_qc.workflow._stages import measured_on, named_backend

_FORMAT = "xsff-plan/1"


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """What a measurement would cost and show. Print it, or display it in Jupyter.

    Attributes:
        summary: The recommendation in plain words, or why there is none.
        recommended: The protocol to run or submit; None if no verdict is within reach.
    """

    summary: str
    recommended: Protocol | None
    _numbers: PlanNumbers

    def to_json(self) -> dict[str, Any]:
        """Return what ``xsff plan --json`` prints."""
        numbers = json_ready(self._numbers, float)
        return {"format": _FORMAT, "summary": self.summary, **numbers}

    def __repr__(self) -> str:
        return f"<Plan: {self.summary}>"

    def __str__(self) -> str:
        return plan_text(self.summary, self._numbers)

    def _repr_html_(self) -> str:
        return plan_fragment(self.summary, self._numbers)


def plan(
    protocol: ProtocolSource, *, backend: BackendV2 | None = None, significance: float = 5.0
) -> Plan:
    """Predict what a measurement would show and cost, and find the cheapest that gives a verdict.

    Nothing is sent. The circuits stay as they are: only the times and the budget are chosen.

    Args:
        protocol: A protocol, a model, a protocol file, or the name of a shipped one.
        backend: In place of the one that the protocol names. With neither, the plan is for Aer
            without noise.
        significance: The standard errors by which each degeneracy should stand above zero.
            For random circuits, those between two neighbouring integers.

    Returns:
        The plan, with the recommended protocol if a verdict is within reach.

    Examples:
        >>> import xsff_qc as xq
        >>> xq.plan("ising-chain").recommended.evolution.window
        (1.0, 1.0)
    """
    if not (isinstance(significance, Real) and 0 < significance < math.inf):
        raise InputError(f"The significance must be a positive number, not {significance!r}.")
    protocol = measured_on(as_protocol(protocol), backend)
    backend, setup = backend or named_backend(protocol), set_up(protocol)
    summary, best, numbers = recommend(
        protocol, setup.protocol, setup.symmetry, backend, significance
    )
    return Plan(summary, best, replace(numbers, notes=(*protocol.model.notes, *numbers.notes)))
