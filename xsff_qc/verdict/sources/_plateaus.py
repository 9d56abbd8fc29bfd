"""What plateaus show: the paper's bootstrap, ranked by level statistics."""

import math
from dataclasses import replace

import numpy as np

from xsff_qc.analysis import Constraints, GapRatio, Plateaus, Reply, derive_constraints
from xsff_qc.bootstrap import (
    CLOSE_FIT,
    FiniteSolution,
    LieSolution,
    Search,
    SearchLimits,
    Solution,
    limit_misfit,
    solve_finite,
    with_faint_effects,
)
from xsff_qc.verdict._evidence import DataFact, Fit

# With U(1) charges, free-particle sectors always hold some degeneracies of no symmetry.
_ACCIDENTAL_SHARE = 0.1
# A block with this share of a sector's levels can pass for the only one.
_DOMINANT_SHARE = 0.75
_BRIEF_SECONDS = 3.0


def fit_plateaus(plateaus: Plateaus, limits: SearchLimits, *, brief: bool) -> Fit:
    """Return the groups with the fewest irreps. A ``brief`` search is for mere rivals."""
    constraints, ratios = derive_constraints(plateaus), plateaus.gap_ratios
    excess, faint = bool(constraints.degeneracies), None
    if plateaus.subgroup.charge_names:
        from xsff_qc.bootstrap import infer_lie  # a finite search starts sooner without

        search = Search((infer_lie(constraints),))
    else:
        search = solve_finite(constraints, limits, brief=_BRIEF_SECONDS if brief else math.inf)
        named = any(solution.groups for solution in search.solutions)
        if limits.rank and constraints.sampled and excess and not named:
            faint = with_faint_effects(constraints, limits)
        search = faint or search
        ranked = sorted(search.solutions, key=lambda solution: _doubt(solution, ratios))
        search = replace(search, solutions=tuple(ranked))
    best = next(iter(search.solutions), None)
    facts: dict[DataFact, object] = {
        "doubted": plateaus.doubts or faint,
        "faint": faint,
        "unsettled": constraints.undetermined,
        "excess": excess,
        "leftover": any(column.accidental for column in plateaus.columns),
    }
    if isinstance(best, LieSolution):
        pattern = best.roots or best.discrete
        if excess and not pattern and _degenerate_share(constraints) < _ACCIDENTAL_SHARE:
            facts |= {"excess": constraints.undetermined, "leftover": True}
        facts |= {"fit": pattern, "leftover": facts["leftover"] or best.discrete}
    elif best:
        corepresentations = [s for s in search.solutions if s.kind == "corepresentation"]
        rival = next((s for s in corepresentations if s.status != "no-group"), None)
        facts |= {
            "fit": best.status != "no-group",
            "antiunitary-rival": rival and _doubt(rival, ratios) <= _doubt(best, ratios),
            # The search offers no anti-unitary operation together with further unitary ones.
            "conjugates-pair": _pairs_conjugates(constraints) and not corepresentations,
            "far-from-limit": limit_misfit(constraints, best.kramers * best.branching) >= CLOSE_FIT,
        }
    held = frozenset(fact for fact, holds in facts.items() if holds)
    return Fit("plateaus", held, plateaus, constraints, search, misread(best, ratios))


def misread(solution: Solution | None, gap_ratios: tuple[GapRatio, ...]) -> dict[str, list[int]]:
    """Return, by reading, the sectors where a solution predicts the other reading."""
    if solution is None or not solution.dimensions:
        return {}
    levels = (solution.branching > 0) * np.array(solution.dimensions)  # a chaotic block an irrep
    largest, total = levels.max(axis=1), levels.sum(axis=1)
    against = {"several": largest == total, "one": largest < _DOMINANT_SHARE * total}
    found = {
        reading: [r.sector for r in gap_ratios if r.reading == reading and sectors[r.sector]]
        for reading, sectors in against.items()
    }
    return {reading: sectors for reading, sectors in found.items() if sectors}


def _doubt(solution: Solution, gap_ratios: tuple[GapRatio, ...]) -> tuple[bool, int, int]:
    # An unseen symmetry can add blocks to a sector, but nothing can merge them.
    sectors = misread(solution, gap_ratios)
    no_group = isinstance(solution, FiniteSolution) and solution.status == "no-group"
    return no_group, len(sectors.get("one", ())), len(sectors.get("several", ()))


def _pairs_conjugates(constraints: Constraints) -> bool:
    """Whether every complex sector is equivalent to its conjugate, as real terms make it."""
    pairs = [(a, b) for a, b in enumerate(constraints.subgroup.conjugates) if a != b]
    return bool(pairs) and all(constraints.equivalent[pair] == Reply.YES for pair in pairs)


def _degenerate_share(constraints: Constraints) -> float:
    """Return the share of N's multiplets that meet another; from heights alone, a bound on it."""
    total = constraints.benchmark.sum()
    if not constraints.columns:
        return float(constraints.plateau.sum() / total - 1)
    alone = sum(column.levels for column in constraints.columns if sum(column.multiplicities) == 1)
    return float(1 - alone / total)
