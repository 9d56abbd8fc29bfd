"""What the blocks of the terms show without any operator: a count of the irreps."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from xsff_qc.analysis import Block, Column, Plateaus, derive_constraints
from xsff_qc.bootstrap import SearchLimits, solve_blocks, solve_magnetic_blocks
from xsff_qc.verdict._evidence import DataFact, Fit


def forced_columns(blocks: Sequence[Block]) -> tuple[Column, ...]:
    """Return the levels that the terms force: an anti-unitary operation doubles or joins blocks."""
    levels: defaultdict[tuple[int, ...], float] = defaultdict(float)
    for block in blocks:
        if block.is_paired:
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


def fit_blocks(plateaus: Plateaus, limits: SearchLimits) -> Fit:
    """Return the finite groups whose irreps are the blocks."""
    blocks, columns = plateaus.blocks, forced_columns(plateaus.blocks)
    arguments = plateaus.subgroup, plateaus.benchmark, blocks, limits
    search = solve_blocks(*arguments)
    facts: set[DataFact] = {"counted"}
    if exceeds_known(blocks):
        facts |= {"excess", "fit"} if search.solutions else {"excess"}
    elif any(sum(column.multiplicities) > 1 for column in columns):
        magnetic = solve_magnetic_blocks(*arguments)
        search = magnetic if magnetic.solutions else search
        declared = is_declared(columns, plateaus.time_reversal)
        facts |= {"declared"} if declared else {"excess", "fit", "antiunitary"}
    if any(column.accidental for column in plateaus.columns):
        facts.add("leftover")
    return Fit("blocks", frozenset(facts), plateaus, derive_constraints(plateaus), search)
