"""The Gram matrix of random circuits, as tables. A result without one gives tables with no rows."""

import numpy as np

from xsff_qc._base import Reals
from xsff_qc.analysis import Curves, Plateaus, Question, gram_ranges
from xsff_qc.report._table import Cell, Quantity, Row, Table, without_blank_columns
from xsff_qc.report._words import number, rounded, those_that_apply
from xsff_qc.verdict import Result


def random_part(result: Result) -> Result | None:
    """Return the result whose curves are by depth: this one, or the one that was joined to it."""
    return result if result.plateaus.plateau is None else result.random_run


def depth_figure(result: Result) -> str:
    """Return the stem of the figure by depth. A run's own curves are always in ``xsff``."""
    return "xsff" if result.plateaus.plateau is None else "depths"


def ranked_entries(result: Result) -> list[Question]:
    """Return the entries: the undetermined ones, then those that N alone would not give."""

    def interest(item: Question) -> tuple[int, int]:
        if item.integer is None:
            return 0, 0
        known = int(item.sectors[0] == item.sectors[1])
        return (1, -item.integer) if item.integer != known else (2, -known)

    return sorted((e for e in result.constraints.evidence if e.kind == "gram"), key=interest)


def commutant_dimension(result: Result) -> int | None:
    """Return Σ d_a d_b (B Bᵀ)_ab = Σ d_α², if every entry is decided."""
    gram, sizes = result.constraints.gram, result.plateaus.subgroup.dimensions
    return None if gram is None or (gram < 0).any() else int(sizes @ gram @ sizes)


def trace_curve(result: Result, curves: Curves) -> Reals:
    """Return ⟨|tr U|²⟩ at each depth."""
    sizes = result.plateaus.subgroup.dimensions
    return np.asarray(curves.values @ sizes @ sizes)


def gram_table(result: Result) -> Table:
    """Each entry with its error, the bound on its bias, and the integer that it decides."""
    labels, entries = result.plateaus.subgroup.sectors, ranked_entries(result)
    rows: list[Row] = []
    if entries:
        low, high = gram_ranges(result.plateaus)
    for item in entries:
        a, b = item.sectors
        decided: Cell = item.integer if item.integer is not None else _open(low[a, b], high[a, b])
        bias = Quantity(item.bias, text=rounded(item.bias, 2))
        versions = (result.uncorrected, result.plateaus, result.baseline)
        raw, value, exact = (_entry(plateaus, a, b) for plateaus in versions)
        bound = "" if result.plateaus.gram_bias is None else bias
        rows.append((labels[a], labels[b], raw, value, bound, decided, int(a == b), exact))
    name = "corrected" if _has_gram(result.uncorrected) else "value"
    header = ("a", "b", "raw", name, "bias bound", "integer", "N alone", "exact")
    return without_blank_columns(Table("gram", "Gram matrix", header, tuple(rows), _notes(result)))


def depth_table(result: Result) -> Table:
    """⟨|tr U|²⟩ at each depth."""
    run = random_part(result)
    rows: list[Row] = []
    if run and (curves := run.curves):
        versions = (run.uncorrected_curves, curves, run.baseline_curves)
        for place, depth in enumerate(curves.times):
            cells = (_trace(run, version, place) for version in versions)
            inside = curves.window[0] <= depth <= curves.window[1]
            rows.append((int(depth), *cells, "in the window" * bool(inside)))
    value = "corrected" if run and run.uncorrected_curves else "value"
    header = ("layers", "raw", value, "exact", "remark")
    note = "It settles on the dimension of the commutant."
    return without_blank_columns(Table("depths", "⟨|tr U|²⟩ by depth", header, tuple(rows), note))


def _notes(result: Result) -> str:
    sentences = {
        "Each entry of B Bᵀ is an integer.": True,
        "Errors are one standard deviation.": result.plateaus.gram_stderr is not None,
        "Too few layers raise an entry by at most its bias bound.": (
            result.plateaus.gram_bias is not None
        ),
        "Raw is before the noise correction.": _has_gram(result.uncorrected),
        "Exact is at the same depths, without noise.": _has_gram(result.baseline),
    }
    return those_that_apply(sentences)


def _has_gram(plateaus: Plateaus | None) -> bool:
    return plateaus is not None and plateaus.gram is not None


def _entry(plateaus: Plateaus | None, a: int, b: int) -> Cell:
    if plateaus is None or plateaus.gram is None:
        return ""
    stderr = None if plateaus.gram_stderr is None else float(plateaus.gram_stderr[a, b])
    return _quantity(float(plateaus.gram[a, b]), stderr)


def _trace(run: Result, curves: Curves | None, place: int) -> Cell:
    if curves is None:
        return ""
    stderr = None if curves.trace_stderr is None else float(curves.trace_stderr[place])
    return _quantity(float(trace_curve(run, curves)[place]), stderr)


def _quantity(value: float, stderr: float | None) -> Quantity:
    """These values are of order 1, so an exact one needs no more than three places."""
    return Quantity(value, stderr, number(round(value, 3)) if stderr is None else None)


def _open(low: int, high: int) -> str:
    """Say which integers the data leave open."""
    if low > high:
        return "none fits"
    if high - low > 1000:
        return "undetermined"
    return f"{low} {'or' if high == low + 1 else 'to'} {high}"
