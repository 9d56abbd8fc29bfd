"""Making a certificate: the operators, set against the blocks at this size and at others."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from xsff_qc._base import INPUT_ROUNDING, Finding, InputError
from xsff_qc.certificate._approximate import find_approximate
from xsff_qc.certificate._certificate import SIZES_FOR_A_TREND, Certificate
from xsff_qc.certificate._clock import Clock, CutShortError
from xsff_qc.certificate._count import Count, count_commutant
from xsff_qc.certificate._idle import without_idle_sites
from xsff_qc.certificate._reach import is_listed, reachable_symmetry
from xsff_qc.certificate._tolerance import Tolerance
from xsff_qc.certificate._within import gates_within, nearest_model, search_within
from xsff_qc.certificate.clifford._find import find_cliffords
from xsff_qc.certificate.few_body._search import find_few_body_charges
from xsff_qc.certificate.fusion._split import Splitting, split_commutant
from xsff_qc.certificate.operators._operator import SymmetryOperator
from xsff_qc.certificate.operators._products import ProductSymmetry
from xsff_qc.certificate.search._product_symmetry import TIME_LIMIT, find_product_symmetry
from xsff_qc.certificate.search._reversal import find_reversal
from xsff_qc.exact import (
    LARGEST_SECTOR,
    MOST_STATES,
    gate_by_gate,
    has_one_term,
    within_reach,
)
from xsff_qc.models import Model, resized
from xsff_qc.symmetry import Symmetry, merge_terms

# The work allowed at another size, as the one sector that would take as long.
_STAND_IN_SECTOR = 320  # for a model out of reach, where it should add little to the run
_GROWTH_SECTOR = 800
_MOST_SITES = 24


def certify(
    model: Model,
    *,
    symmetry: Symmetry | None = None,
    as_gates: bool = False,
    time_limit: float = TIME_LIMIT,
    tolerance: float = INPUT_ROUNDING,
    numbers: Sequence[int] = (),
) -> Certificate:
    """Find the product symmetry, check it against the blocks, and seek more if it falls short.

    Args:
        symmetry: The model's N, if that has been worked out and checked.
        as_gates: Keep every term by itself, as the gates of a circuit must be.
        time_limit: Seconds for all the searches together.
        numbers: The user's number for each site, where idle ones have been set aside.
    """

    def alone(active: Model, sites: Sequence[int]) -> Certificate:
        return certify(
            active, as_gates=as_gates, time_limit=time_limit, tolerance=tolerance, numbers=sites
        )

    # A run has N, and sees the idle sites in its plateaus.
    if symmetry is None and (of_active := without_idle_sites(model, alone)):
        return of_active
    end = time.monotonic() + time_limit

    def search(terms: Model) -> ProductSymmetry:
        seconds, strict = max(end - time.monotonic(), 0), min(tolerance, INPUT_ROUNDING)
        return find_product_symmetry(terms, time_limit=seconds, tolerance=strict)

    given, clock = model, Clock(time_limit)
    if as_gates:  # joining the terms that keep N only in sum takes the list of states
        listed = symmetry or is_listed(model.space)
        given = gate_by_gate(gates_within(model, tolerance) if listed else model)
    kept, found = search_within(given, tolerance=tolerance, time_limit=time_limit)
    left = end - time.monotonic()
    near = find_approximate(kept, found, tolerance=tolerance, time_limit=left, numbers=numbers)
    if symmetry is None and is_listed(model.space):
        known = nearest_model(model, tolerance, known_only=True)
        symmetry = reachable_symmetry(known, LARGEST_SECTOR)
    checked = (kept, symmetry) if symmetry and within_reach(symmetry) else None
    count = count_commutant(*checked, found) if checked else None
    certificate = Certificate(found, model.space, count, approximate=near, checked=checked)
    findings = [Finding("input-adjusted", note) for note in given.notes]
    if near:
        findings.append(Finding("approximate", near.description))
    if found.finished:
        reversal = find_reversal(kept, tolerance, max(end - time.monotonic(), 0))
        certificate = replace(certificate, reversal=reversal)
    sizes = []
    if found.finished and not has_one_term(kept) and certificate.extent != "all":
        largest = _GROWTH_SECTOR if count else _STAND_IN_SECTOR
        sizes = _other_sizes(model, as_gates, tolerance, largest)
        others = _growth(sizes, count) if count else _stand_ins(sizes, found, search)
        certificate = replace(certificate, other_sizes=others)
    if found.finished and certificate.extent not in ("all", "other-size"):
        operators, remarks = _nonproduct(kept, found, tolerance, clock)
        splitting = Splitting()
        if checked:
            largest = LARGEST_SECTOR if certificate.extent == "part" else _GROWTH_SECTOR
            splitting = split_commutant(*checked, found, clock, largest)
        operators = (*splitting.operators, *operators)
        certificate = replace(certificate, nonproduct=operators, splitting=splitting)
        if operators and checked:
            certificate = replace(certificate, count=count_commutant(*checked, found, operators))
        elif operators and sizes:

            def beside(terms: Model, there: ProductSymmetry) -> Sequence[SymmetryOperator] | None:
                more = _nonproduct(terms, there, tolerance, clock)[0]
                return more if [op.kind for op in more] == [op.kind for op in operators] else None

            certificate = replace(certificate, other_sizes=_stand_ins(sizes, found, search, beside))
        if certificate.extent != "all":  # else nothing that a search left out can be new
            findings += [*splitting.findings, *remarks]
    if near and (count := certificate.count) and count.remainder and not count.blocks:
        # A weak breaking splits some levels only at high order, by less than can be seen.
        certificate = replace(certificate, count=replace(count, unexplained=None, remainder=None))
    return replace(certificate, findings=(*findings, *_findings(certificate, symmetry)))


def _nonproduct(
    kept: Model, found: ProductSymmetry, tolerance: float, clock: Clock
) -> tuple[tuple[SymmetryOperator, ...], tuple[Finding, ...]]:
    """Return what the searches that list no blocks find beside the products."""
    cliffords, findings = find_cliffords(kept, found, clock)
    try:
        charges, more = find_few_body_charges(kept, found.generators, Tolerance(tolerance), clock)
    except CutShortError as error:
        charges, more = (), (error.finding,)
    return (*cliffords, *charges), tuple(dict.fromkeys((*findings, *more)))


def _other_sizes(
    model: Model, as_gates: bool, tolerance: float, largest: int
) -> list[tuple[Model, Symmetry]]:
    """Return the model at each other size that is in reach, the smallest first."""
    sizes, misses = [], 0
    for sites in range(2, _MOST_SITES + 1):
        other = None if sites == len(model.space.dimensions) else resized(model, sites)
        with suppress(InputError):  # N need not be a symmetry at every size
            other = other and nearest_model(other, tolerance, as_gates=as_gates)
            if other and (symmetry := reachable_symmetry(other, largest)):
                sizes.append((gate_by_gate(merge_terms(other)) if as_gates else other, symmetry))
            elif other and (misses := misses + 1) > 1:
                break
    return [(other, symmetry) for other, symmetry in sizes if not has_one_term(other)]


def _growth(sizes: list[tuple[Model, Symmetry]], count: Count) -> tuple[Count, ...]:
    """Count the next sizes, and make up a trend with the last ones before, smallest first."""
    later = [size for size in sizes if len(size[0].space.dimensions) > count.sites]
    earlier = sizes[: len(sizes) - len(later)][::-1]
    counts = (count_commutant(*size, None) for size in [*later, *earlier][: SIZES_FOR_A_TREND - 1])
    return tuple(sorted(filter(None, counts), key=lambda other: other.sites))


def _stand_ins(
    sizes: list[tuple[Model, Symmetry]],
    found: ProductSymmetry,
    search: Callable[[Model], ProductSymmetry],
    beside: Callable[[Model, ProductSymmetry], Sequence[SymmetryOperator] | None] = lambda *_: (),
) -> tuple[Count, ...]:
    """Check the largest size whose operators are this one's, and its trend if they fall short.

    Args:
        beside: Gives the operators that are no products there; None if they are unlike this size's.
    """

    def checked(index: int) -> Count | None:
        there = search(sizes[index][0])
        alike = (there.algebra, there.group) == (found.algebra, found.group)
        # The global form of a Lie group may alternate with the size.
        if not (alike and (found.charges or there.name == found.name)):
            return None
        more = beside(sizes[index][0], there)
        return None if more is None else count_commutant(*sizes[index], there, more)

    largest_first = list(reversed(range(len(sizes))))
    for index in largest_first[:SIZES_FOR_A_TREND]:
        if (count := checked(index)) is None:
            continue
        if count.complete is None or count.remainder:
            trend = _growth(sizes[:index] + sizes[index + 1 :], count)
            return tuple(sorted((count, *trend), key=lambda other: other.sites))
        # Even and odd sizes can differ, as the Hubbard chain's do. A mere excess of the smaller
        # one, which has gone at the larger, says nothing.
        before = checked(index - 1) if index else None
        if before and (before.commutant_dimension or 0) <= (count.commutant_dimension or 0):
            return before, count
        return (count,)
    return ()


def _findings(certificate: Certificate, symmetry: Symmetry | None) -> Iterator[Finding]:
    if not (symmetry or certificate.space.is_product or is_listed(certificate.space)):
        yield Finding(
            "space-unchecked",
            "The kept states are too many to list, so the terms are taken to keep that space. A "
            "smaller copy of the model checks it.",
        )
    if certificate.count is None and not (symmetry and within_reach(symmetry)):
        yield Finding(
            "blocks-skipped",
            f"The blocks were skipped at this size. They are found for up to {MOST_STATES:,} "
            f"states, and up to the work of one sector of {LARGEST_SECTOR:,}.",
        )
    elif certificate.complete is None and certificate.products.finished:
        yield Finding(
            "blurred",
            "Completeness could not be checked: some symmetry is broken by about the precision of "
            "the numbers. Give the entries exactly.",
        )
    for there in (count for count in certificate.other_sizes if count.complete is not None):
        outcome = "fall short of" if there.remainder else "generate"
        yield Finding(
            "other-size", f"At {there.sites} sites, the same operators {outcome} the commutant."
        )
    if certificate.remainder:
        yield Finding("remainder", certificate.remainder.description)
    if len(certificate.counts) > 1:
        yield Finding("trend", f"{certificate.trend}.")
