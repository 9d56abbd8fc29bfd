"""The one place that decodes users' files and reads the numbers and names in them."""

import cmath
import codecs
import difflib
import gzip
import json
import numbers
import re
import reprlib
import tomllib
import unicodedata
import zlib
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from xsff_qc._base._errors import InputError
from xsff_qc._base._expression import evaluate
from xsff_qc._base._tolerances import DUST

FilePath: TypeAlias = str | PathLike[str]

MAX_BYTES = 128 << 20
MAX_TOML_BYTES = 32 << 20
_MAX_TOML_VALUES = 600_000

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_TYPOGRAPHY = str.maketrans(
    {"“": '"', "”": '"', "‘": "'", "’": "'", "−": "-", "\xa0": " ", "\u200b": None, "\ufeff": None}
)
_UNDECODED = re.compile("[\udc80-\udcff]")


def read_bytes(path: FilePath, count: int) -> bytes:
    """Return up to ``count`` bytes of a file, unpacked if it is gzipped."""
    try:
        with Path(path).expanduser().open("rb") as file:
            if file.peek(2)[:2] != b"\x1f\x8b":
                return file.read(count)
            return gzip.GzipFile(fileobj=file).read(count)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path} is a damaged or truncated gzip file. Copy it again.") from error
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {path}: {reason}. Check the path.") from error


