"""The plateaus and what was read from them, as tables. A table with nothing to say has no rows."""

import itertools
import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from xsff_qc._base import Reals
from xsff_qc.analysis import Plateaus, Question, Reply
from xsff_qc.report._table import (
    Cell,
    Doubtful,
    Quantity,
    Row,
    Stressed,
    Table,
    without_blank_columns,
)
from xsff_qc.report._words import number, rounded, those_that_apply
from xsff_qc.symmetry import holds_states
from xsff_qc.verdict import Result

_FEW_SECTORS = 12
_INTEREST = {Reply.UNDETERMINED: 0, Reply.YES: 1, Reply.NO: 2}
_WORDS = {Reply.UNDETERMINED: Doubtful("undetermined"), Reply.YES: Stressed("yes"), Reply.NO: "no"}
_QUESTIONS = {
    "overlap": ("Do two sectors share levels?", "K(a,b)"),
    "equivalent": ("Do two sectors have the same spectrum?", "K(a,a) + K(b,b) − 2K(a,b)"),
    "multiplicity": ("Does a sector repeat its levels?", "K(a,a) − R"),
}
_READINGS = {"one": "one chaotic spectrum", "several": "several, mixed", "abstain": "no reading"}


def filled_sectors(result: Result) -> list[int]:
    """Return the sectors that hold states."""
    return [int(sector) for sector in np.flatnonzero(holds_states(result.plateaus.benchmark))]


def limits(plateaus: Plateaus) -> tuple[Reals, Reals | None]:
    """Return what K_ab settles on, with its error: the plateaus, or else the Gram matrix."""
    if plateaus.plateau is None:
        return np.asarray(plateaus.gram), plateaus.gram_stderr
    return plateaus.plateau, plateaus.stderr


def ranked_pairs(result: Result) -> list[tuple[int, int]]:
    """Return the pairs of sectors with states: those that share levels, then those that may."""
    overlap, plateau = result.constraints.overlap, limits(result.plateaus)[0]
    pairs = itertools.combinations(filled_sectors(result), 2)
    return sorted(pairs, key=lambda p: (-overlap[p], -plateau[p] * (overlap[p] != Reply.NO)))


def sector_table(result: Result) -> Table:
    """Each diagonal plateau against its benchmark."""
    plateaus, subgroup = result.plateaus, result.plateaus.subgroup
    sectors = list(range(len(subgroup.sectors) * (plateaus.plateau is not None)))
    if len(sectors) > _FEW_SECTORS:
        repeats, sizes = result.constraints.multiplicity, plateaus.benchmark
        sectors.sort(key=lambda a: (not holds_states(sizes)[a], -repeats[a], -sizes[a]))
    rows: list[Row] = []
    for a in sectors:
        benchmark, height = float(plateaus.benchmark[a]), _height(plateaus, a, a)
        start = (subgroup.sectors[a], int(subgroup.dimensions[a]), Quantity(benchmark))
        if holds_states(result.plateaus.benchmark)[a]:
            ratio = Quantity(height.value / benchmark, height.stderr and height.stderr / benchmark)
            repeats_levels = _WORDS[result.constraints.multiplicity[a]]
            rows.append((*start, *_plateau_cells(result, a, a), ratio, repeats_levels))
        else:
            rows.append((*start, "", "", "", "", "empty"))
    header = ("sector", "d", "R", *_height_names(result), "K/R", "K > R")
    note = "K is the plateau and R the benchmark, which it equals unless levels repeat. "
    table = Table(
        "sectors", "Plateaus within sectors", header, tuple(rows), note + _height_notes(result)
    )
    return without_blank_columns(table)


def pair_table(result: Result) -> Table:
    """Each cross plateau, with what it says of its two sectors."""
    labels = result.plateaus.subgroup.sectors
    rows = tuple(
        (labels[a], labels[b], *_plateau_cells(result, a, b), _finding(result, a, b))
        for a, b in (ranked_pairs(result) if result.plateaus.plateau is not None else ())
    )
    header = ("a", "b", *_height_names(result), "finding")
    note = "The known symmetry alone leaves every cross plateau at zero. " + _height_notes(result)
    return without_blank_columns(Table("pairs", "Plateaus between sectors", header, rows, note))


def _height_notes(result: Result) -> str:
    """Say how to read the plateaus of this kind of run."""
    if result.plateaus.plateau is None:
        return ""
    accidents = any(column.accidental for column in result.plateaus.columns)
    bias = 0.0 if result.plateaus.bias is None else float(result.plateaus.bias.max())
    sentences = {
        "Errors are one standard deviation.": result.plateaus.stderr is not None,
        f"The window may bias K by up to {rounded(bias, 2)} more.": bias > 0,
        "Raw is before the noise correction.": result.uncorrected is not None,
        "The corrected errors include the correction's own.": (
            result.plateaus.correction_stderr is not None
        ),
        "Exact is for the same circuits and times, without noise.": result.baseline is not None,
        "K counts accidental degeneracies, which the findings ignore.": accidents,
    }
    return those_that_apply(sentences)


def matrix_table(result: Result) -> Table:
    """K_ab as a matrix."""
    labels = result.plateaus.subgroup.sectors
    rows: tuple[Row, ...] = tuple(
        (label, *(_height(result.plateaus, a, b) for b in range(len(labels))))
        for a, label in enumerate(labels)
        if result.plateaus.plateau is not None
    )
    return Table("plateaus", "Plateau matrix K(a,b)", ("sector", *labels), rows)


