"""Text and tables that survive any terminal: no markup, any encoding, any width."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from xsff_qc.report._table import Table, cell_text
from xsff_qc.report._words import printable, respell

_LONGEST_LINE = 100
_WRAPPED_CELL = 24
_GAP = 2


def plain(console: Console, text: str, style: str = "") -> Text:
    """Return text that this console can encode and will not interpret."""

    def can_show(character: str) -> bool:
        return bool(character.encode(console.encoding, "ignore"))

    return Text(respell(printable(text), can_show), style=style, overflow="fold")


def show_text(console: Console, text: str, style: str = "", *, bullet: str = "") -> None:
    """Print a paragraph, hanging from its bullet if it has one."""
    if not text:
        return
    width = max(min(console.width, _LONGEST_LINE) - len(bullet), 1)
    for index, line in enumerate(plain(console, text, style).wrap(console, width)):
        line.rstrip()
        console.print(Text(" " * len(bullet) if index else bullet) + line, soft_wrap=True)


def show_list(console: Console, title: str, items: Iterable[str], style: str = "bold") -> None:
    """Print a titled list, unless it is empty."""
    for index, item in enumerate(items):
        if not index:
            console.print()
            show_text(console, title, style)
        show_text(console, item, bullet="- ")


def show_table(console: Console, table: Table) -> None:
    """Print a table, or one line for each row where the terminal is too narrow for its columns."""
    if table.title:
        show_text(console, table.title, "bold")
    lines = [[plain(console, cell_text(c)) for c in row] for row in (table.header, *table.rows)]
    widths = _fit(lines, table.numeric, console.width)
    if widths is None:
        for row in lines[1:]:
            fields = (f"{name}: {cell}" for name, cell in zip(lines[0], row, strict=True) if cell)
            show_text(console, "; ".join(fields), bullet="- ")
    else:
        grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, _GAP - 1, 0, 0))
        grid.pad_edge = False
        for name, width, numeric in zip(lines[0], widths, table.numeric, strict=True):
            grid.add_column(name, width=width, justify="right" if numeric else "left")
        for row in lines[1:]:
            grid.add_row(*row)
        console.print(grid)
    if table.omitted:
        show_text(console, table.omitted, "dim")


def _fit(lines: list[list[Text]], numeric: Sequence[bool], room: int) -> list[int] | None:
    """Return column widths that fit, wrapping long prose but never a number; or None."""
    widths = [max(cell_len(cell.plain) for cell in column) for column in zip(*lines, strict=True)]
    excess = sum(widths) + _GAP * (len(widths) - 1) - room
    for column in sorted(range(len(widths)), key=lambda column: -widths[column]):
        if excess > 0 and not numeric[column]:
            saved = min(excess, max(widths[column] - _WRAPPED_CELL, 0))
            widths[column] -= saved
            excess -= saved
    return widths if excess <= 0 else None
