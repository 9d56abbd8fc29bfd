"""The certificate alone, and a protocol that declares it."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from xsff_qc._base import DUST, INPUT_ROUNDING, InputError
from xsff_qc.certificate import (
    TIME_LIMIT,
    Certificate,
    certify,
    certify_period,
    declare,
    nearest_model,
)
from xsff_qc.exact import (
    distinct_levels,
    eigenspaces_of_sum,
    find_blocks,
    gate_count,
    has_one_spectrum,
    has_one_term,
    sector_spectra,
    within_reach,
)
from xsff_qc.models import Model, Operation, Space, site_operators
from xsff_qc.protocol import Protocol, ProtocolSource, as_protocol, make_protocol, read_settings
from xsff_qc.symmetry import Symmetry
from xsff_qc.verdict import forced_columns

_ROTATED = (
    "The terms are rewritten in a new basis of each site, because N's charges must be diagonal. "
    "The spectra are the same."
)
_NO_PRODUCTS = "N holds only product operations and charges, so the other operators stay hidden."


def find_symmetries(
    source: ProtocolSource, *, time_limit: float = TIME_LIMIT, tolerance: float | None = None
) -> Certificate:
    """Find the charges, on-site operations and permutations that keep a model's terms.

    The search lists no states, so the model may be of any size. Whether it found the whole
    symmetry is checked where the Hilbert space is small enough.

    Args:
        source: A model, a protocol, a protocol file, the name of a shipped one, or a
            ``SparsePauliOp``.
        time_limit: Seconds for the search. If they run out, the certificate says so in ``notes``.
        tolerance: The largest relative change of a term that counts as none. None takes the
            protocol's ``search.tolerance``, or else 1e-10.

    Returns:
        The certificate: ``charges`` and their ``algebra``, the finite ``group`` beside them with
        its ``operators``, any that are ``nonproduct``, and their ``extent``.

    Examples:
        >>> certificate = find_symmetries(make_protocol("s3-chain", {"model.sites": 3}))
        >>> certificate.name, certificate.group.order, certificate.complete
        ('S3', 6, True)
    """
    if (
        isinstance(time_limit, bool)
        or not isinstance(time_limit, int | float)
        or not time_limit >= 0
    ):
        raise InputError(f"time_limit: Expected a number of seconds, not {time_limit!r}.")
    protocol = as_protocol(source)
    return certificate_of(with_tolerance(protocol, tolerance), time_limit=time_limit)


def with_tolerance(protocol: Protocol, tolerance: float | None) -> Protocol:
    """Return the protocol with this tolerance, if one is given."""
    if tolerance is None:
        return protocol
    checked = read_settings("search", {"tolerance": tolerance}).tolerance
    return replace(protocol, search=replace(protocol.search, tolerance=checked))


def certificate_of(
    protocol: Protocol, symmetry: Symmetry | None = None, time_limit: float = TIME_LIMIT
) -> Certificate:
    """Return the certificate of a protocol's evolution.

    Args:
        symmetry: The model's N, if that has been worked out and checked.
    """
    model, tolerance = protocol.model, protocol.search.tolerance or INPUT_ROUNDING
    if _has_gates(protocol):
        return certify_period(model, protocol.evolution, symmetry, time_limit, tolerance)
    return certify(model, symmetry=symmetry, time_limit=time_limit, tolerance=tolerance)


def _has_gates(protocol: Protocol) -> bool:
    return protocol.evolution.kind != "hamiltonian"


def _written(space: Space, matrices: list[np.ndarray]) -> dict[str, Any]:
    """Return the keys that list one matrix a site: by name where it has one, and each cell once."""
    entries = []
    for matrix, statistics in zip(matrices, space.site_statistics, strict=True):
        named = site_operators(len(matrix), statistics).items()
        alike = (name for name, known in named if abs(known - matrix).max() < DUST)
        entries.append(next(alike, None) or matrix.tolist())
    count = len(entries)
    period = next(
        k for k in range(1, count + 1) if entries == (entries[:k] * math.ceil(count / k))[:count]
    )
    return {"operator": entries[0]} if period == 1 else {"operators": entries[:period]}


def _generator_table(space: Space, generator: Operation) -> dict[str, Any]:
    own = generator.table(space)
    table = {"name": generator.name, **_written(space, list(own["operators"]))}
    if (permutation := list(own["permutation"])) != sorted(permutation):
        table["permutation"] = permutation
        if table.get("operator") == "I":
            del table["operator"]
    return table


def _symmetry_table(model: Model) -> dict[str, Any]:
    space = model.space
    return {
        "generators": [_generator_table(space, generator) for generator in model.generators],
        "charges": [
            {"name": charge.name, **_written(space, [np.diag(site) for site in charge.values])}
            for charge in model.charges
        ],
    }


def _paired_sectors(protocol: Protocol, symmetry: Symmetry) -> set[tuple[int, int]] | None:
    """Return the sectors that time reversal pairs, one with itself for Kramers; None if unknown."""
    if not within_reach(symmetry):
        return None
    evolution, gates = protocol.evolution, _has_gates(protocol)
    model = nearest_model(protocol.model, protocol.search.tolerance, as_gates=gates)
    if gates and evolution.kind != "random" and has_one_spectrum(model, evolution):
        phases = sector_spectra(model, symmetry, evolution, 0, 0)
        levels = distinct_levels(phases, gate_count(model, evolution))
        columns = np.unique(levels.multiplicities, axis=0)
    elif not gates and has_one_term(model):
        columns = np.unique(eigenspaces_of_sum(model, symmetry).levels.multiplicities, axis=0)
    else:
        count = certificate_of(protocol, symmetry).count if gates else find_blocks(model, symmetry)
        if not (count and count.blocks):
            return None
        columns = np.array([column.multiplicities for column in forced_columns(count.blocks)])
    held = (np.repeat(range(len(column)), column) for column in columns if column.sum() == 2)
    return {(int(first), int(second)) for first, second in held}


def _with_time_reversal(protocol: Protocol, symmetry: Symmetry | None) -> Protocol | None:
    """Declare the anti-unitary symmetry if it pairs any levels. None if that is not known."""
    if symmetry is None or (pairs := _paired_sectors(protocol, symmetry)) is None:
        return None
    sectors = [sector for pair in pairs for sector in set(pair)]
    if len(set(sectors)) < len(sectors):
        return None
    labels = symmetry.subgroup.sectors
    named = tuple((labels[a], labels[b]) for a, b in sorted(pairs) if a != b)
    return replace(protocol, time_reversal=named) if pairs else protocol


def declared_protocol(
    protocol: Protocol, certificate: Certificate
) -> tuple[Protocol, tuple[str, ...]]:
    """Return the protocol with what a certificate found as N, and notes on what did not fit."""
    declaration = declare(protocol.model, certificate.products)
    declared, notes = protocol, list(declaration.notes)
    remarks = (_ROTATED,) * declaration.rotated
    if declaration.model is not protocol.model:
        # The protocol's own model keeps its tables as the user wrote them.
        base = declaration.model if declaration.rotated else protocol.model
        changes = {"symmetry": _symmetry_table(declaration.model)}
        declared = make_protocol(replace(protocol, model=base, time_reversal=None), changes)
    if certificate.nonproduct:
        notes.append(_NO_PRODUCTS)
    if certificate.antiunitary and declared.time_reversal is None:
        # Levels of one Hamiltonian that N does not explain may be paired by something else.
        doubtful = notes or (certificate.complete is False and not certificate.commutant_dimension)
        if not doubtful and (whole := _with_time_reversal(declared, declaration.symmetry)):
            return whole, remarks
        notes.append(
            "The anti-unitary operation is not declared, since the sectors that it pairs, if any, "
            "are not known."
        )
    return declared, (*remarks, *notes)