def _encoding(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and 0 in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return encoding


def glance(start: bytes) -> str:
    """Return the start of a file as text, well enough to tell its format."""
    return start.decode(_encoding(start), "replace").replace("\r", "\n")


def plain_typography(text: str) -> str:
    """Undo a word processor's quotes, minus signs and spaces."""
    return text if text.isascii() else text.translate(_TYPOGRAPHY)


def _decode(path: FilePath, max_bytes: int) -> str:
    """Return a file's text, with each byte that is not UTF-8 kept as a lone surrogate."""
    data = read_bytes(path, max_bytes + 1)
    if len(data) > max_bytes:
        raise InputError(f"{path} is too large: the limit is {max_bytes >> 20} MB of text.")
    encoding = _encoding(data)
    try:
        text = data.decode(encoding, "surrogateescape" if encoding == "utf-8-sig" else "strict")
    except UnicodeDecodeError as error:
        raise InputError(
            f"{path} is not valid {encoding.upper()} text. It may be truncated; save it as UTF-8."
        ) from error
    text = text.rstrip("\0\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Give a plain text file in UTF-8.")
    if not text.strip():
        raise InputError(f"{path} is empty.")
    return text


def _refuse_code_page(text: str, path: object) -> None:
    if found := _UNDECODED.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise InputError(
            f"{path} is not UTF-8 (first on line {line}), and its meaning depends on which "
            "Windows code page it uses. Save it with the encoding UTF-8."
        )


def read_text(path: FilePath, *, max_bytes: int = MAX_BYTES, comments: str = "") -> str:
    """Read UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, with any line ends.

    Args:
        comments: What follows this mark on a line may be in any code page, and may be left out.
    """
    text = _decode(path, max_bytes)
    if comments and _UNDECODED.search(text):
        text = re.sub(f"{re.escape(comments)}.*", "", text)
    _refuse_code_page(text, path)
    return text


def _parse(parser: Callable[[str], Any], text: str, source: object, kind: str, hint: str) -> Any:
    """Parse text as it is or, failing that, with a word processor's characters undone."""
    try:
        try:
            return parser(text)
        except (tomllib.TOMLDecodeError, json.JSONDecodeError):
            return parser(text.translate(_TYPOGRAPHY))
    except RecursionError:
        raise InputError(f"{source} is nested too deeply to be read.") from None
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    except ValueError as error:
        lines = text.rstrip().split("\n")
        place = re.search(r"line (\d+),? column (\d+)", str(error))
        shown = ""
        if place and int(place[1]) <= len(lines):
            if _UNDECODED.search(lines[int(place[1]) - 1]):  # a second byte can be a backslash
                _refuse_code_page(text, source)
            start = max(int(place[2]) - 60, 0)
            shown = f", in {lines[int(place[1]) - 1][start : start + 100].strip()!r}"
        if not place or int(place[1]) >= len(lines):
            hint = f"The file may be truncated. {hint}"
        raise InputError(f"{source} is not valid {kind}: {error}{shown}. {hint}") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise InputError(f"The key {key!r} is given twice. Keep one.")
        table[key] = value
    return table


def read_json(path: FilePath) -> Any:
    """Read a JSON file. A repeated key is an error."""
    return parse_json(read_text(path), path)


def parse_json(text: str, source: object) -> Any:
    """Parse JSON text; ``source`` names it in errors."""
    decoder = json.JSONDecoder(object_pairs_hook=_without_repeats)
    hint = "JSON takes double quotes, no comments and no trailing commas."
    return _parse(decoder.decode, text, source, "JSON", hint)


def refuse_large_toml(text: str, source: object) -> None:
    """Refuse a text that is too large to be read as TOML."""
    if (values := text.count(",")) > _MAX_TOML_VALUES or len(text) > MAX_TOML_BYTES:
        raise InputError(
            f"{source} is too large, with {values:,} values in {len(text) / 2**20:.1f} MB: the "
            f"limit is {_MAX_TOML_VALUES:,} values and {MAX_TOML_BYTES >> 20} MB."
        )


def parse_toml(text: str, source: object) -> dict[str, Any]:
    """Parse TOML text; ``source`` names it in errors."""
    # The parser is slow on both of these, so they are refused before it starts.
    refuse_large_toml(text, source)
    if re.search(r"(?m)^[ \t\[]*(?:[\w-]+\.){100}", text):
        raise InputError(f"{source} is nested too deeply to be read.")
    hint = 'Quote names and expressions ("pi/4", "1j"), and write 0.5, true and false just so.'
    return _parse(tomllib.loads, text, source, "TOML", hint)


def read_toml(path: FilePath) -> dict[str, Any]:
    """Read a TOML file. Its comments may be in any code page."""
    text = _decode(path, MAX_TOML_BYTES)
    tables = parse_toml(text, path)
    if _UNDECODED.search(text) and "\\udc" in repr(tables):
        _refuse_code_page(text, path)
    return tables


@contextmanager
def located(place: object) -> Iterator[None]:
    """Prefix any ``InputError`` with the place in the input where it arose."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {str(error).removeprefix(f'{place}: ')}") from None


def parse_number(value: object) -> complex:
    """Read a finite number, or text such as ``0.5-0.25j``, ``1i`` or ``exp(2*pi*i/3)``."""
    if isinstance(value, str):
        return complex(evaluate(value))
    if isinstance(value, bool) or not isinstance(value, numbers.Complex):
        raise InputError(f"Expected a number, not {reprlib.repr(value)}.")
    try:
        number = complex(value)
    except OverflowError:
        raise InputError("The number is too large.") from None
    if not cmath.isfinite(number):
        raise InputError(f"Expected a finite number, not {'NaN' if value != value else value}.")
    return number


def parse_real(value: object) -> float:
    """Read a finite real number."""
    number = parse_number(value)
    if abs(number.imag) > DUST / 10 * abs(number.real):
        raise InputError(f"Expected a real number, not {value!r}.")
    return number.real


def parse_integer(value: object) -> int:
    """Read a whole number, which may be written as ``4.0``, ``1e3`` or ``"4"``."""
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return int(value)
    if isinstance(value, str) and re.fullmatch(r"\s*[0-9]{1,100}\s*", value):
        return int(value)
    number = parse_real(value)
    if not number.is_integer():
        raise InputError(f"Expected a whole number, not {value!r}.")
    return int(number)


def parse_text(value: object) -> str:
    """Read a name or a label. A whole number stands for its digits."""
    if isinstance(value, str):
        if re.search("[\ud800-\udfff]", value):
            raise InputError(f"{value!r} is not valid Unicode text. Write it in UTF-8.")
        return value
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and value % 1 == 0:
        return str(parse_integer(value))
    raise InputError(f"Expected text in quotes, not {reprlib.repr(value)}.")


def parse_list(value: object) -> list[Any]:
    """Read a list, for which Python callers may give a tuple, a range or an array."""
    if isinstance(value, np.ndarray) and value.ndim:
        return list(value) if value.ndim > 1 else value.tolist()
    if not isinstance(value, list | tuple | range):
        raise InputError(f"Expected a list in [ ], not {reprlib.repr(value)}.")
    if value[_MAX_TOML_VALUES:]:
        raise InputError(f"A list may have at most {_MAX_TOML_VALUES:,} entries.")
    return list(value)


def fold(name: object) -> str:
    """Drop what people vary in a name: letter case, spaces, hyphens and underscores."""
    return re.sub(r"[\s_'’–-]", "", unicodedata.normalize("NFKC", str(name))).casefold()


def suggestion(name: object, options: Collection[str]) -> str:
    """Return a sentence that names the nearest of the options, or else lists them."""
    folded = {fold(option): option for option in options}
    if nearest := difflib.get_close_matches(fold(name)[:100], folded, n=1):
        return f"Did you mean {folded[nearest[0]]!r}?"
    return f"Choose from: {', '.join(list(options)[:40])}." if options else "There are none."


def choose(
    name: object,
    options: Collection[str],
    what: str = "choice",
    aliases: Mapping[str, str] | None = None,
) -> str:
    """Return the option that ``name`` spells, whatever its letter case."""
    if isinstance(name, str) and name in options:
        return name
    spellings = {option: option for option in options}
    spellings |= {alias: key for alias, key in (aliases or {}).items() if key in options}
    matches = {option for spelled, option in spellings.items() if fold(spelled) == fold(name)}
    if len(matches) == 1:
        return matches.pop()
    raise InputError(f"Unknown {what} {reprlib.repr(name)}. {suggestion(name, options)}")


def match_keys(
    table: object, keys: Collection[str], aliases: Mapping[str, str] | None = None
) -> dict[str, Any]:
    """Return a table with its keys spelled as in ``keys``; refuse any other, or a repeat."""
    if not isinstance(table, Mapping):
        raise InputError(f"Expected a table of keys and values, not {reprlib.repr(table)}.")
    return _without_repeats([(choose(key, keys, "key", aliases), v) for key, v in table.items()])
