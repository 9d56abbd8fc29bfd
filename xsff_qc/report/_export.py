"""Tables as CSV and LaTeX, in which text stays text."""

import csv
import io
import re
import unicodedata
from collections.abc import Sequence

from xsff_qc.report._table import Cell, Quantity, Table, cell_text, cut
from xsff_qc.report._words import greek_name, one_line, respell

# A tabular cannot break across pages, and TeX refuses a box beyond 5.7 m.
_LATEX_ROWS, _LATEX_COLUMNS, _LATEX_CELL = 120, 30, 1000
_LONG_PROSE = 45

_TEXT = {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\texttt{\char34}",
    "ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "ł": r"\l{}", "…": r"\ldots{}",
    **{c: "\\" + c for c in "#$%&_{}"},
    # Braces stop ligatures, and stop the line break before a row from reading an argument.
    **{c: "{" + c + "}" for c in "[]*-`'"},
}  # fmt: skip
_MATH = {
    "−": "-", "±": r"\pm", "×": r"\times", "·": r"\cdot", "√": r"\surd", "⊗": r"\otimes",
    "⊕": r"\oplus", "∘": r"\circ", "≤": r"\leq", "≥": r"\geq", "≈": r"\approx", "≠": r"\neq",
    "≅": r"\cong", "→": r"\to", "↔": r"\leftrightarrow", "↑": r"\uparrow", "↓": r"\downarrow",
    "⟨": r"\langle", "⟩": r"\rangle", "∞": r"\infty", "†": r"\dagger",
    "⋊": r"\times\mkern-4.6mu\rule{0.04em}{1.1ex}\mkern3mu",
    **{c: f"\\{greek_name(c)}" for c in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"},
}  # fmt: skip
_ACCENTS = {
    "\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0304": "=", "\u0308": '"',
    "\u030a": "r", "\u030c": "v", "\u0327": "c",
}  # fmt: skip
_TOKEN = re.compile(r"√\d+|[₀-₉₊₋]+|[⁰¹²³⁴-⁹⁺⁻]+|.[\u0300-\u036f]?")


def to_csv(table: Table) -> str:
    """Write every row at full precision. Errors get columns of their own; text is quoted."""
    errors = [[c.stderr if isinstance(c, Quantity) else None for c in row] for row in table.rows]
    has_errors = [any(row[i] is not None for row in errors) for i in range(len(table.header))]
    buffer = io.StringIO()
    writer = csv.writer(buffer, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    besides: list[Sequence[object]] = [[_field(f"{n} stderr") for n in table.header], *errors]
    for row, beside in zip((table.header, *table.rows), besides, strict=True):
        fields: list[object] = []
        for column, cell in enumerate(row):
            fields += [_field(cell), beside[column]] if has_errors[column] else [_field(cell)]
        writer.writerow(fields)
    return buffer.getvalue()


def to_latex(table: Table) -> str:
    """Write a ``tabular`` in ASCII that needs no package, for use with ``\\input``."""
    table = cut(table, _LATEX_ROWS, _LATEX_COLUMNS)
    texts = [[cell_text(cell) for cell in row] for row in (table.header, *table.rows)]
    long = [max(map(len, column)) > _LONG_PROSE for column in zip(*texts, strict=True)]
    prose = rf"p{{{max(0.8 / (sum(long) + (not all(long))), 0.2):.2f}\linewidth}}"
    layout = "".join(
        prose if wraps else "r" if numeric else "l"
        for wraps, numeric in zip(long, table.numeric, strict=True)
    )
    header, *rows = (
        " & ".join(latex_text(one_line(text, _LATEX_CELL)) for text in row) + r" \\"
        for row in texts
    )
    if table.omitted:
        omitted = latex_text(f"{table.omitted} The CSV file has them all.")
        rows.append(rf"\multicolumn{{{len(table.header)}}}{{l}}{{{omitted}}} \\")
    comment = latex_text(f"{table.title.rstrip('?')}. {table.note}".strip())
    lines = [f"% {comment}", rf"\begin{{tabular}}{{{layout}}}", r"\hline", header, r"\hline", *rows]
    return "\n".join([*lines, r"\hline", r"\end{tabular}", ""])


def latex_text(text: str) -> str:
    """Return LaTeX that prints one line of text as it stands."""
    return "".join(map(_latex_token, _TOKEN.findall(one_line(text))))


def _latex_token(token: str) -> str:
    if token.isascii():
        return _TEXT.get(token, token)
    if token in _TEXT:
        return _TEXT[token]
    if token in _MATH:
        return f"${_MATH[token]}$"
    flat = unicodedata.normalize("NFKD", token).replace("−", "-")
    if re.fullmatch("√[0-9]+", flat):
        return rf"$\sqrt{{{flat[1:]}}}$"
    position = unicodedata.decomposition(token[0]).partition(" ")[0]
    if position in ("<sub>", "<super>") and re.fullmatch("[-+0-9A-Za-z]+", flat):
        return f"${'_' if position == '<sub>' else '^'}{{{flat}}}$"
    if len(flat) == 2 and flat[1] in _ACCENTS:
        if flat[0].isascii() and flat[0].isalpha():
            return f"\\{_ACCENTS[flat[1]]}{{{flat[0]}}}"
        if flat[0] in _MATH and flat[1] == "\u0304":
            return rf"$\bar{{{_MATH[flat[0]]}}}$"
    return "".join(_TEXT.get(c, c) for c in respell(token, lambda _: False))


def _field(cell: Cell) -> str | float:
    if isinstance(cell, Quantity):
        return float(cell.value)
    if not isinstance(cell, str):
        return cell
    text = one_line(cell)
    start = unicodedata.normalize("NFKC", text).lstrip()
    # A spreadsheet would run it as a formula; an apostrophe marks it as text.
    is_formula = start.startswith(tuple("=+-@")) and not re.fullmatch(r"[-+][0-9.]*", start)
    return f"'{text}" if is_formula else text
