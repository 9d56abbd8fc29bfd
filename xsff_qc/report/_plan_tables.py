"""A plan in the terminal, as text and in Jupyter."""

import io
import shlex
from collections.abc import Callable
from dataclasses import replace

from rich.console import Console

from xsff_qc._base import counted, duration
from xsff_qc.planning import PlanNumbers, Prediction
from xsff_qc.report._console import show_list, show_table, show_text
from xsff_qc.report._html import render
from xsff_qc.report._table import Cell, Quantity, Table, without_blank_columns
from xsff_qc.report._terminal import print_message
from xsff_qc.report._words import one_line

_TEXT_WIDTH = 100


def flags(numbers: PlanNumbers) -> str:
    """Return the recommendation as ``--set`` options for a shell."""
    return " ".join(f"--set {shlex.quote(change)}" for change in numbers.changes)


def print_plan(summary: str, numbers: PlanNumbers, console: Console | None = None) -> None:
    """Print the circuits and the forecasts, and last the recommendation."""
    console = console or Console()
    show_text(console, one_line(numbers.title), "bold")
    show_text(console, _where(numbers))
    for table in _tables(numbers):
        console.print()
        show_table(console, table)
        show_text(console, table.note, "dim")
    show_list(console, "Notes", numbers.notes)
    console.print()
    show_text(console, _headline(numbers), f"bold {'green' if numbers.recommended else 'yellow'}")
    show_text(console, summary)


def plan_text(summary: str, numbers: PlanNumbers) -> str:
    """Return what ``print_plan`` prints, and the options."""
    text = io.StringIO()
    console = Console(file=text, width=_TEXT_WIDTH, force_terminal=False, force_jupyter=False)
    print_plan(summary, numbers, console)
    print_message(flags(numbers), console)
    return text.getvalue().rstrip()


def plan_fragment(summary: str, numbers: PlanNumbers) -> str:
    """Return the same as HTML."""
    return render(
        "plan.html",
        numbers=numbers,
        where=_where(numbers),
        headline=_headline(numbers),
        summary=summary,
        tables=_tables(numbers),
        flags=flags(numbers),
    )


def _headline(numbers: PlanNumbers) -> str:
    return "Recommendation" if numbers.recommended else "No recommendation"


def _unit(numbers: PlanNumbers) -> str:
    return "layers" if numbers.random else "steps"


def _where(numbers: PlanNumbers) -> str:
    place = one_line(numbers.backend) if numbers.backend else "Aer, without noise"
    if not numbers.layout:
        return f"On {place}"
    layout = f", layout {', '.join(map(str, numbers.layout))}" if numbers.backend else ""
    return f"{counted(len(numbers.layout), 'qubit')} on {place}{layout}"


def _tables(numbers: PlanNumbers) -> list[Table]:
    return [table for table in (_times(numbers), _forecasts(numbers)) if table.rows]


def _percent(share: float) -> Quantity:
    return Quantity(share, text=f"{share:,.0%}" if share < 1e3 else "> 100,000%")


def _size(value: float, numbers: PlanNumbers) -> Quantity:
    """Return a bias or an error. Those of a plateau are shares of its height."""
    return Quantity(value, text=f"{value:,.2f}") if numbers.random else _percent(value)


def _fidelity(value: float, numbers: PlanNumbers) -> Cell:
    if numbers.backend is None:
        return ""
    return Quantity(value, text=f"{value:.2f}" if value >= 0.01 else "< 0.01")


def _whole(count: int | None) -> Cell:
    return "" if count is None else Quantity(count, text=f"{count:,}")


def _times(numbers: PlanNumbers) -> Table:
    rows = tuple(
        (
            *map(_whole, (moment.steps, moment.two_qubit_gates, moment.depth)),
            _fidelity(moment.fidelity, numbers),
            "" if moment.bias is None else _size(moment.bias, numbers),
        )
        for moment in numbers.times
    )
    header = (_unit(numbers).capitalize(), "Two-qubit gates", "Two-qubit depth", "Fidelity", "Bias")
    note = "Bias: the largest gap between a K_ab and its infinite-time plateau, over √(R_a R_b)."
    if numbers.random:
        note = "Bias: the largest gap between a K_ab and its integer in the Gram matrix."
    table = without_blank_columns(Table("times", "The largest circuit", header, rows))
    return replace(table, note=note) if "Bias" in table.header else table


def _forecasts(numbers: PlanNumbers) -> Table:
    named = {"As written": numbers.as_written, "Recommended": numbers.recommended}
    prospects = {name: prediction for name, prediction in named.items() if prediction}

    def seconds(value: float | None) -> Cell:
        return "" if value is None else Quantity(value, text=duration(value))

    lines: dict[str, Callable[[Prediction], Cell]] = {
        f"Window, in {_unit(numbers)}": lambda p: f"{p.window[0]:,} to {p.window[1]:,}",
        "Times in it": lambda p: _whole(p.times),
        "Realisations": lambda p: _whole(p.realizations),
        "Settings of each": lambda p: _whole(p.settings),
        "Shots of each": lambda p: _whole(p.shots),
        "Copies on the chip": lambda p: _whole(p.copies) if numbers.backend else "",
        "Mean fidelity": lambda p: _fidelity(p.fidelity, numbers),
        "Window bias": lambda p: _size(p.bias, numbers),
        "Largest error": lambda p: _size(p.error, numbers),
        "Systematic part": lambda p: _size(p.correction_error, numbers) if numbers.backend else "",
        "Significance": lambda p: Quantity(p.significance, text=f"{p.significance:.1f}σ"),
        f"Chance of a verdict at {numbers.significance:g}σ": lambda p: _percent(p.chance),
        "Circuits": lambda p: _whole(p.cost.circuits),
        "Executions": lambda p: _whole(p.cost.executions),
        "Jobs": lambda p: _whole(p.cost.jobs),
        "QPU time": lambda p: seconds(p.cost.qpu_seconds),
        "Simulation, on one core": lambda p: seconds(p.cost.simulation_seconds),
    }
    rows = ((name, *map(cell, prospects.values())) for name, cell in lines.items())
    filled = tuple(row for row in rows if any(cell != "" for cell in row[1:]))
    note = "Biases and errors are those of K_ab, over √(R_a R_b)."
    if numbers.random:
        note = "Biases and errors are those of the Gram matrix's entries, which are integers."
    return Table("forecast", "Forecast", ("", *prospects), filled, note)
