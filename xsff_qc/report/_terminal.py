"""A result, a table, a message or an error in the terminal."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from rich.console import Console

from xsff_qc.report._console import plain, show_list, show_table, show_text
from xsff_qc.report._table import Table, cut
from xsff_qc.report._words import one_line

if TYPE_CHECKING:
    from xsff_qc.verdict import Result

_COLOURS = {"hidden-symmetry": "green", "none-visible": "cyan", "inconclusive": "yellow"}
_ROWS = 12
_LARGEST_MATRIX = 18


def print_message(message: str, console: Console | None = None, *, stderr: bool = False) -> None:
    """Print plain text unwrapped, so that a path or a command in it can be copied."""
    console = console or Console(stderr=stderr)
    console.print(plain(console, message), soft_wrap=True)


def print_error(message: str, console: Console | None = None) -> None:
    """Print an error, by default on standard error."""
    console = console or Console(stderr=True)
    console.print(plain(console, "Error:", "bold red"), plain(console, message), soft_wrap=True)


def print_table(
    title: str,
    header: Sequence[str],
    rows: Iterable[Sequence[str]],
    console: Console | None = None,
) -> None:
    """Print rows of plain text under a header."""
    show_table(console or Console(), Table("", title, tuple(header), tuple(map(tuple, rows))))


def print_result(result: "Result", console: Console | None = None) -> None:
    """Print the evidence in brief, and last the verdict, where the eye comes to rest."""
    # Messages and errors must not wait for NumPy.
    from xsff_qc.report._evidence import height_notes, pair_table, sector_table
    from xsff_qc.report._gram import gram_table
    from xsff_qc.report._solutions import HEADLINES

    console = console or Console()
    about = result.provenance
    if about.title:
        show_text(console, one_line(about.title), "bold")
    if about.source:
        seed = "" if about.seed is None else f", seed {about.seed}"
        show_text(console, one_line(about.source) + seed, "dim")
    _show_tables(console, [sector_table(result), pair_table(result), gram_table(result)])
    show_text(console, height_notes(result), "dim")
    _show_solutions(console, result)
    show_list(console, "Assumptions and blind spots", result.caveats)

    console.print()
    colour = _COLOURS[result.verdict]
    show_text(console, f"{HEADLINES[result.verdict]} (verdict: {result.verdict})", f"bold {colour}")
    show_text(console, result.summary)
    show_list(console, "The search is incomplete", result.search.limits_hit, "bold yellow")
    show_list(console, "Warnings", result.warnings, "bold yellow")
    show_list(console, "What would settle it", result.advice)


def _show_tables(console: Console, tables: Iterable[Table]) -> None:
    for table in tables:
        if table.rows:
            console.print()
            show_table(console, cut(table, _ROWS, len(table.header)))


def _show_solutions(console: Console, result: "Result") -> None:
    from xsff_qc.report import _solutions

    overview = _solutions.overview_table(result)
    _show_tables(console, [overview])
    if not result.solutions:
        return
    if result.verdict != "hidden-symmetry":
        show_text(console, overview.note)
        return
    best = result.solutions[0]
    console.print()
    show_text(console, _solutions.solution_title(result, 0), "bold")
    for name, text in _solutions.solution_facts(best):
        show_text(console, f"{name}: " + text.replace("\n", "; "))
    for assumption in best.assumptions:
        show_text(console, f"Assumption: {assumption}")
    tables = _solutions.solution_tables(result, 0)
    if "multiplets" in tables:
        _show_tables(console, [tables["multiplets"]])
        return
    for matrix in (tables[key] for key in ("branching", "characters") if key in tables):
        console.print()
        # Part of a matrix is of no use.
        if max(len(matrix.rows), len(matrix.header)) > _LARGEST_MATRIX:
            show_text(console, f"{matrix.title}: too large to print; see the report or the JSON.")
        else:
            show_table(console, matrix)
            show_text(console, matrix.note, "dim")
