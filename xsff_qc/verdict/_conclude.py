"""From plateaus to a verdict: run the solver, weigh its solutions, and say what is known."""

from dataclasses import replace

from xsff_qc.analysis import (
    RESOLVED_INDEX,
    Answer,
    Constraints,
    Evidence,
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
from xsff_qc.verdict._plausibility import (
    antiunitary_rival,
    outgrows_system,
    pairs_conjugates,
    rank_by_statistics,
    size_warnings,
    statistics_warnings,
)
from xsff_qc.verdict._result import Result, Verdict

# With U(1) charges, free-particle sectors always hold some degeneracies of no symmetry.
_ACCIDENTAL_SHARE = 0.1

_DOUBTFUL_SECONDS = 3.0

_FAINT = (
    "No group of this rank fits every answer. Those listed fit if an effect that counted as "
    "absent is only faint, as when an irrep has few levels. More samples would show it."
)
_REMEDY = (
    "They may be accidents of a small, free or integrable model: try a larger size, or add a "
    "term that keeps the symmetry. For a continuous symmetry, declare its U(1) charges."
)
_CAVEATS = (
    "Every answer is the smallest group consistent with the data; a larger one may fit too.",
    "A symmetry that adds no degeneracy, such as a further Z2 factor, leaves no trace in plateaus.",
    "Degeneracies are put down to symmetry. Free or integrable models can have others.",
)


def solve(
    plateaus: Plateaus,
    *,
    rank: int | None = None,
    max_rank: int | None = None,
    max_multiplicity: int | None = None,
    time_limit: float | None = None,
) -> Result:
    """Bootstrap the hidden group from plateaus alone.

    Args:
        rank: List every linear solution of this rank in place of the minimal ones.
        max_rank: The last rank to try.
        max_multiplicity: The largest entry of a branching matrix to try.
        time_limit: Seconds after which the search stops, and says that it is incomplete.
    """
    limits = SearchLimits(rank, max_rank, max_multiplicity)
    return conclude(
        plateaus, limits if time_limit is None else replace(limits, time_limit=time_limit)
    )


def conclude(
    plateaus: Plateaus,
    limits: SearchLimits,
    *,
    gap_ratios: tuple[GapRatio, ...] = (),
    doubts: tuple[str, ...] = (),
) -> Result:
    """Return the verdict on the plateaus.

    Args:
        gap_ratios: Level statistics, which tell a unitary symmetry from an anti-unitary one.
        doubts: Any reasons why these plateaus cannot support a verdict, each with its remedy.
    """
    constraints = derive_constraints(plateaus)
    if plateaus.subgroup.charge_names:
        from xsff_qc.bootstrap import infer_lie  # a finite search starts sooner without

        search = Search((infer_lie(constraints),))
    else:
        # Doubtful spectra have columns that no group explains, and no search can give a verdict.
        brief = replace(limits, time_limit=min(limits.time_limit, _DOUBTFUL_SECONDS))
        search = solve_finite(constraints, brief if doubts else limits)
        named = any(getattr(solution, "groups", ()) for solution in search.solutions)
        retry = limits.rank and constraints.sampled and not named and _degeneracies(constraints)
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
    warnings = plateaus.notes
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
        caveats=_caveats(constraints),
        gap_ratios=gap_ratios,
    )


def _degeneracies(constraints: Constraints) -> list[Evidence]:
    return [e for e in constraints.evidence if e.kind != "equivalent" and e.answer == Answer.YES]


def _strength(constraints: Constraints) -> str:
    sigmas = [e.significance for e in _degeneracies(constraints) if e.significance]
    return f" (at {max(sigmas):.0f}σ)" if sigmas else ""


def _unsettled(constraints: Constraints) -> str:
    if _degeneracies(constraints):
        return (
            f"There are degeneracies that N does not explain{_strength(constraints)}, "
            "but the data do not settle which group causes them."
        )
    return "The data neither show nor exclude a hidden symmetry."


def _judge(
    constraints: Constraints, search: Search, limits: SearchLimits, gap_ratios: tuple[GapRatio, ...]
) -> tuple[Verdict, str, tuple[str, ...]]:
    """Return the verdict, its summary and advice, when every constraint is determined."""
    if not _degeneracies(constraints):
        return "none-visible", "No hidden symmetry is visible: N explains every degeneracy.", ()
    best = search.solutions[0] if search.solutions else None
    found = f"A hidden symmetry is present{_strength(constraints)}."
    if isinstance(best, LieSolution):
        if best.roots:
            return "hidden-symmetry", f"{found} The charges lie in the Lie group {best.name}.", ()
        if best.discrete:
            summary = f"{found} It is discrete: these charges lie in no larger Lie algebra."
            return "hidden-symmetry", summary, ()
        if _degenerate_share(constraints) < _ACCIDENTAL_SHARE:
            summary = "No hidden symmetry is visible: the few extra degeneracies follow no pattern."
            return "none-visible", summary, ()
    elif best and limits.rank is None and outgrows_system(best, constraints):
        summary = (
            f"There are degeneracies that N does not explain, but the group that fits them has "
            f"order {best.order}, and the system is too small to hold all of its irreps."
        )
        return "inconclusive", summary, (_REMEDY,)
    elif best and best.status != "no-group":
        rival = _antiunitary_remark(best, constraints, search, gap_ratios)
        return "hidden-symmetry", f"{found} {_describe(best, search, limits)}{rival}", ()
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
    peers = [
        solution
        for solution in search.solutions
        if isinstance(solution, FiniteSolution)
        and solution.status != "no-group"
        and (solution.kind, len(solution.dimensions)) == (best.kind, len(best.dimensions))
    ]
    names = list(dict.fromkeys(group.name for peer in peers for group in peer.groups))
    listed = " or ".join(names[:4]) + (f" or {len(names) - 4} more" if len(names) > 4 else "")
    if best.kind == "projective":
        return f"It acts projectively, and the smallest group that fits has order {best.order}."
    if not names:
        return f"The best fit has order {best.order}, beyond the catalogue, so it has no name."
    if best.kind == "corepresentation":
        return f"It is best explained as anti-unitary, with the magnetic group {listed}."
    if limits.rank is not None:
        return f"At rank {limits.rank}, the group is {listed}."
    return f"The smallest group that fits is {listed}."


def _caveats(constraints: Constraints) -> tuple[str, ...]:
    caveats = list(_CAVEATS)
    if not constraints.subgroup.charge_names and _degeneracies(constraints):
        caveats.append(
            "Plateaus cannot tell a unitary symmetry from an anti-unitary one. Only the level "
            "statistics of large chaotic spectra can. If the terms keep time reversal, the unitary "
            "group may be smaller than the one named, or another."
        )
    if constraints.sampled:
        caveats.append(
            f"An effect counts as absent if it is smaller than any that a group of index "
            f"[G:N] ≤ {RESOLVED_INDEX} makes in a large system, or than one level makes."
        )
    if not holds_states(constraints.benchmark).all():
        caveats.append("Some sectors hold no state, so nothing is known about their branching.")
    return tuple(caveats)
