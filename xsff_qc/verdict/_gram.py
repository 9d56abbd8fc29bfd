"""From a Gram matrix to a verdict, with any plateaus that stand beside it."""

from dataclasses import dataclass, field, replace

import numpy as np

import xsff_qc.verdict._gram_words as words
from xsff_qc._base import Ints
from xsff_qc.analysis import (
    Constraints,
    Plateaus,
    Reply,
    advise,
    advise_on_gram,
    derive_constraints,
    gram_ranges,
)
from xsff_qc.bootstrap import (
    FiniteSolution,
    Search,
    SearchLimits,
    leaves_degeneracies,
    solve_gram,
    solve_magnetic,
    subgroup_itself,
)
from xsff_qc.symmetry import holds_states
from xsff_qc.verdict._gram_rivals import rivals
from xsff_qc.verdict._result import Result, Support, Verdict
from xsff_qc.verdict._wording import ONE_SIZE, PUT_DOWN


@dataclass(frozen=True)
class _Reading:
    verdict: Verdict
    summary: str
    search: Search = field(default_factory=lambda: Search(()))
    advice: tuple[str, ...] = ()
    caveats: tuple[str, ...] = ()
    support: Support = "candidate"


def conclude_gram(plateaus: Plateaus, limits: SearchLimits) -> Result:
    """Return the verdict on data that hold a Gram matrix."""
    constraints = derive_constraints(plateaus)
    unsettled = advise_on_gram(plateaus, constraints)
    if plateaus.doubts:
        advice = (*plateaus.doubts, *unsettled)
        reading = _Reading("inconclusive", "These data cannot support a verdict.", advice=advice)
    elif unsettled:
        reading = _Reading("inconclusive", _unsettled(plateaus), advice=unsettled)
    else:
        reading = _read(plateaus, constraints, np.asarray(constraints.gram), limits)
    return Result(
        reading.verdict,
        reading.summary,
        plateaus,
        constraints,
        reading.search,
        advice=reading.advice,
        warnings=plateaus.notes,
        caveats=reading.caveats,
        support=reading.support,
    )


def _unsettled(plateaus: Plateaus) -> str:
    low, high = gram_ranges(plateaus)
    if (low > high).any():
        return "The Gram matrix has not settled on integers, so it says nothing of the group."
    if (low > np.eye(len(low))).any():
        return "There is a unitary symmetry beyond N, but the data do not settle which group it is."
    return "The data neither show nor exclude a hidden symmetry."


def _read(
    plateaus: Plateaus, constraints: Constraints, gram: Ints, limits: SearchLimits
) -> _Reading:
    """Return what a decided Gram matrix says."""
    if np.linalg.eigvalsh(gram)[0] < -1e-6:
        summary = "The integers that were measured form no Gram matrix: an eigenvalue is negative."
        return _Reading("inconclusive", summary, advice=(words.REPEAT,))
    if np.array_equal(gram, np.diag(holds_states(plateaus.benchmark))):
        return _nothing_unitary(plateaus, constraints, limits)
    if plateaus.subgroup.charge_names:
        reading = _over_charges(plateaus, gram)
    else:
        reading = _finite(plateaus, constraints, gram, limits)
    if reading.verdict == "inconclusive":
        return reading
    summary, caveats = reading.summary, reading.caveats
    if plateaus.plateau is None:
        caveats += (words.NO_TRACE,)
    elif plateaus.subgroup.charge_names:
        summary += words.not_unitary(constraints, gram)
    if plateaus.gram_stderr is not None and plateaus.gram_bias is None:
        caveats += (words.ENOUGH_LAYERS,)
    return replace(reading, summary=summary, caveats=caveats)


def _finite(
    plateaus: Plateaus, constraints: Constraints, gram: Ints, limits: SearchLimits
) -> _Reading:
    search = solve_gram(constraints, gram, limits)
    found = [s for s in search.solutions if isinstance(s, FiniteSolution)]
    # Large integers fit some fusion ring by chance, so only a named group counts.
    if not any(s.groups for s in found):
        summary, advice = words.no_group(plateaus, gram, search, limits)
        return _Reading("inconclusive", summary, search, advice)
    rejected = (*rivals(plateaus, constraints, found[0], limits), *search.rejected)
    advice, remark = advise(plateaus, constraints), ""
    if leaves_degeneracies(found[0]):
        remark = words.not_unitary(constraints, gram) or words.FURTHER_HEIGHTS
    elif not advice and _degenerate(constraints):
        remark = words.ALL_UNITARY
    summary = f"{words.PRESENT} {words.groups_that_fit(found, remark, search, limits)}"
    search = replace(search, rejected=rejected)
    return _Reading("hidden-symmetry", summary, search, advice, (ONE_SIZE,), "counted")


def _degenerate(constraints: Constraints) -> bool:
    """Return whether the plateaus show a degeneracy that N does not explain."""
    kinds = ("overlap", "multiplicity")
    return any(e.kind in kinds and e.answer == Reply.YES for e in constraints.evidence)


