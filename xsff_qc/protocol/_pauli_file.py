"""A file that holds a Pauli sum, as JSON or as the text that Qiskit or OpenFermion prints."""

import json
import re
import reprlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from xsff_qc._base import InputError, fold, located, parse_json, plain_typography, read_text
from xsff_qc.models import PauliSum, labelled_strings

MAX_BYTES = 64 << 20

_REAL = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?"
_NUMBER = rf"[+-]?\s*{_REAL}(?:[ij]|\s*[+-]\s*{_REAL}[ij])?"
_COEFFICIENT = rf"(?:(?:np\.\w+)?\(\s*{_NUMBER}\s*\)|{_NUMBER})"
_INDEXED = r"[IXYZ]_?[0-9]+(?:[ \t*]*[IXYZ]_?[0-9]+)*"
_LABEL = rf"(?:\[\s*(?:{_INDEXED})?\s*\]|{_INDEXED}|[IXYZ]+)(?![\w.])"
_TERM = re.compile(
    rf"\s*(?P<sign>[+-]?)\s*(?:(?P<number>{_COEFFICIENT})\s*[*,;]?\s*)?(?P<label>{_LABEL})"
)
_COLUMNS = re.compile(
    rf"(?P<label>{_LABEL})\s*(?P<mark>[\s,;:])\s*(?P<number>{_COEFFICIENT})"
    rf"(?:\s*[\s,;]\s*(?P<imaginary>[+-]?{_REAL}))?[\s,;]*"
)
_PAIR = re.compile(rf"[\s,(\[]*['\"]([^'\"]*)['\"]\s*[,:]\s*({_COEFFICIENT})[\s)\]]*")
_PRINTED = re.compile(r"SparsePauliOp\(\s*\[([^\]]*)\]\s*,\s*coeffs\s*=\s*\[([^\]]*)\]\s*\)")
_HEADER = re.compile(
    r'(?i)QubitOperator:|(?:(?:pauli|label|string|term|coeff|weight|re|im)\w*[\s,;"]*){2,}'
)
_DATA_START = re.compile(r"\{|\[\s*[\[(]\s*(?:[\"'][^\"']*[\"']\s*,|[\[(\d.+-])|SparsePauliOp\(")
_FORMS = 'Write a term as "0.5 * ZIX", "ZIX 0.5" or "0.5 [X0 Z2]", with a decimal point.'


def holds_pauli_sum(path: Path, start: str) -> bool:
    """Whether a file whose text starts so is meant as a Pauli sum, and not as a protocol."""
    lines = _lines(start)
    if not lines or _DATA_START.match("".join(line for _, line in lines[:5])):
        return bool(lines)
    if path.suffix.lower() != ".toml" and re.match(r"\[\s*\]|\[\s*[\[(\"]\s*$", lines[0][1]):
        return True
    # Every protocol has an assignment, and no sum of terms does.
    text = "\n".join(line for _, line in lines)
    return "=" not in text and bool(re.search(rf"(?<![A-Za-z]){_LABEL}|\[\d+\^", text))


def read_pauli_sum(path: Path) -> PauliSum:
    """Read the file, which may be gzipped. Plain labels read from the right, as Qiskit's do."""
    text = read_text(path, max_bytes=MAX_BYTES, comments=True)
    lines = _lines(text)
    joined = " ".join(line for _, line in lines)
    with located(path):
        if joined.startswith("SparsePauliOp("):
            pairs = _printed_pairs(joined)
        elif not joined.startswith(("{", "[")) or re.match(_LABEL, joined):
            pairs = _text_pairs(lines)
        elif re.match(r"[\[{\s]*(?:\(|')", joined):
            pairs = _python_pairs(joined)
        else:
            pairs = _json_pairs(parse_json(text, "It"))
        if not pairs:
            raise InputError("It holds no terms.")
        return labelled_strings(pairs)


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


def _text_pairs(lines: list[tuple[int, str]]) -> list[tuple[str, Any]]:
    pairs: list[tuple[str, Any]] = []
    lines = lines[1:] if _HEADER.fullmatch(lines[0][1].strip('"')) else lines
    sign = ""
    for number, line in lines:
        with located(f"line {number}"):
            line = line.replace('"', "")
            if not sign and (row := _COLUMNS.fullmatch(line)):
                pairs.append(_column_pair(row))
                continue
            terms = (sign + line).rstrip("+-,; \t")
            sign = line[-1] if line[-1] in "+-" else ""
            pairs += _line_pairs(terms)
    if sign:
        raise InputError(f"It ends in {sign!r}, so it may be truncated.")
    return pairs


def _column_pair(row: re.Match[str]) -> tuple[str, complex]:
    """Read a label, a coefficient and perhaps its imaginary part."""
    value, imaginary = _number(row["number"]), _number(row["imaginary"] or "0")
    if imaginary and re.fullmatch(r"[+-]?\d+,\d.*", row.string[row.start("number") :]):
        raise InputError(f"The comma in {row.string!r} may be a decimal comma. {_FORMS}")
    return _label(row["label"]), value + 1j * imaginary


def _line_pairs(line: str) -> list[tuple[str, complex]]:
    pairs, position = list[tuple[str, complex]](), 0
    while position < len(line):
        term = _TERM.match(line, position)
        if not term or (pairs and not term["sign"]):
            if re.search(r"\[\s*\d+\^?[\s\]]", line):
                raise InputError(
                    "This is an operator on fermions. Save openfermion.jordan_wigner of it, or "
                    "give it to xq.find_symmetries in Python."
                )
            raise InputError(f"Cannot read {line[position : position + 60].strip()!r}. {_FORMS}")
        value = _number(term["number"] or "1")
        if term["sign"] == "-":
            # The sign of -1+2j belongs to its real part alone.
            bare = value.real and re.match(r"[\d.]", term["number"] or "")
            value = -value.conjugate() if bare else -value
        pairs.append((_label(term["label"]), value))
        position = term.end()
    return pairs


def _printed_pairs(text: str) -> list[tuple[str, Any]]:
    """Read what ``print`` shows of a ``SparsePauliOp``."""
    advice = "Save it with print(h.to_list()), which also keeps every digit."
    if "..." in text or not (found := _PRINTED.fullmatch(text)):
        raise InputError(f"This printed SparsePauliOp is shortened or cut off. {advice}")
    labels, values = re.findall(r"\w+", found[1]), [v.strip() for v in found[2].split(",")]
    if len(labels) != len(values) or not all(re.fullmatch(_COEFFICIENT, v) for v in values):
        raise InputError(f"It needs one number for each of its {len(labels)} labels. {advice}")
    return list(zip(labels, map(_number, values), strict=True))


def _python_pairs(text: str) -> list[tuple[str, Any]]:
    """Read what ``print`` shows of a list of pairs or of a dictionary."""
    if text[-1] != {"[": "]", "{": "}"}[text[0]]:
        raise InputError("Its closing bracket is missing, so it may be truncated.")
    pairs, position = list[tuple[str, Any]](), 1
    while pair := _PAIR.match(text, position):
        pairs.append((pair[1], _number(pair[2])))
        position = pair.end()
    if rest := text[position:].strip(" ,]}"):
        raise InputError(f"Cannot read {rest[:60]!r}. Expected pairs such as ('ZIX', 0.5).")
    return pairs


def _json_pairs(content: Any) -> list[tuple[str, Any]]:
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
    return list(map(_json_pair, content.items() if isinstance(content, Mapping) else content))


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
