"""The certificate of a period: its operators, set against its own levels or its family's blocks."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from xsff_qc._base import COARSE_ROUNDING, INPUT_ROUNDING, Finding
from xsff_qc.analysis import without_wigner_types
from xsff_qc.certificate._approximate import find_approximate
from xsff_qc.certificate._certificate import Certificate
from xsff_qc.certificate._certify import certify
from xsff_qc.certificate._clock import Clock
from xsff_qc.certificate._count import Counting
from xsff_qc.certificate._idle import without_idle_sites
from xsff_qc.certificate._reach import is_listed
from xsff_qc.certificate._within import nearest_model
from xsff_qc.certificate.operators._products import ProductSymmetry
from xsff_qc.certificate.periods._check import PeriodCheck
from xsff_qc.certificate.periods._commutant import PeriodSectors, period_sectors
from xsff_qc.certificate.periods._drive import drive_of_circuit, drive_of_terms
from xsff_qc.certificate.periods._layers import is_palindrome
from xsff_qc.certificate.periods._search import find_period_symmetry
from xsff_qc.certificate.search._product_symmetry import TIME_LIMIT
from xsff_qc.exact import find_blocks
from xsff_qc.models import Evolution, Model, fixed_value
from xsff_qc.symmetry import Symmetry, check_model, merge_terms, resolve_symmetry

_EVERY_GATE = Finding(
    "every-gate",
    "Random layers give each gate its own angle, so they have only the symmetries that keep every "
    "gate. One that exchanges gates, such as a translation, needs a Hamiltonian or a Trotter step.",
)
_ORDER_OF_GATES = Finding(
    "order-of-gates",
    "The anti-unitary operation keeps every gate. It can pair a period's levels only if the gates "
    "form a palindrome, or two layers.",
)
_LAYERS_ONLY = Finding(
    "layers-only",
    "Only symmetries that keep each layer of commuting gates were sought. A compiler that merges "
    "gates can hide the layers, so give the period as it was written.",
)


def certify_period(
    model: Model,
    evolution: Evolution,
    symmetry: Symmetry | None = None,
    time_limit: float = TIME_LIMIT,
    tolerance: float = INPUT_ROUNDING,
    numbers: Sequence[int] = (),
) -> Certificate:
    """Find the symmetry of a Trotter step, a Floquet period, random layers or a user's circuit.

    Args:
        symmetry: The model's N, if that has been worked out and checked.
        numbers: The user's number for each site, where idle ones have been set aside.
    """
    if model.period is None and _has_free_gates(model, evolution):
        return _of_free_gates(model, evolution, symmetry, time_limit, tolerance)

    def alone(active: Model, sites: Sequence[int]) -> Certificate:
        return certify_period(active, evolution, None, time_limit, tolerance, sites)

    if symmetry is None and (of_active := without_idle_sites(model, alone)):
        return of_active
    if symmetry or is_listed(model.space):
        model = nearest_model(model, tolerance, as_gates=True)
    if symmetry is None and is_listed(model.space):
        symmetry = resolve_symmetry(model)
        check_model(model)
    return _of_period(model, evolution, symmetry, time_limit, tolerance, numbers)


def _of_period(
    model: Model,
    evolution: Evolution,
    symmetry: Symmetry | None,
    time_limit: float,
    tolerance: float,
    numbers: Sequence[int],
) -> Certificate:
    clock = Clock(time_limit)
    if model.period is not None:
        drive = narrow = drive_of_circuit(model.space, model.period, evolution.angles)
    else:  # joining the terms that keep N only in sum takes the list of states
        drive = drive_of_terms(merge_terms(model) if symmetry else model, evolution)
        narrow = drive.in_pieces()
    found, layers, exhaustive = find_period_symmetry(model, narrow, time_limit, tolerance)
    adjusted = tuple(Finding("input-adjusted", note) for note in model.notes)
    if any(finding.code == "within-tolerance" for finding in found.findings):
        return Certificate(_only_nearly(found, tolerance), model.space, findings=adjusted)
    sectors = period_sectors(model, symmetry, drive) if symmetry else None
    counting = sectors.count(found) if sectors else None
    certificate = Certificate(found, model.space, counting.count if counting else None)
    if sectors and counting and layers:
        certificate = _beside_layers(certificate, counting, sectors, layers, clock.left, tolerance)
    remarks = [] if exhaustive or certificate.extent == "all" else [_LAYERS_ONLY]
    near = layers and find_approximate(
        layers, found, tolerance=tolerance, time_limit=clock.left, numbers=numbers
    )
    if near and near.unitary:  # the layers' time reversal need not be the period's
        certificate = replace(certificate, approximate=near)
        remarks.append(Finding("approximate", near.description))
    return replace(certificate, findings=(*adjusted, *remarks, *_findings(certificate, sectors)))


def _only_nearly(found: ProductSymmetry, tolerance: float) -> ProductSymmetry:
    """Say that the period itself is run, where a Hamiltonian is replaced by a symmetric one."""
    text = (
        f"This symmetry keeps the layers only to the tolerance of {tolerance:g}. The period is "
        "left as it is, so its levels are split, and the extent is not checked."
    )
    findings = (
        Finding(f.code, text) if f.code == "within-tolerance" else f for f in found.findings
    )
    return replace(found, findings=tuple(findings))


def _has_free_gates(model: Model, evolution: Evolution) -> bool:
    """Whether each gate has an angle of its own, so that the gates' commutant is the family's."""
    if evolution.kind == "trotter":
        return all(fixed_value(term.coupling) is None for term in model.terms)
    angles = evolution.angles
    return evolution.kind == "random" or angles is None or fixed_value(angles) is None


def _of_free_gates(
    model: Model,
    evolution: Evolution,
    symmetry: Symmetry | None,
    time_limit: float,
    tolerance: float,
) -> Certificate:
    """Keep every gate. A run's levels then show whether an anti-unitary operation pairs any."""
    of_gates = certify(
        model, symmetry=symmetry, as_gates=True, time_limit=time_limit, tolerance=tolerance
    )
    if evolution.kind == "random":
        constants = sum(bool(fixed_value(term.coupling)) for term in model.terms)
        return replace(of_gates, findings=of_gates.findings + (_EVERY_GATE,) * (constants > 1))
    gates = of_gates.checked[0] if of_gates.checked else model
    if of_gates.antiunitary and not is_palindrome(drive_of_terms(gates, evolution).pulses):
        return replace(of_gates, findings=(*of_gates.findings, _ORDER_OF_GATES))
    return of_gates


