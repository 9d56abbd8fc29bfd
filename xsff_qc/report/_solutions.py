"""The solutions as tables."""

from collections import Counter
from collections.abc import Iterable, Sequence

from xsff_qc._base import ROUNDING
from xsff_qc.bootstrap import (
    LARGEST_RANK,
    FiniteSolution,
    FusionSolution,
    LieSolution,
    NamedGroup,
    Solution,
)
from xsff_qc.report._evidence import filled_sectors
from xsff_qc.report._standing import doubt, kind_in_words, solution_name, standing
from xsff_qc.report._table import Cell, Doubtful, Quantity, Row, Table, without_blank_columns
from xsff_qc.report._words import indexed, those_that_apply
from xsff_qc.verdict import Result

_STATUS = {
    "no-group": "The catalogue is complete at this order, and none of its groups fits.",
    "beyond-catalogue": "The catalogue does not reach this far, so a group may yet fit.",
}


def irrep_labels(solution: Solution) -> tuple[str, ...]:
    """Name the columns of the branching matrix."""
    if isinstance(solution, LieSolution) and _has_weights(solution):
        return solution.multiplets
    return tuple(indexed("α", i) for i in range(len(irrep_dimensions(solution))))


def irrep_dimensions(solution: Solution) -> tuple[int, ...]:
    """Return the dimension that goes with each column. Fusion rules have their blocks there."""
    return (
        solution.block_dimensions if isinstance(solution, FusionSolution) else solution.dimensions
    )


def irrep_owner(result: Result, index: int) -> str:
    """Name the group whose irreps those are, which is G unless they are those of a part of it."""
    solution = result.solutions[index]
    if isinstance(solution, LieSolution) and _lacks_finite_part(solution):
        return solution.name
    if isinstance(solution, FusionSolution):
        return "the simple operators"
    return "the proven part" if standing(result, index) == "proven part" else "G"


def overview_table(result: Result) -> Table:
    """One row for each solution."""
    standings = [standing(result, index) for index in range(len(result.solutions))]
    rows = tuple(
        (
            index + 1,
            Doubtful("ruled out") if standings[index] == "ruled out" else standings[index],
            kind_in_words(solution),
            solution_name(result, index),
            int(solution.order) if isinstance(solution, FiniteSolution) else "",
            "" if isinstance(solution, LieSolution) else len(solution.dimensions) or "",
            "" if _lacks_finite_part(solution) else in_brief(solution.dimensions),
        )
        for index, solution in enumerate(result.solutions)
    )
    unproven = result.support != "proven"
    inconclusive = result.verdict == "inconclusive" and unproven
    sentences = {
        "The data do not establish any of these. None is an answer.": inconclusive,
        "The best supported comes first.": len(rows) > 1 and not inconclusive,
        "The known group N accounts for the data.": result.verdict == "none-visible" and unproven,
        "A fit that the certificate excludes is marked as ruled out.": "ruled out" in standings,
    }
    note = those_that_apply(sentences)
    title = "Candidates" if inconclusive or result.support == "candidate" else "Solutions"
    header = ("no.", "standing", "kind", "group", "order", "rank", "dimensions")
    return without_blank_columns(Table("solutions", title, header, rows, note))


def solution_facts(result: Result, index: int) -> list[tuple[str, str]]:
    """Return what the tables leave unsaid, as (name, text)."""
    solution = result.solutions[index]
    if isinstance(solution, LieSolution):
        facts = _lie_facts(solution)
    elif isinstance(solution, FusionSolution):
        facts = {"Operators": "not all invertible, so they form no group."}
    else:
        facts = _finite_facts(solution, result.support == "proven")
    return [(name, text) for name, text in facts.items() if text]


def solution_tables(result: Result, index: int) -> dict[str, Table]:
    """Return those of ``multiplets``, ``branching``, ``characters`` and ``fusion`` that it has."""
    solution = result.solutions[index]
    parts = {}
    if isinstance(solution, LieSolution):
        parts["multiplets"] = _multiplets(solution)
    if solution.dimensions:
        parts["branching"] = _branching(result, index)
    if isinstance(solution, FiniteSolution):
        parts["characters"] = _characters(solution)
        parts["fusion"] = _fusion(solution)
    remark = doubt(result, index)
    # A CSV file has no title, and a tabular shows none, so the first cell says it too.
    corner = remark * (standing(result, index) == "ruled out")
    stem = f"solution-{index + 1}"
    return {
        key: Table(f"{stem}-{key}", title + remark, (first + corner, *header), tuple(rows), note)
        for key, (title, (first, *header), rows, note) in parts.items()
        if rows
    }


def rejected_table(result: Result) -> Table:
    """The candidates that the search or the certificate turned down."""
    rows = tuple((item.candidate, item.reason) for item in result.search.rejected)
    return Table("rejected", "Rejected candidates", ("candidate", "reason"), rows)


_Parts = tuple[str, tuple[str, ...], list[Row], str]
_ABSENT: _Parts = "", ("",), [], ""


def _has_weights(solution: LieSolution) -> bool:
    """Whether the multiplets are named by highest weights, and not merely numbered."""
    return solution.by_weights and bool(solution.multiplets)


