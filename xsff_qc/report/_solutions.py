"""The verdict's wording, and the solutions as tables."""

from collections import Counter
from collections.abc import Sequence

from xsff_qc._base import counted
from xsff_qc.bootstrap import FiniteSolution, LieSolution, Solution
from xsff_qc.report._evidence import filled_sectors
from xsff_qc.report._table import Cell, Quantity, Row, Table, without_blank_columns
from xsff_qc.report._words import indexed
from xsff_qc.verdict import Result

HEADLINES = {
    "hidden-symmetry": "Hidden symmetry found",
    "none-visible": "No hidden symmetry is visible",
    "inconclusive": "Inconclusive",
}
_OVERVIEWS = {
    "hidden-symmetry": ("Solutions", "The best supported comes first."),
    "none-visible": ("Solutions", "The known group accounts for the plateaus: G = N."),
    "inconclusive": ("Candidates", "The data do not establish any of these. None is an answer."),
}
_UNNAMED = {"no-group": "no group fits", "beyond-catalogue": "beyond the catalogue"}
_NAMES_IN_A_LINE = 4


def solution_title(result: Result, index: int) -> str:
    """Return a heading that never passes a candidate off as the answer."""
    solution = result.solutions[index]
    noun = "Unconfirmed candidate" if result.verdict == "inconclusive" else "Solution"
    name = _name(solution)
    if isinstance(solution, FiniteSolution):
        if solution.kind == "projective":
            name = f"order {solution.order}"
        elif not solution.groups:
            name = f"order {solution.order}, {name}"
    return f"{noun} {index + 1}: {name} ({_kind(solution)})"


def irrep_labels(solution: Solution) -> tuple[str, ...]:
    """Name the columns of the branching matrix."""
    if isinstance(solution, LieSolution):
        return solution.multiplets
    return tuple(indexed("α", i) for i in range(len(solution.dimensions)))


def overview_table(result: Result) -> Table:
    """One row for each solution."""
    rows = tuple(
        (
            index + 1,
            _kind(solution),
            _name(solution),
            "" if isinstance(solution, LieSolution) else int(solution.order),
            "" if isinstance(solution, LieSolution) else len(solution.dimensions),
            _dimensions(solution.dimensions),
        )
        for index, solution in enumerate(result.solutions)
    )
    title, note = _OVERVIEWS[result.verdict]
    header = ("no.", "kind", "group", "order", "rank", "dimensions")
    return without_blank_columns(Table("solutions", title, header, rows, note))


def solution_facts(solution: Solution) -> list[tuple[str, str]]:
    """Return what the tables leave unsaid, as (name, text)."""
    if isinstance(solution, LieSolution):
        roots = ("(" + ", ".join(f"{x:zg}" for x in root) + ")" for root in solution.roots)
        facts = {
            "Algebra": solution.algebra,
            "Roots": ", ".join(roots).replace("-", "−"),
            "Not explained by the algebra": " ".join(solution.discrete),
        }
    else:
        role = {"projective": "Central extension", "corepresentation": "Magnetic group"}
        groups = (f"{g.name} = SmallGroup{tuple(g.small_group_id)}" for g in solution.groups)
        status = {
            "no-group": "The catalogue is complete at this order, and none of its groups fits.",
            "beyond-catalogue": "The catalogue does not reach this far, so a group may yet fit.",
        }
        plural = "s" if len(solution.groups) > 1 else ""
        facts = {
            role.get(solution.kind, "Group") + plural: "\n".join(groups),
            "Status": status.get(solution.status, ""),
            "Kramers degeneracy": "Every level is doubled." if solution.kramers > 1 else "",
        }
    return [(name, text) for name, text in facts.items() if text]


def solution_tables(result: Result, index: int) -> dict[str, Table]:
    """Return those of ``multiplets``, ``branching``, ``characters`` and ``fusion`` that it has."""
    solution = result.solutions[index]
    parts = {}
    if isinstance(solution, LieSolution):
        parts["multiplets"] = _multiplets(solution)
    if solution.dimensions:
        parts["branching"] = _branching(result, solution)
    if isinstance(solution, FiniteSolution):
        parts["characters"] = _characters(solution)
        parts["fusion"] = _fusion(solution)
    # An exported table is read alone, so it has to say for itself that it is unconfirmed.
    doubt = " (unconfirmed candidate)" if result.verdict == "inconclusive" else ""
    return {
        key: Table(f"solution-{index + 1}-{key}", title + doubt, header, tuple(rows), note)
        for key, (title, header, rows, note) in parts.items()
        if rows
    }


