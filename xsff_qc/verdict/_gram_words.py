"""The sentences of a verdict on a Gram matrix."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from xsff_qc._base import Ints
from xsff_qc.analysis import Constraints, Plateaus, Reply
from xsff_qc.bootstrap import (
    FORCES_TOO_MUCH,
    FiniteSolution,
    NamedGroup,
    Search,
    SearchLimits,
    leaves_degeneracies,
    may_be_others,
)

_MOST_NAMES = 16
_MOST_PLACES = 3

PRESENT = "A hidden unitary symmetry is present."
NOTHING_UNITARY = "There is no unitary symmetry beyond N."
ALL_UNITARY = " That explains every degeneracy in the plateaus, with no anti-unitary cause."
FURTHER_HEIGHTS = (
    " The plateaus lie higher than it can make them, and that excess is not unitary: it comes from "
    "an anti-unitary symmetry, or from accidents."
)

NO_TRACE = (
    "Anti-unitary symmetries leave no trace in random circuits; a plateau run joined to this one "
    "shows those that add a degeneracy."
)
ENOUGH_LAYERS = (
    "The data give no gram_bias, so the circuits are taken to be deep enough. Too few layers "
    "overstate every entry, and so invent symmetry."
)
QUANTUM_GROUP = "A quantum group has the same count of irreps as the Lie group that it deforms."

REPEAT = "Some entry was decided wrongly. Repeat the run with another seed and twice the layers."
BREAK_ACCIDENTS = (
    "Small, free and integrable models have degeneracies of no symmetry. Add a term that keeps N, "
    "and see whether they stay."
)
DECLARE_MORE = (
    "xsff symmetries lists the charges and product operations that keep the terms. Declare them "
    "in N, and run again."
)
OTHER_SIZES = (
    "Compare with another size, if the model has one. The dimension settles for a finite group, of "
    "which a small system can lack irreps. It grows as a power for a Lie or quantum group, and "
    "exponentially for a fragmented space."
)


def commutant(plateaus: Plateaus, gram: Ints) -> str:
    """Say how many independent operators the circuits conserve."""
    sizes = plateaus.subgroup.dimensions
    return f"The conserved operators span {sizes @ gram @ sizes} dimensions."


def _listed(groups: Iterable[NamedGroup]) -> str:
    """Name each group, with its id where several share a name."""
    groups = list(dict.fromkeys(groups))
    repeats = Counter(group.name for group in groups)
    names = [
        f"{g.name} {list(g.small_group_id)}" if repeats[g.name] > 1 else g.name for g in groups
    ]
    if len(names) > _MOST_NAMES:
        # A few names from a long list would pass for the likely ones.
        return f"any of the {len(names)} groups in the solutions"
    return " or ".join([", ".join(names[:-1]), names[-1]] if len(names) > 1 else names)


def _alternatives(solutions: list[FiniteSolution]) -> str:
    linear = [s for s in solutions if s.kind == "linear"]
    projective = [s for s in solutions if s.kind == "projective"]
    parts = [_listed(group for s in linear for group in s.groups)]
    if any(not s.groups for s in linear):
        parts.append("a group beyond the catalogue")
    if projective:
        quotients = {group for s in projective for group in s.quotients or ()}
        names = _listed(sorted(quotients, key=lambda group: group.small_group_id))
        if any(map(may_be_others, projective)):
            parts.append("a group that acts projectively" + (f", such as {names}" if names else ""))
        else:
            parts.append(f"{names}{', each' if len(quotients) > 1 else ''} acting projectively")
    return ", or ".join(filter(None, parts))


def groups_that_fit(
    found: list[FiniteSolution], remark: str, search: Search, limits: SearchLimits
) -> str:
    """Name every group. Those that fit the plateaus best come first, followed by ``remark``."""
    first = [s for s in found if leaves_degeneracies(s) == leaves_degeneracies(found[0])]
    scope = "" if limits.rank is None else f" of rank {limits.rank}"
    subject = "If it is finite, its group" if _charge_remark(found) else "Its group"
    verb = "is" if search.complete else "may be"
    text = f"{subject}{scope} has order {found[0].order}, and {verb} {_alternatives(first)}."
    text += remark
    if others := [s for s in found if leaves_degeneracies(s) != leaves_degeneracies(found[0])]:
        text += (
            " If some degeneracies are anti-unitary or accidental, the group can also be "
            f"{_alternatives(others)}."
        )
    text += _charge_remark(found)
    return text + ("" if search.complete else " The search was not complete, so others may fit.")


def _charge_remark(found: list[FiniteSolution]) -> str:
    """Say so if a continuous symmetry would give the same integers."""
    if values := max(solution.charge_values or 0 for solution in found):
        return (
            f" A continuous symmetry fits as well: a U(1) charge with {values} values at this size "
            "can give the same count."
        )
    return ""


def magnetic(found: list[FiniteSolution]) -> str:
    """Name the magnetic groups, as the end of a sentence."""
    if found[0].kramers > 1:
        return ", with a Kramers pair at every level"
    names = _listed(group for solution in found for group in solution.groups)
    return f", with the magnetic group {names}" if names else ""


def not_unitary(constraints: Constraints, gram: Ints) -> str:
    """Say which degeneracies the plateaus have and the Gram matrix lacks."""
    labels, places = constraints.subgroup.sectors, []
    for item in constraints.evidence:
        a, b = item.sectors[0], item.sectors[-1]
        if item.answer != Reply.YES:
            continue
        if item.kind == "overlap" and gram[a, b] == 0:
            places.append(f"between sectors {labels[a]} and {labels[b]}")
        elif item.kind == "multiplicity" and gram[a, a] < 4:  # a repeat in B adds 4
            places.append(f"within sector {labels[a]}")
    if not places:
        return ""
    if len(places) > _MOST_PLACES:
        places[_MOST_PLACES:] = [f"in {len(places) - _MOST_PLACES} more places"]
    return (
        f" The plateaus have degeneracies {' and '.join(places)} that the Gram matrix lacks. Those "
        "are not unitary: they come from an anti-unitary symmetry, or from accidents."
    )


def no_group(
    plateaus: Plateaus, gram: Ints, search: Search, limits: SearchLimits
) -> tuple[str, tuple[str, ...]]:
    """Return the summary and the advice for integers for which no group was found."""
    start = "The Gram matrix shows a unitary symmetry beyond N, but"
    size = commutant(plateaus, gram)
    if any(rejection.reason == FORCES_TOO_MUCH for rejection in search.rejected):
        advice = (
            "Check that both runs are of the same model. Too few layers invent symmetry, and noise "
            "lowers plateaus: double the layers (evolution.times) of the random circuits."
        )
        return f"{start} each group that fits it forces degeneracies that the plateaus lack.", (
            advice,
        )
    if limits.rank is not None:
        advice = "A Gram matrix needs no rank. Leave it unset, to list every group that fits."
        return f"{start} no group of rank {limits.rank} fits it. {size}", (advice,)
    fits = (
        "no finite group fits it"
        if search.complete and not search.solutions
        else "no group that could be named fits it"
    )
    remedies = (DECLARE_MORE, OTHER_SIZES)
    if plateaus.gram_stderr is not None and plateaus.gram_bias is None:
        return f"{start} {fits}. {size}", (ENOUGH_LAYERS, *remedies)
    return f"{start} {fits}. {size}", remedies


def unexplained_multiplets(labels: tuple[str, ...], rest: Ints) -> tuple[str, ...]:
    """Describe how Σ_α n_α n_αᵀ over a Lie group's multiplets differs from the identity."""
    if np.array_equal(rest, np.eye(len(rest))):
        return ()
    shared = [f"{labels[a]} with {labels[b]}" for a, b in np.argwhere(np.triu(rest, 1))]
    split = [labels[a] for a in np.flatnonzero(np.diag(rest) > 1)]
    sentences = {
        "Some irreps join multiplets: {}.": shared,
        "These multiplets lie in several irreps, or repeat within one: {}.": split,
    }
    return tuple(text.format("; ".join(items)) for text, items in sentences.items() if items)
