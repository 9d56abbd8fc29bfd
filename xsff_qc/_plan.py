"""The outcome of planning."""

import json
from dataclasses import asdict, dataclass
from typing import Any

from xsff_qc.planning._details import Details
from xsff_qc.protocol._protocol import Protocol
from xsff_qc.report._plan import plan_fragment, plan_text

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
    _details: Details

    def to_json(self) -> dict[str, Any]:
        """Return what ``xsff plan --json`` prints."""
        numbers = json.loads(json.dumps(asdict(self._details)))  # tuples become lists
        return {"format": _FORMAT, "summary": self.summary, **numbers}

    def __repr__(self) -> str:
        return f"<Plan: {self.summary}>"

    def __str__(self) -> str:
        return plan_text(self.summary, self._details)

    def _repr_html_(self) -> str:
        return plan_fragment(self.summary, self._details)
