"""Evidence beside the constraints: level statistics, and whether the system is large enough."""

from dataclasses import replace

from xsff_qc.analysis import Constraints, GapRatio, Plateaus, Reply
from xsff_qc.bootstrap import (
    CLOSE_FIT,
    FiniteSolution,
    Search,
    SearchLimits,
    Solution,
    closer_fit,
    limit_misfit,
)

_DOMINANT_SHARE = 0.75

_FAR_FROM_LIMIT = (
    "The plateaus' heights are far from what this group gives in a large system. The system may "
    "be small, or the true group larger or continuous. Check at a larger size."
)
_BEYOND_ALGEBRA = (
    "This Lie algebra leaves many degeneracies unexplained, so it is not the whole symmetry. "
    "There may be a discrete one, or a larger algebra whose other charges are not declared, or "
    "the model may be free or integrable, and this algebra an effect of that."
)


def size_warnings(
    best: Solution, constraints: Constraints, limits: SearchLimits
) -> tuple[str, ...]:
    """Warn if the plateaus hold more than this answer gives in a large system."""
    if not isinstance(best, FiniteSolution):
        return (_BEYOND_ALGEBRA,) if best.roots and best.discrete else ()
    warnings = []
    if limit_misfit(constraints, best.kramers * best.branching) >= CLOSE_FIT:
        warnings.append(_FAR_FROM_LIMIT)
    if closer := closer_fit(constraints, best, limits):
        rank = len(closer.dimensions)
        warnings.append(
            f"A larger group, {closer.groups[0].name}, fits too, and its large-system heights are "
            f"much nearer the data. It or a group like it is the likelier answer if the heights "
            f"persist at a larger size. Set the rank to {rank} (--rank, or search.rank) to see it."
        )
    return tuple(warnings)


def _misfits(solution: Solution, gap_ratios: tuple[GapRatio, ...], reading: str) -> list[int]:
    """Return the sectors with this reading where the solution predicts the other."""
    levels = (solution.branching > 0) * solution.dimensions  # each irrep is one chaotic block
    largest, total = levels.max(axis=1), levels.sum(axis=1)
    # A block with most of the levels can pass for the only one.
    other = largest < _DOMINANT_SHARE * total if reading == "one" else largest == total
    return [
        ratio.sector for ratio in gap_ratios if ratio.reading == reading and other[ratio.sector]
    ]


def antiunitary_rival(search: Search, gap_ratios: tuple[GapRatio, ...]) -> FiniteSolution | None:
    """Return a corepresentation that the level statistics do not set below the first solution."""
    best, *others = search.solutions
    for other in others:
        if other.kind == "corepresentation" and other.status != "no-group":
            return other if _doubt(other, gap_ratios) <= _doubt(best, gap_ratios) else None
    return None


def pairs_conjugates(constraints: Constraints) -> bool:
    """Return whether every complex sector is equivalent to its conjugate, as real terms make it."""
    pairs = [(a, b) for a, b in enumerate(constraints.subgroup.conjugates) if a != b]
    return bool(pairs) and all(constraints.equivalent[pair] == Reply.YES for pair in pairs)


def _doubt(solution: Solution, gap_ratios: tuple[GapRatio, ...]) -> tuple[bool, int, int]:
    # An unseen symmetry can add blocks to a sector, but nothing can merge them.
    return (
        isinstance(solution, FiniteSolution) and solution.status == "no-group",
        len(_misfits(solution, gap_ratios, "one")),
        len(_misfits(solution, gap_ratios, "several")),
    )


def rank_by_statistics(search: Search, gap_ratios: tuple[GapRatio, ...]) -> Search:
    ranked = sorted(search.solutions, key=lambda solution: _doubt(solution, gap_ratios))
    return replace(search, solutions=tuple(ranked))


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
