"""Reading a counts file, as JSON or as CSV."""

import csv
import re
import reprlib
from collections import Counter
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

_FORMAT, _FIRST_FORMAT = "xsff-counts/2", "xsff-counts/1"
_ORDERS = ("c0-last", "c0-first")
_ORDER_HINT = (
    "c0-last if classical bit 0 is the rightmost character, as in Qiskit, or c0-first if it is "
    "the leftmost"
)
_OUTCOME_COLUMNS = {
    f"{kind}_{order.replace('-', '_')}": (order, kind == "decimal")
    for kind in ("bits", "decimal")
    for order in _ORDERS
}
_REGISTERS = re.compile(r"[01]+(?:(?:\s*,\s*|\s+)[01]+)+")
_BIT = r"(?:[01](?:\.0?)?|'[01]')"
_BIT_LIST = re.compile(rf"[\[(]\s*{_BIT}(?:(?:\s*,\s*|\s+){_BIT})*[\s,]*[\])]")
_TITLE_LINES = 20


@dataclass(frozen=True, eq=False)
class CountsFile:
    """A file's lines, which can be gone through once, and what it states about its outcomes."""

    lines: Iterator[Line]
    bit_order: str
    decimal: bool = False

    def outcome(self, text: str, bits: int) -> int:
        """Read an outcome of ``bits`` bits as the number whose bit k is classical bit k."""
        digits = text.strip().lstrip("'").lower()
        if self.decimal:
            digits = _decimal_bits(digits, bits)
        elif re.fullmatch("0x[0-9a-f]{1,16}", digits):
            if self.bit_order != "c0-last":
                raise InputError(f"The number {digits} has no first bit. Write it as {bits} bits.")
            digits = f"{int(digits, 16):0{bits}b}"
        elif re.fullmatch("0b[01]+", digits):
            digits = digits[2:].zfill(bits)
        elif _BIT_LIST.fullmatch(digits) or _REGISTERS.fullmatch(digits):
            digits = re.sub(r"\.0?|[^01]", "", digits)
        if len(digits) != bits or digits.strip("01"):
            raise InputError(
                f"The outcome {reprlib.repr(text)} is not a string of {bits} bits. Keep leading "
                "zeros; in a spreadsheet, format the column as text. For decimal numbers, set "
                '"outcomes" to "decimal", or name the column decimal_c0_last.'
            )
        return int(digits if self.bit_order == "c0-last" else digits[::-1], 2)


def _decimal_bits(digits: str, bits: int) -> str:
    # Leading zeros mark a string of bits, and a spreadsheet rounds a long number to an exponent.
    number = _whole(digits)
    if (
        number < 0
        or number >> bits
        or re.match("0[0-9]", digits)
        or ("e" in digits and number >= 10**5)
    ):
        raise InputError(
            f"The file says that its outcomes are decimal, but {reprlib.repr(digits)} is not a "
            f"number from 0 to {2**bits - 1} with no leading zeros. Are they strings of bits?"
        )
    return f"{number:0{bits}b}"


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
    found = list(content.values())[keys.index("format")]
    if str(found).strip().lower() != _FIRST_FORMAT:  # which version 2 only adds to
        check_format(found, _FORMAT, path)
    with located(path):
        table = match_keys(content, ("format", "bit_order", "outcomes", "counts"))
        if "bit_order" not in table:
            raise InputError(f'The bit order cannot be guessed. Set "bit_order" to {_ORDER_HINT}.')
        order = choose(table["bit_order"], _ORDERS, "bit order")
        kind = choose(table.get("outcomes", "bits"), ("bits", "decimal"), "kind of outcomes")
        return CountsFile(_json_lines(table.get("counts")), order, kind == "decimal")


def _json_lines(counts: object) -> Iterator[Line]:
    if not isinstance(counts, Mapping):
        raise InputError('"counts" must map the id of each circuit to its counts.')
    for circuit, tally in counts.items():
        if not isinstance(tally, Mapping | list) or not tally:
            raise InputError(
                f'{reprlib.repr(circuit)} must have counts such as {{"010": 12}}, or a list of '
                "its shots such as [[0, 1, 0], [1, 1, 0]]."
            )
        if isinstance(tally, list):
            tally = Counter(map(str, tally))
        for outcome, count in tally.items():
            yield circuit, outcome, count


def _from_csv(lines: list[str]) -> CountsFile:
    for number, line in enumerate(islice(lines, _TITLE_LINES), start=1):
        for delimiter in ",;\t|":
            cells = [fold(cell.strip(' "')) for cell in line.split(delimiter)]
            if "circuit" in cells and ("count" in cells or "counts" in cells):
                columns, name = _columns([{"counts": "count"}.get(c, c) for c in cells])
                rows = csv.reader(lines[number:], delimiter=delimiter, skipinitialspace=True)
                return CountsFile(
                    _csv_lines(rows, columns, len(cells), number), *_OUTCOME_COLUMNS[name]
                )
    raise InputError(
        "There is no header with the columns circuit, bits_c0_last (or bits_c0_first) and count, "
        "and the file is not JSON."
    )


def _columns(cells: list[str]) -> tuple[list[int], str]:
    """Return the places of the three columns, and the name of that of the outcomes."""
    stated = [name for name in _OUTCOME_COLUMNS if fold(name) in cells]
    if len(stated) != 1:
        raise InputError(
            "The bit order cannot be guessed. Name one column bits_c0_last or bits_c0_first: "
            f"{_ORDER_HINT}."
        )
    names = ["circuit", fold(stated[0]), "count"]
    if any(cells.count(name) > 1 for name in names):
        raise InputError("The header names a column twice. Keep one.")
    return [cells.index(name) for name in names], stated[0]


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


def _whole(value: object) -> int:
    """Return a whole number, or −1 for anything else."""
    try:
        return parse_integer(value)
    except InputError:
        return -1


def parse_count(value: object) -> int:
    """Read a number of shots."""
    count = _whole(value)
    if count < 0:
        raise InputError(
            f"The count {reprlib.repr(value)} is not a whole number of shots. Give raw counts, "
            "with no separators, and neither probabilities nor mitigated counts."
        )
    return count
