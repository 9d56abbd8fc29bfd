"""What the blocks of the terms say, without any operator: the verdict that counts irreps."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from xsff_qc.analysis import Block, Column, Plateaus, derive_constraints
from xsff_qc.bootstrap import SearchLimits, solve_blocks, solve_magnetic_blocks
from xsff_qc.verdict._result import Result, Verdict
from xsff_qc.verdict._wording import NOTHING_MORE, ONE_SIZE, counted_sentence, magnetic_sentence


def forced_columns(blocks: Sequence[Block]) -> tuple[Column, ...]:
    """Return the levels that the terms force: an anti-unitary operation doubles or joins blocks."""
    levels: defaultdict[tuple[int, ...], float] = defaultdict(float)
    for block in blocks:
        if block.wigner_type in ("b", "c"):
            other = block if block.partner is None else blocks[block.partner]
            levels[tuple(np.add(block.column, other.column).tolist())] += block.count / 2
        else:
            levels[block.column] += block.count
    return tuple(Column(column, count) for column, count in levels.items())


def exceeds_known(blocks: Sequence[Block]) -> bool:
    """Return whether the blocks are not simply the sectors, so that more than N commutes."""
    columns = np.array([block.column for block in blocks])
    return bool(max(columns.sum(axis=0).max(), columns.sum(axis=1).max()) > 1)


def is_declared(columns: Sequence[Column], partners: tuple[int, ...] | None) -> bool:
    """Return whether a declared time reversal makes every degeneracy among these levels."""
    if partners is None:
        return False
    held = (np.repeat(range(len(partners)), column.multiplicities) for column in columns)
    return all(len(s) == 1 or (len(s) == 2 and partners[s[0]] == s[1]) for s in held)


def conclude_blocks(plateaus: Plateaus, limits: SearchLimits) -> Result:
    """Return the verdict on the blocks of a finite symmetry."""
    blocks = plateaus.blocks
    arguments = plateaus.subgroup, plateaus.benchmark, blocks, limits
    search = solve_blocks(*arguments)
    advice: tuple[str, ...] = ()
    columns = forced_columns(blocks)
    verdict: Verdict = "hidden-symmetry"
    if exceeds_known(blocks):
        summary = f"A hidden symmetry is present. {counted_sentence(search.solutions)}"
        if not search.solutions:
            verdict = "inconclusive"
            summary = "More than N commutes with the terms, but no finite group has these blocks."
            advice = ("`xsff symmetries` shows whether charges, or a larger size, explain them.",)
    elif any(sum(column.multiplicities) > 1 for column in columns):
        magnetic = solve_magnetic_blocks(*arguments)
        search = magnetic if magnetic.solutions else search
        summary = f"A hidden symmetry is present. {magnetic_sentence(magnetic.solutions)}"
        if is_declared(columns, plateaus.time_reversal):
            verdict, summary = "none-visible", f"{NOTHING_MORE} The time reversal is declared."
    else:
        verdict, summary = "none-visible", NOTHING_MORE
    return Result(
        verdict,
        summary,
        plateaus,
        derive_constraints(plateaus),
        search,
        advice=advice,
        warnings=plateaus.notes,
        caveats=(ONE_SIZE,) if exceeds_known(blocks) else (),
        support="counted",
    )
