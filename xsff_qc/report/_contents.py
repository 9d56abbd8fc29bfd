"""All the tables of a report, built once for the page and the exports."""

from xsff_qc.report import _chip, _evidence, _gram, _proof, _solutions
from xsff_qc.report._standing import featured_index
from xsff_qc.report._table import Table
from xsff_qc.verdict import Result

_MOST_DETAILED = 8
_BUILDERS = (
    _proof.answer_table, _proof.generator_table, _proof.block_table, _proof.size_table,
    _proof.simple_operator_table,
    _evidence.sector_table, _evidence.pair_table, _evidence.matrix_table, _evidence.column_table,
    _evidence.gap_ratio_table, _evidence.diagnostic_table, _gram.gram_table, _gram.depth_table,
    _solutions.overview_table, _solutions.rejected_table, _chip.copy_table,
)  # fmt: skip


def detailed(result: Result) -> list[int]:
    """Return the solutions that are given in full: the first few, and the one that is drawn."""
    featured = featured_index(result)
    return [i for i in range(len(result.solutions)) if i < _MOST_DETAILED or i == featured]


def gather_tables(result: Result) -> dict[str, Table]:
    """Return every table by its name, those without rows too."""
    tables = [build(result) for build in _BUILDERS] + _evidence.constraint_tables(result)
    for index in detailed(result):
        tables += _solutions.solution_tables(result, index).values()
    return {table.name: table for table in tables}