def _beside_layers(
    certificate: Certificate,
    counting: Counting,
    sectors: PeriodSectors,
    layers: Model,
    time_limit: float,
    tolerance: float,
) -> Certificate:
    """Add what only the layers show. All that commutes with them commutes with the period."""
    checked, dimension = (layers, sectors.symmetry), certificate.commutant_dimension
    if certificate.remainder:
        theirs = certify(layers, symmetry=checked[1], time_limit=time_limit, tolerance=tolerance)
        check = PeriodCheck(sectors.drive)
        kept = (
            op
            for op in theirs.nonproduct
            if check.in_reach and check.mismatch(op) < COARSE_ROUNDING
        )
        if more := tuple(kept):
            certificate = replace(certificate, nonproduct=more, count=counting.beside(more))
        if dimension is None or dimension != theirs.commutant_dimension:
            return certificate
        if len(more) == len(theirs.nonproduct):
            certificate = replace(certificate, splitting=theirs.splitting)
    elif certificate.extent != "all":
        return certificate
    # The layers have the family's blocks, and their anti-unitary operation may pair its levels.
    count = certificate.count
    if count and not count.blocks[0].wigner_type and sectors.exceeds(count.blocks):
        blocks = commutant.blocks if (commutant := find_blocks(*checked)) else ()
        if without_wigner_types(blocks) == count.blocks and sectors.has_pairs(blocks):
            count = replace(count, blocks=blocks)
    return replace(certificate, count=count, checked=checked)


def _findings(certificate: Certificate, sectors: PeriodSectors | None) -> Iterator[Finding]:
    if not (certificate.space.is_product or is_listed(certificate.space)):
        yield Finding(
            "space-unchecked",
            "The kept states are too many to list, so the gates are taken to keep that space. A "
            "smaller copy of the model checks it.",
        )
    if sectors is None:
        yield Finding(
            "blocks-skipped",
            "The period's matrix is too large to show whether anything else commutes with it. "
            "About 1,000 states, or 10 qubits, are in reach, and more if N is large.",
        )
    elif certificate.complete is None and certificate.products.finished:
        yield Finding(
            "blurred",
            "Completeness could not be checked: some symmetry is broken by about the precision of "
            "the numbers. Give the angles and entries exactly.",
        )
    if certificate.remainder:
        yield Finding("remainder", certificate.remainder.description)
