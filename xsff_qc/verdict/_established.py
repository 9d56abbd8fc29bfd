"""What a certificate establishes about the whole symmetry, and on what that rests."""

from dataclasses import dataclass, replace

import numpy as np

from xsff_qc._base import Reals, counted
from xsff_qc.analysis import Block, Plateaus
from xsff_qc.bootstrap import (
    SearchLimits,
    Solution,
    solve_blocks,
    solve_magnetic_blocks,
)
from xsff_qc.certificate import Certificate
from xsff_qc.verdict._blocks import exceeds_known, forced_columns, is_declared
from xsff_qc.verdict._proof import Proof, operator_group
from xsff_qc.verdict._result import Support, Verdict
from xsff_qc.verdict._wording import NOTHING_MORE, counted_sentence, magnetic_sentence

_FOUND = "A hidden symmetry is present."
_LISTED_BLOCKS = 8


@dataclass(frozen=True, eq=False)
class Established:
    """The verdict of a certificate.

    Attributes:
        whole: Whether the solutions are the whole symmetry, and not only a part of it.
    """

    verdict: Verdict
    support: Support
    summary: str
    solutions: tuple[Solution, ...]
    whole: bool
    advice: tuple[str, ...] = ()


def establish(proof: Proof, spectra: Plateaus, limits: SearchLimits) -> Established:
    """Return the verdict. The exact ``spectra`` only show what an anti-unitary operation pairs."""
    certificate = proof.certificate
    blocks = usable_blocks(certificate, spectra)
    whole = certificate.complete or certificate.holds_elsewhere
    if not whole and certificate.steady and blocks and not certificate.charges:
        search = solve_blocks(spectra.subgroup, _benchmark(blocks), blocks, limits)
        if fits := tuple(s for s in search.solutions if s.status != "no-group"):
            summary = (
                f"{_FOUND} {counted_sentence(fits)} Their count holds at other sizes, though "
                f"not all of their operators are products over the sites."
                + _reversal(certificate, blocks)
            )
            return Established("hidden-symmetry", "counted", summary, fits, whole=True)
    solution = operator_group(proof, spectra, limits)
    if not whole and _exceeds_operators(certificate, proof):
        if not proof.hidden and _shrinks(certificate):
            return _too_small(proof, solution, spectra, limits)
        return _with_a_rest(proof, solution)
    if proof.hidden:
        extent = "The unitary symmetry is" if whole else "It includes"
        summary = f"{_FOUND} {extent} {certificate.name}, proven by explicit operators."
        summary += _checked(certificate) + _reversal(certificate, blocks)
        return Established("hidden-symmetry", "proven", summary, (solution,), whole)
    if not certificate.products.finished and certificate.commutant_dimension is None:
        summary = "The search for operators did not finish, and found none beyond N."
        advice = ("`xsff symmetries` says what it left out, and takes a longer --time-limit.",)
        return Established("inconclusive", "proven", summary, (solution,), False, advice)
    blocks = blocks if blocks and whole else _as_seen(proof.pairing, spectra)
    return _within_known(certificate, solution, spectra, blocks, whole, limits)


def usable_blocks(certificate: Certificate, spectra: Plateaus) -> tuple[Block, ...]:
    """Return the blocks at this size, or else those of a size that has these levels and sectors."""
    if certificate.count:
        return _as_seen(certificate.count.blocks, spectra)
    levels = {column.multiplicities for column in spectra.columns if not column.accidental}
    for count in certificate.other_sizes[::-1]:
        if count.blocks and count.subgroup.sectors == spectra.subgroup.sectors:
            blocks = _as_seen(count.blocks, spectra)
            if levels == {column.multiplicities for column in forced_columns(blocks)}:
                return blocks
    return ()


def _as_seen(blocks: tuple[Block, ...], spectra: Plateaus) -> tuple[Block, ...]:
    """Drop the Wigner types if the levels are not paired, as when a step is no palindrome."""
    seen = {column.multiplicities for column in spectra.columns}
    forced = {column.multiplicities for column in forced_columns(blocks)}
    if ({block.column for block in blocks} - forced) & seen or (seen and not forced & seen):
        return tuple(Block(block.column, block.count) for block in blocks)
    return blocks


def _shrinks(certificate: Certificate) -> bool:
    """Whether a larger size has a smaller commutant, so that this size is too small."""
    largest = certificate.counts[-1].commutant_dimension or 0
    return largest < (certificate.commutant_dimension or 0)


def _too_small(
    proof: Proof, solution: Solution, spectra: Plateaus, limits: SearchLimits
) -> Established:
    """Return the verdict where all that is unitary and beyond N goes at a larger size."""
    certificate, blocks = proof.certificate, _as_seen(proof.pairing, spectra)
    excess = f"At this small size, more commutes with the terms. {_trend(certificate)}"
    if _pairs_levels(blocks) and spectra.time_reversal is None:
        magnetic = () if certificate.charges else _magnetic(spectra, blocks, limits)
        summary = f"{_FOUND} {magnetic_sentence(magnetic)} {excess}"
        return Established("hidden-symmetry", "proven", summary, magnetic or (solution,), False)
    advice = f"Run it with {certificate.counts[-1].sites} sites or more."
    summary = f"No product operation lies beyond N. {excess}"
    return Established("inconclusive", "proven", summary, (solution,), False, (advice,))


def _pairs_levels(blocks: tuple[Block, ...]) -> bool:
    return any(block.wigner_type in ("b", "c") for block in blocks)


