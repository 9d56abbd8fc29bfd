"""All the tables of a report, built once for the page and the exports."""

from dataclasses import dataclass

from xsff_qc.report import _evidence, _gram, _proof, _solutions
from xsff_qc.report._standing import featured_index, solution_title
from xsff_qc.report._table import Table
from xsff_qc.verdict import Result

_MOST_DETAILED = 8
_BUILDERS = (
    _proof.answer_table, _proof.generator_table, _proof.block_table, _proof.size_table,
    _evidence.sector_table, _evidence.pair_table, _evidence.matrix_table, _evidence.column_table,
    _evidence.gap_ratio_table, _evidence.diagnostic_table, _gram.gram_table, _gram.depth_table,
    _solutions.overview_table, _solutions.rejected_table,
)  # fmt: skip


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


def describe_solution(result: Result, index: int) -> Detail:
    """Return one solution in full."""
    return Detail(
        solution_title(result, index),
        _solutions.solution_facts(result, index),
        result.solutions[index].assumptions,
        list(_solutions.solution_tables(result, index).values()),
        index == featured_index(result),
    )


def describe_solutions(result: Result) -> list[Detail]:
    """Return in full the first few solutions, and the one that is drawn."""
    kept = {*range(min(len(result.solutions), _MOST_DETAILED))}
    kept |= {featured_index(result)} if kept else set()
    return [describe_solution(result, index) for index in sorted(kept)]


def gather_tables(result: Result) -> dict[str, Table]:
    """Return every table by its name, those without rows too."""
    tables = [build(result) for build in _BUILDERS] + _evidence.constraint_tables(result)
    tables += [table for detail in describe_solutions(result) for table in detail.tables]
    return {table.name: table for table in tables}
