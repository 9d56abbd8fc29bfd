"""Text and numbers as every medium shows them."""

import math
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate

_SMALLEST_ERROR = 1e-5  # below it, decimal places give way to exponents
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER ([A-Z]+)")
_ASCII = {
    "−": "-", "–": "-", "—": "-", "±": "+/-", "×": "x", "·": "*", "√": "sqrt", "⋊": ":", "⋉": ":",
    "⊕": "+", "⊗": "x", "∘": "o", "≤": "<=", "≥": ">=", "≈": "~", "≠": "!=", "≅": "=", "→": "->",
    "↔": "<->", "⟨": "<", "⟩": ">", "∞": "inf", "‘": "'", "’": "'", "“": '"', "”": '"', "•": "*",
    "⁄": "/",
}  # fmt: skip


def printable(text: str) -> str:
    r"""Write control characters visibly, as in ``\x1b``. Line breaks are kept."""
    if text.isprintable():
        return text
    return "".join(map(_visible, text.replace("\r\n", "\n").expandtabs(4)))


def one_line(text: str, limit: int | None = None) -> str:
    """Make a label printable on one line, of at most ``limit`` characters."""
    text = printable(text).replace("\n", r"\n")
    return text if limit is None or len(text) <= limit else f"{text[: limit - 1]}…"


def first_few(lines: Sequence[str], most: int, room: int) -> list[str]:
    """Cut a list to ``most`` lines of about ``room`` characters in all, and count the rest."""
    fitting = max(min(sum(size <= room for size in accumulate(map(len, lines))), most), 1)
    shown = [one_line(line, room) for line in lines[:fitting]]
    if len(lines) > fitting:
        shown = shown[: most - 1]
        shown.append(f"and {len(lines) - len(shown):,} more…")
    return shown


def those_that_apply(sentences: Mapping[str, object]) -> str:
    """Join the sentences whose conditions hold."""
    return " ".join(sentence for sentence, applies in sentences.items() if applies)


def respell(text: str, can_show: Callable[[str], bool]) -> str:
    """Spell in ASCII each character that an encoding or a font lacks: ``ω²`` is ``omega^2``."""
    if text.isascii():
        return text
    text = "".join(c if c.isascii() or can_show(c) else _in_ascii(c) for c in text)
    # Neighbouring superscripts are one exponent.
    return re.sub("(?:\0.)+", lambda run: "^" + run[0].replace("\0", ""), text)


def greek_name(character: str) -> str | None:
    """Return ``omega`` for ω, ``Omega`` for Ω, and None unless it is a plain Greek letter."""
    match = _GREEK.fullmatch(unicodedata.name(character, ""))
    if not match:
        return None
    name = match[2].lower().replace("lamda", "lambda")
    return name if match[1] == "SMALL" else name.capitalize()


def indexed(symbol: str, index: int) -> str:
    """Return a symbol with a subscript, such as ``α₂``."""
    return symbol + str(index).translate(_SUBSCRIPTS)


def number(value: float, stderr: float | None = None) -> str:
    """Round a value to two digits of its error, or without one to about four of its own."""
    if stderr and _SMALLEST_ERROR <= stderr < math.inf and math.isfinite(value):
        places = max(1 - math.floor(math.log10(stderr)), 0)
        text = f"{value:z.{places}f} ± {stderr:.{places}f}"
    else:
        text = f"{value:.0f}" if 1e3 <= abs(value) < 1e8 else f"{value:z.4g}"
        text += f" ± {stderr:.2g}" if stderr else ""
    return text.replace("-", "−")


def rounded(value: float, digits: int) -> str:
    """Write a value to so many significant digits."""
    return number(float(f"{value:.{digits}g}"))


def _visible(character: str) -> str:
    if character.isprintable() or character == "\n":
        return character
    return " " if unicodedata.category(character) == "Zs" else ascii(character)[1:-1]


def _in_ascii(character: str) -> str:
    parts = [
        part if part.isascii() else _ASCII.get(part) or greek_name(part)
        for part in unicodedata.normalize("NFKD", character)
        if not unicodedata.combining(part)
    ]
    spelling = _ASCII.get(character) or "".join(filter(None, parts)) or ascii(character)[1:-1]
    raised = unicodedata.decomposition(character).startswith("<super>")
    return f"\0{spelling}" if raised else spelling
