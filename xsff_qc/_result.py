"""The outcome of a run."""

from dataclasses import dataclass, field
from typing import Any, Literal

from xsff_qc.analysis._constraints import Constraints
from xsff_qc.analysis._gap_ratio import GapRatio
from xsff_qc.analysis._plateaus import Plateaus
from xsff_qc.analysis._xsff import Curves
from xsff_qc.bootstrap._solution import Search, Solution

Verdict = Literal["hidden-symmetry", "none-visible", "inconclusive"]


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
    gap_ratios: tuple[GapRatio, ...] = ()
    diagnostics: dict[str, float] = field(default_factory=dict)
    provenance: Provenance = field(default_factory=Provenance)

    @property
    def solutions(self) -> tuple[Solution, ...]:
        """The solutions, best supported first."""
        return self.search.solutions

    def to_json(self) -> dict[str, Any]:
        """Return the content of ``result.json``."""
        from xsff_qc._result_file import result_to_json

        return result_to_json(self)

    def __repr__(self) -> str:
        return f"<Result {self.verdict}: {self.summary}>"

    def _repr_html_(self) -> str:
        from xsff_qc.report._html import result_fragment

        return result_fragment(self)
