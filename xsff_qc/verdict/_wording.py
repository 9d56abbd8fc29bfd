"""The sentences that several kinds of verdict share."""

from collections.abc import Sequence

from xsff_qc.analysis import Constraints, Question, Reply
from xsff_qc.bootstrap import LieSolution, Solution

NOTHING_MORE = "No hidden symmetry is visible: nothing beyond N commutes with the terms."

NO_TRACE = "A symmetry that adds no degeneracy, such as a further Z2, leaves no trace in plateaus."
PUT_DOWN = "Degeneracies are put down to symmetry. Free or integrable models can have others."
UNITARY_OR_NOT = (
    "Plateaus cannot tell a unitary symmetry from an anti-unitary one. If the terms keep time "
    "reversal, the unitary group may be smaller than the fit, or another."
)
ONE_SIZE = (
    "One size never shows that the conserved operators are a finite group's. A continuous symmetry "
    "or a fragmented space can imitate one, and a small system can lack irreps. The count of a "
    "finite group's irreps stays the same at larger sizes."
)
BLIND_SPOTS = (NO_TRACE, PUT_DOWN, UNITARY_OR_NOT, ONE_SIZE)
"""The caveats on data alone that a complete certificate lifts."""

_NAMES_IN_A_SENTENCE = 4


def degeneracies(constraints: Constraints) -> list[Question]:
    """Return the evidence for each degeneracy that N does not explain."""
    kinds = ("overlap", "multiplicity")
    return [e for e in constraints.evidence if e.kind in kinds and e.answer == Reply.YES]


def strength(constraints: Constraints) -> str:
    """Return `` (at 9σ)`` for the clearest degeneracy of sampled data."""
    sigmas = [e.significance for e in degeneracies(constraints) if e.significance]
    return f" (at {max(sigmas):.0f}σ)" if sigmas else ""


def solution_names(solution: Solution) -> list[str]:
    """Return each group that a solution stands for, in words that say how it acts."""
    if isinstance(solution, LieSolution):
        return [solution.name]
    unnamed = [f"a group of order {solution.order:,}"]
    if solution.kind == "projective":
        names = [group.name for group in solution.quotients or ()] or unnamed
        return [f"{name}, acting projectively" for name in names]
    names = [group.name for group in solution.groups] or unnamed
    if solution.kind == "corepresentation":
        return [f"{name} as a magnetic group" for name in names]
    return names


def either(names: Sequence[str]) -> str:
    """Return ``D4 or Q8``, and count what is too much to list."""
    names = list(dict.fromkeys(names))
    rest = len(names) - _NAMES_IN_A_SENTENCE
    return " or ".join(names[:_NAMES_IN_A_SENTENCE]) + (f" or {rest} more" if rest > 0 else "")


def counted_sentence(solutions: Sequence[Solution]) -> str:
    """Name the groups whose irreps are the blocks."""
    names = either([name for solution in solutions for name in solution_names(solution)])
    return f"The blocks of the terms are the irreps of {names}."


def magnetic_sentence(solutions: Sequence[Solution]) -> str:
    """Say that only an anti-unitary operation is hidden, and name its magnetic group."""
    names = either([group.name for solution in solutions for group in solution.groups])
    group = f" Together they form the magnetic group {names}." if names else ""
    return (
        f"It is anti-unitary: N is the whole unitary group, and one operation pairs levels.{group}"
    )
