"""A certificate in the terminal, and its lines for the report."""

from typing import TYPE_CHECKING

from rich.console import Console

from xsff_qc._base import counted
from xsff_qc.report._console import show_list, show_text
from xsff_qc.report._words import first_few, one_line

if TYPE_CHECKING:
    from xsff_qc.certificate import Certificate, ConservedCharge, ProductOperation
    from xsff_qc.models import Space
    from xsff_qc.verdict import Result

_HEADINGS = {None: "Charges", False: "Unitary operations", True: "Anti-unitary operation"}
_MOST_LINES, _ROOM = 5, 380  # of each list, so that all fits on a screen
_COLOURS = {"all": "green", "part": "yellow"}
_MOST_MATRIX_ENTRIES = 400
"""Of all matrices that are printed in full. The rest are in the JSON."""


def certificate_facts(certificate: "Certificate") -> list[tuple[str, str]]:
    """Return what the operators generate, as (name, text)."""
    from xsff_qc.certificate import in_print

    group, charges, dimension = (
        certificate.group,
        certificate.charges,
        certificate.commutant_dimension,
    )
    known = " = SmallGroup({}, {})".format(*group.small_group_id) if group.small_group_id else ""
    finite = "trivial" if group.order == 1 else in_print(group.name) + known
    reversal = "yes" if certificate.antiunitary else "none found"
    explicit = any(operator.antiunitary for operator in certificate.operators)
    if certificate.antiunitary and not explicit and certificate.products.finished:
        reversal += ", but it is no product over the sites"
    facts = {
        "Lie algebra": f"{certificate.algebra}, of dimension {len(charges)}" if charges else "",
        "Finite group" + " beside it" * bool(charges): finite,
        "Its order": f"{group.order:,}" if group.order > 1 and not known else "",
        "Anti-unitary operation": reversal,
        "Commutant": f"of dimension {dimension:,}" if dimension else "",
    }
    return [(name, text) for name, text in facts.items() if text]


def extent_fact(answer: "Certificate | Result") -> tuple[str, str]:
    """Return how far an answer reaches, as (name, text)."""
    return "Extent", f"{answer.extent}. {answer.reach}"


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


def show_operators(console: Console, certificate: "Certificate", *, details: bool) -> bool:
    """Print the charges and operators by kind, and return whether anything was left out."""
    whole: dict[str, list[str]] = {}
    brief: dict[str, list[str]] = {}
    pairs = generator_texts(certificate.space, certificate)
    if len(pairs) > _MOST_LINES:  # what the user already knows gives way
        pairs.sort(key=lambda pair: pair[0].name is not None)
    for generator, text in pairs:
        heading = _HEADINGS[getattr(generator, "antiunitary", None)]
        known = "" if generator.name is None else f" (declared as {one_line(generator.name)})"
        whole.setdefault(heading, []).append(text + known)
        brief.setdefault(heading, []).append(text.split("\n")[0] + known)
    brief = {heading: first_few(lines, _MOST_LINES, _ROOM) for heading, lines in brief.items()}
    for heading, lines in (whole if details else brief).items():
        show_list(console, heading, lines)
    if certificate.operators:
        worst = max(operator.residual for operator in certificate.operators)
        checked = f"Checked against every term: the largest relative change is {worst:.1g}."
        show_text(console, checked, "dim")
    return not details and brief != whole


def print_certificate(
    certificate: "Certificate",
    console: Console | None = None,
    *,
    title: str = "",
    details: bool = False,
) -> None:
    """Print the operators, and last the group, where the eye comes to rest."""
    console = console or Console()
    sites = counted(len(certificate.space.dimensions), "site")
    show_text(console, one_line(title) or sites, "bold")
    if show_operators(console, certificate, details=details):
        show_text(console, "--details prints every operator in full.", "dim")
    show_list(console, "Notes", certificate.notes)
    console.print()
    trivial = certificate.group.order == 1 and not certificate.charges
    show_text(console, f"Symmetry: {'none found' if trivial else certificate.name}", "bold")
    for fact in certificate_facts(certificate):
        show_text(console, ": ".join(fact))
    show_text(
        console, ": ".join(extent_fact(certificate)), _COLOURS.get(certificate.extent, "cyan")
    )
