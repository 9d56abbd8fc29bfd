"""What a Gram matrix shows, with any plateaus that stand beside it."""

from dataclasses import replace

import numpy as np

from xsff_qc._base import COARSE_ROUNDING, Ints
from xsff_qc.analysis import Constraints, Plateaus, derive_constraints, gram_ranges
from xsff_qc.bootstrap import (
    FiniteSolution,
    Search,
    SearchLimits,
    solve_gram,
    solve_magnetic,
    subgroup_itself,
)
from xsff_qc.symmetry import holds_states
from xsff_qc.verdict._evidence import DataFact, Fit
from xsff_qc.verdict.sources._gram_rivals import rivals

_Found = tuple[set[DataFact], Search]


def fit_gram(plateaus: Plateaus, limits: SearchLimits) -> Fit:
    """Return the groups that have the counted irreps."""
    constraints = derive_constraints(plateaus)
    gram, (low, high) = np.asarray(constraints.gram), gram_ranges(plateaus)
    facts: set[DataFact]
    search = Search(())
    if plateaus.doubts:
        facts = {"doubted"}
    elif any(e.kind == "gram" and e.integer is None for e in constraints.evidence):
        facts = {"off-integers" if (low > high).any() else "unsettled"}
        if (low > np.eye(len(low))).any():
            facts.add("excess")
    elif np.linalg.eigvalsh(gram)[0] < -COARSE_ROUNDING:
        facts = {"off-integers"}
    elif np.array_equal(gram, np.diag(holds_states(plateaus.benchmark))):
        facts, search = _nothing_unitary(plateaus, constraints, limits)
    elif plateaus.subgroup.charge_names:
        facts, search = _over_charges(plateaus, constraints, gram)
    else:
        facts, search = _finite(plateaus, constraints, gram, limits)
    return Fit("gram", frozenset(facts), plateaus, constraints, search)


def not_unitary(constraints: Constraints) -> list[tuple[int, ...]]:
    """Return the sectors of each degeneracy that the plateaus have and the Gram matrix lacks."""
    gram = np.asarray(constraints.gram)
    least = {"overlap": 1, "multiplicity": 4}  # a repeat in B adds 4
    return [
        e.sectors
        for e in constraints.degeneracies
        if gram[e.sectors[0], e.sectors[-1]] < least[e.kind]
    ]


def _finite(
    plateaus: Plateaus, constraints: Constraints, gram: Ints, limits: SearchLimits
) -> _Found:
    search = solve_gram(constraints, gram, limits)
    found = [s for s in search.solutions if isinstance(s, FiniteSolution)]
    # Large integers fit some fusion ring by chance, so only a named group counts.
    if not any(s.groups for s in found):
        return {"excess"}, search
    facts: set[DataFact] = {"excess", "fit", "counted"}
    if found[0].leaves_degeneracies:
        facts.add("leftover")
    rejected = (*rivals(plateaus, constraints, found[0], limits), *search.rejected)
    return facts, replace(search, rejected=rejected)


def _nothing_unitary(plateaus: Plateaus, constraints: Constraints, limits: SearchLimits) -> _Found:
    """N is the whole unitary group, so any degeneracy is anti-unitary or an accident."""
    paired = plateaus.plateau is not None and constraints.degeneracies
    facts: set[DataFact] = {"excess", "antiunitary"}
    if plateaus.subgroup.charge_names:
        from xsff_qc.bootstrap import infer_lie  # a finite search starts sooner without

        itself = Search((infer_lie(_as_plateaus(plateaus, np.asarray(constraints.gram))),))
        if not paired:
            return {"counted"}, itself
        # Accidents match a few levels of two sectors. An anti-unitary symmetry matches them all.
        lie = infer_lie(constraints)
        return (
            (facts | {"fit"}, Search((lie,))) if lie.discrete and not lie.roots else (facts, itself)
        )
    itself = Search((subgroup_itself(plateaus.subgroup),))
    if not paired:
        return {"counted"}, itself
    search = solve_magnetic(constraints, limits)
    if not search.solutions:
        return facts, replace(search, solutions=itself.solutions)
    facts |= {"fit", "counted"}
    if constraints.undetermined and len(search.solutions) > 1:
        facts.add("unsettled")
    rejected = (*rivals(plateaus, constraints, None, limits), *search.rejected)
    return facts, replace(search, rejected=rejected)


def _as_plateaus(plateaus: Plateaus, gram: Ints) -> Constraints:
    """B Bᵀ is the plateau with one level for each irrep, so the search for roots applies to it."""
    entries = gram.astype(float)
    answers = derive_constraints(
        Plateaus(plateaus.subgroup, plateaus.benchmark, None, gram=entries)
    )
    return replace(answers, plateau=entries, tolerance=np.full(gram.shape, COARSE_ROUNDING))


def _over_charges(plateaus: Plateaus, constraints: Constraints, gram: Ints) -> _Found:
    from xsff_qc.bootstrap import infer_lie, multiplet_gram

    counted = _as_plateaus(plateaus, gram)
    lie, rest = infer_lie(counted), multiplet_gram(counted)  # Σ_α n_α n_αᵀ over the multiplets
    labels = lie.multiplets
    shared = [f"{labels[a]} with {labels[b]}" for a, b in np.argwhere(np.triu(rest, 1))]
    split = [labels[a] for a in np.flatnonzero(np.diag(rest) > 1)]
    kinds = {
        "Some irreps join multiplets": shared,
        "These multiplets lie in several irreps, or repeat within one": split,
    }
    discrete = tuple(f"{kind}: {'; '.join(items)}." for kind, items in kinds.items() if items)
    search = Search((replace(lie, discrete=discrete),))
    if lie.roots and np.count_nonzero(rest) > len(rest):
        return {"excess"}, search
    facts: set[DataFact] = {"excess", "fit", "counted" if lie.roots and not split else "leftover"}
    if plateaus.plateau is not None and not_unitary(constraints):
        facts.add("leftover")
    return facts, search