def _lacks_finite_part(solution: Solution) -> bool:
    """Whether the irreps are the algebra's, though a finite group stands beside it."""
    is_lie = isinstance(solution, LieSolution) and _has_weights(solution)
    return is_lie and (solution.order or 1) > 1


def _lie_facts(solution: LieSolution) -> dict[str, str]:
    roots = ("(" + ", ".join(f"{x:zg}" for x in root) + ")" for root in solution.roots)
    beside = (solution.order or 1) > 1
    unlisted = "not listed, since neither the plateaus nor the blocks give just this group's."
    return {
        "Connected part": solution.name * beside,
        "Finite part": (_named(solution.groups) or f"of order {solution.order}") * beside,
        "Algebra": solution.algebra,
        "Roots": ", ".join(roots).replace("-", "−"),
        "Not explained by the algebra": " ".join(solution.discrete),
        "Multiplets": "" if solution.dimensions else unlisted,
    }


def _finite_facts(solution: FiniteSolution, proven: bool) -> dict[str, str]:
    role = {"projective": "Central extension", "corepresentation": "Magnetic group"}
    groups, quotients, rank = solution.groups, solution.quotients or (), len(solution.dimensions)
    facts = {"Group" + "s" * (len(quotients) > 1): _named(quotients)}
    facts[role.get(solution.kind, "Group") + "s" * (len(groups) > 1)] = _named(groups)
    untabled = f"not written out for {rank:,} irreps, but only for up to {LARGEST_RANK}."
    return facts | {
        "Order": "" if groups or quotients else f"{solution.order:,}",
        "Status": "" if proven else _STATUS.get(solution.status, ""),
        "Kramers degeneracy": "Every level is doubled." * (solution.kramers > 1),
        "Irreps": "" if rank else "not listed, since the group was not multiplied out.",
        "Character table": untabled * (rank > LARGEST_RANK and solution.characters is None),
    }


def _named(groups: Iterable[NamedGroup]) -> str:
    return "\n".join(f"{group.name} = SmallGroup{tuple(group.small_group_id)}" for group in groups)


def in_brief(dimensions: Sequence[float]) -> str:
    """List some dimensions, or tally them if they are many."""
    if len(dimensions) <= 10:
        return ", ".join(f"{d:.4g}" if d % 1 else f"{d:.0f}" for d in dimensions)
    tally = sorted(Counter(dimensions).items())
    return ", ".join(in_brief([d]) + f" (×{count})" * (count > 1) for d, count in tally)


def _multiplets(solution: LieSolution) -> _Parts:
    content = zip(irrep_labels(solution), solution.dimensions, solution.counts, strict=True)
    rows: list[Row] = [(label, int(dimension), int(count)) for label, dimension, count in content]
    note = "Each is named after its highest weight." * _has_weights(solution)
    if _lacks_finite_part(solution):
        note += f" They are those of {solution.name} alone, and the finite part can join several."
    return "Multiplets", ("multiplet", "dimension", "count"), rows, note


def _branching(result: Result, index: int) -> _Parts:
    solution, filled = result.solutions[index], set(filled_sectors(result))
    labels = result.plateaus.subgroup.sectors
    rows: list[Row] = [("dimension", *map(int, irrep_dimensions(solution)))]
    if isinstance(solution, FiniteSolution) and solution.wigner_types:
        rows.append(("Wigner type", *solution.wigner_types))
    for a in sorted(range(len(labels)), key=lambda a: a not in filled):
        label = labels[a] if a in filled else f"{labels[a]} (empty)"
        rows.append((label, *solution.branching[a].tolist()))
    owner = irrep_owner(result, index)
    note = f"How often each sector of N (row) occurs in each irrep of {owner} (column)."
    sizes = tuple((result.plateaus.subgroup.dimensions @ solution.branching).tolist())
    if solution.kind == "lie" and sizes != tuple(solution.dimensions):  # by charges alone
        note += (
            " Sectors that differ only in the finite part of N show the count for their charges."
        )
    return "Branching matrix", ("sector", *irrep_labels(solution)), rows, note


def _characters(solution: FiniteSolution) -> _Parts:
    if solution.characters is None:
        return _ABSENT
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
    note = those_that_apply(notes)
    return "Character table", ("irrep", *classes), rows, note


def _character(value: complex, text: str | None) -> Cell:
    if abs(value - round(value.real)) < ROUNDING:
        return round(value.real)
    if abs(value.imag) < ROUNDING:
        return Quantity(value.real, text=text)
    return (text or f"{value.real:z.4f}{value.imag:+.4f}i").replace("-", "−")


def _fusion(solution: FiniteSolution) -> _Parts:
    if solution.fusion is None:
        return _ABSENT
    labels = irrep_labels(solution)

    def product(counts: list[int]) -> str:
        terms = zip(counts, labels, strict=True)
        return " + ".join(f"{n if n > 1 else ''}{label}" for n, label in terms if n)

    rows: list[Row] = [
        (label, *map(product, products))
        for label, products in zip(labels, solution.fusion.tolist(), strict=True)
    ]
    return "Fusion rules", ("⊗", *labels), rows, ""