def _nothing_unitary(
    plateaus: Plateaus, constraints: Constraints, limits: SearchLimits
) -> _Reading:
    """Return the reading where N is the whole unitary group."""
    if plateaus.subgroup.charge_names:
        from xsff_qc.bootstrap import infer_lie  # a finite search starts sooner without

        identity = np.asarray(constraints.gram)
        itself = Search((infer_lie(_as_plateaus(plateaus, identity)),))
    else:
        itself = Search((subgroup_itself(plateaus.subgroup),))
    unsettled = advise(plateaus, constraints)
    if plateaus.plateau is None:
        summary = f"{words.NOTHING_UNITARY} {words.NO_TRACE}"
    elif _degenerate(constraints):
        return _antiunitary(plateaus, constraints, limits, itself)
    elif unsettled:
        summary = f"{words.NOTHING_UNITARY} The plateaus leave open whether one is anti-unitary."
    else:
        summary = f"{words.NOTHING_UNITARY} No anti-unitary one adds a degeneracy to the plateaus."
    return _Reading("none-visible", summary, itself, unsettled, support="counted")


def _antiunitary(
    plateaus: Plateaus, constraints: Constraints, limits: SearchLimits, itself: Search
) -> _Reading:
    """Return the reading of degeneracies that the plateaus have, where N is all that is unitary."""
    unsettled = advise(plateaus, constraints)
    start = f"{words.NOTHING_UNITARY} So the degeneracies in the plateaus are not unitary"
    if plateaus.subgroup.charge_names:
        from xsff_qc.bootstrap import infer_lie

        # Accidents match a few levels of two sectors. An anti-unitary symmetry matches them all.
        lie = infer_lie(constraints)
        if lie.discrete and not lie.roots:
            summary = f"{start}: a hidden symmetry is present, and it is anti-unitary."
            return _Reading("hidden-symmetry", summary, Search((lie,)), unsettled, (PUT_DOWN,))
        summary = f"{start}: they are accidents of this model, or anti-unitary."
        return _Reading("inconclusive", summary, itself, unsettled or (words.BREAK_ACCIDENTS,))
    search = solve_magnetic(constraints, limits)
    found = [s for s in search.solutions if isinstance(s, FiniteSolution)]
    if not found:
        summary = f"{start}, and no magnetic group gives them."
        search = replace(search, solutions=itself.solutions)
        return _Reading("inconclusive", summary, search, unsettled or (words.BREAK_ACCIDENTS,))
    search = replace(
        search, rejected=(*rivals(plateaus, constraints, None, limits), *search.rejected)
    )
    if unsettled and len(found) > 1:
        summary = f"{start}, but the data do not settle which anti-unitary symmetry causes them."
        return _Reading("inconclusive", summary, search, unsettled)
    summary = (
        f"{start}: a hidden symmetry is present, and it is anti-unitary{words.magnetic(found)}."
    )
    return _Reading("hidden-symmetry", summary, search, unsettled, (PUT_DOWN,), "counted")


def _as_plateaus(plateaus: Plateaus, gram: Ints) -> Constraints:
    """B Bᵀ is the plateau with one level for each irrep, so the search for roots applies to it."""
    answers = derive_constraints(
        Plateaus(plateaus.subgroup, plateaus.benchmark, None, gram=gram.astype(float))
    )
    return replace(answers, plateau=gram.astype(float), tolerance=np.full(gram.shape, 1e-6))


def _over_charges(plateaus: Plateaus, gram: Ints) -> _Reading:
    from xsff_qc.bootstrap import infer_lie, multiplet_gram

    constraints = _as_plateaus(plateaus, gram)
    lie, rest = infer_lie(constraints), multiplet_gram(constraints)
    lie = replace(lie, discrete=words.unexplained_multiplets(lie.multiplets, rest))
    search, found = Search((lie,)), words.PRESENT
    if not lie.roots:
        summary = (
            f"{found} No ladder operator of these charges shows in the count, so it is discrete or "
            f"has charges of its own. {words.commutant(plateaus, gram)}"
        )
        return _Reading("hidden-symmetry", summary, search, (words.DECLARE_MORE,))
    if np.count_nonzero(rest) > len(rest):
        summary = (
            "There is a unitary symmetry beyond N, but no Lie group with these charges has just "
            f"the irreps that were counted. {words.commutant(plateaus, gram)}"
        )
        return _Reading("inconclusive", summary, search, (words.DECLARE_MORE, words.OTHER_SIZES))
    summary = f"{found} The charges lie in the Lie group {lie.name}"
    if lie.discrete:
        summary += ", which is not the whole of it: some of its multiplets form several irreps."
        return _Reading("hidden-symmetry", summary, search, caveats=(words.QUANTUM_GROUP,))
    summary += ", whose irreps are just those that were counted."
    return _Reading("hidden-symmetry", summary, search, (), (words.QUANTUM_GROUP,), "counted")
