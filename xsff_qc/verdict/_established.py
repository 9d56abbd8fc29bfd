"""What a certificate establishes about the whole symmetry, and on what that rests."""

from dataclasses import dataclass, replace

import numpy as np

from xsff_qc._base import counted
from xsff_qc.analysis import Block, Column, Plateaus, derive_constraints
from xsff_qc.bootstrap import (
    FiniteSolution,
    LieSolution,
    NamedGroup,
    SearchLimits,
    Solution,
    infer_lie,
    solve_blocks,
    solve_magnetic,
    solve_magnetic_blocks,
    subgroup_itself,
)
from xsff_qc.certificate import Certificate
from xsff_qc.symmetry import holds_states
from xsff_qc.verdict._blocks import exceeds_known, forced_columns, is_declared
from xsff_qc.verdict._result import Support, Verdict
from xsff_qc.verdict._wording import NOTHING_MORE, counted_sentence, magnetic_sentence

_FOUND = "A hidden symmetry is present."
_LISTED_BLOCKS = 8


@dataclass(frozen=True, eq=False)
class Proof:
    """A certificate, set against N.

    Attributes:
        hidden: Each unitary operator or charge that N lacks, in words.
        finite: The group of the operators, if there is no charge and N lacks some of them.
    """

    certificate: Certificate
    hidden: tuple[str, ...]
    finite: FiniteSolution | None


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
    counts = (certificate.count,) if certificate.count else certificate.other_sizes
    whole = any(count.complete for count in counts)
    if not whole and certificate.steady and blocks and not certificate.charges:
        benchmark = np.array([b.column for b in blocks]).T @ [b.count for b in blocks]
        search = solve_blocks(spectra.subgroup, benchmark.astype(float), blocks, limits)
        if fits := tuple(s for s in search.solutions if s.status != "no-group"):
            summary = (
                f"{_FOUND} {counted_sentence(fits)} Their count holds at other sizes, but only "
                f"{certificate.name} acts site by site.{_reversal(certificate, blocks)}"
            )
            return Established("hidden-symmetry", "counted", summary, fits, whole=True)
    solution = _proven(proof, spectra)
    if not whole and _exceeds_operators(certificate, proof):
        return _with_a_rest(proof, solution)
    if proof.hidden:
        extent = "The unitary symmetry is" if whole else "It includes"
        summary = f"{_FOUND} {extent} {certificate.name}, proven by explicit operators."
        summary += _checked(certificate) + _reversal(certificate, blocks)
        return Established("hidden-symmetry", "proven", summary, (solution,), whole)
    return _within_known(certificate, solution, spectra, blocks, whole, limits)


def usable_blocks(certificate: Certificate, spectra: Plateaus) -> tuple[Block, ...]:
    """Return the blocks at this size, or else those of a size that has these levels and sectors.

    Their Wigner types are dropped where the levels lack what they force, as in a circuit that is
    no palindrome.
    """
    seen = {column.multiplicities for column in spectra.columns}
    for count in [certificate.count] if certificate.count else certificate.other_sizes[::-1]:
        if not count.blocks or count.subgroup.sectors != spectra.subgroup.sectors:
            continue
        unitary = tuple(Block(block.column, block.count) for block in count.blocks)
        forced = {column.multiplicities for column in forced_columns(count.blocks)}
        if count is certificate.count:
            # A level of an unpaired block shows that nothing pairs it.
            unpaired = {block.column for block in unitary} - forced
            return unitary if unpaired & seen and not forced <= seen else count.blocks
        for blocks in (count.blocks, unitary):
            true = {c.multiplicities for c in spectra.columns if not c.accidental}
            if true == {column.multiplicities for column in forced_columns(blocks)}:
                return blocks
    return ()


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
    count = next(c for c in (certificate.count, *certificate.other_sizes[::-1]) if c and c.blocks)
    left = sorted(set(count.unexplained or count.dimensions))
    sizes = ", ".join(map(str, left[:_LISTED_BLOCKS])) + (", …" * (len(left) > _LISTED_BLOCKS))
    number = counted(len(count.unexplained or count.dimensions), "block")
    part = (
        f"Explicit operators prove {certificate.name}"
        if proof.hidden
        else "No product lies beyond N"
    )
    summary = (
        f"{_FOUND} {part}, but more than that commutes with the terms: at {count.sites} sites, "
        f"{number} of dimension {sizes} remain unexplained. {_trend(certificate)} "
        "No group is named for the rest."
    )
    note = "This is the proven part of the symmetry, and not all of it."
    solution = replace(solution, assumptions=(note, *solution.assumptions))
    return Established("hidden-symmetry", "proven", summary, (solution,), whole=False)


