"""All the tables of a report, built once for the page and the exports."""

from dataclasses import dataclass

from xsff_qc.report import _evidence, _gram, _solutions
from xsff_qc.report._table import Table
from xsff_qc.verdict import Result

MOST_DETAILED = 8


@dataclass(frozen=True)
class Detail:
    """One solution in full."""

    title: str
    facts: list[tuple[str, str]]
    assumptions: tuple[str, ...]
    tables: list[Table]


@dataclass(frozen=True)
class Contents:
    """The tables of a report, by section."""

    plateau: list[Table]
    matrix: Table
    constraints: list[Table]
    spectra: list[Table]
    overview: Table
    details: list[Detail]
    rejected: Table
    diagnostics: Table

    @property
    def tables(self) -> list[Table]:
        """Every table that has rows."""
        tables = [*self.plateau, self.matrix, *self.constraints, *self.spectra, self.overview]
        tables += [table for detail in self.details for table in detail.tables]
        return [table for table in (*tables, self.rejected, self.diagnostics) if table.rows]


def describe_solution(result: Result, index: int) -> Detail:
    """Return one solution in full."""
    solution = result.solutions[index]
    return Detail(
        _solutions.solution_title(result, index),
        _solutions.solution_facts(solution),
        solution.assumptions,
        list(_solutions.solution_tables(result, index).values()),
    )


def gather_contents(result: Result) -> Contents:
    """Build the tables. Only the first few solutions are given in full."""
    detailed = range(min(len(result.solutions), MOST_DETAILED))
    return Contents(
        plateau=[
            _evidence.sector_table(result),
            _evidence.pair_table(result),
            _gram.gram_table(result),
        ],
        matrix=_evidence.matrix_table(result),
        constraints=_evidence.constraint_tables(result),
        spectra=[_evidence.column_table(result), _evidence.gap_ratio_table(result)],
        overview=_solutions.overview_table(result),
        details=[describe_solution(result, index) for index in detailed],
        rejected=_solutions.rejected_table(result),
        diagnostics=_evidence.diagnostic_table(result),
    )