def rejected_table(result: Result) -> Table:
    """The candidates that the search turned down."""
    rows = tuple((item.candidate, item.reason) for item in result.search.rejected)
    return Table("rejected", "Rejected candidates", ("candidate", "reason"), rows)


_Parts = tuple[str, tuple[str, ...], list[Row], str]


def _kind(solution: Solution) -> str:
    return "Lie group" if isinstance(solution, LieSolution) else solution.kind


def _name(solution: Solution) -> str:
    if isinstance(solution, LieSolution):
        return solution.name
    if not solution.groups:
        return _UNNAMED.get(solution.status, "unnamed")
    names = [group.name for group in solution.groups[:_NAMES_IN_A_LINE]]
    if len(solution.groups) > len(names):
        names.append(counted(len(solution.groups) - len(names), "other"))
    return ("central extension " if solution.kind == "projective" else "") + " or ".join(names)


def _dimensions(dimensions: Sequence[int]) -> str:
    if len(dimensions) <= 10:
        return ", ".join(map(str, dimensions))
    tally = sorted(Counter(dimensions).items())
    return ", ".join(f"{d} (×{count})" if count > 1 else str(d) for d, count in tally)


def _multiplets(solution: LieSolution) -> _Parts:
    content = zip(solution.multiplets, solution.dimensions, solution.counts, strict=True)
    rows: list[Row] = [(label, int(dimension), int(count)) for label, dimension, count in content]
    note = "Each is named after its highest weight."
    return "Multiplets", ("multiplet", "dimension", "count"), rows, note


def _branching(result: Result, solution: Solution) -> _Parts:
    filled = set(filled_sectors(result))
    labels = result.plateaus.subgroup.sectors
    rows: list[Row] = [("dimension", *map(int, solution.dimensions))]
    if isinstance(solution, FiniteSolution) and solution.wigner_types:
        rows.append(("Wigner type", *solution.wigner_types))
    for a in sorted(range(len(labels)), key=lambda a: a not in filled):
        label = labels[a] if a in filled else f"{labels[a]} (empty)"
        rows.append((label, *solution.branching[a].tolist()))
    note = "How often each sector of N (row) occurs in each irrep of G (column)."
    return "Branching matrix", ("sector", *irrep_labels(solution)), rows, note


def _characters(solution: FiniteSolution) -> _Parts:
    if solution.characters is None:
        return "", (), [], ""
    rows: list[Row] = []
    if solution.class_sizes:
        rows.append(("class size", *map(int, solution.class_sizes)))
    texts = solution.character_text
    for i, label in enumerate(irrep_labels(solution)):
        values = enumerate(solution.characters[i].tolist())
        rows.append((label, *(_character(x, texts[i][c] if texts else None) for c, x in values)))
    classes = (indexed("c", c + 1) for c in range(solution.characters.shape[1]))
    symbols = {symbol for row in texts or () for text in row for symbol in text}
    notes = {
        "The columns are magnetic classes.": solution.kind == "corepresentation",
        "ω = exp(2πi/3).": "ω" in symbols,
        "ζn = exp(2πi/n).": "ζ" in symbols,
    }
    note = " ".join(sentence for sentence, applies in notes.items() if applies)
    return "Character table", ("irrep", *classes), rows, note


def _character(value: complex, text: str | None) -> Cell:
    if abs(value - round(value.real)) < 1e-9:
        return round(value.real)
    if abs(value.imag) < 1e-9:
        return Quantity(value.real, text=text)
    return (text or f"{value.real:z.4f}{value.imag:+.4f}i").replace("-", "−")


def _fusion(solution: FiniteSolution) -> _Parts:
    if solution.fusion is None:
        return "", (), [], ""
    labels = irrep_labels(solution)

    def product(counts: list[int]) -> str:
        terms = zip(counts, labels, strict=True)
        return " + ".join(f"{n if n > 1 else ''}{label}" for n, label in terms if n)

    rows: list[Row] = [
        (label, *map(product, products))
        for label, products in zip(labels, solution.fusion.tolist(), strict=True)
    ]
    return "Fusion rules", ("⊗", *labels), rows, ""
