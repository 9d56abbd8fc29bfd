"""The verdict on exact spectra with a certificate, which takes the place of the plateaus' fits."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np

from xsff_qc.analysis import Plateaus, derive_constraints
from xsff_qc.bootstrap import FiniteSolution, Rejection, Search, SearchLimits
from xsff_qc.verdict._blocks import forced_columns
from xsff_qc.verdict._conclude import conclude, conclude_plateaus
from xsff_qc.verdict._established import Established, establish, usable_blocks
from xsff_qc.verdict._proof import Proof
from xsff_qc.verdict._result import Result
from xsff_qc.verdict._ruling import allowed_part, reason_against
from xsff_qc.verdict._wording import solution_names

_MOST_REJECTIONS = 12


def conclude_certified(
    spectra: Plateaus, proof: Proof, limits: SearchLimits, *, rounded: bool
) -> Result:
    """Return what the certificate establishes, with the plateaus' other fits as rejected.

    Args:
        rounded: Whether the terms' entries look rounded, which can hide a symmetry from both.
    """
    certificate = proof.certificate
    fit = conclude_plateaus(spectra, limits, brief=True)
    plateaus = _with_blocks(spectra, proof)
    truth = establish(proof, plateaus, limits)
    warnings = spectra.doubts
    if rounded and spectra.doubts and not (proof.hidden and truth.whole):
        summary = "These data cannot support a verdict."
        truth, warnings = (
            replace(truth, verdict="inconclusive", summary=summary, advice=warnings),
            (),
        )
    plateaus = replace(plateaus, doubts=())
    again = conclude(plateaus, limits) if plateaus.blocks else fit
    if not _agrees(again, truth):
        # The file must not tell another story than the run.
        doubt = f"The run that wrote these plateaus also had the terms, and found: {truth.summary}"
        plateaus = replace(plateaus, doubts=(doubt,))
    rejections = {r.candidate: r for one in (fit, again) for r in _rejections(one, truth, proof)}
    rejected = tuple(rejections.values())[:_MOST_REJECTIONS]
    warnings += (*_mismatch(again, proof), *_accidents(plateaus, proof, truth))
    return Result(
        truth.verdict,
        truth.summary,
        plateaus,
        derive_constraints(plateaus),
        Search(truth.solutions, rejected),
        advice=truth.advice,
        warnings=(*warnings, *certificate.products.notes),
        caveats=tuple(_caveats(proof, truth)),
        support=truth.support,
        certificate=certificate,
        hidden=proof.hidden,
    )


def _with_blocks(spectra: Plateaus, proof: Proof) -> Plateaus:
    """Put in the blocks of this size. An accident is then any level that they do not force."""
    count = proof.certificate.count
    if count and count.blocks:
        blocks = usable_blocks(proof.certificate, spectra)
        forced = {column.multiplicities for column in forced_columns(blocks)}
        columns = (replace(c, accidental=c.multiplicities not in forced) for c in spectra.columns)
        return replace(spectra, columns=tuple(columns), blocks=blocks)
    if count and count.complete:
        return replace(
            spectra, columns=tuple(replace(c, accidental=False) for c in spectra.columns)
        )
    return spectra


def _agrees(fit: Result, truth: Established) -> bool:
    if fit.verdict != truth.verdict or truth.verdict == "inconclusive":
        return False
    if truth.verdict == "none-visible":
        return True
    proven = truth.solutions[0]
    if proven.kind == "lie":
        return fit.solutions[0].algebra == proven.algebra
    # A count offers all of its solutions, and a fit only its first.
    offered = fit.solutions if fit.support == "counted" else fit.solutions[:1]
    return truth.whole and any(
        (other.kind, other.order) == (proven.kind, proven.order)
        and set(proven.groups) <= set(other.groups)
        and set(proven.quotients or ()) <= set(other.quotients or proven.quotients or ())
        for other in offered
    )


def _mismatch(again: Result, proof: Proof) -> Iterator[str]:
    """The operators and the bootstrap are independent routes to one group."""
    certificate, proven = proof.certificate, proof.finite
    if not (proven and certificate.complete and again.search.complete and again.plateaus.blocks):
        return
    # Where some irreps have no state at this size, the blocks are not a whole group's.
    if certificate.commutant_dimension != proven.order or not proven.groups:
        return
    found = {group for s in again.solutions for group in (s.quotients or s.groups)}
    orders = {solution.order for solution in again.solutions}
    with_phases = orders and min(filter(None, orders)) > proven.order  # N holds global phases
    if proven.groups[0] not in found and not with_phases:
        yield (
            f"THE TWO METHODS DISAGREE. The operators generate {certificate.name}, but the "
            "bootstrap does not find that group from the blocks. This is a fault in xsff-qc: "
            "check the operators by hand before you rely on either, and please report it."
        )


def _rejections(fit: Result, truth: Established, proof: Proof) -> Iterator[Rejection]:
    if fit.verdict == "none-visible":
        return
    data = "blocks" if fit.support == "counted" else "plateaus"
    for solution in (solution for solution in fit.solutions if solution.status != "no-group"):
        kept = allowed_part(solution, truth, proof, fit.plateaus)
        for name in solution_names(solution):
            if kept is None or name not in solution_names(kept):
                reason = reason_against(solution, truth, proof)
                if name in solution_names(truth.solutions[0]):  # names do not fix a group
                    name = f"another group called {name}"
                yield Rejection(name, f"it fits the {data}, but {reason}")


def _accidents(plateaus: Plateaus, proof: Proof, truth: Established) -> Iterator[str]:
    count = proof.certificate.count
    total = sum(column.levels for column in plateaus.columns)
    if plateaus.blocks:
        if levels := sum(column.levels for column in plateaus.columns if column.accidental):
            yield (
                f"On average {levels:.3g} of {total:,.0f} distinct levels have a degeneracy that "
                "the terms do not force. These are accidents of this model, such as free particles "
                "or special angles cause, and name no group."
            )
    elif count and count.unexplained and truth.verdict != "inconclusive":
        yield (
            f"In {len(count.unexplained):,} of {total:,.0f} levels, several multiplets of this "
            "group meet. That is an accident of these constant couplings, or comes from a "
            "symmetry that is no product, and it names no group."
        )
    elif count is None and (levels := _beyond(plateaus, truth, proof)):
        yield (
            f"On average {levels:.3g} of {total:,.0f} distinct levels have a degeneracy that this "
            "group does not explain. They may be accidents, or come from a symmetry that is no "
            "product."
        )


def _beyond(plateaus: Plateaus, truth: Established, proof: Proof) -> float:
    """Return how many levels are no multiplet of the answer, where its multiplets are known."""
    best = truth.solutions[0]
    if not isinstance(best, FiniteSolution) or not best.dimensions:
        return 0.0
    vectors = list(best.kramers * best.branching.T)
    if proof.certificate.antiunitary:
        vectors += [a + b for a, b in combinations_with_replacement(vectors, 2)]
    known = {tuple(np.asarray(vector).tolist()) for vector in vectors}
    return sum(c.levels for c in plateaus.columns if c.multiplicities not in known)


def _caveats(proof: Proof, truth: Established) -> Iterator[str]:
    certificate = proof.certificate
    if certificate.count is None:
        yield " ".join(note for note in certificate.notes if note not in certificate.products.notes)
    if certificate.checked_sites is None or (certificate.count and not certificate.count.blocks):
        yield "A symmetry that is no product over the sites, and adds no degeneracy, stays unseen."
    dimension = certificate.commutant_dimension
    if certificate.complete and proof.finite and dimension and dimension < proof.finite.order:
        yield "Some irreps of this group have no state at this size."
    if truth.support == "counted" and len(truth.solutions[0].groups) > 1:
        yield "These groups have the same irreps and branching, so a count cannot tell them apart."
