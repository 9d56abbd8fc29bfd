"""Making a certificate: the operators, set against the blocks at this size and at others."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from xsff_qc._base import INPUT_ROUNDING, Finding
from xsff_qc.certificate._approximate import find_approximate
from xsff_qc.certificate._certificate import Certificate
from xsff_qc.certificate._clock import Clock, CutShortError
from xsff_qc.certificate._count import Counting, count_commutant
from xsff_qc.certificate._idle import without_idle_sites
from xsff_qc.certificate._other_sizes import (
    GROWTH_SECTOR,
    STAND_IN_SECTOR,
    Sizes,
    growth,
    sizes_in_reach,
    stand_ins,
)
from xsff_qc.certificate._reach import is_listed, reachable_symmetry
from xsff_qc.certificate._tolerance import Tolerance
from xsff_qc.certificate._within import gates_within, nearest_model, search_within
from xsff_qc.certificate.clifford._find import find_cliffords
from xsff_qc.certificate.few_body._search import find_few_body_charges
from xsff_qc.certificate.fusion._split import Splitting, split_commutant
from xsff_qc.certificate.operators._operator import SymmetryOperator
from xsff_qc.certificate.operators._products import ProductSymmetry
from xsff_qc.certificate.search._product_symmetry import TIME_LIMIT
from xsff_qc.certificate.search._reversal import find_reversal
from xsff_qc.exact import (
    LARGEST_SECTOR,
    MOST_STATES,
    gate_by_gate,
    has_one_term,
    within_reach,
)
from xsff_qc.models import Model
from xsff_qc.symmetry import Symmetry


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
    given, clock = model, Clock(time_limit)
    if as_gates:  # joining the terms that keep N only in sum takes the list of states
        listed = symmetry or is_listed(model.space)
        given = gate_by_gate(gates_within(model, tolerance) if listed else model)
    kept, found = search_within(given, tolerance=tolerance, time_limit=time_limit)
    near = find_approximate(
        kept, found, tolerance=tolerance, time_limit=clock.left, numbers=numbers
    )
    findings = [Finding("input-adjusted", note) for note in given.notes]
    if near:
        findings.append(Finding("approximate", near.description))

    if symmetry is None and is_listed(model.space):
        known = nearest_model(model, tolerance, known_only=True)
        symmetry = reachable_symmetry(known, LARGEST_SECTOR, always_check=True)
    checked = (kept, symmetry) if symmetry and within_reach(symmetry) else None
    counting = count_commutant(*checked, found) if checked else None
    count = counting.count if counting else None
    certificate = Certificate(
        found, model.space, count, findings=tuple(findings), approximate=near, checked=checked
    )

    if found.finished:
        certificate = replace(certificate, reversal=find_reversal(kept, tolerance, clock.left))
        sizes: Sizes = []
        if certificate.extent != "all" and not has_one_term(kept):
            largest = GROWTH_SECTOR if count else STAND_IN_SECTOR
            sizes = sizes_in_reach(model, as_gates, tolerance, largest)
            others = growth(sizes, count) if count else stand_ins(sizes, found, tolerance, clock)
            certificate = replace(certificate, other_sizes=others)
        if certificate.extent not in ("all", "other-size"):
            certificate = _with_nonproduct(certificate, counting, kept, sizes, tolerance, clock)

    if near and (count := certificate.count) and count.remainder and not count.blocks:
        # A weak breaking splits some levels only at high order, by less than can be seen.
        certificate = replace(certificate, count=replace(count, unexplained=None, remainder=None))
    return replace(certificate, findings=(*certificate.findings, *_findings(certificate, symmetry)))


def _with_nonproduct(
    certificate: Certificate,
    counting: Counting | None,
    kept: Model,
    sizes: Sizes,
    tolerance: float,
    clock: Clock,
) -> Certificate:
    """Seek the operators that are no products, and count again with them."""
    found, checked = certificate.products, certificate.checked
    operators, remarks = _nonproduct(kept, found, tolerance, clock)
    splitting = Splitting()
    if checked:
        largest = LARGEST_SECTOR if certificate.extent == "part" else GROWTH_SECTOR
        splitting = split_commutant(*checked, found, clock, largest)
    operators = (*splitting.operators, *operators)
    certificate = replace(certificate, nonproduct=operators, splitting=splitting)

    def alike(terms: Model, there: ProductSymmetry) -> Sequence[SymmetryOperator] | None:
        more = _nonproduct(terms, there, tolerance, clock)[0]
        return more if [op.kind for op in more] == [op.kind for op in operators] else None

    if counting:
        certificate = replace(certificate, count=counting.beside(operators))
    elif operators and sizes and not checked:
        others = stand_ins(sizes, found, tolerance, clock, alike)
        certificate = replace(certificate, other_sizes=others)
    if certificate.extent == "all":  # nothing that a search left out can be new
        return certificate
    return replace(certificate, findings=(*certificate.findings, *splitting.findings, *remarks))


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
