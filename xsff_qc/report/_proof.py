"""The certificate in a run's report. Without one there are no facts, and tables have no rows."""

from xsff_qc._base import counted
from xsff_qc.report._certificate import certificate_facts, extent_fact, operator_kind
from xsff_qc.report._evidence import column_in_words
from xsff_qc.report._solutions import in_brief
from xsff_qc.report._standing import answer_facts, only_antiunitary
from xsff_qc.report._table import Cell, Quantity, Row, Stressed, Table, without_blank_columns
from xsff_qc.report._words import first_few, one_line, rounded
from xsff_qc.verdict import Result, symmetry_in_words

_MOST_HIDDEN, _ROOM = 6, 300  # lines and characters, so that the verdict stays in view
_MATRIX_ROOM = 900  # characters of one operator's matrices
_OUTCOMES = {True: "generate it", False: "fall short", None: ""}


def verdict_facts(result: Result) -> list[tuple[str, str]]:
    """Return the extent, the group, and the first few operators that N lacks, one on each line."""
    certificate, lines = result.certificate, list(result.hidden)
    if certificate and not lines and only_antiunitary(result):
        lines = [o.description for o in certificate.operators if o.antiunitary and o.name is None]
    name = "Hidden operator" + "s" * (len(lines) > 1)
    name += ", from the terms" * (result.support != "proven")
    hidden = [(name, "\n".join(first_few(lines, _MOST_HIDDEN, _ROOM)))] if lines else []
    return [extent_fact(result), *answer_facts(result), *hidden]


def answer_table(result: Result) -> Table:
    """The verdict and how far it reaches, for the exports."""
    facts = [("Verdict", result.verdict), ("Support", result.support), ("Summary", result.summary)]
    return Table("answer", "The answer", ("part", "text"), (*facts, *verdict_facts(result)))


def proof_facts(result: Result) -> list[tuple[str, str]]:
    """Return the operators' group, and how far it is known to be all that commutes."""
    certificate = result.certificate
    if certificate is None:
        return []
    name = symmetry_in_words(certificate)
    label = "Symmetry" if certificate.nonproduct else "Unitary group"
    facts = [(label, name)] if certificate.charges or name != certificate.group.name else []
    facts += [*certificate_facts(certificate), extent_fact(certificate)]
    if rest := certificate.remainder:
        number = counted(len(rest.dimensions), "block" if rest.blocks else "level")
        sizes = in_brief(sorted(rest.dimensions))
        facts.append(("Unexplained", f"{number} of dimension {sizes}"))
    return facts


def generator_table(result: Result) -> Table:
    """Each charge and operator, the hidden ones first."""
    rows: list[Row] = []
    time_reversal_is_hidden = only_antiunitary(result) and not result.hidden
    for operator in result.certificate.generators if result.certificate else ():
        text, status, residual = operator.description, "not declared", operator.residual
        if operator.name is not None:
            status = f"declared as {operator.name}"
        elif time_reversal_is_hidden or not operator.antiunitary:
            status = Stressed("hidden")
        if operator.name is None and (matrices := operator.written_out()):
            text += ": " + one_line("; ".join(matrices), _MATRIX_ROOM)
        error: Cell = "" if residual is None else Quantity(residual, text=rounded(residual, 1))
        rows.append((text, status, operator_kind(operator), error))
    rows.sort(key=lambda row: not isinstance(row[1], Stressed))
    note = (
        "Each keeps every term, and N lacks the hidden ones. Sites count from 0. The residual is "
        "the largest relative change of a term. The result's JSON has all the matrices."
    )
    header = ("operator", "status", "kind", "residual")
    return without_blank_columns(Table("generators", "Generators", header, tuple(rows), note))


def simple_operator_table(result: Result) -> Table:
    """The fusion rules of the simple operators, with what each one is."""
    fusion = result.certificate.fusion if result.certificate else None
    if fusion is None:
        return Table("simple-operators", "", (), ())
    rank = range(len(fusion.labels))
    rows: tuple[Row, ...] = tuple(
        (
            fusion.labels[a],
            *(fusion.product(a, b) for b in rank),
            Quantity(fusion.dimensions[a]),
            text,
        )
        for a, text in enumerate(fusion.descriptions)
    )
    note = f"The product of the row's operator and the column's. {fusion.caveat}".strip()
    header = ("×", *fusion.labels, "dimension", "operator")
    return Table(
        "simple-operators", f"Fusion of the simple operators: {fusion.title}", header, rows, note
    )


def block_table(result: Result) -> Table:
    """The irreps of the commutant: at this size, or else at the largest that was counted."""
    title, blocks, subgroup = "Blocks", result.plateaus.blocks, result.plateaus.subgroup
    if certificate := result.certificate:
        counts = (certificate.count, *certificate.other_sizes[::-1])
        if count := next((count for count in counts if count and count.blocks), None):
            title = f"Blocks at {counted(count.sites, 'site')}"
            blocks, subgroup = count.blocks, count.subgroup
    rows = tuple(
        (
            index,
            int(subgroup.dimensions @ block.column),
            int(block.count),
            column_in_words(subgroup.sectors, block.column),
            (block.wigner_type or "")
            + ("" if block.partner is None else f", with no. {block.partner}"),
        )
        for index, block in enumerate(blocks)
    )
    note = (
        "A block is one irrep of the commutant, which is all that commutes with every term. Its "
        "count is the number of its multiplets, and its column lists the sectors that each fills."
    )
    if any(block.wigner_type for block in blocks):
        note += (
            " The anti-unitary operation adds no degeneracy to type a, doubles the levels of "
            "type b, and pairs two blocks of type c."
        )
    header = ("no.", "dimension", "count", "column", "Wigner type")
    return without_blank_columns(Table("blocks", title, header, rows, note))


def size_table(result: Result) -> Table:
    """The commutant at each size that was counted, if that is more than the run's own."""
    certificate = result.certificate
    rows = tuple(
        (
            count.sites,
            count.commutant_dimension or "",
            len(count.blocks),
            _OUTCOMES[count.complete if count.complete is None else not count.remainder],
        )
        for count in (certificate.counts if certificate and certificate.other_sizes else ())
    )
    header = ("sites", "dimension", "blocks", "the operators")
    note = "The dimension of a finite group's commutant stops growing once all its irreps occur."
    return without_blank_columns(Table("sizes", "The commutant by size", header, rows, note))
