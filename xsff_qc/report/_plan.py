"""A plan in the terminal, as text and in Jupyter."""

import io
import shlex
from collections.abc import Callable
from dataclasses import replace

from rich.console import Console

from xsff_qc.planning._details import Details, Prospect
from xsff_qc.report._console import show_list, show_table, show_text
from xsff_qc.report._html import render
from xsff_qc.report._table import Cell, Number, Table, without_blank_columns
from xsff_qc.report._terminal import print_message
from xsff_qc.report._words import counted, duration, one_line

_TEXT_WIDTH = 100


def flags(details: Details) -> str:
    """Return the recommendation as ``--set`` options for a shell."""
    return " ".join(f"--set {shlex.quote(change)}" for change in details.changes)


def print_plan(summary: str, details: Details, console: Console | None = None) -> None:
    """Print the circuits and the forecasts, and last the recommendation."""
    console = console or Console()
    show_text(console, one_line(details.title), "bold")
    show_text(console, _where(details))
    for table in _tables(details):
        console.print()
        show_table(console, table)
        show_text(console, table.note, "dim")
    show_list(console, "Notes", details.notes)
    console.print()
    show_text(console, _headline(details), f"bold {'green' if details.recommended else 'yellow'}")
    show_text(console, summary)


def plan_text(summary: str, details: Details) -> str:
    """Return what ``print_plan`` prints, and the options."""
    text = io.StringIO()
    console = Console(file=text, width=_TEXT_WIDTH, force_terminal=False, force_jupyter=False)
    print_plan(summary, details, console)
    print_message(flags(details), console)
    return text.getvalue().rstrip()


def plan_fragment(summary: str, details: Details) -> str:
    """Return the same as HTML."""
    return render(
        "plan.html",
        details=details,
        where=_where(details),
        headline=_headline(details),
        summary=summary,
        tables=_tables(details),
        flags=flags(details),
    )


def _headline(details: Details) -> str:
    return "Recommendation" if details.recommended else "No recommendation"


def _where(details: Details) -> str:
    place = one_line(details.backend) if details.backend else "Aer, without noise"
    if not details.layout:
        return f"On {place}"
    layout = f", layout {', '.join(map(str, details.layout))}" if details.backend else ""
    return f"{counted(len(details.layout), 'qubit')} on {place}{layout}"


def _tables(details: Details) -> list[Table]:
    return [table for table in (_times(details), _forecasts(details)) if table.rows]


def _percent(share: float) -> Number:
    return Number(share, text=f"{share:,.0%}" if share < 1e3 else "> 100,000%")


def _fidelity(value: float, details: Details) -> Cell:
    if details.backend is None:
        return ""
    return Number(value, text=f"{value:.2f}" if value >= 0.01 else "< 0.01")


def _whole(count: int | None) -> Cell:
    return "" if count is None else Number(count, text=f"{count:,}")


def _times(details: Details) -> Table:
    rows = tuple(
        (
            *map(_whole, (moment.steps, moment.two_qubit_gates, moment.depth)),
            _fidelity(moment.fidelity, details),
            "" if moment.bias is None else _percent(moment.bias),
        )
        for moment in details.times
    )
    header = ("Steps", "Two-qubit gates", "Two-qubit depth", "Fidelity", "Bias")
    note = "Bias: the largest gap between a K_ab and its infinite-time plateau, over √(R_a R_b)."
    table = without_blank_columns(Table("times", "The largest circuit", header, rows))
    return replace(table, note=note) if "Bias" in table.header else table


def _forecasts(details: Details) -> Table:
    named = {"As written": details.as_written, "Recommended": details.recommended}
    prospects = {name: prospect for name, prospect in named.items() if prospect}

    def seconds(value: float | None) -> Cell:
        return "" if value is None else Number(value, text=duration(value))

    lines: dict[str, Callable[[Prospect], Cell]] = {
        "Window, in steps": lambda p: f"{p.window[0]:,} to {p.window[1]:,}",
        "Times in it": lambda p: _whole(p.times),
        "Realisations": lambda p: _whole(p.realizations),
        "Settings of each": lambda p: _whole(p.settings),
        "Shots of each": lambda p: _whole(p.shots),
        "Mean fidelity": lambda p: _fidelity(p.fidelity, details),
        "Window bias": lambda p: _percent(p.bias),
        "Largest error": lambda p: _percent(p.error),
        "Systematic part": lambda p: _percent(p.correction_error) if details.backend else "",
        "Significance": lambda p: Number(p.significance, text=f"{p.significance:.1f}σ"),
        f"Chance of a verdict at {details.significance:g}σ": lambda p: _percent(p.chance),
        "Circuits": lambda p: _whole(p.cost.circuits),
        "Executions": lambda p: _whole(p.cost.executions),
        "Jobs": lambda p: _whole(p.cost.jobs),
        "QPU time": lambda p: seconds(p.cost.qpu_seconds),
        "Simulation, on one core": lambda p: seconds(p.cost.simulation_seconds),
    }
    rows = ((name, *map(cell, prospects.values())) for name, cell in lines.items())
    filled = tuple(row for row in rows if any(cell != "" for cell in row[1:]))
    note = "Biases and errors are those of K_ab, over √(R_a R_b)."
    return Table("forecast", "Forecast", ("", *prospects), filled, note)