def _trend(certificate: Certificate) -> str:
    dimensions = [count.commutant_dimension or 0 for count in certificate.counts]
    listed = ", ".join(f"{dimension:,}" for dimension in dimensions)
    sizes = ", ".join(str(count.sites) for count in certificate.counts)
    facts = f"The commutant has dimension {listed} at {sizes} sites"
    if len(dimensions) < 2:
        return f"The commutant has dimension {listed}, and no other size could be counted."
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
    columns = forced_columns(blocks) or tuple(c for c in spectra.columns if not c.accidental)
    if certificate.complete is False or not (whole or certificate.antiunitary):
        pairs = ()
    else:
        pairs = tuple(c for c in columns if sum(c.multiplicities) == 2)
    if certificate.complete is False or (not whole and _unpaired(columns, pairs)):
        return _unexplained(certificate, solution)
    if not pairs:
        summary = (
            NOTHING_MORE
            if whole
            else (
                "No hidden symmetry is visible: no product operation lies beyond N, and N explains "
                "every degeneracy."
            )
        )
        if certificate.count and not certificate.count.blocks:
            summary = (
                "No hidden symmetry is visible: no product operation lies beyond N, and each level "
                "holds one irrep of N."
            )
        summary += _checked(certificate, here=False) + _reversal(certificate, blocks)
        return Established("none-visible", "proven", summary, (solution,), whole)
    magnetic = _magnetic(spectra, blocks, limits) if not certificate.charges else ()
    explicit = any(operator.antiunitary for operator in certificate.operators)
    support: Support = "proven" if explicit else "counted" if blocks else "candidate"
    if is_declared(columns, spectra.time_reversal):
        summary = "No hidden symmetry is visible: N and the declared time reversal explain it all."
        return Established("none-visible", support, summary, magnetic or (solution,), whole)
    summary = f"{_FOUND} {magnetic_sentence(magnetic)}{_checked(certificate)}"
    return Established("hidden-symmetry", support, summary, magnetic or (solution,), whole)


def _unpaired(columns: tuple[Column, ...], pairs: tuple[Column, ...]) -> bool:
    return any(sum(column.multiplicities) > 1 and column not in pairs for column in columns)


def _magnetic(
    spectra: Plateaus, blocks: tuple[Block, ...], limits: SearchLimits
) -> tuple[Solution, ...]:
    if not blocks:
        return solve_magnetic(derive_constraints(spectra), limits).solutions
    benchmark = np.array([b.column for b in blocks]).T @ [b.count for b in blocks]
    return solve_magnetic_blocks(spectra.subgroup, benchmark, blocks, limits).solutions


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
        advice = "Run the same model with fewer sites, where the blocks of its terms can be found."
    return Established("inconclusive", "proven", summary, (solution,), False, (advice,))


def _checked(certificate: Certificate, *, here: bool = True) -> str:
    """Say where the operators were shown to be all that there is."""
    if certificate.complete and here:
        if certificate.commutant_dimension is None:
            return " They explain every level."
        return " Nothing else commutes with the terms."
    if certificate.count is None and any(count.complete for count in certificate.other_sizes):
        return f" Completeness was checked at {certificate.checked_sites} sites."
    return ""


def _reversal(certificate: Certificate, blocks: tuple[Block, ...]) -> str:
    if not certificate.antiunitary:
        return ""
    effect = "."
    if blocks:
        pairs = any(block.wigner_type in ("b", "c") for block in blocks)
        effect = ", and pairs some levels." if pairs else ", and adds no degeneracy."
    return f" An anti-unitary time reversal also keeps the terms{effect}"


def _proven(proof: Proof, spectra: Plateaus) -> Solution:
    """Return the group of the operators, which may be just N."""
    certificate = proof.certificate
    if not certificate.charges:
        return proof.finite or subgroup_itself(spectra.subgroup)
    group = certificate.group
    beside = group.small_group_id and group.order > 1
    groups = (NamedGroup(group.name, group.small_group_id),) if beside else ()  # type: ignore[arg-type]
    return replace(_lie(proof, spectra), groups=groups, order=group.order)


def _lie(proof: Proof, spectra: Plateaus) -> LieSolution:
    """Return the algebra's multiplets if N has its commuting charges, or else the whole group's."""
    certificate, count = proof.certificate, proof.certificate.count
    if spectra.subgroup.charge_names and spectra.columns:
        inferred = infer_lie(derive_constraints(replace(spectra, columns=_all_true(spectra))))
        if inferred.algebra == certificate.algebra:
            return replace(
                inferred, name=certificate.products.connected_name, discrete=(), assumptions=()
            )
    blocks = count.blocks if count and count.complete else ()
    if not blocks and not proof.hidden:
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
    )


def _all_true(spectra: Plateaus) -> tuple[Column, ...]:
    """Every level fills whole multiplets, whether or not it meets another by accident."""
    return tuple(replace(column, accidental=False) for column in spectra.columns)
