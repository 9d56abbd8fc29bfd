"""Evidence beside the constraints: level statistics, and whether the system is large enough."""

from dataclasses import replace

from xsff_qc.analysis._constraints import Constraints
from xsff_qc.analysis._gap_ratio import GapRatio
from xsff_qc.analysis._plateaus import Plateaus
from xsff_qc.bootstrap._heights import limit_misfit
from xsff_qc.bootstrap._solution import FiniteSolution, Search, Solution

_NOTABLE_MISFIT = 0.15


def outgrows_system(solution: FiniteSolution, constraints: Constraints) -> bool:
    """Return whether the group is larger than the space, and has irreps that no level shows.

    Such a group can be fitted to the chance degeneracies of a handful of levels.
    """
    if solution.status == "no-group" or not constraints.columns:
        return False
    seen = {column.multiplicities for column in constraints.columns}
    columns = (solution.kramers * solution.branching).T
    possible = columns[~columns[:, constraints.benchmark == 0].any(axis=1)]
    states = constraints.benchmark @ constraints.subgroup.dimensions
    return solution.order > states and not seen.issuperset(map(tuple, possible.tolist()))


def size_warnings(best: Solution, constraints: Constraints) -> tuple[str, ...]:
    """Warn if the plateaus' heights are far from what this answer gives in a large system."""
    if not isinstance(best, FiniteSolution):
        return ()
    if limit_misfit(constraints, best.kramers * best.branching) < _NOTABLE_MISFIT:
        return ()
    return (
        "The plateaus' heights are far from what this group gives in a large system. The system "
        "may be small, or the true group larger or continuous. Check at a larger size.",
    )


def _misfits(solution: Solution, gap_ratios: tuple[GapRatio, ...], reading: str) -> list[int]:
    """Return the sectors with this reading where the solution predicts the other."""
    blocks = (solution.branching > 0).sum(axis=1)  # each irrep is one chaotic block
    return [
        ratio.sector
        for ratio in gap_ratios
        if ratio.reading == reading and (blocks[ratio.sector] > 1) == (reading == "one")
    ]


def rank_by_statistics(search: Search, gap_ratios: tuple[GapRatio, ...]) -> Search:
    def doubt(solution: Solution) -> tuple[bool, int, int]:
        # An unseen symmetry can add blocks to a sector, but nothing can merge them.
        return (
            isinstance(solution, FiniteSolution) and solution.status == "no-group",
            len(_misfits(solution, gap_ratios, "one")),
            len(_misfits(solution, gap_ratios, "several")),
        )

    return replace(search, solutions=tuple(sorted(search.solutions, key=doubt)))


def statistics_warnings(
    best: Solution, gap_ratios: tuple[GapRatio, ...], plateaus: Plateaus
) -> tuple[str, ...]:
    meanings = {
        "several": "several independent blocks where this answer has one. There may be a further "
        "symmetry that plateaus cannot see.",
        "one": "one chaotic block where this answer has several. The hidden operation may be "
        "anti-unitary.",
    }
    return tuple(
        f"In sector {', '.join(plateaus.subgroup.sectors[s] for s in sectors)}, level statistics "
        f"show {meaning}"
        for reading, meaning in meanings.items()
        if (sectors := _misfits(best, gap_ratios, reading))
    )
