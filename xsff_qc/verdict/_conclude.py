"""From plateaus to a verdict: run the solver, weigh its solutions, and say what is known."""

import math
from collections.abc import Iterator
from dataclasses import replace

from xsff_qc.analysis import (
    RESOLVED_INDEX,
    Constraints,
    GapRatio,
    Plateaus,
    advise,
    derive_constraints,
)
from xsff_qc.bootstrap import (
    FiniteSolution,
    LieSolution,
    Search,
    SearchLimits,
    solve_finite,
    with_faint_effects,
)
from xsff_qc.symmetry import holds_states
from xsff_qc.verdict._blocks import conclude_blocks
from xsff_qc.verdict._gram import conclude_gram
from xsff_qc.verdict._plausibility import (
    antiunitary_rival,
    pairs_conjugates,
    rank_by_statistics,
    size_warnings,
    statistics_warnings,
)
from xsff_qc.verdict._result import Result, Verdict
from xsff_qc.verdict._wording import (
    NO_TRACE,
    PUT_DOWN,
    UNITARY_OR_NOT,
    degeneracies,
    either,
    strength,
)

# With U(1) charges, free-particle sectors always hold some degeneracies of no symmetry.
_ACCIDENTAL_SHARE = 0.1

_BRIEF_SECONDS = 3.0

_FAINT = (
    "No group of this rank fits every answer. Those listed fit if an effect that counted as "
    "absent is only faint, as when an irrep has few levels. More samples would show it."
)
_COUNT = (
    "Plateaus do not count the irreps, so a larger or another group may be the true one. The "
    "blocks of the terms count them (`xsff symmetries`), and so do random circuits "
    '(evolution.kind = "random").'
)
_COUNT_CHARGED = (
    "Free particles and quantum groups give the same plateaus as a Lie group. `xsff symmetries` "
    "finds the charges from the terms, and counts the irreps."
)
_REMEDY = (
    "They may be accidents of a small, free or integrable model, or come from a continuous "
    "symmetry. `xsff symmetries` tells which, from the terms."
)


def solve(
    plateaus: Plateaus,
    *,
    rank: int | None = None,
    max_rank: int | None = None,
    max_multiplicity: int | None = None,
    time_limit: float | None = None,
) -> Result:
    """Bootstrap the hidden group from plateaus, and from any Gram matrix or blocks beside them.

    Args:
        rank: List every linear solution of this rank in place of the minimal ones.
        max_rank: The last rank to try.
        max_multiplicity: The largest entry of a branching matrix to try.
        time_limit: Seconds after which the search stops, and says that it is incomplete.

    Returns:
        The verdict. From plateaus alone, its group is only a candidate.

    Examples:
        >>> import xsff_qc as xq
        >>> paper = xq.make_protocol("s3-chain", {"search.certify": False})
        >>> result = xq.solve(xq.run(paper).plateaus)
        >>> result.support, result.solutions[0].groups[0].name
        ('candidate', 'S3')
    """
    limits = SearchLimits(rank, max_rank, max_multiplicity)
    return conclude(
        plateaus, limits if time_limit is None else replace(limits, time_limit=time_limit)
    )


def conclude(plateaus: Plateaus, limits: SearchLimits) -> Result:
    """Return the verdict on the best that the data hold: a Gram matrix, blocks, or plateaus."""
    if plateaus.gram is not None:
        return conclude_gram(plateaus, limits)
    finite = not plateaus.subgroup.charge_names
    if plateaus.blocks and finite and limits.rank is None and not plateaus.doubts:
        return conclude_blocks(plateaus, limits)
    return conclude_plateaus(plateaus, limits, brief=bool(plateaus.doubts))


def conclude_plateaus(plateaus: Plateaus, limits: SearchLimits, *, brief: bool) -> Result:
    """Return the paper's verdict. A ``brief`` search is for fits that cannot be the answer."""
    gap_ratios, doubts = plateaus.gap_ratios, plateaus.doubts
    constraints = derive_constraints(plateaus)
    if plateaus.subgroup.charge_names:
        from xsff_qc.bootstrap import infer_lie  # a finite search starts sooner without

        search = Search((infer_lie(constraints),))
    else:
        search = solve_finite(constraints, limits, brief=_BRIEF_SECONDS if brief else math.inf)
        named = any(getattr(solution, "groups", ()) for solution in search.solutions)
        retry = limits.rank and constraints.sampled and not named and degeneracies(constraints)
        if retry and (faint := with_faint_effects(constraints, limits)):
            search, doubts = faint, (*doubts, _FAINT)
        search = rank_by_statistics(search, gap_ratios)
    advice = advise(plateaus, constraints)
    if doubts:
        verdict: Verdict = "inconclusive"
        summary, advice = "These data cannot support a verdict.", (*doubts, *advice)
    elif advice:
        verdict, summary = "inconclusive", _unsettled(constraints)
    else:
        verdict, summary, advice = _judge(constraints, search, limits, gap_ratios)
    warnings = plateaus.notes + _accidents(plateaus)
    if verdict != "inconclusive" and search.solutions and limits.rank is None:
        best = search.solutions[0]
        warnings += statistics_warnings(best, gap_ratios, plateaus)
        warnings += size_warnings(best, constraints, limits)
    return Result(
        verdict,
        summary,
        plateaus,
        constraints,
        search,
        advice=advice,
        warnings=warnings,
        caveats=tuple(_caveats(constraints, verdict)),
    )


