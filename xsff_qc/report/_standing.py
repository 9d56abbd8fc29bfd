"""How far each solution can be trusted, and the name and heading that say so."""

from typing import Literal

from xsff_qc._base import counted, either
from xsff_qc.bootstrap import LieSolution, Solution
from xsff_qc.verdict import Result, solution_names

Standing = Literal["proven", "proven part", "counted", "candidate", "unconfirmed", "ruled out"]

HEADLINES = {
    "hidden-symmetry": "Hidden symmetry found",
    "none-visible": "No hidden symmetry is visible",
    "inconclusive": "Inconclusive",
}
_HEADINGS = {
    "proven": "Proven group",
    "proven part": "Proven part",
    "counted": "Fit",
    "candidate": "Candidate",
    "unconfirmed": "Unconfirmed candidate",
    "ruled out": "Ruled-out fit",
}
_DOUBTS = {
    "proven part": "proven part only",
    "counted": "fit to a count",
    "candidate": "candidate",
    "unconfirmed": "unconfirmed candidate",
    "ruled out": "ruled out by the certificate",
}
_UNNAMED = {"no-group": "no group fits", "beyond-catalogue": "beyond the catalogue"}


def standing(result: Result, index: int) -> Standing:
    """Return what a solution may be taken for."""
    if index in result.ruled_out:
        return "ruled out"
    if result.support == "proven":
        certificate = result.certificate
        beside = certificate and certificate.nonproduct and not certificate.splitting.whole
        partial = result.verdict == "inconclusive" or result.extent == "part" or beside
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
    certificate = result.certificate if result.support == "proven" else None
    if certificate and certificate.fusion and solution is certificate.splitting.solution:
        return certificate.fusion.title
    if certificate and (result.hidden or solution.algebra):
        return certificate.products.name
    if solution.status in _UNNAMED and solution.kind != "projective":
        return f"order {solution.order:,}, {_UNNAMED[solution.status]}"
    acting = ", acting projectively" * (solution.kind == "projective")
    return either(solution_names([solution], manner=False)) + acting


def _heading(result: Result, index: int) -> str:
    kind = standing(result, index)
    no_group = kind == "proven" and result.solutions[index].kind == "fusion"
    return "Proven fusion rules" if no_group else _HEADINGS[kind]


def solution_title(result: Result, index: int) -> str:
    """Return a heading that never passes a candidate, or a fit that is ruled out, as the answer."""
    alone = len(result.solutions) == 1 and result.support == "proven"
    heading = _heading(result, index) + ("" if alone else f" {index + 1}")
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
    rivals = () if result.support == "proven" else surviving(result)
    others = sum(result.solutions[i].status != "no-group" for i in rivals if i != index)
    rest = f"; {counted(others, 'other solution')} also fit{'s' * (others == 1)}" if others else ""
    magnetic = " as a magnetic group" * (result.solutions[index].kind == "corepresentation")
    if not magnetic and only_antiunitary(result):
        magnetic = " with an anti-unitary operation"
    return [
        (
            _heading(result, index),
            f"{solution_name(result, index)}{magnetic}, from {_basis(result)}{rest}",
        )
    ]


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
