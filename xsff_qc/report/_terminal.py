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
_ROWS, _ROWS_BESIDE_A_PROOF = 12, 6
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
    from xsff_qc.report._proof import hidden_facts
    from xsff_qc.report._standing import HEADLINES, answer_facts, answer_index, caveats

    console = console or Console()
    about, index = result.provenance, answer_index(result)
    if about.title:
        show_text(console, one_line(about.title), "bold")
    if about.source:
        seed = "" if about.seed is None else f", seed {about.seed}"
        show_text(console, one_line(about.source) + seed, "dim")
    _show_evidence(console, result)
    _show_solutions(console, result, index)
    show_list(console, "Assumptions and blind spots", caveats(result))
    # Without an answer, what would give one is the last word.
    settled = result.verdict != "inconclusive"
    show_list(console, "What would settle it", result.advice if settled else ())
    show_list(console, "The search is incomplete", result.search.limits_hit, "bold yellow")
    show_list(console, "Warnings", result.warnings, "bold yellow")

    console.print()
    colour = _COLOURS[result.verdict]
    show_text(console, f"{HEADLINES[result.verdict]} (verdict: {result.verdict})", f"bold {colour}")
    show_text(console, result.summary)
    for name, text in (*answer_facts(result), *hidden_facts(result)):
        lines = text.split("\n")
        show_text(console, f"{name}: {text}" if len(lines) == 1 else f"{name}:", "bold")
        for line in lines if len(lines) > 1 else ():
            show_text(console, line, bullet="- ")
    show_list(console, "What would settle it", () if settled else result.advice)


def _show_tables(console: Console, tables: Iterable[Table], rows: int = _ROWS) -> None:
    for table in tables:
        if table.rows:
            console.print()
            show_table(console, cut(table, rows, len(table.header)))


def _show_evidence(console: Console, result: "Result") -> None:
    from xsff_qc.report._evidence import height_notes, pair_table, sector_table
    from xsff_qc.report._gram import gram_table

    rows = _ROWS_BESIDE_A_PROOF if result.support == "proven" else _ROWS
    _show_tables(console, [sector_table(result), pair_table(result)], rows)
    show_text(console, height_notes(result), "dim")
    if (gram := gram_table(result)).rows:
        _show_tables(console, [gram], rows)
        show_text(console, gram.note, "dim")


def _show_solutions(console: Console, result: "Result", index: int | None) -> None:
    """List the solutions, and give the one that is the answer, if any, in detail."""
    from xsff_qc.report import _solutions
    from xsff_qc.report._standing import solution_title

    if result.solutions and (index is None or len(result.solutions) > 1):
        overview = _solutions.overview_table(result)
        _show_tables(console, [overview])
        if index is None:
            show_text(console, overview.note)
    if index is None:
        return
    console.print()
    show_text(console, solution_title(result, index), "bold")
    for name, text in _solutions.solution_facts(result, index):
        show_text(console, f"{name}: " + text.replace("\n", "; "))
    tables = _solutions.solution_tables(result, index)
    if "multiplets" in tables:
        _show_tables(console, [tables["multiplets"]])
        show_text(console, tables["multiplets"].note, "dim")
        return
    for matrix in (tables[key] for key in ("branching", "characters") if key in tables):
        console.print()
        # Part of a matrix is of no use.
        if max(len(matrix.rows), len(matrix.header)) > _LARGEST_MATRIX:
            show_text(console, f"{matrix.title}: too large to print; see the report or the JSON.")
        else:
            show_table(console, matrix)
            show_text(console, matrix.note, "dim")
