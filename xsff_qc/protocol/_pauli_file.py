"""A file that holds a Pauli sum, as JSON or as the text that Qiskit or OpenFermion prints."""

import itertools
import json
import re
import reprlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from xsff_qc._base import InputError, fold, located, parse_json, plain_typography, read_text
from xsff_qc.models import MAX_STRINGS, PauliSum, labelled_strings

MAX_BYTES = 64 << 20
_MAX_LINES = 5 * MAX_STRINGS

# Possessive repeats keep the time linear on any text.
_REAL = r"(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eEdD][+-]?[0-9]++)?"
_NUMBER = rf"[+-]?{_REAL}(?:[ij]|\s*+[+-]\s*+{_REAL}[ij])?"
_COEFFICIENT = rf"(?:(?:np\.\w++)?\(\s*+{_NUMBER}\s*+\)|{_NUMBER})"
_INDEXED = r"[IXYZ]_?[0-9]++(?:[ \t*]*+[IXYZ]_?[0-9]++)*+"
_LABEL = rf"(?:\[\s*+(?:{_INDEXED})?\s*+\]|{_INDEXED}|[IXYZ]++)(?![\w.])"
_TERM = re.compile(
    rf"\s*+(?P<sign>[+-]?)\s*+(?:(?P<number>{_COEFFICIENT})\s*+[*,;]?\s*+)?(?P<label>{_LABEL})"
)
_GAP = r"(?:\s*+[,;:]|\s)\s*+"
_ROW = re.compile(
    rf"(?P<label>{_LABEL}){_GAP}(?P<number>{_COEFFICIENT})"
    rf"(?:{_GAP}(?P<imaginary>[+-]?{_REAL}))?[\s,;]*+"
)
_PAIR = re.compile(rf"[\s,(\[]*+['\"]([^'\"]*+)['\"]\s*+[,:]\s*+({_COEFFICIENT})[\s)\]]*+")
_PRINTED = re.compile(r"SparsePauliOp\(\s*\[([^\]]*)\]\s*,\s*coeffs\s*=\s*\[([^\]]*)\]\s*\)")
_HEADER = re.compile(
    r'(?i)QubitOperator:|"?(?:(?:pauli|label|string|term|coeff|weight|re|im)\w*+[\s,;"]*+){2,}'
)
_DATA_START = re.compile(r"\{|\[\s*[\[(]\s*(?:[\"'][^\"']*[\"']\s*,|[\[(\d.+-])|SparsePauliOp\(")
_REMARK = re.compile(r"(?m)^[ \t]*+(?:(?:#|//|```|sep=).*|H *=)")
_FORMS = 'Write a term as "0.5 * ZIX", "ZIX 0.5" or "0.5 [X0 Z2]", with a decimal point.'

_Pairs = Iterator[tuple[str, Any]]


def holds_pauli_sum(path: Path, start: str) -> bool:
    """Whether a file whose text starts so is meant as a Pauli sum, and not as a protocol."""
    text = "\n".join(line for _, line in _lines(_REMARK.sub("", start)))
    if _DATA_START.match(text):
        return True
    # Every protocol has an assignment, and no sum of terms does.
    if "=" in text:
        return False
    has_label = re.search(rf"(?<![A-Za-z]){_LABEL}|\[\d+\^", text)
    return bool(has_label) or bool({".json", ".csv", ".tsv"} & set(path.suffixes))


def read_pauli_sum(path: Path) -> PauliSum:
    """Read the file, which may be gzipped. Plain labels read from the right, as Qiskit's do."""
    text = read_text(path, max_bytes=MAX_BYTES, comments="#")
    with located(path):
        if text.count("\n") > _MAX_LINES:
            raise InputError(f"It is too large: the limit is {_MAX_LINES:,} lines.")
        pairs = list(itertools.islice(_pairs(_REMARK.sub("", text)), MAX_STRINGS + 1))
        if len(pairs) > MAX_STRINGS:
            raise InputError(f"It is too large: the limit is {MAX_STRINGS:,} strings.")
        if not pairs:
            raise InputError("It holds no terms.")
        return labelled_strings(pairs)


def _pairs(text: str) -> _Pairs:
    """Tell the spelling from how the text starts."""
    lines = _lines(text)
    joined = " ".join(line for _, line in lines)
    if joined.startswith("SparsePauliOp("):
        return _printed_pairs(joined)
    if not joined.startswith(("{", "[")) or (joined != "[]" and re.match(_LABEL, joined)):
        return _text_pairs(lines[1:] if lines and _HEADER.fullmatch(lines[0][1]) else lines)
    if re.match(r"[\[{\s]*+[(']", joined):
        return _python_pairs(joined)
    return _json_pairs(parse_json(text, "It"))


def _lines(text: str) -> list[tuple[int, str]]:
    """Return the lines that are not blank, with their numbers and without comments."""
    lines = (line.partition("#")[0].strip() for line in plain_typography(text).split("\n"))
    return [(number, line) for number, line in enumerate(lines, 1) if line.strip(",;")]


def _number(text: str) -> complex:
    """Read what ``_COEFFICIENT`` matches."""
    bare = re.sub(r"np\.\w+|[\s()]", "", text)
    return complex(bare.lower().replace("d", "e").replace("i", "j"))