def constraint_tables(result: Result) -> list[Table]:
    """One table for each kind of question, the undetermined answers first."""
    labels = result.plateaus.subgroup.sectors
    tables = []
    for kind, (question, quantity) in _QUESTIONS.items():
        asked = [item for item in result.constraints.evidence if item.kind == kind]
        asked.sort(key=lambda item: _INTEREST[item.answer])
        tally = Counter(_WORDS[item.answer] for item in asked)
        note = (
            f"The value is {quantity}. It counts as zero only if it lies below the threshold "
            "beyond doubt. Answers: "
            + ", ".join(f"{count:,} {word}" for word, count in tally.items())
            + "."
        )
        names = ("sector",) if kind == "multiplicity" else ("a", "b")
        header = (*names, "answer", "value", "significance", "window bias", "threshold")
        rows = tuple((*(labels[a] for a in item.sectors), *_answer(item)) for item in asked)
        tables.append(
            without_blank_columns(Table(f"constraints-{kind}", question, header, rows, note))
        )
    return tables


def column_in_words(labels: Sequence[str], column: Sequence[int]) -> str:
    """List the sectors of a column, with any multiplicity."""
    held = zip(labels, column, strict=True)
    return ", ".join(label + f" (×{count})" * (count > 1) for label, count in held if count)


def column_table(result: Result) -> Table:
    """How many levels of the exact spectra have each pattern of multiplicities."""
    labels = result.plateaus.subgroup.sectors
    columns = result.plateaus.columns
    rows = tuple(
        (
            column_in_words(labels, column.multiplicities),
            Quantity(column.levels),
            "accidental" if column.accidental else "",
        )
        for column in sorted(columns, key=lambda column: (column.accidental, -column.levels))
    )
    header = ("sectors that hold the level", "levels", "remark")
    if result.plateaus.blocks:
        note = "A pattern that the blocks do not force is an accident, and names no group."
    elif result.support == "proven":
        note = "The group does not rest on these patterns."
    else:
        note = "Each pattern, unless accidental, is a column of the branching matrix."
    return without_blank_columns(Table("levels", "Levels by degeneracy", header, rows, note))


def gap_ratio_table(result: Result) -> Table:
    """The level statistics of each sector."""
    labels = result.plateaus.subgroup.sectors
    rows = tuple(
        (
            labels[ratio.sector],
            int(ratio.levels),
            Quantity(ratio.mean, ratio.stderr) if math.isfinite(ratio.mean) else "",
            _READINGS[ratio.reading],
        )
        for ratio in sorted(result.gap_ratios, key=lambda ratio: ratio.reading == "abstain")
    )
    header = ("sector", "distinct levels", "gap ratio", "reading")
    note = "One chaotic spectrum gives 0.53 (GOE) or 0.60 (GUE), two mixed 0.42, and Poisson 0.39."
    if result.plateaus.blocks or result.support == "proven":
        note += " This is only a diagnostic: the verdict does not rest on it."
    return Table("gap-ratios", "Level statistics", header, rows, note)


def diagnostic_table(result: Result) -> Table:
    """The run's named figures."""
    rows = tuple((key.replace("_", " "), Quantity(x)) for key, x in result.diagnostics.items())
    return Table("diagnostics", "Diagnostics", ("quantity", "value"), rows)


def _height(plateaus: Plateaus, a: int, b: int) -> Quantity:
    values, stderr = limits(plateaus)
    return Quantity(float(values[a, b]), None if stderr is None else float(stderr[a, b]))


def _plateau_cells(result: Result, a: int, b: int) -> list[Cell]:
    versions = (result.uncorrected, result.plateaus, result.baseline)
    return ["" if plateaus is None else _height(plateaus, a, b) for plateaus in versions]


def _height_names(result: Result) -> tuple[str, str, str]:
    name = "K corrected" if result.uncorrected else "K measured" if result.baseline else "K"
    return "K raw", name, "K exact"


def _finding(result: Result, a: int, b: int) -> str:
    overlap, equivalent = result.constraints.overlap[a, b], result.constraints.equivalent[a, b]
    if equivalent == Reply.YES:
        finding = "same spectrum"
    elif overlap == Reply.YES:
        finding = "some shared levels" if equivalent == Reply.NO else "shared levels"
    else:
        finding = "no shared levels" if overlap == Reply.NO else _WORDS[Reply.UNDETERMINED]
    height = _height(result.plateaus, a, b)
    if overlap == Reply.YES and height.stderr:
        return f"{finding} (K at {_sigmas(height.value / height.stderr)})"
    return finding


def _sigmas(significance: float) -> str:
    return number(round(significance, 1 if abs(significance) < 100 else 0)) + "σ"


def _answer(item: Question) -> Row:
    sigmas, exact = item.significance, "exact" * (item.stderr is None)
    strength = exact if sigmas is None else Quantity(sigmas, text=_sigmas(sigmas))
    value, bias = Quantity(item.value, item.stderr), Quantity(item.bias) if item.bias else ""
    return _WORDS[item.answer], value, strength, bias, Quantity(item.threshold)
