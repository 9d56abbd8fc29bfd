"""What a tolerance means: the answer is that of the nearest model with an exact symmetry."""

import math
from contextlib import suppress
from dataclasses import replace

from xsff_qc._base import DUST, INPUT_ROUNDING, Finding
from xsff_qc.certificate._clock import Clock, CutShortError
from xsff_qc.certificate.near._changes import lay_out, with_charge_residuals, with_residuals
from xsff_qc.certificate.near._magnify import magnified
from xsff_qc.certificate.near._nearest import NearestSearch, part_norm, size_of, split
from xsff_qc.certificate.near._write_back import corrected, differences
from xsff_qc.certificate.operators._products import ProductSymmetry
from xsff_qc.certificate.search._product_symmetry import TIME_LIMIT, find_product_symmetry
from xsff_qc.exact import gate_by_gate
from xsff_qc.models import Model, Term, fixed_value
from xsff_qc.symmetry import merge_terms


def search_within(
    model: Model, *, tolerance: float = INPUT_ROUNDING, time_limit: float = TIME_LIMIT
) -> tuple[Model, ProductSymmetry]:
    """Return the nearest model that has exactly what holds to a tolerance, and that symmetry.

    It is the model itself if the tolerance adds nothing. Residuals are those on the given terms.
    """
    clock = Clock(time_limit)
    exact = _exact_symmetry(model, min(tolerance, INPUT_ROUNDING), clock)
    if tolerance <= INPUT_ROUNDING:
        return model, exact
    try:
        search = NearestSearch(model, clock)
        for mended in search.candidates(tolerance, clear=False):
            if size_of(mended.found) > size_of(exact) or mended.found.finished > exact.finished:
                text = (
                    f"This symmetry holds only to the tolerance of {tolerance:g}: its operators "
                    f"change a term by up to {mended.breaking:.1e}. Exact levels, blocks and the "
                    "extent are those of the nearest terms that have it exactly."
                )
                noted = replace(mended.model, notes=(*model.notes, text))
                return noted, mended.found.noting(Finding("within-tolerance", text))
    except CutShortError as error:
        text = f"{error.finding.text} The tolerance was not applied."
        return model, exact.noting(Finding(error.finding.code, text))
    return model, exact


def _exact_symmetry(model: Model, tolerance: float, clock: Clock) -> ProductSymmetry:
    """Return the product symmetry of the terms as they are, with its charges' residuals."""
    kept = terms = found = None
    with suppress(CutShortError):
        kept, terms = split(model, clock)
        if tolerance == INPUT_ROUNDING and (larger := magnified(model, kept.terms, terms, clock)):
            found = with_residuals(find_product_symmetry(larger, clock=clock), terms)
    if found is None or any((op.residual or 0) > tolerance for op in found.generators):
        kept = kept if tolerance == INPUT_ROUNDING else None
        found = find_product_symmetry(model, tolerance=tolerance, kept=kept, clock=clock)
        if terms and found.charges:
            found = with_charge_residuals(found, lay_out(terms))
    # The model's own note on rounding, and the near miss, say more than this remark.
    return replace(found, findings=tuple(f for f in found.findings if f.code != "rounded-entries"))


def gates_within(model: Model, tolerance: float) -> Model:
    """Return the model with one term for each gate, each of which N keeps to a tolerance.

    A constant term too weak to count in their sum is no gate: by itself it would count in full.
    """
    if tolerance <= INPUT_ROUNDING:
        return merge_terms(model)
    strengths = [_strength(term) for term in model.terms]
    least = tolerance / 2 * max(filter(None, strengths), default=0)
    terms = [t for t, size in zip(model.terms, strengths, strict=True) if not 0 < size <= least]
    if count := len(model.terms) - len(terms):
        text = f"Constant terms below the tolerance of {tolerance:g} get no gate: {count} in all."
        model = replace(model, terms=tuple(terms), notes=(*model.notes, text))
    return merge_terms(model, tolerance)


def _strength(term: Term) -> float:
    """Return a bound on the entries of a constant term, and 0 for a disordered one."""
    return abs(fixed_value(term.coupling) or 0) * sum(
        abs(product.coefficient) * math.prod(abs(f.matrix).max() for f in product.factors)
        for product in term.products
    )


def nearest_model(
    model: Model, tolerance: float | None, *, as_gates: bool = False, known_only: bool = False
) -> Model:
    """Return the nearest model that has exactly what holds to a tolerance, with a note of that.

    Args:
        as_gates: Make each gate symmetric by itself. The terms that come back are the gates.
        known_only: Make only N exact, and search for nothing.
    """
    if tolerance is None or tolerance <= INPUT_ROUNDING or not model.terms:
        return model
    if as_gates:
        gates = gates_within(model, tolerance)
        mended = nearest_model(gate_by_gate(gates), tolerance, known_only=known_only)
        pairs = zip(mended.terms, gates.terms, strict=True)
        return replace(mended, terms=tuple(replace(t, coupling=g.coupling) for t, g in pairs))
    if not known_only:
        model = search_within(model, tolerance=tolerance)[0]
    return _keeping_known(model, tolerance)


def _keeping_known(model: Model, tolerance: float) -> Model:
    if not (model.generators or model.charges or model.space.fixed_charges):
        return model
    try:
        search = NearestSearch(model, Clock(TIME_LIMIT))
        (mender := search.mender(tolerance)).keep_known()
    except CutShortError:
        return model  # the check against N then says by how much it is broken
    changes = differences(search.terms, mender.terms)
    if (distance := max(map(part_norm, changes.parts), default=0.0)) < 10 * DUST:
        return model
    text = (
        f"N holds only to the tolerance of {tolerance:g}. The run uses the nearest terms that it "
        f"keeps exactly, which differ by up to {distance:.1e} of their size."
    )
    return replace(corrected(model, changes), notes=(*model.notes, text))
