"""All the tables of a report, built once for the page and the exports."""

from dataclasses import dataclass

from xsff_qc.report import _evidence, _gram, _proof, _solutions
from xsff_qc.report._standing import featured_index, solution_title
from xsff_qc.report._table import Table
from xsff_qc.verdict import Result

MOST_DETAILED = 8


@dataclass(frozen=True)
class Detail:
    """One solution in full.

    Attributes:
        featured: Whether it is the one that the report draws.
    """

    title: str
    facts: list[tuple[str, str]]
    assumptions: tuple[str, ...]
    tables: list[Table]
    featured: bool


@dataclass(frozen=True)
class Contents:
    """The tables of a report, by section."""

    plateau: list[Table]
    matrix: Table
    gram: list[Table]
    constraints: list[Table]
    spectra: list[Table]
    proof: list[Table]
    overview: Table
    details: list[Detail]
    rejected: Table
    diagnostics: Table

    @property
    def tables(self) -> list[Table]:
        """Every table that has rows."""
        tables = [*self.plateau, self.matrix, *self.gram, *self.constraints, *self.spectra]
        tables += [*self.proof, self.overview]
        tables += [table for detail in self.details for table in detail.tables]
        return [table for table in (*tables, self.rejected, self.diagnostics) if table.rows]


def describe_solution(result: Result, index: int) -> Detail:
    """Return one solution in full."""
    return Detail(
        solution_title(result, index),
        _solutions.solution_facts(result, index),
        result.solutions[index].assumptions,
        list(_solutions.solution_tables(result, index).values()),
        index == featured_index(result),
    )


def gather_contents(result: Result) -> Contents:
    """Build the tables. Only the first few solutions, and the one that is drawn, are in full."""
    featured = featured_index(result)
    detailed = (i for i in range(len(result.solutions)) if i < MOST_DETAILED or i == featured)
    return Contents(
        plateau=[_evidence.sector_table(result), _evidence.pair_table(result)],
        matrix=_evidence.matrix_table(result),
        gram=[_gram.gram_table(result), _gram.depth_table(result)],
        constraints=_evidence.constraint_tables(result),
        spectra=[_evidence.column_table(result), _evidence.gap_ratio_table(result)],
        proof=_proof.proof_tables(result),
        overview=_solutions.overview_table(result),
        details=[describe_solution(result, index) for index in detailed],
        rejected=_solutions.rejected_table(result),
        diagnostics=_evidence.diagnostic_table(result),
    )
