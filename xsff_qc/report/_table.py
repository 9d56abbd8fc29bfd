"""One table type, which the terminal, the page, LaTeX and CSV all draw."""

from dataclasses import dataclass, replace
from typing import TypeAlias

from xsff_qc.report._words import number, one_line


@dataclass(frozen=True)
class Quantity:
    """A value with its error, if any. ``text`` replaces the rounded form, but not in CSV."""

    value: float
    stderr: float | None = None
    text: str | None = None


class Stressed(str):
    """A cell that the page sets in bold."""

    mark = "stressed"


class Doubtful(str):
    """A cell that the page shades."""

    mark = "doubtful"


Cell: TypeAlias = str | int | Quantity
Row: TypeAlias = tuple[Cell, ...]


@dataclass(frozen=True)
class Table:
    """Rows under a header, the most telling first.

    Attributes:
        name: The stem of its files.
        note: How to read it.
        omitted: What ``cut`` left out, in words.
    """

    name: str
    title: str
    header: tuple[str, ...]
    rows: tuple[Row, ...]
    note: str = ""
    omitted: str = ""

    @property
    def numeric(self) -> tuple[bool, ...]:
        """For each column, whether it holds numbers."""
        return tuple(
            any(not isinstance(row[column], str) for row in self.rows)
            for column in range(len(self.header))
        )


def cell_text(cell: Cell) -> str:
    """Return a cell as one printable line."""
    if isinstance(cell, Quantity):
        return one_line(cell.text) if cell.text else number(cell.value, cell.stderr)
    return one_line(cell) if isinstance(cell, str) else number(cell)


def cut(table: Table, rows: int, columns: int) -> Table:
    """Keep the first rows and columns, end them in ellipses, and say how many there were."""
    sizes = {"rows": (rows, len(table.rows)), "columns": (columns, len(table.header))}
    parts = [f"{kept} of {size:,} {noun}" for noun, (kept, size) in sizes.items() if size > kept]
    if not parts:
        return table
    edge = ("…",) * (len(table.header) > columns)
    header = (*table.header[:columns], *edge)
    kept = [(*row[:columns], *edge) for row in table.rows[:rows]]
    kept += [("…",) * len(header)] * (len(table.rows) > rows)
    omitted = f"Showing {' and '.join(parts)}."
    return replace(table, header=header, rows=tuple(kept), omitted=omitted)


def without_blank_columns(table: Table) -> Table:
    """Drop the columns that this kind of run does not fill."""
    kept = [i for i in range(len(table.header)) if any(row[i] != "" for row in table.rows)]
    return replace(
        table,
        header=tuple(table.header[i] for i in kept),
        rows=tuple(tuple(row[i] for i in kept) for row in table.rows),
    )
