"""A certificate in the terminal, and its lines for the report."""

from typing import TYPE_CHECKING

from rich.console import Console

from xsff_qc._base import counted
from xsff_qc.report._console import show_list, show_text
from xsff_qc.report._words import first_few, one_line

if TYPE_CHECKING:
    from xsff_qc.certificate import Certificate, SymmetryOperator
    from xsff_qc.verdict import Result

_KINDS = {
    "site-charge": "charge",
    "product": "unitary operation",
    "charge": "few-body charge",
    "clifford": "Clifford circuit",
    "duality": "duality operator",
}
_MOST_LINES, _ROOM = 5, 380  # of each list, so that all fits on a screen
_COLOURS = {"all": "green", "part": "yellow"}


def certificate_facts(certificate: "Certificate") -> list[tuple[str, str]]:
    """Return what the operators generate, as (name, text)."""
    from xsff_qc.certificate import in_print

    group, charges = certificate.group, certificate.charges
    dimension = certificate.commutant_dimension
    known = " = SmallGroup({}, {})".format(*group.small_group_id) if group.small_group_id else ""
    finite = "trivial" if group.order == 1 else in_print(group.name) + known
    antiunitary = "yes" if certificate.antiunitary else "none found"
    explicit = any(operator.antiunitary for operator in certificate.operators)
    if certificate.antiunitary and not explicit and certificate.products.finished:
        antiunitary += ", but it is no product over the sites"
    facts = {
        "Lie algebra": f"{certificate.algebra}, of dimension {len(charges)}" if charges else "",
        "Finite group"
        + (" beside it" if charges else " of products" * bool(certificate.nonproduct)): finite,
        "Its order": f"{group.order:,}" if group.order > 1 and not known else "",
        "Fusion rules": _fusion_rules(certificate),
        "Anti-unitary operation": antiunitary,
        "Reverses the spectrum": certificate.reversal.description if certificate.reversal else "",
        "Commutant": f"of dimension {dimension:,}" if dimension else "",
    }
    return [(name, text) for name, text in facts.items() if text]


def _fusion_rules(certificate: "Certificate") -> str:
    """Return the name, with the square of each operator that is not invertible."""
    if (fusion := certificate.fusion) is None:
        return ""
    large = [a for a, dimension in enumerate(fusion.dimensions) if dimension > 1]
    squares = [f"{fusion.labels[a]}² = {fusion.product(a, a)}" for a in large]
    return f"{', '.join([fusion.title, *first_few(squares, 3, _ROOM)])}. {fusion.caveat}".strip()


def extent_fact(answer: "Certificate | Result") -> tuple[str, str]:
    """Return how far an answer reaches, as (name, text)."""
    return "Extent", f"{answer.extent}. {answer.reach}"


def operator_kind(operator: "SymmetryOperator") -> str:
    """Return what an operator is called, as a noun that takes an s."""
    noun = _KINDS.get(operator.kind, f"{operator.kind} operator")
    return "anti-unitary operation" if operator.antiunitary else noun


def show_operators(console: Console, certificate: "Certificate", *, details: bool) -> None:
    """Print the operators by kind: the first few of each, or else all with their matrices."""
    operators, left_out = certificate.generators, False
    for kind in dict.fromkeys(map(operator_kind, operators)):
        alike, lines = [op for op in operators if operator_kind(op) == kind], []
        if len(alike) > _MOST_LINES:  # what the user already knows gives way
            alike.sort(key=lambda operator: operator.name is not None)
        for operator in alike:
            known = "" if operator.name is None else f" (declared as {one_line(operator.name)})"
            matrices = [] if known else operator.written_out()
            left_out |= bool(matrices)
            lines.append("\n".join([operator.description + known, *matrices * details]))
        shown = lines if details else first_few(lines, _MOST_LINES, _ROOM)
        left_out |= shown != lines
        show_list(console, kind[0].upper() + kind[1:] + "s" * (len(lines) > 1), shown)
    if residuals := [op.residual for op in operators if op.residual is not None]:
        worst = f"the largest relative change is {max(residuals):.1g}"
        show_text(console, f"Checked against every term: {worst}.", "dim")
    if left_out and not details:
        show_text(console, "--details prints every operator in full.", "dim")


def print_certificate(
    certificate: "Certificate",
    console: Console | None = None,
    title: str = "",
    details: bool = False,
) -> None:
    """Print the operators, and last the group, where the eye comes to rest."""
    from xsff_qc.verdict import symmetry_in_words

    console = console or Console()
    sites = counted(len(certificate.space.dimensions), "site")
    show_text(console, one_line(title) or sites, "bold")
    show_operators(console, certificate, details=details)
    others = (each.text for each in certificate.findings if each.code != "approximate")
    show_list(console, "Notes", (*certificate.products.notes, *others))
    console.print()
    trivial = all(operator.antiunitary for operator in certificate.generators)
    name = "none found" if trivial else symmetry_in_words(certificate)
    near = f". {certificate.approximate.description}" if certificate.approximate else ""
    show_text(console, f"Symmetry: {name}{near}", "bold")
    for fact in certificate_facts(certificate):
        show_text(console, ": ".join(fact))
    colour = _COLOURS.get(certificate.extent, "cyan")
    show_text(console, ": ".join(extent_fact(certificate)), colour)
