"""A result as the JSON object ``xsff-result/1``."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from xsff_qc.analysis._plateau_file import RESULT_FORMAT, plateaus_to_json
from xsff_qc.bootstrap._solution import Solution

if TYPE_CHECKING:
    from xsff_qc._result import Result


def result_to_json(result: "Result") -> dict[str, Any]:
    """Return plain lists, numbers and strings, as docs/formats.md describes them."""
    labels = result.plateaus.subgroup.sectors
    plateaus = {
        "plateaus": result.plateaus,
        "baseline": result.baseline,
        "uncorrected": result.uncorrected,
    }
    content = {
        "format": RESULT_FORMAT,
        "verdict": result.verdict,
        "summary": result.summary,
        "advice": result.advice,
        "warnings": result.warnings,
        "caveats": result.caveats,
        **{key: plateaus_to_json(value) for key, value in plateaus.items() if value is not None},
        "solutions": [_solution(solution) for solution in result.solutions],
        "search": {
            "complete": result.search.complete,
            "limits_hit": result.search.limits_hit,
            "rejected": [asdict(rejection) for rejection in result.search.rejected],
        },
        "constraints": [
            vars(evidence)
            | {
                "sectors": [labels[sector] for sector in evidence.sectors],
                "answer": evidence.answer.name.lower(),
                "significance": evidence.significance,
            }
            for evidence in result.constraints.evidence
        ],
        "gap_ratios": [asdict(r) | {"sector": labels[r.sector]} for r in result.gap_ratios],
        "diagnostics": result.diagnostics,
        "provenance": asdict(result.provenance),
    }
    return {key: _plain(value) for key, value in content.items()}


def _solution(solution: Solution) -> dict[str, Any]:
    fields = {key: value for key, value in asdict(solution).items() if value is not None}
    # Every kind has the keys that scripts read, even where they are empty.
    return {"kind": solution.kind, "fusion": [], "groups": []} | fields


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist() if value.dtype.kind in "iu" else _plain(value.tolist())
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, complex):
        return [round(value.real, 12) + 0.0, round(value.imag, 12) + 0.0]
    if isinstance(value, float) and not np.isfinite(value):
        return None  # JSON has neither NaN nor infinity
    return value