def _unsettled(constraints: Constraints) -> str:
    if degeneracies(constraints):
        return (
            f"There are degeneracies that N does not explain{strength(constraints)}, "
            "but the data do not settle which group causes them."
        )
    return "The data neither show nor exclude a hidden symmetry."


def _judge(
    constraints: Constraints, search: Search, limits: SearchLimits, gap_ratios: tuple[GapRatio, ...]
) -> tuple[Verdict, str, tuple[str, ...]]:
    """Return the verdict, its summary and advice, when every constraint is determined."""
    if not degeneracies(constraints):
        return "none-visible", "No hidden symmetry is visible: N explains every degeneracy.", ()
    best = search.solutions[0] if search.solutions else None
    found = f"A hidden symmetry is present{strength(constraints)}."
    if isinstance(best, LieSolution):
        if best.roots:
            summary = (
                f"{found} The candidate is the Lie group {best.name}, which holds the charges."
            )
            return "hidden-symmetry", summary, (_COUNT_CHARGED,)
        if best.discrete:
            summary = f"{found} It is discrete: these charges lie in no larger Lie algebra."
            return "hidden-symmetry", summary, ()
        if _degenerate_share(constraints) < _ACCIDENTAL_SHARE:
            summary = "No hidden symmetry is visible: the few extra degeneracies follow no pattern."
            return "none-visible", summary, ()
    elif best and best.status != "no-group":
        rival = _antiunitary_remark(best, constraints, search, gap_ratios)
        return "hidden-symmetry", f"{found} {_describe(best, search, limits)}{rival}", (_COUNT,)
    where = "within the search's limits" if limits.rank is None else f"of rank {limits.rank}"
    summary = f"There are degeneracies that N does not explain, but no group {where} fits them."
    return "inconclusive", summary, (_REMEDY,)


def _antiunitary_remark(
    best: FiniteSolution, constraints: Constraints, search: Search, gap_ratios: tuple[GapRatio, ...]
) -> str:
    if best.kind == "corepresentation":
        return ""
    if antiunitary_rival(search, gap_ratios):
        return " An anti-unitary symmetry, such as time reversal, fits as well."
    if best.kind == "projective":
        return " Some of its elements may be anti-unitary."
    # The search offers no anti-unitary operation together with further unitary ones.
    searched = any(solution.kind == "corepresentation" for solution in search.solutions)
    if pairs_conjugates(constraints) and not searched:
        return " If the terms keep time reversal, the unitary group may be another."
    return ""


def _degenerate_share(constraints: Constraints) -> float:
    """Return the share of N's multiplets that meet another; from heights alone, a bound on it."""
    total = constraints.benchmark.sum()
    if not constraints.columns:
        return float(constraints.plateau.sum() / total - 1)
    alone = sum(column.levels for column in constraints.columns if sum(column.multiplicities) == 1)
    return float(1 - alone / total)


def _describe(best: FiniteSolution, search: Search, limits: SearchLimits) -> str:
    names = either(
        [
            group.name
            for peer in search.solutions
            if (peer.kind, len(peer.dimensions)) == (best.kind, len(best.dimensions))
            for group in peer.groups
        ]
    )
    if best.kind == "projective":
        return (
            f"The candidate with the fewest irreps acts projectively, and has order {best.order}."
        )
    if not names:
        return f"The best candidate has order {best.order}, beyond the catalogue, and no name."
    if best.kind == "corepresentation":
        return f"The best candidate is anti-unitary, with the magnetic group {names}."
    if limits.rank is not None:
        return f"At rank {limits.rank}, the candidate is {names}."
    return f"The candidate with the fewest irreps is {names}."


def _caveats(constraints: Constraints, verdict: Verdict) -> Iterator[str]:
    if verdict != "inconclusive":
        yield NO_TRACE
    if degeneracies(constraints):
        yield PUT_DOWN
        if not constraints.subgroup.charge_names:
            yield UNITARY_OR_NOT
    if constraints.sampled:
        yield (
            f"An effect counts as absent if it is smaller than any that a group of index "
            f"[G:N] ≤ {RESOLVED_INDEX} makes in a large system, or than one level makes."
        )
    if not holds_states(constraints.benchmark).all() and not constraints.subgroup.charge_names:
        yield "Some sectors hold no state, so nothing is known about their branching."


def _accidents(plateaus: Plateaus) -> tuple[str, ...]:
    levels = sum(column.levels for column in plateaus.columns if column.accidental)
    total = sum(column.levels for column in plateaus.columns)
    warning = (
        f"On average {levels:.3g} of {total:,.0f} distinct levels count as accidental "
        "degeneracies. They are part of the plateaus shown, but not of the constraints."
    )
    return (warning,) if levels else ()
