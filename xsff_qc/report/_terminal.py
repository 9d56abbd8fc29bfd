"""A result, a table, a message or an error in the terminal."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from rich.console import Console

from xsff_qc.report._certificate import show_operators
from xsff_qc.report._console import plain, show_list, show_table, show_text
from xsff_qc.report._table import Table, cut
from xsff_qc.report._words import one_line

if TYPE_CHECKING:
    from xsff_qc.verdict import Result

_COLOURS = {"hidden-symmetry": "green", "none-visible": "cyan", "inconclusive": "yellow"}
_BRIEF_ROWS = 5
_ROWS, _COLUMNS = 100, 100  # of the details; the JSON has the rest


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


def print_result(
    result: "Result", console: Console | None = None, *, details: bool = False
) -> None:
    """Print what qualifies the answer, and last the answer, where the eye comes to rest.

    Args:
        details: Whether to print the tables and every operator first.
    """
    # Messages and errors must not wait for NumPy.
    from xsff_qc.report._proof import verdict_facts
    from xsff_qc.report._solutions import overview_table
    from xsff_qc.report._standing import HEADLINES, caveats

    console = console or Console()
    about, overview = result.provenance, overview_table(result)
    show_text(console, one_line(about.title), "bold")
    if about.source:
        seed = "" if about.seed is None else f", seed {about.seed}"
        show_text(console, one_line(about.source) + seed, "dim")
    if details:
        _show_details(console, result)
    elif result.support != "proven" and result.verdict != "none-visible":
        _show_tables(console, [cut(overview, _BRIEF_ROWS, len(overview.header))])
    show_list(console, "Assumptions and blind spots", caveats(result))
    show_list(console, "The search is incomplete", result.search.limits_hit, "bold yellow")
    show_list(console, "Warnings", result.warnings, "bold yellow")

    console.print()
    colour = _COLOURS[result.verdict]
    show_text(console, f"{HEADLINES[result.verdict]} (verdict: {result.verdict})", f"bold {colour}")
    show_text(console, result.summary)
    for name, text in verdict_facts(result):
        lines = text.split("\n")
        show_text(console, f"{name}: {text}" if len(lines) == 1 else f"{name}:", "bold")
        for line in lines if len(lines) > 1 else ():
            show_text(console, line, bullet="- ")
    show_list(console, "What would settle it", result.advice)


def _show_tables(console: Console, tables: Iterable[Table]) -> None:
    for table in tables:
        if table.rows:
            console.print()
            show_table(console, table)
            show_text(console, table.note, "dim")


def _show_details(console: Console, result: "Result") -> None:
    """Print the evidence, the solutions, the best of them in full, and the operators."""
    from xsff_qc.report import _evidence, _gram, _solutions, _standing

    evidence = (_evidence.sector_table, _evidence.pair_table, _gram.gram_table)
    _show_tables(console, (cut(table(result), _ROWS, _COLUMNS) for table in evidence))
    _show_tables(console, [_solutions.overview_table(result)])
    for index in _standing.surviving(result)[:1]:
        console.print()
        show_text(console, _standing.solution_title(result, index), "bold")
        for name, text in _solutions.solution_facts(result, index):
            show_text(console, f"{name}: " + text.replace("\n", "; "))
        tables = _solutions.solution_tables(result, index)
        tables.pop("fusion", None)
        _show_tables(console, (cut(table, _ROWS, _COLUMNS) for table in tables.values()))
    if result.certificate:
        show_operators(console, result.certificate, details=True)
