"""What a certificate shows about the whole symmetry, beside the exact levels."""

from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np

from xsff_qc.analysis import Block, Plateaus, without_wigner_types
from xsff_qc.bootstrap import (
    FiniteSolution,
    SearchLimits,
    Solution,
    solve_blocks,
    solve_magnetic_blocks,
)
from xsff_qc.certificate import Certificate
from xsff_qc.verdict._evidence import Observations, TermEvidence, TermFact
from xsff_qc.verdict._exclusion import WHOLE, holding_operators
from xsff_qc.verdict.sources._blocks import exceeds_known, forced_columns, is_declared
from xsff_qc.verdict.sources._plateaus import misread
from xsff_qc.verdict.sources._proof import Proof, operator_group


def read_terms(proof: Proof, seen: Observations, limits: SearchLimits) -> TermEvidence:
    """Return the facts. Exact spectra show only what is paired, and what is left unexplained."""
    certificate, count = proof.certificate, proof.certificate.count
    spectra = with_blocks(seen.spectra, certificate) if seen.spectra else seen.plateaus
    blocks, whole = _matching_blocks(certificate, spectra), certificate.extent in WHOLE
    proven = operator_group(proof, spectra, limits)
    solutions = _with_simple_operators(proven, proof)
    terms = TermEvidence(
        frozenset(), certificate.extent, certificate, proof.hidden, solutions[0], solutions[1:]
    )

    if count and count.blocks:
        more = bool(count.remainder) or (not proof.hidden and exceeds_known(count.blocks))
    else:
        more = count is None and certificate.extent == "part"
    finite = not (certificate.charges or certificate.nonproduct)
    if more and finite and certificate.is_size_independent and blocks:
        fits = solve_blocks(spectra.subgroup, _benchmark(blocks), blocks, limits).solutions
        groups = (s for s in fits if isinstance(s, FiniteSolution) and s.status != "no-group")
        held = (holding_operators(solution, terms) for solution in groups)
        terms = replace(terms, block_fits=tuple(filter(None, held)))
    largest = (certificate.counts[-1].commutant_dimension or 0) if certificate.counts else 0
    small = not proof.hidden and largest < (certificate.commutant_dimension or 0)

    # Where N is all that is unitary, an anti-unitary operation may still pair levels.
    typed = (
        blocks if blocks and (whole or proof.hidden) else _with_seen_pairs(proof.pairing, spectra)
    )
    forced = forced_columns(typed)
    levels = [c for c in spectra.columns if not c.accidental and sum(c.multiplicities) > 1]
    loose = {c.multiplicities for c in levels} - {c.multiplicities for c in forced}
    paired = any(block.is_paired for block in typed)
    # Without blocks, a complete certificate has shown that each level is one corepresentation.
    paired |= bool(levels and certificate.complete and not typed and not proof.hidden)
    declared = paired and is_declared(forced or levels, spectra.time_reversal)
    if paired and typed and not (proof.hidden or certificate.charges) and (small or not more):
        magnetic = solve_magnetic_blocks(spectra.subgroup, _benchmark(typed), typed, limits)
        terms = replace(terms, magnetic=magnetic.solutions)

    leftover = _leftover_levels(spectra, certificate, (*terms.magnetic, proven)[0])
    # Blocks show all that level statistics could.
    statistics = (
        misread(proven, spectra.gap_ratios)
        if not (blocks or paired or certificate.nonproduct)
        else {}
    )
    blurred = seen.exact and "rounded" in seen.circumstances and bool(spectra.doubts)
    blurred |= not seen.exact and any(each.code == "blurred" for each in certificate.findings)
    facts: dict[TermFact, object] = {
        "blurred": blurred and not (proof.hidden and whole),
        "operators": proof.hidden,
        "more": more,
        "block-fit": terms.block_fits,
        "small-size": small,
        "cut-short": not certificate.products.finished and not certificate.commutant_dimension,
        "unexplained": certificate.complete is False or (loose and not whole),
        "pairs": paired and not declared,
        "declared": declared,
        "time-reversal": any(operator.antiunitary for operator in certificate.operators),
        "leftover": leftover,
        "folded": leftover and "one-period" in seen.circumstances,
        "several": "several" in statistics,
    }
    return replace(
        terms,
        facts=frozenset(fact for fact, holds in facts.items() if holds),
        leftover=leftover,
        pairs_levels=paired if typed else None,
        misread={"several": statistics["several"]} if "several" in statistics else {},
    )


def _with_simple_operators(products: Solution, proof: Proof) -> tuple[Solution, ...]:
    """Return the solutions, the fullest first. A split of the terms' copies moves no sites."""
    splitting = proof.certificate.splitting
    if splitting.solution is None:
        return (products,)
    if splitting.whole or proof.finite is None:
        return (splitting.solution,)
    return splitting.solution, products


def with_blocks(spectra: Plateaus, certificate: Certificate) -> Plateaus:
    """Put in the blocks of this size. An accident is then any level that they do not force."""
    count = certificate.count
    if count and count.blocks:
        blocks = _with_seen_pairs(count.blocks, spectra)
        forced = {column.multiplicities for column in forced_columns(blocks)}
        columns = (replace(c, accidental=c.multiplicities not in forced) for c in spectra.columns)
        return replace(spectra, columns=tuple(columns), blocks=blocks)
    if count and count.complete:
        columns = (replace(column, accidental=False) for column in spectra.columns)
        return replace(spectra, columns=tuple(columns))
    return spectra


def _matching_blocks(certificate: Certificate, spectra: Plateaus) -> tuple[Block, ...]:
    """Return the blocks at this size, or else those of a size that has these levels and sectors."""
    if certificate.count:
        return _with_seen_pairs(certificate.count.blocks, spectra)
    levels = {column.multiplicities for column in spectra.columns if not column.accidental}
    for count in certificate.other_sizes[::-1]:
        if count.blocks and count.subgroup.sectors == spectra.subgroup.sectors:
            blocks = _with_seen_pairs(count.blocks, spectra)
            if levels == {column.multiplicities for column in forced_columns(blocks)}:
                return blocks
    return ()


def _with_seen_pairs(blocks: tuple[Block, ...], spectra: Plateaus) -> tuple[Block, ...]:
    """Drop the Wigner types if the levels are not paired, as when a step is no palindrome."""
    seen = {column.multiplicities for column in spectra.columns}
    forced = {column.multiplicities for column in forced_columns(blocks)}
    if ({block.column for block in blocks} - forced) & seen or (seen and not forced & seen):
        return without_wigner_types(blocks)
    return blocks


def _benchmark(blocks: tuple[Block, ...]) -> np.ndarray:
    """R = B m, which for blocks of another size is not the run's."""
    return np.array([b.column for b in blocks], dtype=float).T @ [b.count for b in blocks]


def _leftover_levels(spectra: Plateaus, certificate: Certificate, best: Solution) -> float:
    """Return how many distinct levels are no multiplet of the answer, as far as that is known."""
    if spectra.blocks:
        return sum(column.levels for column in spectra.columns if column.accidental)
    if count := certificate.count:
        return len(count.remainder.energies) if count.remainder else 0
    if not isinstance(best, FiniteSolution) or not best.dimensions or certificate.nonproduct:
        return 0
    vectors = list(best.kramers * best.branching.T)
    if certificate.antiunitary:
        vectors += [a + b for a, b in combinations_with_replacement(vectors, 2)]
    known = {tuple(np.asarray(vector).tolist()) for vector in vectors}
    return sum(c.levels for c in spectra.columns if c.multiplicities not in known)
