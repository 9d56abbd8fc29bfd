"""The outcome of a run, and its JSON form ``xsff-result/1``."""

from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

from xsff_qc._base import json_ready, pairs_or_null
from xsff_qc.analysis import Constraints, Curves, GapRatio, Plateaus
from xsff_qc.bootstrap import Search, Solution
from xsff_qc.certificate import Extent, extent_in_words
from xsff_qc.storage import RESULT_FORMAT, plateaus_to_json
from xsff_qc.verdict._table import Support, Verdict

if TYPE_CHECKING:
    from xsff_qc.certificate import Certificate


@dataclass(frozen=True)
class Provenance:
    """What it takes to reproduce a run.

    Attributes:
        source: Where the data came from, such as ``exact diagonalisation``.
        command: A command that repeats the run from its directory.
        protocol: The text of the protocol file.
    """

    title: str = ""
    source: str = ""
    command: str = ""
    protocol: str = ""
    seed: int | None = None
    versions: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Result:
    """A verdict with its evidence.

    Attributes:
        summary: The verdict in plain words.
        advice: What is undetermined, and what would settle it.
        warnings: Reasons for doubt that are particular to this run.
        caveats: What the method assumes and what it cannot see.
        baseline: For sampled runs, the exact plateaus of the same circuits and times.
        uncorrected: For noisy runs, the plateaus before the noise correction.
        diagnostics: Named figures, such as the degeneracy margin or the leakage.
        support: What the first solution rests on: explicit operators (``proven``), a count of its
            irreps (``counted``), or a fit to the plateaus (``candidate``).
        extent: How far the answer reaches, from ``all`` down to ``unchecked``.
        certificate: The operators that keep the terms; None without ``search.certify``.
        hidden: Each of those that N lacks, in words.
        ruled_out: For a measurement, the index of each solution that the certificate rules out.
            Those come last.
        random_run: For two joined runs, the result of the random circuits alone.
    """

    verdict: Verdict
    summary: str
    plateaus: Plateaus
    constraints: Constraints
    search: Search
    advice: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    caveats: tuple[str, ...] = ()
    curves: Curves | None = None
    baseline: Plateaus | None = None
    baseline_curves: Curves | None = None
    uncorrected: Plateaus | None = None
    uncorrected_curves: Curves | None = None
    diagnostics: dict[str, float] = field(default_factory=dict)
    provenance: Provenance = field(default_factory=Provenance)
    support: Support = "candidate"
    certificate: "Certificate | None" = None
    hidden: tuple[str, ...] = ()
    ruled_out: tuple[int, ...] = ()
    random_run: "Result | None" = None
    extent: Extent = "unchecked"

    @property
    def reach(self) -> str:
        """The extent in a sentence."""
        sites = self.certificate.checked_sites if self.certificate else None
        return extent_in_words(self.extent, sites)

    @property
    def gap_ratios(self) -> tuple[GapRatio, ...]:
        """The level statistics of exact spectra."""
        return self.plateaus.gap_ratios

    @property
    def solutions(self) -> tuple[Solution, ...]:
        """The solutions, best supported first."""
        return self.search.solutions

    def to_json(self) -> dict[str, Any]:
        """Return the content of ``result.json``."""
        return _to_json(self)

    def __repr__(self) -> str:
        return f"<Result {self.verdict}, extent={self.extent}: {self.summary}>"

    def _repr_html_(self) -> str:
        from xsff_qc.report import result_fragment

        return result_fragment(self)


def _to_json(result: Result) -> dict[str, Any]:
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
        "support": result.support,
        "extent": result.extent,
        "summary": result.summary,
        "advice": result.advice,
        "warnings": result.warnings,
        "caveats": result.caveats,
        **{key: plateaus_to_json(value) for key, value in plateaus.items() if value is not None},
        "solutions": [_solution(solution) for solution in result.solutions],
        "certificate": result.certificate and result.certificate.to_json(),
        "hidden": result.hidden,
        "ruled_out": result.ruled_out,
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
    if result.certificate is None:
        del content["certificate"]
    if result.plateaus.device:
        content["device"] = asdict(result.plateaus.device)
    return json_ready(content, pairs_or_null)


def _solution(solution: Solution) -> dict[str, Any]:
    fields = {key: value for key, value in asdict(solution).items() if value is not None}
    # Every kind has the keys that scripts read, even where they are empty.
    return {"kind": solution.kind, "fusion": [], "groups": []} | fields
