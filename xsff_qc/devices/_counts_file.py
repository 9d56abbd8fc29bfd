"""Reading a counts file, as JSON or as CSV."""

import csv
import re
import reprlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TypeAlias

from xsff_qc._base import (
    InputError,
    check_format,
    choose,
    fold,
    located,
    match_keys,
    parse_integer,
    read_json,
    read_text,
)

Line: TypeAlias = tuple[str, str, object]
"""A circuit's id, an outcome and its count, as they stand in the file."""

_FORMAT = "xsff-counts/1"
_ORDERS = ("c0-last", "c0-first")
_ORDER_HINT = (
    "c0-last if classical bit 0 is the rightmost character, as in Qiskit, or c0-first if it is "
    "the leftmost"
)
_BIT_COLUMNS = {"bits_c0_last": "c0-last", "bits_c0_first": "c0-first"}
_TITLE_LINES = 20


@dataclass(frozen=True, eq=False)
class CountsFile:
    """A file's lines, which can be gone through once, and the bit order that it states."""

    lines: Iterator[Line]
    bit_order: str

    def outcome(self, text: str, bits: int) -> int:
        """Read an outcome of ``bits`` bits as the number whose bit k is classical bit k."""
        digits = text.strip().lstrip("'").lower()
        if re.fullmatch("0x[0-9a-f]{1,16}", digits):
            if self.bit_order != "c0-last":
                raise InputError(f"The number {digits} has no first bit. Write it as {bits} bits.")
            digits = f"{int(digits, 16):0{bits}b}"
        digits = digits.removeprefix("0b")
        if len(digits) != bits or digits.strip("01"):
            raise InputError(
                f"The outcome {reprlib.repr(text)} is not a string of {bits} bits. Keep leading "
                "zeros; in a spreadsheet, format the column as text."
            )
        return int(digits if self.bit_order == "c0-last" else digits[::-1], 2)


def read_counts_file(path: Path) -> CountsFile:
    text = read_text(path)
    if re.match(r"\s*[{\[]", text) or path.suffix.lower() == ".json":
        return _from_json(read_json(path), path)
    with located(path):
        return _from_csv(text.split("\n"))


def _from_json(content: object, path: Path) -> CountsFile:
    keys = [fold(key) for key in content] if isinstance(content, Mapping) else []
    if not isinstance(content, Mapping) or "format" not in keys:
        raise InputError(
            f'{path} must read {{"format": "{_FORMAT}", "bit_order": …, "counts": {{…}}}}.'
        )
    check_format(list(content.values())[keys.index("format")], _FORMAT, path)
    with located(path):
        table = match_keys(content, ("format", "bit_order", "counts"))
        if "bit_order" not in table:
            raise InputError(f'The bit order cannot be guessed. Set "bit_order" to {_ORDER_HINT}.')
        order = choose(table["bit_order"], _ORDERS, "bit order")
        return CountsFile(_json_lines(table.get("counts")), order)


def _json_lines(counts: object) -> Iterator[Line]:
    if not isinstance(counts, Mapping):
        raise InputError('"counts" must map the id of each circuit to its counts.')
    for circuit, tally in counts.items():
        if not isinstance(tally, Mapping) or not tally:
            raise InputError(f'{reprlib.repr(circuit)} must have counts such as {{"010": 12}}.')
        for outcome, count in tally.items():
            yield circuit, outcome, count


def _from_csv(lines: list[str]) -> CountsFile:
    for number, line in enumerate(islice(lines, _TITLE_LINES), start=1):
        for delimiter in ",;\t|":
            cells = [fold(cell.strip(' "')) for cell in line.split(delimiter)]
            if "circuit" in cells and ("count" in cells or "counts" in cells):
                columns, order = _columns([{"counts": "count"}.get(c, c) for c in cells])
                rows = csv.reader(lines[number:], delimiter=delimiter, skipinitialspace=True)
                return CountsFile(_csv_lines(rows, columns, len(cells), number), order)
    raise InputError(
        "There is no header with the columns circuit, bits_c0_last (or bits_c0_first) and count, "
        "and the file is not JSON."
    )


def _columns(cells: list[str]) -> tuple[list[int], str]:
    stated = [name for name in _BIT_COLUMNS if fold(name) in cells]
    if len(stated) != 1:
        raise InputError(
            "The bit order cannot be guessed. Name one column bits_c0_last or bits_c0_first: "
            f"{_ORDER_HINT}."
        )
    names = ["circuit", fold(stated[0]), "count"]
    if any(cells.count(name) > 1 for name in names):
        raise InputError("The header names a column twice. Keep one.")
    return [cells.index(name) for name in names], _BIT_COLUMNS[stated[0]]


def _csv_lines(
    rows: Iterator[list[str]], columns: list[int], width: int, header: int
) -> Iterator[Line]:
    try:
        for number, row in enumerate(rows, start=header + 1):
            if not "".join(row).strip() or row[0].startswith("#"):
                continue
            if len(row) <= max(columns) or "".join(row[width:]).strip():
                raise InputError(
                    f"Line {number} has {len(row)} cells and the header has {width}. "
                    "If the file is truncated, copy it again."
                )
            circuit, outcome, count = (row[column] for column in columns)
            yield circuit, outcome, count
    except csv.Error as error:
        raise InputError(f"This is not valid CSV ({error}). Check its quotes.") from None


def parse_count(value: object) -> int:
    """Read a number of shots."""
    try:
        count = parse_integer(value)
    except InputError:
        count = -1
    if count < 0:
        raise InputError(
            f"The count {reprlib.repr(value)} is not a whole number of shots. Give raw counts, "
            "with no separators, and neither probabilities nor mitigated counts."
        )
    return count
