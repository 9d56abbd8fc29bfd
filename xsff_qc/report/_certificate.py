"""A certificate in the terminal, and its lines for the report."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from rich.console import Console

from xsff_qc._base import counted
from xsff_qc.report._console import show_list, show_text
from xsff_qc.report._words import one_line

if TYPE_CHECKING:
    from xsff_qc.certificate import Certificate, ConservedCharge, ProductOperation
    from xsff_qc.models import Space

_HEADINGS = {None: "Charges", False: "Unitary operations", True: "Anti-unitary operation"}
_MOST_LINES = 48
_MOST_MATRIX_ENTRIES = 400
"""Of all matrices that are printed in full. The rest are in the JSON."""


def certificate_facts(certificate: "Certificate") -> Iterator[str]:
    """Yield lines of the form "Name: text"."""
    from xsff_qc.certificate import in_print

    group = certificate.group
    if certificate.charges:
        yield f"Lie algebra: {certificate.algebra}, of dimension {len(certificate.charges)}"
    known = " = SmallGroup({}, {})".format(*group.small_group_id) if group.small_group_id else ""
    beside = " beside it" * bool(certificate.charges)
    if group.order == 1:
        yield f"Finite group{beside}: trivial"
    elif group.name.startswith("a group"):
        yield f"Finite group{beside}: of order {group.order:,}"
    else:
        yield f"Finite group{beside}: {in_print(group.name)}{known}, of order {group.order:,}"
    explicit = any(operator.antiunitary for operator in certificate.operators)
    if certificate.antiunitary and not explicit and certificate.products.finished:
        yield "Anti-unitary operation: yes, but it is no product over the sites"
    elif certificate.antiunitary:
        yield "Anti-unitary operation: yes"
    else:
        yield "Anti-unitary operation: none found"
    if certificate.commutant_dimension:
        yield f"Commutant: of dimension {certificate.commutant_dimension:,}"


def completeness(certificate: "Certificate") -> tuple[str, str]:
    """Return a sentence and its colour."""
    whole = "generate the commutant" if certificate.commutant_dimension else "explain every level"
    if not certificate.products.finished:
        return "The search did not finish, so there may be more operators.", "yellow"
    if certificate.complete:
        return f"Complete: these operators {whole}.", "green"
    if certificate.complete is None:
        return "No other product operation keeps the terms. Other operators may.", "cyan"
    return f"Not complete: these are all the product operations, but they do not {whole}.", "yellow"


def generator_texts(
    space: "Space", certificate: "Certificate"
) -> list[tuple["ConservedCharge | ProductOperation", str]]:
    """Return each charge and operator in words, with the matrices that have no name written out."""
    from xsff_qc.certificate import UNNAMED, describe, matrix_in_words

    generators: list[ConservedCharge | ProductOperation] = [
        *certificate.charges,
        *certificate.operators,
    ]
    texts, room = [], _MOST_MATRIX_ENTRIES
    for generator in generators:
        text = describe(space, generator)
        if UNNAMED in text and generator.name is None:
            alike = len({(m.round(9) + 0.0).tobytes() for m in generator.matrices}) == 1
            shown = generator.matrices[:1] if alike else generator.matrices
            if (size := sum(matrix.size for matrix in shown)) > room:
                text += ": see the JSON"
            else:
                room -= size
                labels = [""] if alike else [f"site {site}: " for site in range(len(shown))]
                rows = zip(labels, map(matrix_in_words, shown), strict=True)
                text += ":" + "".join(f"\n{label}{entries}" for label, entries in rows)
        texts.append((generator, text))
    return texts


def _generator_lists(space: "Space", certificate: "Certificate") -> dict[str, list[str]]:
    lists: dict[str, list[str]] = {}
    for generator, text in generator_texts(space, certificate):
        antiunitary = getattr(generator, "antiunitary", None)
        known = "" if generator.name is None else f" (declared as {one_line(generator.name)})"
        lists.setdefault(_HEADINGS[antiunitary], []).append(text + known)
    for lines in lists.values():
        if (more := len(lines) - _MOST_LINES) > 1:
            lines[_MOST_LINES:] = [f"{more} more: see the JSON"]
    return lists


def print_certificate(
    certificate: "Certificate", space: "Space", title: str = "", console: Console | None = None
) -> None:
    """Print the generators, and last the group, where the eye comes to rest."""
    console = console or Console()
    show_text(console, one_line(title) or counted(len(space.dimensions), "site"), "bold")
    for heading, lines in _generator_lists(space, certificate).items():
        show_list(console, heading, lines)
    if certificate.operators:
        worst = max(operator.residual for operator in certificate.operators)
        console.print()
        show_text(
            console,
            f"Checked against every term: the largest relative change is {worst:.1g}.",
            "dim",
        )
    show_list(console, "Notes", certificate.notes)
    console.print()
    trivial = certificate.group.order == 1 and not certificate.charges
    show_text(console, f"Symmetry: {'none found' if trivial else certificate.name}", "bold")
    for fact in certificate_facts(certificate):
        show_text(console, fact)
    show_text(console, *completeness(certificate))
