"""Degeneracies that a circuit owes to special angles, which fold distinct levels together."""

from collections.abc import Sequence
from dataclasses import replace

from xsff_qc._base import Execution
from xsff_qc.analysis import Column
from xsff_qc.exact._cost import gate_count
from xsff_qc.exact._ensemble import ensemble_spectra
from xsff_qc.exact._levels import Finding, count_columns, distinct_levels
from xsff_qc.models import Distribution, Ensemble, Evolution, Model, fixed_value
from xsff_qc.symmetry import Symmetry

_DETUNING = 0.87**0.5


def _detuned(model: Model, evolution: Evolution) -> Evolution | None:
    """Return the circuit with every angle scaled, or None if its angles are all random."""
    if evolution.kind == "floquet" and (angle := fixed_value(evolution.angles)) is not None:
        return replace(evolution, angles=Distribution("constant", (_DETUNING * angle,)))
    if evolution.kind == "trotter" and any(fixed_value(term.coupling) for term in model.terms):
        return replace(evolution, step=_DETUNING * evolution.step)
    return None


def folding_findings(
    model: Model,
    symmetry: Symmetry,
    evolution: Evolution,
    seed: int,
    execution: Execution,
    columns: Sequence[Column],
) -> list[Finding]:
    """Doubt the columns of a circuit if they go when its angles are scaled."""
    degenerate = {
        c.multiplicities for c in columns if not c.accidental and sum(c.multiplicities) > 1
    }
    detuned = _detuned(model, evolution)
    if detuned is None or not degenerate:
        return []
    apart = replace(execution, store=execution.store and execution.store / "detuned")
    (spectra,) = ensemble_spectra(model, symmetry, detuned, Ensemble(1, seed), apart)
    levels = distinct_levels(spectra, gate_count(model, detuned), model.rounding)
    if degenerate <= count_columns(levels).keys():
        return []
    key = "angles" if evolution.kind == "floquet" else "step"
    warning = (
        "Some degeneracies of this circuit vanish when its angles are scaled: special angles fold "
        f"distinct levels onto each other. Change evolution.{key} to see the terms' own symmetry."
    )
    return [Finding(warning, True)]
