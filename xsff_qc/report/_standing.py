"""How far each solution can be trusted, and the name and heading that say so."""

from typing import Literal

from xsff_qc._base import counted
from xsff_qc.bootstrap import LieSolution, NamedGroup, Solution
from xsff_qc.verdict import Result

Standing = Literal["proven", "proven part", "counted", "candidate", "unconfirmed", "ruled out"]

HEADLINES = {
    "hidden-symmetry": "Hidden symmetry found",
    "none-visible": "No hidden symmetry is visible",
    "inconclusive": "Inconclusive",
}
_HEADINGS = {
    "proven": "Proven group",
    "proven part": "Proven part",
    "counted": "Solution",
    "candidate": "Candidate",
    "unconfirmed": "Unconfirmed candidate",
    "ruled out": "Ruled-out fit",
}
_DOUBTS = {
    "proven part": "proven part only",
    "candidate": "candidate",
    "unconfirmed": "unconfirmed candidate",
    "ruled out": "ruled out by the certificate",
}
_UNNAMED = {"no-group": "no group fits", "beyond-catalogue": "beyond the catalogue"}
_NAMES_IN_A_LINE = 4


def standing(result: Result, index: int) -> Standing:
    """Return what a solution may be taken for."""
    # Data that show nothing beyond N give N, though the terms may prove more.
    if index in result.ruled_out or (result.verdict == "none-visible" and result.hidden):
        return "ruled out"
    if result.support == "proven":
        partial = result.verdict == "inconclusive" or _leaves_blocks(result)
        return "proven part" if partial else "proven"
    return "unconfirmed" if result.verdict == "inconclusive" else result.support


def surviving(result: Result) -> list[int]:
    """Return the solutions that are not ruled out, the best supported first."""
    return [i for i in range(len(result.solutions)) if standing(result, i) != "ruled out"]


def answer_index(result: Result) -> int | None:
    """Return the solution that may be shown as the hidden group, if there is one."""
    return next(iter(surviving(result)), None) if result.verdict == "hidden-symmetry" else None


def featured_index(result: Result) -> int:
    """Return the solution that the report draws, under a heading that gives its standing."""
    return next(iter(surviving(result)), 0)


def ruled_out_groups(result: Result, index: int) -> list[NamedGroup]:
    """Return the groups that the certificate rules out, of a solution that it otherwise allows."""
    return [group for place, group in result.ruled_out_groups if place == index]


def doubt(result: Result, index: int) -> str:
    """Return what a table of this solution, which is read alone, must add to its title."""
    text = _DOUBTS.get(standing(result, index))
    return f" ({text})" if text else ""


def kind_in_words(solution: Solution) -> str:
    """Return how the group acts."""
    return "Lie group" if isinstance(solution, LieSolution) else solution.kind


def solution_name(result: Result, index: int) -> str:
    """Return the whole name of a solution's group, or of the groups that it cannot tell apart."""
    solution = result.solutions[index]
    if result.support == "proven" and result.certificate and (result.hidden or solution.algebra):
        return result.certificate.name
    if isinstance(solution, LieSolution):
        return solution.name
    if solution.kind == "projective":
        name = _either(solution.quotients or ()) or f"a group of order {solution.order:,}"
        return f"{name}, acting projectively"
    excluded = ruled_out_groups(result, index)
    groups = tuple(group for group in solution.groups if group not in excluded)
    return (
        _either(groups) or f"order {solution.order:,}, {_UNNAMED.get(solution.status, 'unnamed')}"
    )


def solution_title(result: Result, index: int) -> str:
    """Return a heading that never passes a candidate, or a fit that is ruled out, as the answer."""
    alone = len(result.solutions) == 1 and result.support == "proven"
    heading = _HEADINGS[standing(result, index)] + ("" if alone else f" {index + 1}")
    solution = result.solutions[index]
    kind = f" ({kind_in_words(solution)})" * (solution.kind != "projective")
    return f"{heading}: {solution_name(result, index)}{kind}"


def caveats(result: Result) -> tuple[str, ...]:
    """Return what the answer assumes, and then the method."""
    index = answer_index(result)
    return (*(() if index is None else result.solutions[index].assumptions), *result.caveats)


def answer_facts(result: Result) -> list[tuple[str, str]]:
    """Return the hidden group in one line, with what it rests on."""
    index = answer_index(result)
    if index is None:
        return []
    kind = standing(result, index)
    others = sum(result.solutions[i].status != "no-group" for i in surviving(result) if i != index)
    heading = "Group" if kind == "counted" else _HEADINGS[kind]
    rest = f"; {counted(others, 'other solution')} also fit{'s' * (others == 1)}" if others else ""
    magnetic = " as a magnetic group" * (result.solutions[index].kind == "corepresentation")
    if not magnetic and only_antiunitary(result):
        magnetic = " with an anti-unitary operation"
    return [(heading, f"{solution_name(result, index)}{magnetic}, from {_basis(result)}{rest}")]


def only_antiunitary(result: Result) -> bool:
    """Return whether the answer is N, with an anti-unitary operation as all that was hidden."""
    index = answer_index(result)
    if index is None:
        return False
    magnetic = result.solutions[index].kind == "corepresentation"
    # Where it takes N to itself only up to phases, there is no magnetic group to list.
    return magnetic or (standing(result, index) == "proven" and not result.hidden)


def _basis(result: Result) -> str:
    if result.support == "proven":
        return "explicit operators that keep every term"
    has = {"the Gram matrix": result.plateaus.gram, "the plateaus": result.plateaus.plateau}
    data = " and ".join(name for name, matrix in has.items() if matrix is not None)
    if result.support == "candidate":
        return f"a fit to {data}"
    return f"a count of its irreps in {'the terms' if result.plateaus.gram is None else data}"


def _leaves_blocks(result: Result) -> bool:
    """Whether the blocks show more than the operators. Levels alone may show only accidents."""
    certificate = result.certificate
    if certificate is None:
        return False
    counts = [certificate.count] if certificate.count else certificate.other_sizes
    return any(count.blocks and count.complete is False for count in counts)


def _either(groups: tuple[NamedGroup, ...]) -> str:
    names = [group.name for group in groups[:_NAMES_IN_A_LINE]]
    if len(groups) > len(names):
        names.append(counted(len(groups) - len(names), "other"))
    return " or ".join(names)
