"""The certificate of a period: its operators, set against its own levels or its family's blocks."""

from collections.abc import Iterator
from dataclasses import replace

from xsff_qc._base import INPUT_ROUNDING, Finding
from xsff_qc.analysis import Block
from xsff_qc.certificate._certificate import Certificate, Count
from xsff_qc.certificate._certify import certify
from xsff_qc.certificate.periods._check import is_listed
from xsff_qc.certificate.periods._commutant import (
    PeriodSectors,
    count_period,
    pairs_levels,
    period_sectors,
)
from xsff_qc.certificate.periods._drive import Drive, drive_of_circuit, drive_of_terms
from xsff_qc.certificate.periods._layers import is_palindrome, layers_of, terms_of_layers
from xsff_qc.certificate.periods._search import find_period_symmetry, without_reversal
from xsff_qc.certificate.search._product_symmetry import TIME_LIMIT
from xsff_qc.exact import find_blocks
from xsff_qc.models import Evolution, Model, fixed_value
from xsff_qc.symmetry import Symmetry, check_model, merge_terms, resolve_symmetry

_EVERY_GATE = Finding(
    "every-gate",
    "Random layers give each gate its own angle, so they have only the symmetries that keep every "
    "gate. One that exchanges gates, such as a translation, needs a Hamiltonian or a Trotter step.",
)


def certify_period(
    model: Model,
    evolution: Evolution,
    symmetry: Symmetry | None = None,
    time_limit: float = TIME_LIMIT,
    tolerance: float = INPUT_ROUNDING,
) -> Certificate:
    """Find the product symmetry of a Trotter step, a Floquet period, random layers or a circuit.

    Args:
        symmetry: The model's N, if that has been worked out and checked.
    """
    limits = {"time_limit": time_limit, "tolerance": tolerance}
    if model.period is None and evolution.kind == "random":
        certificate = certify(model, symmetry=symmetry, as_gates=True, **limits)
        constants = sum(bool(fixed_value(term.coupling)) for term in model.terms)
        return replace(
            certificate, findings=certificate.findings + (_EVERY_GATE,) * (constants > 1)
        )
    if symmetry is None and is_listed(model.space):
        symmetry = resolve_symmetry(model)
        check_model(model)
    if model.period is not None:
        drive = drive_of_circuit(model.space, model.period, evolution.angles)
    else:
        # Joining the terms that keep N only in sum takes the list of states.
        drive = drive_of_terms(merge_terms(model) if symmetry else model, evolution)
        if _has_free_gates(model, evolution):
            of_gates = certify(model, symmetry=symmetry, as_gates=True, **limits)
            return _in_order(of_gates, model, symmetry, drive)
    narrow = drive if model.period else drive.in_pieces()
    found, remarks = find_period_symmetry(model, narrow, time_limit, tolerance)
    sectors = period_sectors(model, symmetry, drive) if symmetry else None
    count = count_period(sectors, found, fixed=drive.is_fixed) if sectors else None
    if sectors and count and model.period is None:
        count = _with_pairs_of_layers(count, sectors, drive)
    certificate = Certificate(found, model.space, count)
    adjusted = (Finding("input-adjusted", note) for note in model.notes)
    remarks = () if certificate.extent == "all" else remarks
    return replace(certificate, findings=(*adjusted, *remarks, *_findings(certificate, sectors)))


def _has_free_gates(model: Model, evolution: Evolution) -> bool:
    """Whether each gate has an angle of its own, so that the gates' commutant is the family's."""
    if evolution.kind == "floquet":
        return evolution.angles is None or fixed_value(evolution.angles) is None
    return all(fixed_value(term.coupling) is None for term in model.terms)


def _in_order(
    of_gates: Certificate, model: Model, symmetry: Symmetry | None, drive: Drive
) -> Certificate:
    """Take out what is anti-unitary, unless the order of the gates keeps it."""
    if not of_gates.antiunitary or is_palindrome(drive.pulses):
        return of_gates
    count = of_gates.count
    if symmetry and count and count.blocks:
        paired = any(block.wigner_type in ("b", "c") for block in count.blocks)
        if paired and len(layers_of(drive.pulses)) > 2:
            sectors = period_sectors(model, symmetry, drive)
            paired = sectors is not None and pairs_levels(count.blocks, sectors)
        if not paired:
            count = replace(count, blocks=tuple(Block(b.column, b.count) for b in count.blocks))
    return replace(of_gates, products=without_reversal(of_gates.products), count=count)


def _with_pairs_of_layers(count: Count, sectors: PeriodSectors, drive: Drive) -> Count:
    """Give the blocks the Wigner types of the layers, if those pair the period's levels."""
    if not count.blocks or count.blocks[0].wigner_type:
        return count
    if len(sectors.eigenspaces.levels.energies) >= sum(block.count for block in count.blocks):
        return count
    layers = replace(sectors.model, terms=tuple(terms_of_layers(drive.pulses)))
    commutant = find_blocks(layers, sectors.symmetry)
    blocks = commutant.blocks if commutant else ()
    same = tuple(Block(block.column, block.count) for block in blocks) == count.blocks
    return replace(count, blocks=blocks) if same and pairs_levels(blocks, sectors) else count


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
            "Try about 10 qubits.",
        )
    elif certificate.complete is None and certificate.products.finished:
        yield Finding(
            "blurred",
            "Completeness could not be checked: some symmetry is broken by about the precision of "
            "the numbers. Give the angles and entries exactly.",
        )
