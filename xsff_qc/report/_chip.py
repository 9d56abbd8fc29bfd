"""The copies of a run, as a table."""

from xsff_qc.analysis import Copy, LeftOut
from xsff_qc.report._table import Cell, Doubtful, Quantity, Table
from xsff_qc.verdict import Result

REASONS: dict[LeftOut, str] = {
    "uncalibrated": "left out: no calibration",
    "noisy": "left out: too noisy",
    "disagrees": "left out: disagrees",
}


def copies_of(result: Result) -> tuple[Copy, ...]:
    """Return the copies on the chip, or none if the run had only one."""
    return result.plateaus.device.copies if result.plateaus.device else ()


def copy_table(result: Result) -> Table:
    """Return each copy's place, fidelity and part in the result."""

    def rounded(value: float | None, form: str) -> Cell:
        return "" if value is None else Quantity(value, text=form.format(value))

    rows = tuple(
        (
            number,
            ", ".join(map(str, copy.qubits)),
            rounded(copy.fidelity, "{:.2f}"),
            rounded(copy.weight, "{:.1%}"),
            rounded(copy.deviation, "{:.1f}σ"),
            Doubtful(REASONS[copy.left_out]) if copy.left_out else "kept",
        )
        for number, copy in enumerate(copies_of(result), start=1)
    )
    header = ("copy", "qubits", "fidelity", "weight", "deviation", "finding")
    note = (
        "A copy is left out if its echoes give less than half of the median fidelity, or if it "
        "deviates from the others by more than chance allows. The rule is fixed beforehand."
    )
    return Table("copies", "Copies on the chip", header, rows, note)