def _exceeds_operators(certificate: Certificate, proof: Proof) -> bool:
    """Whether blocks show that more commutes with the terms than N and the operators."""
    count = certificate.count
    if count and count.blocks:
        return count.complete is False or (not proof.hidden and exceeds_known(count.blocks))
    # A smaller size can have more than this one, unless the excess holds or grows with size.
    sizes = [other.commutant_dimension or 0 for other in certificate.other_sizes]
    short = any(other.complete is False for other in certificate.other_sizes)
    return count is None and short and len(sizes) > 1 and sizes == sorted(sizes)


def _with_a_rest(proof: Proof, solution: Solution) -> Established:
    certificate = proof.certificate
    count = certificate.count or next(c for c in certificate.other_sizes[::-1] if c.unexplained)
    left = sorted(set(count.unexplained or count.dimensions))
    sizes = ", ".join(map(str, left[:_LISTED_BLOCKS])) + (", …" * (len(left) > _LISTED_BLOCKS))
    number = counted(len(count.unexplained or count.dimensions), "block")
    part = (
        f"Explicit operators prove {certificate.name}"
        if proof.hidden
        else "No product operation was found beyond N"
    )
    summary = (
        f"{_FOUND} {part}, but more than that commutes with the terms: at {count.sites} sites, "
        f"this leaves {number} of dimension {sizes} unexplained. {_trend(certificate)} "
        "No group is named for the rest."
    )
    note = "This is the proven part of the symmetry, and not all of it."
    solution = replace(solution, assumptions=(note, *solution.assumptions))
    return Established("hidden-symmetry", "proven", summary, (solution,), whole=False)


def _trend(certificate: Certificate) -> str:
    dimensions = [count.commutant_dimension or 0 for count in certificate.counts]
    facts = certificate.trend
    if len(dimensions) < 2:
        return f"{facts}, and no other size could be counted."
    if dimensions == sorted(set(dimensions)):
        return f"{facts}, so it grows, as that of no finite group does."
    if dimensions[-1] < dimensions[0]:
        return f"{facts}, so a larger system has less."
    return f"{facts}."


def _within_known(
    certificate: Certificate,
    solution: Solution,
    spectra: Plateaus,
    blocks: tuple[Block, ...],
    whole: bool,
    limits: SearchLimits,
) -> Established:
    """Return the verdict where no unitary product operation lies beyond N."""
    forced = forced_columns(blocks)
    levels = [c for c in spectra.columns if not c.accidental and sum(c.multiplicities) > 1]
    loose = {c.multiplicities for c in levels} - {c.multiplicities for c in forced}
    if certificate.complete is False or (loose and not whole):
        return _unexplained(certificate, solution)
    # Without blocks, a complete certificate has shown that each level is one corepresentation.
    if not _pairs_levels(blocks) and not (levels and certificate.complete and not blocks):
        if certificate.count and certificate.count.blocks:
            summary = NOTHING_MORE
        else:
            summary = "No hidden symmetry is visible: no product operation lies beyond N."
            summary += _checked(certificate)
        summary += _reversal(certificate, blocks)
        return Established("none-visible", "proven", summary, (solution,), whole)
    magnetic = _magnetic(spectra, blocks, limits) if blocks and not certificate.charges else ()
    explicit = any(operator.antiunitary for operator in certificate.operators)
    support: Support = "proven" if explicit else "counted"
    if is_declared(forced or levels, spectra.time_reversal):
        summary = "No hidden symmetry is visible: N and the declared time reversal explain it all."
        return Established("none-visible", support, summary, magnetic or (solution,), whole)
    summary = f"{_FOUND} {magnetic_sentence(magnetic)}{_checked(certificate)}"
    return Established("hidden-symmetry", support, summary, magnetic or (solution,), whole)


def _magnetic(
    spectra: Plateaus, blocks: tuple[Block, ...], limits: SearchLimits
) -> tuple[Solution, ...]:
    return solve_magnetic_blocks(spectra.subgroup, _benchmark(blocks), blocks, limits).solutions


def _benchmark(blocks: tuple[Block, ...]) -> Reals:
    """R = B m, which for blocks of another size is not the run's."""
    return np.array([b.column for b in blocks], dtype=float).T @ [b.count for b in blocks]


def _unexplained(certificate: Certificate, solution: Solution) -> Established:
    summary = (
        "There are degeneracies that N does not explain, and no product operation was found that "
        "does. They may be accidents of this model, or come from a symmetry that is no product."
    )
    if certificate.count:
        advice = (
            "The couplings are constant, so the terms have no blocks to count. Give disorder to "
            "the couplings that the symmetry should not depend on: what remains is no accident."
        )
    else:
        advice = (
            "The blocks of the terms would tell which, but are out of reach. If the model has a "
            "smaller version, run that with disordered couplings."
        )
    return Established("inconclusive", "proven", summary, (solution,), False, (advice,))


def _checked(certificate: Certificate) -> str:
    """Say where the operators were shown to be all that there is."""
    if certificate.complete:
        if certificate.commutant_dimension is None:
            return " Each level holds a single multiplet."
        return " Nothing else commutes with the terms."
    if (count := certificate.count) and count.unexplained and not count.blocks:
        return (
            f" It leaves the degeneracy of {counted(len(count.unexplained), 'level')} unexplained."
        )
    if certificate.holds_elsewhere:
        return f" Completeness was checked at {certificate.checked_sites} sites."
    return ""


def _reversal(certificate: Certificate, blocks: tuple[Block, ...]) -> str:
    if not certificate.antiunitary:
        return ""
    effect = "."
    if blocks:
        effect = (
            ", and pairs some levels." if _pairs_levels(blocks) else ", and adds no degeneracy."
        )
    return f" An anti-unitary time reversal also keeps the terms{effect}"
