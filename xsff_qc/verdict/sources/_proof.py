"""A certificate set against N, and the group of its operators as a solution."""

from dataclasses import dataclass, replace

import numpy as np

from xsff_qc.analysis import Block, Column, Plateaus, derive_constraints
from xsff_qc.bootstrap import (
    POOLED,
    FiniteSolution,
    LieSolution,
    NamedGroup,
    SearchLimits,
    Solution,
    infer_lie,
    solve_blocks,
    subgroup_itself,
)
from xsff_qc.certificate import Certificate, proven_solution, time_reversal_blocks
from xsff_qc.symmetry import Subgroup, Symmetry, holds_states


@dataclass(frozen=True, eq=False)
class Proof:
    """A certificate, set against N.

    Attributes:
        hidden: Each unitary operator or charge that N lacks, in words.
        finite: The group of the operators, if there is no charge and N lacks some products.
        pairing: If N lacks none, its sectors with the Wigner types of an anti-unitary operator.
    """

    certificate: Certificate
    hidden: tuple[str, ...]
    finite: FiniteSolution | None = None
    pairing: tuple[Block, ...] = ()


def set_against_known(certificate: Certificate, symmetry: Symmetry) -> Proof:
    """Return what a certificate holds beyond N."""
    # Simple operators that span the commutant hold these already.
    spanned = ("clifford", "duality") if certificate.splitting.whole else ()
    hidden = tuple(
        "the charge " * (operator.kind == "site-charge") + operator.description
        for operator in certificate.generators
        if operator.name is None and not operator.antiunitary and operator.kind not in spanned
    )
    arguments = certificate.space, symmetry, certificate.products
    if not hidden:
        return Proof(certificate, hidden, pairing=time_reversal_blocks(*arguments))
    products = certificate.products.generators
    beyond = not certificate.charges and any(
        op.name is None and not op.antiunitary for op in products
    )
    return Proof(certificate, hidden, proven_solution(*arguments) if beyond else None)


def operator_group(proof: Proof, spectra: Plateaus, limits: SearchLimits) -> Solution:
    """Return the group of the operators, which may be just N."""
    certificate = proof.certificate
    if proof.finite and proof.finite.kind == "projective":
        return _with_extensions(proof.finite, spectra.subgroup, limits)
    if not certificate.charges:
        return proof.finite or subgroup_itself(spectra.subgroup)
    group = certificate.group
    number = group.small_group_id if group.order > 1 else None
    groups = (NamedGroup(group.name, number),) if number else ()
    return replace(_lie(proof, spectra), groups=groups, order=group.order)


def _with_extensions(
    proven: FiniteSolution, subgroup: Subgroup, limits: SearchLimits
) -> FiniteSolution:
    """List a projective group as the solver does: by its central extensions and itself."""
    blocks = [Block(tuple(column), 1) for column in proven.branching.T.tolist()]
    fits = solve_blocks(subgroup, proven.branching.sum(axis=1), blocks, limits).solutions
    extensions = (g for fit in fits if fit.quotients == proven.groups for g in fit.groups)
    return replace(proven, groups=tuple(dict.fromkeys(extensions)), quotients=proven.groups)


def _lie(proof: Proof, spectra: Plateaus) -> LieSolution:
    """Return the algebra's multiplets if N has its commuting charges, or else the whole group's."""
    certificate, count = proof.certificate, proof.certificate.count
    if spectra.subgroup.charge_names and spectra.columns:
        inferred = infer_lie(derive_constraints(replace(spectra, columns=_all_true(spectra))))
        if inferred.algebra == certificate.algebra:
            return replace(inferred, discrete=(), assumptions=(POOLED,) * inferred.pooled)
    blocks = count.blocks if count and count.complete else ()
    if not blocks and all(op.name or op.antiunitary for op in certificate.products.generators):
        unit = np.eye(len(spectra.benchmark), dtype=int)
        filled = np.flatnonzero(holds_states(spectra.benchmark))
        blocks = tuple(Block(tuple(unit[s].tolist()), int(spectra.benchmark[s])) for s in filled)
    branching = np.array([block.column for block in blocks], dtype=np.int64)
    branching = branching.reshape(len(blocks), len(spectra.benchmark)).T
    return LieSolution(
        algebra=certificate.algebra,
        name=certificate.products.connected_name,
        roots=(),
        multiplets=tuple(f"α{index}" for index in range(len(blocks))),
        dimensions=tuple((spectra.subgroup.dimensions @ branching).tolist()),
        counts=tuple(block.count for block in blocks),
        branching=branching,
        by_weights=False,
    )


def _all_true(spectra: Plateaus) -> tuple[Column, ...]:
    """Every level fills whole multiplets, whether or not it meets another by accident."""
    return tuple(replace(column, accidental=False) for column in spectra.columns)
