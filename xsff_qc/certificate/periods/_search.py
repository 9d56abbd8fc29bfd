"""The product symmetry of a period: the largest that any way of writing it shows."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from xsff_qc._base import INPUT_ROUNDING, Finding
from xsff_qc.certificate._clock import Clock
from xsff_qc.certificate._within import search_within
from xsff_qc.certificate.operators._products import ProductSymmetry
from xsff_qc.certificate.periods._check import PeriodCheck
from xsff_qc.certificate.periods._circuit import Circuit, has_small_gates
from xsff_qc.certificate.periods._cliffords import without_cliffords
from xsff_qc.certificate.periods._drive import Drive
from xsff_qc.certificate.periods._layers import is_palindrome, terms_of_layers
from xsff_qc.certificate.periods._matrix_terms import matrix_term
from xsff_qc.models import Model, Term

_LARGEST_MISMATCH = 0.01  # however loose the tolerance, a symmetry up to a phase is none


class PeriodSymmetry(NamedTuple):
    """What commutes with every member of a family of periods, and acts site by site.

    Attributes:
        layers: Terms with the same symmetry, such that all that keeps them keeps the period.
        exhaustive: Whether the period has no more of this kind, even as a whole.
    """

    products: ProductSymmetry
    layers: Model | None
    exhaustive: bool


class _View(NamedTuple):
    """Terms that stand for a period.

    Attributes:
        sufficient: Whether a unitary that keeps them is sure to keep the period.
        necessary: Whether every symmetry of the period keeps them.
        palindrome: Whether the first also holds for an anti-unitary operation.
    """

    terms: Sequence[Term]
    sufficient: bool
    necessary: bool = False
    palindrome: bool = False


def _views(drive: Drive, compiled: bool) -> Iterator[_View]:
    yield _View(terms_of_layers(drive.pulses), True, palindrome=is_palindrome(drive.pulses))
    seen = []
    for quarter_turns in (False, True) if compiled else ():
        pulses, frame = without_cliffords(drive, quarter_turns=quarter_turns)
        if (angles := [pulse.angle for pulse in pulses]) not in seen:
            seen.append(angles)
            clifford, sufficient = frame.terms()
            palindrome = not clifford and is_palindrome(pulses)
            yield _View([*terms_of_layers(pulses), *clifford], sufficient, palindrome=palindrome)
    if has_small_gates(drive):
        terms = []
        for sample in range(1 if drive.is_fixed else 2):
            if (term := matrix_term(Circuit(drive, sample))) is None:
                return
            terms.append(term)
        yield _View(terms, False, necessary=True)


def without_time_reversal(found: ProductSymmetry) -> ProductSymmetry:
    """Return the unitary part."""
    return replace(found, operators=tuple(op for op in found.operators if not op.antiunitary))


def _size(found: ProductSymmetry) -> tuple[int, ...]:
    has_known = all(finding.code != "generator-not-kept" for finding in found.findings)
    antiunitary = any(operator.antiunitary for operator in found.operators)
    return has_known, len(found.charges), found.group.order, found.finished, antiunitary


def find_period_symmetry(
    model: Model, drive: Drive, time_limit: float, tolerance: float
) -> PeriodSymmetry:
    """Search each view, and return the largest symmetry that the period is shown to have."""
    clock, check = Clock(time_limit), PeriodCheck(drive)
    radians = sum(1 + abs(angle) for angle in drive.angles(0))
    answers: list[tuple[ProductSymmetry, _View]] = []
    for view in _views(drive, model.period is not None):
        if not (view.sufficient or check.in_reach):
            continue
        seconds = clock.left if answers else time_limit
        terms = replace(model, terms=tuple(view.terms), period=None)
        # A tolerance speaks of gates. The changes that it allows them add up in the period.
        allowed = tolerance if view.sufficient else min(tolerance, INPUT_ROUNDING)
        found = search_within(terms, tolerance=allowed, time_limit=seconds)[1]
        limit = min(10 * allowed * radians, _LARGEST_MISMATCH)
        sure = {False: view.sufficient, True: view.palindrome}
        unsure = (operator for operator in found.generators if not sure[operator.antiunitary])
        failed = [op for op in unsure if not (check.in_reach and check.mismatch(op) <= limit)]
        if all(operator.antiunitary for operator in failed):
            answers.append((without_time_reversal(found) if failed else found, view))
        if late := any(finding.code == "time-limit" for finding in found.findings):
            break
    best = max((found for found, _ in answers), key=_size)
    whole = _size(best)[:3]
    alike = [view for found, view in answers if found.finished and _size(found)[:3] == whole]
    if late:
        text = f"The search reached its time limit of {time_limit:g} s, so there may be more."
        others = (finding for finding in best.findings if finding.code != "time-limit")
        best = replace(best, findings=(*others, Finding("time-limit", text)))
    layers = (replace(model, terms=tuple(v.terms), period=None) for v in alike if v.sufficient)
    return PeriodSymmetry(
        best, next(layers, None) if whole[0] else None, any(view.necessary for view in alike)
    )