def _label(text: str) -> str:
    return text.strip().strip("[]").replace("*", " ")


def _text_pairs(lines: list[tuple[int, str]]) -> _Pairs:
    """Read a table whose rows start with their labels, or else a sum that may span lines."""
    is_table, sign = any(_ROW.fullmatch(line.replace('"', "")) for _, line in lines[:100]), ""
    for number, written in lines:
        line = written.replace('"', "")
        with located(f"line {number}"):
            if is_table:
                yield _row_pair(line)
            else:
                yield from _sum_pairs((sign + line).rstrip("+-,; \t"))
                sign = line[-1] if line.endswith(("+", "-")) else ""
    if sign:
        raise InputError(f"It ends in {sign!r}, so it may be truncated.")


def _row_pair(line: str) -> tuple[str, complex]:
    """Read a label, a coefficient and perhaps its imaginary part."""
    if not (row := _ROW.fullmatch(line)):
        raise InputError(
            f'Cannot read {line[:80]!r}. Each row is a label and a number, such as "ZIX 0.5", '
            "with a decimal point."
        )
    if re.fullmatch(r"\([\d.]+\)", row["number"]):
        raise InputError(f"{row['number']} may be a negative number. Write it without brackets.")
    value, imaginary = _number(row["number"]), _number(row["imaginary"] or "0")
    if imaginary and re.match(r"[+-]?\d+,\d", line[row.start("number") :]):
        raise InputError(f"The comma in {line[:80]!r} may be a decimal comma. {_FORMS}")
    return _label(row["label"]), value + 1j * imaginary


def _sum_pairs(line: str) -> _Pairs:
    position = 0
    while position < len(line):
        term = _TERM.match(line, position)
        if not term or (position and not term["sign"]):
            if re.search(r"\[\s*\d+\^?[\s\]]", line):
                raise InputError(
                    "This is an operator on fermions. Save openfermion.jordan_wigner of it, or "
                    "give it to xq.find_symmetries in Python."
                )
            raise InputError(f"Cannot read {line[max(0, position - 30) :][:80]!r}. {_FORMS}")
        value = _number(term["number"] or "1")
        if term["sign"] == "-":
            # The sign of -1+2j belongs to its real part alone.
            bare = value.real and re.match(r"[\d.]", term["number"] or "")
            value = -value.conjugate() if bare else -value
        yield _label(term["label"]), value
        position = term.end()


def _printed_pairs(text: str) -> _Pairs:
    """Read what ``print`` shows of a ``SparsePauliOp``."""
    advice = "Save it with print(h.to_list()), which also keeps every digit."
    if "..." in text or not (found := _PRINTED.fullmatch(text)):
        raise InputError(f"This printed SparsePauliOp is shortened or cut off. {advice}")
    labels, values = re.findall(r"\w+", found[1]), [v.strip() for v in found[2].split(",")]
    if len(labels) != len(values) or not all(re.fullmatch(_COEFFICIENT, v) for v in values):
        raise InputError(f"It needs one number for each of its {len(labels)} labels. {advice}")
    return zip(labels, map(_number, values), strict=True)


def _python_pairs(text: str) -> _Pairs:
    """Read what ``print`` shows of a list of pairs or of a dictionary."""
    if text[-1] != {"[": "]", "{": "}"}[text[0]]:
        raise InputError("Its closing bracket is missing, so it may be truncated.")
    position = 1
    while pair := _PAIR.match(text, position):
        yield pair[1], _number(pair[2])
        position = pair.end()
    if rest := text[position:].strip(" ,]}"):
        raise InputError(f"Cannot read {rest[:60]!r}. Expected pairs such as ('ZIX', 0.5).")


def _json_pairs(content: Any) -> _Pairs:
    if isinstance(content, Mapping):
        keys = {fold(key): key for key in content}
        if "hamiltonian" in keys:  # beside other data, as Symmer stores it
            content = content[keys["hamiltonian"]]
        elif {"model", "format"} & set(keys):
            raise InputError(
                "This JSON holds no Pauli sum. A protocol is written in TOML, and a plateau file "
                "goes to `xsff solve`."
            )
    if not isinstance(content, Mapping | list):
        raise InputError(f"Expected labels and coefficients, not {reprlib.repr(content)}.")
    return map(_json_pair, content.items() if isinstance(content, Mapping) else content)


def _json_pair(entry: Any) -> tuple[str, Any]:
    """Read a label and its coefficient in either order, or a row of Qiskit's sparse list."""
    match entry:
        case [str(letters), list(sites), value] if len(letters) == len(sites):
            label = " ".join(f"{x}{site}" for x, site in zip(letters, sites, strict=True))
        case [str(label), real, imaginary] if not isinstance(real, list):
            value = [real, imaginary]
        case [str(label), value] | [value, str(label)]:
            pass
        case _:
            shown = json.dumps(entry)[:60]
            raise InputError(
                f'Expected a label and a coefficient, as in ["ZIX", 0.5], not {shown}.'
            )
    if isinstance(value, Mapping):
        parts = {fold(key)[:2]: part for key, part in value.items()}
        value = [parts["re"], parts["im"]] if set(parts) == {"re", "im"} else value
    return _label(label), value
